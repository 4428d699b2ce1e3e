// What a user hears when lists are short, restless or wrong, and when links change.
import { describe, expect, test } from 'vitest';
import { project } from '../support/cli.ts';
import { DAY_MS, HOUR_MS } from '../support/clock.ts';
import { cardSpider, homes, json, NO_CHANGES, RECHECK, rowSpider, ruleSpider } from '../support/daily.ts';
import { idsOf, range, seeded } from '../support/files.ts';
import { idIn, onPaths, watched } from '../support/news.ts';
import { ad, links, serve, spiderFor } from '../support/site.ts';

const KEYED = { item_key: 'id' };
const quiet = (days) => range(days).map(() => []);
const all = (kind, ids) => ids.map((id) => `${kind} ${id}`).sort();
const cardsOf = (ids) => ids.map((id) => `<li><a href="/ad/${id}">See</a><b>100</b></li>`).join('');

describe('the more surprising an absence, the more proof it needs', () => {
  test.each([
    ['rule', ruleSpider, 3],
    ['card', cardSpider, 3],
    ['rule', ruleSpider, 12],
    ['card', cardSpider, 12],
  ])(
    'a %s spider hears nothing of a challenge that fills its later list pages for two days',
    async (_kind, spiderOf, from) => {
      const { site, toldOver } = await watched(spiderOf, { site: await homes(60) });
      site.override = onPaths(/^\/list/, (path) => (idIn(path) >= from ? '<h1>Sind Sie ein Mensch?</h1>' : undefined));
      expect(await toldOver(2)).toEqual(quiet(2));
      site.override = undefined;
      expect(await toldOver(2)).toEqual(quiet(2));
    },
  );

  test('one page of 60 shows 20 once', async () => {
    const { site, job, told } = await watched(rowSpider, { ...KEYED, site: await homes(60, 60) });
    site.ads = range(20);
    expect(await job.day()).toMatchObject({ code: 0, incomplete: [expect.stringContaining('40 listings left')] });
    site.ads = range(60);
    expect(await job.day()).toMatchObject({ complete: true, items: { length: 60 } });
    expect(told()).toEqual([]);
  });

  test('a search that really goes from 9 to 2 is believed after three days', async () => {
    const { site, job, told } = await watched(ruleSpider, { site: await homes(9, 10) });
    site.ads = [1, 2];
    expect((await job.days(5)).map(({ code, changes }) => [code, changes.unlisted])).toEqual([
      [1, 0],
      [1, 0],
      [1, 0],
      [0, 7],
      [0, 0],
    ]);
    expect(told()).toEqual(all('unlisted', range(9).slice(2)));
  });

  test("it is believed at once where the site's total, or an edit, explains it", async () => {
    const counted = await watched(cardSpider, { site: await homes(9, 10), pagination: { total: { css: '#total' } } });
    counted.site.ads = [1, 2];
    expect(await counted.job.day()).toMatchObject({ code: 0, changes: { unlisted: 7 } });

    const { site, job } = await watched(ruleSpider);
    job.spider.start_urls = [`${site.url}/list?page=3`];
    expect((await job.days(2)).map(({ changes }) => changes.unlisted)).toEqual([0, 10]);
  });

  test('one of several searches that empties for a day is held by its own size', async () => {
    const site = await homes(0);
    const towns = { a: range(60), b: range(6).map((n) => 100 + n) };
    site.override = (path) =>
      json({ ads: path.endsWith('page=1') ? towns[/town=(.)/.exec(path)[1]].map((id) => ({ id })) : [] });
    const pagination = { url: `${site.url}/api?town={town}&page={page}` };
    const { toldOver } = await watched(rowSpider, { ...KEYED, site, pagination, params: { town: ['a', 'b'] } });
    towns.b = [];
    expect(await toldOver(4)).toEqual([
      ...quiet(3),
      all(
        'gone',
        range(6).map((n) => 100 + n),
      ),
    ]);
  });

  test.each([1, 2])('rows that are ordered anew for each request are neither gone nor new, seed %i', async (seed) => {
    const random = seeded(seed);
    const site = await homes(60);
    const reordered = () => site.ads.map((id) => [Math.floor((id - 1) / 15) + random(), id]).sort(([a], [b]) => a - b);
    site.override = () => void Object.assign(site, { ads: reordered().map(([, id]) => id) });
    const { job, toldOver } = await watched(rowSpider, { ...KEYED, site });
    const told = (await toldOver(12)).flat();
    // One that the first walk missed may turn up at the very head of the list.
    expect(told.filter((words) => !/^new ([1-9]|1[0-5])$/.test(words))).toEqual([]);
    expect(idsOf(await job.export())).toEqual(range(60));
  });

  test('UNLISTED_AFTER sets a fixed wait', async () => {
    const { site, toldOver } = await watched(ruleSpider, { settings: { UNLISTED_AFTER: '4d' } });
    site.remove(2);
    expect(await toldOver(5)).toEqual([...quiet(3), ['unlisted 2'], []]);
  });
});

