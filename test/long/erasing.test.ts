// `forget` and KEEP_GONE_FOR.
import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { photo } from '../../demo/photo.ts';
import { DAY_MS } from '../support/clock.ts';
import { cardSpider, FIELDS, homes, NO_CHANGES, RECHECK, rowSpider, ruleSpider } from '../support/daily.ts';
import { idsOf, range, read } from '../support/files.ts';
import { watched } from '../support/news.ts';
import { command, filesIn, filesWith, problemsOf } from '../support/upkeep.ts';

const SECRET = 7_654_321;
const FEEDS = [
  'all.csv',
  'all.json',
  'all.xlsx',
  'report.html',
  'days/{date}.csv',
  'days/{date}.jsonl',
  'days/{date}.xml',
];
const forget = (job, where, yes = true) => command(job, 'forget', ['flats'], { where: [where], yes });
const without = (count, ...ids) => range(count).filter((id) => !ids.includes(id));

const SPIDERS = { pages: [ruleSpider], cards: [cardSpider], rows: [rowSpider, { item_key: 'id' }] };

describe.each(Object.keys(SPIDERS))('forget, for a spider of %s', (kind) => {
  test('leaves no trace of an earlier version, keeps all else, and the listing stays out', async () => {
    const [spiderOf, more] = SPIDERS[kind];
    const settings = { ...RECHECK, ARCHIVE_PAGES: true };
    const { site, job, hook, told } = await watched(spiderOf, { ...more, settings, feeds: FEEDS });
    hook.override = () => 404;
    site.prices = { 3: SECRET, 4: 90 };
    await job.day();
    site.prices[3] = 70;
    await job.day();
    const others = (await job.export({ history: true, lifecycle: true })).filter(({ id }) => Number(id) !== 3);

    const before = filesWith(job, String(SECRET));
    expect((await forget(job, `price=${SECRET}`, false)).result).toMatchObject({
      listings: 1,
      versions: 3,
      erased: false,
    });
    expect(filesWith(job, String(SECRET))).toEqual(before);
    for (const area of ['items', 'history', 'archive', 'outbox', 'exports'])
      expect(before.join()).toContain(`/${area}/`);

    await forget(job, `price=${SECRET}`);
    expect([...filesWith(job, String(SECRET)), ...filesWith(job, 'Flat 3')]).toEqual([]);
    expect(await job.export({ history: true, lifecycle: true })).toEqual(others);
    expect(await problemsOf(job)).toEqual([]);
    const days = filesIn(job, 'exports').filter((path) => /days.*\.csv/.test(path));
    expect(days.map((path) => read(path).trim().split('\n').length)).toEqual([20, 20, 20]);

    hook.override = undefined;
    site.prices = { 3: SECRET, 4: 90, 2: 60 };
    const { code, complete, items, fetched } = await job.day();
    expect({ code, complete, ids: idsOf(items) }).toEqual({ code: 0, complete: true, ids: without(20, 3) });
    expect(fetched).not.toContain('/ad/3');
    expect(told()).toEqual([expect.stringMatching(/^changed 2 .*> 60/), expect.stringMatching(/^changed 4 .*> 90/)]);
    expect(filesWith(job, String(SECRET))).toEqual([]);
  });
});

test('a forgotten listing that is put up again under its item key stays out', async () => {
  const { site, job, told } = await watched(ruleSpider, { item_key: 'id' });
  await forget(job, 'id=3');
  site.pathOf = (id) => (id === 3 ? '/ad/again-3' : `/ad/${id}`);
  expect(idsOf((await job.day()).items)).toEqual(without(20, 3));
  expect({ told: told(), traces: filesWith(job, 'Flat 3') }).toEqual({ told: [], traces: [] });
});

test('a page whose listings are all forgotten does not end the list', async () => {
  const { site, job, told } = await watched(rowSpider, { item_key: 'id' });
  await forget(job, 'id<=10');
  site.ads.push(21);
  expect((await job.day()).complete).toBe(true);
  expect(told()).toEqual(['new 21']);
});

test('a misspelt field erases nothing', async () => {
  const { job } = await watched(ruleSpider);
  await expect(forget(job, 'prise!=5')).rejects.toThrow('Did you mean "price"?');
  expect(await job.export()).toHaveLength(20);
});

async function withPhotos(settings) {
  const site = await homes(6);
  site.override = (path) => (path.endsWith('.png') ? { body: photo(Number(/\d+/.exec(path)[0])) } : undefined);
  const own = { css: '#id::text', processors: [{ type: 'replace', old: '3', new: `${site.url}/3.png` }] };
  const extract = {
    ...FIELDS,
    logo: { default: `${site.url}/0.png`, download: true },
    photo: { ...own, download: true },
  };
  const watch = await watched(ruleSpider, { site, callbacks: { ad: { extract } }, settings });
  const { logo, photo: path } = watch.first.items.find(({ id }) => id === '3');
  const has = (file) => existsSync(`${watch.job.root}/data/${file}`);
  return { ...watch, files: () => ({ shared: has(logo), own: has(path) }) };
}

