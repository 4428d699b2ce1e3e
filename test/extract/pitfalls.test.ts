// Pages and configs that are easily read as a wrong value.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildSpider, parseOverrides } from '../../functions/config/load.ts';
import { totalIn } from '../../functions/extract/total.ts';
import { parseCondition } from '../../functions/spider/condition.ts';
import { checkItem } from '../../functions/spider/items.ts';
import { extractWith, fieldOf, OPTIONS } from '../support/extract.ts';
import { folder } from '../support/files.ts';

test.each([
  ['Showing 1–20 of 3,450', 3450],
  ['1 - 20 von 12.345 Treffern', 12_345],
  ['1,234 2-bed flats', 1234],
  ['45 flats under 5,000', 45],
  ['45 flats within 5 km of 10115', 45],
  ['Results 1 to 20 (1 234 in all)', 1234],
  ['Page 1 of 12, 230 homes', 230],
  ['1,23,456 homes', 123_456],
  ['0', 0],
  ['none', undefined],
])('the total in "%s" is %s', (text, total) => {
  expect(totalIn(text)).toBe(total);
});

test.each([
  ['contains(//h1, "Sold")', false],
  ['count(//del)', false],
  ['contains(//h1, "Flat")', true],
  ['//h1/@data-sold', true],
])('gone by %s is %s', async (xpath, isGone) => {
  const spider = { gone: { xpath }, callbacks: { page: { extract: { title: { css: 'h1::text' } } } } };
  expect((await extractWith(spider, '<h1 data-sold>Flat</h1>')).gone).toBe(isGone);
});

test('a day in a condition stands for all of its times', () => {
  const holds = (operator) => parseCondition(`at${operator}2026-01-31`).test({ at: '2026-01-31T14:00:00' });
  expect(['=', '<=', '>=', '<', '>'].map(holds)).toEqual([true, true, true, false, false]);
});

const date = (field, more) => ({ ...field, processors: [{ type: 'parse_datetime', ...more }] });
const inJson = '<html lang="de"><script id="a">{"html":"<time>03-04-2026</time>"}</script>';

test.each([
  [
    { type: 'pairs', selector: 'li' },
    '<li><b>Beds</b>: 3<li><b>Baths</b>: <i>2</i><li><b>Area:</b> 120 m<sup>2</sup>',
    { Beds: '3', Baths: '2', Area: '120 m2' },
  ],
  [{ product: 'availability' }, '<p class="stock">Not in stock</p>', 'OutOfStock'],
  [{ product: 'availability' }, '<button>Notify me when back in stock</button>', 'OutOfStock'],
  [{ json: 'images[0]' }, JSON.stringify({ images: '["a.jpg","b.jpg"]' }), 'a.jpg'],
  [
    { jsonld: 'Product.image', get_all: true },
    '<script type="application/ld+json">{"@type":"Product","image":["a?w=1&amp;h=2"]}</script>',
    ['a?w=1&h=2'],
  ],
  [date({ app: 'html', css: 'time::text' }), inJson, '2026-04-03T00:00:00'],
  [date({ json: 'at' }), '{"at":1772548200}', '2026-03-03T14:30:00+00:00'],
  [date({ json: 'at' }), '{"at":1772548200000}', '2026-03-03T14:30:00+00:00'],
  [date({ json: 'at' }), '{"at":7}', null],
  [date({ json: 'at' }, { format: '%Y%m%d' }), '{"at":20260303}', '2026-03-03T00:00:00'],
  [date({ json: 'at' }, { format: '%d %b' }), '{"at":"3 Mar"}', expect.stringMatching(/^2\d{3}-03-03/)],
])('%j of %s', async (field, page, value) => {
  expect(await fieldOf(field, page)).toEqual(value);
});

test("a card's link may come from one of its fields", async () => {
  const iterate = { selector: 'li', follow: { url: { from: 'link' }, callback: 'ad' } };
  const callbacks = { page: { iterate, extract: { link: { css: 'a::attr(href)' } } }, ad: { extract: {} } };
  const { links } = await extractWith({ callbacks, rules: [{ allow: 'none' }] }, '<li><a href="/ad/1">Flat</a>');
  expect(links).toMatchObject([{ url: 'https://example.com/ad/1', callback: 'ad' }]);
});

test("an article's custom fields are read also when the others have filled theirs", async () => {
  const settings = { EXTRACTOR_ORDER: ['trafilatura', 'custom'], CUSTOM_SELECTORS: { price: '.price' } };
  const head = '<title>News</title><meta name="author" content="A"><meta name="date" content="2026-01-01">';
  const page = `<html><head>${head}</head><body><p>${'Some words. '.repeat(60)}</p><b class="price">5</b></body></html>`;
  expect((await extractWith({ settings }, page, 'parse_article')).items).toMatchObject([{ author: 'A', price: '5' }]);
});

test('white space in an optional number is null', () => {
  expect(checkItem({ config: {}, code: {} }, { price: '\n ' }, { price: { type: 'number' } })).toEqual({ price: null });
});

test('an item_key under its name from before a rename is warned of', async () => {
  const warnings = [];
  const spider = {
    name: 'a',
    allowed_domains: ['example.com'],
    callbacks: { ad: { extract: { id: { css: 'i' } } } },
    pipelines: [{ type: 'rename', fields: { id: 'ref' } }],
    item_key: 'id',
  };
  await buildSpider(join(folder({ 'a.json': spider }), 'a.json'), {
    ...OPTIONS,
    warn: (message) => warnings.push(message),
  });
  expect(warnings).toEqual([expect.stringContaining('no stored listing has a field "id"')]);
});

test('a duration may be seconds, and the archive is not kept for minutes', () => {
  expect(parseOverrides(['FULL_RUN_EVERY=3600'])).toEqual({ FULL_RUN_EVERY: 3600 });
  expect(() => parseOverrides(['ARCHIVE_KEEP_FOR=6m'])).toThrow('"m" is minutes');
});
