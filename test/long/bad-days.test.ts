// Days on which the site does not tell the truth.
import { describe, expect, test } from 'vitest';
import {
  cardSpider,
  dailyJob,
  homes,
  json,
  NO_CHANGES,
  RECHECK,
  rowSpider,
  ruleSpider,
  stored,
} from '../support/daily.ts';
import { idsOf, range, rawLines } from '../support/files.ts';
import { redirect } from '../support/site.ts';

const onAds = (answer) => (path) => (path.startsWith('/ad/') ? answer : undefined);
const onPath = (wanted, answer) => (path) => (path === wanted ? answer : undefined);

describe.each([
  ['rule', ruleSpider],
  ['card', cardSpider],
])('a %s spider', (_kind, spiderOf) => {
  test.each([
    ['every page is 404', () => 404, 0],
    ['every page says back soon', () => '<h1>Back soon</h1>', 0],
    ['ads are 404', onAds(404), 20],
    ['ads say back soon', onAds('<h1>Back soon</h1>'), 20],
    ['ads redirect home', onAds(redirect('/')), 20],
    ['ads redirect to consent', onAds(redirect('/consent')), 20],
  ])('keeps its items, and exits 1, when for a day %s', async (_what, override, fetched) => {
    const { site, job, first } = await stored(spiderOf, { settings: RECHECK });
    site.override = override;
    const bad = await job.day();
    expect({ items: bad.items, code: bad.code, changes: bad.changes, fetched: bad.fetched.length }).toEqual({
      items: first.items,
      code: 1,
      changes: NO_CHANGES,
      fetched,
    });
    site.override = undefined;
    site.prices[3] = 90;
    expect(await job.day()).toMatchObject({ code: 0, changes: { ...NO_CHANGES, changed: 1 }, complete: true });
    expect(rawLines(job.root)).toHaveLength(21);
  });

  test.each([
    ['404', 404],
    ['an empty 202', 202],
    ['a redirect', redirect('/')],
    ['a page with a heading alone', '<h1>One moment</h1>'],
  ])('scrapes in the next run a new ad that first is %s', async (_what, answer) => {
    const { site, job } = await stored(spiderOf);
    site.ads.unshift(21);
    site.override = onPath('/ad/21', answer);
    const first = await job.day();
    expect({ items: first.items.length, gone: first.gone }).toEqual({ items: 20, gone: 1 });
    site.override = undefined;
    expect(await job.day()).toMatchObject({ fetched: ['/ad/21'], changes: { new: 1 }, gone: 0, code: 0 });
  });

  test.each(['/', '/consent', '/list?page=1', '/somewhere'])(
    'takes no item from an expired ad that redirects to %s',
    async (to) => {
      const site = await homes();
      site.override = (path) => ({ '/ad/2': redirect(to), '/somewhere': '<h1>Other homes</h1>' })[path];
      const { first } = await stored(spiderOf, {}, site);
      expect({ items: first.items.length, withoutId: first.items.filter(({ id }) => !id) }).toEqual({
        items: 19,
        withoutId: [],
      });
    },
  );
});

test('an ad that redirects to a page of its own off the rules is still an item', async () => {
  const site = await homes(2);
  const page = '<h1>Flat</h1><i id="id">2</i><b class="price">5</b>';
  site.override = (path) => ({ '/ad/2': redirect('/homes/sunny-flat'), '/homes/sunny-flat': page })[path];
  expect(idsOf((await stored(ruleSpider, {}, site)).first.items)).toEqual([1, 2]);
});

test('an ad that gives no item is tried after 1, 2, 4, 8, 16 and then every 30 days', async () => {
  const site = await homes(3);
  site.override = onPath('/ad/2', 404);
  const { job } = await stored(ruleSpider, {}, site);
  const days = (await job.days(95)).flatMap(({ fetched }, n) => (fetched.length > 0 ? n + 1 : []));
  expect(days).toEqual([1, 3, 7, 15, 31, 61, 91]);
});

