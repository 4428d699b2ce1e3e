import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { urlKey } from '../../functions/spider/identity.ts';
import { buildRequest } from '../../functions/spider/request.ts';
import { adsUpTo, apiSite, apiSpider, json, ROWS } from '../support/api.ts';
import { crawled } from '../support/cli.ts';
import { OPTIONS } from '../support/extract.ts';
import { allText, idsOf } from '../support/files.ts';
import { links } from '../support/site.ts';

afterEach(() => vi.unstubAllEnvs());

const URL_OF = 'https://example.com/search';
const bodyOf = (template, values) => buildRequest({ url: URL_OF, ...template }, values).request.body;

describe('templates', () => {
  test('any value arrives as it was, wherever it lands, and is never expanded', () => {
    const value = fc.oneof(
      fc.string({ unit: 'grapheme' }),
      fc.constantFrom('{secret.KEY}', '{w}', '"}', '$&', 'a&b=c#d'),
    );
    const arrives = fc.property(value, (v) => {
      const values = { v, w: 'other' };
      expect(JSON.parse(bodyOf({ json: { a: '{v}', b: ['<{v}>'] } }, values))).toEqual({ a: v, b: [`<${v}>`] });
      expect(JSON.parse(bodyOf({ body: '{"a": "{v}", "b": {v}}' }, values))).toEqual({ a: v, b: v });
      expect([...new URLSearchParams(bodyOf({ form: { a: '{v} &' } }, values))]).toEqual([['a', `${v} &`]]);
      const { url, request } = buildRequest({ url: `${URL_OF}/x{v}?q={v}`, headers: { a: '{v}' } }, values);
      expect({ path: decodeURIComponent(url.pathname), query: [...url.searchParams] }).toEqual({
        path: `/search/x${v}`,
        query: [['q', v]],
      });
      expect(request).toEqual({ headers: { a: expect.stringMatching(/^[ -~]*$/) } });
    });
    fc.assert(arrives, { seed: 1, numRuns: 300 });
  });

  test.each([
    [
      { json: { n: '{n}', s: 'p{n}', other: '{other}', none: '{none}' } },
      '{"n":2,"s":"p2","other":"{other}","none":null}',
    ],
    [
      { json: { query: '{ ads(n: {n}, q: "in {q}") {n} }' } },
      JSON.stringify({ query: '{ ads(n: 2, q: "in a\\"<") {n} }' }),
    ],
    [{ form: { f: '{"q":"{q}"}' } }, new URLSearchParams({ f: JSON.stringify({ q: 'a"<' }) }).toString()],
    [{ body: '<q>{q}</q>' }, '<q>a&quot;&lt;</q>'],
    [{ form: { kind: ['a', 'b'], cursor: '{none}' } }, 'kind=a&kind=b&cursor='],
  ])('%j', (template, body) => {
    expect(bodyOf(template, { n: 2, none: null, q: 'a"<' })).toBe(body);
  });

  test("a GET's key is its URL's, and a body's does not depend on the order of its fields", async () => {
    const spider = await buildSpider({ name: 'a', allowed_domains: ['example.com'] }, OPTIONS);
    const keyOf = (template) => {
      const { url, request } = buildRequest({ url: URL_OF, ...template }, {});
      return spider.keyOf(url, request);
    };
    expect(keyOf({ headers: { a: 'b' } })).toBe(urlKey(new URL(URL_OF)));
    expect(keyOf({ json: { a: 1, b: 2 } })).toBe(keyOf({ json: { b: 2, a: 1 } }));
    const others = [{}, { method: 'POST' }, { json: { a: 1 } }, { json: { a: 2 } }, { json: { a: 1 }, method: 'PUT' }];
    expect(new Set(others.map(keyOf)).size).toBe(5);
  });
});

