// When the end of a run believes what a visit left in doubt.

import type { Listing, ListingState, Moment } from '../ledger/listing.ts';
import { hasWaitedEnough, SECOND_LOOK_MS, THREE_DAYS_MS } from '../ledger/looks.ts';
import { type Run, readsLists } from '../ledger/run.ts';
import type { Answer } from '../ledger/states.ts';
import type { Ages } from '../support/ages.ts';
import { DAY_MS } from '../support/times.ts';
import { digest, type Item, sortedJson } from '../support/values.ts';
import { isSettledBy } from './counts.ts';

/** What the run as a whole has shown. */
export interface RunEvidence {
  sighted: ReadonlySet<string>;
  /** Whether a row's own search was read to its end, and did not show it. */
  hasLeftItsSearch(listing: Listing): boolean;
  isHealthy: boolean;
  isOutage: boolean;
  /** The last walk in which some listing's page gave an item. */
  answeredWalk?: number;
  /** By `pageMarkOf`, how many listings got that page. */
  doubtedPages: Record<string, number>;
}

export interface Decision {
  answer: Answer;
  /** What the listing's items are from now on. Absent where they stay as they are. */
  items?: Item[];
  ages?: Ages;
  /** In place of `items`: the fields of the stored ones that are empty from now on. */
  emptied?: string[];
  /** The search that a row belongs to from now on. */
  search?: Pick<Listing, 'params' | 'rival'>;
}

type Doubted = Extract<ListingState, { kind: 'doubted' }>;

/** Some hours short, since a daily job may start early. */
const WEEK_MS = 6 * DAY_MS + SECOND_LOOK_MS;
const MAX_FAILED_RUNS = 3;

const gone = (reason: string): Decision => ({ answer: { kind: 'gone', reason }, items: [] });

function asItIs({ items = [], ages, reason }: Doubted): Decision {
  return { answer: items.length > 0 ? { kind: 'scraped' } : { kind: 'dropped', reason }, items, ages };
}

/** A hash of what a page gave. It leaves out the card's fields, so it is equal for listings that got one error page. */
export function pageMarkOf({ carry }: Listing, [item = {}]: Item[]): string {
  return digest(sortedJson(Object.entries(item).filter(([name, value]) => value !== carry?.[name])));
}

/** The fields that this run found empty again, long enough after the first time. Those of an unlisted ad stay as they were. */
export const confirmedEmpty = ({ unsure, presence, state }: Listing, run: Run): string[] =>
  unsure?.confirmed?.epoch === run.firstEpoch && presence !== 'unlisted' && state.kind === 'scraped'
    ? unsure.confirmed.fields
    : [];

/** Whether its page has answered in this way in two runs that lie this far apart. */
const hasLasted = ({ setback }: Listing, waitMs: number, now: Moment): boolean =>
  setback !== undefined && setback.streak > 1 && now.asOf - setback.since.at >= waitMs;

/** What is known of a listing whose page was doubted in this run. */
interface Case {
  isSighted: boolean;
  /** No list can say whether it is still there, so its own page is the only evidence. */
  hasOnlyItsPage: boolean;
  /** A healthy run has got the same answer a second time, 20 hours or more later. */
  isSecondLook: boolean;
  /** Its page has answered in this way for a week, while other listings' pages gave their items. */
  isGoneForAWeek: boolean;
  hasLastedThreeDays: boolean;
}

function caseOf(listing: Listing, evidence: RunEvidence, run: Run, now: Moment): Case {
  const { key, presence, origin, setback } = listing;
  const { isHealthy, answeredWalk = -1 } = evidence;
  const isSighted = evidence.sighted.has(key);
  const haveOthersAnswered = answeredWalk >= (setback?.since.walk ?? now.walk);
  return {
    isSighted,
    hasOnlyItsPage: !isSighted && (presence === 'unseen' || origin === 'start' || !readsLists(run)),
    isSecondLook: isHealthy && hasLasted(listing, SECOND_LOOK_MS, now),
    isGoneForAWeek: isHealthy && haveOthersAnswered && hasLasted(listing, WEEK_MS, now),
    hasLastedThreeDays: isHealthy && hasLasted(listing, THREE_DAYS_MS, now),
  };
}

