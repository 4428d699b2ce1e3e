// A list that a page loads by script: clicks its button until that is gone, and keeps what each click brought.
import type { Locator, Page, Request } from 'playwright-core';
import type { HttpResponse } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import { search } from '../spider/regex.ts';
import type { Clicks } from '../spider/request-schema.ts';
import type { Spider } from '../spider/spider.ts';
import { sleep } from '../support/async.ts';
import { PageError } from '../support/errors.ts';
import type { Call, Limits, LoadedPage } from './http.ts';

type View = NonNullable<LoadedPage['views']>[number];

const MAX_CLICKS = 100;
/** All the views of a page together, as a multiple of DOWNLOAD_MAXSIZE. */
const MAX_BODIES = 8;
const POLL_MS = 100;
/** How long a page may take to begin to react, or to bring its button back. */
const PATIENCE_MS = 2000;
const USABLE = ':not(:disabled, [disabled], [aria-disabled="true"], .disabled, .disabled *)';
const CONTENT = 'document.body.innerText + [...document.links].map(({ href }) => href).join()';

const callOf = (request: Request): Call => ({
  url: request.url(),
  method: request.method(),
  headers: request.headers(),
  body: request.postData() ?? undefined,
});

export class Clicker {
  #tab: Page;
  #spider: Spider;
  #clicks: Clicks;
  #limits: Limits;
  #open = new Set<Request>();
  #responses: View[] = [];
  /** The requests that failed since the last click, by path. */
  #faults = new Map<string, string>();
  /** Paths that failed while the list went on all the same, as a tracker's do. */
  #harmless = new Set<string>();

  /** Make it before the page loads, so that it hears the first responses too. */
  constructor(tab: Page, spider: Spider, clicks: Clicks, limits: Limits) {
    this.#tab = tab;
    this.#spider = spider;
    this.#clicks = clicks;
    this.#limits = limits;
    tab.on('request', (request) => void this.#watch(request));
  }

  async #watch(request: Request): Promise<void> {
    const { responses } = this.#clicks;
    const url = webUrl(request.url());
    const isWanted = responses !== undefined && search(responses, request.url()) !== null;
    const isData = /xhr|fetch/.test(request.resourceType());
    const isOwn = url && this.#spider.isOnSite(url) && (isData || request.isNavigationRequest());
    if (!(isWanted && isData) && !isOwn) return;
    this.#open.add(request);
    const response = await request.response().catch(() => null);
    const status = response?.status() ?? 0;
    const body = status >= 200 && status < 300 ? await response?.body().catch(() => undefined) : undefined;
    if (isWanted && isData && response && body)
      this.#responses.push({ headers: response.headers(), body, call: callOf(request) });
    const isCancelled = /ABORTED/.test(request.failure()?.errorText ?? '');
    const hasFailed = status >= 400 ? status !== 404 : status === 0 && !isCancelled;
    if (hasFailed && !this.#clicks.isSurvey && (isWanted || !responses))
      this.#faults.set(url?.pathname ?? '', status ? `HTTP ${status}` : 'no answer');
    this.#open.delete(request);
  }

  #button(): Locator {
    return this.#tab.locator(`${this.#clicks.click} >> visible=true`).and(this.#tab.locator(USABLE)).first();
  }

  /** Empty while the tab is between two pages. */
  async #state(): Promise<string> {
    const content = await this.#tab.evaluate(CONTENT).catch(() => undefined);
    return content === undefined ? '' : `${this.#responses.length} ${content}`;
  }

  /** Waits until the page differs from `before` and has come to rest. False if it stays as it was. */
  async #changes(before: string): Promise<boolean> {
    const began = Date.now();
    const longestMs = this.#spider.settings.DOWNLOAD_TIMEOUT * 500;
    let last = before;
    let busyAt = began;
    for (;;) {
      await sleep(POLL_MS);
      this.#limits.cutoff.throwIfCut();
      const state = await this.#state();
      if (this.#open.size > 0 || !state) busyAt = Date.now();
      if (state !== before && state === last && Date.now() - busyAt >= POLL_MS) return true;
      if (state === before && Date.now() - busyAt > PATIENCE_MS) return false;
      if (Date.now() - began > longestMs) {
        if (state === before || this.#open.size > 0) this.#faults.set('', 'timeout');
        // A request that stays open, as for live updates, is not waited for twice.
        this.#open.clear();
        return state !== before;
      }
      last = state;
    }
  }

  /** A button is often hidden or disabled while its page loads. */
  async #hasButton(): Promise<boolean> {
    if (!this.#clicks.click) return false;
    return this.#button()
      .waitFor({ timeout: PATIENCE_MS })
      .then(
        () => true,
        () => false,
      );
  }

  /** False if nothing came of it. The event goes straight to the button, past any banner that covers it. */
  async #click(): Promise<boolean> {
    const { delay = 0, wait_for } = this.#clicks;
    const { DOWNLOAD_DELAY, DOWNLOAD_TIMEOUT } = this.#spider.settings;
    const before = await this.#state();
    this.#limits.restart?.();
    await sleep(DOWNLOAD_DELAY * 1000);
    for (const path of this.#faults.keys()) this.#harmless.add(path);
    this.#faults.clear();
    await this.#button().dispatchEvent('click');
    this.#limits.restart?.();
    await sleep(delay * 1000);
    const hasChanged = await this.#changes(before);
    if (wait_for)
      await this.#tab
        .waitForSelector(wait_for, { state: 'attached', timeout: DOWNLOAD_TIMEOUT * 250 })
        .catch(() => undefined);
    return hasChanged;
  }

  #refuseFaults(): void {
    const [path, fault] = [...this.#faults].find(([one]) => !this.#harmless.has(one)) ?? [];
    if (fault) throw new PageError('a request of the page failed', { detail: `${fault} ${path}`.trim(), retry: true });
  }

  async read(snapshot: () => Promise<HttpResponse>): Promise<LoadedPage> {
    const { responses, max_clicks: most = MAX_CLICKS } = this.#clicks;
    const first = await snapshot();
    if (first.status >= 400) return first;
    if (responses && (this.#responses.length === 0 || this.#open.size > 0)) await this.#changes(await this.#state());
    const pages: View[] = [];
    const views = responses ? this.#responses : pages;
    const isFull = (): boolean =>
      views.reduce((sum, { body }) => sum + body.length, 0) > MAX_BODIES * this.#limits.maxBytes;
    let isCut = false;
    let count = 0;
    for (let isMoving = true; isMoving; ) {
      const hasButton = await this.#hasButton();
      if (responses) this.#refuseFaults();
      else pages.push(await snapshot());
      isCut = hasButton && (count >= most || isFull());
      count += Number(hasButton);
      isMoving = hasButton && !isCut && (await this.#click());
    }
    // A list that stops at a request which failed has not ended.
    if (count > 0 && !isCut) this.#refuseFaults();
    const last = views.at(-1);
    if (!last) throw new PageError('no response matches browser.responses', { retry: true });
    return { ...first, headers: { ...last.headers }, body: last.body, views, cut: isCut ? 'clicks' : undefined };
  }
}