describe('a listed ad is believed', () => {
  test('to be gone once it has said so for seven days while others answer', async () => {
    const { site, job } = await stored(ruleSpider, { settings: RECHECK });
    site.override = onPath('/ad/2', 404);
    expect((await job.days(9)).map(({ changes }) => changes.gone)).toEqual([0, 0, 0, 0, 0, 0, 0, 1, 0]);
  });

  test('never to be gone while no other answers either', async () => {
    const { site, job } = await stored(ruleSpider, { settings: RECHECK }, await homes(6));
    site.override = onAds(404);
    expect((await job.days(10)).map(({ items }) => items.length)).toEqual(range(10).map(() => 6));
  });

  test("to be gone at once by the spider's own test", async () => {
    const { site, job } = await stored(ruleSpider, { settings: RECHECK, gone: { css: '.sold' } });
    site.override = onPath('/ad/2', '<p class="sold">Sold</p>');
    expect((await job.day()).changes).toEqual({ ...NO_CHANGES, gone: 1 });
  });

  test('to have lost its fields once a later healthy run finds the same', async () => {
    const { site, job } = await stored(ruleSpider, { settings: RECHECK });
    site.override = onPath('/ad/2', '<i id="id">2</i>');
    const prices = (await job.days(2)).map(({ items }) => items.find(({ id }) => id === '2').price);
    expect(prices).toEqual([100, null]);
  });

  test('to have lost half of its fields a day later, and only if the others are as they were', async () => {
    const extract = { title: { css: 'h1::text' }, price: { css: '.price::text' } };
    const { site, job } = await stored(ruleSpider, { settings: RECHECK, callbacks: { ad: { extract } } });
    site.override = (path) => ({ '/ad/1': '<h1>Flat 1</h1>', '/ad/2': '<h1>Back soon</h1>' })[path];
    await job.days(2);
    expect(await job.export({ only: 'changed' })).toMatchObject([{ title: 'Flat 1', price: null }]);
  });

  test('in the same way when its fields are typed and renamed', async () => {
    const extract = { title: { css: 'h1::text' }, price: { css: '.price::text' } };
    const more = {
      fields: { title: {}, price: { type: 'number' } },
      pipelines: [{ type: 'rename', fields: { price: 'Rent' } }],
    };
    const { site, job } = await stored(ruleSpider, { ...more, settings: RECHECK, callbacks: { ad: { extract } } });
    site.override = (path) => ({ '/ad/1': '<b class="price">100</b>', '/ad/2': '<b class="price">404</b>' })[path];
    await job.days(2);
    expect(await job.export({ only: 'changed' })).toMatchObject([{ url: `${site.url}/ad/1`, title: null, Rent: 100 }]);
  });
});

describe('a list of 50 rows on 10 pages', () => {
  const BLANKS = [
    ['empty', json({ ads: [] })],
    ['HTML', '<h1>Oops</h1>'],
    ['404', 404],
  ];

  test.each(BLANKS)('reads page 3 again when it is once %s', async (_what, answer) => {
    const { site, job } = await stored(rowSpider, {}, await homes(50));
    site.override = (path) => (path === '/api?page=3' && site.hits(path).length === 1 ? answer : undefined);
    expect((await job.days(2)).map(({ code, changes, complete }) => [code, changes, complete])).toEqual(
      range(2).map(() => [0, NO_CHANGES, true]),
    );
  });

  test.each(BLANKS)('fails, and loses none, while page 3 stays %s', async (_what, answer) => {
    const { site, job } = await stored(rowSpider, {}, await homes(50));
    site.override = onPath('/api?page=3', answer);
    for (const day of await job.days(2)) expect(day).toMatchObject({ code: 1, changes: NO_CHANGES, complete: false });
  });

  test('is read past a page of HTML in its first run too', async () => {
    const site = await homes(50);
    site.override = (path) => (path === '/api?page=3' && site.hits(path).length === 1 ? '<h1>Oops</h1>' : undefined);
    expect((await stored(rowSpider, {}, site)).first.items).toHaveLength(50);
  });

  test('loses none to a page limit, or to an ad that expires while pages are read', async () => {
    const { site, job } = await stored(rowSpider, {}, await homes(50));
    job.spider = rowSpider(site, { pagination: { max_pages: 2 } });
    for (const day of await job.days(2))
      expect(day).toMatchObject({ changes: NO_CHANGES, incomplete: ['it stopped at its page limit'] });
    job.spider = rowSpider(site);
    site.override = (path) => void (path === '/api?page=2' && site.remove(1));
    await job.days(3);
    expect(idsOf((await job.export({ lifecycle: true })).filter(({ gone_at }) => gone_at))).toEqual([1]);
  });

  test('is flagged on the day that it says it is empty, and believed when it has said so for three days', async () => {
    const { site, job } = await stored(rowSpider, {}, await homes(50));
    site.ads = [];
    expect((await job.days(4)).map(({ code, items }) => [code, items.length])).toEqual([
      [1, 50],
      [0, 50],
      [0, 50],
      [0, 0],
    ]);
  });
});

