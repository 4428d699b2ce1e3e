// Fetches a page in Chromium, for sites whose content appears only after their scripts have run.

import type { BrowserContext, Browser as Chromium, Page, Response } from 'playwright-core';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import type { Clicks } from '../spider/request-schema.ts';
import { MAX_TABS } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { Semaphore, sleep } from '../support/async.ts';
import { messageOf, PageError, UsageError } from '../support/errors.ts';
import { blockedBy } from './blocked.ts';
import { launchChromium } from './chromium.ts';
import { Clicker } from './clicks.ts';
import { tooLarge } from './decompress.ts';
import { browserCrashed, wrongProxyPassword } from './faults.ts';
import { htmlOf } from './flatten.ts';
import { checkByName } from './guard.ts';
import type { Limits, LoadedPage } from './http.ts';
import { Profiles } from './profiles.ts';
import { Scroller } from './scrolling.ts';
import type { SiteSession } from './session.ts';

export { findChromium, requireChromium } from './chromium.ts';

export interface BrowserWay {
  proxy: URL | undefined;
  clicks: Clicks | undefined;
  /** Which login the request's cookies are from, by count. It keeps a new login apart from the old one's cookies. */
  logins: number;
}

function faultOf(error: unknown, proxy: URL | undefined): PageError {
  if (error instanceof PageError) return error;
  const [detail = ''] = messageOf(error).split('\n', 1);
  if (/(Page|Target) crashed/i.test(detail)) return browserCrashed();
  if (/ERR_(INVALID_AUTH_CREDENTIALS|PROXY_AUTH)/.test(detail) && proxy) return wrongProxyPassword();
  if (/BLOCKED_BY_CLIENT/.test(detail)) return new PageError('private address');
  return new PageError('browser error', { detail, retry: true });
}

/** Loads pages in the user's own Chromium, as itself: it hides nothing and solves nothing. */
export class Browser {
  #spider: Spider;
  #session: SiteSession;
  #tabs = new Semaphore(MAX_TABS);
  #profiles = new Profiles(() => launchChromium((chromium) => this.#intercept(chromium)));
  /** The configured headers of each origin that was asked for. No other origin gets them. */
  #headers = new Map<string, Record<string, string>>();

  constructor(spider: Spider, session: SiteSession) {
    this.#spider = spider;
    this.#session = session;
  }

  /** Intercepts for the whole browser, since Playwright's routes do not see redirects. */
  async #intercept(chromium: Chromium): Promise<void> {
    const devtools = await chromium.newBrowserCDPSession();
    devtools.on('Fetch.requestPaused', ({ requestId, request, resourceType }) => {
      const decide = async (): Promise<unknown> => {
        const url = webUrl(request.url);
        if (!url || /Image|Media|Font/.test(resourceType)) throw new Error('not needed');
        await checkByName(url, this.#spider.domains);
        const own = Object.entries(request.headers).map(([name, value]) => [name.toLowerCase(), value]);
        const headers = Object.entries<string>({ ...this.#headers.get(url.origin), ...Object.fromEntries(own) });
        return devtools.send('Fetch.continueRequest', {
          requestId,
          headers: headers.map(([name, value]) => ({ name, value })),
        });
      };
      decide()
        .catch(() => devtools.send('Fetch.failRequest', { requestId, errorReason: 'BlockedByClient' }))
        // The tab has closed meanwhile.
        .catch(() => undefined);
    });
    await devtools.send('Fetch.enable');
  }

  async #newContext(
    chromium: Chromium,
    userAgent: string | undefined,
    proxy: URL | undefined,
  ): Promise<BrowserContext> {
    const context = await chromium.newContext({
      userAgent,
      serviceWorkers: 'block',
      acceptDownloads: false,
      proxy: proxy && {
        server: `${proxy.protocol}//${proxy.host}`,
        username: decodeURIComponent(proxy.username),
        password: decodeURIComponent(proxy.password),
      },
    });
    context.setDefaultTimeout(0);
    await context.routeWebSocket(/./, (socket) =>
      checkByName(new URL(socket.url()), this.#spider.domains).then(
        () => socket.connectToServer(),
        () => socket.close(),
      ),
    );
    return context;
  }

  async #settle(tab: Page, isChallenge: () => Promise<boolean>): Promise<void> {
    const { settings } = this.#spider;
    let looks = 0;
    for (; looks < settings.CF_MAX_RETRIES && (await isChallenge()); looks++)
      await sleep(settings.CF_RETRY_INTERVAL * 1000);
    if (looks > 0 && (await isChallenge())) return;
    if (looks > 0) await sleep(settings.CF_POST_DELAY * 1000);
    const selector = settings.PLAYWRIGHT_WAIT_SELECTOR || settings.CF_WAIT_SELECTOR;
    // List pages and listings share the selector, so a page that lacks it is still read.
    const patienceMs = selector ? settings.DOWNLOAD_TIMEOUT * 500 : 3000;
    const ready = selector
      ? tab.waitForSelector(selector, { state: 'attached', timeout: patienceMs })
      : tab.waitForLoadState('networkidle', { timeout: patienceMs });
    await ready.catch(() => undefined);
    await sleep(settings.PLAYWRIGHT_DELAY * 1000);
  }

