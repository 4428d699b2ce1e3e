// A daily job on the noisy site, and its oracle: the notifiers hear of each real event once, and of nothing else.
import { describe, expect, test } from 'vitest';
import { useBackend } from './backends.ts';
import { cli } from './cli.ts';
import { DAY_MS, fakeClock, HOUR_MS } from './clock.ts';
import { folder, jsonLines, range, seeded } from './files.ts';
import { NOISE, NoisySite, titleOf } from './noisy-site.ts';
import { service } from './notifiers.ts';
import { World } from './simulation.ts';

const PRICE = { css: '.price', to_text: true, processors: [{ type: 'price' }] };
const DATE = [{ type: 'parse_datetime' }];
const PAGE = {
  title: { css: 'h1::text' },
  price: PRICE,
  photo: { opengraph: 'og:image' },
  amenities: { css: '.amenities li::text', get_all: true },
  facts: { type: 'pairs', selector: '.facts tr' },
  posted: { from: 'facts.Posted', processors: DATE },
};
const ROW = Object.fromEntries(
  ['id', 'title', 'price', 'photo', 'amenities', 'view_count'].map((json) => [json, { json }]),
);

const drafted = (path) => async (url) =>
  (await cli(folder()).json(`init flats ${url}${path} --set DOWNLOAD_DELAY=0`)).config;

const SPIDERS = {
  rule: (url) => ({
    start_urls: [`${url}/list`],
    rules: [{ allow: '/ad/', callback: 'ad', follow: false }, { allow: 'page=' }],
    callbacks: { ad: { extract: PAGE } },
    ignore_changes: ['facts.Views'],
    settings: { RECRAWL_AFTER: '1d' },
  }),
  card: (url) => ({
    pagination: { url: `${url}/list?page={page}`, callback: 'list' },
    callbacks: {
      list: {
        iterate: {
          selector: '.card',
          follow: { url: { css: 'a::attr(href)' }, callback: 'ad', revisit_on: ['title', 'price'] },
        },
        extract: { title: { css: 'a::text' }, price: PRICE, age: { css: '.age::text', processors: DATE } },
      },
      ad: { extract: PAGE },
    },
    ignore_changes: ['facts.Views'],
  }),
  row: (url) => ({
    pagination: { url: `${url}/api?page={page}`, total: { json: 'total' }, callback: 'list' },
    callbacks: {
      list: { iterate: { json: 'ads' }, extract: { ...ROW, posted: { json: 'posted_ago', processors: DATE } } },
    },
    item_key: 'id',
    ignore_changes: ['view_count'],
  }),
  'drafted page': drafted('/list'),
  'drafted API': drafted('/api?page=1'),
};

export const NOISY_SPIDERS = Object.keys(SPIDERS);

const callbacksOf = ({ callbacks }) => Object.values(callbacks);

/** What the user does to the spider. */
const EDITS = {
  'a field is added': (config) => {
    callbacksOf(config).at(-1).extract.heading = { from: 'url', processors: [{ type: 'regex', pattern: '^(\\w+)' }] };
  },
  'a field is renamed': (config) => {
    config.pipelines = [{ type: 'rename', fields: { photo: 'picture', image: 'picture' } }];
  },
  'url_key is set': (config) => {
    config.url_key = { ignore_params: ['searchId'] };
  },
};

/** Each is a second run on its day, after a jump of the clock. */
const JUMPS_MS = { 'the clock is set back': -0.75 * HOUR_MS, 'the clock is a month ahead': 30 * DAY_MS };

const ODD_DAYS = [...Object.keys(NOISE), ...Object.keys(JUMPS_MS), ...Object.keys(EDITS), 'links gain a search id'];

/** In the words of the site's own events. */
function eventOf({ change, back, price, previous }, wasAway) {
  if (back) return `back at ${price}`;
  if (change === 'new') return `new at ${price}`;
  // An ad that was unlisted may then be found gone. Both say that it has left.
  if (change !== 'changed') return change === 'gone' && wasAway ? [] : 'left';
  return Object.keys(previous).map((name) => (name === 'price' ? `price ${previous.price} > ${price}` : name));
}

function heardBy({ got }, isCounted = () => true) {
  const heard = {};
  const lastChange = {};
  for (const item of got.flatMap(({ items }) => items).filter(isCounted)) {
    const id = /number (\d+)/.exec(item.title)?.[1] ?? item.title;
    heard[id] = [heard[id] ?? [], eventOf(item, lastChange[id] === 'unlisted')].flat();
    lastChange[id] = item.change;
  }
  return heard;
}

class NoisyJob {
  constructor(site, world, config, hooks) {
    Object.assign(this, { site, world, config, hooks, clock: fakeClock() });
  }

  async crawl() {
    const { $schema: _schema, settings, ...config } = this.config;
    const { all, priced } = this.hooks;
    const notify = [
      all.notifier,
      { ...priced.notifier, only: ['new', 'changed'], where: 'price>0', if_lower: 'price' },
    ];
    const spider = { name: 'flats', allowed_domains: ['127.0.0.1'], ...config, notify, feeds: ['all.jsonl'] };
    this.world.calls.length = 0;
    await this.world.start(
      { ...spider, settings: { ...settings, DOWNLOAD_DELAY: 0, RETRY_TIMES: 0 } },
      { command: 'crawl' },
    );
    await this.world.runToEnd({ chaos: false });
  }

