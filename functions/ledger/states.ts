// How a listing goes from state to state. docs/architecture.md has the table.

import { meansTheSame, withoutIgnored } from '../items/meaning.ts';
import { filledFrom, type Link } from '../spider/link.ts';
import { type Item, isBlank, merged, own, sortedJson } from '../support/values.ts';
import type { Listing, ListingState, Moment, Setback } from './listing.ts';
import { hasWaitedEnough } from './looks.ts';
import { afresh, type Failed, PENDING, SKIPPED, type Yield } from './task.ts';

export type Answer = Exclude<ListingState, { kind: 'pending' | 'failed' | 'discarded' }>;

/** A list page showed it. */
interface SightedEvent {
  kind: 'sighted';
  link: Link;
  /** It is about to be fetched, so its URL has to be today's to the letter. */
  isDue?: boolean;
  /** Do not wait after a setback. */
  isUrgent?: boolean;
  /** Its stored item calls for another look. */
  isUnsure?: boolean;
  /** The card's fields whose change is not worth a write. */
  ignored?: string[];
}

export type ListingEvent =
  | SightedEvent
  /** Another listing links to it. */
  | { kind: 'linked' }
  /** Enough complete runs did not show it. */
  | { kind: 'missed'; lastSeen: number }
  | { kind: 'answered'; answer: Answer; yield?: Yield }
  | { kind: 'failed'; failure: Failed }
  /** The end of the run has settled what its last visit left open. */
  | { kind: 'decided'; answer: Answer }
  /** Something other than a link calls for another visit. */
  | { kind: 'reopened' }
  /** Its run was reset while it was pending. */
  | { kind: 'abandoned' };

export function wantsAnotherTry({ state, setback }: Listing, now: Moment, isUrgent = false): boolean {
  if (state.kind === 'discarded') return true;
  if (state.kind === 'pending' || !setback || setback.walk === now.walk) return false;
  return isFreeToAsk(state) || isUrgent || hasWaitedEnough(setback, now);
}

function reopened(listing: Listing, now: Moment): Listing {
  return Object.assign(afresh(listing, now.epoch, now.time), { state: PENDING });
}

/** Two URLs with one key differ in their queries only by what does not matter, and some sites change that daily. */
const withoutQuery = (url: string): string => url.split('?', 1)[0] ?? '';

/**
 * Merges two cards that one walk shows for a listing. A filled value beats an empty one. Of two filled values, the one
 * that the item was made with wins, or else the first. Otherwise the listing would change with the order of the lists.
 */
function withEarlierCopy({ cardWalk, carry, cardAges, cardAtVisit, params }: Listing, link: Link, now: Moment): Link {
  if (cardWalk !== now.walk || !carry || !link.carry) return link;
  const asBefore = Object.entries(link.carry).filter(
    ([name, value]) => !isBlank(value) && cardAtVisit && meansTheSame(own(cardAtVisit, name), value),
  );
  const card = { ...filledFrom(carry, link.carry), ...Object.fromEntries(asBefore) };
  const isSecond = sortedJson(card) === sortedJson(link.carry) && sortedJson(card) !== sortedJson(carry);
  const ages = cardAges ? { ...link.cardAges, ...cardAges } : link.cardAges;
  return { ...link, carry: card, cardAges: ages, params: isSecond ? link.params : params };
}

function isSameCard(listing: Listing, link: Link, { isDue, ignored = [] }: SightedEvent): boolean {
  if (sortedJson(link.carry) === sortedJson(listing.carry)) return true;
  // The visit needs today's card to the letter.
  if (isDue || !link.carry || !listing.carry) return false;
  if (Object.keys(link.carry).join() !== Object.keys(listing.carry).join()) return false;
  const compared = (card: Item): Item => withoutIgnored(card, ignored);
  return meansTheSame(
    compared(listing.carry),
    compared(link.carry),
    { ages: listing.cardAges },
    { ages: link.cardAges },
  );
}

/** Whether a list shows a listing just as the ledger has it, so that nothing has to be written. */
function isAsRecorded(listing: Listing, link: Link, { isDue }: SightedEvent): boolean {
  if (listing.presence !== 'listed' || listing.outside) return false;
  if (listing.isRow) return true;
  const hasSameUrl = isDue ? link.url === listing.url : withoutQuery(link.url) === withoutQuery(listing.url);
  return hasSameUrl && link.callback === listing.callback && sortedJson(link.request) === sortedJson(listing.request);
}

function needsVisit(listing: Listing, { isUrgent, isUnsure }: SightedEvent, now: Moment): boolean {
  if (listing.isRow) return false;
  const isBack = listing.presence === 'unlisted';
  // Much may have changed while it was away.
  if (isBack && listing.state.kind === 'scraped') return true;
  return isUnsure || wantsAnotherTry(listing, now, isUrgent || isBack);
}

