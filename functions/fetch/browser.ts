import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BrowserContext, BrowserType, Browser as Chromium, Page, Response } from 'playwright-core';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import type { Clicks } from '../spider/request-schema.ts';
import { MAX_TABS } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { Semaphore, sleep } from '../support/async.ts';
import { messageOf, PageError, UsageError } from '../support/errors.ts';
import { remember } from '../support/values.ts';
import { blockedBy } from './blocked.ts';
import { Clicker } from './clicks.ts';
import { tooLarge } from './decompress.ts';
import { wrongProxyPassword } from './faults.ts';
import { htmlOf } from './flatten.ts';
import { checkByName } from './guard.ts';
import type { Limits, Loaded } from './http.ts';
import { Scroller } from './scrolling.ts';
import type { Session } from './session.ts';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome.exe'];
const PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

export function findChromium(): string | undefined {
  const { WINDROW_CHROMIUM, PATH = '' } = process.env;
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  return (WINDROW_CHROMIUM ? [WINDROW_CHROMIUM] : [...onPath, ...PLACES]).find(existsSync);
}

let unpacked: Promise<string> | undefined;

/** That of `browser: true`, which is unpacked into /tmp at the function's first use. */
async function bundledChromium(): Promise<string> {
  const { default: packed } = await import('@sparticuz/chromium');
  return packed.executablePath(fileURLToPath(new URL('chromium', import.meta.url)));
}

export async function requireChromium(): Promise<{ chromium: BrowserType; executablePath: string }> {
  if (process.env.WINDROW_CHROMIUM === 'bundled') unpacked ??= bundledChromium();
  const executablePath = (await unpacked) ?? findChromium();
  if (!executablePath)
    throw new UsageError('No Chromium was found. Install Chromium or Chrome, or set WINDROW_CHROMIUM to its path.');
  const { chromium } = await import('playwright-core').catch(() => {
    throw new UsageError('This spider needs a browser. Run: npm install playwright-core');
  });
  return { chromium, executablePath };
}

async function launchChromium(): Promise<Chromium> {
  const { chromium, executablePath } = await requireChromium();
  return chromium.launch({
    executablePath,
    args: (process.env.WINDROW_CHROMIUM_ARGS ?? '').split(/\s+(?=--)/).filter(Boolean),
    // Chromium's sandbox cannot start as root or on Lambda.
    chromiumSandbox: process.getuid?.() !== 0 && !process.env.AWS_LAMBDA_FUNCTION_NAME,
    handleSIGINT: false,
    handleSIGTERM: false,
  });
}

/** Loads pages in the user's own Chromium, as itself: it hides nothing and solves nothing. */
export class Browser {
  #spider: Spider;
  #session: Session;
  #tabs = new Semaphore(MAX_TABS);
  #chromium: Promise<Chromium> | undefined;
  #contexts = new Map<string, Promise<BrowserContext>>();
  /** The configured headers of each origin that was asked for. No other origin gets them. */
  #headers = new Map<string, Record<string, string>>();

  constructor(spider: Spider, session: Session) {
    this.#spider = spider;
    this.#session = session;
  }

  /** Intercepts for the whole browser, since Playwright's routes do not see redirects. */
  async #launch(): Promise<Chromium> {
    const chromium = await launchChromium();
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
    return chromium;
  }

  #context(userAgent: string | undefined, proxy: URL | undefined): Promise<BrowserContext> {
    // A new login must not meet the cookies of the last.
    return remember(this.#contexts, `${this.#session.logins} ${proxy?.href}`, async () => {
      if (proxy?.protocol === 'socks5:' && proxy.username)
        throw new UsageError(
          'Chromium cannot log in to a SOCKS proxy. Give it an http:// proxy, or one with no password.',
        );
      this.#chromium ??= this.#launch();
      const context = await (await this.#chromium).newContext({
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
    });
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

  async #read(tab: Page, url: URL, limits: Limits, clicks: Clicks | undefined): Promise<Loaded> {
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

  /** Undefined for a URL that Chromium would save as a file, such as a CSV. */
  load(
    { url, headers }: HttpRequest,
    limits: Limits,
    proxy: URL | undefined,
    clicks?: Clicks,
  ): Promise<Loaded | undefined> {
    const { signal, maxBytes } = limits;
    return this.#tabs.run(async () => {
      await checkByName(url, this.#spider.domains);
      const { cookie = '', 'accept-encoding': _ours, ...configured } = headers;
      this.#headers.set(url.origin, configured);
      const context = await this.#context(headers['user-agent'], proxy);
      signal.throwIfAborted();
      const tab = await context.newPage();
      signal.addEventListener('abort', () => void tab.close().catch(() => undefined));
      try {
        const held = (await context.cookies(url.href)).map(({ name }) => name);
        const pairs = [...cookie.matchAll(/([^=;\s]+)=([^;]*)/g)].filter(([, name = '']) => !held.includes(name));
        await context.addCookies(pairs.map(([, name = '', value = '']) => ({ name, value, url: url.origin })));
        const response = await this.#read(tab, url, limits, clicks);
        if (response.body.length > maxBytes) throw tooLarge(maxBytes);
        const lines = (await context.cookies(url.href)).map(
          ({ name, value, domain, path, secure }) =>
            `${name}=${value}; Path=${path}${domain.startsWith('.') ? `; Domain=${domain}` : ''}${secure ? '; Secure' : ''}`,
        );
        await this.#session.setCookies(url.href, lines);
        return response;
      } catch (error) {
        if (error instanceof PageError) throw error;
        const detail = messageOf(error).split('\n', 1)[0];
        if (/Download is starting/.test(detail ?? '')) return undefined;
        if (/ERR_(INVALID_AUTH_CREDENTIALS|PROXY_AUTH)/.test(detail ?? '') && proxy) throw wrongProxyPassword();
        throw /BLOCKED_BY_CLIENT/.test(detail ?? '')
          ? new PageError('private address')
          : new PageError('browser error', { detail, retry: true });
      } finally {
        await tab.close().catch(() => undefined);
      }
    });
  }

  async close(): Promise<void> {
    await (await this.#chromium?.catch(() => undefined))?.close();
  }
}
