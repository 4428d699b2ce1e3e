// A watch with many spiders, and with files that change under it.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sleep } from '../../functions/support/async.ts';
import { homes, ruleSpider } from '../support/daily.ts';
import { range, writeFiles } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { serve, until } from '../support/site.ts';
import { said, withClock } from '../support/watch.ts';

const HOURLY = { schedule: { rate: '1 hour' } };
const manyOn = (site, count, more) => range(count).map((n) => ruleSpider(site, { name: `s${n}`, ...HOURLY, ...more }));

async function stopped(watching) {
  watching.child.kill('SIGTERM');
  const result = await watching;
  expect(result.code).toBe(0);
  return result;
}

/** Answers slowly, and notes when each request came and the most that were open at once. */
function slowed(site, ms) {
  const seen = { times: [], open: 0, most: 0 };
  site.override = async () => {
    seen.times.push(Date.now());
    seen.most = Math.max(seen.most, ++seen.open);
    await sleep(ms);
    seen.open--;
  };
  return seen;
}

describe('spiders on one host', () => {
  test('share its delay', async () => {
    const site = await homes(3);
    const seen = slowed(site, 0);
    const watching = withClock(manyOn(site, 6, { settings: { DOWNLOAD_DELAY: 0.4 } }))('watch');
    await until(() => said(watching, /the run has ended$/gm) === 6);
    await stopped(watching);
    // A busy machine may delay one request, but cannot bring five of them closer than three gaps.
    const spans = seen.times.slice(4).map((time, index) => time - seen.times[index]);
    expect(spans.length).toBeGreaterThan(19);
    expect(Math.min(...spans)).toBeGreaterThan(3 * 400);
  });

  test('share its places, also after one is killed with a request open', async () => {
    const site = await homes(6);
    const seen = slowed(site, 150);
    const [first, ...others] = manyOn(site, 4, { settings: { CONCURRENT_REQUESTS_PER_DOMAIN: 2 } });
    const killer = `export default { ...${JSON.stringify(first)}, callbacks: { ad: () => process.kill(process.pid, 'SIGKILL') } };`;
    const watching = withClock(others, { 'spiders/s1.ts': killer })('watch');
    await until(() => said(watching, /next run at/g) === 4);
    const { err } = await stopped(watching);
    expect(err).toMatch(/s1: The scheduled run failed: its process was killed by SIGKILL/);
    expect(said(watching, /the run has ended$/gm)).toBe(3);
    // The site does not notice that the killed one's other request has no reader.
    expect(seen.most).toBeLessThanOrEqual(3);
  });

  test('all wait when one is told to', async () => {
    const site = await homes(2);
    const times = [];
    site.override = () => (times.push(Date.now()) === 3 ? { status: 429, headers: { 'retry-after': '4' } } : undefined);
    const watching = withClock(manyOn(site, 3, { settings: { DOWNLOAD_DELAY: 0.5 } }))('watch');
    await until(() => said(watching, /the run has ended$/gm) === 3);
    await stopped(watching);
    expect(times[3] - times[2]).toBeGreaterThan(3900);
  });
});

test('--jobs bounds the runs that go on at once', async () => {
  const sites = await Promise.all(range(5).map(() => homes(1)));
  const held = [];
  for (const site of sites)
    site.override = (path) => (path === '/ad/1' ? new Promise((go) => held.push(go)) : undefined);
  const watching = withClock(sites.map((site, n) => ruleSpider(site, { name: `s${n}`, ...HOURLY })))('watch --jobs 2');
  for (const count of [2, 3, 4, 5]) {
    await until(() => held.length === count);
    await sleep(1000);
    expect(sites.filter((site) => site.log.length > 0)).toHaveLength(count);
    held[count - 2]();
  }
  await stopped(watching);
});

describe.concurrent('with no restart', () => {
  test('it takes up a new schedule, a new spider and one that is removed', async () => {
    const site = await homes(1);
    const yearly = { schedule: { cron: '0 0 1 6 *' } };
    const code = (more) => `export default ${JSON.stringify(ruleSpider(site, { name: 'coded', ...more }))};`;
    const windrow = withClock([ruleSpider(site, yearly)], { 'spiders/coded.mjs': code(yearly) });
    const watching = windrow('watch');
    await until(() => said(watching, /next run at \d+-06-01/g) === 2);
    writeFiles(windrow.cwd, {
      'spiders/flats.json': ruleSpider(site, HOURLY),
      'spiders/coded.mjs': code(HOURLY),
      'stored.json': ruleSpider(site, { name: 'stored', ...HOURLY }),
    });
    await windrow('spiders import stored.json');
    await until(() => said(watching, /next run at/g) === 5);
    expect(said(watching, /(flats|coded|stored): the run has ended$/gm)).toBe(3);

    rmSync(join(windrow.cwd, 'spiders', 'flats.json'));
    writeFiles(windrow.cwd, { 'spiders/coded.mjs': code({ schedule: { rate: '1 hour', enabled: false } }) });
    await until(() => said(watching, /no longer watched/g) === 2);
    windrow.sleepFor(2);
    await until(() => said(watching, /stored: the run has ended/g) === 2);
    expect((await stopped(watching)).out.match(/: finished/g)).toHaveLength(4);
  });

  test('a spider that was broken at the start stops no other, tells its notifiers, and runs once mended', async () => {
    const site = await homes(1);
    const hook = await service('webhook');
    const spider = ruleSpider(site, { ...HOURLY, notify: [hook.notifier] });
    const windrow = withClock([spider, ruleSpider(site, { name: 'other', ...HOURLY })]);
    await windrow('crawl flats');
    writeFiles(windrow.cwd, {
      'spiders/flats.json': '{ "name": "flats", ',
      'spiders/other copy.json': { name: 'other' },
    });
    expect(await windrow('watch flats other')).toMatchObject({ code: 2 });
    windrow.sleepFor(2);
    const watching = windrow('watch');
    await until(() => said(watching, /next run at/g) === 2);
    expect(hook.got.at(-1).problems).toEqual([expect.stringContaining('flats.json')]);
    expect(watching.soFar.err).toMatch(
      /flats cannot run[\s\S]*copy.json has the name other[\s\S]*other: the run has ended/,
    );
    writeFiles(windrow.cwd, { 'spiders/flats.json': spider });
    await until(() => said(watching, /flats: the run has ended/g));
    await stopped(watching);
    expect(await windrow.json('status --check')).toMatchObject([
      { verdict: 'ok' },
      { verdict: 'ok' },
      { spider: 'other copy', verdict: 'failed' },
    ]);
  });
});

test('the heartbeat comes every minute, warns once of an outage, and shows no secret', async () => {
  const monitor = await serve(() => (monitor.log.length > 1 ? 500 : 200));
  const windrow = withClock([ruleSpider(await homes(1), HOURLY)], {}, { WINDROW_SECRET_PING: 'abc-123' });
  expect(await windrow('watch --heartbeat hc.example/abc')).toMatchObject({ code: 2 });
  const watching = windrow(`watch --heartbeat ${monitor.url}/{secret.PING}`);
  for (const count of [1, 2, 3]) {
    await until(() => monitor.log.length === count);
    windrow.sleepFor(count / 50);
  }
  await until(() => monitor.hits('/abc-123').length === 4);
  const { all } = await stopped(watching);
  expect({ warnings: all.match(/heartbeat.*HTTP 500/g).length, shown: all.includes('abc-123') }).toEqual({
    warnings: 1,
    shown: false,
  });
});
