// A list that loads as it is scrolled: goes down the page and its panels until nothing more comes.
import type { Page, Request } from 'playwright-core';
import type { HttpResponse } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import type { Spider } from '../spider/spider.ts';
import { sleep } from '../support/async.ts';
import type { Limits, LoadedPage } from './http.ts';

// These run in the page. They are text, since the source is compiled with no types of the DOM.
const PARTS = `const all = (root) => [...root.querySelectorAll('*')].flatMap((one) => [one, ...(one.shadowRoot ? all(one.shadowRoot) : [])]);
  const isPanel = (one) => one.clientHeight > 100 && one.scrollHeight > one.clientHeight + 1 && /auto|scroll/.test(getComputedStyle(one).overflowY);
  const elements = all(document);
  const scrollers = [document.scrollingElement ?? document.documentElement, ...elements.filter(isPanel)];`;

/** Less than a screen at a time, or the end of a list above a tall footer would never be in view. True if it moved. */
const STEP = `(async () => { ${PARTS}
  const moved = scrollers.filter((one) => {
    const before = one.scrollTop;
    one.scrollBy({ top: 0.8 * Math.min(innerHeight, one.clientHeight), behavior: 'instant' });
    return one.scrollTop > before;
  });
  await new Promise((done) => setTimeout(done, 40));
  return moved.length > 0;
})()`;

/** Rows that come while the footer is in view push it down, and the list's end stays above. So each round starts higher up. */
const REWIND = (share: number): string => `(() => { ${PARTS}
  window.windrowTops ??= new WeakMap();
  for (const one of scrollers) {
    const height = one.scrollHeight;
    const last = window.windrowTops.get(one) ?? 0;
    one.scrollTo({ top: ${share} * Math.max(0, Math.min(one.scrollTop, last - 8 * innerHeight)), behavior: 'instant' });
    window.windrowTops.set(one, height);
  }
})()`;

const LOOK = `(() => { ${PARTS}
  return {
    height: scrollers.reduce((sum, one) => sum + one.scrollHeight, 0),
    elements: elements.length,
    lines: [...new Set((document.body?.innerText ?? '').split('\\n', 300))],
  };
})()`;

interface Look {
  height: number;
  elements: number;
  lines: string[];
}

/** A clock or a spinner changes fewer lines of the page than this. */
const MANY_LINES = 4;
const POLL_MS = 50;
const MAX_STEPS = 500;
/** All the views of a page together, as a multiple of DOWNLOAD_MAXSIZE. */
const MAX_BODIES = 8;

export class Scroller {
  #tab: Page;
  #spider: Spider;
  #limits: Limits;
  #open = new Set<Request>();
  /** The requests that failed during the scrolling, and have not worked since. */
  #failed = new Set<string>();
  /** Kept only for a list that takes out the rows which have left the screen. */
  #views: HttpResponse[] | undefined;

  constructor(tab: Page, spider: Spider, limits: Limits) {
    this.#tab = tab;
    this.#spider = spider;
    this.#limits = limits;
    tab.on('request', (request) => void this.#watch(request));
  }

  async #watch(request: Request): Promise<void> {
    const url = webUrl(request.url());
    if (!url || !this.#spider.isOnSite(url) || !/xhr|fetch/.test(request.resourceType())) return;
    this.#open.add(request);
    const response = await request.response().catch(() => null);
    const status = response?.status() ?? 0;
    const isCancelled = /ABORTED/.test(request.failure()?.errorText ?? '');
    const isRefused = status === 403 || status === 429;
    const isUnanswered = status === 0 && !isCancelled;
    const hasFailed = isRefused || isUnanswered || status >= 500;
    const id = `${url.href} ${request.postData()}`;
    if (hasFailed) this.#failed.add(id);
    else this.#failed.delete(id);
    if (status === 200) await response?.finished().catch(() => undefined);
    this.#open.delete(request);
  }

  async #rest(): Promise<void> {
    const { SCROLL_DELAY, DOWNLOAD_TIMEOUT } = this.#spider.settings;
    await sleep(SCROLL_DELAY * 1000);
    const until = Date.now() + DOWNLOAD_TIMEOUT * 250;
    const wasBusy = this.#open.size > 0;
    while (this.#open.size > 0 && Date.now() < until) await sleep(POLL_MS);
    // A request that stays open, as for live updates, is not waited for twice.
    this.#open.clear();
    if (wasBusy) await sleep(2 * POLL_MS);
  }

  #look(): Promise<Look> {
    return this.#tab.evaluate(LOOK);
  }

  /** Down to where the page ends now. False if it is too long for that. */
  async #goDown({ height }: Look, snapshot: () => Promise<HttpResponse>): Promise<boolean> {
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      this.#limits.restart?.();
      const hasMoved = await this.#tab.evaluate(STEP);
      this.#views?.push(await snapshot());
      const bytes = this.#views?.reduce((sum, { body }) => sum + body.length, 0) ?? 0;
      if (bytes > MAX_BODIES * this.#limits.maxBytes) return false;
      if (!hasMoved || (await this.#look()).height > height) return true;
    }
    return false;
  }

  /** One scroll more than MAX_SCROLLS shows whether the list had ended. What it brings is not read. */
  async read(snapshot: () => Promise<HttpResponse>): Promise<LoadedPage> {
    const { MAX_SCROLLS } = this.#spider.settings;
    const first = await this.#look();
    let kept: LoadedPage | undefined;
    this.#failed.clear();
    const soFar = async (): Promise<LoadedPage> => ({ ...(await snapshot()), views: this.#views?.slice() });
    for (let scrolls = 0, before = first; ; scrolls++) {
      if (scrolls === MAX_SCROLLS) kept = await soFar();
      await this.#tab.evaluate(REWIND(1));
      if (!(await this.#goDown(before, snapshot))) return { ...(await soFar()), cut: 'scrolls' };
      await this.#rest();
      const after = await this.#look();
      if (!this.#views && first.lines.filter((line) => !after.lines.includes(line)).length >= MANY_LINES) {
        await this.#tab.evaluate(REWIND(0));
        await sleep(2 * POLL_MS);
        this.#views = [await snapshot()];
        kept = undefined;
        scrolls--;
      } else if (after.height <= before.height && after.elements <= before.elements)
        return { ...(await soFar()), cut: this.#failed.size > 0 ? 'failedScroll' : undefined };
      else if (kept) return { ...kept, cut: 'scrolls' };
      before = after;
    }
  }
}
