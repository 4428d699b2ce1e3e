// From a URL to a response, by HTTP or by the browser, with the spider's headers, cookies and proxy.

import { constants } from 'node:buffer';
import { unescape as decoded } from 'node:querystring';
import type { HttpRequest, HttpResponse, Middleware } from '../spider/code.ts';
import { hostOf, webUrl } from '../spider/identity.ts';
import { fillHeaders, type Request } from '../spider/request.ts';
import type { SentValues } from '../spider/sent.ts';
import { type Spider, sentNamesIn } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { ESCAPES, Filler, filled, hasSlots, type Slot, shown, type TemplateText } from '../spider/template.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { merged, own, toList } from '../support/values.ts';
import { blockedBy } from './blocked.ts';
import { Cutoff } from './cutoff.ts';
import { ACCEPT_ENCODING } from './decompress.ts';
import { type Hop, hopAfter, requestAt, secretElsewhere } from './hops.ts';
import type { LoadedPage } from './http.ts';
import { locationOf } from './redirects.ts';
import { SiteSession } from './session.ts';
import { Transport, type TransportOptions } from './transport.ts';
import { Vault } from './vault.ts';

export interface Fetched extends LoadedPage {
  /** After redirects. */
  url: URL;
  /** Where the permanent redirects led, before any that was temporary. */
  permanentUrl: URL;
  /** Whose block page it is, if it is one. */
  blocked?: string;
  proxy?: URL;
  elapsedMs: number;
  /** The secrets that its body held. Their names stand there now. */
  echoed?: string[];
  sent?: SentValues;
}

export interface FetchOptions {
  request?: Request;
  /** For a login or a file: what comes back stays as it is, even if it holds a secret. */
  isRaw?: boolean;
  /** Aborts with its reason. */
  signal?: AbortSignal;
  /** robots.txt, sitemaps and files: never through the browser, and with a size limit of their own. */
  plain?: { maxBytes: number };
}

/** Asked before each redirect, and it may take its time. If it gives anything, the fetch ends there and returns that. */
export type BeforeRedirect<Stop> = (url: URL) => Promise<Stop | undefined>;

/** A login's shorter fields, such as the account's id, may well be a part of the data. */
const SHORTEST_TOKEN = 12;

const CREDENTIAL = /auth|cookie|token|key|secret|session|csrf|password|jwt|signature|bearer|credential|\bsid\b/;

const withoutCredentials: Middleware = (request, next) =>
  next({
    ...request,
    headers: Object.fromEntries(Object.entries(request.headers).filter(([name]) => !CREDENTIAL.test(name))),
  });

/** URL to response, for one spider: redirects, middleware, cookies and secrets. */
export class Fetcher {
  #session: SiteSession;
  #spider: Spider;
  #vault: Vault;
  #headers: Record<string, TemplateText>;
  #transport: Transport;

