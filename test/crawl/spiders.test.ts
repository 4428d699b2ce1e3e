// The spider language in whole crawls.
import { describe, expect, test } from 'vitest';
import { defineSpider, z } from '../../index.ts';
import { cli, crawled, project } from '../support/cli.ts';
import { folder, idsOf, range, rawLines, read, writeFiles } from '../support/files.ts';
import { AD_FIELDS, ad, links, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

const paged = (site, pagination, rest) =>
  spiderFor(site, {
    start_urls: [],
    rules: [{ allow: '/ad/', callback: 'ad' }],
    pagination: { url: `${site.url}/list?page={page}`, ...pagination },
    ...rest,
  });
const pagesOf = (site) =>
  site
    .hits(/list/)
    .map(({ path }) => Number(path.split('=')[1]))
    .sort((a, b) => a - b);

describe('pagination', () => {
  test('a total fans all pages out at once', async () => {
    const site = await listingSite(45);
    // Page 2 answers only when page 5 has been asked for, which a chain would never do.
    const { promise, resolve } = withResolvers();
    site.override = (path) => (path.endsWith('=2') ? promise : void (path.endsWith('=5') && resolve()));
    expect(idsOf((await crawled(paged(site, { total: { css: '#total' } }))).items)).toEqual(range(45));
    expect(pagesOf(site)).toEqual(range(5));
  });

  test.each([
    [{ start: 2, max_pages: 2 }, [2, 3]],
    [{ start: 4, total: { css: '#total' } }, [4, 5]],
    [{ total: 15 }, [1, 2]],
    [{ total: { css: '#absent' } }, range(6)],
  ])('%j', async (pagination, pages) => {
    const site = await listingSite(45);
    await crawled(paged(site, pagination));
    expect(pagesOf(site)).toEqual(pages);
  });

  test('a promoted card on every page does not hide the last pages', async () => {
    const site = await serve((path) => {
      const page = Number(path.split('=')[1]);
      return page
        ? `<p id="total">12</p>${links(
            '/ad/1',
            ...range(12)
              .slice(2 * page - 2, 2 * page)
              .map((id) => `/ad/${id}`),
            '/ad/12',
          )}`
        : ad(path.slice(4));
    });
    expect(idsOf((await crawled(paged(site, { total: { css: '#total' } }))).items)).toEqual(range(12));
  });

  test('nor do promoted cards that leave the last planned page just full, nor a total that is too low', async () => {
    const site = await serve((path) => {
      const page = Number(path.split('=')[1]);
      return page
        ? `<p id="total">6</p>${links(...[9, ...range(6).slice(2 * page - 2, 2 * page)].map((id) => `/ad/${id}`))}`
        : ad(path.slice(4));
    });
    expect(idsOf((await crawled(paged(site, { total: { css: '#total' } }))).items)).toEqual([...range(6), 9]);
    const low = await listingSite(25);
    expect(
      idsOf((await crawled(paged(low, { per_page: 10, total: { css: '#absent', default: '10' } }))).items),
    ).toEqual(range(25));
  });

  test('it ends where a site repeats its last page, and the next run walks past known listings', async () => {
    const site = await listingSite(20);
    site.override = (path) => (path.split('=')[1] * 10 > site.count ? links(`/ad/${site.count}`) : undefined);
    const first = await crawled(paged(site));
    expect(pagesOf(site)).toEqual([1, 2, 3]);
    site.count = 40;
    expect(idsOf((await first.again()).items)).toEqual(range(40));
    expect(site.hits(/ad/)).toHaveLength(40);
  });

  test('rows come once, though a rule follows the pager and the page past the end redirects', async () => {
    const pager = links(...range(4).map((n) => `/list?page=${n}`));
    const site = await serve((path) => {
      const page = Number(path.split('=')[1] ?? 1);
      return page > 4 ? redirect('/list') : `<li>${ad(page)}</li>${pager}`;
    });
    const callbacks = { rows: { iterate: { selector: 'li' }, extract: AD_FIELDS } };
    const first = await crawled(paged(site, { callback: 'rows' }, { rules: [{ allow: 'page=' }], callbacks }));
    expect({ firstIds: idsOf(first.items), secondIds: idsOf((await first.again()).items) }).toEqual({
      firstIds: range(4),
      secondIds: range(4),
    });
  });

  test('rows are not repeated past the end, and go in the second run after the site shrinks', async () => {
    let pages = [[1, 2], [3, 4], [5, 6], [7]];
    const site = await serve((path) =>
      (pages[path.split('=')[1] - 1] ?? pages.at(-1)).map((id) => `<li>${ad(id)}</li>`).join(''),
    );
    const first = await crawled(
      paged(
        site,
        { callback: 'rows' },
        { rules: [], callbacks: { rows: { iterate: { selector: 'li' }, extract: AD_FIELDS } } },
      ),
    );
    expect(idsOf(first.items)).toEqual(range(7));
    expect((await first.again()).written).toBe(0);
    pages = [
      [1, 9],
      [2, 3],
    ];
    expect(idsOf((await first.again()).items)).toEqual([...range(7), 9]);
    expect(idsOf((await first.again()).items)).toEqual([1, 2, 3, 9]);
    pages = [[1, 9], [2, 3], [4], [5]];
    expect(idsOf((await first.again()).items)).toEqual([...range(5), 9]);
  });
});

function withResolvers() {
  const made = {};
  made.promise = new Promise((resolve) => Object.assign(made, { resolve }));
  return made;
}

test("iterate with follow merges the first row's fields into its detail page", async () => {
  const rows =
    '<li><a href="/ad/1">first</a></li><li><a href="/ad/1?utm_source=x">second</a></li><li><a>no page</a></li>';
  const site = await serve((path) => (path.startsWith('/list') ? rows : ad(1)));
  const list = {
    iterate: { selector: 'li', follow: { url: { css: 'a::attr(href)' }, callback: 'ad' } },
    extract: { label: { css: 'a::text' } },
  };
  const { items } = await crawled(
    spiderFor(site, { rules: [{ allow: '/list', callback: 'list' }], callbacks: { list, ad: { extract: AD_FIELDS } } }),
  );
  expect(items).toMatchObject([{ label: 'no page' }, { label: 'first', id: '1', url: `${site.url}/ad/1` }]);
});

test('a removed listing is gone, whether the site says so with a status, a page or a redirect', async () => {
  const site = await listingSite(5);
  const removed = '<p class="price">Orders over $899</p><h1 class="error">Not found</h1>';
  site.override = (path) => ({ '/ad/2': 404, '/ad/3': removed, '/ad/4': redirect('/list?page=1') })[path];
  const result = await crawled(spiderFor(site, { gone: { css: 'h1:contains("Not found")', redirect: true } }));
  expect({ ids: idsOf(result.items), gone: result.gone, pool: result.pool }).toEqual({ ids: [1, 5], gone: 3, pool: 5 });
});

test('RECRAWL_AFTER gives changed listings a version, and removed ones a tombstone', async () => {
  const site = await listingSite(3);
  const first = await crawled(spiderFor(site));
  site.override = (path) => ({ '/list?page=1': links('/ad/1', '/ad/3'), '/ad/1': ad(1, 5), '/ad/2': 410 })[path];
  expect((await first.again(spiderFor(site, { settings: { RECRAWL_AFTER: '7d' } }))).written).toBe(0);
  const second = await first.again(spiderFor(site, { settings: { RECRAWL_AFTER: 0.001 } }));
  expect(second.items).toMatchObject([{ id: '3' }, { id: '1', price: 5 }]);
  expect({ gone: second.gone, rawLines: rawLines(first.root).length }).toEqual({ gone: 1, rawLines: 5 });
});

test('depth, priority and the rules decide what is fetched', async () => {
  const site = await serve((path) =>
    path.startsWith('/ad')
      ? ad(path.slice(4))
      : links(
          `/list?page=${Number(path.split('=')[1]) + 1}`,
          '/ad/1',
          '/ad/2',
          '/ad/no',
          'http://elsewhere.invalid/ad/3',
        ),
  );
  const rules = [
    { allow: '/ad/2', callback: 'ad', priority: 5 },
    { allow: '/ad/', deny: 'no$', callback: 'ad' },
    { allow: '/list' },
  ];
  await crawled(spiderFor(site, { rules, settings: { DEPTH_LIMIT: 2, CONCURRENT_REQUESTS: 1 } }));
  expect(site.log.map(({ path }) => path).slice(1)).toEqual([
    '/list?page=1',
    '/ad/2',
    '/ad/1',
    '/list?page=2',
    '/list?page=3',
  ]);
});

test('declared fields and built-in pipelines', async () => {
  const site = await listingSite(4);
  site.override = (path) => (path === '/ad/4' ? ad(4, 'ask') : undefined);
  const { items, outcomes } = await crawled(
    spiderFor(site, {
      fields: { id: { type: 'integer' }, price: {}, town: { default: 'Osu' } },
      pipelines: [
        { type: 'drop', when: ['price>=200', 'price<300'], reason: 'middling' },
        { type: 'rename', fields: { price: 'rent' } },
        { type: 'map', field: 'id', values: { 3: 30 } },
      ],
    }),
  );
  expect(items.sort((a, b) => a.id - b.id)).toMatchObject([{ id: 1, rent: 100, town: 'Osu' }, { id: 30 }]);
  expect(outcomes).toMatchObject({
    'skipped: dropped: middling': 1,
    'skipped: dropped: price is not of type number': 1,
  });
});

test('an item that lacks a required field is dropped, and queued again once the spider is mended', async () => {
  const site = await listingSite(3);
  const windrow = project(
    spiderFor(site, { callbacks: { ad: { extract: { id: { css: '#wrong::text', required: true } } } } }),
  );
  expect((await windrow('crawl flats')).out).toMatch(
    /3 {2}skipped: dropped: missing id[\s\S]*windrow redrive flats --skipped/,
  );
  writeFiles(windrow.cwd, { 'spiders/flats.json': spiderFor(site) });
  await windrow('redrive flats --skipped');
  expect(idsOf(rawLines(windrow.cwd))).toEqual(range(3));
});

describe('TypeScript spiders', () => {
  test('with no name each run their own pipelines, when one extends the other', async () => {
    const { name: _name, ...base } = spiderFor(await listingSite(1));
    const adding = (letter) => `pipelines: [{ process: (item) => ({ ...item, by: (item.by ?? '') + '${letter}' }) }]`;
    const windrow = cli(
      folder({
        'spiders/_base.ts': `export default { ...${JSON.stringify(base)}, ${adding('a')} };`,
        'spiders/own.ts': `export default { extends: './_base.ts', ${adding('b')} };`,
      }),
    );
    await windrow('crawl own');
    expect(await windrow.json('show own')).toMatchObject([{ by: 'ab' }]);
  });

  test('a fault in the code fails that URL alone', async () => {
    const site = await listingSite(5);
    const item = (id) =>
      ({ 2: () => JSON.parse('{'), 3: () => ({ id, prise: 1 }), 4: () => ({ id: 4 }), 5: () => ({ id, big: 1n }) })[
        id
      ]?.() ?? { id };
    const spider = defineSpider({
      ...spiderFor(site),
      item: z.object({ id: z.string(), big: z.bigint().optional() }),
      callbacks: { ad: ({ $ }) => item($('#id').text()) },
    });
    const { items, outcomes } = await crawled(spider);
    expect(idsOf(items)).toEqual([1]);
    expect(outcomes).toMatchObject({
      'failed: error in spider code': 2,
      'failed: undeclared field "prise"': 1,
      'skipped: dropped: invalid id': 1,
    });
  });

  test('processors, pipelines, state across a pause, an exporter and the finish hook', async () => {
    const site = await listingSite(6);
    const events = [];
    const spider = defineSpider({
      ...spiderFor(site, { settings: { CLOSESPIDER_PAGECOUNT: 4 } }),
      callbacks: { ad: { extract: { id: { css: '#id::text', processors: [{ type: 'custom', name: 'double' }] } } } },
      processors: { double: (value) => value * 2 },
      pipelines: [
        {
          open: () => void events.push('open'),
          process: async (item, { state, drop }) =>
            (await state.update('seen', (seen = 0) => seen + 1)) && item.id === 2 ? drop('two') : item,
          close: () => void events.push('close'),
        },
      ],
      exporters: { ids: { start: () => '<', item: ({ id }) => `${id % 2}`, finish: ({ count }) => `>${count}` } },
      feeds: ['all.ids'],
      async onFinish({ items, state }) {
        const all = [];
        for await (const item of items()) all.push(item);
        events.push(idsOf(all), await state.get('seen'));
      },
    });
    const paused = await crawled(spider);
    const { files } = await paused.again();
    expect({ state: paused.state, events }).toEqual({
      state: 'paused',
      events: ['open', 'close', 'open', 'close', [4, 6, 8, 10, 12], 6],
    });
    expect(read(files[0])).toBe('<00000>5');
  });

  test('a hook that throws is reported, and the run still ends', async () => {
    const result = await crawled({
      ...spiderFor(await listingSite(1)),
      onFinish: () => Promise.reject(new Error('no luck')),
    });
    expect(result).toMatchObject({ state: 'finished', scraped: 1, errors: ['onFinish failed: no luck'] });
  });
});

test('a trial counts the items of one item_key as one, as an export does, also when that key is 0', async () => {
  const rows = [0, 0, 0, 1, 2, 3].map((n) => `<li>${n}</li>`).join('');
  const site = await serve(() => rows);
  const callbacks = { rows: { iterate: { selector: 'li' }, extract: { n: { css: '::text', type: 'integer' } } } };
  const spider = spiderFor(site, { rules: [{ allow: '/list', callback: 'rows' }], callbacks, item_key: 'n' });
  expect((await crawled(spider, { limit: 3 })).items.map(({ n }) => n)).toEqual([0, 1, 2]);
});
