import { describe, expect, test } from 'vitest';
import { isMoney } from '../../functions/app/field.ts';
import { convert } from '../../functions/draft/captured.ts';
import { parseCurl } from '../../functions/draft/curl.ts';
import { noisyFields } from '../../functions/draft/noise.ts';
import { urlKeyFor } from '../../functions/draft/patterns.ts';
import { isGenerated } from '../../functions/draft/selectors.ts';
import { areSisters } from '../../functions/draft/sisters.ts';
import { findChromium } from '../../functions/fetch/browser.ts';
import { apiSite, json, pageOf } from '../support/api.ts';
import { cli } from '../support/cli.ts';
import { allText, folder, range, rawLines } from '../support/files.ts';

const FAST = ['--set', 'DOWNLOAD_DELAY=0'];
const ADS = range(25).map((id) => ({ id, title: `Bright flat number ${id}`, price: 100 * id, city: `Town ${id}` }));
const card = ({ id, title, price }, href = `/ad/${id}`) =>
  `<div class="col-12 css-1x${id % 2}yz3"><a href="${href}"><img src="/${id}.jpg"></a><h3>${title}</h3><span class="sc-a uwpzl">€${price}</span></div>`;
const adPage = ({ pathname }) => `<h1>${ADS[pathname.split('/').at(-1) - 1]?.title}</h1>`;

async function drafted(words, env) {
  const windrow = cli(folder(), env);
  const { code, out, all } = await windrow(['init', 'flats', ...words, ...FAST, '--json']);
  expect(out, all).not.toBe('');
  const prices = async () => {
    expect((await windrow('crawl flats')).code).toBe(0);
    return rawLines(windrow.cwd)
      .map(({ price }) => price)
      .sort((a, b) => a - b);
  };
  return { ...JSON.parse(out), code, all, prices, cwd: windrow.cwd };
}
const ALL_PRICES = ADS.map(({ price }) => price);

