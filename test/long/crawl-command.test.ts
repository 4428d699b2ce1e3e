import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { execute, MAIN, project } from '../support/cli.ts';
import { hasCorpus, idsOf, jsonLines, range, rawLines, read, writeFiles } from '../support/files.ts';
import { expectedQuotes, quotesSite, sortedQuotes } from '../support/quotes.ts';
import { listingSite, spiderFor, until } from '../support/site.ts';

const LEDGER = 'data/ledger/project=default/spider=flats/ledger.db';

/** Signals a crawl once the site has had this many more requests. */
async function interrupted(windrow, site, words, requests, signal) {
  const running = windrow(words);
  const target = site.log.length + requests;
  site.override = () => void (site.log.length === target && running.child.kill(signal));
  return running.finally(() => {
    site.override = undefined;
  });
}

test.skipIf(!hasCorpus)('the saved quotes site gives its 100 quotes, and a second run adds none', async () => {
  const windrow = project((await quotesSite()).spider);
  for (const _run of range(2)) {
    expect((await windrow('crawl quotes -o out.jsonl')).code).toBe(0);
    expect(sortedQuotes(jsonLines(read(windrow.cwd, 'out.jsonl')))).toEqual(expectedQuotes());
    expect(rawLines(windrow.cwd)).toHaveLength(100);
  }
});

test('SIGKILL at five points of 1,500 pages loses and repeats nothing', async () => {
  const site = await listingSite(1470, 49);
  const windrow = project(spiderFor(site));
  const refetched = [];
  const seen = new Set();
  const countRepeats = () => {
    const paths = site.log
      .splice(0)
      .map(({ path }) => path)
      .filter((path) => path !== '/robots.txt');
    refetched.push(paths.filter((path) => seen.has(path)).length);
    for (const path of paths) seen.add(path);
  };
  for (const requests of [60, 199, 305, 250, 330]) {
    expect((await interrupted(windrow, site, 'crawl flats', requests, 'SIGKILL')).code).toBeNull();
    countRepeats();
  }
  expect((await windrow('crawl flats -o out.jsonl')).code).toBe(0);
  countRepeats();
  console.info(`Pages fetched again after each kill: ${refetched.slice(1)}`);
  expect(seen.size).toBe(1500);
  expect(idsOf(jsonLines(read(windrow.cwd, 'out.jsonl')))).toEqual(range(1470));
  expect(idsOf(rawLines(windrow.cwd))).toEqual(range(1470));
  expect(Math.max(...refetched)).toBeLessThanOrEqual(150);
});

