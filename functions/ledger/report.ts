// What a run did, read from the ledger's rows.
import type { Spider } from '../spider/spider.ts';
import { bump } from '../support/values.ts';
import type { Stored } from './ports.ts';
import { inPool, isDue, isOpen, type Row, type Yield } from './row.ts';
import { isUnfinished, type Run } from './run.ts';
import type { Store } from './store.ts';
import { getOne, pages } from './tables.ts';

/** `pool = scraped + gone + skipped + pending`, and `failed` is part of `pending`. */
export interface Tally {
  pool: number;
  scraped: number;
  pending: number;
  failed: number;
  gone: number;
  skipped: number;
}

export interface Rate {
  hits: number;
  of: number;
}

/** The yields of some pages, added up. */
export interface Yields {
  fields: Record<string, Rate>;
  /** Listings shown, over list pages read. */
  shown: Rate;
}

export interface Census extends Yields {
  tally: Tally;
  /** Rows that the run has yet to visit, list pages included. */
  open: number;
  /** Rows that are failed, list pages included. */
  failures: number;
  /** The rest is about the rows that this run has settled. */
  done: number;
  written: number;
  /** Pages by "state: reason". */
  outcomes: Record<string, number>;
  dropped: Record<string, number>;
  /** Pages by the step of `stepMs`, counted from the run's start, in which they were settled. */
  timeline: Record<string, number>;
  stepMs: number;
}

export interface Report extends Stored, Census {
  spider: string;
  runId: string;
  /** The key of the report before it. */
  previous?: string;
  startedAt: number;
  finishedAt: number;
  /** Signs that the site has changed. */
  drift: string[];
  baseline: Yields;
  files: string[];
  /** Feeds and hooks that failed. */
  errors: string[];
}

export const reportKey = (run: Run): string => String(run.firstEpoch).padStart(8, '0');

/** Up to `count` reports, newest first, from this run's own if it has finished. */
export async function recentReports(store: Store, run: Run | undefined, count: number): Promise<Report[]> {
  const reports: Report[] = [];
  for (let key = run?.phase === 'finished' ? reportKey(run) : run?.previousReport; key && reports.length < count; ) {
    const report = await getOne(store.reports, key);
    if (report) reports.push(report);
    key = report?.previous;
  }
  return reports;
}

export function newCensus(run: Run | undefined): Census {
  const tally = { pool: 0, scraped: 0, pending: 0, failed: 0, gone: 0, skipped: 0 };
  const stepMs = Math.max(100, Math.ceil((Date.now() - (run?.startedAt ?? 0)) / 60));
  return {
    tally,
    open: 0,
    failures: 0,
    done: 0,
    written: 0,
    outcomes: {},
    dropped: {},
    fields: {},
    shown: { hits: 0, of: 0 },
    timeline: {},
    stepMs,
  };
}

// The census is stored in one record, and reasons and field names can come from the spider's own code.
const MAX_NAMES = 200;
const capped = (counts: object, name: string): string =>
  Object.hasOwn(counts, name) || Object.keys(counts).length < MAX_NAMES ? name : 'other';

export function addYield(sum: Yields, { found, filled, shown }: Yield): void {
  for (const [field, hits] of Object.entries(filled)) {
    const name = capped(sum.fields, field);
    const rate = Object.hasOwn(sum.fields, name) ? sum.fields[name] : undefined;
    sum.fields[name] = { hits: (rate?.hits ?? 0) + hits, of: (rate?.of ?? 0) + found };
  }
  if (shown !== undefined) sum.shown = { hits: sum.shown.hits + shown, of: sum.shown.of + 1 };
}

export function count(census: Census, row: Row, run: Run | undefined, spider: Spider): void {
  const going = isUnfinished(run) ? run : undefined;
  const isOpenNow = going ? isOpen(row, going, spider) : row.state === 'pending' && !row.outside;
  if (isOpenNow) census.open++;
  if (row.state === 'failed') census.failures++;
  if (inPool(row)) {
    const isPending = row.state === 'failed' || (going && isDue(row, going, spider));
    census.tally.pool++;
    census.tally[isPending ? 'pending' : (row.state as keyof Tally)]++;
    if (row.state === 'failed') census.tally.failed++;
  }
  if (!run || row.epoch < Math.max(1, run.firstEpoch) || row.state === 'pending' || row.state === 'discarded') return;

  if (!isOpenNow) census.done++;
  const state =
    row.state === 'scraped' && !row.callback ? 'list page' : row.state === 'moved' ? 'redirected' : row.state;
  bump(census.outcomes, capped(census.outcomes, row.reason ? `${state}: ${row.reason}` : state));
  bump(census.timeline, String(Math.max(0, Math.floor(((row.at ?? 0) - run.startedAt) / census.stepMs))));
  if (!row.yield) return;
  census.written += row.yield.written;
  addYield(census, row.yield);
  // A page that lost all of its items is already among the outcomes.
  if (row.state !== 'skipped')
    for (const [reason, items] of Object.entries(row.yield.dropped ?? {}))
      bump(census.dropped, capped(census.dropped, reason), items);
}

/** Pages by outcome and dropped items by reason, most first. */
export function outcomeCounts({ outcomes, dropped }: Pick<Census, 'outcomes' | 'dropped'>): [string, number][] {
  const items = Object.entries(dropped).map(([reason, count]): [string, number] => [`items dropped: ${reason}`, count]);
  return [...Object.entries(outcomes), ...items].sort((a, b) => b[1] - a[1]);
}

export async function takeCensus(store: Store, run: Run | undefined, spider: Spider): Promise<Census> {
  const census = newCensus(run);
  for await (const rows of pages(store.ledger)) for (const row of rows) count(census, row, run, spider);
  return census;
}