  async #read(tab: Page, url: URL, limits: Limits, clicks: Clicks | undefined): Promise<LoadedPage> {
    let last: Response | undefined;
    tab.on('response', (response) => {
      if (response.request().isNavigationRequest() && response.frame() === tab.mainFrame()) last = response;
    });
    const snapshot = async (): Promise<HttpResponse> => {
      const type = last?.headers()['content-type']?.split(';')[0] ?? '';
      // Chromium would wrap these in a page of its own. It gives their text in UTF-8.
      const data = /json|csv|text\/plain|(?<!xhtml\+)xml/.test(type) && (await last?.body());
      return {
        status: last?.status() ?? 200,
        headers: { ...last?.headers(), 'content-type': `${data ? type : 'text/html'}; charset=utf-8` },
        body: data || Buffer.from(await htmlOf(tab.mainFrame(), this.#spider)),
        url: webUrl(tab.url()),
      };
    };
    const clicker = clicks && new Clicker(tab, this.#spider, clicks, limits);
    const scroller = this.#spider.settings.INFINITE_SCROLL && new Scroller(tab, this.#spider, limits);
    // Chromium calls an error status with no body a failure, and a page's script may navigate at once.
    await tab.goto(url.href, { waitUntil: 'load' }).catch((error: unknown) => {
      if (!/ERR_HTTP_RESPONSE_CODE_FAILURE|interrupted by another navigation/.test(messageOf(error))) throw error;
    });
    const status = last?.status() ?? 200;
    if (status === 404 || status === 410) return { status, headers: {}, body: Buffer.alloc(0) };
    await this.#settle(tab, () =>
      snapshot().then(
        (response) => Boolean(blockedBy(response)),
        () => true,
      ),
    );
    const scrolled = scroller ? await scroller.read(snapshot) : undefined;
    if (!clicker) return scrolled ?? snapshot();
    const clicked = await clicker.read(snapshot);
    return { ...clicked, cut: clicked.cut ?? scrolled?.cut };
  }

  async #inTab(
    context: BrowserContext,
    { url, headers }: HttpRequest,
    limits: Limits,
    way: BrowserWay,
  ): Promise<LoadedPage> {
    const { cutoff, maxBytes } = limits;
    const tab = await context.newPage();
    cutoff.onCut(() => void tab.close().catch(() => undefined));
    try {
      cutoff.throwIfCut();
      const held = (await context.cookies(url.href)).map(({ name }) => name);
      const given = [...(headers.cookie ?? '').matchAll(/([^=;\s]+)=([^;]*)/g)];
      const pairs = given.filter(([, name = '']) => !held.includes(name));
      await context.addCookies(pairs.map(([, name = '', value = '']) => ({ name, value, url: url.origin })));
      const response = await this.#read(tab, url, limits, way.clicks);
      if (response.body.length > maxBytes) throw tooLarge(maxBytes);
      const lines = (await context.cookies(url.href)).map(
        ({ name, value, domain, path, secure }) =>
          `${name}=${value}; Path=${path}${domain.startsWith('.') ? `; Domain=${domain}` : ''}${secure ? '; Secure' : ''}`,
      );
      // A tab opened before the latest login has stale cookies, which would overwrite the new ones.
      if (way.logins === this.#session.logins) await this.#session.setCookies(url.href, lines);
      return response;
    } finally {
      await tab.close().catch(() => undefined);
    }
  }

  /** Undefined for a URL that Chromium would save as a file, such as a CSV. */
  load(request: HttpRequest, limits: Limits, way: BrowserWay): Promise<LoadedPage | undefined> {
    const { url, headers } = request;
    const { logins, proxy } = way;
    // Waiting for a free tab is no fault of the page.
    limits.hold?.();
    return this.#tabs.run(async () => {
      limits.restart?.();
      await checkByName(url, this.#spider.domains);
      if (proxy?.protocol === 'socks5:' && proxy.username)
        throw new UsageError(
          'Chromium cannot log in to a SOCKS proxy. Give it an http:// proxy, or one with no password.',
        );
      const { cookie: _cookie, 'accept-encoding': _ours, ...configured } = headers;
      this.#headers.set(url.origin, configured);
      // A request that was given up while it waited must not launch a browser after `close`.
      limits.cutoff.throwIfCut();
      const open = (chromium: Chromium): Promise<BrowserContext> =>
        this.#newContext(chromium, headers['user-agent'], proxy);
      return this.#profiles.use({ logins, proxy, open }, (context) =>
        this.#inTab(context, request, limits, way).catch((error: unknown) => {
          if (/Download is starting/.test(messageOf(error))) return undefined;
          throw faultOf(error, proxy);
        }),
      );
    });
  }

  close(): Promise<void> {
    return this.#profiles.close();
  }
}
