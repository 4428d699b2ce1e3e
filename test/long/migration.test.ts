// What format 1 really wrote, opened by today's engine.
import { beforeAll, describe, expect, test } from 'vitest';
import { historyOf } from '../../functions/history/from-ledger.ts';
import { readItems } from '../../functions/history/views.ts';
import { withoutBookkeeping } from '../../functions/items/parts.ts';
import { Reader } from '../../functions/items/reader.ts';
import { tryToMigrate } from '../../functions/ledger/migration/migrate.ts';
import { readable } from '../../functions/ledger/migration/preview.ts';
import { Spider } from '../../functions/spider/spider.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { cardSpider, homes, NO_CHANGES, rowSpider, ruleSpider } from '../support/daily.ts';
import { idsOf, range } from '../support/files.ts';
import { checkOutFormat1, engineOfFormat1, hasFormat1 } from '../support/format-1.ts';
import { World } from '../support/simulation.ts';
import { redirect } from '../support/site.ts';

const calm = { chaos: false };
const ALL_CHANGES = ['new', 'changed', 'gone'];
const SPIDERS = [
  ['rule', ruleSpider],
  ['card', cardSpider],
  ['row', rowSpider],
  ['keyed row', (site, more) => rowSpider(site, { item_key: 'id', ...more })],
];

async function all(items) {
  const found = [];
  for await (const lines of items()) found.push(...lines.map(withoutBookkeeping));
  return found;
}

