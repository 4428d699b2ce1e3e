// When a page that gave no item is believed.

import { hasPassed } from '../ledger/due.ts';
import type { Listing, ListingState, Moment } from '../ledger/listing.ts';
import { type Run, readsLists } from '../ledger/run.ts';
import { type Answer, hasWaitedEnough } from '../ledger/states.ts';
import { DAY_MS } from '../support/times.ts';
import type { Item } from '../support/values.ts';
import { isSettledBy } from './census.ts';

/** What the run as a whole has shown. */
export interface Evidence {
  sighted: ReadonlySet<string>;
  /** Whether a row's own search was read to its end, and did not show it. */
  hasLeftItsSearch(listing: Listing): boolean;
  isHealthy: boolean;
  isOutage: boolean;
  /** The last walk in which some listing's page gave an item. */
  answeredWalk?: number;
}

export interface Verdict {
  answer: Answer;
  /** What the listing's items are from now on. Absent where they stay as they are. */
  items?: Item[];
  /** The search that a row belongs to from now on. */
  search?: Pick<Listing, 'params' | 'rival'>;
}

type Doubted = Extract<ListingState, { kind: 'doubted' }>;

const WEEK_MS = 7 * DAY_MS;
const MAX_FAILED_RUNS = 3;

const gone = (reason: string): Verdict => ({ answer: { kind: 'gone', reason }, items: [] });

function asItIs({ items = [], reason }: Doubted): Verdict {
  return { answer: items.length > 0 ? { kind: 'scraped' } : { kind: 'dropped', reason }, items };
}

function isGoneForAWeek({ setback }: Listing, { isHealthy, answeredWalk = -1 }: Evidence, now: Moment): boolean {
  const { at = now.asOf, walk = now.walk } = setback?.since ?? {};
  return isHealthy && answeredWalk >= walk && hasPassed(WEEK_MS, at, now.asOf);
}

function verdictOnDoubt(
  listing: Listing,
  state: Doubted,
  evidence: Evidence,
  run: Run,
  now: Moment,
): Verdict | undefined {
  const { key, presence, setback, item, origin } = listing;
  if (state.doubt === 'removed') return item && gone(state.reason);
  if (!isSettledBy(listing, run)) return undefined;
  const isSighted = evidence.sighted.has(key);
  const speaksForItself = !isSighted && (presence === 'unseen' || origin === 'start' || !readsLists(run));
  const isSecondLook = (setback?.streak ?? 0) > 1 && evidence.isHealthy;
  // An ad that has left the lists, and whose page has lost its fields, has expired.
  const hasExpired = presence === 'unlisted' && isSecondLook;

  if (state.doubt === 'thin' && !hasExpired) {
    if (run.accept) return asItIs(state);
    if (isSighted) return isSecondLook ? asItIs(state) : undefined;
    return speaksForItself && evidence.isHealthy ? asItIs(state) : undefined;
  }
  const isMissing =
    state.doubt === 'missing' && !evidence.isOutage && (!isSighted || isGoneForAWeek(listing, evidence, now));
  return item && (isMissing || hasExpired || run.accept) ? gone(state.reason) : undefined;
}

/** Undefined where the listing stays as it is. */
export function verdictOn(listing: Listing, evidence: Evidence, run: Run, now: Moment): Verdict | undefined {
  const { state, presence, setback } = listing;
  // A row has no page to ask.
  if (listing.isRow && presence === 'unlisted') return listing.item && gone('unlisted');
  const { rival } = listing;
  if (rival?.walk === run.walk && evidence.isHealthy && evidence.hasLeftItsSearch(listing))
    return { answer: { kind: 'scraped' }, items: [rival.item], search: { params: rival.params, rival: undefined } };
  if (state.kind === 'doubted') return verdictOnDoubt(listing, state, evidence, run, now);
  const isHopeless = state.kind === 'failed' && presence === 'unlisted' && (setback?.streak ?? 0) >= MAX_FAILED_RUNS;
  return isHopeless ? { answer: { kind: 'skipped', reason: `given up: ${state.reason}` } } : undefined;
}

/** A failed listing that no list showed today is tried in each run at first, so that it is soon given up or cleared. */
export function isWorthAnotherTry({ state, setback }: Listing, now: Moment, isUrgent = false): boolean {
  if (state.kind !== 'failed' || setback?.walk === now.walk) return false;
  return isUrgent || !setback || setback.streak < MAX_FAILED_RUNS || hasWaitedEnough(setback, now);
}
