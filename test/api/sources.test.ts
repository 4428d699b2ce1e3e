import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { extractWith, fieldOf } from '../support/extract.ts';
import { corpus, hasCorpus } from '../support/files.ts';

const script = (text, attributes = '') => `<html><body><script ${attributes}>${text}</script>`;
const flight = (stream) => script(`self.__next_f.push([1,${JSON.stringify(stream)}])`);
const rowsIn = (iterate, extract, body) => extractWith({ callbacks: { page: { iterate, extract } } }, body);

const APOLLO = {
  ROOT_QUERY: { 'search({"page":1})': { ads: [{ __ref: 'Ad:1' }, { __ref: 'Ad:2' }] } },
  'Ad:1': { price: 900, agent: { __ref: 'Agent:1' } },
  'Ad:2': { price: 950, agent: { __ref: 'Agent:1' } },
  'Agent:1': { name: 'Ama', ads: [{ __ref: 'Ad:1' }, { __ref: 'Ad:2' }] },
};
const ADS = '[{"price":900,"agent":{"name":"Ama"}},{"price":950,"agent":{"name":"Ama"}}]';

describe('app', () => {
  test.each([
    ['Next.js data', script(`{"props":{"search":{"ads":${ADS}}}}`, 'id="__NEXT_DATA__" type="application/json"')],
    [
      'flight chunks',
      flight(
        '2:{"name":"Ama"}\n3:["$","b",null,{"ad":{"price":950,"agent":"$2"}}]\n1:{"search":{"ads":[{"price":900,"agent":"$2"},"$3:props:ad"]}}\n',
      ),
    ],
    [
      'Nuxt 2',
      script(
        'window.__NUXT__=(function(a,b,c){b.name=a;c[0]={price:900,agent:b};c[1]={price:950,agent:b};b.ads=c;return {search:{ads:c}}}("Ama",{},Array(2)));',
      ),
    ],
    [
      'Nuxt 3',
      script(
        '[["ShallowReactive",1],{"search":2},{"ads":3,"none":-1},["Set",4,7],{"price":5,"agent":6},900,{"name":9,"ads":3},{"price":8,"agent":6},950,"Ama"]',
        'id="__NUXT_DATA__"',
      ),
    ],
    ['Apollo', script(`window.__APOLLO_STATE__ = ${JSON.stringify(APOLLO)};`)],
    ['window.X =', script(`window["state"] = JSON.parse(${JSON.stringify(`{"search":{"ads":${ADS}}}`)})`)],
    ['a list that is there twice', script(`{"a":{"search":{"ads":${ADS}}},"b":{"search":{"ads":${ADS}}}}`)],
    ['a later assignment', script(`window.S = {search: {ads: []}}</script><script>S.search.ads = ${ADS}`)],
    ['an attribute', `<div data-page='{"search":{"ads":${ADS}}}'></div>`],
  ])('%s', async (_name, html) => {
    const { items } = await rowsIn(
      { app: '..search.ads' },
      { price: { json: 'price' }, agent: { app: 'agent.name' } },
      html,
    );
    expect(items).toEqual([900, 950].map((price) => ({ price, agent: 'Ama' })));
    expect(await fieldOf({ app: '..price', get_all: true }, html)).toEqual(expect.arrayContaining([900, 950]));
    expect(JSON.stringify(await fieldOf({ app: '..search.ads[0].agent' }, html))).toContain('"name":"Ama"');
  });

  test("a path may start at a name, and the app's state goes before a tracker's", async () => {
    const html = script('dataLayer.push({"price":1}); var ads = [{id: 7}]; window.__STATE__ = {ad: {price: 900}}');
    const paths = ['ads[0].id', 'window.__STATE__.ad.price', '..price'];
    expect(await Promise.all(paths.map((app) => fieldOf({ app }, html)))).toEqual([7, 900, 900]);
  });

  test('nothing is run, and a value that doubles without end is refused', async () => {
    expect(
      await fieldOf(
        { app: '..price' },
        script('__NUXT__=(function(a){a.__proto__=a;return {price:process.exit(a)}}({}))'),
      ),
    ).toBeNull();
    const flat = Array.from({ length: 60 }, (_, n) => ({ a: n + 1, b: n + 1 }));
    await expect(fieldOf({ app: 'a' }, script(JSON.stringify(flat), 'id=__NUXT_DATA__'))).rejects.toThrow(
      /name a part|took/,
    );
  });
});

test.each([
  [{ json: 'ad.html', css: 'b::text' }, { ad: { html: '<p>Rent <b>"900"</b>' } }, '"900"'],
  [
    { json: 'specs[name=Beds].value' },
    {
      specs: [
        { name: 'Baths', value: 1 },
        { name: 'Beds', value: 2 },
      ],
    },
    2,
  ],
  [{ json: 'd.price' }, { d: '{"price":900}' }, 900],
])('%j', async (field, answer, value) => {
  expect(await fieldOf(field, JSON.stringify(answer))).toBe(value);
});

