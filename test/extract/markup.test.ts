import { parse } from 'parse5';
import { describe, expect, test } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { scanTree } from '../../functions/extract/fast/scan.ts';
import { withImpliedTags } from '../../functions/extract/implied.ts';
import { parseTree } from '../../functions/extract/tree.ts';
import { extractWith, fieldOf, OPTIONS } from '../support/extract.ts';
import { range, seeded } from '../support/files.ts';

const texts = (selector, html) =>
  fieldOf({ [selector.includes('/') ? 'xpath' : 'css']: selector, to_text: true, get_all: true }, html);

test.each([
  ['li', '<ul><li><p>Pool<li><p>Yard</ul>', ['Pool', 'Yard']],
  ['li', '<ul><li><b>Pool<li><span>Yard</ul>', ['Pool', 'Yard']],
  ['td', '<table><tr><th>Beds<td>2<th>Baths<td><p>1<tr><td>3</table>', ['2', '1', '3']],
  ['dd', '<dl><dt>Beds<dd><p>2<dt>Baths<dd>1</dl>', ['2', '1']],
  ['a', '<a href=1>One<a href=2>Two', ['One', 'Two']],
  ['ul > li', '<ul><li>a<ol><li>b</ol><li>c</ul>', ['a b', 'c']],
])('end tags left out: %s in %s', async (css, html, values) => expect(await texts(css, html)).toEqual(values));

describe('a selector that was copied from a browser', () => {
  const html = '<title>T</title><h1>Flat</h1><table><tr><td>a<tr><td>b</table><table><tbody><tr><td>c</table>';
  test.each([
    ['table > tbody > tr', ['a', 'b', 'c']],
    ['table > tr', ['a', 'b']],
    ['body > table:nth-child(2) > tbody > tr:nth-child(2) > td', ['b']],
    ['/html/body/h1', ['Flat']],
    ['/html/head/title', ['T']],
    ['normalize-space(//table[1]/tbody/tr[2])', ['b']],
  ])('%s', async (selector, values) => expect(await texts(selector, html)).toEqual(values));

  test('finds rows and links inside a tbody that the source lacks', async () => {
    const definition = {
      rules: [{ restrict_css: 'tbody' }],
      callbacks: { page: { iterate: { selector: 'tbody' }, extract: { first: { css: 'tr > td a::text' } } } },
    };
    const { items, links } = await extractWith(definition, '<a href=/0>x</a><table><tr><td><a href=/1>y</a></table>');
    expect({ items, links: links.map(({ url }) => url) }).toEqual({
      items: [{ first: 'y' }],
      links: ['https://example.com/1'],
    });
  });
});

test("seeded documents that leave optional tags out give parse5's tree", () => {
  const random = seeded(14);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const some = (make, least = 1) =>
    range(least + Math.floor(random() * 3))
      .map(make)
      .join('');
  const maybe = (text) => (random() < 0.7 ? '' : text);
  const open = (name, inside) => `<${name}>${inside}${maybe(`</${name}>`)}`;
  const closed = (name, inside) => `<${name}>${inside}</${name}>`;
  const inline = () => pick(['a', 'b c', closed('b', 'd'), closed('span', closed('i', 'e')), 'f<br>']);
  const row = (depth) =>
    open(
      'tr',
      some(() => open(pick(['td', 'th']), flow(depth))),
    );
  const section = (name, depth) =>
    open(
      name,
      some(() => row(depth)),
    );
  const BLOCKS = [
    () => open('p', inline()),
    (depth) => closed(pick(['div', 'section', 'blockquote', 'center', 'details']), flow(depth)),
    () => closed(pick(['h2', 'hgroup']), inline()),
    (depth) =>
      closed(
        pick(['ul', 'ol', 'menu']),
        some(() => open('li', flow(depth))),
      ),
    (depth) =>
      closed(
        'dl',
        some(() => open(pick(['dt', 'dd']), flow(depth))),
      ),
    () =>
      closed(
        'div',
        closed(
          'select',
          some(() =>
            open(
              'optgroup',
              some(() => open('option', 'g')),
            ),
          ),
        ),
      ),
    () => closed('div', closed('ruby', `h${some(() => open(pick(['rt', 'rp']), 'i'))}`)),
    (depth) =>
      closed(
        'table',
        maybe(open('caption', flow(depth))) +
          maybe(pick(['<col><col>', open('colgroup', '<col>')])) +
          pick([some(() => row(depth)), section('thead', depth) + section('tbody', depth)]) +
          maybe(section('tfoot', depth)),
      ),
  ];
  const flow = (depth) => maybe(inline()) + (depth > 0 ? some(() => pick(BLOCKS)(depth - 1), 0) : inline());

  const ours = (node) => node.data ?? `<${node.name}>${node.children.map(ours).join('')}</>`;
  const theirs = (node) => node.value ?? `<${node.tagName}>${node.childNodes.map(theirs).join('')}</>`;
  for (const _document of range(1500)) {
    const head = pick(['', '<title>t</title>', open('head', '<title>t</title><meta>')]);
    const html = `<!doctype html>${maybe('<html>')}${head}${maybe('<body>')}${flow(3)}`;
    const expected = theirs(parse(html).childNodes[1]);
    for (const tree of [parseTree(html), scanTree(Buffer.from(html))])
      expect(ours((withImpliedTags(tree)?.tree ?? tree).root.children.at(-1)), html).toBe(expected);
  }
});

