// What a user hears when values are noisy, missing or edited.
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { HOUR_MS } from '../support/clock.ts';
import { cardSpider, FIELDS, homes, json, NO_CHANGES, RECHECK, rowSpider, ruleSpider } from '../support/daily.ts';
import { folder, range, rawLines, writeFiles } from '../support/files.ts';
import { editFields, idIn, onPaths, watched } from '../support/news.ts';
import { ad, serve } from '../support/site.ts';

const DAILY = { settings: RECHECK };
const unpriced = (path) => ad(idIn(path)).replace(/<b.*/, '');
const pricesOf = (items) => new Set(items.map(({ price }) => price));

/** An API of one page, whose rows come from `rowOf`. */
async function api(rowOf, count = 8) {
  const site = await homes(count);
  site.override = (path) => json({ ads: path.endsWith('=1') ? site.ads.map((id) => site.rowOf(id)) : [] });
  return Object.assign(site, { rowOf });
}
const rowsWith = (extract) => ({ callbacks: { rows: { iterate: { json: 'ads' }, extract } } });
const plain = (...names) => Object.fromEntries(names.map((name) => [name, { json: name }]));

describe('values are compared by meaning', () => {
  test.each([['id'], [undefined]])('signatures, order and ages are no news, with the item key %s', async (item_key) => {
    let day = 0;
    const site = await api((id) => ({
      id,
      photo: `https://cdn.example/${id}.jpg?Expires=${day}&Signature=s${day}`,
      tags: day % 2 ? ['pool', 'gym'] : ['gym', 'pool'],
      age: `${Math.floor((id + 7 + day) / 7)} weeks ago`,
    }));
    const posted = { json: 'age', processors: [{ type: 'parse_datetime' }] };
    const { job, told } = await watched(rowSpider, {
      site,
      item_key,
      ...rowsWith({ ...plain('id', 'photo', 'tags', 'age'), posted }),
    });
    for (day = 1; day <= 12; day++) expect((await job.day()).changes).toEqual(NO_CHANGES);
    expect({ told: told(), lines: rawLines(job.root).length }).toEqual({ told: [], lines: 8 });
  });

  test('the summary names a field that explains most changes, and ignore_changes ends them', async () => {
    let views = 0;
    const site = await api((id) => ({ id, views: views++ }));
    const spider = rowSpider(site, { item_key: 'id', ...rowsWith(plain('id', 'views')) });
    const windrow = cli(folder({ 'spiders/flats.json': spider }));
    await windrow('crawl flats');
    expect((await windrow('crawl flats')).out).toMatch(
      /8 of the changes are in views alone.*"ignore_changes": \["views"\]/,
    );
    writeFiles(windrow.cwd, { 'spiders/flats.json': { ...spider, ignore_changes: 'views' } });
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES, written: 0 }]);
  });

  test('init ignores the ages of cards that have no page', async () => {
    let day = 0;
    const card = (id) =>
      `<li class="job"><h2>Welder for site number ${id}</h2><b class="pay">$${900 + id}</b><span class="when">${id + day + 1} days ago</span></li>`;
    const site = await serve(onPaths(/^\/jobs$/, () => `<ul>${range(12).map(card).join('')}</ul>`));
    const windrow = cli(folder());
    expect((await windrow.json(`init jobs ${site.url}/jobs --set DOWNLOAD_DELAY=0`)).config.ignore_changes).toEqual([
      'when',
    ]);
    await windrow('crawl jobs');
    day++;
    expect(await windrow.json('crawl jobs')).toMatchObject([{ changes: NO_CHANGES, written: 0 }]);
  });
});