describe.concurrent('pause and resume', () => {
  test('Ctrl+C saves and says how to go on; the same command resumes', async () => {
    const site = await listingSite(200, 50);
    const windrow = project(spiderFor(site));
    const paused = await interrupted(windrow, site, 'crawl flats -o out.jsonl', 40, 'SIGINT');
    expect(paused).toMatchObject({
      code: 130,
      err: expect.stringContaining('To resume: windrow crawl flats -o out.jsonl'),
    });
    const [status] = await windrow.json('status flats');
    expect(status).toMatchObject({
      spider: 'flats',
      state: 'stopped',
      pool: status.pool,
      scraped: site.hits(/ad/).length,
      pending: status.pool - status.scraped,
      failed: 0,
      gone: 0,
      skipped: 0,
    });
    expect((await windrow('crawl flats -o out.jsonl')).err).toMatch(/resuming run .* pages done .* pending/);
    expect({ ids: idsOf(rawLines(windrow.cwd)), adRequests: site.hits(/ad/).length }).toEqual({
      ids: range(200),
      adRequests: 200,
    });
  });

  test('a slow crawl saves every few seconds, refuses a second process, and quits on a second Ctrl+C', async () => {
    const site = await listingSite(5);
    site.override = (path, _request, response) => (path === '/ad/5' ? response : undefined);
    const windrow = project(spiderFor(site));
    const running = windrow('crawl flats');
    await until(() => rawLines(windrow.cwd).length === 4);
    expect(await windrow('crawl flats')).toMatchObject({
      code: 1,
      err: expect.stringContaining('already running in another process'),
    });
    running.child.kill('SIGINT');
    await until(() => running.soFar.err.includes('Saving'));
    running.child.kill('SIGINT');
    expect(await running).toMatchObject({ code: 130, err: expect.stringContaining('Quitting') });
    site.override = undefined;
    await windrow('crawl flats');
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(5));
  });

  test('windrow pause stops a crawl in another process', async () => {
    const site = await listingSite(300, 300);
    const windrow = project(spiderFor(site));
    const running = windrow('crawl flats --set DOWNLOAD_DELAY=0.3');
    await until(() => site.hits(/ad/).length > 0);
    await windrow('pause flats');
    expect((await running).code).toBe(130);
    expect((await windrow('resume flats')).code).toBe(0);
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(300));
  });

  test('reset discards the unfinished run and keeps the items, also after a kill', async () => {
    const site = await listingSite(300, 100);
    const windrow = project(spiderFor(site));
    await interrupted(windrow, site, 'crawl flats', 180, 'SIGKILL');
    expect((await windrow('reset flats')).out).toContain('discarded');
    expect(await windrow.json('status')).toMatchObject([{ pending: 0, scraped: rawLines(windrow.cwd).length }]);
    expect((await windrow('crawl flats')).err).not.toContain('resuming');
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(300));
  });

  test('failed URLs are reported, exported around, and kept for the next run', async () => {
    const site = await listingSite(5);
    site.override = (path) => ({ '/ad/2': 500, '/ad/3': 410 })[path];
    const windrow = project(spiderFor(site, { settings: { RETRY_TIMES: 1 } }));
    const first = await windrow('crawl flats -o out.jsonl');
    expect(first).toMatchObject({ code: 1, out: expect.stringMatching(/1 {2}failed: HTTP 500/) });
    expect({ ids: idsOf(jsonLines(read(windrow.cwd, 'out.jsonl'))), triesOfAd2: site.hits('/ad/2').length }).toEqual({
      ids: [1, 4, 5],
      triesOfAd2: 2,
    });
    expect(await windrow.json('status')).toMatchObject([
      {
        ...{ spider: 'flats', state: 'finished', pool: 5, scraped: 3, pending: 1, failed: 1, gone: 1, skipped: 0 },
        ...{ changes: { new: 3, changed: 0, unlisted: 0, gone: 0 }, complete: true, incomplete: [] },
      },
    ]);
    expect((await windrow('failures')).out).toContain(`${site.url}/ad/2`);
    site.override = undefined;
    site.log.length = 0;
    expect((await windrow('crawl flats')).code).toBe(0);
    expect(
      site
        .hits(/ad/)
        .map(({ path }) => path)
        .sort(),
    ).toEqual(['/ad/2', '/ad/3']);
  });

  test('--no-resume scrapes everything again, and exports keep one of each', async () => {
    const site = await listingSite(5);
    const windrow = project(spiderFor(site));
    await windrow('crawl flats');
    site.override = (path) => (path === '/ad/1' ? '<i id="id">1</i><b class="price">7</b>' : undefined);
    await windrow('crawl flats --no-resume');
    const items = await windrow.json('show flats');
    expect({
      adRequests: site.hits(/ad/).length,
      ids: idsOf(items),
      priceOfAd1: items.find(({ id }) => id === '1').price,
    }).toEqual({ adRequests: 10, ids: range(5), priceOfAd1: 7 });
  });

  test('--limit is a trial of exactly N items that leaves the ledger alone', async () => {
    const windrow = project(spiderFor(await listingSite(60)));
    expect((await windrow('crawl flats --limit 13 -o trial.jsonl')).code).toBe(0);
    expect({
      shown: (await windrow.json('show flats')).length,
      exported: jsonLines(read(windrow.cwd, 'trial.jsonl')).length,
    }).toEqual({ shown: 13, exported: 13 });
    expect({ hasLedger: existsSync(join(windrow.cwd, LEDGER)), rawLines: rawLines(windrow.cwd) }).toEqual({
      hasLedger: false,
      rawLines: [],
    });
    await windrow('crawl flats');
    expect(idsOf(await windrow.json('show flats'))).toEqual(range(60));
  });

  test('spiders run side by side and share no state', async () => {
    const site = await listingSite(20);
    const windrow = project(spiderFor(site), { 'spiders/other.json': spiderFor(site, { name: 'other' }) });
    await windrow('crawl flats other');
    expect(await windrow.json('status')).toMatchObject([
      { spider: 'flats', scraped: 20 },
      { spider: 'other', scraped: 20 },
    ]);
    expect(await windrow.json('status --project elsewhere')).toEqual([]);
  });

  test('resuming takes up an edited config', async () => {
    const site = await listingSite(30, 30);
    const windrow = project(spiderFor(site, { settings: { CLOSESPIDER_PAGECOUNT: 1 } }));
    expect(await windrow('crawl flats')).toMatchObject({ code: 1, out: expect.stringContaining('cap of 1 pages') });
    writeFiles(windrow.cwd, {
      'spiders/flats.json': spiderFor(site, { rules: [{ allow: '/ad/\\d$', callback: 'ad' }] }),
    });
    await windrow('crawl flats');
    expect(await windrow.json('status')).toMatchObject([{ scraped: 9, skipped: 21 }]);
  });
});