describe.concurrent('init', () => {
  test('cards among other columns, with an image for a link, generated classes and a pager with no link', async () => {
    const site = await apiSite({
      '/homes': ({ query }) =>
        `<main><div class="col-12"><p>Sort by</p></div>${pageOf(ADS, query.p ?? 1)
          .map((ad) => card(ad))
          .join('')}</main>`,
      '/ad/*': adPage,
    });
    const { code, config, rows, prices } = await drafted([`${site.url}/homes`]);
    expect({ code, pageUrl: config.pagination.url, firstRow: rows[0] }).toEqual({
      code: 0,
      pageUrl: `${site.url}/homes?p={page}`,
      firstRow: { title: ADS[0].title, price: 100 },
    });
    expect(config.callbacks.parse_list.iterate.follow.revisit_on).toEqual(['price', 'title']);
    expect(JSON.stringify(config.callbacks)).not.toMatch(/css-|uwpzl|sc-a/);
    expect(await prices()).toEqual(ALL_PRICES);
  });

  test('cards that lead to a sister host', async () => {
    const site = await apiSite({
      '/homes': () => ADS.map((ad) => card(ad, `http://localhost:${site.port}/ad/${ad.id}`)).join(''),
      '/ad/*': adPage,
    });
    const { config, rows } = await drafted([`${site.url}/homes`]);
    expect({ domains: config.allowed_domains, rows: rows.length, adRequests: site.to('/ad/1').length }).toEqual({
      domains: ['127.0.0.1', 'localhost'],
      rows: 3,
      adRequests: 1,
    });
  });

  test.each([
    ['links that lead to other things', (ad) => card(ad), 'do not seem to be about them'],
    ['a list of words', ({ id }) => `<li><b>Tag ${id}</b><i>${id} uses</i></li>`, 'hold too little'],
  ])('it is unsure of %s, and exits 1', async (_name, entry, doubt) => {
    const site = await apiSite({
      '/homes': () => `<ul>${ADS.map(entry).join('')}</ul>`,
      '/ad/*': () => '<h1>Sign in to go on</h1>',
    });
    expect(await drafted([`${site.url}/homes`])).toMatchObject({
      code: 1,
      sure: false,
      doubts: [expect.stringContaining(doubt)],
    });
  });

  test.each([
    ['a page from 0', '?page=1', ({ page }) => ({ total: 25, ads: pageOf(ADS, +page + 1) })],
    ['an offset', '?offset=10', ({ offset }) => ({ ads: ADS.slice(+offset, +offset + 10) })],
    ['a next link', '', ({ n = 1 }) => ({ ads: pageOf(ADS, n), links: { next: n < 3 ? `/api?n=${+n + 1}` : null } })],
    [
      'a cursor',
      '',
      ({ after }) => ({
        ads: ADS.slice(+after || 0, (+after || 0) + 10),
        end_cursor: +after >= 20 ? null : `${(+after || 0) + 10}`,
      }),
    ],
  ])('a JSON reply with %s', async (_name, query, reply) => {
    const site = await apiSite({ '/api': (request) => json(reply(request.query)) });
    const { code, config, prices } = await drafted([`${site.url}/api${query}`]);
    expect({ code, item_key: config.item_key, prices: await prices() }).toEqual({
      code: 0,
      item_key: 'id',
      prices: ALL_PRICES,
    });
  });

  test('--from-curl keeps the request, and its credentials become secrets', async () => {
    const secrets = {
      WINDROW_SECRET_AUTHORIZATION: 'Bearer abc-123-xyz',
      WINDROW_SECRET_COOKIE: 'sid=s3ssion',
      WINDROW_SECRET_API_KEY: 'k/123456',
    };
    const site = await apiSite({
      '/api': ({ body, query, headers }) => {
        const isKnown =
          headers.authorization === 'Bearer abc-123-xyz' &&
          headers.cookie === 'sid=s3ssion' &&
          query.api_key === 'k/123456';
        return isKnown && body.q === "it's" ? json({ hits: pageOf(ADS, body.paging.page) }) : 401;
      },
    });
    const command = `curl '${site.url}/api?api_key=k%2F123456' \\\n -H 'Authorization: Bearer abc-123-xyz' -b 'sid=s3ssion' -H 'sec-ch-ua: x' -H 'content-type: application/json' --data-raw $'{"q":"it\\'s","paging":{"page":2}}' --compressed`;
    const draft = await drafted(['--from-curl', command], secrets);
    expect(draft.secrets.map(({ variable }) => variable).sort()).toEqual(Object.keys(secrets).sort());
    expect(await draft.prices()).toEqual(ALL_PRICES);
    expect(allText(draft.cwd) + draft.all).not.toMatch(/abc-123|s3ssion|123456|sec-ch/);
  });
});

test.each([
  { url: 'http://a.test/s;jsessionid=HIDE1234' },
  { headers: { referer: 'http://a.test/?access_token=HIDE1234' } },
  { body: '{"auth":{"pwd":"HIDE1234"},"tokens":["HIDE1234x"],"sessionId":91234567}' },
  { body: `data=${encodeURIComponent('{"apiKey":"HIDE1234"}')}` },
  { headers: { 'content-type': 'multipart/form-data' }, body: '--x\r\nname="csrf_token"\r\n\r\nHIDE1234\r\n--x--' },
])('no credential is kept from %j', (call) => {
  const { start, credentials } = convert({ url: 'http://a.test/s', headers: {}, ...call });
  expect(JSON.stringify([start, credentials])).not.toContain('1234');
});

test.skipIf(!findChromium() && !process.env.CI)('--browser prefers the API that the page calls', async () => {
  const site = await apiSite({
    '/app': () =>
      `<body><script>fetch('/gone'); fetch('/api', { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"page":1}' })</script>`,
    '/gone': () => 500,
    '/api': ({ body }) => json({ ads: pageOf(ADS, body.page) }),
  });
  const { config, prices } = await drafted([`${site.url}/app`, '--browser']);
  expect({
    BROWSER_ENABLED: config.settings.BROWSER_ENABLED,
    json: config.pagination.json,
    prices: await prices(),
  }).toEqual({ BROWSER_ENABLED: undefined, json: { page: '{page}' }, prices: ALL_PRICES });
});