describe('requests', () => {
  const start = (site, request, more) =>
    apiSpider(site, { start_urls: [{ url: `${site.url}/search`, callback: 'list', ...request }], ...more });

  test.each([
    [301, 'POST', 'GET', ''],
    [302, 'POST', 'GET', ''],
    [303, 'PUT', 'GET', ''],
    [302, 'PUT', 'PUT', 'a=1'],
    [307, 'POST', 'POST', 'a=1'],
    [308, 'POST', 'POST', 'a=1'],
  ])('after a %i, a %s goes on as a %s', async (status, method, after, raw) => {
    const site = await apiSite({
      '/search': () => ({ status, headers: { location: '/results', 'set-cookie': 's=1' } }),
      '/results': () => json({ ads: adsUpTo(2) }),
    });
    const { items } = await crawled(start(site, { method, form: { a: 1 } }));
    const [{ headers, ...second }] = site.to('/results');
    expect({ ids: idsOf(items), method: second.method, raw: second.raw, cookie: headers.cookie }).toEqual({
      ids: [1, 2],
      method: after,
      raw,
      cookie: 's=1',
    });
    expect('content-type' in headers).toBe(raw !== '');
  });

  test('robots.txt forbids a POST too', async () => {
    const site = await apiSite({ '/robots.txt': () => 'User-agent: *\nDisallow: /search' });
    const { failure } = await crawled(start(site, { json: {} }));
    expect({ failure, requests: site.requests }).toEqual({
      failure: expect.stringContaining('robots.txt forbids'),
      requests: [],
    });
  });

  test('middleware sets a method and a body, and code follows with a request', async () => {
    const site = await apiSite({ '/search': ({ raw }) => json({ raw }), '/ad': ({ body }) => json(body) });
    const { items } = await crawled({
      ...start(site, {}),
      middleware: [
        (request, next) =>
          next(request.url.pathname === '/search' ? { ...request, method: 'PUT', body: 'x' } : request),
      ],
      callbacks: {
        list: {
          list: true,
          parse({ follow }) {
            for (const id of [1, 2]) follow({ url: '/ad', json: { id: '{id}' }, carry: { id }, callback: 'ad' });
            follow('/ad', { json: { id: 3 }, callback: 'ad' });
          },
        },
        ad: ({ text }) => JSON.parse(text),
      },
    });
    expect({ ids: idsOf(items), searches: site.to('/search') }).toMatchObject({
      ids: [1, 2, 3],
      searches: [{ method: 'PUT', raw: 'x' }],
    });
  });

  test.each([json({ errors: ['busy'], data: null }), json({ success: false }), '<h1>Back soon</h1>', '{"beds":'])(
    '%j in place of a listing is a failure, and not its card with nulls',
    async (answer) => {
      const site = await apiSite({
        '/search': () => json({ ads: adsUpTo(2) }),
        '/ad': ({ body }) => (body.id === 1 && site.answer) || json({ beds: 2 }),
      });
      const list = { ...ROWS, iterate: { json: 'ads', follow: { url: '/ad', json: { id: '{id}' }, callback: 'ad' } } };
      const callbacks = { list, ad: { extract: { beds: { json: 'beds' } } } };
      site.answer = answer;
      const first = await crawled(start(site, {}, { callbacks, settings: { RETRY_TIMES: 0 } }));
      site.answer = undefined;
      expect({
        firstIds: idsOf(first.items),
        failed: first.failed,
        secondIds: idsOf((await first.again()).items),
      }).toEqual({ firstIds: [2], failed: 1, secondIds: [1, 2] });
    },
  );

  test('a row with no id is an item as it stands, and the same requests are not made the next day', async () => {
    const ads = [{ id: 1, price: 1 }, { price: 2 }, { id: '..', price: 3 }];
    const site = await apiSite({ '/search': () => json({ ads }), '/ad/*': () => json({ beds: 2 }) });
    const list = { ...ROWS, iterate: { json: 'ads', follow: { url: '/ad/{id}', method: 'POST', callback: 'ad' } } };
    const first = await crawled(start(site, {}, { callbacks: { list, ad: { extract: { beds: { json: 'beds' } } } } }));
    expect(first.items.map(({ price, beds }) => [price, beds]).sort()).toEqual([
      [1, 2],
      [2, undefined],
      [3, undefined],
    ]);
    await first.again();
    expect(site.requests.map(({ path }) => path)).toEqual(['/search', '/ad/1', '/search']);
  });
});

