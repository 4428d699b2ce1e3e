// Whether a spider needs a person, in one word, and why. It reads nothing.

import type { Report } from '../ledger/report.ts';
import type { Schedule } from '../spider/schema.ts';
import { formatAge, HOUR_MS } from '../support/times.ts';
import { plural, toList } from '../support/values.ts';
import { READ_NO_LIST } from './incomplete.ts';
import { describeSchedule, nextTime, timeAfterRun } from './timetable.ts';

export type RunState = 'never run' | 'running' | 'paused' | 'stopped' | 'finished' | 'reset';
export type Verdict = 'ok' | 'running' | 'paused' | 'flagged' | 'failed' | 'overdue' | 'never run';

export interface HealthEvidence {
  now: number;
  state: RunState;
  /** Why its run paused. */
  pause?: string;
  /** When its last run began, and when that last fetched a page. */
  startedAt?: number;
  activeAt?: number;
  /** The runs that finished, the newest first. */
  reports: Report[];
  schedule?: Schedule;
  /** It is known only by the config of its last run. */
  hasNoFile?: boolean;
  /** Why its next run will fail, or why the last could not begin. */
  faults: string[];
  failedFeeds: string[];
  failedNotices: string[];
}

export interface Judgement {
  verdict: Verdict;
  /** All that is wrong, the cause of the verdict first. */
  reasons: string[];
}

export const needsPerson = (verdict: Verdict): boolean => verdict !== 'ok' && verdict !== 'running';

const MINUTE_MS = 60_000;
const STALLED_MS = 30 * MINUTE_MS;
const RUNS_FOR_A_HABIT = 5;
/** So many of the latest reports are evidence. */
export const RECENT_RUNS = 11;

function failuresOf({ failure, outcomes, market }: Report): string[] {
  const urls = Object.entries(outcomes).filter(([outcome]) => outcome.startsWith('failed'));
  const counts = urls.map(([outcome, count]) => `${plural(count, 'URL')} ${outcome}`);
  return [...toList(failure), ...counts, ...(market?.problems ?? [])];
}

function flagsOf({ drift, known, gaps: reasons = [] }: Report): string[] {
  const signs = drift.map((sign) => `the site may have changed: ${sign}`);
  const incomplete = known?.incompleteRuns ?? 0;
  if (incomplete < 3) return signs;
  return [...signs, `${incomplete} full runs in a row were not complete: ${reasons.join('; ')}`];
}

export const wasGood = (report: Report): boolean =>
  failuresOf(report).length + flagsOf(report).length + report.errors.length === 0;

/** A run may wait for its turn, so it is late only after a quarter of its interval: 5 minutes to an hour. */
function deadlineBySchedule(schedule: Schedule, startedAt: number, endedAt: number): number | undefined {
  const due = timeAfterRun(schedule, startedAt, Math.max(startedAt, endedAt));
  if (due === undefined) return undefined;
  const interval = (nextTime(schedule, due) ?? Number.POSITIVE_INFINITY) - due;
  return due + Math.min(HOUR_MS, Math.max(5 * MINUTE_MS, interval / 4));
}

/** For a job that cron or another program starts. Its longest interval so far allows for weekends. Irregular runs give no deadline. */
function deadlineByHabit(reports: Report[], startedAt: number): number | undefined {
  const starts = reports.map((report) => report.startedAt);
  const intervals = starts.slice(1).map((start, index) => (starts[index] as number) - start);
  if (starts.length < RUNS_FOR_A_HABIT) return undefined;
  const usual = intervals.toSorted((a, b) => a - b)[Math.floor(intervals.length / 2)] as number;
  const onBeat = intervals.filter((interval) => Math.abs(interval - usual) <= usual / 20);
  const isHabit = usual >= 5 * MINUTE_MS && onBeat.length >= 0.7 * intervals.length;
  return isHabit ? startedAt + Math.max(4 * usual, ...intervals.map((interval) => interval + usual)) : undefined;
}

/** When the run after the one that began at `startedAt` is overdue, if that can be told. */
export function deadlineOf(
  { reports, schedule }: Pick<HealthEvidence, 'reports' | 'schedule'>,
  startedAt: number,
): number | undefined {
  if (!schedule) return deadlineByHabit(reports, startedAt);
  if (schedule.enabled === false) return undefined;
  return deadlineBySchedule(schedule, startedAt, reports[0]?.finishedAt ?? startedAt);
}

function latenessOf({ now, reports, schedule, hasNoFile }: HealthEvidence, startedAt: number | undefined): string[] {
  if (startedAt === undefined || schedule?.enabled === false) return [];
  if (schedule && startedAt > now + HOUR_MS) return ['its last run lies in the future, so the clock is wrong or was'];
  const deadline = deadlineOf({ reports, schedule }, startedAt);
  if (deadline === undefined || now <= deadline) return [];
  const expected = schedule ? `its schedule is ${describeSchedule(schedule)}` : 'it used to run regularly';
  const gone = hasNoFile ? '. Its file is not in spiders/. If it is retired, say so with: spiders delete' : '';
  return [`it last ran ${formatAge(now - startedAt)} ago, and ${expected}${gone}`];
}

/** A `scrape` finds no news, so it says nothing of whether the job does. */
export const readLists = ({ gaps: reasons }: Report): boolean => !reasons?.includes(READ_NO_LIST);

function whileRunning({ now, activeAt = now, faults }: HealthEvidence): Judgement {
  const stalled = now - activeAt > STALLED_MS ? [`its run has fetched nothing for ${formatAge(now - activeAt)}`] : [];
  const reasons = [...faults, ...stalled];
  return { verdict: reasons.length > 0 ? 'failed' : 'running', reasons };
}

export function judge(evidence: HealthEvidence): Judgement {
  const { state, faults, pause, failedFeeds, failedNotices } = evidence;
  if (state === 'never run') return { verdict: faults.length > 0 ? 'failed' : 'never run', reasons: faults };
  if (state === 'running') return whileRunning(evidence);
  if (state === 'paused') return { verdict: 'paused', reasons: [...toList(pause), ...faults] };

  const [last] = evidence.reports;
  const cutOff = state === 'stopped' ? ['its run was paused with Ctrl+C, or killed, and has not been resumed'] : [];
  const walks = evidence.reports.filter(readLists);
  const [lastWalk = last] = walks;
  const ofLists = lastWalk === last ? [] : toList(lastWalk?.failure);
  const failed = [
    ...faults,
    ...ofLists,
    ...(last ? failuresOf(last) : []),
    ...failedFeeds,
    ...failedNotices,
    ...cutOff,
  ];
  const late =
    lastWalk === last
      ? latenessOf(evidence, evidence.startedAt)
      : latenessOf({ ...evidence, reports: walks }, lastWalk?.startedAt);
  const flags = [...new Set([...toList(last), ...toList(lastWalk)].flatMap(flagsOf))];
  const reasons = [...failed, ...late, ...flags];
  if (failed.length > 0) return { verdict: 'failed', reasons };
  if (late.length > 0) return { verdict: 'overdue', reasons };
  if (flags.length > 0) return { verdict: 'flagged', reasons };
  return { verdict: last ? 'ok' : 'never run', reasons };
}
