// A list page is a way to find listings. Its record belongs to one walk of the lists.

import type { Link } from '../spider/link.ts';
import type { Position } from '../spider/starts.ts';
import { digest, sortedJson } from '../support/values.ts';
import { type Failed, PENDING, type Skipped, type TaskRecord } from './task.ts';

export interface WasRead {
  kind: 'read';
  /** How many listings it says that the site has. */
  total?: number;
  /** It showed no listing, and said that there are none. */
  saysNone?: boolean;
  /** It was not even a list, as when an API answers with HTML. */
  isOdd?: boolean;
  /** Why the list was not followed on from here, though it may go on. */
  cut?: string;
}

export type ListPageState = typeof PENDING | WasRead | { kind: 'gone'; reason: string } | Skipped | Failed;

export interface ListPage extends TaskRecord {
  state: ListPageState;
  /** The key of the list page that led to it. */
  by?: string;
  /** The list that a linked page belongs to: see `listOf`. */
  list?: string;
  /** The number of a generated page. */
  page?: number;
  /** Its search's part of `pagination.split`'s range, if that is not the whole. */
  range?: Position['range'];
  /** What the page before gave for `pagination.cursor` or `pagination.next`. */
  cursor?: unknown;
  /** With those, the pages just before it that showed nothing unseen. */
  idle?: number;
  /**
   * `planned`: the total has queued the next page too. `last`: the total ends here. `chain`: it leads on if it shows
   * something unseen. `probe`: the same, but it follows a blank page, so a blank one here is the end. `split`: two
   * narrower searches take the place of the rest of this one.
   */
  role?: 'planned' | 'last' | 'chain' | 'probe' | 'split';
  /** In a chain, short marks of what the page before showed. */
  shownBefore?: string;
  /** A later page has listings, so if this one is blank it has failed. */
  mustShow?: boolean;
  /** The generated page before it has a link to it. */
  isLinked?: boolean;
  /** The site's pager or total ends before it, so what it shows may be mere suggestions. */
  isBeyond?: boolean;
  /** Pages with nothing new that led to it, in a row. */
  knownInRow?: number;
  /** Only a listing links to it. */
  isRemembered?: boolean;
}

/** Keeps the keys of list pages apart from those of listings, which are base64url. */
const MARK = '#';

export const pageKey = (urlKey: string): string => MARK + urlKey;
export const isPageKey = (key: string): boolean => key[0] === MARK;

/** A short name for the start, or the search, that leads to a page. */
export function listOf({ list, origin, params, key }: ListPage): string {
  return list ?? digest(origin === 'page' ? sortedJson(params) : key).slice(0, 8);
}

export function newListPage(link: Link, depth: number, epoch: number): ListPage {
  const { url, origin, callback, carry, request, params, priority, page } = link;
  const key = pageKey(link.key);
  return { key, rev: 0, url, origin, callback, carry, request, params, priority, page, depth, epoch, state: PENDING };
}
