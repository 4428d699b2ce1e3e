// What a user hears when a rule meets another feature: drops, renames, downloads, tables and searches.
import { describe, expect, test } from 'vitest';
import { cardSpider, FIELDS, homes, RECHECK, ruleSpider } from '../support/daily.ts';
import { range } from '../support/files.ts';
import { idIn, onPaths, watched } from '../support/news.ts';
import { ad } from '../support/site.ts';

const BY_CARD = { follow: { revisit_on: ['asked'] } };
const quiet = (days) => range(days).map(() => []);
const withFields = (fields) => ({ settings: RECHECK, callbacks: { ad: { extract: { ...FIELDS, ...fields } } } });

async function siteWith(moreOf) {
  const site = await homes();
  site.override = onPaths(/^\/ad\//, (path) => ad(idIn(path)) + moreOf(idIn(path)));
  return site;
}

describe('an ad that a pipeline dropped', () => {
  const dropped = async () => {
    const site = Object.assign(await homes(), { prices: { 3: 900 } });
    return watched(cardSpider, { site, ...BY_CARD, pipelines: [{ type: 'drop', when: ['price>500'] }] });
  };

  test('is new once its card shows a price that passes', async () => {
    const { site, toldOver } = await dropped();
    site.prices[3] = 400;
    expect(await toldOver(2)).toEqual([['new 3'], []]);
  });

  test('is stored, and not told, once the drop is loosened', async () => {
    const { job, told } = await dropped();
    job.spider.pipelines = [];
    expect(await job.day()).toMatchObject({ fetched: ['/ad/3'], items: { length: 20 } });
    expect({ told: told(), fetched: (await job.day()).fetched }).toEqual({ told: [], fetched: [] });
  });
});

test('the first fall of a price that was renamed is told, and stays in the history', async () => {
  const { site, job, toldOver } = await watched(cardSpider, { ...BY_CARD, filter: { if_lower: 'price' } });
  job.spider.pipelines = [{ type: 'rename', fields: { price: 'rent' } }];
  job.spider.notify[0].if_lower = 'rent';
  await job.day();
  site.prices[3] = 80;
  expect(await toldOver(2)).toEqual([['changed 3 asked: 100 > 80 rent: 100 > 80'], []]);
  const rows = (await job.export({ history: true })).filter(({ id }) => id === '3');
  expect(rows.map(({ price, rent }) => price ?? rent)).toEqual([100, 80]);
});

test('a page that catches up with its card after three days is still read', async () => {
  const { site, job } = await watched(cardSpider, BY_CARD);
  site.prices[3] = 80;
  site.override = onPaths(/^\/ad\/3$/, '<h1>Flat 3</h1><i id="id">3</i><b class="price">100</b>');
  await job.days(3);
  site.override = undefined;
  const days = await job.days(12);
  expect(days.flatMap(({ fetched }) => fetched)).toEqual(['/ad/3']);
  expect(days.at(-1).items.find(({ id }) => id === '3').price).toBe(80);
});

test('a download that fails for a day is no change', async () => {
  let day = 0;
  const site = await siteWith((id) => [1, 2].map((n) => `<img src="/i/${id}-${n}.jpg?Signature=${day}">`).join(''));
  const pages = site.override;
  const fileAt = (path) =>
    day === 1 && path.includes('-2')
      ? { status: 503 }
      : { body: path.split('?')[0], headers: { 'content-type': 'image/jpeg' } };
  site.override = (path) => (path.startsWith('/i/') ? fileAt(path) : pages(path));
  const photos = { css: 'img::attr(src)', get_all: true, download: true };
  const { job, told, first } = await watched(ruleSpider, { site, ...withFields({ photos }) });
  expect(first.items[0].photos).toEqual([expect.stringMatching(/^files/), expect.stringMatching(/^files/)]);
  for (day = 1; day <= 2; day++) expect((await job.day()).items).toEqual(first.items);
  expect(told()).toEqual([]);
});

test('a row of a table must stay away for a day', async () => {
  let without = [];
  const row = (name, value) => `<tr><th>${name}</th><td>${value}</td></tr>`;
  const site = await siteWith(
    (id) => `<table>${row('Area', id)}${without.includes(id) ? '' : row('Energy', 'B')}</table>`,
  );
  const { toldOver } = await watched(ruleSpider, { site, ...withFields({ specs: { type: 'pairs', selector: 'tr' } }) });
  without = [3, 4];
  expect(await toldOver(1)).toEqual(quiet(1));
  without = [4];
  expect(await toldOver(2)).toEqual([[expect.stringMatching(/^changed 4 specs/)], []]);
});

test('a rare field goes at once, but not in a run that is flagged for it', async () => {
  let withFee = [1, 2, 3, 4, 5, 6, 7, 8];
  const site = await siteWith((id) => (withFee.includes(id) ? '<u>50</u>' : ''));
  const { job, told, toldOver } = await watched(ruleSpider, { site, ...withFields({ fee: { css: 'u::text' } }) });
  withFee = [];
  expect({ code: (await job.day()).code, told: told() }).toEqual({ code: 1, told: [] });
  withFee = [1, 2, 3, 4, 5, 6, 7, 8];
  expect(await toldOver(1)).toEqual(quiet(1));
  withFee.pop();
  expect(await toldOver(2)).toEqual([['changed 8 fee: 50 > null'], []]);
});

test("another ad's page, or an unfilled template, is not believed for a day", async () => {
  const site = await homes();
  const { toldOver } = await watched(ruleSpider, { site, settings: RECHECK });
  const villa = '<h1>Villa by the sea</h1><i id="id">77</i><b class="price">900</b>';
  const pages = { '/ad/3': villa, '/ad/4': '<h1>{{ title }}</h1><i id="id">4</i><b class="price">100</b>' };
  site.override = (path) => pages[path];
  expect(await toldOver(1)).toEqual(quiet(1));
  site.override = (path) => (path === '/ad/5' ? villa : undefined);
  expect(await toldOver(3)).toEqual([[], [expect.stringMatching(/^changed 77 id: 5/)], []]);
});

test('an ad with a new title and slug is known by its id and its description', async () => {
  const site = await homes();
  const text = (id) => `<p>Home number ${id} has a garden, a garage and room for all of the family.</p>`;
  const titleOf = (path) => (path.includes('reduced') ? 'Must see' : `Flat ${idIn(path)}`);
  site.override = onPaths(
    /^\/ad\//,
    (path) => `<h1>${titleOf(path)}</h1><i id="id">${idIn(path)}</i>${text(idIn(path))}`,
  );
  const extract = { id: FIELDS.id, title: FIELDS.title, text: { css: 'p::text' } };
  const { toldOver } = await watched(ruleSpider, { site, callbacks: { ad: { extract } } });
  site.pathOf = (id) => (id === 3 ? '/ad/reduced-3' : `/ad/${id}`);
  expect(await toldOver(3)).toEqual([['changed 3 title: Flat 3 > Must see'], [], []]);
});

test('a search that keeps answering 404 counts as empty, so ads leave and its first one is new', async () => {
  const site = await homes();
  let found = { status: 404 };
  site.override = (path) => (/Ada.*page=1$/.test(path) ? found : path.includes('Ada') ? { status: 404 } : undefined);
  const pagination = { url: `${site.url}/list?town={town}&page={page}` };
  const { toldOver } = await watched(cardSpider, { site, pagination, params: { town: ['Osu', 'Ada'] } });
  site.remove(3);
  expect(await toldOver(4)).toEqual([[], [], ['unlisted 3'], []]);
  site.hidden = [30];
  found = '<ul><li><a href="/ad/30">See</a><b>100</b></li></ul>';
  expect(await toldOver(1)).toEqual([['new 30']]);
});