  /** The user's mend of a redesign, a day later. */
  mend() {
    const { priceName } = this.site;
    for (const { extract } of callbacksOf(this.config)) {
      const isData = extract.price?.json;
      if (extract.price) extract.price = isData ? { json: priceName } : { ...PRICE, css: `.${priceName}` };
    }
  }

  async liveOneDay({ odd, isStill }) {
    const { site, clock } = this;
    clock.nextDay();
    site.day++;
    const isMended = site.noise === 'a redesign hides the price';
    const isRedesigned = odd === 'a redesign hides the price';
    site.noise = odd;
    site.hasSearchIds ||= odd === 'links gain a search id';
    if (isRedesigned) site.priceName += 'x';
    if (isMended) this.mend();
    EDITS[odd]?.(this.config);
    // What differs in a field that was just edited is a correction.
    if (!isStill) site.change({ mayChange: !isRedesigned && !isMended });
    await this.crawl();
    if (!JUMPS_MS[odd]) return;
    clock.advance(JUMPS_MS[odd]);
    await this.crawl();
    clock.advance(-JUMPS_MS[odd]);
  }

  async check() {
    const { site, hooks, world } = this;
    const eventsOf = (isWanted) =>
      Object.fromEntries(
        site.ads.map(({ id, events }) => [id, events.filter(isWanted)]).filter(([, { length }]) => length),
      );
    const all = heardBy(hooks.all);
    // A new ad is told at once, also on a day when its price cannot be read. So is a row that is back.
    for (const { id, events } of site.ads) {
      for (const [index, event] of all[id]?.entries() ?? [])
        if (/ at (null|0)$/.test(event) && events[index]?.startsWith(event.split(' ')[0]))
          all[id][index] = events[index];
    }
    expect(all, 'what was told').toEqual(eventsOf(() => true));
    // Whether an ad is back at a lower price cannot be told once the price's selector was edited.
    const isOfPrice = (event) => /^(new|price)/.test(event);
    const priced = heardBy(hooks.priced, ({ back }) => !back);
    // An ad that is back on a day when its price cannot be read passes the filter later, and is then told as new.
    for (const { id, events } of site.ads.filter((ad) => priced[ad.id])) {
      priced[id] = priced[id].filter(
        (event) => !events.includes(event.replace(/^new/, 'back')) || events.includes(event),
      );
      if (priced[id].length === 0) delete priced[id];
    }
    expect(priced, 'what was told of prices').toEqual(eventsOf(isOfPrice));

    const stored = jsonLines(await world.feed('all.jsonl')).map(({ title, price }) => `${title} ${price}`);
    const truthOf = (ads) => ads.map((ad) => `${titleOf(ad)} ${ad.price}`);
    expect(stored, 'live ads').toEqual(expect.arrayContaining(truthOf(site.live)));
    expect(truthOf(site.ads), 'junk').toEqual(expect.arrayContaining(stored));
    expect(stored.length, 'an ad is there twice').toBe(new Set(stored).size);
    expect(await world.problems(), 'what verify finds').toEqual([]);
  }
}

const CALM_DAYS = 3;
/** Enough for the longest wait before an ad is called gone. */
const STILL_DAYS = 16;

/** Each kind of odd day comes in turn, from a place that the seed picks, with calm days between. */
export async function liveWithNoise(backend, kind, { days, seed, oddDays = ODD_DAYS, stillDays = STILL_DAYS }) {
  const site = await NoisySite.open(seeded(seed));
  const hooks = { all: await service('webhook'), priced: await service('webhook') };
  const config = structuredClone(await SPIDERS[kind](site.url));
  const job = new NoisyJob(site, new World(backend, seed), config, hooks);
  const plan = range(days).flatMap((turn) => {
    const odd = oddDays[(3 * seed + turn) % oddDays.length];
    return [...range(CALM_DAYS).map(() => undefined), ...range(NOISE[odd] ?? 1).map(() => odd)];
  });
  await job.crawl();
  for (const odd of plan.slice(0, days)) await job.liveOneDay({ odd });
  for (const _day of range(stillDays)) await job.liveOneDay({ isStill: true });
  await job.check();
}

/** SEEDS=N takes more seeds than the first. */
export function hearsOnlyRealNews(backendKind, kinds = NOISY_SPIDERS) {
  describe(`90 days of a noisy site, on ${backendKind}`, () => {
    const backend = useBackend(backendKind);
    const cases = range(Number(process.env.SEEDS ?? 1)).flatMap((seed) => kinds.map((kind) => [kind, seed]));
    test.each(cases)('a %s spider, seed %i', { timeout: 1_200_000 }, async (kind, seed) => {
      await liveWithNoise(backend, kind, { days: 90, seed });
      backend.aws?.calls.splice(0);
    });
  });
}
