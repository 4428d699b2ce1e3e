import { describe, expect, test } from 'vitest';
import { parseDatetime } from '../../functions/extract/dates/dates.ts';
import { parsePrice } from '../../functions/extract/price/price.ts';
import { extractWith, fieldOf } from '../support/extract.ts';

const HTML = `<!doctype html><html><head><base href="/x/"></head><body>
<div class="a" id="top">one<b>two</b>three<div class="a"><i>four</i></div></div>
<ul><li data-n="1"><a href="p">P &amp; Q</a></li><li data-n="2"><a href="/q">R</a> <span>new</span></li></ul>
<p>last<br>line<script>hidden()</script></p></body></html>`;

test.each([
  [{ css: '#top::text', get_all: true }, ['one', 'three']],
  [{ css: '.a ::text', get_all: true }, ['one', 'two', 'three', 'four']],
  [{ css: '#top *::text', get_all: true }, ['one', 'two', 'three', 'four']],
  [{ css: '#top > *::text', get_all: true }, ['two']],
  [{ css: 'span::text, b::text, b::text', get_all: true }, ['two', 'new']],
  [{ css: 'li a' }, '<a href="p">P &amp; Q</a>'],
  [{ css: 'li::attr(data-n)', get_all: true }, ['1', '2']],
  [{ css: 'ul ::attr(href)', get_all: true, absolute: true }, ['https://example.com/x/p', 'https://example.com/q']],
  [{ css: 'li:contains("new") a::text' }, 'R'],
  [{ css: 'li + li::attr(data-n)' }, '2'],
  [{ css: '#top ~ p', to_text: true }, 'last line'],
  [{ css: 'li:nth-child(2)', to_markdown: true }, '-   [R](/q) new'],
  [{ css: 'h1::text' }, null],
  [{ css: 'li::attr(constructor)' }, null],
  [{ css: 'h1::text', get_all: true }, []],
  [{ css: ['h1::text', 'i::text', 'b::text'] }, 'four'],
  [{ css: 'h1::text', fallback: [{ xpath: '//h2' }, { xpath: '//b/text()' }] }, 'two'],
  [{ xpath: '//li[span]/@data-n' }, '2'],
  [{ xpath: 'count(//li)' }, '2'],
  [{ xpath: 'boolean(//h1)' }, '0'],
  [{ xpath: 'normalize-space(//li[last()])' }, 'R new'],
  [{ xpath: '//i/text() | //b/text()', get_all: true }, ['two', 'four']],
  [{ xpath: '//i/ancestor::div[last()]/@id' }, 'top'],
  [{ xpath: 'body/ul/li[1]/following::a/text()' }, 'R'],
  [
    {
      type: 'nested_list',
      selector: 'li',
      extract: { n: { css: '::attr(data-n)' }, self: { css: 'li > a::text' }, above: { css: 'ul a::text' } },
    },
    [
      { n: '1', self: 'P & Q', above: null },
      { n: '2', self: 'R', above: null },
    ],
  ],
  [
    { type: 'nested_list', selector: '//li[1]', extract: { next: { xpath: 'following-sibling::li[1]//span/text()' } } },
    [{ next: 'new' }],
  ],
])('%j', async (field, value) => {
  expect(await fieldOf(field, HTML)).toEqual(value);
});

test.each([
  [
    'tr',
    '<table><tr><th>Beds:</th><td> 2 </td></tr><tr><td>__proto__</td><td>x</td></tr><tr><td>alone</td></tr></table>',
    '{"Beds":"2","__proto__":"x"}',
  ],
  ['dt', '<dl><dt>Beds</dt><dd>2</dd><dt>Baths</dt><dd>1</dd></dl>', '{"Beds":"2","Baths":"1"}'],
  ['li', '<li><b>Beds:</b> 2</li><li>Size: 80 m²</li>', '{"Beds":"2","Size":"80 m²"}'],
])('pairs from each %s', async (selector, html, json) => {
  expect(JSON.stringify(await fieldOf({ type: 'pairs', selector }, html))).toBe(json);
});