test('forget removes the files that no other listing has', async () => {
  const { job, files } = await withPhotos();
  await forget(job, 'id=3');
  expect(files()).toEqual({ shared: true, own: false });
});

test('KEEP_GONE_FOR removes a listing that left long ago, and it is new if it comes back', async () => {
  const { site, job, told, toldOver, files } = await withPhotos({ KEEP_GONE_FOR: '5d' });
  site.hidden.push(3);
  site.remove(3);
  expect((await toldOver(5)).flat()).toEqual(['unlisted 3']);
  expect(idsOf(await job.export({ lifecycle: true }))).toEqual(range(6));
  const days = await job.days(4);
  expect(days.map(({ code, changes }) => ({ code, changes }))).toEqual(
    range(4).map(() => ({ code: 0, changes: NO_CHANGES })),
  );
  expect(idsOf(await job.export({ history: true }))).toEqual(without(6, 3));
  expect({
    pool: days.at(-1).pool,
    files: files(),
    traces: filesWith(job, 'Flat 3').filter((path) => !/ledger|outbox/.test(path)),
  }).toEqual({ pool: 5, files: { shared: true, own: false }, traces: [] });
  expect(await problemsOf(job)).toEqual([]);

  site.ads.unshift(3);
  await job.day();
  expect({ told: told(), files: files() }).toEqual({ told: ['new 3'], files: { shared: true, own: true } });
  expect(idsOf(await job.export({ as_of: new Date().toISOString() }))).toEqual(range(6));
});

describe('an ad that was put up again', () => {
  async function reposted(settings) {
    const watch = await watched(ruleSpider, { item_key: 'id', settings });
    watch.site.pathOf = (id) => (id === 3 ? '/ad/again-3' : `/ad/${id}`);
    watch.site.prices[3] = 90;
    watch.site.hidden.push(4);
    watch.site.remove(4);
    await watch.job.days(3);
    return watch.job;
  }

  test('is not forgotten for the status of its old link', async () => {
    const job = await reposted();
    await forget(job, 'listing_status!=listed');
    expect(idsOf(await job.export({ lifecycle: true }))).toEqual(without(20, 4));
  });

  test('keeps its history under KEEP_GONE_FOR, and a clock that is a year ahead removes nothing', async () => {
    const job = await reposted({ KEEP_GONE_FOR: '2d' });
    job.clock.advance(365 * DAY_MS);
    expect(idsOf((await job.day()).items)).toEqual(range(20));
    await job.day();
    expect(idsOf(await job.export({ history: true }))).toEqual([1, 2, 3, ...without(20, 1, 2, 4)]);
  });
});

test('forget finds a value that feeds have dressed up, or have made a name of', async () => {
  const site = await homes(3);
  const page = (id) =>
    `<h1>${id === 3 ? 'Иван "A",\nдва' : `Flat ${id}`}</h1><i id="id">${id}</i><b class="price">765432${id}</b>`;
  site.override = (path) => (path.startsWith('/ad/') ? page(Number(path.at(-1))) : undefined);
  const feeds = [
    '{date}.tsv',
    '{date}/{price}.csv',
    { path: '{date}.json', fields: ['title'], encoding: 'ascii' },
    { path: '{date}.jsonl', fields: ['title'], serializers: { title: 'uppercase' } },
    { path: 'tel-{date}.csv', fields: ['price'], serializers: { price: 'Tel. {}' } },
  ];
  const { job } = await watched(ruleSpider, { site, feeds });
  await job.day();
  await forget(job, 'id=3');
  const utf8 = (text) => Buffer.from(text).toString('latin1');
  const traces = ['7654323', utf8('Иван'), utf8('ИВАН'), '\\u0418'].flatMap((text) => filesWith(job, text));
  expect([...traces, ...filesIn(job).filter((path) => path.includes('7654323'))]).toEqual([]);
  expect(filesWith(job, 'Tel. 7654322')).toHaveLength(2);
});

test('a snapshot from before forget does not bring the listing back', async () => {
  const { job } = await watched(ruleSpider);
  const history = join(job.root, 'data', 'history');
  cpSync(history, join(job.root, 'old'), { recursive: true });
  await forget(job, 'id=3');
  cpSync(join(job.root, 'old'), history, { recursive: true });
  expect(idsOf(await job.export())).toEqual(without(20, 3));
  rmSync(filesIn(job, 'items')[0]);
  expect((await command(job, 'verify', [], { repair: true })).code).toBe(0);
  expect({ ids: idsOf(await job.export()), traces: filesWith(job, 'Flat 3') }).toEqual({
    ids: without(20, 3),
    traces: [],
  });
});
