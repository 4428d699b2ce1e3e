// Input that would take all memory gets a refusal or a cap. Each command runs with a small heap.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { send } from '../../functions/notify/send.ts';
import { project } from '../support/cli.ts';
import { range } from '../support/files.ts';
import { serve, spiderFor } from '../support/site.ts';

const SMALL = { NODE_OPTIONS: '--max-old-space-size=300' };

async function crawlOf(html, extract) {
  const site = await serve(() => `<h1>A home</h1><b>$900</b>${html}`);
  const start_urls = [{ url: `${site.url}/ad`, callback: extract ? 'ad' : 'parse_property' }];
  const windrow = project(
    spiderFor(site, { start_urls, rules: [], callbacks: { ad: { extract: extract ?? {} } } }),
    {},
    SMALL,
  );
  const { all } = await windrow('crawl flats');
  return { all, out: (await windrow('export flats')).out };
}

const text = 'word '.repeat(180_000);
const rows = `a:T${text.length.toString(16)},${text}b:${JSON.stringify({ ads: range(2000).map(() => ({ description: '$a' })) })}\n`;
const FLIGHT = `<script>self.__next_f.push([1,${JSON.stringify(rows)}])</script>`;
const graph = [
  { '@id': '#a', text },
  { '@type': 'Home', ads: range(2000).map(() => ({ '@id': '#a' })) },
];

test.each(
  [
    [FLIGHT, { app: '..description', get_all: true, to_text: true }],
    [FLIGHT, { css: 'script', json: 'ads' }],
    [FLIGHT, { type: 'nested_list', app: 'ads', extract: { text: { json: 'description' } } }],
    [`<script type="application/ld+json">${JSON.stringify(graph)}</script>`, { jsonld: 'Home.name' }],
  ].map(([html, field]) => ({ html, field })),
)('one text that is named 2,000 times, by $field', async ({ html, field }) => {
  expect((await crawlOf(html, { field })).all).toContain('its data repeats itself too often');
});

test('parse_property reads such a page, and one with a script of 20 MB', async () => {
  expect((await crawlOf(FLIGHT)).out).toContain('"price":900');
  expect((await crawlOf(`<script>${'price=[1,f(2)];'.repeat(1_400_000)}</script>`)).out).toContain('"price":900');
});

test('the JSON in a script of 20 MB is still read', async () => {
  const script = `<script>${'a=f(b)+c;'.repeat(2_200_000)}var state = {"price": 7};</script>`;
  expect((await crawlOf(script, { price: { app: '..price' } })).out).toContain('"price":7');
});

test.each([
  ['a.txt', '1\n', 'over 1,000,000 rows'],
  ['a.csv', '1,', 'over 5,000,000 values'],
  ['a.json', '1,', 'over 5,000,000 values'],
])('a params file %s of 30 MB is refused', async (file, piece, cause) => {
  const site = await serve(() => 404);
  const spider = spiderFor(site, { params: { q: { file } }, start_urls: [`${site.url}/?q={q}`] });
  const { code, all } = await project(spider, { [`spiders/${file}`]: piece.repeat(15_000_000) }, SMALL)('crawl flats');
  expect({ code, all }).toEqual({ code: 2, all: expect.stringContaining(cause) });
});

test("a webhook's answer is not read to its end", async () => {
  let megabytes = 0;
  const site = await serve(async (_path, _request, response) => {
    const closed = once(response, 'close').then(() => true);
    for (let isClosed = false; !isClosed && megabytes < 600; megabytes++)
      if (!response.write(Buffer.alloc(2 ** 20)))
        isClosed = await Promise.race([closed, once(response, 'drain').then(() => false)]);
    return response.end();
  });
  expect(await send({ type: 'webhook', url: new URL(site.url) }, { body: {} })).toEqual({ kind: 'sent' });
  expect(megabytes).toBeLessThan(50);
});

test('a WARC record that inflates too far is called damaged', async () => {
  const windrow = project(spiderFor(await serve(() => 404)), {}, SMALL);
  writeFileSync(join(windrow.cwd, 'a.warc.gz'), gzipSync(Buffer.alloc(200 * 2 ** 20), { level: 1 }));
  expect((await windrow('parse flats a.warc.gz')).all).toContain('a record is over 128 MiB');
});
