import { describe, expect, test } from 'vitest';
import { status } from '../../cli/library.ts';
import { READ_NO_LIST } from '../../functions/run/incomplete.ts';
import { judge } from '../../functions/run/verdict.ts';
import { cli } from '../support/cli.ts';
import { DAY_MS, HOUR_MS } from '../support/clock.ts';
import { homes, ruleSpider, stored } from '../support/daily.ts';
import { folder, writeFiles } from '../support/files.ts';
import { serve } from '../support/site.ts';

const NOW = Date.parse('2027-03-10T12:00Z');
const report = (startedAt, more) => ({
  ...{ startedAt, finishedAt: startedAt + 60_000, outcomes: { scraped: 5 }, drift: [], errors: [] },
  ...more,
});

/** Its runs began so many hours ago. */
function verdictAfter(hours, more = {}, last = {}) {
  const reports = hours.map((ago, index) => report(NOW - ago * HOUR_MS, index === 0 ? last : {}));
  const quiet = { faults: [], failedFeeds: [], failedNotices: [] };
  return judge({ now: NOW, state: 'finished', startedAt: reports[0]?.startedAt, reports, ...quiet, ...more }).verdict;
}

describe('a verdict', () => {
  const hourly = { schedule: { rate: '1 hour' } };
  const weekdays = { schedule: { cron: '0 6 * * 1-5' } };
  const monday = Date.parse('2027-03-08T05:00Z');
  const sinceFriday = [(NOW - monday) / HOUR_MS + 71];

  test.each([
    ['a run that waits for its turn', [1.2], hourly, {}, 'ok'],
    ['a time that was missed', [1.3], hourly, {}, 'overdue'],
    ['a weekend', sinceFriday, { ...weekdays, now: monday }, {}, 'ok'],
    ['the Monday after it', sinceFriday, { ...weekdays, now: monday + 3 * HOUR_MS }, {}, 'overdue'],
    ['a schedule that is off', [500], { schedule: { rate: '1 hour', enabled: false } }, {}, 'ok'],
    ['a job that cron used to start', [456, 480, 504, 528, 552], {}, {}, 'overdue'],
    ['the same job a day late', [48, 72, 96, 120, 144], {}, {}, 'ok'],
    ['runs by hand', [456, 457, 490, 491.5, 600], {}, {}, 'ok'],
    ['a failed URL', [0.5], hourly, { outcomes: { 'failed: HTTP 500': 1 } }, 'failed'],
    ['a failed run that is late too', [9], hourly, { failure: 'no list' }, 'failed'],
    ['a field that went empty', [0.5], hourly, { drift: ['price is empty'] }, 'flagged'],
    ['three runs that were not complete', [0.5], hourly, { known: { incompleteRuns: 3 } }, 'flagged'],
    ['a notice that is owed', [0.5], { failedNotices: ['ntfy'] }, {}, 'failed'],
    ['a run that was killed', [0.5], { state: 'stopped' }, {}, 'failed'],
    ['a run at work', [0.5], { state: 'running', activeAt: NOW }, {}, 'running'],
    ['a run that hangs', [2], { state: 'running', activeAt: NOW - HOUR_MS }, {}, 'failed'],
    ['a pause', [0.5], { state: 'paused', pause: 'blocked' }, {}, 'paused'],
    ['a run in the future', [-240], hourly, {}, 'overdue'],
    ['a scrape long after the last crawl', [0.1, 30], hourly, { gaps: [READ_NO_LIST] }, 'overdue'],
    ['no run', [], { state: 'never run' }, {}, 'never run'],
  ])('for %s', (_name, hours, more, last, verdict) => {
    expect(verdictAfter(hours, more, last)).toBe(verdict);
  });
});

test('a job that has not run for 19 days is overdue, and keeps its last good run', async () => {
  const { job } = await stored(ruleSpider, { schedule: { rate: '1 day' } }, await homes(3));
  const options = { dataDir: `${job.root}/data`, check: true };
  const [fresh] = await status([job.spider], options);
  expect(fresh).toMatchObject({ verdict: 'ok', live: 3, lastGoodRun: fresh.lastRun });
  expect(fresh.sizeBytes).toBeGreaterThan(1000);
  job.clock.advance(19 * DAY_MS);
  expect(await status([job.spider], options)).toMatchObject([
    { verdict: 'overdue', reasons: [expect.stringContaining('19 days ago')], lastGoodRun: fresh.lastRun },
  ]);
});

test('status --check has a line for each spider, with those that need a person first', async () => {
  const site = await homes(2);
  const dead = await serve(() => 404);
  const spiders = {
    fine: {},
    edited: {},
    fresh: {},
    mute: { notify: [{ type: 'webhook', url: dead.url }] },
    unfed: { feeds: ['taken/all.csv'] },
  };
  const files = Object.entries(spiders).map(([name, more]) => [
    `spiders/${name}.json`,
    ruleSpider(site, { name, ...more }),
  ]);
  const windrow = cli(folder({ ...Object.fromEntries(files), 'data/exports/project=default/spider=unfed/taken': '' }));
  await windrow('crawl fine edited mute unfed');
  writeFiles(windrow.cwd, { 'spiders/edited.json': '{ "name": "edited", "nme": 1 }' });

  const rows = await windrow.json('status --check');
  expect(Object.fromEntries(rows.map(({ spider, verdict }) => [spider, verdict]))).toEqual({
    ...{ edited: 'failed', fine: 'ok', fresh: 'never run', mute: 'failed', unfed: 'failed' },
  });
  expect(rows.slice(3)).toMatchObject([
    { failedNotices: [expect.stringContaining('404')], failedFeeds: [], lastGoodRun: null },
    { failedNotices: [], failedFeeds: [expect.stringContaining('all.csv')] },
  ]);
  const { code, out } = await windrow('status --check');
  expect({
    code,
    lines: out
      .trim()
      .split('\n')
      .map((line) => line.split(' ')[0]),
  }).toEqual({
    code: 1,
    lines: ['Spider', 'edited', 'fresh', 'mute', 'unfed', 'fine', '4'],
  });
  expect(await windrow('status --check fine')).toMatchObject({ code: 0 });
  expect(await windrow('status')).toMatchObject({ code: 0, out: expect.stringContaining('mute, failed: ') });
  expect(await cli(folder())('status --check')).toMatchObject({ code: 1 });
});
