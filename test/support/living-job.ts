// A daily job on a living site: five kinds of spider, their bad days, and what must hold after each.
import { describe, expect, test } from 'vitest';
import { countPool } from '../../functions/run/counts.ts';
import { reset } from '../../functions/run/reset.ts';
import { useBackend } from './backends.ts';
import { DAY_MS, fakeClock } from './clock.ts';
import { jsonLines, range, seeded } from './files.ts';
import { LivingSite, PER_PAGE, TROUBLE } from './living-site.ts';
import { World } from './simulation.ts';

const PAGE_FIELDS = {
  id: { css: '#id::text', type: 'integer' },
  title: { css: 'h1::text' },
  town: { css: '.town::text' },
  price: { css: '.price::text', type: 'integer' },
};
const ROW_FIELDS = Object.fromEntries(Object.keys(PAGE_FIELDS).map((name) => [name, { json: name }]));
const AD_RULE = { allow: '/ad/', callback: 'ad', follow: false };

/** `edit` holds what the user changes from time to time. `expired` is what becomes of an expired ad. */
const SPIDERS = {
  rule: {
    expired: 'gone',
    config: (url, edit) => ({
      start_urls: [url + edit.path],
      rules: [AD_RULE, { allow: 'page=' }],
      callbacks: { ad: { extract: edit.order(PAGE_FIELDS) } },
      settings: { RECRAWL_AFTER: '1d' },
    }),
  },
  card: {
    expired: 'unlisted',
    config: (url, edit) => ({
      pagination: { url: `${url}${edit.path}?page={page}`, total: { css: '#total' }, callback: edit.callback },
      callbacks: {
        [edit.callback]: {
          iterate: { selector: 'li', follow: { url: { css: 'a::attr(href)' }, callback: 'ad', revisit_on: ['price'] } },
          extract: { price: { css: 'b::text', type: 'integer' } },
        },
        ad: { extract: edit.order(PAGE_FIELDS) },
      },
    }),
  },
  row: {
    expired: 'gone',
    config: (url, edit) => ({
      pagination: { url: `${url}/api?page={page}`, callback: edit.callback },
      callbacks: { [edit.callback]: { iterate: { json: 'ads' }, extract: edit.order(ROW_FIELDS) } },
      item_key: 'id',
    }),
  },
  sitemap: {
    expired: 'gone',
    config: (url, edit) => ({
      start_urls: [`${url}/index.xml`],
      rules: [AD_RULE],
      callbacks: { ad: { extract: edit.order(PAGE_FIELDS) } },
      settings: { USE_SITEMAP: true, RECRAWL_AFTER: '1d' },
    }),
  },
  API: {
    expired: 'unlisted',
    config: (url, edit) => ({
      params: { without: [0, 1] },
      pagination: {
        url: `${url}/api/find`,
        json: edit.order({ without: '{without}', after: '{cursor}' }),
        cursor: { json: 'next' },
        total: { json: 'count' },
        callback: edit.callback,
      },
      callbacks: {
        [edit.callback]: {
          iterate: {
            json: 'ads',
            follow: {
              url: '/api/ad',
              json: edit.order({ id: '{id}', full: true }),
              callback: 'ad',
              revisit_on: ['price'],
            },
          },
          extract: { id: { json: 'id' }, price: { json: 'price' } },
        },
        ad: { extract: edit.order(ROW_FIELDS) },
      },
    }),
  },
};

export const SPIDER_KINDS = Object.keys(SPIDERS);

/** Bad days that are no answer of the site's. */
const MISHAPS = {
  'an ad expires while pages are read': ({ site }) => {
    site.whileRead = () => site.expire(site.live.slice(0, PER_PAGE));
  },
  'an ad arrives while pages are read': ({ site }) => {
    site.whileRead = () => site.add();
  },
  'workers are killed': ({ world }) => {
    let kills = 3;
    world.fate = () => world.random() < 0.02 && kills-- > 0;
  },
  'the run is killed and left': () => undefined,
  'the run is killed and reset': () => undefined,
  'only two pages are read': () => undefined,
};

export const BAD_DAYS = [...Object.keys(TROUBLE), ...Object.keys(MISHAPS)];

