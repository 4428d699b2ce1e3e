import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readRows } from '../../functions/app/input/rows.ts';
import { xlsx } from '../../functions/export/formats/xlsx.ts';
import { project } from '../support/cli.ts';
import { folder, idsOf, rawLines, read } from '../support/files.ts';
import { AD_FIELDS, listingSite, spiderFor } from '../support/site.ts';

async function rowsOf(content, needsWholeRows = true) {
  const rows = [];
  const problems = [];
  const report = (line, problem) => problems.push(`${line}: ${problem}`);
  for await (const some of readRows(join(folder({ file: content }), 'file'), { report, needsWholeRows }))
    rows.push(...some);
  return { rows: rows.map(({ url, fields }) => ({ url, ...fields })), problems };
}

const ROWS = [
  { url: 'https://a.test/x,y-1', note: 'café' },
  { url: 'https://a.test/2', note: null },
];
const CSV = 'url,note\n"https://a.test/x,y-1",café\nhttps://a.test/2,\n';
const SEMICOLONS = 'url;note\nhttps://a.test/x,y-1;café\nhttps://a.test/2;\n';

function workbook() {
  const exporter = xlsx();
  const context = { feed: { header: false }, columns: ['url', 'note'] };
  const rows = [{ url: 'Flats' }, {}, { url: 'URL', note: 'note' }, ...ROWS];
  return Buffer.concat(
    [exporter.start(context), ...rows.map((row) => exporter.item(row, context)), exporter.finish(context)].filter(
      Boolean,
    ),
  );
}

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${CSV}`,
    'UTF-16 with tabs': iconv.encode(`\ufeff${SEMICOLONS.replaceAll(';', '\t')}`, 'utf16le'),
    'UTF-16 with no mark': iconv.encode(CSV, 'utf16be'),
    'Windows-1252': iconv.encode(CSV, 'windows-1252'),
    'a sep= line': `sep=;\r\n${SEMICOLONS}`,
    'JSONL with a comment and trailing commas': `# flats\n${JSON.stringify(ROWS[0])}\n${JSON.stringify(ROWS[1])},\n`,
    'CR line ends': CSV.replaceAll('\n', '\r'),
    'no last line end': CSV.trimEnd(),
    'a title and empty rows': `Flats, March;\n;\n\n${SEMICOLONS};\n\n`,
    spaces: ' URL , note \n "https://a.test/x,y-1" , café \n https://a.test/2 , \n',
    'the header again': CSV.replace('café\n', 'café\nurl,note\n'),
    JSONL: `\ufeff${ROWS.map((row) => JSON.stringify(row)).join('\r\n\r\n')}`,
    JSON: JSON.stringify({ items: ROWS }, null, 2),
    'JSON on one line, with a count and another list': JSON.stringify({ errors: [], count: 2, items: ROWS }),
    xlsx: workbook(),
  }),
)('%s', async (_name, content) => {
  expect(await rowsOf(content)).toEqual({ rows: ROWS, problems: [] });
});

test.each(['', 'url\n'])('a list of URLs under %j, commas and all', async (heading) => {
  expect((await rowsOf(`${heading}${ROWS.map(({ url }) => url).join('\r\n')}`)).rows).toEqual(
    ROWS.map(({ url }) => ({ url })),
  );
});

test.each([
  ['an open quote', `${CSV}https://a.test/3,"half\nof it`, 4],
  ['missing columns', `${CSV}https://a.test/3`, 4],
  ['half a character', Buffer.from(`${CSV}https://a.test/3,"₵`).subarray(0, -1), 4],
  ['half a JSON line', `${ROWS.map((row) => JSON.stringify(row)).join('\n')}\n{"url": "https://a.te`, 3],
])('a last row cut off with %s is reported and left out', async (_name, content, line) => {
  expect(await rowsOf(content)).toEqual({
    rows: ROWS,
    problems: [expect.stringMatching(new RegExp(`^${line}: .*cut off`))],
  });
});

test.each(['address,page\nhttps://a.test/1,1\n', '{"address": "x", "page": 1}\n'])(
  'with no URL column, the error lists the columns',
  async (content) => {
    await expect(rowsOf(content)).rejects.toThrow('Its columns are: address, page');
  },
);