describe('structured data', () => {
  const script = (json) => `<script type="application/ld+json">${json}</script>`;
  const product = '{"@type":"Product","name":"Lamp","offers":[{"price":12.5}]}';
  test.each([
    ['clean', product],
    ['with a trailing ;', `${product};`],
    ['in CDATA', `//<![CDATA[\n${product}\n//]]>`],
    ['in a comment', `<!-- ${product} -->`],
    [
      'with a raw line break, a bad escape and a trailing comma',
      product.replace('"name"', '"text":"a\nb \\\' \t","name"').replace('}]', ',}]'),
    ],
    ['after another object', `{"@type":"WebSite"}\n${product}`],
    ['in a graph, by reference', '{"@graph":[{"@type":["Product"],"offers":{"@id":"#o"}},{"@id":"#o","price":12.5}]}'],
  ])('JSON-LD %s', async (_name, json) => {
    expect(await fieldOf({ jsonld: 'Product.offers.price' }, script('{broken') + script(json))).toBe(12.5);
  });

  test.each([
    [
      { microdata: 'Product.offers.price' },
      '<div itemscope itemtype="https://schema.org/Product"><p itemprop="offers" itemscope><b itemprop="price" content="9">nine</b></p></div>',
      '9',
    ],
    [
      { microdata: 'Product.name', get_all: true },
      '<div ITEMSCOPE itemType="https://schema.org/Product"><p itemProp="brand" itemScope><i itemprop="name">Acme</i></p><p><b ITEMPROP="name">Kettle</b></p></div><b itemprop="name">Outside</b>',
      ['Kettle'],
    ],
    [{ opengraph: 'title' }, '<meta property="og:title" content="A &amp; B">', 'A & B'],
    [
      { css: 'script', json: 'ads[*].id', get_all: true },
      '<script>function f() { go(); } window.S = {"ads":[{"id":1,"x":undefined},{"id":2}]};</script>',
      [1, 2],
    ],
    [{ json: '$..town' }, '{"a":{"b":[{"town":"Osu"}]}}', 'Osu'],
    [{ json: '["a.b"][-1]' }, '{"a.b":[1,0]}', 0],
  ])('%j', async (field, html, value) => {
    expect(await fieldOf(field, html)).toEqual(value);
  });

  test('rows of a JSON response', async () => {
    const callbacks = { page: { iterate: { json: 'data.ads' }, extract: { id: { json: 'id' } } } };
    expect((await extractWith({ callbacks }, '{"data":{"ads":[{"id":1},{"id":2}]}}')).items).toEqual([
      { id: 1 },
      { id: 2 },
    ]);
  });
});

test.each([
  [[' A ', ' B'], [{ type: 'strip' }, { type: 'lowercase' }, { type: 'join', separator: '|' }], 'a|b'],
  ['1.2.3', [{ type: 'replace', old: '.', new: '$&' }], '1$&2$&3'],
  [
    '3 beds',
    [
      { type: 'regex', pattern: '(?i)(?P<n>\\d+) BEDS' },
      { type: 'cast', to: 'int' },
    ],
    3,
  ],
  ['Café 2', [{ type: 'regex', pattern: '\\A(\\w+)\\ \\d\\Z' }], 'Café'],
  ['none', [{ type: 'regex', pattern: '(\\d+)' }], 'none'],
  [['1.5', 'x', '', '12abc', '0x10'], [{ type: 'cast', to: 'float' }], [1.5, null, null, null, null]],
  [['1.5', '123456789012345678901'], [{ type: 'cast', to: 'int' }], [null, null]],
  [['remote', 'no'], [{ type: 'cast', to: 'bool' }], [true, false]],
  [[], [{ type: 'default', value: 0 }], 0],
  [0, [{ type: 'default', default: 5 }], 0],
  ['24/02/26 1:05 pm', [{ type: 'parse_datetime', format: '%d/%m/%y %I:%M %p' }], '2026-02-24T13:05:00'],
  ['31/02/2026', [{ type: 'parse_datetime', format: '%d/%m/%Y' }], null],
  ['GH₵ 18,537', [{ type: 'price' }], 18537],
])('processors on %j: %j', async (value, processors, result) => {
  expect(await fieldOf({ json: 'v', processors, get_all: Array.isArray(value) }, JSON.stringify({ v: value }))).toEqual(
    result,
  );
});