describe('what holds steady is normal', () => {
  test('a total that is always a tenth too high, and notifiers hear of the runs before that', async () => {
    const site = await homes(40, 20);
    const pageOf = (page) =>
      `<p id="total">${Math.round(1.1 * site.ads.length)}</p>${cardsOf(site.ads.slice(20 * page - 20, 20 * page))}`;
    site.override = onPaths(/^\/list/, (path) => pageOf(idIn(path)));
    const { job, problems } = await watched(cardSpider, { site, pagination: { total: { css: '#total' } } });
    site.remove(2);
    const days = await job.days(4);
    expect(days.map(({ complete, changes }) => [complete, changes.unlisted])).toEqual([
      [false, 0],
      [false, 0],
      [true, 1],
      [true, 0],
    ]);
    expect(problems()).toEqual([expect.stringContaining('Three full runs in a row')]);
  });

  test('a forbidden link that is always there, but not a page that was readable before', async () => {
    const site = await homes(10);
    site.nextOf = (page) => `/list?page=${page}"></a><a href="/list?sort=price`;
    let robots = 'User-agent: *\nDisallow: /list?sort';
    site.override = onPaths(/robots/, () => robots);
    const { job } = await watched(ruleSpider, { site });
    expect((await job.days(4)).map(({ complete }) => complete)).toEqual([false, false, true, true]);
    robots += '\nDisallow: /list?page=2';
    for (const day of await job.days(5)) expect(day).toMatchObject({ complete: false, changes: NO_CHANGES });
  });
});

describe('coming back is news', () => {
  test('an unlisted ad is fetched, and told once its page has answered', async () => {
    const { site, job, toldOver } = await watched(ruleSpider);
    site.remove(2);
    await toldOver(2);
    site.ads.push(2);
    site.prices[2] = 70;
    site.override = onPaths(/^\/ad\/2$/, 404);
    expect(await toldOver(1)).toEqual([[]]);
    site.override = undefined;
    expect(await toldOver(2)).toEqual([['back 2 price: 100 > 70'], []]);
    expect(await job.export({ where: ['id=2'] })).toMatchObject([{ price: 70 }]);
  });

  test('a row that was gone is new, and back', async () => {
    const { site, job, hook } = await watched(rowSpider, { ...KEYED, site: await homes(4) });
    site.remove(2);
    await job.day();
    site.ads.push(2);
    await job.day();
    expect(hook.got.at(-1).items).toMatchObject([{ id: 2, change: 'new', back: true }]);
  });
});

