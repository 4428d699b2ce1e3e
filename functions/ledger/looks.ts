// When a listing that left something open is looked at again.
import { DAY_MS, HOUR_MS } from '../support/times.ts';
import type { Listing, Moment, Setback, Unsure } from './listing.ts';

/** A doubtful reading is believed once another agrees this much later. It is under a day, since a daily job may start early. */
export const SECOND_LOOK_MS = 20 * HOUR_MS;

export const THREE_DAYS_MS = 2 * DAY_MS + SECOND_LOOK_MS;

/** 30 days, less the hours by which a daily job may start early. */
const MAX_WAIT_MS = 30 * DAY_MS - 2 * HOUR_MS;

/** A time in the future is from a clock that was wrong, and must not hold anything up. */
export const isPast = (waitMs: number, since: number, now: number): boolean => since > now || now - since >= waitMs;

/** After visits that gave no item: the next run, then twice the wait each time. */
export const hasWaitedEnough = ({ count, walk, at }: Setback, now: Moment): boolean =>
  now.walk - walk >= 2 ** (count - 1) || isPast(MAX_WAIT_MS, at, now.asOf);

/** After visits that left a gap: the next run, the next day, and then twice the time each time. */
function isTimeToLook({ looks, at }: Unsure, now: Moment): boolean {
  return looks <= 1 || isPast(2 ** (looks - 2) * SECOND_LOOK_MS, at, now.asOf);
}

/** What a run knows when it sees a listing on a list. */
export interface ExpectedFields {
  /** By their stored names. */
  usual: ReadonlySet<string>;
  edition: number;
}

/** What was imported counts as scraped, whatever it lacks. */
export const lacksUsualField = ({ item }: Listing, usual: ExpectedFields['usual']): boolean =>
  Boolean(item?.run && item.empty?.some((name) => usual.has(name)));

/** Whether a stored listing has a gap, or a card that its page has not agreed with, and is due for it. */
export function wantsAnotherLook(
  listing: Listing,
  now: Moment,
  { usual, edition }: ExpectedFields,
  isAccepted = false,
): boolean {
  const { item, unsure, state, firstWalk } = listing;
  if (!item || state.kind !== 'scraped' || (unsure?.walk ?? firstWalk) === now.walk) return false;
  if (!unsure?.held && !unsure?.asks && !unsure?.isBehind && !lacksUsualField(listing, usual)) return false;
  const wasEdited = edition > (unsure?.edition ?? item.edition ?? 0);
  return !unsure || wasEdited || (isAccepted && Boolean(unsure.held)) || isTimeToLook(unsure, now);
}