const pick = ({ id, title, town, price }) => ({ id, title, town, price });
const byId = (items) => items.toSorted((a, b) => a.id - b.id);

class DailyJob {
  /** Days on which nothing went wrong. */
  calmDays = [];
  timesNew = new Map();
  exported = new Set();
  feeds = ['all.jsonl', { path: 'changes.jsonl', only: ['new', 'changed', 'unlisted', 'gone'] }];

  constructor(kind, site, world, clock) {
    Object.assign(this, { ...SPIDERS[kind], site, world, clock });
  }

  definition(badDay) {
    const { day, firstUrl } = this.site;
    const edit = {
      callback: day % 10 < 5 ? 'list' : 'results',
      path: day % 14 < 7 ? '/list' : '/search',
      order: (fields) => (day % 8 < 4 ? fields : Object.fromEntries(Object.entries(fields).reverse())),
    };
    const { settings, ...config } = this.config(firstUrl, edit);
    const isShort = badDay === 'only two pages are read';
    if (isShort && config.pagination) config.pagination.max_pages = 2;
    return {
      name: 'flats',
      allowed_domains: ['127.0.0.1'],
      url_key: { pattern: '^/ad/.*-(\\d+)$' },
      feeds: this.feeds,
      ...config,
      settings: { DOWNLOAD_DELAY: 0, RETRY_TIMES: 1, DEPTH_LIMIT: isShort ? 2 : 0, ...settings },
    };
  }

  async feed(name) {
    return jsonLines(await this.world.feed(name));
  }

  /** Returns false if it left its run unfinished. */
  async crawl(badDay) {
    const { world } = this;
    await world.start(this.definition(badDay), { command: 'crawl' });
    if (badDay?.startsWith('the run is killed')) {
      let callsLeft = 10 + Math.floor(world.random() * 40);
      world.fate = () => --callsLeft <= 0;
      while (world.messages.length > 0 && callsLeft > 0) await world.deliver();
      world.fate = () => false;
      world.messages.length = 0;
      world.expireLeases();
      if (badDay.endsWith('left')) return false;
      await world.invoke(reset);
      await world.start(this.definition(), { command: 'crawl' });
    }
    await world.runToEnd({ chaos: badDay === 'workers are killed' });
    return true;
  }

  async liveOneDay({ badDay, isStill }) {
    const { site, world, clock } = this;
    clock.nextDay();
    site.day++;
    this.dayZero ??= Math.floor(Date.now() / DAY_MS) - site.day;
    if (!isStill) site.change();
    if (!isStill && !badDay) site.changeSlug();
    if (!badDay) this.calmDays.push(site.day);
    site.trouble = badDay;
    world.fate = () => false;
    world.calls.length = 0;
    MISHAPS[badDay]?.(this);
    if (await this.crawl(badDay)) await this.checkDay(`day ${site.day} (${badDay ?? 'calm'})`);
    site.whileRead = undefined;
  }

  async checkDay(when) {
    const { site } = this;
    this.world.fate = () => false;
    const items = await this.feed('all.jsonl');
    const changes = await this.feed('changes.jsonl');
    const ids = items.map(({ id }) => id);
    const live = site.live.map(({ id }) => id);
    for (const item of items) {
      const ad = site.ads[item.id - 1];
      expect(ad ? site.versionsOf(ad) : [], `${when}: junk is stored`).toContainEqual(pick(item));
    }
    expect(ids.length, `${when}: an ad is there twice`).toBe(new Set(ids).size);
    const dropped = live.filter((id) => this.exported.has(id) && !ids.includes(id));
    expect(dropped, `${when}: live ads were dropped`).toEqual([]);
    const buried = changes.filter(({ id, change }) => /gone|unlisted/.test(change) && live.includes(id));
    expect(buried, `${when}: live ads were reported gone`).toEqual([]);

    // A run keeps its tally up from what it touched. Counting the whole ledger must give the same.
    const { pool, scraped, pending, failed, gone, skipped } = this.world.notices.at(-1);
    const counted = await this.world.invoke(async (store) => countPool(store, await store.run(), this.world.spider));
    expect({ pool, scraped, pending, failed, gone, skipped }, when).toEqual(counted);

    for (const id of ids) this.exported.add(id);
    for (const { id, change } of changes) if (change === 'new') this.timesNew.set(id, (this.timesNew.get(id) ?? 0) + 1);
    const notOnce = [...this.exported].filter((id) => this.timesNew.get(id) !== 1);
    expect(notOnce, `${when}: ads were not new exactly once`).toEqual([]);
    if (this.calmDays.at(-1) === site.day)
      expect(ids, `${when}: live ads are missing`).toEqual(expect.arrayContaining(live));
  }

