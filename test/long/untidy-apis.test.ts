// APIs, CSV downloads and cards that are not as tidy as the manual's.
import { describe, expect, test } from 'vitest';
import { describeUnread } from '../../functions/support/unread.ts';
import { adsUpTo, apiSite, apiSpider, pageOf, ROWS, SECRETS } from '../support/api.ts';
import { crawled, project } from '../support/cli.ts';
import { extractWith } from '../support/extract.ts';
import { allText, idsOf, range } from '../support/files.ts';
import { AD_FIELDS, ad, serve, spiderFor } from '../support/site.ts';

const startingAt = (site, path, list, more = {}) =>
  spiderFor(site, {
    start_urls: [{ url: site.url + path, callback: 'list' }],
    rules: [],
    ...more,
    callbacks: { list, ...more.callbacks },
  });

describe("a site's CSV", () => {
  const list = { iterate: { csv: true }, extract: { id: { json: 'id' }, price: { json: 'price' } } };

  test.each([
    'ID,PRICE\n1,10\n2,20\n',
    'Listings, March 2026\n\nid;price;town\n1;10;A\n2;20;B\n',
    'Export,,\nid,price,\n1,10,a\nid,price,\n2,20,b',
    'id;price;area\n1;10;1,5\n2;20;2,5\n',
  ])('reads %j', async (text) => {
    const { items } = await extractWith({ callbacks: { page: list } }, text);
    expect(items).toEqual(range(2).map((id) => ({ id: `${id}`, price: `${id}0` })));
  });

  test('a row with too many cells is counted, and its listing is not taken for gone', async () => {
    let text = 'id,price\n1,10\n2,20\n3,30\n';
    const site = await serve(() => text);
    const first = await crawled(startingAt(site, '/a.csv', list, { item_key: 'id', settings: { UNLISTED_AFTER: 0 } }));
    text = 'id,price\n1,10\n2,1,200\n3,30\n';
    await first.again();
    const { items, unread, changes } = await first.again();
    expect(items.map(({ price }) => price)).toEqual(['10', '20', '30']);
    expect(changes).toEqual({ new: 0, changed: 0, unlisted: 0, gone: 0 });
    expect(describeUnread(unread)).toEqual([expect.stringMatching(/more cells than the heading.*"2, 1, 200"/)]);
  });

  test.each([
    [undefined, [expect.stringMatching(/day first.*"day_first": true.*15\/03\/2026/)]],
    [true, []],
  ])('a date that shows the day first, with day_first %s', async (day_first, warnings) => {
    const extract = { day: { json: 'day', processors: [{ type: 'parse_datetime', day_first }] } };
    const page = { iterate: { csv: true }, extract };
    const { unread } = await extractWith({ callbacks: { page } }, 'id,day\n1,15/03/2026\n2,04/03/2026');
    expect(describeUnread(unread)).toEqual(warnings);
  });
});

test('a card that is too large loses its largest field, and no other card loses anything', async () => {
  const card = (id) => `<li><a href="/ad/${id}">Flat</a><p>${id === 2 ? 'x'.repeat(70_000) : 'short'}</p></li>`;
  const site = await serve((path) => (path === '/list' ? range(3).map(card).join('') : ad(path.slice(4))));
  const follow = { url: { css: 'a::attr(href)' }, callback: 'ad' };
  const list = { iterate: { selector: 'li', follow }, extract: { text: { css: 'p::text' } } };
  const { items, unread } = await crawled(
    startingAt(site, '/list', list, { callbacks: { ad: { extract: AD_FIELDS } } }),
  );
  expect(Object.fromEntries(items.map(({ id, text }) => [id, text]))).toEqual({ 1: 'short', 2: null, 3: 'short' });
  expect(unread).toMatchObject({ 'text (card)': { count: 1 } });
});

describe('a next page in the Link header', () => {
  const linked = () =>
    apiSite({
      '/ads': ({ query }) => {
        const page = Number(query.after ?? 0) + 1;
        const next = page < 3 ? `, </ads?after=${page}&key=${query.key}>; rel="next"` : '';
        const link = `</ads?a=1,2>; title="x, rel=next"; rel=first${next}`;
        const headers = { link, 'x-total': 15, 'set-cookie': `seen=page%20${page}` };
        return { body: JSON.stringify({ ads: pageOf(adsUpTo(15), page, 5) }), headers };
      },
    });

  test('is followed by pagination.next, and a secret in it is stored nowhere', async () => {
    process.env.WINDROW_SECRET_KEY = 'a-long-api-key';
    const site = await linked();
    const pagination = {
      url: `${site.url}/ads?key={secret.KEY}`,
      next: { header: 'Link' },
      total: { header: 'X-Total' },
    };
    const { items, complete, root } = await crawled(apiSpider(site, { pagination }));
    expect({ ids: idsOf(items), complete }).toEqual({ ids: range(15), complete: true });
    expect(site.requests.map(({ query }) => query.key)).toEqual(range(3).map(() => 'a-long-api-key'));
    expect(allText(root)).not.toContain('a-long-api-key');
  });

  test('is followed by a rule, and leaves a run that has neither incomplete', async () => {
    const site = await linked();
    const byRule = await crawled(startingAt(site, '/ads', ROWS, { rules: [{ allow: 'after=', callback: 'list' }] }));
    expect(idsOf(byRule.items)).toEqual(range(15));
    expect(await crawled(startingAt(site, '/ads', ROWS))).toMatchObject({ complete: false });
  });

  test('fields read headers and cookies, from the archive too', async () => {
    const extract = { ...ROWS.extract, total: { header: 'x-total' }, seen: { cookie: 'seen' } };
    const more = { item_key: 'id', settings: { ARCHIVE_PAGES: true } };
    const windrow = project(startingAt(await linked(), '/ads?after=2', { ...ROWS, extract }, more));
    await windrow('crawl flats');
    await windrow('reparse flats');
    expect((await windrow.json('export flats'))[0]).toMatchObject({ total: '15', seen: 'page 3' });
  });
});

