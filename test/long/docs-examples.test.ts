import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { serveDemo } from '../../demo/site.ts';
import { blocksOf, DEMO_ADDRESS, runShell } from '../support/docs.ts';
import { folder, ROOT, read, writeFiles } from '../support/files.ts';

const demo = await serveDemo({ listings: 14, priceClass: 'price' });
afterAll(() => demo.server.close());

test("the docs' examples run, in the order in which a reader meets them", { timeout: 240_000 }, async () => {
  const cwd = folder({ 'windrow.json': { settings: { DOWNLOAD_DELAY: 0 } } });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules', 'windrow'));
  let output = '';
  for (const { note, text: given } of [
    'spiders.md',
    'api.md',
    'daily.md',
    'resume.md',
    'typescript.md',
    'exports.md',
    'commands.md',
    'watching.md',
    'report.md',
    'expressions.md',
    'markets.md',
    'unattended.md',
    'assistants.md',
    'archive.md',
    'history.md',
  ].flatMap(blocksOf)) {
    const text = given.replaceAll(DEMO_ADDRESS, demo.url);
    if (note.startsWith('file=')) writeFiles(cwd, { [note.slice(5)]: text });
    if (note !== 'run') continue;
    const result = await runShell(text, cwd);
    expect(result, text).toMatchObject({ code: 0, err: expect.not.stringContaining('Warning') });
    output += result.out;
  }
  expect(output).toMatch(
    /Wrote 14 listings to cards.csv[\s\S]*cards: healthy[\s\S]*flats.md[\s\S]*finished 14 0[\s\S]*Wrote 28 listings to all.parquet/,
  );
  expect(read(cwd, 'towns.csv').trim().split('\n')).toHaveLength(1 + 4);
  expect(read(cwd, 'cards.csv')).toContain('advertised,title,price');
});
