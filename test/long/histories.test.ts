// The histories that the protocol was designed around, each staged exactly.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Claims } from '../../functions/ledger/claims.ts';
import { NEW_PACE } from '../../functions/pace/gate.ts';
import { finish } from '../../functions/run/finish.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { idsOf, range } from '../support/files.ts';
import { EACH_ONCE, history, outcomeOf, smallSite } from '../support/histories.ts';
import { World } from '../support/simulation.ts';
import { ad, links, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

const QUIET = { ROBOTSTXT_OBEY: false };
const calm = { chaos: false };

/** Kills at the first call that passes each test, one after another. */
function killAt(world, ...steps) {
  world.fate = (call, when) => steps[0]?.(`${when} ${call.name}`, call.args) && Boolean(steps.shift());
  return steps;
}
const at = (wanted) => (moment) => moment === wanted;
const afterPart = (moment, [path]) => moment === 'after bucket.put' && path.startsWith('items/');

afterEach(() => vi.restoreAllMocks());

describe.each(BACKENDS)('%s', (kind) => {
  const backend = useBackend(kind);

  async function play(spider, ...steps) {
    const world = new World(backend);
    const left = killAt(world, ...steps);
    await world.start(spider);
    await world.runToEnd(calm);
    expect(left).toEqual([]);
    return world;
  }

  test('a worker dies after writing its part: nothing in it is fetched again, even if its successor dies too', async () => {
    const site = await listingSite(3);
    const world = await play(
      spiderFor(site, { settings: QUIET }),
      afterPart,
      at('after bucket.get'),
      at('before listings.put'),
    );
    expect(idsOf(await world.rawLines())).toEqual([1, 2, 3]);
    expect(site.hits(/ad/)).toHaveLength(3);
  });

  test('without step 4, that history repeats items', async () => {
    vi.spyOn(Claims.prototype, 'findInPart').mockResolvedValue(undefined);
    const world = await play(spiderFor(await listingSite(3), { settings: QUIET }), afterPart);
    expect(idsOf(await world.rawLines())).toEqual([1, 1, 2, 2, 3, 3]);
  });

  test.runIf(kind === 'local')('without step 4, the seeded simulation fails', async () => {
    vi.spyOn(Claims.prototype, 'findInPart').mockResolvedValue(undefined);
    const { spider } = await smallSite();
    let repeats = 0;
    for (let index = 30; index < 130 && repeats === 0; index++)
      repeats = (await (await history(backend, spider, index, 'after', false)).rawLines()).length - 3;
    expect(repeats).toBeGreaterThan(0);
  });

  test('a worker dies after writing the page that A redirected to', async () => {
    const site = await serve(
      (path) => ({ '/list?page=1': links('/ad/a'), '/ad/a': redirect('/ad/1'), '/ad/1': ad(1) })[path],
    );
    const world = await play(spiderFor(site, { settings: QUIET }), afterPart);
    expect(idsOf(await world.rawLines())).toEqual([1]);
    expect(site.hits(/ad/).map(({ path }) => path)).toEqual(['/ad/a', '/ad/1']);
    expect((await world.listings()).map(({ state }) => state.kind).sort()).toEqual(['moved', 'scraped']);
  });

  test('A redirects to B while another worker has B', async () => {
    const site = await serve((path) => ({ '/ad/a': redirect('/ad/1'), '/ad/1': ad(1) })[path]);
    const world = new World(backend);
    await world.start(spiderFor(site, { start_urls: [`${site.url}/ad/a`, `${site.url}/ad/1`], settings: QUIET }));
    const [whole] = world.messages.splice(0);
    const rows = await world.listings();
    const only = (path) => [
      {
        ...whole,
        body: JSON.stringify({ ...JSON.parse(whole.body), keys: [rows.find(({ url }) => url.endsWith(path)).key] }),
      },
    ];
    let hasOverlapped = false;
    world.fate = async ({ name }, when) => {
      if (`${when} ${name}` !== 'before bucket.put' || hasOverlapped) return;
      hasOverlapped = true;
      // B's worker is held just before its part, with its claim alive.
      await world.deliver(only('/ad/a'), { isOver: (lease) => !('series' in lease) });
    };
    await world.deliver(only('/ad/1'));
    await world.runToEnd(calm);
    expect(site.hits('/ad/1')).toHaveLength(2);
    expect(idsOf(await world.rawLines())).toEqual([1]);
  });

  test.each(['after pages.put', 'before queue.send'])(
    'a list page dies %s, before the next page is queued',
    async (moment) => {
      const { spider } = await smallSite();
      expect(await outcomeOf(await play(spider, at('before work.put'), at('after listings.put'), at(moment)))).toEqual(
        EACH_ONCE,
      );
    },
  );

  test('a link is added behind the scan of finish, and its parent is completed ahead of it', async () => {
    const site = await listingSite(3);
    const world = new World(backend);
    await world.start(spiderFor(site, { settings: QUIET }));
    let isStaged = false;
    // The first pass sees the list page as its worker leaves it, and the work table as it was before that worker.
    await world.invoke(async (store) => {
      const work = store.workOf(1);
      const early = await work.scan();
      await world.deliver();
      store.workOf = () => ({
        ...work,
        async scan(cursor) {
          if (isStaged) return work.scan(cursor);
          isStaged = true;
          return early;
        },
      });
      await finish(store);
    });
    expect((await world.run()).phase).toBe('running');
    await world.runToEnd(calm);
    expect(idsOf(await world.rawLines())).toEqual([1, 2, 3]);
  });

  test.each(['before upload.commit', 'after upload.commit', 'after reports.put', 'after topic.notify'])(
    'finish dies %s',
    async (moment) => {
      const { spider } = await smallSite();
      const world = await play(spider, at(moment));
      expect(await outcomeOf(world)).toEqual(EACH_ONCE);
      expect(world.notices).toHaveLength(moment === 'after topic.notify' ? 2 : 1);
    },
  );

  test('a page that kills each worker fails alone', async () => {
    const site = await listingSite(6);
    const world = new World(backend);
    world.fate = () => site.hits('/ad/4').length > world.crashes;
    await world.start(spiderFor(site, { settings: QUIET }));
    const counts = [];
    const deliver = world.deliver.bind(world);
    world.deliver = (batch) => counts.push(...batch.map(({ receiveCount }) => receiveCount + 1)) && deliver(batch);
    await world.runToEnd(calm);
    expect(idsOf(await world.rawLines())).toEqual([1, 2, 3, 5, 6]);
    expect((await world.listings()).filter(({ state }) => state.kind === 'failed')).toMatchObject([
      { url: `${site.url}/ad/4`, state: { reason: 'its worker died each time' } },
    ]);
    expect(Math.max(...counts)).toBeLessThan(5);
  });

  test('with no time to spare, each tick still moves dispatching, the scans and the export on', async () => {
    const site = await listingSite(24, 24);
    const world = new World(backend);
    const feeds = [
      { path: 'all.csv', fields: ['id'], bom: false },
      'all.json',
      { path: 'b{batch}.jsonl', batch_size: 10 },
    ];
    await world.start(spiderFor(site, { feeds, item_key: 'id', settings: { ...QUIET, CHECKPOINT_INTERVAL: 8 } }));
    await world.deliver();
    world.messages.length = 0;
    const phases = [];
    while (phases.push((await world.run()).phase) && phases.at(-1) !== 'finished')
      await (world.messages.length > 0 ? world.deliver() : world.tick(() => true));
    expect(phases.filter((phase) => phase === 'finishing').length).toBeGreaterThan(10);
    expect(idsOf(JSON.parse(await world.feed('all.json')))).toEqual(range(24));
    expect((await world.feed('all.csv')).trim().split('\n').sort()).toEqual(['id', ...range(24).map(String)].sort());
    expect((await world.feed('b3.jsonl')).trim().split('\n')).toHaveLength(4);
    expect(world.notices).toMatchObject([{ newItemCount: 24 }]);
  });

  test('a redirect that is put off every time fails in the end', async () => {
    const busy = await serve(() => ad(1));
    const world = new World(backend);
    const site = await serve(() => redirect(`${busy.url}/ad/1`));
    const holder = { worker: 'alive', until: Date.now() + 600_000, expectedEnd: Date.now() + 600_000 };
    await world.table('hosts').put([{ key: `127.0.0.1:${busy.port}`, rev: 0, holder, bookedUntil: 0, pace: NEW_PACE }]);
    await world.start(spiderFor(site, { settings: QUIET }));
    await world.runToEnd(calm);
    expect({ tasks: await world.tasks(), requests: site.log.length, busyLog: busy.log }).toMatchObject({
      tasks: [{ state: { kind: 'failed' } }],
      requests: 11,
      busyLog: [],
    });
  });

  test('a run that no worker can serve pauses, and is not queued for ever', async () => {
    const site = await listingSite(2);
    const lost = new World(backend);
    const unfit = new World(backend);
    await lost.start(spiderFor(site));
    for (const _tick of range(11)) await (lost.messages.splice(0) && lost.tick());
    await unfit.start(spiderFor(site, { settings: { PROXY_TYPE: 'residential' } }));
    await unfit.deliver();
    expect({ lost: (await lost.run()).paused.message, unfit: (await unfit.run()).paused.message }).toEqual({
      lost: expect.stringContaining('queued 10 times'),
      unfit: expect.stringContaining('no residential proxy'),
    });
    expect({ lost: lost.messages, unfit: unfit.messages }).toEqual({ lost: [], unfit: [] });
  });

  test('a schedule that fires twice, or during a run, starts no second run', async () => {
    const spider = spiderFor(await listingSite(2), { settings: QUIET });
    const world = new World(backend);
    const fire = async (hour) => {
      await world.start(spider, { command: 'crawl', scheduledAt: `2026-12-01T0${hour}:00:00.000Z` });
      return (await world.run()).id;
    };
    const first = await fire(1);
    expect({ sameFiring: await fire(1), nextFiring: await fire(2), messages: world.messages.length }).toEqual({
      sameFiring: first,
      nextFiring: first,
      messages: 1,
    });
    await world.runToEnd(calm);
    expect({ sameFiring: await fire(1), laterFiring: await fire(3) }).toEqual({
      sameFiring: '20261201T010000Z-1',
      laterFiring: '20261201T030000Z-2',
    });
  });
});
