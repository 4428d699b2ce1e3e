// Fetches and reads single pages, with no ledger, for inspect, init, parse and health.

import { readFileSync } from 'node:fs';
import { type Extracted, extractPage } from '../extract/extract.ts';
import type { Page } from '../extract/page.ts';
import { type Fetched, Fetcher } from '../fetch/fetcher.ts';
import { NO_RULES, ROBOTS_MAX_BYTES, type Robots, robotsFrom, rulesDespite } from '../fetch/robots.ts';
import { SiteSession as Cookies } from '../fetch/session.ts';
import { dayOf } from '../ledger/task.ts';
import type { SpiderContext, State } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import type { Link } from '../spider/link.ts';
import { Pipelines } from '../spider/pipelines.ts';
import type { Built, Request } from '../spider/request.ts';
import { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { sleep } from '../support/async.ts';
import { PageError, readError, UsageError } from '../support/errors.ts';
import { isBlank, own, remember } from '../support/values.ts';
import { faultOf } from './failure.ts';
import { type Harvest, harvest } from './harvest.ts';
import { pageFrom, pageOf } from './page-of.ts';
import { LoginRefused, signIn } from './sign-in.ts';

export function urlArgument(text: string): URL {
  const url = webUrl(text.trim());
  if (!url) throw new UsageError(`"${text}" is not a URL that starts with http:// or https://.`);
  return url;
}

export async function pageFromFile(file: string, url: string): Promise<Page> {
  try {
    return await pageOf(url, readFileSync(file), '');
  } catch (error) {
    throw readError(file, error, 'it is neither a file nor a URL that starts with http');
  }
}

function scratchState(): State {
  const values = new Map<string, unknown>();
  return {
    get: async <T>(key: string) => values.get(key) as T,
    set: async (key, value) => void values.set(key, value),
    update: async <T>(key: string, change: (value: T | undefined) => T) =>
      values.set(key, change(values.get(key) as T)).get(key) as T,
  };
}

type Warn = (message: string) => void;

export type ProbeResult = Extracted & { harvested: Harvest };

/** What the pages of one trial share. Its state is kept in memory. */
export interface Bench {
  context: SpiderContext;
  pipelines: Pipelines;
}

export function benchFor(spider: Spider, runId: string): Bench {
  const context = { spider: spider.name, runId, state: scratchState(), settings: spider.settings };
  return { context, pipelines: new Pipelines(spider, context) };
}

/** The spider's own pipelines may store things. */
const withBuiltInPipelines = ({ config }: Spider): Spider =>
  new Spider({ ...config, pipelines: config.pipelines?.filter(({ type }) => type !== 'custom') });

/** As a crawl would read it. With no bench, the spider's own pipelines are left out. */
export async function readAs(
  spider: Spider,
  page: Page,
  link: Pick<Link, 'origin' | 'callback' | 'carry' | 'params'>,
  warn: Warn,
  { context, pipelines }: Bench = benchFor(withBuiltInPipelines(spider), 'probe'),
): Promise<ProbeResult> {
  const request = {
    context,
    callback: link.callback,
    carried: link.carry,
    params: link.params,
    wantCursor: !spider.isListing(link.callback),
    foundOn: dayOf(Date.now()),
    followLinks: true,
    wantTotal: !spider.isListing(link.callback),
  };
  const found = await extractPage(spider, page, request, warn);
  return { ...found, harvested: await harvest(spider, pipelines, found, { ...link, url: page.url }) };
}

/** The fields that a page left empty in all its items or cards, before a card could fill in. */
export function unfilledIn({ items, broken = [], links }: ProbeResult): string[] {
  const rows = [...items, ...broken, ...links.map(({ carry = {} }) => carry)];
  const names = new Set(rows.flatMap((row) => Object.keys(row)));
  return [...names].filter((name) => rows.every((row) => isBlank(own(row, name))));
}

/** By host, the last start that was booked. Spiders that are tried one after another share their site's pace. */
const lastStarts = new Map<string, number>();

/** One request at a time, as politely as a crawl. */
export class Probe {
  #spider: Spider;
  #session = new Cookies();
  #fetcher: Fetcher;
  #login: Promise<void> | undefined;
  #robots = new Map<string, Promise<Robots>>();

  static async use<T>(
    spider: Spider,
    warn: Warn,
    task: (probe: Probe) => Promise<T>,
    secrets: Secrets = process.env,
  ): Promise<T> {
    const probe = new Probe(spider, warn, secrets);
    return task(probe).finally(() => probe.#fetcher.close());
  }

  private constructor(spider: Spider, warn: Warn, secrets: Secrets) {
    this.#spider = spider;
    this.#fetcher = new Fetcher(spider, secrets, this.#session, warn);
  }

  robots({ origin }: URL): Promise<Robots> {
    const { ROBOTSTXT_OBEY, USER_AGENT } = this.#spider.settings;
    const load = (): Promise<Robots> =>
      this.#fetcher
        .fetch(new URL('/robots.txt', origin), { plain: { maxBytes: ROBOTS_MAX_BYTES } })
        .then((response) => robotsFrom(response, USER_AGENT), rulesDespite);
    return remember(this.#robots, origin, async () => (ROBOTSTXT_OBEY ? load() : NO_RULES));
  }

  async #admit(url: URL): Promise<undefined> {
    if (!this.#spider.isOnSite(url))
      throw new PageError('off-site', { detail: `${url.hostname} is not in allowed_domains` });
    const robots = await this.robots(url);
    if (!robots.allows(url)) throw new PageError('forbidden by robots.txt');
    const spacingMs = Math.max(robots.delayMs, this.#spider.settings.DOWNLOAD_DELAY * 1000);
    const at = Math.max(performance.now(), (lastStarts.get(url.host) ?? Number.NEGATIVE_INFINITY) + spacingMs);
    lastStarts.set(url.host, at);
    await sleep(at - performance.now());
  }

  async #logIn(): Promise<void> {
    const fetch = async ({ url, request }: Built): Promise<Fetched | undefined> => {
      await this.#admit(url);
      const stopIfOffLimits = (next: URL): Promise<'off limits' | undefined> =>
        this.#admit(next).catch(() => 'off limits');
      const response = await this.#fetcher.fetch(url, { request, isRaw: true }, stopIfOffLimits);
      return response === 'off limits' ? undefined : response;
    };
    await signIn(this.#spider, this.#session, fetch).catch((error: unknown) => {
      throw error instanceof LoginRefused ? new PageError('the login failed', { detail: error.message }) : error;
    });
  }

  /** Throws a `PageError`, whose message names the URL, for anything but a page. */
  async fetch(url: URL, plain?: { maxBytes: number }, request?: Request): Promise<Fetched> {
    try {
      if (this.#spider.config.login) this.#login ??= this.#logIn();
      await this.#login;
      await this.#admit(url);
      const response = await this.#fetcher.fetch<never>(url, { plain, request }, (next) => this.#admit(next));
      const fault =
        faultOf(response, this.#spider.settings) ??
        (response.status >= 400 && new PageError(`HTTP ${response.status}`));
      if (fault && (response.blocked || response.status === 403) && this.#fetcher.switchToProxy(response))
        return await this.fetch(url, plain, request);
      if (fault) throw fault;
      return response;
    } catch (error) {
      if (!(error instanceof PageError)) throw error;
      throw new PageError(error.reason, {
        detail: `${url.href}: ${[...new Set([error.reason, error.message])].join(': ')}`,
      });
    }
  }

  async page(url: URL, request?: Request): Promise<Page> {
    return pageFrom(await this.fetch(url, undefined, request));
  }
}
