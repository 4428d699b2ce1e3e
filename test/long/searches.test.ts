import { describe, expect, test } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { readAll } from '../../functions/ledger/tables.ts';
import { dispatch } from '../../functions/run/dispatch.ts';
import { axisOf } from '../../functions/spider/params.ts';
import { adsUpTo, apiSite, apiSpider, json, pageOf, ROWS } from '../support/api.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { crawled, project } from '../support/cli.ts';
import { dailyJob, NO_CHANGES } from '../support/daily.ts';
import { OPTIONS } from '../support/extract.ts';
import { folder, idsOf, range, rawLines } from '../support/files.ts';
import { World } from '../support/simulation.ts';

const valuesOf = (param) => range(axisOf(param).size).map((n) => axisOf(param).at(n - 1));

describe('params', () => {
  test.each([
    [{ from: 0, to: 10, step: 5 }, [0, 5, 10]],
    [{ from: 0.1, to: 0.3, step: 0.1 }, [0.1, 0.2, 0.3]],
    [{ from: '2024-02-28', to: '2024-03-01', format: '%-d.%m.%y' }, ['28.02.24', '29.02.24', '1.03.24']],
  ])('%j', (param, values) => expect(valuesOf(param)).toEqual(values));

  test("a grid's cells tile its box, across the date line too", () => {
    const cells = valuesOf({ south: 0, west: 179, north: 1, east: -179, km: 112 });
    expect(cells).toEqual([
      { south: 0, west: 179, north: 1, east: 180, lat: 0.5, lon: 179.5, radius_km: 78.716 },
      { south: 0, west: 180, north: 1, east: -179, lat: 0.5, lon: -179.5, radius_km: 78.716 },
    ]);
  });

  test.each([
    ['t.txt', '# towns\r\n Osu \r\n\r\nTema, East\r\n', ['Osu', 'Tema, East']],
    ['t.csv', Buffer.from('\ufeffTown\r\nOsu\r\nTéma\r\n', 'utf16le'), ['Osu', 'Téma']],
    ['t.csv', 'sep=;\nName ;ID\nOsu;01\n;\n', [{ name: 'Osu', id: '01' }]],
    ['t.json', '[1, 2]', [1, 2]],
  ])('from %s: %j', async (file, content, rows) => {
    const start_urls = [{ url: 'https://example.com/', json: { town: '{town}' } }];
    const root = folder({
      [file]: content,
      'a.json': { allowed_domains: ['example.com'], start_urls, params: { town: { file } } },
    });
    expect((await buildSpider(`${root}/a.json`, OPTIONS)).config.params.town.rows).toEqual(rows);
  });

  test.each([
    ['Town\nOsu\nTema, East\n', 'Tema, East'],
    ['Our towns,\ntown,beds\nOsu,1\n', 'town, beds'],
  ])('a row that is wider than its heading is refused: %j', async (content, row) => {
    const start_urls = ['https://example.com/{town}'];
    const root = folder({
      't.csv': content,
      'a.json': { allowed_domains: ['example.com'], start_urls, params: { town: { file: 't.csv' } } },
    });
    await expect(buildSpider(`${root}/a.json`, OPTIONS)).rejects.toThrow(`"${row}" has more cells than the first line`);
  });

  test('-a replaces one, and the run is not complete', async () => {
    const site = await apiSite({ '/search': ({ body }) => json({ ads: [{ id: body.beds }] }) });
    const start_urls = [{ url: `${site.url}/search`, json: { town: '{town}', beds: '{beds}' }, callback: 'list' }];
    const windrow = project(
      apiSpider(site, { start_urls, params: { town: ['osu', 'tema'], beds: { from: 1, to: 4 } } }),
    );
    const [{ incomplete }] = await windrow.json('crawl flats -a town=ho -a beds=2 -a beds=7');
    expect(site.requests.map(({ raw }) => raw).sort()).toEqual(['{"town":"ho","beds":2}', '{"town":"ho","beds":7}']);
    expect(incomplete).toEqual(['-a replaced some of its params']);
    expect(await windrow('crawl flats -a twon=ho')).toMatchObject({ code: 2, err: expect.stringContaining('"town"?') });
  });
});

describe.each(BACKENDS)('on %s', (kind) => {
  const backend = useBackend(kind);

  test('a long file of params stays out of the config, and is seeded over several invocations', async () => {
    const towns = range(1100).map((n) => `${n} ${'é'.repeat(300)}`);
    const file = `${folder({ 't.txt': towns.join('\n') })}/t.txt`;
    const start_urls = [{ url: 'http://127.0.0.1:9/search', json: { town: '{town}' }, callback: 'list' }];
    const world = new World(backend);
    world.spider = await buildSpider(apiSpider({}, { start_urls, params: { town: { file } } }), OPTIONS);
    await world.invoke((store) => dispatch(store, world.spider.config, { command: 'crawl' }, () => true));
    const counts = [(await world.run()).seeded.count];
    while ((await world.run()).phase === 'dispatching') {
      await world.tick(() => true);
      counts.push((await world.run()).seeded.count);
    }
    expect(counts).toEqual([500, 1000, 1100]);
    expect((await world.tasks()).map(({ params }) => params.town).sort()).toEqual(towns.toSorted());
    expect(JSON.stringify(await readAll(world.table(`configs/${world.id.project}/flats`))).length).toBeLessThan(2000);
  });
});

