// Redirects, pagers and listings of less usual shapes.
import { describe, expect, test } from 'vitest';
import { adsUpTo, apiSpider, json } from '../support/api.ts';
import { cli } from '../support/cli.ts';
import { HOUR_MS } from '../support/clock.ts';
import {
  cardSpider,
  dailyJob,
  FIELDS,
  homes,
  NO_CHANGES,
  RECHECK,
  rowSpider,
  ruleSpider,
  stored,
} from '../support/daily.ts';
import { folder, idsOf, range } from '../support/files.ts';
import { ad, links, redirect, serve } from '../support/site.ts';

describe('an ad that redirects to another for a day', () => {
  test('is scraped by the next run if it is new', async () => {
    const { site, job } = await stored(ruleSpider);
    site.ads.unshift(21);
    site.override = (path) => (path === '/ad/21' ? redirect('/ad/3') : undefined);
    await job.day();
    site.override = undefined;
    expect((await job.days(3)).map(({ changes }) => changes)).toEqual([
      { ...NO_CHANGES, new: 1 },
      NO_CHANGES,
      NO_CHANGES,
    ]);
  });

  test('keeps its item if it is stored', async () => {
    const { site, job, first } = await stored(ruleSpider, { settings: RECHECK });
    site.hidden = [77];
    site.override = (path) => (path === '/ad/2' ? redirect('/ad/77') : undefined);
    expect(await job.day()).toMatchObject({ changes: NO_CHANGES, items: first.items });
  });
});

test.each(['/?from=2', '/search?removed=2', '/similar/2'])(
  'a redirect to %s gives no item, though it holds the id',
  async (to) => {
    const site = await homes(3);
    site.override = (path) => ({ '/ad/2': redirect(to), [to]: '<h1>Welcome to Homes</h1>' })[path];
    expect((await stored(cardSpider, {}, site)).first.items.map(({ id }) => id).sort()).toEqual(['1', '3']);
  },
);

/** Ten ads on `/rent`, `/rent/2` and so on, two to a page. */
async function pathPager(pager = (page) => (page < 5 ? [page + 1] : [])) {
  const site = await serve((path) => {
    const [, id, page = 1] = /^\/ad\/(\d+)$|^\/rent(?:\/(\d))?$/.exec(path) ?? [];
    if (id) return ad(id);
    return links(`/ad/${2 * page - 1}`, `/ad/${2 * page}`, ...pager(Number(page)).map((n) => `/rent/${n}`));
  });
  const rules = [{ allow: '/ad/', callback: 'ad', follow: false }, { allow: '/rent' }];
  return [(_site, more) => ruleSpider(site, { start_urls: [`${site.url}/rent`], rules, ...more }), site];
}

describe('a list whose URLs have no page parameter', () => {
  test.each([
    ['blank', '<p>Oops</p>', 1],
    ['404', 404, 1],
    ['without its next link', links('/ad/5', '/ad/6'), 0],
  ])('loses nothing while a page is %s', async (_what, answer, code) => {
    const [spiderOf, site] = await pathPager();
    const { job } = await stored(spiderOf, {}, site);
    site.override = (path) => (path === '/rent/3' ? answer : undefined);
    for (const day of await job.days(3)) expect(day).toMatchObject({ code, changes: NO_CHANGES, complete: code === 0 });
  });

  test('stops early, though its pager links to every page', async () => {
    const [spiderOf, site] = await pathPager(() => [2, 3, 4, 5]);
    const { job } = await stored(spiderOf, { settings: { STOP_AFTER_KNOWN_PAGES: 2 } }, site);
    job.clock.advance(HOUR_MS);
    await job.run();
    expect(site.hits(/rent/).map(({ path }) => path)).toEqual(['/rent', '/rent/2']);
  });
});

test('an API that answers HTML from page 3 on fails, and one that always ends with HTML does not', async () => {
  const { site, job } = await stored(rowSpider, {}, await homes(40));
  site.override = (path) => (path.split('=')[1] >= 3 ? '<p>Please slow down</p>' : undefined);
  for (const day of await job.days(2)) expect(day).toMatchObject({ code: 1, changes: NO_CHANGES });
  const other = dailyJob(site, rowSpider(site));
  expect((await other.days(2)).map(({ code, complete }) => [code, complete])).toEqual([
    [0, true],
    [0, true],
  ]);
});

