import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { allText, folder, jsonLines, range, seeded, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { PORTALS, town } from '../support/homes.ts';
import { service } from '../support/notifiers.ts';
import { dailyMarket, marketFiles, portalSpider, portals } from '../support/portals.ts';

const made = town(seeded(3));
const HOMES = range(12).map(() => ({ ...made.home(), price: 1000 }));
const onA = (id, more = {}, home = id) => ({ id, ...PORTALS.exact(HOMES[home]), ...more });
const onB = (id, more = {}, home = id) => ({ id, ...PORTALS.rounded(HOMES[home]), ...more });
const usual = () => ({ a: [onA(1), onA(2), onA(3)], b: [onB(1), onB(2), onB(4)] });
const rowWith = (rows, end) => rows.find(({ urls }) => urls.some((url) => url.endsWith(end)));
const inArea = ({ dataDir }, area, name = 'homes') => join(dataDir, area, 'project=default', `spider=${name}`);

test("a price that two sites cut is told once, with the ad's own earlier price", async () => {
  const job = await dailyMarket(usual());
  const { a, b } = job.site.ads;
  a[0].price = 900;
  expect(await job.day()).toEqual(['changed a1+b1 1000>900']);
  b[0].price = 900;
  expect(await job.day()).toEqual([]);
  a[1].price = 950;
  await job.day();
  b[1].price = 980;
  expect(await job.day(), 'it is still catching up').toEqual([]);
  b[1].price = 940;
  expect(await job.day()).toEqual(['changed a2+b2 980>940']);
  const history = await job.rows({ history: true, where: `market_id=${rowWith(await job.rows(), 'a/1').market_id}` });
  expect(history.map(({ price, changed }) => ({ price, changed }))).toEqual([
    { price: 1000, changed: [] },
    { price: 900, changed: ['price'] },
  ]);
});

test("a dearer ad's new words are told, and do not raise the row's price", async () => {
  const job = await dailyMarket({ a: [onA(1), onA(3)], b: [onB(1, { price: 1010 }), onB(4)] });
  job.site.ads.b[0].description += ' Pets are welcome.';
  expect(await job.day()).toEqual(['changed a1+b1']);
  expect(rowWith(await job.rows(), 'a/1')).toMatchObject({ price: 1000, description: job.site.ads.b[0].description });
});

test('an ad that its site uses for another home is a new row, and the old home keeps its id', async () => {
  const job = await dailyMarket(usual());
  const [first, third] = ['a/1', 'a/3'].map((end) => job.rows().then((rows) => rowWith(rows, end).market_id));
  await Promise.all([first, third]);
  const other = (id, home) => onA(id, { bedrooms: 9, title: `Villa ${home}`, description: `Sea view ${home}` }, home);
  Object.assign(job.site.ads.a, { 0: other(1, 7), 2: other(3, 8) });
  expect(await job.days(3)).toEqual(['gone a3', 'new a1', 'new a3']);
  const rows = await job.rows({ lifecycle: true });
  expect([await first, await third].map((id) => rows.find(({ market_id }) => market_id === id))).toMatchObject([
    { title: onB(1).title, listing_status: 'listed' },
    { title: onA(3).title, listing_status: 'gone' },
  ]);
});

test('a row fills its gaps, outlives its leading ad, leaves with its last, and comes back under its id', async () => {
  const job = await dailyMarket({ a: [onA(1, { area: null }), onA(3)], b: [onB(1), onB(4)] });
  const first = rowWith(await job.rows({ lifecycle: true }), 'a/1');
  expect(first).toMatchObject({ title: onA(1).title, area: onB(1).area, spiders: ['a', 'b'] });
  job.site.ads.a.shift();
  expect(await job.days(3)).toEqual([]);
  expect(rowWith(await job.rows(), 'a/1')).toMatchObject({ title: onB(1).title, url: job.site.urlOf('b', 1) });
  job.site.ads.b.shift();
  expect(await job.days(3)).toEqual(['gone a1+b1']);
  job.site.ads.a.push(onA(21, { price: 950 }, 1));
  expect(await job.days(2)).toEqual(['back a1+a21+b1']);
  const { market_id, first_seen } = first;
  expect(rowWith(await job.rows({ lifecycle: true }), 'a/21')).toMatchObject({
    market_id,
    first_seen,
    price: 950,
    gone_at: null,
  });
});

test('a cheaper ad of a known home is news only to a filter that it now passes', async () => {
  const job = await dailyMarket(usual(), { filter: { if: 'price < 990' } });
  job.site.ads.b.push(onB(3, { price: 980 }));
  expect(await job.day()).toEqual(['new a3+b3']);
  job.site.ads.b.splice(-1, 1, onB(23, { price: 970 }, 3));
  expect(await job.days(3)).toEqual([]);
  const history = await job.rows({ history: true, where: `market_id=${rowWith(await job.rows(), 'a/3').market_id}` });
  expect(
    history.map(({ price, changed }) => `${price}${changed}`),
    'each price has its own days',
  ).toEqual(['1000', '980', '970']);
});

test('a spider that is down, broken, added or taken out is never news of homes', async () => {
  const job = await dailyMarket({ ...usual(), c: [] }, { merge: ['a', 'b'] });
  job.site.down = ['a'];
  job.site.ads.b.push(onB(5));
  expect(await job.days(4)).toEqual(['new b5']);
  expect(job.hook.got[0].problems).toContainEqual(expect.stringMatching(/^a: /));
  writeFiles(job.root, { 'spiders/a.json': '{' });
  expect(await job.day()).toEqual([]);
  expect({ problems: job.summary.market.problems, rows: (await job.rows()).length }).toEqual({
    problems: [expect.stringContaining('a.json')],
    rows: 5,
  });

  writeFiles(job.root, { 'spiders/a.json': portalSpider(job.site, 'a') });
  Object.assign(job.site, { down: [] }).ads.c.push(onB(6), onB(3));
  job.edit({ merge: ['a', 'b', 'c'] });
  expect(await job.day()).toEqual([]);
  job.edit({ merge: ['b', 'c'] });
  expect(await job.day()).toEqual([]);
  expect(
    (await job.rows({ lifecycle: true }))
      .flatMap(({ spiders }) => spiders)
      .sort()
      .join(''),
  ).toBe('bbbbcc');
});

test('corrections split and join stored rows in silence, and the oldest ad keeps the id', async () => {
  const job = await dailyMarket({ a: [onA(1), onA(3)], b: [onB(4)] });
  job.site.ads.b.push(onB(1));
  await job.day();
  const { market_id } = rowWith(await job.rows(), 'a/1');
  const { urlOf } = job.site;
  job.edit({ same: { never: [[urlOf('a', 1), urlOf('b', 1)]], always: [[urlOf('a', 3), urlOf('b', 4)]] } });
  expect(await job.days(2)).toEqual([]);
  const rows = await job.rows({ lifecycle: true });
  expect({ sizes: rows.map(({ urls }) => urls.length).sort(), id: rowWith(rows, 'a/1').market_id }).toEqual({
    sizes: [1, 1, 2],
    id: market_id,
  });
  job.edit({ same: { within_m: 1 } });
  expect(await job.day()).toEqual([]);
  expect(await job.rows()).toHaveLength(4);
});

test.each([
  [
    'its index is damaged',
    (job) =>
      readdirSync(inArea(job, 'matching')).map((name) => writeFileSync(join(inArea(job, 'matching'), name), 'x')),
  ],
  [
    'it is restored from a backup',
    async ({ windrow, dataDir }) => {
      await windrow('backup all.backup');
      rmSync(dataDir, { recursive: true });
      expect(await windrow('restore all.backup')).toMatchObject({ code: 0 });
    },
  ],
  [
    'its own items are lost and repaired',
    async (job) => {
      for (const area of ['items', 'history']) rmSync(inArea(job, area), { recursive: true });
      await job.windrow('verify homes --repair');
    },
  ],
  [
    "a spider's data is removed",
    ({ dataDir }) =>
      readdirSync(dataDir).map(
        (area) => area.includes('.') || rmSync(inArea({ dataDir }, area, 'b'), { recursive: true, force: true }),
      ),
  ],
])('rows keep their ids, and the news stays true, after %s', async (_what, mishap) => {
  const job = await dailyMarket(usual());
  await job.day();
  const ids = (await job.rows()).map(({ market_id }) => market_id);
  await mishap(job);
  job.site.ads.a.push(onA(5), onA(4));
  expect(await job.days(2)).toEqual(['new a5']);
  const rows = await job.rows();
  expect(rows.map(({ market_id }) => market_id).sort()).toEqual([...ids, rowWith(rows, 'a/5').market_id].sort());
  expect(await job.windrow('verify')).toMatchObject({ code: 0 });
});

test('a market that is made later has the past of its spiders', async () => {
  const job = await dailyMarket(usual());
  job.site.ads.a.pop();
  await job.days(3);
  writeFiles(job.root, { 'spiders/late.json': { merge: ['a', 'b'] } });
  await job.windrow('crawl late');
  const lives = (rows) =>
    rows.map(({ urls, listing_status, first_seen }) => [urls.sort(), listing_status, first_seen].join()).sort();
  expect(lives(jsonLines((await job.windrow('export late --lifecycle')).out))).toEqual(
    lives(await job.rows({ lifecycle: true })),
  );
});

describe.concurrent('the commands', () => {
  const project = async (market) => {
    const site = await portals(usual());
    return { site, windrow: cli(folder(marketFiles(site, market))) };
  };

  test('take a market as they take a spider', async () => {
    const { site, windrow } = await project({ feeds: ['report.html', 'homes.geojson'] });
    expect(await windrow('doctor homes')).toMatchObject({ code: 0, out: expect.stringMatching(/homes: .*a: .*b: /s) });
    await windrow('crawl homes --limit 2');
    expect(await windrow.json('show homes')).toHaveLength(2);
    expect(await windrow('crawl homes')).toMatchObject({
      code: 0,
      out: expect.stringContaining('6 listed ads in 4 rows'),
    });
    expect(await windrow.json('status homes --check')).toMatchObject([{ verdict: 'ok', live: 4 }]);
    expect(await windrow('resume homes')).toMatchObject({ code: 0 });
    expect(await windrow('parse homes')).toMatchObject({ code: 2, err: expect.stringContaining('a, b') });
    const { merges } = await windrow.json(`match homes ${site.urlOf('a', 1)}`);
    expect(merges).toMatchObject([
      { reasons: expect.arrayContaining([{ points: expect.any(Number), text: 'price 1000 in both' }]) },
    ]);
    expect((await windrow(`match homes ${site.urlOf('a', 3)} ${site.urlOf('b', 4)}`)).out).toContain('Kept apart');
  });

  test('forget erases a row with its ads, for good', async () => {
    const { windrow } = await project();
    await windrow('crawl homes');
    const { street } = HOMES[1];
    expect((await windrow(`forget a --where title~${street}`)).out).toContain('The market homes');
    await windrow(`forget homes --where title~${street} --yes`);
    await windrow('crawl homes');
    expect({
      isThere: allText(join(windrow.cwd, 'data')).includes(street),
      rows: (await windrow.json('show homes')).length,
    }).toEqual({ isThere: false, rows: 3 });
  });

  test.each([
    [{ merge: ['a', 'bb'] }, 'Did you mean'],
    [{ merge: ['homes'] }, 'is a market'],
    [{ merge: [] }, 'at least one'],
    [{ pipelines: [{ type: 'drop', when: 'price=' }] }, 'one of its spiders'],
    [{ same: { equal: 'bedroms' } }, 'Did you mean "bedrooms"'],
  ])('refuse %j', async (market, words) => {
    expect(await (await project(market)).windrow('crawl homes')).toMatchObject({
      code: 2,
      err: expect.stringContaining(words),
    });
  });
});

test("on a stack, a market's schedule runs its spiders and merges, within its rights", {
  timeout: 300_000,
}, async () => {
  const site = await portals(usual());
  const hook = await service('webhook');
  const fleet = await deploy(marketFiles(site, { schedule: { rate: '1 day' }, notify: [hook.notifier] }), {});
  await fleet.fire('homes', '2026-12-01T02:00:00Z');
  await fleet.finished('homes');
  site.ads.a.push(onA(5));
  site.ads.b.push(onB(5));
  expect((await fleet.windrow.json('crawl homes')).at(-1)).toMatchObject({
    changes: { new: 1 },
    market: { ads: 8, rows: 5 },
  });
  expect(hook.got.map(({ items }) => items.map(({ spiders }) => spiders))).toEqual([[], [['a', 'b']]]);
  expect(await fleet.windrow.json('match homes')).toMatchObject({ counts: { merges: 3 } });
  expect(fleet.permissions().denied).toEqual([]);
  await fleet.destroy();
});
