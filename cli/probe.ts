// Fetches and reads single pages, with no ledger, for inspect, init, parse and health.
import { readFileSync } from 'node:fs';
import { pageOf } from '../functions/crawl/crawler.ts';
import { faultOf } from '../functions/crawl/failure.ts';
import { type Harvest, harvest } from '../functions/crawl/harvest.ts';
import { type Extracted, extractPage } from '../functions/extract/extract.ts';
import type { Link } from '../functions/extract/links.ts';
import type { Page } from '../functions/extract/page.ts';
import { type Fetched, Fetcher } from '../functions/fetch/fetcher.ts';
import { header } from '../functions/fetch/http.ts';
import { NO_RULES, ROBOTS_MAX_BYTES, type Robots, robotsFrom, rulesDespite } from '../functions/fetch/robots.ts';
import { dayOf } from '../functions/ledger/task.ts';
import type { State } from '../functions/spider/code.ts';
import { webUrl } from '../functions/spider/identity.ts';
import { Pipelines } from '../functions/spider/pipelines.ts';
import { Spider } from '../functions/spider/spider.ts';
import { sleep } from '../functions/support/async.ts';
import { PageError, readError, UsageError } from '../functions/support/errors.ts';
import { remember } from '../functions/support/values.ts';
import type { Session } from './session.ts';

export function urlArgument(text: string): URL {
  const url = webUrl(text.trim());
  if (!url) throw new UsageError(`"${text}" is not a URL that starts with http:// or https://.`);
  return url;
}

/** A spider with no rules, allowed on the site that the user named. */
export const spiderAt = (session: Session, { hostname }: URL, name = 'probe'): Spider =>
  session.withOverrides(new Spider({ name, allowed_domains: [hostname.replace(/^www\./, '')] }));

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

export type Reading = Extracted & { harvested: Harvest };

/** As a crawl would read it, but for the spider's own pipelines, which may store things. */
export async function readAs(
  session: Session,
  spider: Spider,
  page: Page,
  link: Pick<Link, 'origin' | 'callback' | 'carry'>,
): Promise<Reading> {
  const context = { spider: spider.name, runId: 'probe', state: scratchState() };
  const request = {
    context,
    callback: link.callback,
    carried: link.carry,
    foundOn: dayOf(Date.now()),
    followLinks: true,
    wantTotal: !spider.isListing(link.callback),
  };
  const found = await extractPage(spider, page, request, session.warn);
  const builtIn = new Spider({
    ...spider.config,
    pipelines: spider.config.pipelines?.filter(({ type }) => type !== 'custom'),
  });
  return {
    ...found,
    harvested: await harvest(spider, new Pipelines(builtIn, context), found, { ...link, url: page.url }),
  };
}

/** One request at a time, as politely as a crawl. */
export class Probe {
  #spider: Spider;
  #fetcher: Fetcher;
  #robots = new Map<string, Promise<Robots>>();
  #lastAt = 0;

  static async use<T>(spider: Spider, task: (probe: Probe) => Promise<T>): Promise<T> {
    const probe = new Probe(spider);
    return task(probe).finally(() => probe.#fetcher.close());
  }

  private constructor(spider: Spider) {
    this.#spider = spider;
    this.#fetcher = new Fetcher(spider, process.env);
  }

  robots({ origin }: URL): Promise<Robots> {
    const { ROBOTSTXT_OBEY, USER_AGENT } = this.#spider.settings;
    const load = (): Promise<Robots> =>
      this.#fetcher
        .fetch(new URL('/robots.txt', origin), { plain: { maxBytes: ROBOTS_MAX_BYTES } })
        .then((response) => robotsFrom(response, USER_AGENT), rulesDespite);
    return remember(this.#robots, origin, async () => (ROBOTSTXT_OBEY ? load() : NO_RULES));
  }

  async #admit(url: URL): Promise<void> {
    if (!this.#spider.isOnSite(url))
      throw new PageError('off-site', { detail: `${url.hostname} is not in allowed_domains` });
    const robots = await this.robots(url);
    if (!robots.allows(url)) throw new PageError('forbidden by robots.txt');
    await sleep(this.#lastAt + Math.max(robots.delayMs, this.#spider.settings.DOWNLOAD_DELAY * 1000) - Date.now());
    this.#lastAt = Date.now();
  }

  /** Throws a `PageError`, whose message names the URL, for anything but a page. */
  async fetch(url: URL, plain?: { maxBytes: number }): Promise<Fetched> {
    try {
      await this.#admit(url);
      const response = await this.#fetcher.fetch(url, { plain, beforeRedirect: (next) => this.#admit(next) });
      const fault =
        faultOf(response, this.#spider.settings) ??
        (response.status >= 400 && new PageError(`HTTP ${response.status}`));
      if (fault && (response.blocked || response.status === 403) && this.#fetcher.switchToProxy(response))
        return await this.fetch(url, plain);
      if (fault) throw fault;
      return response;
    } catch (error) {
      if (!(error instanceof PageError)) throw error;
      throw new PageError(error.reason, {
        detail: `${url.href}: ${[...new Set([error.reason, error.message])].join(': ')}`,
      });
    }
  }

  async page(url: URL): Promise<Page> {
    const response = await this.fetch(url);
    return pageOf(response.url.href, response.body, header(response, 'content-type'));
  }
}