test('a chain of next links is read on past a blank page', async () => {
  const { site, job } = await stored(ruleSpider);
  site.ads.push(21);
  site.override = (path) => (path === '/list?page=2' && site.hits(path).length === 1 ? '<p>Oops</p>' : undefined);
  expect(await job.day()).toMatchObject({ code: 0, complete: true, changes: { new: 1 } });
});

test('a new ad that pushes the last one past the total does not hide it', async () => {
  const site = await homes(9, 3);
  site.override = (path) => void (path === '/list?page=2' && site.ads.length === 9 && site.ads.unshift(10));
  const pagination = { total: { css: '#total' }, per_page: 3 };
  const settings = { CONCURRENT_REQUESTS_PER_DOMAIN: 1 };
  // The site does not link to a next page.
  site.nextOf = () => '/about';
  expect(idsOf((await stored(cardSpider, { pagination, settings }, site)).first.items)).toEqual(range(9));
});

test('a search that shows clearly fewer than its total is not complete', async () => {
  const site = await homes();
  site.override = (path) => (/page=[34]/.test(path) ? '<ul></ul>' : undefined);
  const { first } = await stored(cardSpider, { pagination: { total: { css: '#total' } } }, site);
  expect(first.incomplete).toEqual(['its pages showed 10 listings, and the site says that it has 20']);
});

test('a run that robots.txt forbids everything fails with the cause', async () => {
  const { site, job } = await stored(ruleSpider);
  site.override = onPath('/robots.txt', 'User-agent: *\nDisallow: /');
  expect(await job.day()).toMatchObject({
    code: 1,
    failure: expect.stringContaining('robots.txt forbids'),
    scraped: 20,
  });
});

test('a first run that finds nothing fails, unless the site says that it has nothing', async () => {
  const site = await homes(0);
  const codeOf = async (spider) => (await dailyJob(site, spider).run()).code;
  const withTotal = cardSpider(site, { pagination: { total: { css: '#total' } } });
  expect({
    byRules: await codeOf(ruleSpider(site)),
    withTotal: await codeOf(withTotal),
    byRows: await codeOf(rowSpider(site)),
  }).toEqual({ byRules: 1, withTotal: 0, byRows: 0 });
});

test('an unlisted ad that answers 403 is given up after three runs, and stays unlisted', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK });
  site.remove(2);
  site.override = onPath('/ad/2', 403);
  const days = await job.days(5);
  expect(days.map(({ fetched }) => fetched.includes('/ad/2'))).toEqual([true, true, true, false, false]);
  expect({
    codes: days.map(({ code }) => code),
    givenUpOnThirdDay: days[2].outcomes['skipped: given up: HTTP 403'],
  }).toEqual({ codes: [1, 1, 0, 0, 0], givenUpOnThirdDay: 1 });
  expect(await job.export({ lifecycle: true, where: ['id=2'] })).toMatchObject([{ listing_status: 'unlisted' }]);
});
