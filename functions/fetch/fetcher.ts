import { constants } from 'node:buffer';
// The package's index would also load its fetch, WebSocket, cache and mocks.
import Agent from 'undici/lib/dispatcher/agent.js';
import type { HttpRequest, HttpResponse, Middleware } from '../spider/code.ts';
import { hostOf, webUrl } from '../spider/identity.ts';
import { fillHeaders, type Request } from '../spider/request.ts';
import { browserMode } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { ESCAPES, Filler, filled, hasSlots, type Slot, shown, type Text } from '../spider/template.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { merged } from '../support/values.ts';
import { blockedBy } from './blocked.ts';
import type { Browser } from './browser.ts';
import { Connections } from './connections.ts';
import { ACCEPT_ENCODING } from './decompress.ts';
import { checkByName, checkLiteral, guardedLookup } from './guard.ts';
import { type Hop, hopAfter, requestAt, secretElsewhere } from './hops.ts';
import type { Limits } from './http.ts';
import { proxyFor, type Secrets } from './proxy.ts';
import { locationOf } from './redirects.ts';
import { Session } from './session.ts';
import { Vault } from './vault.ts';

export interface Fetched extends HttpResponse {
  /** After redirects. */
  url: URL;
  /** Where the permanent redirects led, before any that was temporary. */
  permanentUrl: URL;
  /** Whose block page it is, if it is one. */
  blocked?: string;
  viaProxy: boolean;
  elapsedMs: number;
  /** The secrets that its body held. Their names stand there now. */
  echoed?: string[];
}

export interface FetchOptions {
  request?: Request;
  /** The body stays as it came, even if it holds a secret. */
  isRaw?: boolean;
  /** Called before each redirect is followed. It may wait, or throw to refuse. */
  beforeRedirect?(url: URL): Promise<void>;
  /** Aborts with its reason. */
  signal?: AbortSignal;
  /** robots.txt and sitemaps: never through the browser, and with a size limit of their own. */
  plain?: { maxBytes: number };
}

const CREDENTIAL = /auth|cookie|token|key|secret|session|csrf|password/;

const withoutCredentials: Middleware = (request, next) =>
  next({
    ...request,
    headers: Object.fromEntries(Object.entries(request.headers).filter(([name]) => !CREDENTIAL.test(name))),
  });

/** URL to response, for one spider: redirects, middleware, cookies, the proxy and the browser. */
export class Fetcher {
  #session: Session;
  #spider: Spider;
  #vault: Vault;
  #headers: Record<string, Text>;
  #direct: Connections;
  #proxy: URL | undefined;
  #proxied: Promise<Connections> | undefined;
  #browser: Promise<Browser> | undefined;