describe('several searches', () => {
  async function towns(ids, pagination) {
    const site = await apiSite({
      '/search': ({ body: { town, page } }) =>
        site.trouble?.(town, page) ??
        json({
          count: site.counts?.[town] ?? ids[town].length,
          ads: pageOf(ids[town], page, 2).map((id) => ({ id, price: site.price ?? 1 })),
        }),
    });
    const list = { ...ROWS, extract: { ...ROWS.extract, town: { from: 'params.town' } } };
    const config = { params: { town: Object.keys(ids) }, callbacks: { list }, item_key: 'id' };
    const job = dailyJob(
      site,
      apiSpider(site, { ...config, pagination: { json: { town: '{town}', page: '{page}' }, ...pagination } }),
    );
    return { site, job, first: await job.day() };
  }

  test("each goes on past pages that only show another's listings", async () => {
    const { first } = await towns({ a: [1, 2], b: [3, 4, 1, 2, 5] });
    expect({ ids: idsOf(first.items), incomplete: first.incomplete }).toEqual({ ids: range(5), incomplete: [] });
  });

  test('one that shows fewer than its total is named, and nothing is gone', async () => {
    const ids = { a: range(6), b: [7, 8, 9, 10] };
    const { site, job } = await towns(ids, { total: { json: 'count' } });
    [ids.b, site.counts] = [[7], { b: 4 }];
    const [, { incomplete, items }] = await job.days(2);
    expect({ incomplete, items: items.length }).toEqual({
      incomplete: ['its pages for town=b showed 1 listings, and the site says that it has 4'],
      items: 10,
    });
  });

  test("one that ends earlier than last time is read a page further, and the others' ends cost nothing", async () => {
    const { site, job } = await towns({ a: range(8), b: [9] });
    site.requests.length = 0;
    expect({ incomplete: (await job.day()).incomplete, requests: site.requests.length }).toEqual({
      incomplete: [],
      requests: 5 + 2,
    });
    site.trouble = (town, page) => (town === 'a' && page === 2 ? json({ ads: [] }) : undefined);
    expect(await job.day()).toMatchObject({ code: 1, outcomes: { 'failed: blank list page': 1 } });
  });

  test('an error in place of one is a failure on the first day too', async () => {
    const site = await apiSite({
      '/search': ({ query }) => json(query.n === '1' ? { ads: adsUpTo(2) } : { error: 'busy' }),
    });
    const start_urls = [{ url: `${site.url}/search?n={n}`, callback: 'list' }];
    const { incomplete } = await crawled(
      apiSpider(site, { start_urls, params: { n: [1, 2] }, settings: { RETRY_TIMES: 0 } }),
    );
    expect(incomplete).toEqual([expect.stringMatching(/no list in the answer for n=2/)]);
  });

  test('a row that two show keeps its first town, until that one no longer shows it', async () => {
    const ids = { a: [1, 2, 3], b: [3, 1, 4] };
    const { site, job, first } = await towns(ids);
    expect({ ids: idsOf(rawLines(job.root)), changes: (await job.day()).changes }).toEqual({
      ids: range(4),
      changes: NO_CHANGES,
    });
    const { town } = first.items.find(({ id }) => id === 1);
    ids[town] = ids[town].filter((id) => id !== 1);
    site.price = 2;
    const { items } = await job.day();
    expect(items.find(({ id }) => id === 1)).toMatchObject({ town: town === 'a' ? 'b' : 'a', price: 2 });
    expect({ prices: items.map(({ price }) => price), changes: (await job.day()).changes }).toEqual({
      prices: [2, 2, 2, 2],
      changes: NO_CHANGES,
    });
  });
});

test.each([
  ['daily quota exceeded', false],
  ['API key not found', false],
  [[{ message: 'Rate limited', path: ['search', 'page'] }], false],
  ['page out of range', true],
  [{ code: 'INVALID_PAGE' }, true],
])('after the last page that was given, %j leaves the run complete: %s', async (error, isComplete) => {
  const site = await apiSite({
    '/search': ({ body }) => json(body.page < 3 ? { ads: pageOf(adsUpTo(20), body.page) } : { errors: [], error }),
  });
  const { complete } = await crawled(
    apiSpider(site, { pagination: { json: { page: '{page}' } }, settings: { RETRY_TIMES: 0 } }),
  );
  expect(complete).toBe(isComplete);
});