describe.skipIf(!hasFormat1).each(BACKENDS)('format 1 on %s', (kind) => {
  const backend = useBackend(kind);
  let engine;
  beforeAll(async () => {
    engine = await engineOfFormat1(checkOutFormat1(), backend);
  });

  async function crawl(world, spider, order = { command: 'crawl' }) {
    await world.start(spider, order);
    await world.runToEnd(calm);
    return world.notices.at(-1);
  }

  const oldExport = (old, only) =>
    old.invoke(async (store) =>
      all(await engine.readItems(store.history(old.spider, await store.run()), new engine.Reader(), only)),
    );

  /** Today's engine in the old one's place, with its queue. All of the old workers are dead. */
  function after(old) {
    const world = Object.assign(new World(backend), {
      id: old.id,
      spider: new Spider(old.spider.config),
      messages: old.messages,
      prefix: 'new',
    });
    world.export = (selection) =>
      world.invoke(async (given) => {
        const store = await readable(given);
        return all(await readItems(historyOf(store, world.spider, await store.run()), new Reader(), selection));
      });
    world.migrate = () => world.invoke(tryToMigrate, { quietMs: 0 });
    return world;
  }

  /** Three runs in which ads came, changed and went. */
  async function withPast(spiderOf) {
    const site = await homes(12);
    const old = engine.newWorld();
    const spider = spiderOf(site, { settings: { RECRAWL_AFTER: 0.001 } });
    await crawl(old, spider);
    for (const day of [1, 2]) {
      site.ads.unshift(12 + day);
      site.remove(4 + day);
      site.prices[day] = 90;
      await crawl(old, spider);
    }
    return { site, old };
  }

  test.each(SPIDERS)(
    'a %s spider exports the same, and its next run finds nothing to fetch or report',
    async (_name, spiderOf) => {
      const { site, old } = await withPast(spiderOf);
      const items = await oldExport(old);
      const changes = await oldExport(old, ALL_CHANGES);
      expect(items).toHaveLength(12);
      expect(changes.length).toBeGreaterThan(2);
      const world = after(old);
      const brief = (found) => found.map(({ change, id, price }) => `${change} ${id} ${price}`).sort();
      const isSame = async () => {
        expect(await world.export()).toEqual(items);
        expect(brief(await world.export({ only: ALL_CHANGES }))).toEqual(brief(changes));
      };
      await isSame();
      expect(world.calls.filter(({ name }) => /put|remove/.test(name))).toEqual([]);
      await world.tick();
      expect((await world.run()).period).toBe(1);
      await isSame();

      site.log.length = 0;
      expect(await crawl(world, spiderOf(site))).toMatchObject({ changes: NO_CHANGES, complete: true });
      expect({ adRequests: site.hits(/ad\//), exported: await world.export() }).toEqual({
        adRequests: [],
        exported: items,
      });
      const gone = (await world.export({ lifecycle: true })).filter(({ gone_at }) => gone_at);
      expect(idsOf(gone)).toEqual(expect.arrayContaining([5, 6]));

      site.remove(3);
      await crawl(world, spiderOf(site));
      const { changes: last } = await crawl(world, spiderOf(site));
      expect(last.unlisted + last.gone).toBe(1);
    },
  );

  test.each(SPIDERS)(
    'a %s spider goes on half way through a run, with a dead worker and messages in the queue',
    async (_name, spiderOf) => {
      const site = await homes(20);
      const old = engine.newWorld();
      const spider = spiderOf(site, { settings: { CHECKPOINT_INTERVAL: 2 } });
      let parts = 0;
      old.fate = ({ name }, when) => name === 'bucket.put' && when === 'after' && ++parts === 3;
      await old.start(spider);
      while (old.crashes === 0) await old.deliver();
      const items = await oldExport(old);
      expect(old.messages.length).toBeGreaterThan(0);
      expect(items.length).toBeGreaterThan(0);
      expect(items.length).toBeLessThan(20);

      const world = after(old);
      expect({ migrate: await world.migrate(), export: await world.export() }).toEqual({
        migrate: false,
        export: items,
      });
      world.expired.add((await old.rows()).find(({ claim }) => claim).claim.worker);
      site.log.length = 0;
      await world.runToEnd(calm);
      expect({ ids: idsOf(await world.rawLines()), notices: world.notices }).toMatchObject({
        ids: range(20),
        notices: [{ newItemCount: 20, drift: [] }],
      });
      expect(items.filter(({ id }) => site.hits(`/ad/${id}`).length > 0)).toEqual([]);
      expect(await crawl(world, spider)).toMatchObject({ changes: NO_CHANGES, complete: true });
    },
  );

  test.each([SPIDERS[0], SPIDERS[2]])(
    'the migration of a %s spider can be killed at each of its writes',
    async (_name, spiderOf) => {
      let kills = 0;
      for (let hasDied = true; hasDied; kills++) {
        const { site, old } = await withPast(spiderOf);
        const items = await oldExport(old);
        const world = after(old);
        let writes = 0;
        world.fate = ({ name }, when) => name.endsWith('.put') && when === 'after' && writes++ === kills;
        await world.migrate();
        hasDied = world.crashes > 0;
        world.fate = () => false;
        world.expireLeases();
        expect(await world.export()).toEqual(items);
        expect(await crawl(world, spiderOf(site))).toMatchObject({ changes: NO_CHANGES });
        expect(await world.export()).toEqual(items);
      }
      expect(kills).toBeGreaterThan(6);
    },
    600_000,
  );

  test.each([
    ['404', 404],
    ['a redirect to a consent page', redirect('/consent')],
    ['an empty page', 202],
  ])('listings that it buried for %s come back when a list shows them', async (_name, answer) => {
    const site = await homes(6);
    const old = engine.newWorld();
    site.override = (path) => (/ad\/[123]/.test(path) ? answer : undefined);
    await crawl(old, cardSpider(site));
    site.override = undefined;
    await crawl(old, cardSpider(site));
    expect(idsOf((await oldExport(old)).filter(({ id }) => id))).toEqual([4, 5, 6]);
    const world = after(old);
    await crawl(world, cardSpider(site));
    expect(idsOf((await world.export()).filter(({ id }) => id))).toEqual(range(6));
  });

  test('a dead letter of format 1 can still be redriven', async () => {
    const site = await homes(3);
    const old = engine.newWorld();
    site.override = (path) => (path === '/ad/2' ? 400 : undefined);
    await old.start(ruleSpider(site));
    const sent = () => old.calls.filter(({ name }) => name === 'queue.send').flatMap(({ args }) => args[0]);
    await old.runToEnd(calm);
    site.override = undefined;
    const world = after(old);
    world.messages.push({ id: 'redriven', body: JSON.stringify(sent().find(({ letter }) => letter)), receiveCount: 0 });
    await world.deliver();
    await world.tick();
    await world.deliver();
    await world.runToEnd(calm);
    expect(idsOf(await world.export({ only: 'new' }))).toEqual([1, 2, 3]);
  });
});
