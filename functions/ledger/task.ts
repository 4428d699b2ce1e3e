// What listings and list pages share: each is a task that one worker at a time claims and visits.
import type { Link } from '../spider/link.ts';
import type { Request } from '../spider/request.ts';
import type { Unread } from '../support/unread.ts';
import type { Item } from '../support/values.ts';
import type { Lease, Stored } from './ports.ts';

export interface Claim extends Lease {
  /** The worker writes `${series}00000.jsonl`, then 00001 and so on. This task's items go in part `from` or later. */
  series: string;
  from: number;
}

/** What a visit found, for the run's report. */
export interface Yield {
  /** Items before any was dropped, and how many of them had each field. */
  found: number;
  filled: Record<string, number>;
  /** Of the stored listings among them that had a field, how many still have it. */
  stillFilled?: Record<string, { hits: number; of: number }>;
  /** On a list page: for each field of `revisit_on`, how many of its cards have it. */
  onCards?: Record<string, { hits: number; of: number }>;
  /** The same, among the cards whose stored listing has the field. */
  stillOnCards?: Record<string, { hits: number; of: number }>;
  dropped?: Record<string, number>;
  unread?: Unread;
  /** On a list page: the listings that it showed. */
  shown?: number;
}

export interface Failed {
  kind: 'failed';
  reason: string;
  detail?: string;
  /** Its dead letter, and the id under which the queue first delivered that. */
  letter: { token: string; messageId?: string };
}

export interface Skipped {
  kind: 'skipped';
  reason: string;
}

export const PENDING = { kind: 'pending' } as const;

export const SKIPPED = {
  robots: 'robots.txt',
  noRule: 'no rule matches',
  offSite: 'off-site',
  tooLong: 'URL too long',
} as const;

/** It holds all that a visit needs, so the ledger alone can rebuild the queue. */
export interface TaskRecord extends Stored {
  url: string;
  origin: Link['origin'];
  callback?: string;
  carry?: Item;
  request?: Request;
  params?: Item;
  priority?: number;
  depth: number;
  /** The epoch, and the time, at which it reached its state. */
  epoch: number;
  at?: number;
  claim?: Claim;
  /** Failures, free retries and dead workers since it last reached a state. */
  tries?: number;
  waits?: number;
  crashes?: number;
  yield?: Yield;
  /** While it is pending again: the dead letter that was redriven, which may be delivered more than once. */
  redriven?: string;
}

/** A copy with nothing left of the claim or of the visit before. */
export function afresh<T extends TaskRecord>(task: T, epoch: number, at: number): T {
  const { claim, tries, waits, crashes, redriven, yield: _yield, ...kept } = task;
  return Object.assign(kept, { epoch, at }) as T;
}

export const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);