describe('a listing is more than its link', () => {
  test('links gain a search id that is new in each run', async () => {
    const { site, job, toldOver } = await watched(ruleSpider);
    let run = 0;
    site.pathOf = (id) => `/ad/${id}?searchId=${run}`;
    const days = [];
    for (run = 1; run <= 4; run++) days.push(await job.day());
    expect(days.map(({ items, fetched }) => [items.length, fetched.length])).toEqual([
      [20, 20],
      [20, 0],
      [20, 0],
      [20, 0],
    ]);
    expect({ told: await toldOver(1), lives: (await job.export({ lifecycle: true })).length }).toEqual({
      told: [[]],
      lives: 20,
    });
  });

  test('a featured link beside a canonical URL, in the first run or later', async () => {
    const site = await homes();
    let featured = 7;
    site.override = (path) =>
      ({
        '/list?page=1': links(`/ad/${featured}?featured=1`, '/list?page=2') + cardsOf(range(5)),
        [`/ad/${featured}?featured=1`]: `<link rel="canonical" href="/ad/${featured}">${ad(featured, 100)}`,
      })[path];
    const { job, first, toldOver } = await watched(ruleSpider, { site });
    featured = 9;
    expect({ newAtFirst: first.changes.new, told: await toldOver(3), ids: idsOf(await job.export()) }).toEqual({
      newAtFirst: 20,
      told: quiet(3),
      ids: range(20),
    });
  });

  test('--no-resume leaves a merged copy merged', async () => {
    const page = (id) => `<link rel="canonical" href="/ad/${id}">${ad(id, 100)}`;
    const site = await serve((path) =>
      path.startsWith('/list') ? links('/ad/1', '/ad/2', '/ad/11') : page(idIn(path) % 10),
    );
    const windrow = project(spiderFor(site));
    const news = [];
    for (const flags of ['', ' --no-resume', ' --no-resume']) {
      const { out } = await windrow(`crawl flats${flags}`);
      news.push(/\d+ new, \d+ changed, \d+ unlisted/.exec(out)?.[0]);
    }
    const nothing = '0 new, 0 changed, 0 unlisted';
    expect(news).toEqual(['2 new, 0 changed, 0 unlisted', nothing, nothing]);
  });

  test('a slug changes with the price', async () => {
    const { site, job, toldOver } = await watched(ruleSpider, { settings: RECHECK });
    site.pathOf = (id) => (id === 2 ? '/ad/reduced-2' : `/ad/${id}`);
    site.prices[2] = 70;
    site.override = onPaths(/^\/ad\/2$/, 404);
    expect(await toldOver(3)).toEqual([['changed 2 price: 100 > 70'], [], []]);
    expect(await job.export({ where: ['id=2'] })).toMatchObject([{ url: `${site.url}/ad/reduced-2` }]);
  });

  test('variants of one path stay apart', async () => {
    const site = await homes(1);
    let colours = ['red'];
    site.override = (path) =>
      path.startsWith('/list') ? links(...colours.map((one) => `/ad/1?colour=${one}`)) : ad(1, path.length);
    const { job } = await watched(ruleSpider, { site });
    colours = ['red', 'green'];
    expect(await job.day()).toMatchObject({ changes: { ...NO_CHANGES, new: 1 }, items: { length: 2 } });
  });

  test.each([
    ['url_key', ruleSpider, { url_key: { pattern: '^/ad/(\\d+)$' } }],
    ['item_key', rowSpider, KEYED],
  ])('a new %s re-keys what is stored, with no fetch and no new line', async (_name, spiderOf, edit) => {
    const { site, job, toldOver } = await watched(spiderOf, { site: await homes(12) });
    Object.assign(job.spider, edit);
    expect(await job.day()).toMatchObject({ fetched: [], written: 0, changes: NO_CHANGES, items: { length: 12 } });
    site.remove(2);
    expect((await toldOver(3)).flat()).toEqual([expect.stringMatching(/^(gone|unlisted) 2$/)]);
  });

  test('a url_key merges the copies that were stored before it, and one that is a mistake loses nothing', async () => {
    const site = await homes(6, 6);
    site.override = onPaths(/^\/list/, links(...range(6).flatMap((id) => [`/ad/${id}?from=a`, `/ad/${id}?from=b`])));
    const { job, first, toldOver } = await watched(ruleSpider, { site });
    job.spider.url_key = { ignore_params: ['from'] };
    expect({
      itemsAtFirst: first.items.length,
      told: await toldOver(3),
      ids: idsOf(await job.export({ lifecycle: true })),
    }).toEqual({ itemsAtFirst: 12, told: quiet(3), ids: range(6) });
    job.spider.url_key = { pattern: '^/(ad)/' };
    await toldOver(1);
    job.spider.url_key = { ignore_params: ['from'] };
    await toldOver(1);
    const lives = await job.export({ lifecycle: true, where: ['listing_status=listed'] });
    expect({ toldOver: await toldOver(2), ids: idsOf(lives) }).toEqual({ toldOver: quiet(2), ids: range(6) });
  });

  test.each([
    ['rule', ruleSpider],
    ['card', cardSpider],
  ])('an expired ad that leads a %s spider to a similar one is only gone', async (_kind, spiderOf) => {
    const { site, toldOver } = await watched(spiderOf, { settings: RECHECK });
    site.remove(2);
    site.ads.unshift(21);
    site.hidden = [77];
    site.override = onPaths(/^\/ad\/21?$/, { status: 301, headers: { location: '/ad/77' } });
    expect((await toldOver(3)).flat()).toEqual(['gone 2']);
  });

  test('what a list suggests past its last page is not stored, also when the list shrinks', async () => {
    const site = await homes();
    site.hidden = range(300).map((n) => 100 + n);
    const suggested = (page) => cardsOf(range(10).map((n) => 100 + 10 * page + n));
    site.override = onPaths(/^\/list/, (path) =>
      5 * (idIn(path) - 1) >= site.ads.length ? suggested(idIn(path)) : undefined,
    );
    const { job, first, toldOver } = await watched(cardSpider, { site });
    site.ads.push(21);
    await toldOver(1);
    site.remove(3, 4);
    expect({
      itemsAtFirst: first.items.length,
      told: (await toldOver(3)).flat(),
      exported: (await job.export()).length,
    }).toEqual({ itemsAtFirst: 20, told: all('unlisted', [3, 4]), exported: 21 });
  });
});

