import { describe, expect, test } from 'vitest';
import { timeZoneOf } from '../../functions/config/schedule.ts';
import { nextTime, timeAfterRun } from '../../functions/run/timetable.ts';
import { project } from '../support/cli.ts';
import { homes, ruleSpider } from '../support/daily.ts';
import { rawLines, read, writeFiles } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { until } from '../support/site.ts';
import { said, withClock } from '../support/watch.ts';

const NEW_YORK = 'America/New_York';
const short = (time) => new Date(time).toISOString().slice(5, 16);

test.each([
  ['a time that the clocks skip', '30 2 * * *', NEW_YORK, '2027-03-13T12:00Z', ['03-15T06:30', '03-16T06:30']],
  ['a time that comes twice', '30 1 * * *', NEW_YORK, '2027-11-06T12:00Z', ['11-07T05:30', '11-08T06:30']],
  ["EventBridge's Monday", '0 6 ? * 2 *', 'UTC', '2027-01-01T00:00Z', ['01-04T06:00', '01-11T06:00']],
  ["crontab's first Monday", '0 6 * * 1#1', 'asia/kolkata', '2027-01-01T00:00Z', ['01-04T00:30', '02-01T00:30']],
  ['the last day', '0 6 L * ? 2027', 'UTC', '2027-01-01T00:00Z', ['01-31T06:00', '02-28T06:00']],
])('%s', (_name, cron, timezone, from, wanted) => {
  const first = nextTime({ cron, timezone }, Date.parse(from));
  expect([first, nextTime({ cron, timezone }, first)].map(short)).toEqual(wanted);
});

test('a run that outlasts its rate leaves times out, and the beat holds', () => {
  expect(timeAfterRun({ rate: '15 minutes' }, 0, 40 * 60_000)).toBe(45 * 60_000);
});

test('a zone is spelt as the database has it', () => {
  const zones = ['africa/accra', 'utc', 'Asia/Kolkata', 'America/Port_Of_Spain'];
  expect(zones.map((timezone) => timeZoneOf({ timezone }))).toEqual([
    'Africa/Accra',
    'UTC',
    'Asia/Kolkata',
    'America/Port_of_Spain',
  ]);
});

describe.concurrent('watch', () => {
  test('makes up one run after sleep, outlives runs that fail or cannot start, and stops cleanly', async () => {
    const site = await homes(3);
    const hook = await service('webhook');
    const spider = ruleSpider(site, { schedule: { rate: '1 hour' }, notify: [hook.notifier] });
    const windrow = withClock([spider, { ...spider, name: 'idle', schedule: undefined }]);
    const watching = windrow('watch');
    const waits = (count) => until(() => said(watching, /flats: next run at/g) === count);
    await waits(1);
    site.override = () => 404;
    windrow.sleepFor(30);
    await waits(2);
    writeFiles(windrow.cwd, { 'spiders/flats.json': '{ "nme": 1 }' });
    windrow.sleepFor(32);
    await waits(3);
    windrow.sleepFor(34);
    await waits(4);
    expect(await windrow.json('status --check flats')).toMatchObject([{ verdict: 'failed' }]);
    watching.child.kill('SIGTERM');
    const { code, out, err } = await watching;
    expect({ code, finishedRuns: out.match(/flats: finished/g).length, saysIdle: err.includes('idle') }).toEqual({
      code: 0,
      finishedRuns: 2,
      saysIdle: false,
    });
    expect(hook.got.map(({ problems }) => problems.length > 0)).toEqual([false, true, true]);
    expect(hook.got[2].problems[0]).toContain('unknown key "nme"');
  });

  test('never overlaps a run, saves it when stopped, and takes it up when started again', async () => {
    const site = await homes(3);
    const windrow = withClock([ruleSpider(site, { schedule: { rate: '1 minute' } })]);
    site.override = (path, _request, response) => (path === '/ad/2' ? response : undefined);
    const first = windrow('watch flats');
    await until(() => site.hits('/ad/2').length === 1);
    const second = windrow('watch flats');
    await until(() => said(second, /another process is crawling it/));
    for (const { child } of [first, second]) child.kill('SIGINT');
    expect({
      firstCode: (await first).code,
      secondCode: (await second).code,
      listRequests: site.hits(/list/).length,
    }).toEqual({ firstCode: 0, secondCode: 0, listRequests: 1 });
    site.override = undefined;
    const third = windrow('watch flats');
    await until(() => said(third, /the run has ended/));
    third.child.kill();
    await third;
    expect(rawLines(windrow.cwd)).toHaveLength(3);
  });

  test('refuses a spider with no schedule', async () => {
    const result = await project(ruleSpider(await homes(1)))('watch flats');
    expect(result).toMatchObject({ code: 2, err: expect.stringContaining('has no schedule') });
  });
});

test('LOG_FILE gets what LOG_LEVEL allows, with times', async () => {
  const site = await homes(2);
  const windrow = project(ruleSpider(site, { settings: { LOG_FILE: 'logs/a.log', LOG_LEVEL: 'debug' } }));
  expect((await windrow('crawl flats')).err).not.toContain('scraped');
  const log = read(windrow.cwd, 'logs/a.log');
  expect(log).toMatch(/^\d{4}-\S+Z DEBUG flats: http\S+\/ad\/2 scraped$[\s\S]*Z INFO flats: finished/m);
  await windrow('crawl flats --set LOG_LEVEL=WARNING');
  expect(read(windrow.cwd, 'logs/a.log')).toBe(log);
  site.override = () => 404;
  await windrow('crawl flats --set LOG_LEVEL=ERROR');
  expect(read(windrow.cwd, 'logs/a.log').slice(log.length)).toMatch(/^\S+ ERROR flats/);
  expect((await windrow('crawl flats --set LOG_LEVEL=loud')).code).toBe(2);
});
