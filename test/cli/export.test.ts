import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { project } from '../support/cli.ts';
import { folder, idsOf, jsonLines, read } from '../support/files.ts';
import { AD_FIELDS, ad, links, listingSite, serve, spiderFor } from '../support/site.ts';

let windrow;

beforeAll(async () => {
  const site = await listingSite(4, 2);
  let rows = [ad(1), ad(2), ad(3)];
  const table = await serve(() => rows.map((row) => `<li>${row}</li>`).join(''));
  const callbacks = { rows: { iterate: { selector: 'li' }, extract: AD_FIELDS } };
  windrow = project(spiderFor(site), {
    'spiders/rows.json': spiderFor(table, { name: 'rows', rules: [{ callback: 'rows' }], callbacks, item_key: 'id' }),
  });
  await windrow('crawl flats rows');
  site.count = 5;
  site.override = (path) => ({ '/list?page=1': links('/ad/1', '/list?page=2'), '/ad/1': ad(1, 7), '/ad/2': 404 })[path];
  rows = [ad(9), ad(3), ad(1, 7)];
  await windrow('crawl flats rows --no-resume');
});

describe.concurrent('windrow export', () => {
  test('writes to a file: URL, and refuses an address that it does not know', async () => {
    const root = folder();
    await windrow(`export flats -o ${pathToFileURL(root).href}/a%20b.jsonl`);
    expect(readdirSync(root)).toEqual(['a b.jsonl']);
    expect(await windrow('export flats -o gs://bucket/a.csv')).toMatchObject({
      code: 2,
      all: expect.stringContaining('cannot write to gs://'),
    });
  });

  test.each([
    ['flats', ['changed 1', 'gone 2', 'new 5']],
    ['rows', ['changed 1', 'gone 2', 'new 9']],
  ])('what the last run of %s found', async (name, changes) => {
    const items = jsonLines((await windrow(`export ${name} --only new,changed,gone`)).out);
    expect(items.map(({ change, id }) => `${change} ${id}`).sort()).toEqual(changes);
  });

  test('many spiders into one file, on standard output', async () => {
    const { out } = await windrow('export flats rows -o - --format csv --fields spider,price:Rent --where id=1');
    expect(out).toBe('spider,Rent\nflats,7\nrows,7\n');
  });

  test('by list page, and rows in the order in which they were stored', async () => {
    await windrow('export flats -o pages/{page}.jsonl');
    const pages = readdirSync(join(windrow.cwd, 'pages')).map((name) => [
      name,
      idsOf(jsonLines(read(windrow.cwd, 'pages', name))),
    ]);
    expect(pages).toEqual([
      ['1.jsonl', [1]],
      ['2.jsonl', [3, 4]],
      ['3.jsonl', [5]],
    ]);
    expect((await windrow.json('show rows')).map(({ id }) => id)).toEqual(['3', '9', '1']);
  });
});