test('an XPath that starts at the top of the page gets a warning inside a row', async () => {
  const warnings = [];
  const extract = { a: { xpath: '//b/text()' }, b: { xpath: './/b' } };
  const callbacks = {
    list: { iterate: { selector: 'li' }, extract },
    page: { extract: { ...extract, rows: { type: 'nested_list', selector: '//li', extract } } },
  };
  await buildSpider(
    { name: 'a', allowed_domains: ['a.com'], callbacks },
    { ...OPTIONS, warn: (text) => warnings.push(text) },
  );
  expect(warnings).toEqual([
    expect.stringMatching(/callbacks\.list\.extract\.a\.xpath.*every row.*"\.\/\/b\/text\(\)"/),
    expect.stringContaining('callbacks.page.extract.rows.extract.a.xpath'),
  ]);
});

describe('XML', () => {
  const rss = `<?xml version="1.0"?><rss xmlns:dc="x"><channel><item><title><![CDATA[Flat <2> & yard]]></title>
    <link>https://example.com/ad/1?a=1&amp;b=2</link><pubDate>Caf&eacute;</pubDate><dc:creator>Ann</dc:creator>
    <enclosure url="a.jpg"/><source>Homes</source><description>&lt;p>Two &lt;b>beds&lt;/b>&lt;/p></description></item>`;
  test.each([
    [{ css: 'item > title::text' }, 'Flat <2> & yard'],
    [{ css: 'title', to_text: true }, 'Flat <2> & yard'],
    [{ css: 'link::text' }, 'https://example.com/ad/1?a=1&b=2'],
    [{ xpath: '//item/pubDate/text()' }, 'Café'],
    [{ css: 'pubDate::text' }, 'Café'],
    [{ xpath: '//dc:creator/text()' }, 'Ann'],
    [{ css: 'item > source::text' }, 'Homes'],
    [{ css: 'description', to_text: true }, 'Two beds'],
  ])('%j', async (field, value) => expect(await fieldOf(field, rss)).toBe(value));

  test.each([rss, '<feed><link rel="self" href="/ad/0"/><entry><link href="/ad/1?a=1&amp;b=2"/></entry></feed>'])(
    "rules follow a feed's links",
    async (feed) => {
      const { links } = await extractWith({ rules: [{ allow: '/ad/' }] }, feed);
      expect(links.map(({ url }) => url)).toEqual(['https://example.com/ad/1?a=1&b=2']);
    },
  );
});

describe('data in scripts', () => {
  const push = (text) => `<script>self.__next_f.push(${JSON.stringify([1, text])})</script>`;
  test.each([
    '{price: 900}',
    "var ad = {title: 'a}', price: 900, open: function () { return 1 }, sold: !1, more: other,};",
    'window.ad = JSON.parse("{\\"price\\":900}")',
    "ad = JSON.parse('{\"pri' + 'ce\":900}')",
    'ad = JSON.parse(decodeURIComponent("%7B%22price%22%3A900%7D"))',
    '$(function () { show(1, { price: 9e2, similar: [{"price": 1}] }) })',
    'var options = {price: 0}, ad = {"price": 900}',
    'ad = {data: {"price": 900}}',
    'this is no script {"price": 900}',
  ])('%s', async (script) => {
    for (const source of [{ css: 'script' }, {}])
      expect(await fieldOf({ ...source, json: 'price' }, `<p>Ad</p><script>${script}</script>`)).toBe(900);
  });

  test('nothing is run', async () => {
    const html = '<script>ad = {price: (globalThis.wasRun = 450) * 2}</script>';
    expect(await fieldOf({ css: 'script', json: 'price' }, html)).toBeNull();
    expect(globalThis.wasRun).toBeUndefined();
  });

  test('Next.js flight data, cut anywhere', async () => {
    const stream =
      '1:I[7,[],""]\n2:T5,Café3:["$","p",null,{"ad":{"price":900,"text":"$2","fee":"$$5","tag":"$undefined"}}]\n';
    for (const cut of range(stream.length))
      expect(
        await fieldOf({ css: 'script', json: '..ad' }, push(stream.slice(0, cut)) + push(stream.slice(cut))),
      ).toEqual({
        price: 900,
        text: 'Café',
        fee: '$5',
        tag: null,
      });
  });

  test.each([
    [{ json: 'id' }, '{"n":"1234567890123456789 x","f":0.12345678901234567,"id":7212345678901234561}'],
    [{ css: 'script', json: 'id' }, '<script>ad = {id: 7212345678901234561}</script>'],
    [{ jsonld: 'sku' }, '<script type="application/ld+json">{"sku":7212345678901234561,}</script>'],
    [{ css: 'p::text', processors: [{ type: 'cast', to: 'int' }] }, '<p>7212345678901234561</p>'],
  ])('a long id keeps its digits: %j', async (field, text) =>
    expect(await fieldOf(field, text)).toBe('7212345678901234561'),
  );
});

describe('what goes wrong is named', () => {
  test('JSON that is nested too deep', () =>
    expect(fieldOf({ json: 'a' }, `{"a":${'['.repeat(20_000)}${']'.repeat(20_000)}}`)).rejects.toThrow(
      'JSON nested deeper than 1000 levels',
    ));

  test('a slow XPath', () => {
    const xpath = '//*[count(//*[count(//*) > 0]) > 0]';
    const definition = { settings: { EXTRACT_TIMEOUT: 0.2 }, callbacks: { page: { extract: { a: { xpath } } } } };
    return expect(extractWith(definition, '<p>a</p>'.repeat(2000))).rejects.toThrow(
      `in the XPath ${xpath}; EXTRACT_TIMEOUT`,
    );
  });
});
