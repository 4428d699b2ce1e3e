import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { project } from '../support/cli.ts';
import { homes, json, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { allText } from '../support/files.ts';
import { hasPostgres, PASSWORD, startPostgres } from '../support/postgres.ts';
import { links, serve } from '../support/site.ts';

describe.skipIf(!hasPostgres && !process.env.CI)('PostgreSQL', () => {
  let db;
  beforeAll(async () => {
    db = await startPostgres();
  });
  afterAll(() => db?.stop());

  /** Its items are whatever `site.ads` holds. */
  async function anyRows(names) {
    const site = await serve(() => json({ ads: site.ads }));
    const extract = Object.fromEntries(names.map((name, n) => [name, { json: `[${n}]` }]));
    const spider = { ...rowSpider(site), pagination: undefined, item_key: names[0] };
    Object.assign(spider, { start_urls: [{ url: site.url, callback: 'rows' }] });
    spider.callbacks.rows.extract = JSON.parse(JSON.stringify(extract).replaceAll('"[', '"v['));
    const windrow = project(spider);
    const crawl = (table, ...rows) => {
      site.ads = rows.map((v) => ({ v }));
      return windrow(`crawl flats -o ${db.url}?table=${table}`);
    };
    return { windrow, crawl };
  }

  test('a feed with only gets the runs that it missed, and corrections to its rows', async () => {
    process.env.WINDROW_SECRET_PG = PASSWORD;
    const feeds = [{ path: `${db.url.replace(/:[^:]*@/, ':{secret.PG}@')}?table=news`, only: ['new', 'changed'] }];
    const { site, job } = await stored(rowSpider, { feeds, item_key: 'id' }, await homes(4, 10));
    process.env.WINDROW_SECRET_PG = 'down';
    site.ads.push(5);
    site.prices = { 1: 90, 5: '' };
    expect((await job.day()).code).toBe(1);
    process.env.WINDROW_SECRET_PG = PASSWORD;
    site.ads.push(6);
    site.prices = { 1: 90 };
    expect((await job.day()).code).toBe(0);
    const rows = await db.rows(
      "SELECT concat_ws(' ', id, price, change) AS row FROM news WHERE id NOT IN (2, 3, 4) ORDER BY id",
    );
    expect(rows.map(({ row }) => row)).toEqual(['1 90 changed', '5 100 new', '6 100 new']);
  });

  test("a new item_key or url_key re-keys the rows, and keeps the user's columns", async () => {
    const site = await homes(3);
    site.override = (path) =>
      path.startsWith('/list') ? links('/ad/1?from=a', '/ad/1?from=b', '/ad/2', '/ad/3') : undefined;
    const feeds = [{ path: `${db.url}?table=keyed` }, { path: `${db.url}?table=versions`, history: true }];
    const { job } = await stored(ruleSpider, { feeds }, site);
    await db.rows("ALTER TABLE keyed ADD note text; UPDATE keyed SET note = 'mine' WHERE id = '2'");
    for (const edit of [{ url_key: { ignore_params: ['from'] } }, { item_key: 'id' }, { item_key: 'title' }]) {
      Object.assign(job.spider, edit);
      expect((await job.day()).errors).toEqual([]);
      expect((await db.rows('SELECT note FROM keyed ORDER BY id')).map(({ note }) => note)).toEqual([
        null,
        'mine',
        null,
      ]);
      expect(await db.rows('SELECT id FROM versions')).toHaveLength(3);
    }
  });

  test('a feed upserts by listing, adds columns, and shows no password', async () => {
    process.env.WINDROW_SECRET_PG = PASSWORD;
    const feeds = [{ path: db.url.replace(/:[^:]*@/, ':{secret.PG}@'), lifecycle: true }];
    const { site, job } = await stored(ruleSpider, { feeds, settings: RECHECK }, await homes(3));
    await db.rows("ALTER TABLE flats ADD note text; UPDATE flats SET note = 'mine' WHERE id = '1'");
    site.prices[1] = 90.5;
    site.remove(2);
    job.spider.callbacks = { ad: { extract: { ...job.spider.callbacks.ad.extract, again: { css: '#id::text' } } } };
    expect((await job.day()).errors).toEqual([]);
    expect(await db.rows('SELECT id, price, again, note, listing_status, gone_at FROM flats ORDER BY id')).toEqual([
      { id: '1', price: 90.5, again: '1', note: 'mine', listing_status: 'listed', gone_at: null },
      { id: '2', price: 100, again: null, note: null, listing_status: 'gone', gone_at: expect.any(Date) },
      { id: '3', price: 100, again: '3', note: null, listing_status: 'listed', gone_at: null },
    ]);
    expect(allText(job.root)).not.toContain('w0rd');

    process.env.WINDROW_SECRET_PG = 'wr0ng-one';
    const { state, errors } = await job.day();
    expect({ state, errors }).toEqual({
      state: 'finished',
      errors: [expect.stringMatching(/^(?!.*wr0ng).*authentication failed/)],
    });
  });

  test('odd names and values stay what they are, and a type widens', async () => {
    const [long, longer] = ['a', 'b'].map((end) => 'ж'.repeat(40) + end);
    const { windrow, crawl } = await anyRows(['id', 'x"; DROP TABLE odd; --', 'xmin', long, longer, 'later']);
    const { code, all } = await crawl('odd', [1, "');\0\\u0000", 5, ['a'], true, null]);
    expect({ code, showsPassword: all.includes('w0rd'), files: readdirSync(windrow.cwd) }).toEqual({
      code: 0,
      showsPassword: false,
      files: ['data', 'spiders'],
    });
    await crawl(
      'odd',
      [1, "');\0\\u0000", 5, ['a'], true, null],
      ['7212345678901234561', 'b', 'POA', { a: 1 }, false, 2.5],
    );
    const rows = await db.rows('SELECT * FROM odd ORDER BY id');
    expect(rows.map((row) => Object.values(row).slice(1, 7))).toEqual([
      ['1', "');\ufffd\\u0000", '5', ['a'], true, null],
      ['7212345678901234561', 'b', 'POA', { a: 1 }, false, 2.5],
    ]);
  });

  test('a text beside objects leaves them objects, and a key that no item has any more is emptied', async () => {
    const { crawl } = await anyRows(['id', 'specs']);
    await crawl('mixed', [1, { a: 1 }]);
    await crawl('mixed', [1, { a: 1 }], [2, 'none']);
    expect(await db.rows('SELECT specs FROM mixed ORDER BY id')).toEqual([{ specs: { a: 1 } }, { specs: 'none' }]);
    await crawl('flat --flatten', [1, { pool: 'yes' }]);
    await crawl('flat --flatten', [1, { yard: 'yes' }]);
    expect(await db.rows('SELECT * FROM flat')).toMatchObject([{ 'specs.pool': null, 'specs.yard': 'yes' }]);
  });

  test('a row that is refused leaves the table as it was', async () => {
    const { crawl } = await anyRows(['id', 'price']);
    await crawl('strict', [1, 100]);
    await db.rows('ALTER TABLE strict ADD CHECK (price < 500)');
    expect(await crawl('strict', [1, 200.5], [2, 900])).toMatchObject({
      code: 1,
      err: expect.stringContaining('check'),
    });
    expect(await db.rows('SELECT price FROM strict')).toEqual([{ price: '100' }]);
  });
});