/** A stored listing's page has few of its fields, or is about something else. */
function decisionOnStored(
  state: Doubted,
  { isSighted, hasOnlyItsPage, isSecondLook, isGoneForAWeek }: Case,
): Decision | undefined {
  // Another page, such as a challenge, must never take the place of a stored item.
  if (state.doubt === 'other') return hasOnlyItsPage && isGoneForAWeek ? gone(state.reason) : undefined;
  return isSecondLook && (isSighted || hasOnlyItsPage) ? asItIs(state) : undefined;
}

/** The same for a listing that has no item yet. */
function decisionOnNew(listing: Listing, state: Doubted, evidence: RunEvidence, facts: Case): Decision | undefined {
  // A page that several listings got is more likely an error page than any of them.
  const isShared = (evidence.doubtedPages[pageMarkOf(listing, state.items ?? [])] ?? 0) > 1;
  if (isShared || state.doubt === 'other') return facts.hasLastedThreeDays ? asItIs(state) : undefined;
  // No list will bring it up for a second look.
  if (facts.hasOnlyItsPage) return evidence.isHealthy ? asItIs(state) : undefined;
  return facts.isSecondLook && facts.isSighted ? asItIs(state) : undefined;
}

function decisionOnDoubt(
  listing: Listing,
  state: Doubted,
  evidence: RunEvidence,
  run: Run,
  now: Moment,
): Decision | undefined {
  const { presence, item } = listing;
  if (state.doubt === 'removed') return item && gone(state.reason);
  if (!isSettledBy(listing, run)) return undefined;
  const facts = caseOf(listing, evidence, run, now);
  // An ad that has left the lists, and whose page has lost its fields, has expired.
  if (presence === 'unlisted' && facts.isSecondLook) return item && gone(state.reason);

  if (state.doubt === 'thin' || state.doubt === 'other') {
    if (run.accept) return asItIs(state);
    return item ? decisionOnStored(state, facts) : decisionOnNew(listing, state, evidence, facts);
  }
  const isMissing = state.doubt === 'missing' && !evidence.isOutage && (!facts.isSighted || facts.isGoneForAWeek);
  // Accepting that the site wants a login does not say that its ads are gone.
  const isAccepted = run.accept && !run.known.wasShutOut;
  return item && (isMissing || isAccepted) ? gone(state.reason) : undefined;
}

/** Undefined where the listing stays as it is. */
export function decisionOn(listing: Listing, evidence: RunEvidence, run: Run, now: Moment): Decision | undefined {
  const { state, presence, setback, rival } = listing;
  // A row has no page to ask, so leaving the lists is its end.
  if (listing.isRow && presence === 'unlisted') return listing.item && gone('unlisted');
  const hasMovedToRival = rival?.walk === run.walk && evidence.isHealthy && evidence.hasLeftItsSearch(listing);
  if (hasMovedToRival)
    return {
      answer: { kind: 'scraped' },
      items: [rival.item],
      ages: rival.ages,
      search: { params: rival.params, rival: undefined },
    };
  const emptied = confirmedEmpty(listing, run);
  if (emptied.length > 0 && evidence.isHealthy) return { answer: { kind: 'scraped' }, emptied };
  if (state.kind === 'doubted') return decisionOnDoubt(listing, state, evidence, run, now);
  const isHopeless = state.kind === 'failed' && presence === 'unlisted' && (setback?.streak ?? 0) >= MAX_FAILED_RUNS;
  return isHopeless ? { answer: { kind: 'skipped', reason: `given up: ${state.reason}` } } : undefined;
}

/** A failed listing that no list showed today is tried in each run at first, so that it is soon given up or cleared. */
export function isWorthAnotherTry({ state, setback }: Listing, now: Moment, isUrgent = false): boolean {
  if (state.kind !== 'failed' || setback?.walk === now.walk) return false;
  return isUrgent || !setback || setback.streak < MAX_FAILED_RUNS || hasWaitedEnough(setback, now);
}
