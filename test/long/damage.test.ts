// What happens when stored files are lost or cut short.
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { photo } from '../../demo/photo.ts';
import { FIELDS, homes, NO_CHANGES, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { folder, idsOf, ROOT, range } from '../support/files.ts';
import { watched } from '../support/news.ts';
import { command, filesIn, problemsOf } from '../support/upkeep.ts';

const KEYED = { item_key: 'id' };
const HINT = 'windrow verify flats --repair';

const remove = (job, area) => rmSync(join(job.root, 'data', area), { recursive: true });
const repair = (job) => command(job, 'verify', ['flats'], { repair: true });

/** Its 20 first ads are in older files than the 21st, and than the new price of ad 2. */
async function twoDaysOf(spiderOf, more) {
  const watch = await watched(spiderOf, more);
  const first = filesIn(watch.job, 'items');
  watch.site.ads.unshift(21);
  watch.site.prices[2] = 90;
  await watch.job.day();
  watch.told();
  return { ...watch, first };
}

const DAMAGES = {
  'a folder is removed': (first) => rmSync(dirname(first[0]), { recursive: true }),
  'a part is emptied': (first) => truncateSync(first[0], 0),
  'a part is cut short': (first) => truncateSync(first[0], 700),
  'a value is altered': ([path]) => writeFileSync(path, readFileSync(path, 'utf8').replace('Flat 5', 'Flat five')),
};
const SPIDERS = { pages: [ruleSpider, { settings: RECHECK }], rows: [rowSpider, KEYED] };

describe.each(Object.keys(SPIDERS))('for a spider of %s', (kind) => {
  test.each(Object.keys(DAMAGES))('%s: exports stay whole, and the repair puts the file back', async (damage) => {
    const { site, job, told, first } = await twoDaysOf(...SPIDERS[kind]);
    const history = await job.export({ history: true });
    const bytes = readFileSync(first[0]);
    expect(await problemsOf(job)).toEqual([]);
    DAMAGES[damage](first);
    expect(await job.export({ history: true })).toEqual(history);
    expect((await problemsOf(job)).join()).toContain(first[0]);

    expect(await repair(job)).toMatchObject({ code: 0, result: [{ repairs: { toFetch: 0 } }] });
    expect(readFileSync(first[0])).toEqual(bytes);
    site.prices[3] = 80;
    expect((await job.day()).code).toBe(0);
    expect(told()).toEqual(['changed 3 price: 100 > 80']);
  });

  test.each(Object.keys(DAMAGES))('%s with no snapshot: what is fetched again is no news', async (damage) => {
    const { job, told, first } = await twoDaysOf(...SPIDERS[kind]);
    DAMAGES[damage](first);
    remove(job, 'history');
    if (damage !== 'a value is altered') await expect(job.export()).rejects.toThrow(HINT);
    expect((await repair(job)).code).toBe(0);
    const { code, changes, items } = await job.day();
    expect({ code, changes, ids: idsOf(items), told: told() }).toEqual({
      code: 0,
      changes: NO_CHANGES,
      ids: range(21),
      told: [],
    });
    expect(items.find(({ id }) => Number(id) === 5).title).toBe('Flat 5');
    expect(await problemsOf(job)).toEqual([]);
  });

  test('the latest part is lost: a price that was told is not told again', async () => {
    const { site, job, told, first } = await twoDaysOf(...SPIDERS[kind]);
    for (const path of filesIn(job, 'items')) if (!first.includes(path)) rmSync(path);
    remove(job, 'history');
    await repair(job);
    expect(await job.export({ only: 'new' })).toEqual([]);
    const { items } = await job.day();
    expect(told()).toEqual([]);
    expect(items.find(({ id }) => Number(id) === 2).price).toBe(90);
    site.prices[2] = 80;
    await job.day();
    expect(told()).toEqual(['changed 2 price: 90 > 80']);
  });
});

test('a run says so when files of items are missing, and still writes whole feeds', async () => {
  const { job, first } = await twoDaysOf(ruleSpider, { feeds: ['all.jsonl'] });
  rmSync(first[0]);
  const { code, errors, files } = await job.day();
  expect({ code, errors }).toEqual({ code: 1, errors: [expect.stringContaining(HINT)] });
  expect(readFileSync(files[0], 'utf8').trim().split('\n')).toHaveLength(21);
});

test('a listing whose leaving was lost does not come back to life', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK });
  const first = filesIn(job, 'items');
  site.remove(4);
  await job.days(2);
  for (const path of filesIn(job, 'items')) if (!first.includes(path)) rmSync(path);
  remove(job, 'history');
  await expect(job.export()).rejects.toThrow('no longer say that 1 listing left');
  expect((await repair(job)).code).toBe(0);
  expect(idsOf(await job.export())).toEqual(range(20).filter((id) => id !== 4));
});

