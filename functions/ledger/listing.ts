// A listing is what the user collects. Its record lasts across runs.

import type { Link } from '../spider/link.ts';
import type { Ages } from '../support/ages.ts';
import type { Item } from '../support/values.ts';
import type { Stored } from './ports.ts';
import { type Failed, PENDING, type Skipped, type TaskRecord } from './task.ts';

/**
 * A page's answer that may only be a bad day. `removed` is the spider's own test, `missing` a 404 or a redirect
 * away, `empty` a page with no field, `thin` one that may be the listing with few of its fields, and `other` one that
 * is about something else, such as a challenge.
 */
export type Doubt = 'removed' | 'missing' | 'empty' | 'thin' | 'other';

/** How its last visit went. */
export type ListingState =
  | typeof PENDING
  | { kind: 'scraped' }
  /** Its stored item stands until the end of a run believes the answer. A thin page's items wait here. */
  | { kind: 'doubted'; doubt: Doubt; reason: string; items?: Item[]; ages?: Ages }
  | { kind: 'gone'; reason: string }
  /** A pipeline did not want it. */
  | { kind: 'dropped'; reason: string }
  /**
   * It redirects to another listing. `mayReturn`: perhaps only for today, so it is tried again.
   * `isAlias`: it does not redirect, but has turned out to be another key of that listing.
   */
  | { kind: 'moved'; to?: string; mayReturn?: boolean; isAlias?: true }
  /** It was pending when its run was reset. */
  | { kind: 'discarded' }
  | Skipped
  | Failed;

/** The version that exports give, and where its lines are. */
export interface StoredItem {
  version: number;
  hash: string;
  /** Within the spider's items folder. Empty until the part has a name. */
  part: string;
  lines: number;
  /** The run that wrote it. An import is run 0. */
  run: number;
  /** The fields that its own page filled. */
  filled: string[];
  /** Its fields that are empty, by their stored names. */
  empty?: string[];
  /** The edition of the definitions under which it was last found true, unless that is the first. */
  edition?: number;
  /** A hash of what the last reading meant, if that agreed with it. A reading that means the same needs no part read. */
  meaning?: string;
}

/** Why a stored listing is to be looked at again, and when that was last done. */
export interface Unsure {
  looks: number;
  walk: number;
  at: number;
  edition?: number;
  /** The fields that read as empty while the item keeps their values: since when, and what was read. */
  held?: Record<string, { since: number; value: unknown }>;
  /** The held fields that a reading of this epoch has found empty again, long enough after the first reading. */
  confirmed?: { epoch: number; fields: string[] };
  /** How often its page was asked about its changed card, and did not agree. */
  asks?: number;
  /** After the last of those visits, its page still showed the card's old value. */
  isBehind?: true;
}

/** The visits in a row that gave no item. Those of one walk count as one. */
export interface Setback {
  count: number;
  walk: number;
  at: number;
  /** How the last ones went, how many went that way, and since when. */
  outcome: 'gone' | 'thin' | 'failed' | 'skipped';
  streak: number;
  since: { at: number; walk: number };
}

export type PoolColumn = 'scraped' | 'pending' | 'failed' | 'gone' | 'skipped';

/** A listing as it was when a period began. What a run changed is the difference, so no run has to read the rest. */
export interface Before {
  period: number;
  isAbsent?: true;
  count?: PoolColumn;
  item?: Pick<StoredItem, 'version' | 'hash' | 'part' | 'lines' | 'run'>;
  isGone?: true;
  isReturning?: true;
  presence?: Listing['presence'];
}

/** How it was found. */
interface ListingFind {
  /** It is a row of the list page at `url`, with no page of its own. */
  isRow?: true;
  /** The number of the list page that showed it. */
  page?: number;
  firstSeen: number;
  firstWalk: number;
  /** A URL file's own date for it. */
  foundOn?: string;
  /** The URL file that named it last. */
  batch?: string;
  /** Imported as scraped, but in no pool until a page or a URL file lists it. */
  outside?: boolean;
  /** It was found on a page that no run had read, so it may have been there for long. */
  wasThereBefore?: true;
  /** The key of the URL that its page names as canonical, if that is another. */
  canonical?: string;
}