describe('a usual field does not go empty on one reading', () => {
  test('a layout with no price on every fifth request gives no news and no null', async () => {
    const { site, job, told } = await watched(ruleSpider, DAILY);
    let requests = 0;
    site.override = onPaths(/^\/ad/, (path) => (++requests % 5 === 0 ? unpriced(path) : undefined));
    for (const day of await job.days(5))
      expect({ code: day.code, prices: pricesOf(day.items) }).toEqual({ code: 0, prices: new Set([100]) });
    expect(told()).toEqual([]);
  });

  test('a new ad that meets it once is filled, and sent as new to a filter that it then passes', async () => {
    const { site, job, toldOver } = await watched(ruleSpider, { filter: { where: 'price<2000' } });
    site.ads.unshift(21);
    site.override = onPaths(/^\/ad\/21/, unpriced);
    expect(await toldOver(1)).toEqual([[]]);
    site.override = undefined;
    expect(await toldOver(2)).toEqual([['new 21'], []]);
    expect(await job.export({ history: true, where: ['id=21'] })).toMatchObject([{ price: 100, changed: [] }]);
  });

  test('a listing that never gets the field is fetched less and less often', async () => {
    const site = await homes();
    site.override = onPaths(/^\/ad\/2$/, unpriced);
    const { job } = await watched(ruleSpider, { site });
    const days = (await job.days(20)).flatMap(({ fetched }, n) => (fetched.length > 0 ? n + 1 : []));
    expect(days).toEqual([1, 2, 4, 8, 15]);
  });

  test.each([
    ['price', 'id'],
    ['price', undefined],
    ['id', 'id'],
  ])(
    'an API that renames %s for a day is flagged, and nothing is sent, with the item key %s',
    async (name, item_key) => {
      const rowOf = (id) => ({ id, title: `Flat ${id}`, price: 100 + id });
      const { site, job, first, told } = await watched(rowSpider, { site: await api(rowOf), item_key });
      site.rowOf = (id) => ({ ...rowOf(id), [name]: undefined });
      expect(await job.day()).toMatchObject({ code: 1, changes: NO_CHANGES, items: first.items });
      site.rowOf = rowOf;
      expect(await job.day()).toMatchObject({ code: 0, changes: NO_CHANGES, items: first.items });
      expect(told()).toEqual([]);
    },
  );

  test('new ads that met a redesign are filled and sent once the selector is mended', async () => {
    const { site, job, told } = await watched(ruleSpider, { filter: { where: 'price<2000' } });
    site.ads.unshift(21, 22);
    site.override = onPaths(/^\/ad/, (path) => ad(idIn(path), 100).replace('price', 'cost'));
    expect(await job.day()).toMatchObject({ code: 1, drift: [expect.stringContaining('"price"')] });
    editFields(job, 'ad', (fields) => ({ ...fields, price: { ...FIELDS.price, css: '.cost::text' } }));
    const { code, items } = await job.day();
    expect({ code, prices: pricesOf(items), told: told() }).toEqual({
      code: 0,
      prices: new Set([100]),
      told: ['new 21', 'new 22'],
    });
  });

  test('a page that asks for a person never becomes the title, of a stored ad or of a new one', async () => {
    const { site, job, told } = await watched(ruleSpider, { settings: { RECRAWL_AFTER: 1 } });
    site.ads.unshift(21);
    site.override = onPaths(/^\/ad\/(2|21)$/, '<h1>Bestätigen Sie, dass Sie ein Mensch sind</h1>');
    for (const hours of [1, 0.25, 24]) {
      job.clock.advance(hours * HOUR_MS);
      expect((await job.run()).items.filter(({ title }) => !title.startsWith('Flat'))).toEqual([]);
    }
    expect(told()).toEqual([]);
  });

  test('if_lower compares with the last price that was known, and 0 is no price', async () => {
    const { site, toldOver } = await watched(ruleSpider, { ...DAILY, filter: { if_lower: 'price' } });
    site.override = onPaths(/^\/ad\/[12]$/, unpriced);
    site.prices = { 1: 80, 2: 80, 3: '0.00' };
    await toldOver(1);
    site.override = onPaths(/^\/ad\/2$/, unpriced);
    expect(await toldOver(2)).toEqual([['changed 1 price: 100 > 80'], []]);
    site.override = undefined;
    expect(await toldOver(1)).toEqual([['changed 2 price: 100 > 80']]);
  });

  test('a price that stays away is a change a day later, or at once with --accept-changes', async () => {
    const { site, job, toldOver } = await watched(ruleSpider, DAILY);
    site.override = onPaths(/^\/ad\/2$/, unpriced);
    expect(await toldOver(3)).toEqual([[], ['changed 2 price: 100 > null'], []]);
    site.override = onPaths(/^\/ad\/[23]$/, unpriced);
    writeFiles(job.root, { 'spiders/flats.json': job.spider });
    expect(await cli(job.root).json('crawl flats --no-resume --accept-changes')).toMatchObject([
      { changes: { changed: 1 } },
    ]);
  });

  test('an ad is not buried, and a dropped row not let in, by a price that is missing for a day', async () => {
    const pages = await watched(ruleSpider, { ...DAILY, pipelines: [{ type: 'drop', when: 'price=' }] });
    pages.site.override = onPaths(/^\/ad\/2$/, unpriced);
    expect(await pages.toldOver(1)).toEqual([[]]);

    const site = await api((id) => ({ id, title: `Flat ${id}`, price: id === 2 ? 9000 : 100 }));
    const rows = await watched(rowSpider, { site, item_key: 'id', pipelines: [{ type: 'drop', when: 'price>2000' }] });
    site.rowOf = (id) => ({ id, title: `Flat ${id}`, price: id === 2 ? null : 100 });
    expect(await rows.toldOver(1)).toEqual([[]]);
  });

  test('plots of land among flats are stored, and stored flats show that no field is broken', async () => {
    const site = await homes(60, 20);
    const facts = ['beds', 'baths', 'floor', 'photo'];
    site.override = onPaths(
      /^\/ad/,
      (path) => ad(idIn(path)) + (idIn(path) > 60 ? '' : facts.map((name) => `<u class="${name}">2</u>`).join('')),
    );
    const extract = { ...FIELDS, ...Object.fromEntries(facts.map((name) => [name, { css: `.${name}::text` }])) };
    const { job, told } = await watched(ruleSpider, { site, callbacks: { ad: { extract } } });
    site.ads.unshift(61, 62, 63);
    expect(await job.day()).toMatchObject({ code: 0, complete: true, fetched: { length: 3 + 5 } });
    expect(told()).toEqual(['new 61', 'new 62', 'new 63']);
  });
});