test.each([
  ['2026-02-24T10:00:00Z', '2026-02-24T10:00:00+00:00'],
  ['February 24, 2026', '2026-02-24T00:00:00'],
  ['24/02/2026', '2026-02-24T00:00:00'],
  ['2 days ago', '2026-03-08T00:00:00'],
  ['soon', null],
])('the date %s', (text, iso) => {
  expect(parseDatetime(text, undefined, new Date('2026-03-10T12:00Z'))?.replace(/T12/, 'T00') ?? null).toBe(iso);
});

test.each([
  ['1.299,50 €', 1299.5],
  ['₹1,23,456', 123456],
  ['2 bedrooms, $1,200 / month', 1200],
  ['From 26 to 50 €', 26],
  ['GH₵ 1.5M', 1500000],
  ['$0.125', 0.125],
  ['20% off', null],
  ['Contact for price', null],
])('the price %s', (text, amount) => {
  expect(parsePrice(text)).toBe(amount);
});

describe('built-in callbacks', () => {
  const article = `<html><head><title>Rain | News</title><meta property="og:title" content="Rain"><meta name="author" content="News desk">
    <meta property="article:published_time" content="2026-01-02"></head><body><nav>Menu</nav><h2 class="by">Staff</h2>
    <article><p>${'It rained all day, and the streets were full. '.repeat(15)}</p><p>Then it stopped.</p></article></body></html>`;

  test('parse_article, with the first extractor that finds a field winning', async () => {
    const [item] = (await extractWith({}, article, 'parse_article')).items;
    expect(item).toEqual({
      title: 'Rain',
      author: 'News desk',
      published_date: '2026-01-02',
      content: expect.stringMatching(/full\.\n\nThen it stopped\.$/),
    });
    const settings = { EXTRACTOR_ORDER: ['mine', 'custom', 'newspaper'], CUSTOM_SELECTORS: { author: '.by' } };
    const chained = await extractWith(
      { settings, extractors: { mine: ({ $ }) => ({ title: $('title').text() }) } },
      article,
      'parse_article',
    );
    expect(chained.items).toEqual([{ ...item, title: 'Rain | News', author: 'Staff' }]);
  });

  test.each([
    [
      '<h1>Lamp</h1><script type="application/ld+json">{"@type":"Product","name":"Lamp","sku":"L1","brand":{"name":"Lux"},"offers":{"price":"19.990","priceCurrency":"EUR","availability":"https://schema.org/InStock"}}</script>',
      { name: 'Lamp', price: 19.99, currency: 'EUR', sku: 'L1', brand: 'Lux', availability: 'InStock' },
    ],
    [
      '<header><b>$5</b></header><h1>Lamp</h1><p class="price"><del>$30</del> <span>$24.50</span></p>',
      { price: 24.5, currency: '$' },
    ],
    ['<div>Orders over $899</div><h1>Not found</h1>', { price: null, currency: null }],
  ])('parse_product %#', async (html, item) => {
    expect((await extractWith({}, html, 'parse_product')).items).toMatchObject([item]);
  });
});

test.each(['', '\x0f'])(
  'a field that reads SVG as HTML hides none of it from later fields, on either path',
  async (odd) => {
    const extract = { svg: { css: 'svg' }, css: { css: 'svg > linearGradient::attr(id)' }, again: { css: 'svg' } };
    const svg = '<svg><linearGradient id="g"/></svg>';
    const { items } = await extractWith({ callbacks: { page: { extract } } }, svg + odd);
    expect(items).toEqual([{ svg, css: 'g', again: svg }]);
  },
);