describe.concurrent('trouble with the data folder is a clear error, never a fresh start', () => {
  const damages = {
    deleted: [(file) => rmSync(file), /ledger is missing/],
    emptied: [(file) => writeFileSync(file, ''), /ledger is missing or empty/],
    overwritten: [(file) => writeFileSync(file, 'x'.repeat(9000)), /ledger.db is damaged/],
    'cut short': [(file) => writeFileSync(file, readFileSync(file).subarray(0, 12_000)), /ledger.db is damaged/],
    'spoilt in the middle': [
      (file) => writeFileSync(file, readFileSync(file).fill(7, 16_384, 20_480)),
      /ledger.db is damaged/,
    ],
  };
  test.each(Object.keys(damages))('a ledger that is %s', async (name) => {
    const site = await listingSite(80, 80);
    const windrow = project(spiderFor(site));
    await windrow('crawl flats');
    damages[name][0](join(windrow.cwd, LEDGER));
    expect(await windrow('crawl flats')).toMatchObject({ code: 1, err: expect.stringMatching(damages[name][1]) });
    expect(site.hits(/ad/)).toHaveLength(80);
  });

  test('a ledger restored from an older backup', async () => {
    const site = await listingSite(3);
    const windrow = project(spiderFor(site));
    await windrow('crawl flats');
    cpSync(join(windrow.cwd, LEDGER), join(windrow.cwd, 'backup'));
    site.count = 6;
    await windrow('crawl flats');
    cpSync(join(windrow.cwd, 'backup'), join(windrow.cwd, LEDGER));
    expect(await windrow('crawl flats')).toMatchObject({
      code: 1,
      err: expect.stringContaining('older than they are'),
    });
  });

  test('items deleted from under their ledger', async () => {
    const windrow = project(spiderFor(await listingSite(3)));
    await windrow('crawl flats');
    rmSync(join(windrow.cwd, 'data', 'items'), { recursive: true });
    const hint = expect.stringContaining('windrow verify flats');
    const fromSnapshot = { code: 0, out: expect.stringContaining('Wrote 3 listings'), err: hint };
    expect(await windrow('export flats -o out.csv')).toMatchObject(fromSnapshot);
    rmSync(join(windrow.cwd, 'data', 'history'), { recursive: true });
    expect(await windrow('export flats -o out.csv')).toMatchObject({ code: 1, err: hint });
  });

  test('writes that fail for lack of room', async () => {
    const windrow = project(spiderFor(await listingSite(600, 100)));
    const limited = await execute(
      'bash',
      ['-c', 'trap "" XFSZ; ulimit -f 300; exec "$@"', '-', process.execPath, MAIN, 'crawl', 'flats'],
      { cwd: windrow.cwd },
    );
    expect(limited).toMatchObject({ code: 1, err: expect.stringContaining('the disk is full') });
    expect((await windrow('crawl flats')).code).toBe(0);
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(600));
  });

  test('a read-only folder', async () => {
    const windrow = project(spiderFor(await listingSite(3)), { 'data/keep': '' });
    chmodSync(join(windrow.cwd, 'data'), 0o555);
    // root may write anywhere, unless it gives that power up.
    const asUser =
      process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override', '--inh-caps=-dac_override'] : ['env'];
    const refused = await execute(asUser[0], [...asUser.slice(1), process.execPath, MAIN, 'crawl', 'flats'], {
      cwd: windrow.cwd,
    });
    chmodSync(join(windrow.cwd, 'data'), 0o755);
    expect(refused).toMatchObject({ code: 1, err: expect.stringContaining('read-only') });
    expect(readdirSync(join(windrow.cwd, 'data'))).toEqual(['keep']);
  });
});

test.concurrent.each([
  ['crawl flat', /Did you mean "flats"/],
  ['crawl flats --limit many', /whole number/],
  ['crawl flats --set DOWNLOAD_DELY=1', /Did you mean "DOWNLOAD_DELAY"/],
  ['crawl flats -o out.cvs', /Unknown format "cvs"/],
  ['crawl flats --project ../x', /--project/],
  ['crawl flats --proxy-type residential', /RESIDENTIAL_PROXY_URL/],
  ['crwal flats', /Did you mean crawl/],
])('bad usage exits 2 before any work: %s', async (words, message) => {
  const windrow = project(spiderFor({ url: 'http://127.0.0.1:9' }));
  expect(await windrow(words)).toMatchObject({ code: 2, err: expect.stringMatching(message) });
  expect(existsSync(join(windrow.cwd, 'data'))).toBe(false);
});

test('a proxy password that is not percent-encoded exits 2 before any work, and is not shown', async () => {
  const env = { DATACENTER_PROXY_URL: 'http://user:50%off@127.0.0.1:9' };
  const windrow = project(spiderFor({ url: 'http://127.0.0.1:9' }), {}, env);
  const { code, all } = await windrow('crawl flats');
  expect({ code, namesRemedy: all.includes('percent-encoded'), showsPassword: all.includes('50%off') }).toEqual({
    code: 2,
    namesRemedy: true,
    showsPassword: false,
  });
  expect(existsSync(join(windrow.cwd, 'data'))).toBe(false);
});