describe.each([
  ['pages', ruleSpider, 'ad', {}],
  ['rows with a key', rowSpider, 'rows', { item_key: 'id' }],
  ['rows with none', rowSpider, 'rows', {}],
])("the user's edit is not the site's change, for %s", (_kind, spiderOf, callback, more) => {
  const halved = (field) => ({
    ...field,
    processors: [
      { type: 'cast', to: 'str' },
      { type: 'replace', old: '100', new: '50' },
    ],
  });
  test.each([
    ['added', (fields) => ({ ...fields, again: fields.id }), { again: expect.anything() }],
    ['renamed', ({ price, ...fields }) => ({ ...fields, rent: price }), { rent: 100 }],
    ['mended', (fields) => ({ ...fields, price: { ...halved(fields.price), type: 'number' } }), { price: 50 }],
    [
      'the key, and gets a type',
      (fields) => ({ ...fields, id: { ...fields.id, type: 'string' } }),
      { id: expect.any(String) },
    ],
  ])('a field is %s', async (_how, edit, fields) => {
    const { job, toldOver } = await watched(spiderOf, { ...more, ...DAILY, site: await homes(12) });
    editFields(job, callback, edit);
    expect(await toldOver(3)).toEqual([[], [], []]);
    const all = range(12).map(() => fields);
    for (const feed of [{}, { history: true }, { lifecycle: true }]) expect(await job.export(feed)).toMatchObject(all);
  });
});

test('a change that comes after an edited field was read again is news', async () => {
  const { site, job, toldOver } = await watched(ruleSpider, DAILY);
  editFields(job, 'ad', (fields) => ({ ...fields, price: { ...FIELDS.price, css: 'b::text' } }));
  await job.day();
  site.prices[3] = 90;
  expect(await toldOver(1)).toEqual([['changed 3 price: 100 > 90']]);
});

describe('a card is evidence too', () => {
  const FOLLOW = { follow: { revisit_on: 'asked' } };

  test('a page from a cache is asked again, and the change is told once', async () => {
    const { site, toldOver } = await watched(cardSpider, FOLLOW);
    site.prices[3] = 70;
    site.override = onPaths(/^\/ad\/3$/, ad(3, 100));
    expect(await toldOver(1)).toEqual([[]]);
    site.override = undefined;
    expect(await toldOver(2)).toEqual([['changed 3 asked: 100 > 70 price: 100 > 70'], []]);
  });

  test('a page that never agrees is asked five times', async () => {
    const { site, job, told } = await watched(cardSpider, FOLLOW);
    site.prices[3] = 70;
    site.override = onPaths(/^\/ad\/3$/, ad(3, 100));
    expect((await job.days(20)).flatMap(({ fetched }, day) => fetched.map(() => day))).toEqual([0, 1, 2, 4, 8]);
    expect(told()).toEqual(['changed 3 asked: 100 > 70']);
  });

  test.each([1, 12])('a featured copy of ad %i with no price hides no fall', async (id) => {
    const site = await homes();
    const cards = (ids) =>
      ids.map((one) => `<li><a href="/ad/${one}">See</a><b>${site.prices[one] ?? 100}</b></li>`).join('');
    site.override = onPaths(/page=1$/, () => `<li><a href="/ad/${id}">Featured</a></li>${cards(range(5))}`);
    const { toldOver } = await watched(cardSpider, { ...FOLLOW, site });
    await toldOver(2);
    site.prices[id] = 70;
    expect(await toldOver(3)).toEqual([[`changed ${id} asked: 100 > 70 price: 100 > 70`], [], []]);
  });

  test("a fall that the card shows is news, though the page's selector was edited since the last visit", async () => {
    const { site, job, toldOver } = await watched(cardSpider, { ...FOLLOW, filter: { if_lower: 'price' } });
    editFields(job, 'ad', (fields) => ({ ...fields, price: { ...FIELDS.price, css: 'b::text' } }));
    await job.day();
    site.prices[3] = 70;
    expect(await toldOver(1)).toEqual([['changed 3 asked: 100 > 70 price: 100 > 70']]);
  });
});