test("Windows' form of a cURL command reads as bash's does", () => {
  const cmd =
    'curl ^"https://example.com/a?x=1^&y=2^" ^\r\n  -H ^"accept: */*^" ^\r\n  --data-raw ^"^{^\\^"a^\\^":1^}^"';
  expect(parseCurl(cmd)).toEqual(
    parseCurl(`curl 'https://example.com/a?x=1&y=2' -H 'accept: */*' --data-raw '{"a":1}'`),
  );
  expect(() => parseCurl("curl 'https://example.com")).toThrow('never closed');
  expect(() => parseCurl('curl https://example.com -F a=@secret.txt')).toThrow('-F');
});

test('a url_key merges no two listings, and no list pages', () => {
  const keyFor = (path) =>
    urlKeyFor(
      range(12).map((n) => new URL(path(n), 'https://example.com')),
      [new URL('https://example.com/ads?page=2')],
    );
  expect(keyFor((n) => `/ads/nice-flat-${700_000 + n}`)).toEqual({ pattern: expect.any(String) });
  expect(keyFor((n) => `/ads/flat-${n}-in-town-400001`)).toBeUndefined();
  expect(keyFor((n) => `/view?id=${n}&rank=${n}&page=1`)).toEqual({ ignore_params: ['rank'] });
  expect(keyFor((n) => `/shirt-${n % 8}?colour=${n}`)).toBeUndefined();
});

test('generated classes are told from chosen ones', () => {
  const [generated, chosen] = [
    'css-1x2y3z sc-bdVaJa _8fd912b5 kXyZab e1ab2c3d4',
    'price listingCard product-name col-md-4 h2 length',
  ].map((names) => names.split(' '));
  expect({
    takenForChosen: generated.filter((name) => !isGenerated(name)),
    takenForGenerated: chosen.filter(isGenerated),
  }).toEqual({ takenForChosen: [], takenForGenerated: [] });
});

test('only a host of the same name is a sister', () => {
  const others = ['jobs.example.de', 'example.co.uk', 'other.co.uk', 'localhost', '10.0.0.1'];
  expect(others.map((host) => areSisters('www.example.com', host))).toEqual([true, true, false, false, false]);
});

test('counters, ranks, ages and update times are named as noise, and their look-alikes are not', () => {
  const row = {
    title: 'Open today',
    view_count: 31,
    searchRank: 2,
    posted_ago: '3d',
    updated_at: '2026-03-01T10:00:00Z',
    when: 'vor 3 Tagen',
    interest: '1,204 views',
    facts: { 'Days on market': '12', View: 'Sea', Age: '40 years', Bedrooms: '2' },
    position: 'Senior welder',
    created_at: '2026-02-01T10:00:00Z',
  };
  const noisy = ['view_count', 'searchRank', 'posted_ago', 'updated_at', 'when', 'interest', 'facts.Days on market'];
  expect(noisyFields([row])).toEqual(noisy);
});

test.each([
  ['curl "https://example.com/?q=K^%^C3^%^B6ln" --compressed', 'https://example.com/?q=K%C3%B6ln', undefined],
  ['curl "https://example.com/?q=K"%"C3"%"B6ln"', 'https://example.com/?q=K%C3%B6ln', undefined],
  ['curl "https://example.com/" --data-raw "{""page"":1,""q"":""""}"', 'https://example.com/', '{"page":1,"q":""}'],
  [`curl "https://example.com/" --data-raw "{""q"":""l'eau 'a'""}"`, 'https://example.com/', `{"q":"l'eau 'a'"}`],
  ['curl "https://example.com/" --data-raw "^{^\\^"q^\\^":^\\^"^\\^"^}"', 'https://example.com/', '{"q":""}'],
  [`curl 'https://example.com/?q=^%' --data-raw '{"q":""}'`, 'https://example.com/?q=^%', '{"q":""}'],
  ['curl "https://example.com/" -d "{\\"q\\":\\"\\"}"', 'https://example.com/', '{"q":""}'],
])('on one line: %s', (command, url, body) => expect(parseCurl(command)).toEqual({ url, body, headers: {} }));

test('field takes an example for money only if it is no code', () => {
  const examples = [
    ['rent', 'GH₵ 1,200'],
    ['rent', 'Rs.500'],
    ['rent', 'R1200'],
    ['sku', 'R1200'],
    ['unit', 'DH-1'],
  ];
  expect(examples.filter(([name, text]) => isMoney(name, text))).toEqual(examples.slice(0, 3));
});
