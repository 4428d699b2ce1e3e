// Changes of a site that break no request, and would lose news with exit code 0.
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { cardSpider, homes, RECHECK } from '../support/daily.ts';
import { range, writeFiles } from '../support/files.ts';
import { editFields, onPaths, watched } from '../support/news.ts';
import { redirect } from '../support/site.ts';

const BY_CARD = { follow: { revisit_on: ['asked'] } };
const pageIn = (path, name) => Number(new URL(path, 'http://site.invalid').searchParams.get(name) ?? 1);

function listOf(site, page, priceTag, next = '') {
  const tag = (id) => (typeof priceTag === 'function' ? priceTag(id) : priceTag);
  const card = (id) => `<li><a href="/ad/${id}">See</a><${tag(id)}>${site.prices[id] ?? 100}</${tag(id)}></li>`;
  return `<ul>${site.ads
    .slice(5 * page - 5, 5 * page)
    .map(card)
    .join('')}</ul>${next}`;
}

describe('cards that lose a field of revisit_on', () => {
  async function broken(settings) {
    const site = Object.assign(await homes(), { prices: Object.fromEntries(range(20).map((id) => [id, 700 + id])) });
    // The page has a price too, which hides that the card has none.
    const spiderOf = (...given) => JSON.parse(JSON.stringify(cardSpider(...given)).replaceAll('"asked"', '"price"'));
    const given = await watched(spiderOf, { site, settings, ...BY_CARD });
    writeFiles(given.job.root, { 'spiders/flats.json': given.job.spider });
    site.override = onPaths(/^\/list/, (path) => listOf(site, pageIn(path, 'page'), 'em'));
    return given;
  }

  test('flag every run until the selector is mended, and a cut of those days is then told', async () => {
    const { site, job, told, problems } = await broken();
    expect(await job.day()).toMatchObject({ code: 1, drift: [expect.stringMatching(/"price".* 0% of 20 cards/)] });
    expect(problems()).toEqual([expect.stringContaining('changes go unseen')]);
    site.prices[3] = 80;
    expect((await job.days(5)).map(({ code }) => code)).toEqual([1, 1, 1, 1, 1]);
    editFields(job, 'list', () => ({ price: { css: 'em::text', type: 'number' } }));
    expect((await job.days(2)).map(({ code }) => code)).toEqual([0, 0]);
    expect(told()).toEqual(['changed 3 price: 703 > 80']);
  });

  test('are not suspected by a short run that sees only the newest, which have no price yet', async () => {
    const { site, job } = await broken({ STOP_AFTER_KNOWN_PAGES: 1 });
    site.override = onPaths(/^\/list\?page=1$/, listOf(site, 1, 'em'));
    expect(await job.day()).toMatchObject({ code: 0, complete: true });
    expect(await job.run()).toMatchObject({ code: 0, lists: 1 });
  });

  test('flag the run once most have lost it, however small the steps', async () => {
    const { site, job } = await broken();
    const codes = [];
    for (const lost of [4, 8, 12, 16, 20]) {
      const tagOf = (id) => (id <= lost ? 'em' : 'b');
      site.override = onPaths(/^\/list/, (path) => listOf(site, pageIn(path, 'page'), tagOf));
      codes.push((await job.day()).code);
    }
    expect(codes).toEqual([0, 0, 1, 1, 1]);
  });

  test('include cards that all show a price of 0', async () => {
    const { site, job } = await broken();
    const prices = Object.fromEntries(range(20).map((id) => [id, 0]));
    site.override = onPaths(/^\/list/, (path) => listOf({ ...site, prices }, pageIn(path, 'page'), 'b'));
    expect(await job.day()).toMatchObject({ code: 1, drift: [expect.stringContaining('0% of 20 cards')] });
  });

  test('flag every run if only the card has that field', async () => {
    const { site, job } = await watched(cardSpider, BY_CARD);
    site.override = onPaths(/^\/list/, (path) => listOf(site, pageIn(path, 'page'), 'em'));
    expect((await job.days(6)).map(({ code }) => code)).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test('are not suspected when many new ads have no price anywhere', async () => {
    const { site, job } = await broken();
    site.override = undefined;
    for (const n of range(30)) {
      site.ads.unshift(20 + n);
      site.prices[20 + n] = '';
    }
    expect((await job.days(3)).map(({ code }) => code)).toEqual([0, 0, 0]);
  });

  test('are normal after --accept-changes', async () => {
    const { job } = await broken();
    await cli(job.root)('crawl flats --accept-changes');
    expect(await job.day()).toMatchObject({ code: 0, complete: true });
  });

  test('are found by health, and mended by mend', async () => {
    const { job } = await broken();
    await job.day();
    const windrow = cli(job.root);
    expect(await windrow('health flats')).toMatchObject({ code: 1, all: expect.stringContaining('0% of 5 cards') });
    expect((await windrow('mend flats')).out).toMatch(/"css": ?"em/);
  });
});

describe('new ads whose pages cannot be reached', () => {
  const WALLS = {
    'a login': onPaths(/^\/ad\//, redirect('/')),
    "another site's login": onPaths(/^\/ad\//, redirect('http://accounts.invalid/login')),
    404: onPaths(/^\/ad\//, 404),
    'robots.txt': onPaths(/^\/robots/, 'User-agent: *\nDisallow: /ad/'),
  };

  test.each(Object.keys(WALLS))('flag the run if stored ads are behind %s too', async (name) => {
    const { site, job, problems } = await watched(cardSpider, BY_CARD);
    site.override = WALLS[name];
    site.ads.unshift(21);
    expect(await job.day()).toMatchObject({ code: 1, items: { length: 20 } });
    expect(problems()).toEqual([expect.stringContaining("no listing's page could be read")]);
    const later = await job.days(8);
    expect(later.map(({ code }) => code)).toEqual(range(8).map(() => 1));
    site.override = undefined;
    expect(await job.day()).toMatchObject({ code: 0, complete: true });
  });

  test('are told once the site lets us in again, and no stored ad is told as gone', async () => {
    const { site, job, toldOver } = await watched(cardSpider, BY_CARD);
    site.override = WALLS[404];
    for (const day of range(9)) {
      if (day <= 3) site.ads.unshift(20 + day);
      await job.day();
    }
    site.override = undefined;
    site.ads.unshift(24);
    expect((await toldOver(2)).flat().sort()).toEqual(['new 21', 'new 22', 'new 23', 'new 24']);
    expect((await toldOver(8)).flat()).toEqual([]);
  });

  test('make no stored ad gone if the user accepts the change', async () => {
    const { site, job, told } = await watched(cardSpider, BY_CARD);
    site.override = WALLS['a login'];
    site.ads.unshift(21);
    await job.day();
    writeFiles(job.root, { 'spiders/flats.json': job.spider });
    const { code } = await cli(job.root)('crawl flats --accept-changes');
    expect({ code, told: told() }).toEqual({ code: 0, told: [] });
  });

  test('flag the run of a list of three ads too', async () => {
    const { site, job } = await watched(cardSpider, { site: await homes(3) });
    site.override = WALLS['a login'];
    site.ads.unshift(4);
    expect(await job.day()).toMatchObject({ code: 1 });
  });

  test('are only dead links if stored ads answer', async () => {
    const { site, job } = await watched(cardSpider, BY_CARD);
    site.override = onPaths(/^\/ad\/21$/, 404);
    site.ads.unshift(21);
    expect(await job.day()).toMatchObject({ code: 0, fetched: { length: 6 } });
    expect(await job.day()).toMatchObject({ code: 0, fetched: ['/ad/21'] });
  });
});

test('an ad that was marked as let is told as back on the day that its card changes', async () => {
  const { site, job, told, toldOver } = await watched(cardSpider, {
    ...BY_CARD,
    gone: { css: '.let' },
    settings: RECHECK,
  });
  site.override = onPaths(/^\/ad\/2$/, '<h1>Flat 2</h1><p class="let">Let agreed</p>');
  await job.days(9);
  expect(told()).toEqual(['gone 2']);
  site.override = undefined;
  site.prices[2] = 70;
  expect(await toldOver(2)).toEqual([[expect.stringMatching(/^back 2/)], []]);
});

test("a cut on the day that the card's selector is edited is told when its page catches up", async () => {
  const { site, job, toldOver } = await watched(cardSpider, BY_CARD);
  editFields(job, 'list', () => ({ asked: { css: 'li b::text', type: 'number' } }));
  site.prices[3] = 80;
  site.override = onPaths(/^\/ad\/3$/, '<h1>Flat 3</h1><i id="id">3</i><b class="price">100</b>');
  expect(await toldOver(1)).toEqual([[]]);
  site.override = undefined;
  expect(await toldOver(3)).toEqual([['changed 3 price: 100 > 80'], [], []]);
});

describe('a second page that repeats the first', () => {
  test('unlists nothing if the pager shows that the parameter has a new name', async () => {
    const { site, job, told } = await watched(cardSpider);
    site.override = onPaths(/^\/list/, (path) =>
      listOf(site, pageIn(path, 'p'), 'b', `<a rel="next" href="/list?p=${pageIn(path, 'p') + 1}">Next</a>`),
    );
    const last = (await job.days(6)).at(-1);
    expect(last).toMatchObject({ complete: false, incomplete: [expect.stringContaining('pagination.url')] });
    expect(told()).toEqual([]);
    writeFiles(job.root, { 'spiders/flats.json': job.spider });
    await cli(job.root)('crawl flats --accept-changes');
    expect(await job.day()).toMatchObject({ complete: true });
  });

  test('is noticed when a promoted ad differs between the two', async () => {
    const { site, job, told } = await watched(cardSpider);
    site.override = onPaths(/^\/list/, (path) => {
      const promoted = `<li><a href="/ad/${10 + (pageIn(path, 'page') % 2)}">See</a><b>100</b></li>`;
      return listOf(site, 1, 'b', `<ul>${promoted}</ul><a rel="next" href="/list?p=2">Next</a>`);
    });
    expect((await job.days(6)).at(-1)).toMatchObject({ incomplete: [expect.stringContaining('pagination.url')] });
    expect(told()).toEqual([]);
  });

  test('is the end of a list that never was longer, whatever its theme prints', async () => {
    const site = await homes(5);
    site.override = onPaths(/^\/list/, (path) =>
      listOf(site, 1, 'b', `<a rel="next" href="/list/?sort=new&page=${pageIn(path, 'page') + 1}">Next</a>`),
    );
    expect((await watched(cardSpider, { site })).first).toMatchObject({ code: 0, complete: true });
  });
});
