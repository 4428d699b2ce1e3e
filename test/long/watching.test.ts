// What is new, what changed and what has left, and what finding that out costs.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useBackend } from '../support/backends.ts';
import { project } from '../support/cli.ts';
import { HOUR_MS } from '../support/clock.ts';
import { cardSpider, dailyJob, homes, NO_CHANGES, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { idsOf, jsonLines, range, read } from '../support/files.ts';
import { World } from '../support/simulation.ts';

const EXPORTS = 'data/exports/project=default/spider=flats';
const dayOf = (time) => time?.slice(0, 10);
const today = () => dayOf(new Date().toISOString());

test('an ad is unlisted by the second complete run that misses it, and listed again when it is back', async () => {
  const { site, job } = await stored(ruleSpider);
  const lastDay = today();
  site.remove(2);
  expect((await job.days(2)).map(({ changes, items }) => [changes.unlisted, items.length])).toEqual([
    [0, 20],
    [1, 20],
  ]);
  const [life] = await job.export({ only: 'unlisted', lifecycle: true });
  expect({
    id: life.id,
    listing_status: life.listing_status,
    day: dayOf(life.last_seen),
    gone_at: life.gone_at,
  }).toEqual({ id: '2', listing_status: 'unlisted', day: lastDay, gone_at: null });
  site.ads.push(2);
  expect(await job.day()).toMatchObject({ changes: { ...NO_CHANGES, changed: 1 }, fetched: ['/ad/2'] });
  const lives = await job.export({ lifecycle: true, where: ['listing_status=listed'] });
  expect({ listed: lives.length, lastSeenDays: new Set(lives.map(({ last_seen }) => dayOf(last_seen))) }).toEqual({
    listed: 20,
    lastSeenDays: new Set([today()]),
  });
});

test('one look is enough where the whole list is one page', async () => {
  const { site, job } = await stored(rowSpider, {}, await homes(4));
  site.remove(2);
  expect((await job.day()).changes).toEqual({ ...NO_CHANGES, gone: 1 });
});

test('an entry that SITEMAP_SINCE skips is a sighting', async () => {
  const site = await homes(2);
  const entry = (id, day) => `<url><loc>${site.url}/ad/${id}</loc><lastmod>${day}</lastmod></url>`;
  const job = dailyJob(
    site,
    ruleSpider(site, { start_urls: [`${site.url}/map`], settings: { USE_SITEMAP: true, SITEMAP_SINCE: '3d' } }),
  );
  const map = `<urlset>${entry(1, today())}${entry(2, '2001-01-01')}</urlset>`;
  site.override = (path) => (path === '/map' ? map : undefined);
  await job.days(7);
  expect(await job.export({ lifecycle: true })).toMatchObject([{ id: '1', listing_status: 'listed' }]);
});

test('RECRAWL_AFTER=1d rechecks every day, though a run starts a little earlier than the last', async () => {
  const { job } = await stored(ruleSpider, { settings: RECHECK });
  const counts = [];
  for (const hours of [23.9, 23, 12]) {
    job.clock.advance(hours * HOUR_MS);
    counts.push((await job.run()).fetched.length);
  }
  expect(counts).toEqual([20, 20, 0]);
});

test('revisit_on fetches only the ads whose card changed, and --history has each price', async () => {
  const { site, job } = await stored(cardSpider, { follow: { revisit_on: ['asked'] } });
  for (const price of [90, 80]) {
    site.prices[3] = price;
    expect((await job.days(2)).map(({ fetched }) => fetched)).toEqual([['/ad/3'], []]);
  }
  const versions = await job.export({ history: true, where: ['id=3'] });
  expect(versions.map(({ price, changed, valid_to }) => [price, changed, valid_to])).toEqual([
    [100, [], versions[1].valid_from],
    [90, ['asked', 'price'], versions[2].valid_from],
    [80, ['asked', 'price'], null],
  ]);
});

test('revisit_on also catches up with a card that changed before it was set', async () => {
  const { site, job } = await stored(cardSpider);
  site.prices[3] = 90;
  await job.day();
  job.spider = cardSpider(site, { follow: { revisit_on: 'asked' } });
  expect((await job.day()).fetched).toEqual(['/ad/3']);
});

test.each([
  ['next links', ruleSpider, {}],
  ['a total', cardSpider, { pagination: { total: { css: '#total' } } }],
  ['rows', rowSpider, {}],
])('with %s, a run stops after known pages, except once in each period', async (_kind, spiderOf, more) => {
  const { site, job } = await stored(spiderOf, { ...more, settings: { STOP_AFTER_KNOWN_PAGES: 2 } }, await homes(50));
  site.ads.unshift(...range(7).map((n) => 50 + n));
  site.remove(50);
  for (const [found, lists] of [
    [7, 4],
    [0, 2],
    [0, 2],
  ]) {
    job.clock.advance(HOUR_MS);
    expect(await job.run()).toMatchObject({ lists, changes: { ...NO_CHANGES, new: found }, complete: false, code: 0 });
  }
  expect((await job.days(2)).map(({ complete, changes }) => [complete, changes.unlisted + changes.gone])).toEqual([
    [true, 0],
    [true, 1],
  ]);
});

test('a quiet day removes the files of a split feed, and no others', async () => {
  const feeds = [{ path: 'new-{batch}.jsonl', only: 'new', batch_size: 8 }, 'new-all.jsonl'];
  const { site, job } = await stored(ruleSpider, { feeds });
  const files = () => readdirSync(join(job.root, EXPORTS)).sort();
  expect(files()).toHaveLength(4);
  site.ads.push(21);
  await job.day();
  expect(files()).toEqual(['new-1.jsonl', 'new-all.jsonl']);
  await job.day();
  expect(files()).toEqual(['new-all.jsonl']);
});

describe('after a break', () => {
  const CAPPED = { settings: { CLOSESPIDER_PAGECOUNT: 3 } };

  test("the next day's crawl finishes the run and finds that day's ads too", async () => {
    const { site, job } = await stored(ruleSpider);
    site.ads.unshift(21, 22, 23);
    const paused = await job.day(CAPPED);
    site.ads.unshift(24);
    expect(await job.day()).toMatchObject({ runId: paused.runId, changes: { new: 4 }, complete: true });
  });

  test('a run that is broken off twice ends, and is not complete', async () => {
    const { job } = await stored(ruleSpider);
    await job.day(CAPPED);
    await job.day(CAPPED);
    expect(await job.day()).toMatchObject({ state: 'finished', incomplete: ['it was broken off twice'] });
  });
});

describe.concurrent('"new" means not yet reported', () => {
  async function crawledOnce() {
    const site = await homes();
    const windrow = project(
      ruleSpider(site, { feeds: [{ path: 'new.jsonl', only: 'new' }], settings: { RETRY_TIMES: 0 } }),
    );
    await windrow('crawl flats');
    site.ads.unshift(21, 22, 23, 24, 25);
    return { site, windrow, reported: () => idsOf(jsonLines(read(windrow.cwd, EXPORTS, 'new.jsonl'))) };
  }

  test('through a kill and a reset', async () => {
    const { site, windrow, reported } = await crawledOnce();
    const running = windrow('crawl flats --set CHECKPOINT_INTERVAL=1 --set CONCURRENT_REQUESTS_PER_DOMAIN=1');
    site.override = (path) => void (path === '/ad/25' && running.child.kill('SIGKILL'));
    await running;
    site.override = undefined;
    await windrow('reset flats');
    const { out } = await windrow('crawl flats');
    expect({ reported: reported(), out }).toEqual({
      reported: [21, 22, 23, 24, 25],
      out: expect.stringContaining('5 new, 0 changed, 0 unlisted, 0 gone. The run was complete.'),
    });
  });

  test('a collect reports nothing, and a resume that retries failures adds to its run', async () => {
    const { site, windrow, reported } = await crawledOnce();
    await windrow('collect flats');
    expect(await windrow.json('show flats --only new')).toHaveLength(20);
    site.override = (path) => (path === '/ad/23' ? 500 : undefined);
    await windrow('scrape flats');
    expect(reported()).toEqual([21, 22, 24, 25]);
    site.override = undefined;
    await windrow('resume flats');
    expect(reported()).toEqual([21, 22, 23, 24, 25]);
    expect((await windrow('status')).out).toContain('5 new, 0 changed');
  });

  test("in scrape a page's own answer decides, and --only gone says where it cannot be found", async () => {
    const { site, windrow } = await crawledOnce();
    expect((await windrow('export flats --only gone')).err).toContain('--only unlisted');
    site.override = (path) => (path === '/ad/2' ? 404 : undefined);
    await windrow('scrape flats --set RECRAWL_AFTER=0.001');
    expect(idsOf(await windrow.json('show flats --only gone'))).toEqual([2]);
  });

  test('--accept-changes believes the pages of listed ads', async () => {
    const { site, windrow } = await crawledOnce();
    site.override = (path) => ({ '/ad/2': 404, '/ad/3': '<i id="id">3</i>' })[path];
    const [{ changes }] = await windrow.json('crawl flats --no-resume --accept-changes');
    expect(changes).toEqual({ new: 5, changed: 1, unlisted: 0, gone: 1 });
  });
});

describe('after a collect', () => {
  const backend = useBackend('local');

  test("neither onFinish nor the topic gets the last run's new items again", async () => {
    const site = await homes(3);
    const world = new World(backend);
    const hooked = [];
    const onFinish = async ({ items }) => {
      for await (const { id } of items('new')) hooked.push(id);
    };
    for (const command of ['crawl', 'collect']) {
      await world.start(ruleSpider(site, { onFinish }), { command });
      await world.runToEnd({ chaos: false });
    }
    expect({ hooked: hooked.sort(), newItemCounts: world.notices.map(({ newItemCount }) => newItemCount) }).toEqual({
      hooked: ['1', '2', '3'],
      newItemCounts: [3, 0],
    });
  });
});
