// What imports and exports make of a value.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { parquetReadObjects } from 'hyparquet';
import iconv from 'iconv-lite';
import Database from 'libsql';
import readXlsx from 'read-excel-file/node';
import { describe, expect, test } from 'vitest';
import { crawled, project } from '../support/cli.ts';
import { folder, jsonLines, read } from '../support/files.ts';
import { listingSite, serve, spiderFor } from '../support/site.ts';

const AT = 'http://127.0.0.1:9/ad/';
const extract = {
  title: { css: 'h1::text' },
  price: { css: 'b::text', processors: [{ type: 'price' }] },
  rooms: { css: 'i::text', type: 'integer' },
};
const withFiles = (files, env) =>
  project(spiderFor({ url: 'http://127.0.0.1:9' }, { callbacks: { ad: { extract } } }), files, env);
const bytesOf = (windrow, name) => readFileSync(join(windrow.cwd, name));
const parquetRows = (windrow, name) => parquetReadObjects({ file: new Uint8Array(bytesOf(windrow, name)).buffer });
const sqliteRows = (windrow, name, sql) => new Database(join(windrow.cwd, name)).prepare(sql).all();

async function imported(content, flags = '') {
  const windrow = withFiles({ 'in.txt': content });
  const { all, code } = await windrow(`resume flats --data in.txt ${flags}`.trim());
  return { windrow, all, code, items: jsonLines((await windrow('export flats')).out) };
}

describe('an import', () => {
  test("takes the spider's names and types, and counts what it could not convert or import", async () => {
    const { windrow, all, items } = await imported(
      `URL, Title ,PRICE,Rooms,Scraped At\n${AT}1,007,250,2,2026-03-04 10:00:00\n${AT}2,B,"€1,500",many,2026-03-04 08:00:00\n${AT}3,C,12000.5,3.0,\n${AT}1,D,1,1,\nnone,E,1,1,\n`,
    );
    expect(items).toMatchObject([
      { title: '007', price: 250, rooms: 2, scraped_at: '2026-03-04T10:00:00' },
      { price: 1500, rooms: 'many' },
      { price: 12_000.5, rooms: 3 },
    ]);
    for (const said of [
      '1 cell of rooms (integer) stayed text, such as "many"',
      '1 row left out',
      'Not imported: 1 row',
    ])
      expect(all).toContain(said);
    await windrow('export flats -o a.sqlite');
    expect(sqliteRows(windrow, 'a.sqlite', 'SELECT count(*) AS n FROM items WHERE price < 2000')).toEqual([{ n: 2 }]);
    expect(await windrow.json('export flats --since 2026-03-04T09:00 --until 2026-03-04')).toMatchObject([
      { rooms: 2 },
    ]);
  });

  test.each([
    ['JSONL', (row) => `${row}\n`],
    ['JSON', (row) => `[\n${row}]`],
  ])("reads Python's %s, and keeps a long id through each export", async (_kind, wrap) => {
    const id = '7212345678901234561';
    const { windrow, items } = await imported(wrap(`{"url":"${AT}1","price":NaN,"title":"NaN \\ud83d","id":${id}}`));
    expect(items).toMatchObject([{ price: null, title: 'NaN \ufffd', id }]);
    for (const name of ['a.csv', 'a.xlsx', 'a.parquet', 'a.sqlite'])
      await windrow(`export flats --fields id --serialize id=number --where id=${id} -o ${name}`);
    expect({
      csv: read(windrow.cwd, 'a.csv').split('\n')[1],
      xlsx: (await readXlsx(bytesOf(windrow, 'a.xlsx')))[0].data[1][0],
      parquet: (await parquetRows(windrow, 'a.parquet'))[0].id,
      sqlite: sqliteRows(windrow, 'a.sqlite', 'SELECT id FROM items')[0].id,
    }).toEqual({ csv: id, xlsx: id, parquet: id, sqlite: id });
    expect(await windrow.json('export flats --where id=7212345678901234562')).toEqual([]);
  });

  test('warns when it guesses an encoding, and takes a named one', async () => {
    const file = iconv.encode(`url,title\n${AT}1,Łódź\n`, 'cp1250');
    expect((await imported(file)).all).toMatch(/Windows-1252: .*£ódŸ\n.*--input-encoding/);
    const { all, items } = await imported(file, '--input-encoding cp1250');
    expect({ title: items[0].title, mentionsWindows1252: all.includes('Windows-1252') }).toEqual({
      title: 'Łódź',
      mentionsWindows1252: false,
    });
  });

  test("keeps a workbook's numbers, dates and links", async () => {
    const windrow = withFiles({
      'in.jsonl': `{"url":"${AT}1","size":85.5,"new":true,"day":"2026-03-04","photo":"${AT}p.jpg"}\n`,
    });
    await windrow('resume flats --data in.jsonl');
    await windrow('export flats --fields url,size,new,day,photo --serialize day=date -o a.xlsx');
    const files = unzipSync(bytesOf(windrow, 'a.xlsx'));
    const sheet = strFromU8(files['xl/worksheets/sheet1.xml']);
    expect(sheet).toMatch(/state="frozen".*<autoFilter ref="A1:E2"\/><hyperlinks>/);
    expect((await readXlsx(bytesOf(windrow, 'a.xlsx')))[0].data[1][3]).toEqual(new Date('2026-03-04'));

    files['xl/worksheets/sheet1.xml'] = strToU8(sheet.replaceAll(/>http:[^<]*</g, '>Link<'));
    expect((await imported(Buffer.from(zipSync(files)))).items).toMatchObject([
      { url: `${AT}1`, size: 85.5, new: true, day: '2026-03-04', photo: 'Link', photo_link: `${AT}p.jpg` },
    ]);
  });

  const deep = `${'['.repeat(20_000)}${']'.repeat(20_000)}`;
  test.each([
    ['resume flats --data a', `{"url":"${AT}1","a":${deep}}\n`],
    ['resume flats --data a', `[{"url":"${AT}1","a":${deep}}]`],
    ['resume flats --data a', deep],
    ['crawl ./a', `{"description":${deep}}`],
    [`crawl flats --set RETRY_HTTP_CODES=${deep}`, ''],
  ])('input nested 20,000 deep is refused %#', async (words, a) => {
    expect(await withFiles({ a })(words)).toMatchObject({
      code: 2,
      err: expect.stringMatching(/^.*nested deeper than \d+ levels\n$/),
    });
  });
});