describe('a data folder that was copied during a crawl', () => {
  /** Stops the second day's crawl half way, and gives the folder as it was before, and as it is. */
  async function copies() {
    const watch = await watched(ruleSpider, { settings: { CONCURRENT_REQUESTS: 1, CHECKPOINT_INTERVAL: 2 } });
    const { site, job } = watch;
    const early = join(folder(), 'data');
    site.ads.unshift(...range(10).map((n) => 20 + n));
    site.override = (path) => {
      if (path === '/ad/25') cpSync(join(job.root, 'data'), early, { recursive: true });
    };
    await job.day();
    site.override = undefined;
    const takeEarly = (...areas) => {
      for (const area of areas) {
        remove(job, area);
        cpSync(join(early, area), join(job.root, 'data', area), { recursive: true });
      }
    };
    return { ...watch, takeEarly };
  }

  test('items before ledger: it is noticed, and mended', async () => {
    const { job, takeEarly } = await copies();
    takeEarly('items', 'history');
    await expect(job.export()).rejects.toThrow(HINT);
    await expect(job.day()).rejects.toThrow(HINT);
    await repair(job);
    const { code, items } = await job.day();
    expect({ code, ids: idsOf(items) }).toEqual({ code: 0, ids: range(30) });
  });

  test('ledger before items: the ledger takes up what is newer', async () => {
    const { job, takeEarly } = await copies();
    takeEarly('ledger', 'history');
    expect((await repair(job)).code).toBe(0);
    const { code, items } = await job.day();
    expect({ code, ids: idsOf(items), problems: await problemsOf(job) }).toEqual({
      code: 0,
      ids: range(30),
      problems: [],
    });
  });
});

test('a damaged snapshot, log and download are found and mended', async () => {
  const site = await homes(3);
  site.override = (path) => (path === '/a.png' ? { body: photo(1) } : undefined);
  const extract = { ...FIELDS, photo: { default: `${site.url}/a.png`, download: true } };
  const { job } = await stored(ruleSpider, { callbacks: { ad: { extract } } }, site);
  const [download] = filesIn(job, 'files');
  rmSync(download);
  truncateSync(
    filesIn(job, 'history').find((path) => path.includes('pack-')),
    20,
  );
  truncateSync(filesIn(job, 'runs')[0], 20);
  await expect(job.export()).rejects.toThrow(HINT);
  expect(await problemsOf(job)).toEqual(
    [/runs.*1 line that cannot/, /3 listings whose downloaded/, /snapshot/].map((text) => expect.stringMatching(text)),
  );
  expect((await repair(job)).code).toBe(0);
  expect((await job.day()).changes).toEqual(NO_CHANGES);
  expect(filesIn(job, 'files')).toEqual([download]);
});

test('what format 1 stored is whole', async () => {
  const root = folder();
  cpSync(join(ROOT, 'test', 'fixtures', 'format-1', 'data'), join(root, 'data'), { recursive: true });
  expect(await problemsOf({ root })).toEqual([]);
});

test('a notice that is cut short is set aside and named, and the later ones are sent', async () => {
  const { site, job, hook, told, problems } = await watched(rowSpider, KEYED);
  hook.override = () => 404;
  site.ads.unshift(21);
  await job.day();
  const waiting = filesIn(job, 'outbox').at(-1);
  truncateSync(waiting, 30);

  hook.override = undefined;
  site.ads.unshift(22);
  const { code, errors } = await job.day();
  expect({ code, errors }).toEqual({ code: 1, errors: [expect.stringContaining(waiting)] });
  expect(problems()).toEqual([expect.stringMatching(/was damaged, and is set aside as .*\.damaged/)]);
  expect(told()).toEqual(['new 22']);
  expect((await job.day()).code).toBe(0);
});

test("a sync tool's copy and a system's own files change nothing", async () => {
  const { site, job, told, first } = await twoDaysOf(ruleSpider);
  cpSync(first[0], first[0].replace('.jsonl', ' 2.jsonl'));
  for (const path of filesIn(job)) writeFileSync(join(dirname(path), '.DS_Store'), '\0\0\0\x01Bud1');
  site.ads.unshift(22);
  const { code, items } = await job.day();
  expect({ code, ids: idsOf(items), told: told() }).toEqual({ code: 0, ids: range(22), told: ['new 22'] });
  expect(await problemsOf(job)).toEqual([expect.stringContaining(' 2.jsonl is a copy')]);
  expect((await repair(job)).code).toBe(0);
});

test('lost logs are noticed, and a listing that left meanwhile is still told', async () => {
  const { site, job, toldOver } = await watched(ruleSpider);
  site.remove(3);
  await toldOver(3);
  for (const log of ['sightings', 'statuses']) remove(job, log);
  expect(await problemsOf(job)).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^19 listings whose last sighting/),
      expect.stringMatching(/^1 listing that left/),
    ]),
  );
  expect((await repair(job)).code).toBe(0);
  expect(await job.export({ as_of: new Date().toISOString() })).toHaveLength(19);
  site.remove(4);
  expect((await toldOver(3)).flat()).toEqual(['unlisted 4']);
});

test('a ledger that is whole runs behind takes up their items, and tells none again', async () => {
  const { site, job, told } = await watched(ruleSpider, { settings: RECHECK });
  const early = join(folder(), 'ledger');
  cpSync(join(job.root, 'data', 'ledger'), early, { recursive: true });
  for (const id of [21, 22]) {
    site.ads.unshift(id);
    site.prices[2] = id;
    await job.day();
  }
  told();
  cpSync(early, join(job.root, 'data', 'ledger'), { recursive: true });
  expect((await repair(job)).code).toBe(0);
  site.ads.unshift(23);
  const { code, items } = await job.day();
  expect({ code, ids: idsOf(items), told: told() }).toEqual({ code: 0, ids: range(23), told: ['new 23'] });
  expect(await problemsOf(job)).toEqual([]);
});