test("a comment is passed over, but a spreadsheet's #N/A is a row, and a list of numbers stays a list", async () => {
  expect((await rowsOf('url,at\n# old,\n#N/A,"[5.6,-0.2]"\n')).rows).toEqual([{ url: '#N/A', at: [5.6, -0.2] }]);
});

test('one listing with a list of photos is one row', async () => {
  const row = { url: 'https://a.test/1', photos: ['https://a.test/1.jpg'] };
  expect((await rowsOf(JSON.stringify(row, null, 2))).rows).toEqual([row]);
});

test('a quote that runs on into other rows is reported, not imported', async () => {
  const { rows, problems } = await rowsOf(
    `url,note\nhttps://a.test/3,"open\nhttps://a.test/4,x\nhttps://a.test/5,y"\n${CSV.slice(9)}`,
  );
  expect({ rows, problems }).toEqual({ rows: ROWS, problems: [expect.stringMatching(/^2: the rows down to line 4/)] });
});

test('a stray Windows-1252 byte does not spoil UTF-8, and another code page is refused', async () => {
  const mixed = Buffer.concat([
    Buffer.from('url,note\nhttps://a.test/1,GH₵ é\nhttps://a.test/2,'),
    Buffer.from([0xe9, 10]),
  ]);
  expect((await rowsOf(mixed)).rows.map(({ note }) => note)).toEqual(['GH₵ é', 'é']);
  await expect(rowsOf(iconv.encode('url,note\nhttps://a.test/1,Квартира\n', 'win1251'))).rejects.toThrow(
    'Save it as UTF-8',
  );
});

describe.concurrent('--urls and --data', () => {
  test('old rows are kept, columns travel with their URL, and only what is pending is fetched', async () => {
    const site = await listingSite(9);
    const files = {
      'urls.csv': `url,agent\n${site.url}/ad/1,A\nnot a url,B\n${site.url}/ad/2,first\n${site.url}/ad/2#again,second\n`,
      'data.csv': `url,id\n${site.url}/ad/1,1\n${site.url}/ad/7,7\n`,
    };
    const windrow = project(
      spiderFor(site, { callbacks: { ad: { extract: { ...AD_FIELDS, agent: { from: 'agent' } } } } }),
      files,
    );
    const resumed = await windrow('resume flats --urls urls.csv --data data.csv');
    expect(resumed).toMatchObject({
      code: 0,
      out: expect.stringMatching(/flats +2 +1 +1\n/),
      err: expect.stringContaining('urls.csv:3  "not a url"'),
    });
    expect(rawLines(windrow.cwd).find(({ id }) => id === '2').agent).toBe('first');
    expect({
      ids: idsOf(rawLines(windrow.cwd)),
      requests: site.hits(/ad|list/).length,
      urlFile: read(windrow.cwd, 'urls.csv'),
    }).toEqual({ ids: [1, 2, 7], requests: 1, urlFile: files['urls.csv'] });
    expect((await windrow('resume flats --urls urls.csv -o urls.csv')).err).toContain('never rewrites');

    // The row that was in no pool joins it as scraped.
    await windrow('crawl flats');
    expect({ scraped: (await windrow.json('status'))[0].scraped, adRequests: site.hits('/ad/7').length }).toEqual({
      scraped: 9,
      adRequests: 0,
    });
  });

  test("scrape --urls takes the file's URLs and leaves the rest of the pool", async () => {
    const site = await listingSite(5);
    const windrow = project(spiderFor(site), { 'one.txt': `${site.url}/ad/3` });
    await windrow('collect flats');
    await windrow('scrape flats --urls one.txt');
    expect({ ids: idsOf(rawLines(windrow.cwd)), pending: (await windrow.json('status'))[0].pending }).toEqual({
      ids: [3],
      pending: 4,
    });
  });

  test('files that are missing or empty are named, and add nothing', async () => {
    const windrow = project(spiderFor({ url: 'http://127.0.0.1:9' }), { 'empty.csv': '' });
    const { code, err } = await windrow('resume flats --urls empty.csv --urls none.csv --data absent.csv');
    expect(code).toBe(0);
    expect(err).toMatch(
      /empty.csv has no URLs.*windrow collect flats[\s\S]*none.csv does not exist[\s\S]*absent.csv does not exist/,
    );
  });
});