  constructor(spider: Spider, secrets: Secrets, session = new Session()) {
    const { USER_AGENT, DEFAULT_REQUEST_HEADERS, PROXY_TYPE, DOWNLOAD_TIMEOUT } = spider.settings;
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
    this.#direct = new Connections(
      (allowH2) =>
        new Agent({
          allowH2,
          maxHeaderSize: 65_536,
          // Node would give up on a distant IPv4 address after 250 ms, for an IPv6 one that Lambda cannot reach.
          autoSelectFamily: true,
          autoSelectFamilyAttemptTimeout: 2000,
          connect: { lookup: guardedLookup(spider.domains), timeout: DOWNLOAD_TIMEOUT * 1000 },
        }),
    );
    this.#proxy = proxyFor(PROXY_TYPE, secrets);
  }

  #usesProxy(url: URL): boolean {
    return (
      Boolean(this.#proxy) && (this.#spider.settings.PROXY_TYPE !== 'auto' || this.#session.proxied.has(hostOf(url)))
    );
  }

  /** Sends a host's later requests through the proxy. False if that would change nothing. */
  switchToProxy({ url, viaProxy }: Fetched): boolean {
    if (!this.#proxy || viaProxy) return false;
    this.#session.proxied.add(hostOf(url));
    return true;
  }

  async #overHttp(request: HttpRequest, limits: Limits): Promise<HttpResponse> {
    const proxy = this.#usesProxy(request.url) && this.#proxy;
    if (!proxy) {
      checkLiteral(request.url, this.#spider.domains);
      return this.#direct.send(request, limits);
    }
    await checkByName(request.url, this.#spider.domains);
    this.#proxied ??= import('./proxy-agent.ts').then(
      ({ proxyAgent }) => new Connections((allowH2) => proxyAgent(proxy, allowH2)),
    );
    return (await this.#proxied).send(request, limits);
  }

  async #inBrowser(request: HttpRequest, limits: Limits): Promise<HttpResponse> {
    this.#browser ??= import('./browser.ts').then(({ Browser }) => new Browser(this.#spider, this.#session));
    return (await this.#browser).load(request, limits, this.#usesProxy(request.url) ? this.#proxy : undefined);
  }

  /** In hybrid mode the browser goes first, and again whenever its cookies have stopped working. */
  async #transport(request: HttpRequest, limits: Limits, plain: boolean): Promise<HttpResponse> {
    const { settings } = this.#spider;
    // A tab can only be sent to a URL. Other requests go over HTTP, with the browser's cookies.
    const isGet = request.body === undefined && (request.method ?? 'GET') === 'GET';
    const mode = plain || !isGet ? undefined : browserMode(settings);
    if (!mode) return this.#overHttp(request, limits);
    const primedAt = this.#session.primedAt.get(hostOf(request.url)) ?? 0;
    if (mode === 'hybrid' && Date.now() - primedAt < settings.CLOUDFLARE_COOKIE_REFRESH_THRESHOLD * 1000) {
      const response = await this.#overHttp(request, limits);
      if (response.status !== 403 && !blockedBy(response)) return response;
    }
    const response = await this.#inBrowser(request, limits);
    if (mode === 'hybrid' && response.status < 400) this.#session.primedAt.set(hostOf(request.url), Date.now());
    return response;
  }

  /** One hop. The race also ends a connection that never opens, and middleware that never returns. */
  async #hop(
    request: HttpRequest,
    isForeign: boolean,
    timeoutMs: number,
    options: FetchOptions,
  ): Promise<HttpResponse> {
    const { settings, code } = this.#spider;
    const chain = [
      ...(code.middleware ?? []),
      ...(isForeign ? [withoutCredentials] : []),
      ...(settings.COOKIES_ENABLED ? [this.#session.cookies] : []),
    ];
    const controller = new AbortController();
    const limits = {
      signal: controller.signal,
      maxBytes: options.plain?.maxBytes ?? (settings.DOWNLOAD_MAXSIZE || constants.MAX_STRING_LENGTH),
    };
    const run = (index: number, next: HttpRequest): Promise<HttpResponse> =>
      chain[index]?.(next, (inner) => run(index + 1, inner)) ?? this.#transport(next, limits, Boolean(options.plain));

    const stop = (): void => controller.abort(options.signal?.reason);
    const timer = setTimeout(
      () =>
        controller.abort(
          new PageError('timeout', { detail: `over ${settings.DOWNLOAD_TIMEOUT} s (DOWNLOAD_TIMEOUT)`, retry: true }),
        ),
      timeoutMs,
    );
    options.signal?.addEventListener('abort', stop);
    try {
      options.signal?.throwIfAborted();
      return await new Promise((resolve, reject) => {
        controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
        run(0, request).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      options.signal?.removeEventListener('abort', stop);
    }
  }

  #fill = ({ name, as }: Slot): string => ESCAPES[as](name.startsWith('secret.') ? this.#vault.value(name) : undefined);

  #firstHop(start: URL, { request = {}, plain }: FetchOptions): Hop {
    if (request.url && request.host !== start.host) throw secretElsewhere(start);
    const url = request.url ? new URL(filled(request.url, this.#fill)) : start;
    const isOwnHost = !plain && this.#spider.ownHosts.has(start.host);
    const usual = Object.entries(this.#headers).filter(([, text]) => isOwnHost || !hasSlots(text));
    const headers = Object.assign(Object.fromEntries(usual), request.headers);
    if (url.username) headers.authorization ??= `Basic ${btoa(unescape(`${url.username}:${url.password}`))}`;
    return { url, method: request.method ?? 'GET', headers, body: request.body };
  }

  async #follow(start: URL, options: FetchOptions): Promise<Fetched> {
    const { DOWNLOAD_TIMEOUT, REDIRECT_MAX_TIMES, URLLENGTH_LIMIT } = this.#spider.settings;
    const first = this.#firstHop(start, options);
    const withoutSecrets = (url: URL): URL =>
      url.href === first.url.href ? start : (webUrl(shown(this.#vault.hide(url.href))) ?? url);
    let [hop, permanentUrl, elapsedMs] = [first, first.url, 0];
    for (let redirects = 0; ; redirects++) {
      const { url } = hop;
      if (url.href.length > URLLENGTH_LIMIT)
        throw new PageError('URL too long', { detail: `over ${URLLENGTH_LIMIT} characters (URLLENGTH_LIMIT)` });
      const isForeign = url.host !== start.host || (start.protocol === 'https:' && url.protocol === 'http:');
      const mayHaveSecrets = !isForeign && url.host === (options.request?.host ?? start.host);
      const [viaProxy, began] = [this.#usesProxy(url), Date.now()];
      const request = requestAt(hop, mayHaveSecrets ? this.#fill : undefined);
      const response = await this.#hop(request, isForeign, DOWNLOAD_TIMEOUT * 1000 - elapsedMs, options);
      elapsedMs += Date.now() - began;

      const location = locationOf(response, url, !options.plain);
      const ended = response.url;
      if (ended && ended.href !== url.href) await options.beforeRedirect?.(withoutSecrets(ended));
      if (!location) {
        const urls = { url: withoutSecrets(ended ?? url), permanentUrl: withoutSecrets(permanentUrl) };
        const fetched = merged(response, { viaProxy, elapsedMs, blocked: blockedBy(response) });
        return Object.assign(fetched, urls, options.isRaw ? {} : this.#vault.redact(response.body));
      }
      const next = webUrl(location, url.href);
      if (!next) throw new PageError('redirect to a bad URL', { detail: location.slice(0, 200) });
      if (redirects >= REDIRECT_MAX_TIMES)
        throw new PageError('too many redirects', { detail: `over ${REDIRECT_MAX_TIMES} (REDIRECT_MAX_TIMES)` });
      if (hostOf(next) !== hostOf(start) && hasSlots(this.#vault.hide(next.href))) throw secretElsewhere(next);
      await options.beforeRedirect?.(withoutSecrets(next));
      if (permanentUrl === url && (response.status === 301 || response.status === 308)) permanentUrl = next;
      hop = hopAfter(hop, response.status, next);
    }
  }

  /** No secret is in what it returns or throws. */
  fetch(start: URL, options: FetchOptions = {}): Promise<Fetched> {
    return this.#follow(start, options).catch((error: unknown) => {
      const hidden = this.#vault.hide(messageOf(error));
      if (error instanceof Error && hasSlots(hidden)) error.message = shown(hidden);
      throw error;
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#direct.close(), (await this.#proxied)?.close(), (await this.#browser)?.close()]);
  }
}