test('a sitemap that is cut off unlists nothing, and its half URL is not fetched', async () => {
  const site = await homes(12);
  let map = `<urlset>${range(12)
    .map((id) => `<url><loc>${site.url}/ad/${id}</loc></url>`)
    .join('')}</urlset>`;
  site.override = (path) => (path === '/map' ? map : undefined);
  const { job } = await stored(ruleSpider, { start_urls: [`${site.url}/map`], settings: { USE_SITEMAP: true } }, site);
  map = map.replace(/ad\/9.*/, 'ad/99');
  expect(await job.day()).toMatchObject({ changes: NO_CHANGES, fetched: [], incomplete: ['a sitemap is cut off'] });
});

test('a section whose list fails and whose ads redirect home loses none of them', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK });
  site.override = (path) =>
    path === '/list?page=3' ? 400 : /ad\/(\d+)/.exec(path)?.[1] > 10 ? redirect('/') : undefined;
  expect(await job.day()).toMatchObject({ code: 1, changes: NO_CHANGES });
});

test('an unlisted ad whose page says that it has expired goes, also where a field is required', async () => {
  const callbacks = { ad: { extract: { ...FIELDS, price: { ...FIELDS.price, required: true } } } };
  const { site, job } = await stored(ruleSpider, { settings: RECHECK, callbacks });
  site.remove(2);
  site.override = (path) => (path === '/ad/2' ? '<h1>This ad has expired</h1>' : undefined);
  expect((await job.days(5)).at(-1).items).toHaveLength(19);
});

test('an ad that two lists show with two cards is not fetched again, whichever comes first', async () => {
  const site = await homes(2);
  let asked = [100, 90];
  const cardOn = (page) =>
    `<li><a href="/ad/1">See</a><b>${asked[page - 1]}</b></li>${page < 2 ? '' : '<li><a href="/ad/2">See</a></li>'}`;
  site.override = (path) => (/page=[12]$/.test(path) ? cardOn(path.at(-1)) : undefined);
  const { job } = await stored(cardSpider, { follow: { revisit_on: 'asked' } }, site);
  asked = [90, 100];
  expect((await job.days(2)).map(({ fetched }) => fetched)).toEqual([[], []]);
});

test('each item of a listing that gives several has its own history and life', async () => {
  const site = await homes(1);
  let units = { 1: 100, 2: 100, 3: 100 };
  const callbacks = { ad: () => Object.entries(units).map(([id, price]) => ({ id, price })) };
  const { job } = await stored(ruleSpider, { callbacks, item_key: 'id', settings: RECHECK }, site);
  units = { 1: 100, 2: 90, 4: 100 };
  expect((await job.day()).changes).toEqual({ new: 1, changed: 1, unlisted: 0, gone: 1 });
  const history = await job.export({ history: true });
  expect(history.map(({ id, changed, valid_to }) => `${id} ${changed} ${valid_to !== null}`)).toEqual([
    '1  false',
    '2  true',
    '3  true',
    '2 price false',
    '4  false',
  ]);
  const lives = await job.export({ lifecycle: true });
  expect({
    ids: idsOf(lives),
    goneIds: idsOf(lives.filter(({ listing_status }) => listing_status === 'gone')),
  }).toEqual({ ids: range(4), goneIds: [3] });
  expect(idsOf(lives.filter(({ first_seen }) => first_seen === history.at(-1).valid_from))).toEqual([4]);
});

test('a run with several batches of listings counts each of them once', async () => {
  let ads = adsUpTo(1500);
  const site = await serve(() => json({ ads }));
  const start_urls = [{ url: site.url, callback: 'list' }];
  const windrow = cli(folder({ 'spiders/flats.json': apiSpider(site, { start_urls, item_key: 'id' }) }));
  expect((await windrow('crawl flats')).out).toContain('1,500 new, 0 changed, 0 unlisted, 0 gone');
  ads = ads.slice(200).map(({ id, price }) => ({ id, price: price + 1 }));
  expect((await windrow('crawl flats')).out).toContain('0 new, 1,300 changed, 0 unlisted, 200 gone');
});