test.each([
  ['is set back 45 minutes', -0.75 * HOUR_MS],
  ['is a month ahead for one run', 30 * DAY_MS],
])('order comes from runs when the clock %s', async (_what, jumpMs) => {
  const { site, job, toldOver } = await watched(rowSpider, { ...KEYED, settings: { STOP_AFTER_KNOWN_PAGES: 2 } });
  job.clock.advance(jumpMs);
  for (const resume of [false, false])
    expect(await job.run({ resume })).toMatchObject({ changes: NO_CHANGES, items: { length: 20 } });
  job.clock.advance(-jumpMs);
  site.remove(20);
  expect(await toldOver(3)).toEqual([[], ['gone 20'], []]);
});

describe('what no run has read yet is still the first run', () => {
  test.each([
    ['later list pages', /page=[34]/],
    ['pages of ads', /^\/ad\/1\d/],
  ])('%s answered 429', async (_what, refused) => {
    const site = await homes();
    site.override = onPaths(refused, 429);
    const { job, toldOver } = await watched(ruleSpider, { site, settings: { RETRY_HTTP_CODES: [] } });
    site.override = undefined;
    site.ads.unshift(21);
    expect({ told: await toldOver(2), ids: idsOf(await job.export()) }).toEqual({
      told: [['new 21'], []],
      ids: range(21),
    });
  });

  test('a page limit is lifted', async () => {
    const { site, job, toldOver } = await watched(rowSpider, { ...KEYED, pagination: { max_pages: 2 } });
    site.ads.splice(3, 0, 21);
    expect(await toldOver(1)).toEqual([['new 21']]);
    job.spider.pagination.max_pages = undefined;
    site.ads.unshift(22);
    expect(await toldOver(2)).toEqual([['new 22'], []]);
  });

  test('a list with the oldest first grows by a page', async () => {
    const { site, toldOver } = await watched(ruleSpider);
    site.ads.push(21, 22);
    expect(await toldOver(1)).toEqual([['new 21', 'new 22']]);
  });
});

test('the early stop goes past new rows that a pipeline drops, and stops at them the next time', async () => {
  const more = { ...KEYED, settings: { STOP_AFTER_KNOWN_PAGES: 2 }, pipelines: [{ type: 'drop', when: 'id>100' }] };
  const { site, job, told } = await watched(rowSpider, more);
  site.ads.unshift(...range(10).map((n) => 100 + n), 21);
  job.clock.advance(HOUR_MS);
  await job.run();
  expect({ told: told(), listsInNextRun: (await job.run()).lists }).toEqual({ told: ['new 21'], listsInNextRun: 2 });
});

test('a message that is rejected is set aside and reported, the rest go, and an edit sends it again', async () => {
  const { site, job, hook, told } = await watched(rowSpider, KEYED);
  site.ads.unshift(21);
  hook.override = () => 400;
  expect(await job.day()).toMatchObject({
    code: 1,
    errors: [expect.stringMatching(/HTTP 400.*set aside in .*aside.*\.json/)],
  });
  hook.override = undefined;
  site.ads.unshift(22);
  expect({ code: (await job.day()).code, told: told() }).toEqual({ code: 0, told: ['new 22'] });
  job.spider.notify[0].url += '/mended';
  expect({ code: (await job.day()).code, told: told() }).toEqual({ code: 0, told: ['new 21'] });
});