describe('an export', () => {
  const rows = [
    { title: 'A', specs: null, day: '2026-03-04T10:00:00' },
    { title: 'B', specs: { Beds: 2, size: { m2: 85 } }, day: null },
    { title: 'C', specs: { Pool: 'yes', tags: ['a'] }, day: '2026-03-05' },
  ];
  const lines = rows.map((row, n) => JSON.stringify({ url: AT + n, ...row })).join('\n');

  test('spreads objects into columns, and has real dates on request', async () => {
    const { windrow } = await imported(lines);
    const csv = async (flags) => (await windrow(`export flats --format csv --no-bom ${flags}`)).out.split('\n');
    expect(await csv('--fields specs.*,title')).toEqual([
      'specs.Beds,specs.size.m2,specs.Pool,specs.tags,title',
      ',,,,A',
      '2,85,,,B',
      ',,yes,"[""a""]",C',
      '',
    ]);
    expect((await csv('--fields title,specs.*:*'))[0]).toBe('title,Beds,size.m2,Pool,tags');
    expect((await csv('--flatten'))[0]).toBe('title,specs.Beds,specs.size.m2,specs.Pool,specs.tags,day,url,scraped_at');

    await windrow('export flats --fields day:When --serialize day=date -o a.parquet');
    await windrow('export flats --fields day -o b.parquet');
    expect((await parquetRows(windrow, 'a.parquet')).map(({ When }) => When)).toEqual([
      new Date('2026-03-04'),
      null,
      new Date('2026-03-05'),
    ]);
    expect((await parquetRows(windrow, 'b.parquet'))[2].day).toBe('2026-03-05');
  });

  test('of a spider that has never run overwrites no file', async () => {
    const windrow = withFiles({ 'a.csv': 'kept' });
    for (const command of ['export', 'resume', 'crawl'])
      expect(await windrow(`${command} flats -o a.csv --set RETRY_TIMES=0`)).toMatchObject({
        code: 1,
        err: expect.stringContaining('a.csv was left as it is'),
      });
    expect(read(windrow.cwd, 'a.csv')).toBe('kept');
  });

  test('to a place that cannot be written is refused before the crawl, and ~ is the home folder', async () => {
    const site = await listingSite(1);
    const HOME = folder();
    const windrow = project(spiderFor(site), { 'd.csv/x': '' }, { HOME });
    writeFileSync(join(windrow.cwd, 'file'), '');
    for (const path of ['file/a.csv', 'd.csv', 'file/{id}/a.csv'])
      expect((await windrow(`crawl flats -o ${path}`)).err).toContain(`Cannot write ${path}`);
    expect(site.log).toEqual([]);
    await windrow('crawl flats --output=~/a.csv');
    expect({
      writtenToHome: existsSync(join(HOME, 'a.csv')),
      madeTildeFolder: existsSync(join(windrow.cwd, '~')),
    }).toEqual({ writtenToHome: true, madeTildeFolder: false });
  });
});

describe('a crawl', () => {
  test('says how many values each processor could not read', async () => {
    const site = await listingSite(3);
    site.override = (path) => (/ad\/[12]/.test(path) ? '<h1>Flat</h1><b>On request</b><i>2</i>' : undefined);
    const { out } = await project(spiderFor(site, { callbacks: { ad: { extract } } }))('crawl flats');
    expect(out).toContain('price (price) could not read 2 values, such as "On request".');
  });

  test('keeps two long ids apart, and stores no half character', async () => {
    const site = await serve(
      () => '[{"id":7212345678901234561,"t":"flat \\ud83d"},{"id":7212345678901234562,"t":"😀"}]',
    );
    const list = { iterate: { json: '[*]' }, extract: { id: { json: 'id', type: 'integer' }, t: { json: 't' } } };
    const { items } = await crawled(
      spiderFor(site, { rules: [{ callback: 'list' }], callbacks: { list }, item_key: 'id' }),
    );
    expect(items.map(({ id, t }) => [id, t]).sort()).toEqual([
      ['7212345678901234561', 'flat \ufffd'],
      ['7212345678901234562', '😀'],
    ]);
  });
});