  constructor(
    spider: Spider,
    secrets: Secrets,
    session = new SiteSession(),
    warn: (message: string) => void = () => undefined,
  ) {
    const { USER_AGENT, DEFAULT_REQUEST_HEADERS } = spider.settings;
    this.#session = session;
    this.#spider = spider;
    this.#vault = new Vault(spider, secrets);
    this.#headers = {
      'user-agent': USER_AGENT,
      accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
      'accept-language': 'en',
      'accept-encoding': ACCEPT_ENCODING,
      ...fillHeaders(DEFAULT_REQUEST_HEADERS, new Filler({})),
    };
    this.#transport = new Transport(spider, secrets, session, warn);
  }

  /** After a refusal. False if no other way is left to try. */
  switchToProxy({ url, proxy, status, blocked }: Fetched): boolean {
    return this.#transport.switchProxy(url, proxy, blocked ? `blocked by ${blocked}` : `HTTP ${status}`);
  }

  /** One hop. The race also ends a connection that never opens, and middleware that never returns. */
  async #hop(
    request: HttpRequest,
    isForeign: boolean,
    timeoutMs: number,
    options: FetchOptions,
    way: TransportOptions,
  ): Promise<LoadedPage> {
    const { settings, code } = this.#spider;
    const chain = [
      ...(code.middleware ?? []),
      ...(isForeign ? [withoutCredentials] : []),
      ...(settings.COOKIES_ENABLED ? [this.#session.cookies] : []),
    ];
    const cutoff = new Cutoff();
    let isHeld = false;
    const limits = {
      cutoff,
      hold(): void {
        isHeld = true;
      },
      restart(): void {
        isHeld = false;
        timer.refresh();
      },
      maxBytes: options.plain?.maxBytes ?? (settings.DOWNLOAD_MAXSIZE || constants.MAX_STRING_LENGTH),
    };
    const run = (index: number, next: HttpRequest): Promise<HttpResponse> =>
      chain[index]?.(next, (inner) => run(index + 1, inner)) ?? this.#transport.send(next, limits, way);

    const stop = (): void => cutoff.cut(options.signal?.reason);
    const timeOut = (): void => {
      const detail = `over ${settings.DOWNLOAD_TIMEOUT} s (DOWNLOAD_TIMEOUT)`;
      if (!isHeld) cutoff.cut(new PageError('timeout', { detail, retry: true }));
    };
    const timer = setTimeout(timeOut, Math.max(0, timeoutMs));
    options.signal?.addEventListener('abort', stop);
    try {
      options.signal?.throwIfAborted();
      return await new Promise((resolve, reject) => {
        cutoff.onCut(reject);
        run(0, request).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      options.signal?.removeEventListener('abort', stop);
    }
  }

  #fill = ({ name, as }: Slot): string => {
    if (name.startsWith('secret.')) return ESCAPES[as](this.#vault.value(name));
    const value = own(this.#session.login, name.slice('login.'.length));
    if (typeof value === 'string' && value.length >= SHORTEST_TOKEN) this.#vault.conceal(name, value);
    return ESCAPES[as](value);
  };

  #firstHop(start: URL, { request = {} }: FetchOptions): Hop {
    if (request.url && request.host !== start.host) throw secretElsewhere(start);
    const url = request.url ? new URL(filled(request.url, this.#fill)) : start;
    const isOwnHost = start.pathname !== '/robots.txt' && this.#spider.ownHosts.has(start.host);
    // The login itself goes without the token that it is about to get.
    const isReady = (piece: string | Slot): boolean =>
      typeof piece === 'string' ||
      (isOwnHost && (piece.name.startsWith('secret.') || this.#session.login !== undefined));
    const usual = Object.entries(this.#headers).filter(([, text]) => typeof text === 'string' || text.every(isReady));
    const headers = Object.assign(Object.fromEntries(usual), request.headers);
    if (url.username) headers.authorization ??= `Basic ${btoa(unescape(`${url.username}:${url.password}`))}`;
    return { url, method: request.method ?? 'GET', headers, body: request.body };
  }

  /** Undefined if it has nothing that the spider reads. */
  async #sent(response: LoadedPage, url: URL, { isRaw }: FetchOptions): Promise<SentValues | undefined> {
    const { config, sentNames } = this.#spider;
    const names = isRaw ? sentNamesIn(Object.values(config.login?.extract ?? {})) : sentNames;
    const headers = ['link', ...names.headers]
      .filter((name) => own(response.headers, name) !== undefined)
      .map((name) => [name, toList(response.headers[name]).join(', ')]);
    if (headers.length + names.cookies.length === 0) return undefined;
    const kept = names.cookies.length > 0 ? (await this.#session.cookieHeader(url.href)).split('; ') : [];
    const cookies = [...kept, ...toList(response.headers['set-cookie'])].flatMap((line) => {
      const [, name = '', value = ''] = /^\s*([^=;]+)="?([^;"]*)/.exec(line) ?? [];
      return names.cookies.includes(name) ? [[name, decoded(value)]] : [];
    });
    return { headers: Object.fromEntries(headers), cookies: Object.fromEntries(cookies) };
  }

  #redacted(
    { body, views }: LoadedPage,
    sent: SentValues | undefined,
  ): Pick<Fetched, 'body' | 'views' | 'echoed' | 'sent'> {
    const echoed = new Set<string>();
    const redact = (bytes: Buffer): Buffer => {
      const result = this.#vault.redact(bytes);
      for (const name of result.echoed ?? []) echoed.add(name);
      return result.body;
    };
    const inValues = (values: Record<string, string>): Record<string, string> =>
      Object.fromEntries(Object.entries(values).map(([name, value]) => [name, String(redact(Buffer.from(value)))]));
    return {
      body: redact(body),
      views: views?.map((view) => ({ ...view, body: redact(view.body) })),
      sent: sent && { headers: inValues(sent.headers), cookies: inValues(sent.cookies) },
      echoed: echoed.size > 0 ? [...echoed] : undefined,
    };
  }

  async #follow<Stop>(
    start: URL,
    options: FetchOptions,
    beforeRedirect?: BeforeRedirect<Stop>,
  ): Promise<Fetched | Stop> {
    const { DOWNLOAD_TIMEOUT, REDIRECT_MAX_TIMES, URLLENGTH_LIMIT } = this.#spider.settings;
    const first = this.#firstHop(start, options);
    const withoutSecrets = (url: URL): URL =>
      url.href === first.url.href ? start : (webUrl(shown(this.#vault.hide(url.href))) ?? url);
    let hop = first;
    let permanentUrl = first.url;
    let elapsedMs = 0;
    for (let redirects = 0; ; redirects++) {
      const { url } = hop;
      if (url.href.length > URLLENGTH_LIMIT)
        throw new PageError('URL too long', { detail: `over ${URLLENGTH_LIMIT} characters (URLLENGTH_LIMIT)` });
      const isForeign = url.host !== start.host || (start.protocol === 'https:' && url.protocol === 'http:');
      const mayHaveSecrets = !isForeign && url.host === (options.request?.host ?? start.host);
      const way: TransportOptions = { isPlain: Boolean(options.plain), clicks: options.request?.browser };
      const began = Date.now();
      const request = requestAt(hop, mayHaveSecrets ? this.#fill : undefined);
      const response = await this.#hop(request, isForeign, DOWNLOAD_TIMEOUT * 1000 - elapsedMs, options, way);
      elapsedMs += Date.now() - began;

      const location = locationOf(response, url, !options.plain);
      const ended = response.url;
      // A browser follows redirects by itself, so its last one can only be checked afterwards.
      const stopAfter = ended && ended.href !== url.href ? await beforeRedirect?.(withoutSecrets(ended)) : undefined;
      if (stopAfter) return stopAfter;
      if (!location) {
        const urls = { url: withoutSecrets(ended ?? url), permanentUrl: withoutSecrets(permanentUrl) };
        const fetched = merged(response, { proxy: way.proxy, elapsedMs, blocked: blockedBy(response) });
        const sent = options.plain ? undefined : await this.#sent(response, ended ?? url, options);
        return Object.assign(fetched, urls, options.isRaw ? { sent } : this.#redacted(response, sent));
      }
      const next = webUrl(location, url.href);
      if (!next) throw new PageError('redirect to a bad URL', { detail: location.slice(0, 200) });
      if (redirects >= REDIRECT_MAX_TIMES)
        throw new PageError('too many redirects', { detail: `over ${REDIRECT_MAX_TIMES} (REDIRECT_MAX_TIMES)` });
      if (hostOf(next) !== hostOf(start) && hasSlots(this.#vault.hide(next.href))) throw secretElsewhere(next);
      const stop = await beforeRedirect?.(withoutSecrets(next));
      if (stop) return stop;
      if (permanentUrl === url && (response.status === 301 || response.status === 308)) permanentUrl = next;
      hop = hopAfter(hop, response.status, next);
    }
  }

  /** No secret is in what it returns or throws. */
  fetch<Stop = never>(
    start: URL,
    options: FetchOptions = {},
    beforeRedirect?: BeforeRedirect<Stop>,
  ): Promise<Fetched | NoInfer<Stop>> {
    return this.#follow(start, options, beforeRedirect).catch((error: unknown) => {
      const hidden = this.#vault.hide(messageOf(error));
      if (error instanceof Error && hasSlots(hidden)) error.message = shown(hidden);
      throw error;
    });
  }

  close(): Promise<void> {
    return this.#transport.close();
  }
}
