// One host, several functions. How much faster that is, is in bench:cost.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { idsOf, range, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { listingSite, spiderFor } from '../support/site.ts';

let fleet;
beforeAll(async () => {
  fleet = await deploy({}, { maxConcurrency: 6, timeoutSeconds: 20 });
});
afterAll(() => fleet.destroy());

async function crawlSlowSite(name, count, settings, onRequest) {
  const site = await listingSite(count, count);
  site.override = async (path) => (path.startsWith('/ad') ? (onRequest?.(site) ?? sleep(500)) : undefined);
  const shared = { CONCURRENT_REQUESTS: 4, CONCURRENT_REQUESTS_PER_DOMAIN: 16, ...settings };
  writeFiles(fleet.cwd, { [`${name}.json`]: spiderFor(site, { name, settings: shared }) });
  expect((await fleet.windrow(`crawl ./${name}.json`)).code).toBe(0);
  expect(idsOf(await fleet.rawLines(name))).toEqual(range(count));
  return Object.assign(site, { times: site.hits(/ad/).map(({ at }) => at) });
}

test("they use the host's places and no more, also when one of them is killed", async () => {
  const site = await crawlSlowSite('places', 500, {}, ({ log }) => {
    if (log.length === 300) [...fleet.scrape.busy].at(0).kill('SIGKILL');
  });
  expect(site.mostInFlight).toBeGreaterThan(12);
  expect(site.mostInFlight).toBeLessThanOrEqual(16);
});

test('a Retry-After that one of them gets holds for all', async () => {
  let refusedAt;
  const { times, mostInFlight } = await crawlSlowSite('refused', 300, {}, ({ inFlight }) => {
    if (refusedAt || inFlight <= 8) return undefined;
    refusedAt = Date.now();
    return { status: 429, headers: { 'retry-after': '6' } };
  });
  // The news needs a moment to reach the table.
  expect(mostInFlight).toBeGreaterThan(8);
  expect(times.filter((at) => at > refusedAt + 1500 && at < refusedAt + 5900)).toEqual([]);
});

test('the delay is for all of them together', async () => {
  const { times, mostInFlight } = await crawlSlowSite('spaced', 150, { CONCURRENT_REQUESTS: 1, DOWNLOAD_DELAY: 0.2 });
  const busiest = Math.max(...times.map((start) => times.filter((at) => at >= start && at < start + 5000).length));
  expect(mostInFlight).toBeGreaterThan(1);
  expect(busiest).toBeLessThanOrEqual(27);
});