test.each([202, 200, 204])('a second page that is once an empty %i does not end a first run', async (status) => {
  const site = await apiSite({
    '/list': ({ query }) => {
      const isHiccup = query.page === '2' && site.requests.filter((one) => one.query.page === '2').length === 1;
      const rows = pageOf(range(9), query.page, 3).map((id) => `<li>${ad(id)}</li>`);
      return isHiccup ? { status, body: '' } : `<ul>${rows.join('')}</ul>`;
    },
  });
  const callbacks = { list: { iterate: { selector: 'li' }, extract: AD_FIELDS } };
  const { items } = await crawled(apiSpider(site, { pagination: { url: `${site.url}/list?page={page}` }, callbacks }));
  expect(idsOf(items)).toEqual(range(9));
});

test('a login is posted as a browser posts it, from the right form', async () => {
  Object.assign(process.env, SECRETS);
  const fields = '<input name=user><input type=password name=password>';
  const site = await apiSite({
    '/login': () => `<form action=/join>${fields}<input type=password name=again><button name=join>Join</button></form>
      <form id=in action=/session>${fields}<input type=checkbox name=stay checked><input type=checkbox name=news>
      <select name=lang><option>en<option value=de selected>Deutsch</select><input name=trap><input name=off disabled>
      <button type=button name=show>Show</button><button name=op value=login>Log in</button><button name=op value=help>?</button></form>
      <input type=hidden form=in name=token value="{t}">`,
    '/session': () => ({ body: 'Welcome', headers: { 'set-cookie': 'xsrf=a%3Db' } }),
    '/ads': () => JSON.stringify({ ads: adsUpTo(2) }),
  });
  const login = {
    page: `${site.url}/login?next=/`,
    form: { user: '{secret.USER}', password: '{secret.PASSWORD}' },
    extract: { xsrf: { cookie: 'xsrf' } },
  };
  const settings = { DEFAULT_REQUEST_HEADERS: { 'X-Xsrf': '{login.xsrf}' } };
  expect(idsOf((await crawled(startingAt(site, '/ads', ROWS, { login, settings }))).items)).toEqual(range(2));
  const [{ body, headers }] = site.to('/session');
  expect(body).toEqual({
    user: 'ama-mensah',
    password: 'correct-horse-9',
    stay: 'on',
    lang: 'de',
    trap: '',
    token: '{t}',
    op: 'login',
  });
  expect(headers).toMatchObject({ origin: site.url, referer: login.page });
  expect(site.to('/ads')[0].headers['x-xsrf']).toBe('a=b');
});

test('rows that one item_key merges are counted, on one page and across pages', async () => {
  const pages = [
    [
      [1, 10],
      [1, 11],
      [2, 20],
      [3, 30],
      [3, null],
    ],
    [
      [2, 21],
      [3, 30],
      [4, 40],
    ],
  ];
  const site = await apiSite({
    '/ads': ({ query }) => JSON.stringify({ ads: (pages[query.page - 1] ?? []).map(([id, price]) => ({ id, price })) }),
  });
  const { unread } = await crawled(
    apiSpider(site, { pagination: { url: `${site.url}/ads?page={page}` }, item_key: 'id' }),
  );
  expect(describeUnread(unread)).toEqual([expect.stringMatching(/^item_key: rows that differ .*\(2 values/)]);
});

test.each(['json', 'app'])('a row of %s reaches the objects that it lies in', async (source) => {
  const products = range(2).map((id) => ({
    title: `P${id}`,
    'a({"b":"\\"})': id,
    variants: range(2).map((size) => ({ size })),
  }));
  const extract = {
    shop: { json: '^.^.shop' },
    title: { json: '^.title' },
    odd: { json: '^["a({\\"b\\":\\"\\\\\\"})"]' },
    size: { json: 'size' },
  };
  const page = { iterate: { [source]: 'products[*].variants[*]' }, extract };
  const { items } = await extractWith({ callbacks: { page } }, JSON.stringify({ shop: 'S', products }));
  expect(items).toEqual(
    range(2).flatMap((id) => range(2).map((size) => ({ shop: 'S', title: `P${id}`, odd: id, size }))),
  );
});