describe('secrets', () => {
  const KEY = 'k3y/with+odd&signs';
  const leaks = (text) => [KEY, encodeURIComponent(KEY), 'with+odd'].filter((form) => text.includes(form));

  test('one that the site repeats is stored nowhere, and its next link still works', async () => {
    vi.stubEnv('WINDROW_SECRET_KEY', KEY);
    const site = await apiSite({
      '/search': ({ query: { key, page = 1 } }) => {
        const next = page < 3 ? `/search?page=${+page + 1}&key=${encodeURIComponent(key)}` : null;
        return key === KEY ? json({ next, ads: [{ id: page, price: `asked with ${key}` }] }) : 401;
      },
    });
    const pagination = { url: `${site.url}/search?key={secret.KEY}`, next: { json: 'next' } };
    const { items, root, incomplete } = await crawled(apiSpider(site, { pagination }));
    expect({ ids: idsOf(items), price: items[0].price, incomplete }).toEqual({
      ids: [1, 2, 3],
      price: 'asked with {secret.KEY}',
      incomplete: [],
    });
    expect(leaks(allText(root))).toEqual([]);
  });

  test('scraped text cannot ask for one, nor send one elsewhere', async () => {
    vi.stubEnv('WINDROW_SECRET_KEY', KEY);
    const other = await apiSite({ '/*': () => json({ beds: 1 }) });
    const hrefs = ['/ad/1?q={secret.KEY}', `${other.url}/2`, '/ad/302', '/ad/307'];
    const site = await apiSite({
      '/search': () => json({ ads: hrefs.map((href) => ({ href, note: '{secret.KEY}' })) }),
      '/ad/*': ({ pathname }) =>
        pathname === '/ad/1'
          ? json({ beds: 1 })
          : { status: +pathname.slice(4), headers: { location: other.url + pathname.slice(3) } },
    });
    const headers = { 'x-pass': '{secret.KEY}', 'x-note': '{note}' };
    const list = {
      iterate: { json: 'ads', follow: { url: { json: 'href' }, headers, callback: 'ad' } },
      extract: { note: { json: 'note' } },
    };
    const callbacks = { list, ad: { extract: { beds: { json: 'beds' } } } };
    const settings = { DEFAULT_REQUEST_HEADERS: { 'x-always': '{secret.KEY}' } };
    await crawled(
      apiSpider(site, { start_urls: [{ url: `${site.url}/search`, callback: 'list' }], callbacks, settings }),
    );
    expect(site.to('/ad/1')).toMatchObject([
      { query: { q: '{secret.KEY}' }, headers: { 'x-pass': KEY, 'x-always': KEY, 'x-note': '{secret.KEY}' } },
    ]);
    expect({ requests: other.requests.length, leaks: leaks(JSON.stringify(other.log)) }).toEqual({
      requests: 3,
      leaks: [],
    });
  });

  test.each([
    [{ json: { key: '{secret.KEY}' } }, 307],
    [{ url: '/search?key={secret.KEY}' }, 302],
  ])('%j is not redirected to another host', async (request, status) => {
    vi.stubEnv('WINDROW_SECRET_KEY', KEY);
    const other = await apiSite({ '/search': () => links('/') });
    const site = await apiSite({ '/search': ({ path }) => ({ status, headers: { location: other.url + path } }) });
    const entry = { ...request, url: site.url + (request.url ?? '/search'), callback: 'list' };
    const { failure, root } = await crawled(apiSpider(site, { start_urls: [entry] }));
    expect({ failure, requests: other.requests }).toEqual({
      failure: expect.stringContaining('a secret would go to another host'),
      requests: [],
    });
    expect(leaks(allText(root))).toEqual([]);
  });

  test('no other variable is read, and a missing one is refused before the run', async () => {
    const site = await apiSite({});
    const spider = apiSpider(site, { pagination: { json: { page: '{page}', key: '{secret.PATH}' } } });
    await expect(crawled(spider)).rejects.toThrow('Set WINDROW_SECRET_PATH');
    expect(site.log).toEqual([]);
  });
});

test.each([
  [{ pagination: { url: URL_OF, json: { page: '{pgae}' } } }, 'Did you mean "page"?'],
  [{ pagination: { url: URL_OF, json: { page: 1 } } }, 'needs {page} or {offset}'],
  [{ pagination: { url: URL_OF, cursor: { json: 'next' } } }, 'needs {cursor}'],
  [{ pagination: { url: `${URL_OF}?p={page}`, json: {}, form: {} } }, 'only one of'],
  [{ pagination: { url: `${URL_OF}?p={page}&a={min}&b={max}`, split: { cap: 1, min: 0, max: 9 } } }, 'needs "total"'],
  [{ start_urls: [{ url: URL_OF, method: 'GET', json: {} }] }, 'a GET has no body'],
  [{ start_urls: [URL_OF], params: { town: ['a', 'b'] } }, 'no start URL or pagination has {town}'],
  [{ start_urls: [`${URL_OF}#{n}`], params: { n: [1, 2] } }, 'count as one URL'],
  [{ start_urls: [`${URL_OF}/{n}`], params: { n: { from: 4, to: 1 } } }, '"to" is before "from"'],
  [{ start_urls: [`${URL_OF}/{n}`], params: { n: { from: 1, too: 4 } } }, 'Did you mean "to"?'],
  [{ start_urls: [`${URL_OF}/{n}`], params: { n: { from: 1, to: 1e12 } } }, 'the limit is 1,000,000'],
  [{ start_urls: [`${URL_OF}/{n.lng}`], params: { n: [{ lon: 1 }] } }, 'Did you mean "n.lon"?'],
  [
    { start_urls: ['https://{n}/'], params: { n: ['example.com', 'other.com'] } },
    'other.com is not in allowed_domains',
  ],
  [
    { callbacks: { a: { ...ROWS, iterate: { json: 'a', follow: { url: '/ad/{uid}', callback: 'a' } } } } },
    'no field "uid"',
  ],
  [
    { callbacks: { a: { ...ROWS, iterate: { json: 'a', follow: { url: 'a::attr(href)', callback: 'a' } } } } },
    'names no field',
  ],
  [{ start_urls: [{ url: URL_OF, headers: { a: '{login.token}' } }] }, 'no field of login.extract'],
])('%j is refused', async (config, message) => {
  await expect(buildSpider({ name: 'a', allowed_domains: ['example.com'], ...config }, OPTIONS)).rejects.toThrow(
    message,
  );
});
