// Each format is read back by a reader that shares no code with its writer.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { unzipSync } from 'fflate';
import { parquetReadObjects } from 'hyparquet';
import iconv from 'iconv-lite';
import Database from 'libsql';
import readXlsx from 'read-excel-file/node';
import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { xlsx } from '../../functions/export/formats/xlsx.ts';
import { planFeed } from '../../functions/export/plan.ts';
import { writeFeed } from '../../functions/export/write.ts';
import { Folder } from '../../functions/local/folder.ts';
import { folder, jsonLines, range } from '../support/files.ts';

async function write(feed, items, { root = folder(), append } = {}) {
  const warnings = [];
  const source = async function* () {
    yield items;
  };
  const files = await writeFeed(source, planFeed(feed, {}, append), {
    to: new Folder(root),
    append,
    warn: (message) => warnings.push(message),
  });
  const bytes = files[0] && readFileSync(files[0].path);
  return { root, files, warnings, bytes, text: bytes?.toString(), names: readdirSync(root).sort() };
}

/** Strict: it throws on anything that is not well-formed. */
function xmlRows(text) {
  const rows = [];
  const open = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    if (open.push(attributes.name ?? name) === 2) rows.push(new Map());
    if (open.length === 3) rows.at(-1).set(open[2], '');
  });
  parser.on('text', (piece) => open.length === 3 && rows.at(-1).set(open[2], rows.at(-1).get(open[2]) + piece));
  parser.on('closetag', () => open.pop());
  parser.write(text).close();
  return rows.map((row) => Object.fromEntries(row));
}

const parquetRows = (bytes) => parquetReadObjects({ file: new Uint8Array(bytes).buffer });
const sqliteRows = ({ files }) => new Database(files[0].path).prepare('SELECT * FROM items').all();
const sheetsOf = (bytes) => readXlsx(bytes, { trim: false });

const awkward = fc.string({
  unit: fc.constantFrom(...'a1 ,;"\'\t\n\r<>&=+-@\\₵é😀', '\u2028', ']]>', '_x0041_'),
  maxLength: 8,
});
const name = fc.constantFrom('name', 'Pre-Paid Meter', '24-hour', 'a"b', 'constructor', 'xmlns', 'a.b', 'é,;', '<x>');
const rowsOf = (value) =>
  fc.array(fc.dictionary(name, value, { minKeys: 1, noNullPrototype: true }), { minLength: 1, maxLength: 5 });
const forAll = (arbitrary, check) =>
  fc.assert(
    fc.asyncProperty(arbitrary, async (value) => void (await check(value))),
    { seed: 5, numRuns: 60 },
  );
const present = (rows) =>
  rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null && value !== '')));
const table = ([header, ...rows]) =>
  rows.map((row) => Object.fromEntries(header.map((heading, index) => [heading, row[index] ?? null])));