  dayOf(time) {
    return time && Math.floor(Date.parse(time) / DAY_MS) - this.dayZero;
  }

  async checkTruth() {
    const { site, calmDays } = this;
    const statusOf = (ad) => (ad.expired === undefined ? 'listed' : this.expired);
    const kept = site.ads.filter((ad) => statusOf(ad) !== 'gone');
    expect(await this.world.problems(), 'what verify finds').toEqual([]);
    expect(byId(await this.feed('all.jsonl')).map(pick)).toEqual(kept.map((ad) => site.versionsOf(ad).at(-1)));

    const lives = byId(await this.feed('lifecycle.jsonl'));
    expect(lives.map((life) => [pick(life), life.listing_status])).toEqual(
      site.ads.map((ad) => [site.versionsOf(ad).at(-1), statusOf(ad)]),
    );
    const history = await this.feed('history.jsonl');
    for (const [index, ad] of site.ads.entries()) {
      // On a bad day the site may have shown an ad to a worker that was then killed.
      const { first_seen, last_seen, gone_at } = lives[index];
      const surely = calmDays.filter((day) => ad.shownOn.has(day));
      expect([...ad.shownOn]).toEqual(expect.arrayContaining([this.dayOf(first_seen), this.dayOf(last_seen)]));
      expect(this.dayOf(first_seen)).toBeLessThanOrEqual(surely[0]);
      expect(this.dayOf(last_seen)).toBeGreaterThanOrEqual(surely.at(-1));
      if (statusOf(ad) === 'gone') expect(range(5).map((n) => ad.expired + n - 1)).toContain(this.dayOf(gone_at));
      else expect(gone_at).toBeNull();

      const versions = history.filter(({ id }) => id === ad.id);
      expect(versions.map(pick)).toEqual(site.versionsOf(ad));
      expect(versions.map(({ changed }) => changed)).toEqual(ad.prices.map((_, n) => (n === 0 ? [] : ['price'])));
      expect(versions.map(({ valid_to }) => valid_to)).toEqual([
        ...versions.slice(1).map(({ valid_from }) => valid_from),
        gone_at,
      ]);
    }
  }
}

/** Every third day is a bad one, each kind in turn from a place that the seed picks. Three still days follow. */
export async function simulate(backend, kind, { days, seed, badDays = BAD_DAYS }) {
  const site = await LivingSite.open(seeded(seed));
  const job = new DailyJob(kind, site, new World(backend, seed), fakeClock());
  for (const day of range(days)) {
    if (day === 3 * Math.floor(days / 6) + 1) site.moveToOtherOrigin();
    await job.liveOneDay({ badDay: day % 3 === 0 ? badDays[(seed + day / 3) % badDays.length] : undefined });
  }
  for (const day of range(3)) {
    if (day === 3)
      job.feeds.push({ path: 'lifecycle.jsonl', lifecycle: true }, { path: 'history.jsonl', history: true });
    await job.liveOneDay({ isStill: true });
  }
  await job.checkTruth();
}

/** SEEDS=N takes more seeds than the first. */
export function livesFor90Days(backendKind) {
  describe(`90 days of a living site, on ${backendKind}`, () => {
    const backend = useBackend(backendKind);
    const cases = range(Number(process.env.SEEDS ?? 1)).flatMap((seed) => SPIDER_KINDS.map((kind) => [kind, seed]));
    test.each(cases)('a %s spider, seed %i', { timeout: 1_200_000 }, async (kind, seed) => {
      await simulate(backend, kind, { days: 90, seed });
      // Nothing reads the calls, and there are millions.
      backend.aws?.calls.splice(0);
    });
  });
}