/** Whether the lists show it, and with what card. The card itself is `carry`. */
interface ListingOnLists {
  /** `unseen`: no list has ever shown it. */
  presence: 'unseen' | 'listed' | 'unlisted';
  /** Written only when `presence` changes, which spares a write for each listing and run. The sightings have later days. */
  lastSeen?: number;
  /** When it was last found unlisted. */
  unlistedAt?: number;
  /** It was unlisted, and the lists show it again. It is told as back once its page has answered. */
  isReturning?: true;
  /** The card that its item was made with, once the lists show another. */
  cardAtVisit?: Item;
  cardAges?: Ages;
  /** The walk in which its card was last written. */
  cardWalk?: number;
  /** For a row: what another search showed for it. That is stored only if the row's own search no longer shows it. */
  rival?: { walk: number; params?: Item; item: Item; ages?: Ages };
}

/** How its visits went, and what they left open. */
interface ListingVisits {
  state: ListingState;
  /** The start of the run that last fetched it. */
  checkedAt?: number;
  setback?: Setback;
  unsure?: Unsure;
}

/** What the parts hold of it. */
interface ListingVersions {
  /** The newest version in the parts, which may be a tombstone. */
  version?: number;
  item?: StoredItem;
  goneAt?: number;
  /** For a market's row: the item that it had before it was gone. */
  lastItem?: StoredItem;
  /** What it was when the period began. */
  before?: Before;
  /** The user has erased it. Only its key is kept, so that it is not stored again. */
  isForgotten?: true;
  /** Versions up to this one may be missing from the parts, and `verify --repair` has accepted that. */
  lostUpTo?: number;
  /** Its item was lost after notifiers had heard of it, so what its next visit reads is no news. */
  awaitsRepair?: true;
}

/** It is stored as one flat record, which a release that is rolled back can still read. */
export interface Listing extends TaskRecord, ListingFind, ListingOnLists, ListingVisits, ListingVersions {}

/** When something happens: by the clock, and by the spider's counters. */
export interface Moment {
  time: number;
  epoch: number;
  walk: number;
  period: number;
  /** The start of the run. */
  asOf: number;
}

export function newListing(link: Link, depth: number, now: Moment): Listing {
  const { key, url, origin, callback, carry, cardAges, request, params, priority, page, foundOn, batch } = link;
  return {
    key,
    rev: 0,
    url,
    origin,
    callback,
    carry,
    cardAges,
    request,
    params,
    priority,
    page,
    foundOn,
    batch,
    depth,
    state: PENDING,
    presence: 'unseen',
    firstSeen: now.time,
    firstWalk: now.walk,
    epoch: now.epoch,
    before: { period: now.period, isAbsent: true },
  };
}

export const forgotten = ({ key, rev }: Stored): Listing => ({
  key,
  rev,
  url: '',
  origin: 'link',
  depth: 0,
  epoch: 0,
  state: { kind: 'discarded' },
  presence: 'unseen',
  firstSeen: 0,
  firstWalk: 0,
  isForgotten: true,
});

/** Its column in the pool's table, or undefined if it is in none. */
export function poolCountOf({ state, item, isRow, outside }: Listing): PoolColumn | undefined {
  if (isRow || outside) return undefined;
  switch (state.kind) {
    case 'moved':
    case 'discarded':
      return undefined;
    case 'doubted':
      return item ? 'scraped' : 'gone';
    case 'dropped':
      return 'skipped';
    default:
      return state.kind;
  }
}

/** Called on each listing as it is read, so that its first write in a period keeps what it was. */
export function noteBefore(listing: Listing, period: number): void {
  if (listing.before?.period === period) return;
  const { item, presence } = listing;
  listing.before = {
    period,
    count: poolCountOf(listing),
    item: item && { version: item.version, hash: item.hash, part: item.part, lines: item.lines, run: item.run },
    isGone: listing.goneAt === undefined ? undefined : true,
    isReturning: listing.isReturning,
    presence,
  };
}

export const statusOf = ({ goneAt, presence }: Listing): 'listed' | 'unlisted' | 'gone' =>
  goneAt !== undefined ? 'gone' : presence === 'unlisted' ? 'unlisted' : 'listed';

export const isAlias = ({ state }: Listing): boolean => state.kind === 'moved' && state.isAlias === true;

/** The reason of a doubt, which the end of a run looks for. */
export const TO_ANOTHER = 'redirected to another listing';
