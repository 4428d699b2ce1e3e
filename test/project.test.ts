import { cpSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { serveDemo } from '../demo/site.ts';
import { buildSpider } from '../functions/config/load.ts';
import { parseMessage } from '../functions/ledger/message.ts';
import { DEFAULT_SETTINGS } from '../functions/spider/settings.ts';
import { fixtureSpider } from './fixtures/format-1/spider.ts';
import { cli, crawled } from './support/cli.ts';
import { fakeClock } from './support/clock.ts';
import { blocksOf, DEMO_ADDRESS } from './support/docs.ts';
import { OPTIONS } from './support/extract.ts';
import { folder, idsOf, ROOT, range, rawLines, read } from './support/files.ts';

const demo = await serveDemo({ listings: 14, priceClass: 'price' });
afterAll(() => demo.server.close());

test('spider.schema.json is up to date; if not, run npm run schema', async () => {
  expect((await cli(folder())('schema')).out).toBe(read(ROOT, 'spider.schema.json'));
});

test("the README's spider gives the README's rows", async () => {
  const [{ text }] = blocksOf('../README.md').filter(({ note }) => note.startsWith('file='));
  const spider = { name: 'homes', ...JSON.parse(text.replace(DEMO_ADDRESS, demo.url)) };
  const { items } = await crawled(spider, { settings: { DOWNLOAD_DELAY: 0 } });
  for (const { title, price } of items.filter(({ url }) => /\/[12]$/.test(url)))
    expect(read(ROOT, 'README.md')).toContain(`| ${title} | ${price} |`);
  expect(items).toHaveLength(14);
});

test("the docs' fragments of config are valid", async () => {
  const fragments = readdirSync(join(ROOT, 'docs'))
    .flatMap(blocksOf)
    .filter(({ language, note }) => language === 'jsonc' && !note);
  expect(fragments.length).toBeGreaterThan(3);
  for (const { text } of fragments)
    await buildSpider(
      join(folder({ 'a.json': text.replace('{', '{"allowed_domains": ["jiji.com.gh"],') }), 'a.json'),
      OPTIONS,
    );
});

test("the docs' links lead to pages and headings that exist", () => {
  const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const targets = pages.flatMap((page) => {
    const headings = [...read(ROOT, 'docs', page).matchAll(/^#+ (.*)/gm)];
    return [page, ...headings.map(([, heading]) => `${page}#${anchorOf(heading)}`)];
  });
  const links = pages.flatMap((page) =>
    [...read(ROOT, 'docs', page).matchAll(/\]\((\w+\.md)?(#[\w-]+)?\)/g)].map(
      ([, file = page, anchor = '']) => file + anchor,
    ),
  );
  const fromReadme = [...read(ROOT, 'README.md').matchAll(/\]\(docs\/([^)]+)\)/g)].map(([, link]) => link);
  expect(pages.filter((page) => !fromReadme.includes(page))).toEqual([]);
  links.push(...fromReadme);
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter((link) => !targets.includes(link))).toEqual([]);
});

test('the config reference lists every setting with its default', () => {
  const listed = [...read(ROOT, 'docs', 'config.md').matchAll(/^\| `([A-Z_]+)` \| `(.*?)` \|/gm)].map(
    ([, name, value]) => [name, JSON.parse(value)],
  );
  expect(Object.fromEntries(listed)).toEqual(DEFAULT_SETTINGS);
});

test('imports run one way and in no circle, and no two exported types share a name', () => {
  const layers = [
    ['support'],
    ['spider'],
    ['items'],
    // So the ledger imports nothing from export/, extract/ or fetch/.
    ['ledger', 'fetch', 'extract'],
    ['history', 'archive'],
    ['export'],
    ['config', 'pace', 'notify', 'report', 'market'],
    ['crawl', 'upkeep'],
    ['run', 'draft', 'doctor'],
    ['aws'],
    ['local'],
    ['app'],
    ['functions'],
    ['cli', 'infra'],
  ];
  const partOf = (file) => /^functions\/(\w+)\//.exec(file)?.[1] ?? file.split('/')[0];
  const level = (file) => layers.findIndex((layer) => layer.includes(partOf(file)));
  const files = ['functions', 'cli', 'infra']
    .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((name) => join(top, name)))
    .filter((name) => name.endsWith('.ts'));
  const imports = files.flatMap((file) =>
    [...read(ROOT, file).matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => [
      file,
      relative(ROOT, join(ROOT, dirname(file), path)),
    ]),
  );
  expect(imports.length).toBeGreaterThan(300);
  expect(imports.filter(([from, to]) => partOf(from) !== partOf(to) && level(to) >= level(from))).toEqual([]);

  // An import of a file that imports nothing is in no circle. What is left when none of those remains, is.
  let inCircles = imports;
  for (let count = 0; count !== inCircles.length; ) {
    count = inCircles.length;
    const importers = new Set(inCircles.map(([from]) => from));
    inCircles = inCircles.filter(([, to]) => importers.has(to));
  }
  expect(inCircles).toEqual([]);

  const types = files.flatMap((file) => read(ROOT, file).match(/(?<=^export (interface|type|class) )\w+/gm) ?? []);
  expect(types.filter((name, place) => types.indexOf(name) !== place)).toEqual([]);
});

test('what format 1 stored still opens: an unfinished run, its parts and a message', async () => {
  const root = folder();
  cpSync(join(ROOT, 'test', 'fixtures', 'format-1', 'data'), join(root, 'data'), { recursive: true });
  const fetched = [];
  // A day after it was paused, so the list is read once more.
  fakeClock().advance(Date.parse('2026-12-21T04:00Z') - Date.now());
  const { items, runId } = await crawled(fixtureSpider(fetched), {}, root);
  expect({ ids: idsOf(items), rawIds: idsOf(rawLines(root)), requests: fetched.length, runId }).toEqual({
    ids: range(5),
    rawIds: range(5),
    requests: 4,
    runId: expect.stringMatching(/^20261220T/),
  });
  expect(
    parseMessage('{"host":"example.com","keys":["k"],"v":1,"project":"default","spider":"flats","epoch":1}'),
  ).toMatchObject({ keys: ['k'] });
  expect(
    parseMessage('{"host":"example.com","keys":["k"],"v":3,"project":"default","spider":"flats","epoch":1}'),
  ).toBeUndefined();
});
