import type { Link } from '../extract/links.ts';
import { recrawlAfterMs } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { merged } from '../support/values.ts';
import type { Lease, Stored } from './ports.ts';
import type { Run } from './run.ts';

export interface Claim extends Lease {
  /** The worker writes `${series}00000.jsonl`, then 00001 and so on. This URL's items go in part `from` or later. */
  series: string;
  from: number;
}

/** What a visit found, for the run's report. */
export interface Yield {
  /** Items before any was dropped, and how many of them had each field. */
  found: number;
  filled: Record<string, number>;
  written: number;
  dropped?: Record<string, number>;
  /** On a list page: the listings and rows that it showed. */
  shown?: number;
}

/** One URL in the ledger. It holds everything needed to visit it, so the ledger alone can rebuild the queue. */
export interface Row extends Stored, Link {
  /** `moved` redirects to a URL with a row of its own. `discarded` was pending when its run was reset. */
  state: 'pending' | 'scraped' | 'gone' | 'skipped' | 'failed' | 'moved' | 'discarded';
  depth: number;
  foundOn: string;
  /** The key of the page that found it. */
  by?: string;
  /** Imported as scraped, but in no pool until a page or a URL file lists it. */
  outside?: boolean;
  /** The run's epoch, and the time, at which it reached its state. */
  epoch: number;
  at?: number;
  reason?: string;
  detail?: string;
  claim?: Claim;
  /** Failures, free retries and dead workers since it last reached a state. */
  tries?: number;
  waits?: number;
  crashes?: number;
  /** The newest version in the parts, and a hash of its items unless it is a tombstone. */
  version?: number;
  hash?: string;
  yield?: Yield;
  /** The dead letter of a failed URL, and the id under which the queue first delivered it. */
  letter?: { token: string; messageId?: string };
}

export const today = (): string => new Date().toISOString().slice(0, 10);

export function newRow(link: Link, epoch: number, parent?: Row): Row {
  const depth = parent ? parent.depth + Number(link.origin === 'link' || link.origin === 'follow') : 0;
  return merged(link, {
    rev: 0,
    state: 'pending' as const,
    depth,
    foundOn: link.foundOn ?? today(),
    by: parent?.key,
    epoch,
  });
}

export type Settlement = Pick<Row, 'state' | 'reason' | 'detail' | 'yield' | 'letter'> &
  Partial<Pick<Row, 'version' | 'hash' | 'callback'>>;

/** The row in its new state, with nothing left of the claim or of the visit before. */
export function settled(row: Row, epoch: number, settlement: Settlement): Row {
  const { claim, tries, waits, crashes, reason, detail, letter, yield: _yield, ...kept } = row;
  return Object.assign(kept, settlement, { epoch, at: Date.now() });
}

export const SKIPPED = {
  robots: 'robots.txt',
  noRule: 'no rule matches',
  offSite: 'off-site',
  tooLong: 'URL too long',
} as const;

/** Whether this run still has to visit a URL. A new run writes to no row: this function reopens them. */
export function isDue(row: Row, run: Run, spider: Spider): boolean {
  const isListing = spider.isListing(row.callback);
  const isListPage = !isListing || row.origin === 'start';
  if (row.state === 'discarded' || row.outside || (run.batch && row.batch !== run.batch)) return false;
  if (!(run.scope === 'lists' ? isListPage : run.scope === 'all' || isListing)) return false;
  if (row.state === 'pending') return true;
  if (row.state === 'failed') return row.epoch < run.epoch;
  if (row.epoch < run.skippedEpoch && (row.state === 'skipped' || row.yield?.dropped)) return true;
  // The page before opens a generated page, so that each run finds the site's end afresh.
  if (!run.revisit || row.epoch >= run.firstEpoch || row.origin === 'page') return false;
  // Asking robots.txt or the rules again costs no request for the page.
  if (isListPage || run.fresh || row.reason === SKIPPED.robots || row.reason === SKIPPED.noRule) return true;
  const ageMs = recrawlAfterMs(spider.settings);
  return ageMs > 0 && row.state === 'scraped' && run.startedAt - (row.at ?? 0) >= ageMs;
}

/** A claim must be looked into even if its URL is not due: its part may have been written. */
export const isOpen = (row: Row, run: Run, spider: Spider): boolean => Boolean(row.claim) || isDue(row, run, spider);

export const inPool = (row: Row): boolean =>
  row.callback !== undefined && !row.outside && row.state !== 'moved' && row.state !== 'discarded';