test('a site that gives fewer than per_page, and a misspelt cursor, are both named', async () => {
  const site = await apiSite({
    '/search': ({ body: { from } }) => json({ ads: adsUpTo(95).slice(from, from + 20), next: 'a' }),
  });
  const capped = await crawled(apiSpider(site, { pagination: { json: { from: '{offset}' }, per_page: 50 } }));
  expect(capped.incomplete).toEqual(['its pages show 20 listings each, so a per_page of 50 steps over some']);
  const misspelt = await crawled(
    apiSpider(site, { pagination: { json: { from: 0, after: '{cursor}' }, cursor: { json: 'nxet' } } }),
  );
  expect(Object.values(misspelt.unread)).toEqual([{ count: 1, example: 'nxet' }]);
});

describe('split', () => {
  async function crawlPrices(prices) {
    const ads = prices.map((price, index) => ({ id: index + 1, price }));
    const site = await apiSite({
      '/search': ({ query: { min, max, page } }) => {
        const found = ads.filter(({ price }) => price >= min && price <= max);
        return page > 2 ? 400 : json({ count: found.length, ads: pageOf(found, page, 5) });
      },
    });
    const url = `${site.url}/search?min={min}&max={max}&page={page}`;
    return crawled(
      apiSpider(site, { pagination: { url, total: { json: 'count' }, split: { cap: 10, min: 0, max: 100 } } }),
    );
  }

  test('a range that cannot be split says how many it hides', async () => {
    const { items, incomplete, failed } = await crawlPrices([...Array(14).fill(7), ...range(20).map((n) => 50 + n)]);
    expect({ items: items.length, failed, incomplete }).toEqual({
      items: 30,
      failed: 0,
      incomplete: ['range 7 to 7 cannot be split further, and hides 4 listings of 14'],
    });
  });

  test('listings that fall between two halves are missed aloud', async () => {
    const { incomplete } = await crawlPrices([...range(9), 50.5, 50.5, 50.5]);
    expect(incomplete).toEqual(['its pages showed 9 listings, and the site says that it has 12']);
  });
});

describe('cursors and next links', () => {
  const byCursor = async (pages, settings) => {
    const site = await apiSite({ '/search': ({ query }) => pages(query.after) });
    const pagination = { url: `${site.url}/search?after={cursor}`, cursor: { json: 'next' } };
    return { site, ...(await crawled(apiSpider(site, { pagination, settings }))) };
  };
  const page = (ids, next) => json({ ads: ids.map((id) => ({ id })), next });

  test.each([
    ['an empty one', { '': page([1], 'a'), a: page([2], '') }, 2],
    ['a repeated one', { '': page([1], 'a'), a: page([2], 'a') }, 2],
    ['a circle', { '': page([1], 'a'), a: page([], 'b'), b: page([2], 'a') }, 3],
    ['an answer with no list', { '': page([1, 2], 'a'), a: json({}) }, 2],
  ])('a cursor ends at %s', async (_name, pages, requests) => {
    const { site, items, incomplete } = await byCursor((after) => pages[after]);
    expect({ ids: idsOf(items), requests: site.requests.length, incomplete }).toEqual({
      ids: [1, 2],
      requests,
      incomplete: [],
    });
  });

  test('one that never ends stops after ten pages with nothing', async () => {
    const { site, items } = await byCursor((after) => page(after ? [] : [1], `${after}x`));
    expect({ items: items.length, requests: site.requests.length }).toEqual({ items: 1, requests: 11 });
  });

  test.each([404, json({ errors: ['expired'], data: null }), '<h1>Back soon</h1>'])(
    '%j in the middle is no end',
    async (answer) => {
      const { failed, incomplete } = await byCursor((after) => (after ? answer : page([1], 'a')), { RETRY_TIMES: 0 });
      expect({ failed, incomplete: incomplete.length }).toEqual({ failed: 1, incomplete: 1 });
    },
  );

  test.each([
    [{ form: { q: 'a' } }, ['POST q=a', 'GET ']],
    [{ json: { q: 'a' } }, ['POST {"q":"a"}', 'POST {"q":"a"}']],
  ])('the next link of %j', async (request, sent) => {
    const site = await apiSite({ '/search': ({ query }) => (query.p ? page([2], '/search') : page([1], '?p=2')) });
    const pagination = { ...request, headers: { 'x-app': 'web' }, next: { json: 'next' } };
    const { items } = await crawled(apiSpider(site, { pagination }));
    expect(site.requests.map(({ method, raw }) => `${method} ${raw}`)).toEqual(sent);
    expect({ ids: idsOf(items), appHeader: site.requests[1].headers['x-app'] }).toEqual({
      ids: [1, 2],
      appHeader: 'web',
    });
  });
});
