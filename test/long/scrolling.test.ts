// Lists that only a browser can read: those that load on scrolling, and rows in shadow roots and frames.
import { describe, expect, test } from 'vitest';
import { findChromium } from '../../functions/fetch/browser.ts';
import { crawled } from '../support/cli.ts';
import { idsOf, range } from '../support/files.ts';
import { serve, spiderFor } from '../support/site.ts';

const row = (id) => `<li style="height:100px"><a href="ad/${id}"><i>${id}</i></a></li>`;

/** Ten more rows come whenever the mark below the list is in view. */
const endless = (wrap) =>
  `${wrap(`<ul>${range(10).map(row).join('')}</ul><p id="end">.</p>`)}<script>let page = 1, isBusy;
  new IntersectionObserver(async ([{ isIntersecting }]) => {
    if (!isIntersecting || isBusy) return;
    isBusy = true;
    const answer = await fetch('/more/' + ++page);
    if (answer.ok) document.querySelector('ul').insertAdjacentHTML('beforeend', await answer.text());
    isBusy = false;
  }).observe(document.querySelector('#end'))</script>`;

const RECYCLING = `<div id="panel" style="height:400px;overflow:auto"><ul style="height:3000px;margin:0;box-sizing:border-box"></ul></div>
  <script>const draw = () => {
    const first = Math.floor(panel.scrollTop / 100);
    const ids = [1, 2, 3, 4, 5].map((n) => first + n).filter((id) => id <= 30);
    Object.assign(panel.firstChild, { innerHTML: ids.map(${row}).join('') }).style.paddingTop = first * 100 + 'px';
  };
  panel.onscroll = draw; draw()</script>`;

async function crawlOf(pages, settings, list = undefined) {
  const more = async (path) => {
    const page = Number(/^\/more\/(\d)/.exec(path)?.[1]);
    await new Promise((done) => setTimeout(done, 400));
    return page <= 3
      ? range(10)
          .map((n) => row(10 * (page - 1) + n))
          .join('')
      : ' ';
  };
  const site = await serve((path) => pages[path] ?? (path.startsWith('/more') ? more(path) : 404));
  const extract = { id: { css: 'i::text' }, link: { css: 'a::attr(href)', absolute: true } };
  const spider = spiderFor(site, {
    start_urls: [{ url: `${site.url}/list`, callback: 'list' }],
    rules: [],
    item_key: 'id',
    callbacks: { list: list ?? { iterate: { selector: 'li' }, extract } },
    settings: { BROWSER_ENABLED: true, ...settings },
  });
  const { items, complete } = await crawled(spider);
  return { site, items, ids: idsOf(items), complete };
}

const SCROLL = { INFINITE_SCROLL: true, SCROLL_DELAY: 0.2 };

describe.skipIf(!findChromium() && !process.env.CI)('in Chromium', () => {
  test.each([
    ['above a tall footer', endless((list) => `${list}<footer style="height:3000px"></footer>`)],
    ['inside a panel', endless((list) => `<div style="height:400px;overflow-y:auto">${list}</div>`)],
    ['that keeps only the rows in view', RECYCLING],
  ])('a list %s is scrolled to its end', async (_name, html) => {
    expect(await crawlOf({ '/list': html }, SCROLL)).toMatchObject({ ids: range(30), complete: true });
  });

  test.each([
    [1, { ids: range(20), complete: false }],
    [2, { ids: range(30), complete: true }],
  ])('with MAX_SCROLLS %i', async (MAX_SCROLLS, outcome) => {
    expect(await crawlOf({ '/list': endless(String) }, { ...SCROLL, MAX_SCROLLS })).toMatchObject(outcome);
  });

  test('a list that stops at a request which failed is not complete', async () => {
    const pages = { '/list': endless(String), '/more/3': 503 };
    expect(await crawlOf(pages, SCROLL)).toMatchObject({ ids: range(20), complete: false });
  });

  test('rows in shadow roots and frames are read, with their own links', async () => {
    const shadow = (inner) => `<x-list><template shadowrootmode="open">${inner}</template></x-list>`;
    const pages = {
      '/list': `${row(1)}${shadow(row(2) + shadow(row(3)))}<iframe src="/inner/list"></iframe>`,
      '/inner/list': row(4) + shadow(row(5)),
    };
    const { items, site } = await crawlOf(pages);
    expect(items.map(({ link }) => link.slice(site.url.length))).toEqual([
      '/ad/1',
      '/ad/2',
      '/ad/3',
      '/inner/ad/4',
      '/inner/ad/5',
    ]);
  });

  test.each(['application/xml', 'application/rss+xml', 'text/xml; charset=iso-8859-1'])(
    'a feed as %s',
    async (type) => {
      const xml =
        '<?xml version="1.0" encoding="iso-8859-1"?><rss><item><id>1</id><title><![CDATA[Köln <3]]></title></item></rss>';
      const pages = { '/list': { headers: { 'content-type': type }, body: Buffer.from(xml, 'latin1') } };
      const list = {
        iterate: { selector: 'item' },
        extract: { id: { css: 'id::text' }, title: { css: 'title::text' } },
      };
      expect((await crawlOf(pages, {}, list)).items).toMatchObject([{ title: 'Köln <3' }]);
    },
  );

  test('a CSV, which Chromium would save, is fetched without it', async () => {
    const pages = { '/list': { headers: { 'content-type': 'text/csv' }, body: 'id,a\n1,2' } };
    expect((await crawlOf(pages, {}, { iterate: { csv: true }, extract: { id: { json: 'id' } } })).ids).toEqual([1]);
  });
});
