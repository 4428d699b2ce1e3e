// How one request travels: directly, through a proxy, or in the browser.
// The package's index would also load its fetch, WebSocket, cache and mocks.
import Agent from 'undici/lib/dispatcher/agent.js';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { hostOf } from '../spider/identity.ts';
import type { Clicks } from '../spider/request-schema.ts';
import { browserMode } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { PageError } from '../support/errors.ts';
import { remember } from '../support/values.ts';
import { blockedBy } from './blocked.ts';
import type { Browser } from './browser.ts';
import { Connections } from './connections.ts';
import { isHostFault } from './faults.ts';
import { checkByName, checkLiteral, guardedLookup } from './guard.ts';
import type { Limits } from './http.ts';
import { ignoredProxy, proxiesFor, Rotation } from './proxy.ts';
import type { SiteSession } from './session.ts';

/** One hop's way. Sending it fills in the proxy. */
export interface TransportOptions {
  isPlain: boolean;
  clicks?: Clicks;
  proxy?: URL;
}

/** A proxy's own answers, when it refuses us or cannot reach the site. */
const PROXY_FAULTS = [407, 502, 504];

/** Kept outside the class: each batch has its own transport, and would repeat the warning. */
let hasWarned = false;

export class Transport {
  #spider: Spider;
  #session: SiteSession;
  #direct: Connections;
  /** Parsing an address for each request is slow, and nearly all go to one host. */
  #lastAllowed: string | undefined;
  #proxies: Rotation;
  #proxied = new Map<URL, Promise<Connections>>();
  #browser: Promise<Browser> | undefined;

  constructor(spider: Spider, secrets: Secrets, session: SiteSession, warn: (message: string) => void) {
    const { PROXY_TYPE, DOWNLOAD_TIMEOUT } = spider.settings;
    this.#spider = spider;
    this.#session = session;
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
    this.#proxies = new Rotation(proxiesFor(PROXY_TYPE, secrets), session.asideUntil, warn);
    const ignored = PROXY_TYPE === 'auto' && ignoredProxy(spider.domains, secrets);
    if (ignored && !hasWarned) warn(ignored);
    hasWarned ||= Boolean(ignored);
  }

  /** After a refusal: sends a host's later requests through a proxy, or through another. False if there is none. */
  switchProxy(url: URL, used: URL | undefined, reason: string): boolean {
    if (used) return this.#proxies.setAside(used, reason);
    if (!this.#proxies.isEmpty) this.#session.proxied.add(hostOf(url));
    return !this.#proxies.isEmpty;
  }

  async #overHttp(request: HttpRequest, limits: Limits, proxy: URL | undefined): Promise<HttpResponse> {
    if (!proxy) {
      const { hostname } = request.url;
      if (hostname !== this.#lastAllowed) checkLiteral(request.url, this.#spider.domains);
      this.#lastAllowed = hostname;
      return this.#direct.send(request, limits);
    }
    await checkByName(request.url, this.#spider.domains);
    const open = async (): Promise<Connections> => {
      const { proxyAgent } = await import('./proxy-agent.ts');
      return new Connections((allowH2) => proxyAgent(proxy, allowH2));
    };
    return (await remember(this.#proxied, proxy, open)).send(request, limits);
  }

  /** In hybrid mode the browser goes first, and again whenever its cookies have stopped working. */
  async #sendBy(
    request: HttpRequest,
    limits: Limits,
    { isPlain, clicks, proxy }: TransportOptions,
  ): Promise<HttpResponse> {
    const { settings } = this.#spider;
    // A tab can only be sent to a URL. Other requests go over HTTP, with the browser's cookies.
    const isGet = request.body === undefined && (request.method ?? 'GET') === 'GET';
    if (isPlain || !isGet) return this.#overHttp(request, limits, proxy);
    const mode = clicks ? 'always' : browserMode(settings);
    if (!mode) return this.#overHttp(request, limits, proxy);
    const { logins } = this.#session;
    const primedAt = this.#session.primedAt.get(hostOf(request.url)) ?? 0;
    if (mode === 'hybrid' && Date.now() - primedAt < settings.CLOUDFLARE_COOKIE_REFRESH_THRESHOLD * 1000) {
      const response = await this.#overHttp(request, limits, proxy);
      if (response.status !== 403 && !blockedBy(response)) return response;
    }
    this.#browser ??= import('./browser.ts').then(({ Browser }) => new Browser(this.#spider, this.#session));
    const response = await (await this.#browser).load(request, limits, { proxy, clicks, logins });
    if (!response) return this.#overHttp(request, limits, proxy);
    const isPrimed = mode === 'hybrid' && response.status < 400 && logins === this.#session.logins;
    if (isPrimed) this.#session.primedAt.set(hostOf(request.url), Date.now());
    return response;
  }

  /** A request that a proxy never passed on goes to the next at once. */
  async send(request: HttpRequest, limits: Limits, way: TransportOptions): Promise<HttpResponse> {
    const wantsProxy = this.#spider.settings.PROXY_TYPE !== 'auto' || this.#session.proxied.has(hostOf(request.url));
    const proxy = wantsProxy ? this.#proxies.next() : undefined;
    way.proxy = proxy;
    if (!proxy) return this.#sendBy(request, limits, way);
    try {
      const response = await this.#sendBy(request, limits, way);
      const hasOther =
        PROXY_FAULTS.includes(response.status) && this.#proxies.setAside(proxy, `HTTP ${response.status}`);
      if (!hasOther || response.status !== 407) return response;
    } catch (error) {
      const isRefused =
        error instanceof PageError && /refused|not found|PROXY|TUNNEL/.test(error.reason + error.message);
      const hasOther = (isRefused || isHostFault(error)) && this.#proxies.setAside(proxy, (error as PageError).reason);
      if (!hasOther || !isRefused) throw error;
    }
    return this.send(request, limits, way);
  }

  async close(): Promise<void> {
    const others = [...this.#proxied.values(), this.#browser].map(async (opened) => (await opened)?.close());
    await Promise.all([this.#direct.close(), ...others]);
  }
}