test.each([
  [{ json: 'html', selector: 'tr' }, { html: '<tr><td><a href="/ad/1">One</a><tr><td><a href="/ad/2">Two</a>' }],
  [{ json: 'cards' }, { cards: ['<a href="/ad/1">One</a>', '<a href="/ad/2">Two</a>'] }],
])('rows of HTML inside JSON: %j', async (iterate, answer) => {
  const follow = { url: { css: 'a::attr(href)' }, callback: 'parse_product' };
  const { links } = await rowsIn({ ...iterate, follow }, { title: { css: 'a::text' } }, JSON.stringify(answer));
  expect(links.map(({ url, carry }) => `${url} ${carry.title}`)).toEqual([
    'https://example.com/ad/1 One',
    'https://example.com/ad/2 Two',
  ]);
});

test('a CSV response is rows, and a web page in its place is no list', async () => {
  const read = (body) => rowsIn({ csv: true }, { id: { json: 'Ad id' }, note: { json: 'Note' } }, body);
  expect((await read('\ufeffAd id;Note\r\n007;"a;\n""b"""\r\n\r\n8;\r\n')).items).toEqual([
    { id: '007', note: 'a;\n"b"' },
    { id: '8', note: null },
  ]);
  expect({
    headerOnly: (await read('Ad id,Note\n')).noRows,
    htmlPage: (await read('<h1>Back soon</h1>\n<p>')).noRows,
  }).toEqual({ headerOnly: 'empty list', htmlPage: 'no list' });
  await expect(read('Ad id,Note\n1,"cut')).rejects.toThrow('Quote Not Closed');
});

test('a type matches its subtypes, after itself', async () => {
  const html = script(
    '[{"@type":"Restaurant","name":"A"},{"@type":"Person","name":"B"},{"@type":"LocalBusiness","name":"C"}]',
    'type="application/ld+json"',
  );
  expect(await fieldOf({ jsonld: 'LocalBusiness.name', get_all: true }, html)).toEqual(['C', 'A']);
  expect(
    await fieldOf(
      { microdata: 'Place.name' },
      '<p itemscope itemtype="https://schema.org/Apartment"><b itemprop=name>D</b>',
    ),
  ).toBe('D');
});

/** The saved pages that keep their listings in scripts or JSON: where the rows are, and what in a row names one. */
const REAL = {
  'api-daft': [{ json: 'listings' }, { json: 'listing.seoFriendlyPath' }],
  'api-flatfox': [{ json: '$' }, { json: 'url' }],
  'api-deutsche-wohnen': [{ json: 'results' }, { json: 'slug' }],
  'api-marktplaats': [{ json: 'listings' }, { json: 'vipUrl' }],
  engelvoelkers: [{ app: '..listings' }, { json: 'listing.id' }],
  sparkasse: [{ app: '..firstPageEstates' }, { json: 'id' }],
  willhaben: [
    { app: 'props.pageProps.searchResult.advertSummaryList.advertSummary' },
    { json: 'attributes.attribute[name=SEO_URL].values[0]' },
  ],
  'jiji-ng': [{ app: '..adverts' }, { json: 'url' }],
  mytek: [{ app: 'INITIAL_PRODUCTS_DATA' }, { json: 'url' }],
  'ohne-makler': [{ app: 'immobilien-geojson.features' }, { json: 'id' }],
  'immo-swp': [{ app: '..itemListElement' }, { json: 'item.url' }],
  '1a-immobilienmarkt': [{ jsonld: 'Product' }, { json: 'sku' }],
  regionalimmobilien24: [{ selector: 'script:contains("immolist.push")' }, { xpath: '.', json: '[2]' }],
  'ebay-ch': [{ app: '..primaryImage' }, { json: 'href', processors: [{ type: 'regex', pattern: 'itm/\\d+' }] }],
};

test.skipIf(!hasCorpus).each(Object.entries(REAL))('the listings of the real %s', async (id, [iterate, field]) => {
  const { file, listings } = JSON.parse(corpus('lists', 'truth.json')).find((page) => page.id === id);
  const body = file.endsWith('.json.gz') ? gunzipSync(corpus('lists', file)) : corpus('lists', file);
  const definition = { callbacks: { page: { iterate, extract: { id: field } } }, settings: { EXTRACT_TIMEOUT: 60 } };
  const found = (await extractWith(definition, body)).items.flatMap(({ id }) => (id ? String(id).split('?')[0] : []));
  // Two entries of one page are an agency's banners, which its data does not hold.
  const missed = listings.filter((url) => !url.includes('urlforward') && !found.some((one) => url.includes(one)));
  expect(missed).toEqual([]);
});
