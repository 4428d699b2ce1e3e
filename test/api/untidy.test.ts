// APIs, CSV downloads and cards that are not as tidy as the manual's.
import { describe, expect, test } from 'vitest';
import { describeUnread } from '../../functions/support/unread.ts';
import { crawled } from '../support/cli.ts';
import { extractWith } from '../support/extract.ts';
import { range } from '../support/files.ts';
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
