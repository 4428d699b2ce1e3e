import { describe, expect, test } from 'vitest';
import { useBackend } from './backends.ts';
import { idsOf, jsonLines, range } from './files.ts';
import { World } from './simulation.ts';
import { ad, links, redirect, serve, spiderFor } from './site.ts';

const PAGES = {
  '/list?page=1': links('/ad/1', '/ad/old-2', '/ad/2'),
  // Past its end the site repeats its last page.
  '/list?page=2': links('/ad/old-3', '/ad/404'),
  '/list?page=3': links('/ad/old-3', '/ad/404'),
  '/ad/old-2': redirect('/ad/2'),
  '/ad/old-3': redirect('/ad/3'),
  ...Object.fromEntries(range(3).map((id) => [`/ad/${id}`, ad(id)])),
};

export async function smallSite() {
  const site = await serve((path) => PAGES[path]);
  const spider = spiderFor(site, {
    start_urls: [],
    pagination: { url: `${site.url}/list?page={page}` },
    feeds: ['all.jsonl'],
    settings: { ROBOTSTXT_OBEY: false, CHECKPOINT_INTERVAL: 2 },
  });
  return { site, spider };
}

export async function outcomeOf(world) {
  const { id } = await world.run();
  return {
    raw: idsOf(await world.rawLines()),
    feed: idsOf(jsonLines(await world.feed('all.jsonl'))),
    unsettled: (await world.tasks()).filter(({ claim, state }) => claim || /pending|failed/.test(state.kind)).length,
    notified: world.notices.length > 0 && world.notices.every(({ runId }) => runId === id),
  };
}

export const EACH_ONCE = { raw: [1, 2, 3], feed: [1, 2, 3], unsettled: 0, notified: true };

/** Kills at call `index`, and if `again`, also the next worker a few calls into its work. */
export async function history(backend, spider, index, when, again) {
  const world = new World(backend, 4 * index + 2 * (when === 'after') + again);
  let victim;
  let countdown = 1 + Math.floor(world.random() * 25);
  world.fate = (call, moment) => {
    if (moment !== when) return false;
    if (call.index === index) victim = call.worker;
    return call.index === index || (again && victim && call.worker !== victim && --countdown === 0);
  };
  await world.start(spider);
  await world.runToEnd();
  return world;
}

/** `stride` thins out the calls where each is an HTTP request. SIMULATION=full takes them all. */
export function crashAtEveryCall(kind, stride) {
  describe(`a crash at each port call in turn, on ${kind}`, () => {
    const backend = useBackend(kind);
    const cases = [
      ['before', false],
      ['after', false],
      ['before', true],
      ['after', true],
    ];

    test.each(cases)('%s it; twice in a row: %s', { timeout: 900_000 }, async (when, again) => {
      const step = process.env.SIMULATION === 'full' ? 1 : stride * (again ? 3 : 1);
      const { spider } = await smallSite();
      const killedAt = new Set();
      let histories = 0;
      // Histories differ in length, so it ends when some in a row were over before their crash.
      let misses = 0;
      for (let index = (2 * again + (when === 'after')) % step; misses < (step === 1 ? 5 : 1); index += step) {
        const world = await history(backend, spider, index, when, again);
        expect(await outcomeOf(world), `crash ${when} call ${index}`).toEqual(EACH_ONCE);
        misses = world.crashes > 0 ? 0 : misses + 1;
        killedAt.add(world.calls[index]?.name);
        histories += Number(world.crashes > 0);
      }
      console.info(`${kind}, ${when}, twice ${again}: ${histories} histories with a crash`);
      expect(histories).toBeGreaterThan(100 / step);
      if (step === 1)
        expect([...killedAt]).toEqual(
          expect.arrayContaining([
            'listings.put',
            'pages.put',
            'work.put',
            'bucket.put',
            'queue.send',
            'runs.put',
            'work.scan',
          ]),
        );
    });
  });
}
