// A listing stays the same listing, and a run reads what today's config and today's links lead to.
import { expect, test } from 'vitest';
import { cardSpider, FIELDS, homes, NO_CHANGES, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { idsOf, range } from '../support/files.ts';
import { ad, links, redirect, serve } from '../support/site.ts';

test("a visit uses today's card", async () => {
  const { site, job } = await stored(cardSpider);
  site.prices[3] = 90;
  expect((await job.day()).fetched).toEqual([]);
  await job.day({ resume: false });
  expect(await job.export({ only: 'changed' })).toMatchObject([{ id: '3', asked: 90 }]);
});

test('a slug that changes under url_key is fetched at its new URL', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK, url_key: { pattern: '^/ad/\\D*(\\d+)$' } });
  site.pathOf = (id) => `/ad/sunny-${id}`;
  site.override = (path) => (/^\/ad\/\d/.test(path) ? 404 : undefined);
  const { fetched, changes, code } = await job.day();
  expect({ toSorted: fetched.toSorted(), changes, code }).toEqual({
    toSorted: range(20).map(site.pathOf).sort(),
    changes: NO_CHANGES,
    code: 0,
  });
});

test.each([
  ['rule', ruleSpider],
  ['card', cardSpider],
  ['row', rowSpider],
])('a %s spider keeps its listings when the site moves, and when its config then follows', async (_kind, spiderOf) => {
  const { site, job } = await stored(spiderOf, { settings: RECHECK });
  const moved = await homes();
  site.override = (path) => ({ status: 301, headers: { location: moved.url + path } });
  const days = await job.days(2);
  job.spider = spiderOf(moved, { settings: RECHECK });
  for (const { items, changes } of [...days, ...(await job.days(2))])
    expect({ items: items.length, changes }).toEqual({ items: 20, changes: NO_CHANGES });
});

test('a start page that has always redirected to another origin changes no key', async () => {
  const site = await homes();
  const front = await serve((path) => ({ status: 301, headers: { location: site.url + path } }));
  const { job } = await stored(() => ruleSpider(front), {}, site);
  expect(await job.day()).toMatchObject({ changes: NO_CHANGES, fetched: [] });
});

test('a link that redirects to a listing is a sighting of that listing', async () => {
  const site = await homes(6, 3);
  site.pathOf = (id) => `/ad/go-${id}`;
  site.override = (path) => (path.includes('go-') ? redirect(path.replace('go-', '')) : undefined);
  const { job } = await stored(ruleSpider, {}, site);
  site.remove(2);
  expect((await job.days(3)).map(({ changes, fetched }) => [changes.unlisted, fetched])).toEqual([
    [0, []],
    [1, []],
    [0, []],
  ]);
});

test("today's config alone decides: a renamed callback, other start URLs, and fields in another order", async () => {
  const { site, job } = await stored(cardSpider, { settings: RECHECK });
  job.spider = cardSpider(site, { list: 'results', settings: RECHECK });
  job.spider.callbacks.ad.extract = Object.fromEntries(Object.entries(FIELDS).reverse());
  site.ads.unshift(21);
  expect((await job.day()).changes).toEqual({ ...NO_CHANGES, new: 1 });

  job.spider = ruleSpider(site, { start_urls: [`${site.url}/list?page=5`] });
  expect(await job.day()).toMatchObject({ lists: 1, code: 0 });
});

test('a next link with a fresh search id costs the same each day', async () => {
  const site = await homes(20, 2);
  let searches = 0;
  site.nextOf = (page) => `/list?search=${++searches}&page=${page}`;
  const { job } = await stored(ruleSpider, {}, site);
  expect((await job.days(4)).map(({ lists }) => lists)).toEqual([10, 10, 10, 10]);
});

test('a list page that only a listing links to is read in each run, while it answers and the rules match it', async () => {
  const site = await homes(2);
  const rules = [{ allow: '/ad/', callback: 'ad' }, { allow: '/list|/agent' }];
  let agent = links('/ad/7');
  site.hidden = [7, 8];
  site.override = (path) => ({ '/ad/1': ad(1) + links('/agent', '/list?page=1'), '/agent': agent })[path];
  const { job, first } = await stored(ruleSpider, { rules }, site);
  agent = links('/ad/7', '/ad/8');
  expect({ firstIds: idsOf(first.items), secondIds: idsOf((await job.day()).items) }).toEqual({
    firstIds: [1, 2, 7],
    secondIds: [1, 2, 7, 8],
  });
  agent = 404;
  await job.days(2);
  expect(site.hits('/agent')).toEqual([]);
});

test('a listing that only another listing links to is never unlisted', async () => {
  const site = await homes(2);
  site.hidden = [7];
  site.override = (path) => ({ '/ad/1': `<i id="id">1</i>${links('/ad/7')}` })[path];
  const { job } = await stored(ruleSpider, { rules: [{ allow: '/ad/', callback: 'ad' }] }, site);
  await job.days(3);
  expect(await job.export({ lifecycle: true, where: ['id=7'] })).toMatchObject([{ listing_status: 'listed' }]);
});

test.each([
  ['loses its fields', '<h1>Expired</h1><i id="id">2</i>'],
  ['keeps its fields', '<h1>Expired</h1><i id="id">2</i><b class="price">100</b>'],
])('of two ads with one item_key the listed one wins, when the old page says Expired and %s', async (_how, expired) => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK, item_key: 'id' });
  site.pathOf = (id) => (id === 2 ? '/ad/again-2' : `/ad/${id}`);
  const days = [await job.day()];
  site.override = (path) => (path === '/ad/2' ? expired : undefined);
  for (const { items, changes } of [...days, ...(await job.days(3))]) {
    expect(items.filter(({ id }) => id === '2')).toMatchObject([{ title: 'Flat 2', url: `${site.url}/ad/again-2` }]);
    expect(changes).toEqual(NO_CHANGES);
  }
  const [life, ...others] = await job.export({ lifecycle: true, where: ['id=2'] });
  const history = await job.export({ history: true, where: ['id=2'] });
  expect({ listing_status: life.listing_status, others, history: history.length }).toEqual({
    listing_status: 'listed',
    others: [],
    history: 1,
  });
  expect(life.first_seen <= history[0].valid_from).toBe(true);
});

test('identical rows of one page stay apart, and a row that holds the day it was found stays the same', async () => {
  const site = await homes(0);
  site.override = (path) => (path.startsWith('/list') ? '<li>a</li><li>a</li><li>b</li>' : undefined);
  const callbacks = {
    rows: { iterate: { selector: 'li' }, extract: { name: { css: '::text' }, day: { from: 'found_on' } } },
  };
  const { job, first } = await stored(ruleSpider, { rules: [{ callback: 'rows' }], callbacks }, site);
  expect({ names: first.items.map(({ name }) => name), changes: (await job.day()).changes }).toEqual({
    names: ['a', 'a', 'b'],
    changes: NO_CHANGES,
  });
  site.override = (path) => (path.startsWith('/list') ? '<li>b</li><li>a</li>' : undefined);
  expect((await job.day()).changes).toEqual({ ...NO_CHANGES, gone: 1 });
});

test('a row that two pages show in two ways is no change from day to day', async () => {
  const site = await homes(10);
  site.override = (path) => void Object.assign(site.prices, { 1: path.endsWith('=1') ? 50 : 100 });
  site.ads[7] = 1;
  const { job } = await stored(rowSpider, { item_key: 'id' }, site);
  expect((await job.days(2)).map(({ changes }) => changes)).toEqual([NO_CHANGES, NO_CHANGES]);
  expect(await job.export({ history: true, where: ['id=1'] })).toHaveLength(1);
});