/** The card that the item was made with is kept from the first change on, until the page has been asked. */
function cardAtVisitAfter({ cardAtVisit, checkedAt, carry }: Listing, hasNewCard: boolean): Item | undefined {
  if (cardAtVisit) return cardAtVisit;
  const wasVisited = checkedAt !== undefined;
  return hasNewCard && wasVisited ? (carry ?? {}) : undefined;
}

function sighted(listing: Listing, event: SightedEvent, now: Moment): Listing {
  const link = withEarlierCopy(listing, event.link, now);
  const isReopened = needsVisit(listing, event, now);
  const hasNewCard = !isSameCard(listing, link, event);
  if (!isReopened && !hasNewCard && isAsRecorded(listing, link, event)) return listing;

  const { url, origin, callback, carry, cardAges, request, priority } = link;
  const isBackWithItem = listing.presence === 'unlisted' && isReopened && listing.item;
  return merged(isReopened ? reopened(listing, now) : listing, {
    url,
    origin,
    callback,
    carry,
    cardAges,
    cardWalk: carry && now.walk,
    request,
    // A row changes searches only when its item does.
    params: listing.isRow ? listing.params : link.params,
    priority,
    page: listing.page ?? link.page,
    presence: 'listed' as const,
    isReturning: isBackWithItem ? (true as const) : listing.isReturning,
    lastSeen: now.time,
    outside: undefined,
    cardAtVisit: cardAtVisitAfter(listing, hasNewCard),
  });
}

function withSetback(last: Setback | undefined, outcome: Setback['outcome'], now: Moment): Setback {
  const step = Number(last?.walk !== now.walk);
  const same = last?.outcome === outcome ? last : undefined;
  return {
    count: (last?.count ?? 0) + step,
    walk: now.walk,
    at: now.asOf,
    outcome,
    streak: same ? same.streak + step : 1,
    // A time in the future is from a wrong clock, and would put off every decision.
    since: same && same.since.at <= now.asOf ? same.since : { at: now.asOf, walk: now.walk },
  };
}

/** Undefined if the visit went well. */
function setbackOf(state: Answer | Failed): Setback['outcome'] | undefined {
  if (state.kind === 'moved') return state.mayReturn ? 'gone' : undefined;
  if (state.kind === 'doubted') return state.doubt === 'thin' || state.doubt === 'other' ? 'thin' : 'gone';
  return state.kind === 'gone' || state.kind === 'failed' || state.kind === 'skipped' ? state.kind : undefined;
}

/** After so many visits that gave no whole item, a listing is told as back with the item that it had. */
export const MAX_WAITS_FOR_PAGE = 3;

function visited(listing: Listing, state: Answer | Failed, now: Moment, found?: Yield): Listing {
  const outcome = setbackOf(state);
  const setback = outcome && withSetback(listing.setback, outcome, now);
  return Object.assign(afresh(listing, now.epoch, now.time), {
    state,
    yield: found,
    checkedAt: now.asOf,
    setback,
    isReturning: setback && setback.count < MAX_WAITS_FOR_PAGE ? listing.isReturning : undefined,
    cardAtVisit: outcome && listing.cardAtVisit,
    awaitsRepair: outcome && listing.awaitsRepair,
  });
}

/** A decision is no new visit. If it cleared the setback of a listing that is gone, the next run would fetch that page again. */
function decided(listing: Listing, state: Answer): Listing {
  const isSetback = setbackOf(state) !== undefined;
  const kept = isSetback ? {} : { setback: undefined, cardAtVisit: undefined, isReturning: undefined };
  return { ...listing, ...kept, state, claim: undefined };
}

/** Pure. It returns the very listing that it was given if the event changes nothing, and then nothing is written. */
export function next(listing: Listing, event: ListingEvent, now: Moment): Listing {
  switch (event.kind) {
    case 'sighted':
      return sighted(listing, event, now);
    case 'linked':
      if (wantsAnotherTry(listing, now)) return reopened(listing, now);
      return listing.outside ? { ...listing, outside: undefined } : listing;
    case 'missed':
      // A listing that has moved is always missed, since its sightings go to its target.
      return listing.presence === 'listed' && listing.state.kind !== 'moved'
        ? { ...listing, presence: 'unlisted', lastSeen: event.lastSeen, unlistedAt: now.time }
        : listing;
    case 'answered':
      return visited(listing, event.answer, now, event.yield);
    case 'failed':
      return visited(listing, event.failure, now);
    case 'decided':
      return decided(listing, event.answer);
    case 'reopened':
      return listing.state.kind === 'pending' ? listing : reopened(listing, now);
    case 'abandoned':
      return { ...afresh(listing, now.epoch, now.time), state: { kind: listing.item ? 'scraped' : 'discarded' } };
  }
}

/** Asking robots.txt or the rules again costs no request for the page. */
export const isFreeToAsk = (state: ListingState): boolean =>
  state.kind === 'skipped' && (state.reason === SKIPPED.robots || state.reason === SKIPPED.noRule);