describe('awkward values come back', () => {
  test.each(['out.jsonl', 'out.json', 'out.jl.gz'])('%s', (path) =>
    forAll(rowsOf(fc.jsonValue()), async (rows) => {
      const { bytes } = await write({ path, indent: 2 }, rows);
      const text = String(path.endsWith('gz') ? gunzipSync(bytes) : bytes);
      expect(JSON.stringify(path.endsWith('json') ? JSON.parse(text) : jsonLines(text))).toBe(JSON.stringify(rows));
    }),
  );

  test.each([
    ['csv', ','],
    ['tsv', '\t'],
  ])('%s, where no cell starts a formula', (format, delimiter) =>
    forAll(rowsOf(awkward.filter((text) => !text.startsWith("'"))), async (rows) => {
      const cells = parse((await write(`out.${format}`, rows)).bytes, { bom: true, delimiter, record_delimiter: '\n' });
      expect(cells.flat().filter((cell) => /^\s*[=+@-]/.test(cell) && Number.isNaN(Number(cell)))).toEqual([]);
      expect(
        JSON.stringify(present(table(cells.map((row) => row.map((cell) => cell.replace(/^'/, ''))))).map(sorted)),
      ).toBe(JSON.stringify(present(rows).map(sorted)));
    }),
  );

  test('xml', () =>
    forAll(rowsOf(awkward), async (rows) =>
      expect(JSON.stringify(xmlRows((await write({ path: 'out.xml', indent: 1 }, rows)).text))).toBe(
        JSON.stringify(rows),
      ),
    ));

  test('xlsx', () =>
    forAll(
      rowsOf(
        fc.oneof(
          awkward.filter((text) => text && !text.includes('_x')),
          fc.integer(),
          fc.boolean(),
        ),
      ),
      async (rows) => {
        const [{ data }] = await sheetsOf((await write('out.xlsx', rows)).bytes);
        expect(present(table(data)).map(sorted)).toEqual(rows.map(sorted));
      },
    ));

  test.each(['parquet', 'sqlite'])('%s, with columns of mixed types', (format) =>
    forAll(
      rowsOf(fc.oneof(awkward.filter(Boolean), fc.maxSafeInteger(), fc.constantFrom(0.5, -1e-7, 1e21))),
      async (rows) => {
        const written = await write(`out.${format}`, rows);
        const asText = (all) => present(all).map((row) => sorted(row).map(([key, value]) => [key, String(value)]));
        expect(asText(format === 'sqlite' ? sqliteRows(written) : await parquetRows(written.bytes))).toEqual(
          asText(rows),
        );
      },
    ),
  );
});

const sorted = (row) => Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1));

test.each([
  ['out.csv', [{ name: 'a' }, { name: 'b', age: 3 }], '\ufeffname,age\na,\nb,3\n'],
  [
    { path: 'o.csv', header: false },
    [{ a: '=1+1', b: '@x', c: -5, d: 'GH₵', e: ' +1' }],
    "\ufeff'=1+1,'@x,-5,GH₵,' +1\n",
  ],
  [
    { path: 'o.csv', bom: false, delimiter: ';', join: '|', fields: { b: 'B', a: 'A' }, serializers: { a: 'GH₵ {}' } },
    [{ a: 1, b: ['x', 'y'], c: 0 }],
    'B;A\nx|y;GH₵ 1\n',
  ],
  [
    { path: 'o.json', json_key: 'ads', empty: 'omit' },
    [{ a: 0, b: null, c: [], _key: 'k' }],
    '{"ads": [\n{"a":0}\n]}\n',
  ],
  [{ path: 'o.jsonl', empty: 'fill' }, [{ a: 1 }, { b: 2 }], '{"a":1,"b":null}\n{"a":null,"b":2}\n'],
  [{ path: 'o.jsonl', encoding: 'ascii' }, [{ a: '₵' }], '{"a":"\\u20b5"}\n'],
  [
    { path: 'o.jsonl', where: ['n>1', 't!~(?i)^X'], limit: 1 },
    [{ n: 1 }, { n: 2, t: 'x' }, { n: '10' }, { n: 4 }],
    '{"n":"10"}\n',
  ],
  [
    { path: 'o.csv', since: '2026-01-02', until: '2026-01-02', bom: false },
    ['01T23', '02T23', '03T00'].map((day) => ({ scraped_at: `2026-01-${day}:00:00.000Z` })),
    'scraped_at\n2026-01-02T23:00:00.000Z\n',
  ],
  [
    { path: 'o.xml', xml_root: 'ads', xml_item: 'ad' },
    [{ '24-hour': 'a\0', l: [1] }],
    '<?xml version="1.0" encoding="utf-8"?>\n<ads>\n<ad><field name="24-hour">a␀</field><l><value>1</value></l></ad>\n</ads>\n',
  ],
  [{ path: 'o', format: 'print' }, [{ a: 'x\x1b[2J', long: [1, 2] }], 'a     x\ufffd[2J\nlong  1, 2\n'],
  [
    { path: 'o.jsonl', where: ['s.n<2,000'], fields: ['s.n'] },
    [{ s: { n: 300 } }, { s: { n: 10_000 } }],
    '{"s.n":300}\n',
  ],
  ['empty.json', [], '[]\n'],
])('%j', async (feed, items, text) => {
  expect((await write(feed, items)).text).toBe(text);
});

test('typed columns keep their types, and names that differ by case are kept apart', async () => {
  const items = [
    { i: 1, f: 1, b: true, l: [1], Price: 'a\0b', price: null },
    { i: 2, f: 0.5, b: false, l: { a: 1 } },
  ];
  expect(await parquetRows((await write('o.parquet', items)).bytes)).toMatchObject([
    { i: 1n, f: 1, b: true, l: [1], Price: 'a\0b' },
    { f: 0.5, l: { a: 1 } },
  ]);
  const { files } = await write('o.sqlite', items);
  const row = new Database(files[0].path)
    .prepare('SELECT typeof(i) AS i, l, hex(Price) AS hex, price_2 FROM items')
    .get();
  expect(row).toMatchObject({ i: 'integer', l: '[1]', hex: '610062', price_2: null });
  expect(
    await parquetRows(
      (
        await write(
          'many.parquet',
          range(25_000).map((n) => ({ n: n + 0.5 })),
        )
      ).bytes,
    ),
  ).toHaveLength(25_000);
});

test("Excel's limits are reported, and nothing is cut", async () => {
  const long = `${'x'.repeat(32_766)}😀${'y'.repeat(40_000)}`;
  const { bytes, warnings } = await write('o.xlsx', [{ formula: '=1+1', long }]);
  const [items, overflow] = await sheetsOf(bytes);
  expect({
    formula: items.data[1][0],
    longTextIsWhole: items.data[1][1] + overflow.data[1].slice(2).join('') === long,
    warnings: warnings.length,
  }).toEqual({ formula: '=1+1', longTextIsWhole: true, warnings: 1 });

  const exporter = xlsx(3);
  const context = { feed: {}, columns: ['n'], warn: (message) => warnings.push(message) };
  const pieces = [
    exporter.start(context),
    ...range(5).map((n) => exporter.item({ n }, context)),
    exporter.finish(context),
  ];
  expect((await sheetsOf(Buffer.concat(pieces.filter(Boolean)))).map(({ data }) => data.join(' '))).toEqual([
    'n 1 2',
    'n 3 4',
    'n 5',
  ]);
  expect(warnings[1]).toContain('3 sheets');
});

describe('splitting', () => {
  test('batches count from 1, and none is empty', async () => {
    const items = range(20).map((n) => ({ n }));
    expect((await write({ path: 'p-{batch}.csv', batch_size: 10 }, items)).names).toEqual(['p-1.csv', 'p-2.csv']);
    expect((await write({ path: 'p-{batch}.csv', batch_size: 10 }, [])).names).toEqual([]);
  });

  test("no field's value leads out of the folder, or loses a row", () =>
    forAll(
      fc.array(
        fc.oneof(
          fc.constantFrom('..', '../x', '/etc/x', 'C:\\x', '', 'Osu', 'osu', 'CON', '{batch}', 'é'.repeat(300), null),
          awkward,
        ),
      ),
      async (towns) => {
        const root = join(folder(), 'inner');
        const source = async function* () {
          yield towns.map((town) => ({ town }));
        };
        const files = await writeFeed(source, planFeed('{town}/{town}.jsonl', {}), {
          to: new Folder(root),
          warn: () => undefined,
        });
        expect(
          files.every(({ path }) => path.startsWith(`${root}/`) && path.slice(root.length).split('/').length === 3),
        ).toBe(true);
        expect(files.flatMap(({ path }) => jsonLines(readFileSync(path, 'utf8')))).toHaveLength(towns.length);
      },
    ));
});

describe('replacing and appending', () => {
  test('an export that fails leaves the old file, and nothing else', async () => {
    const root = folder({ 'o.csv': 'old' });
    await expect(write({ path: 'o.csv', encoding: 'windows-1252' }, [{ a: '₵' }], { root })).rejects.toThrow(
      'windows-1252 has no "₵"',
    );
    expect({ files: readdirSync(root), content: readFileSync(join(root, 'o.csv'), 'utf8') }).toEqual({
      files: ['o.csv'],
      content: 'old',
    });
  });

  test.each([
    ['utf8', 'b,a,c\n1,2,3\n', 'é,x,\n'],
    ['utf8', '\ufeffb;a\r\n1;2', '\né;x\n'],
    ['utf16le', '\ufeffb\ta\r\n1\t2\r\n', 'é\tx\n'],
    ['windows-1252', 'a,b\né,2\n', 'x,é\n'],
  ])('rows go under the header of a %s file %j', async (encoding, before, added) => {
    const root = folder({ 'o.csv': iconv.encode(before, encoding) });
    expect((await write('o.csv', [{ a: 'x', b: 'é' }], { root, append: true })).bytes).toEqual(
      iconv.encode(before + added, encoding),
    );
  });

  test('appending refuses a new column, and a format that has an end', async () => {
    const root = folder({ 'o.csv': 'a\n1\n' });
    await expect(write('o.csv', [{ a: 1, z: 2 }], { root, append: true })).rejects.toThrow('no column for z');
    await expect(write('o.json', [], { root, append: true })).rejects.toThrow('json cannot be appended to');
    expect(existsSync(join(root, 'o.json'))).toBe(false);
  });
});

test('a misspelt field is named', async () => {
  expect((await write({ path: 'o.csv', fields: ['prise'] }, [{ price: 1 }])).warnings).toEqual([
    'No listing has a field "prise". Did you mean "price"?',
  ]);
});

describe('for analysts', () => {
  test('GeoJSON has longitude first, also for fields that the feed leaves out, and no point at 0, 0', async () => {
    const items = [
      { id: 1, latitude: 5.6, longitude: -0.2 },
      { id: 2, geo: { lat: '48,5', lng: '2.25' } },
      { id: 3, lat: 0, lon: 0 },
      { id: 4, lat: 120, lon: 3 },
    ];
    const { text, warnings } = await write({ path: 'a.geojson', fields: ['id'] }, items);
    const { type, features } = JSON.parse(text);
    expect({
      type,
      points: features.map(({ geometry }) => geometry?.coordinates),
      first: features[0].properties,
    }).toEqual({
      type: 'FeatureCollection',
      points: [[-0.2, 5.6], [2.25, 48.5], undefined, undefined],
      first: { id: 1 },
    });
    expect(warnings).toEqual([expect.stringContaining('2 listings')]);
  });

  test('with timestamps, times and days are real in Parquet and Excel, and other text stays', async () => {
    const items = [
      { at: '2026-03-04T10:30:00.000Z', day: '2026-03-04', note: '2026-03-04' },
      { at: '2026-03-05T12:00+02:00', day: null, note: '2026-02-30' },
      { at: '2026-03-06', day: '2026-03-06', note: 'soon' },
    ];
    const times = ['2026-03-04T10:30Z', '2026-03-05T10:00Z', '2026-03-06'].map((text) => new Date(text));
    const rows = await parquetRows((await write({ path: 'a.parquet', timestamps: true }, items)).bytes);
    expect(rows.map(({ at }) => at)).toEqual(times);
    expect(rows[0]).toMatchObject({ day: new Date('2026-03-04'), note: '2026-03-04' });
    const [{ data }] = await sheetsOf((await write({ path: 'a.xlsx', timestamps: true }, items)).bytes);
    expect(data.slice(1).map(([at]) => Math.round(at / 1000))).toEqual(times.map((time) => time / 1000));
    expect(await parquetRows((await write('a.parquet', items)).bytes)).toEqual(items);
  });

  test("Excel's columns fit their values, within bounds", async () => {
    const items = range(20).map((id) => ({ id, town: 'Kingston upon Hull', text: 'x'.repeat(900) }));
    const sheet = String(Buffer.from(unzipSync((await write('a.xlsx', items)).bytes)['xl/worksheets/sheet1.xml']));
    expect(sheet.match(/(?<= width=")\d+/g)).toEqual(['8', '20', '50']);
  });
});
