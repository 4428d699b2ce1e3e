// Three portals show the same homes in their own words. Ads are put up again, a portal goes down, and merges are killed.
import { describe, expect, test } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { Catalog } from '../../functions/ledger/catalog.ts';
import { startScheduled } from '../../functions/run/scheduled.ts';
import { metresBetween } from '../../functions/support/geo.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { DAY_MS, fakeClock } from '../support/clock.ts';
import { jsonLines, range, seeded } from '../support/files.ts';
import { PORTALS, town } from '../support/homes.ts';
import { service } from '../support/notifiers.ts';
import { portalSpider, portals } from '../support/portals.ts';
import { World } from '../support/simulation.ts';

const NAMES = Object.keys(PORTALS);
const OPTIONS = { project: 'default', warn: () => undefined };

/** Chance makes a few homes that agree in all that a portal shows. Nobody could tell the later one from a re-post. */
const areIndistinct = (a, b) =>
  a.bedrooms === b.bedrooms && a.floor === b.floor && Math.abs(a.area - b.area) < 2 && metresBetween(a, b) < 500;

class LivingTown {
  day = 0;
  homes = [];
  ads = [];
  down = [];

  constructor(random) {
    Object.assign(this, { random }, town(random, 120));
  }

  post(home, portal) {
    this.ads.push({ id: this.ads.length + 1, home, portal, from: this.day });
  }

  /** A quarter are in the building of the home before. */
  add() {
    const last = this.homes.at(-1);
    const home = last && this.random() < 0.25 ? this.lookAlike(last, last.floor + 1) : this.home();
    if (this.homes.some((other) => areIndistinct(home, other))) return;
    this.homes.push(Object.assign(home, { shownOn: [], cuts: 0, isLet: false }));
    this.post(home, this.pick(NAMES));
    for (const portal of NAMES) if (this.random() < 0.35 && !this.isOn(home, portal)) this.post(home, portal);
  }

  isOn(home, portal) {
    return this.ads.some((ad) => ad.home === home && ad.portal === portal && !ad.isOver);
  }

  change() {
    // While a portal is down, nobody can know what it would have shown.
    for (const home of this.down.length > 0 ? [] : this.homes.filter(({ isLet }) => !isLet)) {
      const own = this.ads.filter((ad) => ad.home === home && !ad.isOver);
      const roll = this.random();
      const portal = this.pick(NAMES);
      if (roll < 0.04) home.isLet = true;
      else if (roll < 0.07) Object.assign(home, { price: home.price - 40, cuts: home.cuts + 1 });
      else if (roll < 0.12 && !this.isOn(home, portal)) this.post(home, portal);
      else if (roll > 0.92) this.post(home, Object.assign(this.pick(own), { isOver: true }).portal);
      for (const ad of home.isLet ? own : []) ad.isOver = true;
    }
    for (const _home of range(this.day === 1 ? 30 : this.whole(1, 4))) this.add();
  }

  /** By portal, the ads of today. */
  shown() {
    const live = this.ads.filter(({ isOver }) => !isOver);
    for (const { home, portal } of live) if (!this.down.includes(portal)) home.shownOn.push(this.day);
    const adsOf = (name) =>
      live.filter(({ portal }) => portal === name).map(({ id, home }) => ({ id, ...PORTALS[name](home) }));
    return Object.fromEntries(NAMES.map((name) => [name, adsOf(name).reverse()]));
  }
}

async function publish(world, site, hook) {
  const configs = new Map();
  for (const name of NAMES) configs.set(name, (await buildSpider(portalSpider(site, name), OPTIONS)).config);
  const feeds = [{ path: 'lives.jsonl', lifecycle: true }];
  const market = { name: 'flats', merge: NAMES, feeds, notify: [hook.notifier] };
  world.spider = await buildSpider(market, { ...OPTIONS, stored: async (name) => configs.get(name) });
  for (const config of [...configs.values(), world.spider.config])
    await world.invoke(({ env }) => new Catalog(env, world.id.project).put(config));
}

async function simulate(backend, days, seed) {
  const clock = fakeClock();
  const world = new World(backend, seed);
  const living = new LivingTown(seeded(seed));
  const site = await portals({});
  const hook = await service('webhook');
  await publish(world, site, hook);
  const homesOf = ({ urls }) => [...new Set(urls.map((url) => living.ads[url.split('/').at(-1) - 1].home))];
  const owners = new Map();
  let rows;

  for (const day of range(days + 4)) {
    clock.nextDay();
    living.day = day;
    living.down = site.down = day <= days && day % 10 > 6 ? [NAMES[Math.floor(day / 10) % 3]] : [];
    if (day <= days) living.change();
    site.ads = living.shown();
    world.calls.length = 0;
    await world.invoke((store) => startScheduled(store, new Date().toISOString()));
    await world.tick();
    expect((await world.run()).phase, 'it waits for its spiders').toBe('running');
    await world.runOthersToEnd(NAMES);
    // Two kills at most, since a third would pause the run.
    for (const _kill of range(day % 3)) {
      let callsLeft = 1 + Math.floor(world.random() * 130);
      world.fate = () => --callsLeft <= 0;
      await world.tick();
      world.fate = () => false;
      world.expireLeases();
    }
    await world.runToEnd({ chaos: false });

    rows = jsonLines(await world.feed('lives.jsonl'));
    for (const row of rows) {
      const [home, ...others] = homesOf(row);
      expect(others, `day ${day}: two homes share a row`).toEqual([]);
      expect(owners.get(row.market_id) ?? home, `day ${day}: a market_id has passed to another home`).toBe(home);
      owners.set(row.market_id, home);
      if (!home.isLet) expect(row.listing_status, `day ${day}: a live home has left`).toBe('listed');
    }
    expect(owners.size, `day ${day}: a home has two rows`).toBe(new Set(owners.values()).size);
  }

  const dayOf = (time) => Math.floor(Date.parse(time) / DAY_MS) - Math.floor(Date.now() / DAY_MS) + living.day;
  // A kill between sending and saving repeats one message, with the same key.
  const notices = new Map(hook.got.map((notice, index) => [hook.log[index].headers['idempotency-key'], notice]));
  const heard = [...notices.values()].flatMap(({ items }) => items);
  const found = rows.map((row) => {
    const times = (kind) =>
      heard.filter(({ market_id, change }) => market_id === row.market_id && change === kind).length;
    const days = [row.first_seen, row.last_seen].map(dayOf);
    return {
      id: homesOf(row)[0].id,
      days,
      status: row.listing_status,
      new: times('new'),
      changed: times('changed'),
      gone: times('gone'),
    };
  });
  expect(found.sort((a, b) => a.id - b.id)).toEqual(
    living.homes.map(({ id, shownOn, isLet, cuts }) => ({
      id,
      days: [shownOn[0], shownOn.at(-1)],
      status: isLet ? 'gone' : 'listed',
      new: Number(shownOn[0] > 1),
      changed: cuts,
      gone: Number(isLet),
    })),
  );
  expect({ problems: await world.problems(), wasKilled: world.crashes > days / 3 }).toEqual({
    problems: [],
    wasKilled: true,
  });
}

describe.each(BACKENDS)('a market of three living portals, on %s', (kind) => {
  const backend = useBackend(kind);
  test.each(range(Number(process.env.SEEDS ?? 1)))('seed %i', { timeout: 600_000 }, async (seed) => {
    await simulate(backend, kind === 'local' ? 40 : 12, seed);
  });
});
