// Counting what a run did, and what the pool holds.

import { isDue, isOpen } from '../ledger/due.ts';
import type { Job } from '../ledger/job.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { type PoolColumn, poolCountOf } from '../ledger/listing.ts';
import {
  addToPool,
  newPoolCounts,
  type PoolCounts,
  type Rate,
  type Report,
  type RunCounts,
  type Yields,
} from '../ledger/report.ts';
import { isUnfinished, type Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { getOne, pages } from '../ledger/tables.ts';
import type { Yield } from '../ledger/task.ts';
import type { Spider } from '../spider/spider.ts';
import { noteUnread } from '../support/unread.ts';
import { bump, own } from '../support/values.ts';

/** Up to `count` reports, newest first, from this run's own if it has finished. */
export async function recentReports(store: Store, run: Run | undefined, count: number): Promise<Report[]> {
  const reports: Report[] = [];
  let report = await store.lastReport(run);
  while (report) {
    reports.push(report);
    report = report.previous && reports.length < count ? await getOne(store.reports, report.previous) : undefined;
  }
  return reports;
}

export function newRunCounts({ startedAt }: Run): RunCounts {
  const stepMs = Math.max(100, Math.ceil((Date.now() - startedAt) / 60));
  const counts = { open: 0, failures: 0, done: 0, written: 0 };
  return { ...counts, outcomes: {}, dropped: {}, fields: {}, shown: { hits: 0, of: 0 }, timeline: {}, stepMs };
}

// The counts are stored in one record, and reasons and field names can come from the spider's own code.
const MAX_NAMES = 200;
const capped = (counts: object, name: string): string =>
  Object.hasOwn(counts, name) || Object.keys(counts).length < MAX_NAMES ? name : 'other';

function addRate(rates: Record<string, Rate>, field: string, { hits, of }: Rate): void {
  const name = capped(rates, field);
  const rate = own(rates, name);
  rates[name] = { hits: (rate?.hits ?? 0) + hits, of: (rate?.of ?? 0) + of };
}

export function addYield(sum: Yields, one: Yield): void {
  const { found, filled, shown } = one;
  for (const [field, hits] of Object.entries(filled)) addRate(sum.fields, field, { hits, of: found });
  for (const kind of ['stillFilled', 'onCards', 'stillOnCards'] as const) {
    for (const [field, rate] of Object.entries(one[kind] ?? {})) {
      sum[kind] ??= {};
      addRate(sum[kind], field, rate);
    }
  }
  if (shown !== undefined) sum.shown = { hits: sum.shown.hits + shown, of: sum.shown.of + 1 };
}

/** How a task's last visit went, in the words of the summary and of `failures`. */
export function outcomeOf(task: Task): { state: string; reason?: string } {
  const { state } = task;
  switch (state.kind) {
    case 'read':
      return { state: task.callback ? 'scraped' : 'list page' };
    case 'moved':
      return { state: state.isAlias ? 'another link to a stored listing' : 'redirected' };
    case 'dropped':
      return { state: 'skipped', reason: `dropped: ${state.reason}` };
    case 'doubted':
      return { state: 'item' in task && task.item ? 'kept' : 'gone', reason: state.reason };
    default:
      return { state: state.kind, reason: 'reason' in state ? state.reason : undefined };
  }
}

export const isSettledBy = ({ epoch, state }: Task, run: Run): boolean =>
  epoch >= Math.max(1, run.firstEpoch) && state.kind !== 'pending' && state.kind !== 'discarded';

/** `withYield` false leaves what the page filled out of the rates that drift is judged by. */
export function count(counts: RunCounts, task: Task, { run, spider }: Job, withYield = true): void {
  const isOpenNow = isUnfinished(run) && isOpen(task, run, spider);
  if (isOpenNow) counts.open++;
  if (task.state.kind === 'failed') counts.failures++;
  if (!isListPage(task)) {
    if (task.item && task.item.run >= Math.max(1, run.firstEpoch)) counts.written += task.item.lines;
    if (task.isRow && task.state.kind !== 'doubted') return;
  }
  if (!isSettledBy(task, run)) return;

  if (!isOpenNow) counts.done++;
  const { state, reason } = outcomeOf(task);
  bump(counts.outcomes, capped(counts.outcomes, reason ? `${state}: ${reason}` : state));
  bump(counts.timeline, String(Math.max(0, Math.floor(((task.at ?? 0) - run.startedAt) / counts.stepMs))));
  if (task.yield && withYield) addYield(counts, task.yield);
  for (const [name, miss] of Object.entries(task.yield?.unread ?? {})) {
    counts.unread ??= {};
    noteUnread(counts.unread, name, miss);
  }
  // A page that lost all of its items is already among the outcomes.
  for (const [why, items] of state === 'skipped' ? [] : Object.entries(task.yield?.dropped ?? {}))
    bump(counts.dropped, capped(counts.dropped, why), items);
}

/** Pages by outcome and dropped items by reason, most first. */
export function outcomeCounts({ outcomes, dropped }: Pick<RunCounts, 'outcomes' | 'dropped'>): [string, number][] {
  const items = Object.entries(dropped).map(([reason, count]): [string, number] => [`items dropped: ${reason}`, count]);
  return [...Object.entries(outcomes), ...items].sort((a, b) => b[1] - a[1]);
}

/** It reads the run's own work, and not the rest of the ledger. */
export async function countRun(job: Job): Promise<RunCounts> {
  const counts = newRunCounts(job.run);
  for await (const tasks of job.ledger.tasks()) for (const task of tasks) count(counts, task, job);
  return counts;
}

/** The pool is the URLs that have a callback, so it holds the list pages that give rows or cards too. */
export const pageCountOf = ({ callback, state }: ListPage): PoolColumn | undefined =>
  callback === undefined ? undefined : state.kind === 'read' ? 'scraped' : state.kind;

export function columnOf(task: Task, run: Run | undefined, spider: Spider): PoolColumn | undefined {
  const column = isListPage(task) ? pageCountOf(task) : poolCountOf(task);
  return column && column !== 'failed' && isUnfinished(run) && isDue(task, run, spider) ? 'pending' : column;
}

/** Every listing, and the list pages of the last walk. */
export async function* allTasks(store: Store, run: Run | undefined): AsyncGenerator<Task[]> {
  if (run) yield* pages(store.pagesOf(run.walk));
  yield* pages(store.listings);
}

export async function countPool(store: Store, run: Run | undefined, spider: Spider): Promise<PoolCounts> {
  const pool = newPoolCounts();
  for await (const tasks of allTasks(store, run))
    for (const task of tasks) addToPool(pool, columnOf(task, run, spider));
  return pool;
}
