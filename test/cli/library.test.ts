import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { crawl, exportItems, items, PageError, parse, pause, status, UnknownSpider, UsageError } from '../../index.ts';
import { cli, project } from '../support/cli.ts';
import { folder, idsOf, range, read, writeFiles } from '../support/files.ts';
import { listingSite, spiderFor } from '../support/site.ts';

async function all(iterable) {
  const found = [];
  for await (const entry of iterable) found.push(entry);
  return found;
}

function openIn(root) {
  const targetOf = (handle) => (existsSync(`/proc/self/fd/${handle}`) ? readlinkSync(`/proc/self/fd/${handle}`) : '');
  return readdirSync('/proc/self/fd')
    .map(targetOf)
    .filter((path) => path.startsWith(root) || path.includes('items.sqlite'));
}

describe('crawl()', () => {
  test.runIf(existsSync('/proc/self/fd'))(
    'leaves no file open, and nor does a loop over items that ends early',
    async () => {
      const spider = spiderFor(await listingSite(3), { feeds: ['all.sqlite'] });
      const dataDir = join(folder(), "it's here");
      for (const _call of range(3)) await crawl(spider, { dataDir });
      for await (const _item of items(spider, { dataDir })) break;
      await expect.poll(() => openIn(dataDir)).toEqual([]);
    },
  );

  test.each([undefined, null])('takes a setting that is %s as not given', async (value) => {
    const site = await listingSite(1);
    await crawl(spiderFor(site), { dataDir: folder(), settings: { USER_AGENT: value, RETRY_TIMES: value } });
    expect(site.log[0].headers['user-agent']).toMatch(/windrow/i);
  });

  test.each([0, -1, 1.5, Number.NaN])('refuses a limit of %s before any request', async (limit) => {
    const site = await listingSite(3);
    await expect(crawl(spiderFor(site), { dataDir: folder(), limit })).rejects.toThrow(/limit must be a whole number/);
    expect(site.log).toEqual([]);
  });

  test("two calls at once keep to one host's limit together", async () => {
    const site = await listingSite(10);
    site.override = () => new Promise((resolve) => setTimeout(resolve, 15));
    const spider = spiderFor(site, { settings: { CONCURRENT_REQUESTS_PER_DOMAIN: 1 } });
    const summaries = await Promise.all(range(2).map(() => crawl(spider, { dataDir: folder() })));
    expect({ written: summaries.map(({ written }) => written), most: site.mostInFlight }).toEqual({
      written: [10, 10],
      most: 1,
    });
  });

  test('tells of its progress and its messages', async () => {
    const progress = [];
    const messages = [];
    await crawl(spiderFor(await listingSite(4), { settings: { LOG_LEVEL: 'DEBUG' } }), {
      dataDir: folder(),
      onProgress: (counts) => progress.push(counts),
      onLog: (entry) => messages.push(entry),
    });
    expect(progress.at(-1)).toEqual({ spider: 'flats', done: 5, total: 5, items: 4, failed: 0 });
    expect(messages).toContainEqual({ level: 'debug', message: expect.stringContaining('/ad/4') });
  });
});

test('a program reads, exports, parses and steers as the commands do', async () => {
  const site = await listingSite(5);
  const spider = spiderFor(site);
  const dataDir = folder();
  await crawl(spider, { dataDir });
  site.count = 6;
  await crawl(spider, { dataDir });

  expect(idsOf(await all(items(spider, { dataDir, where: ['price>300'] })))).toEqual([4, 5, 6]);
  expect(await all(items('flats', { dataDir, only: 'new', fields: { price: 'Rent' } }))).toEqual([{ Rent: 600 }]);
  const path = join(dataDir, 'all.csv');
  expect(await exportItems(spider, { path, fields: ['id'] }, { dataDir })).toEqual([{ path, count: 6 }]);
  expect(read(path).trim().split(/\s+/)).toHaveLength(7);
  expect(await status([], { dataDir })).toMatchObject([{ spider: 'flats', state: 'finished', scraped: 6 }]);
  expect(await parse(spider, `${site.url}/ad/2`)).toMatchObject({ callback: 'ad', items: [{ id: '2', price: 200 }] });
  expect(await pause(spider, { dataDir })).toEqual([{ spider: 'flats', paused: false }]);

  await expect(all(items(spider, { dataDir, wehre: [] }))).rejects.toThrow(/Did you mean "where"/);
  await expect(exportItems(spider, path, { dataDir, where: 'id=1' })).rejects.toThrow(/unknown key "where"/);
  await expect(all(items(spider, { dataDir, since: new Date() }))).rejects.toThrow(/since/);
  for (const wrong of [undefined, ['a', 'b']]) await expect(crawl(wrong)).rejects.toThrow(/Name a spider/);
  await expect(pause([], { dataDir })).rejects.toBeInstanceOf(UsageError);
  await expect(status('nobody', { dataDir })).rejects.toBeInstanceOf(UnknownSpider);
  await expect(parse(spider, `${site.url}/ad/99`)).rejects.toBeInstanceOf(PageError);
});

test('a program sees an edit of a TypeScript spider between two calls', async () => {
  const site = await listingSite(1);
  const root = folder();
  const config = JSON.stringify(spiderFor(site));
  for (const mark of [1, 2]) {
    writeFiles(root, { 'flats.ts': `export default { ...${config}, callbacks: { ad: () => ({ mark: ${mark} }) } };` });
    expect(await parse(join(root, 'flats.ts'), new URL('/ad/1', site.url))).toMatchObject({ items: [{ mark }] });
  }
});

describe('with --json', () => {
  test("a spider's own logging goes to standard error, and a promise that never settles is named", async () => {
    const config = JSON.stringify(spiderFor(await listingSite(1)));
    const windrow = cli(
      folder({
        'spiders/flats.ts': `console.log('hello'); export default ${config};`,
        'spiders/stuck.ts': `await new Promise(() => {}); export default ${config};`,
      }),
    );
    const { out, err } = await windrow('parse flats --json');
    expect({ links: JSON.parse(out).linkCount, err }).toEqual({ links: 1, err: expect.stringContaining('hello') });
    expect(await windrow('parse stuck --json')).toMatchObject({
      code: 13,
      out: expect.stringContaining('never settles'),
    });
  });

  test('a failure is one JSON document, and keeps its exit code', async () => {
    const site = await listingSite(1);
    const windrow = project(spiderFor(site));
    const failure = async (words) => {
      const { code, out } = await windrow(`${words} --json`);
      return { exit: code, ...JSON.parse(out).error };
    };
    expect(await failure('crawl flatz')).toMatchObject({
      exit: 2,
      code: 'unknown_spider',
      hint: 'Did you mean "flats"?',
    });
    expect(await failure('crawl flats --nope')).toMatchObject({
      exit: 2,
      code: 'usage',
      message: "unknown option '--nope'",
    });
    expect(await failure(`parse flats ${site.url}/ad/9`)).toMatchObject({
      exit: 1,
      code: 'page',
      hint: expect.any(String),
    });
  });

  test('parse --limit cuts the lists, and says how long they were', async () => {
    const parsed = await project(spiderFor(await listingSite(8))).json('parse flats --limit 2');
    expect({ links: parsed.links.length, linkCount: parsed.linkCount }).toEqual({ links: 2, linkCount: 8 });
  });
});
