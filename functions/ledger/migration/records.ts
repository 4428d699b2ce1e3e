// From format 1's URLs, and what the parts hold of them, to listings and list pages.
import { contentHash, folderOf, type Line, versionId } from '../../items/parts.ts';
import { asSources, listParts, Reader } from '../../items/reader.ts';
import { landingOf } from '../../spider/redirect.ts';
import type { Spider } from '../../spider/spider.ts';
import { filledNames, groupBy, remember } from '../../support/values.ts';
import { type ListPage, type ListPageState, pageKey } from '../list-page.ts';
import type { Listing, ListingState, Setback, StoredItem } from '../listing.ts';
import { isUnfinished, type Run } from '../run.ts';
import type { Store } from '../store.ts';
import { dayOf, PENDING } from '../task.ts';
import { failureOf, type OldUrl } from './format-1.ts';

interface Version {
  version: number;
  at: number;
  /** Absent in a tombstone. */
  item?: StoredItem;
}

/** What the parts hold of one listing. */
export interface InParts {
  newest?: Version;
  /** The newest that a finished run has reported. */
  reported?: Version;
  firstAt?: number;
  page?: number;
  movedTo?: { key: string; url: string };
}

export async function readParts(store: Store, lastReportedRun: number): Promise<Map<string, InParts>> {
  const parts = await listParts(store.env.bucket, store.id);
  const found = new Map<string, InParts>();
  for await (const [all, index] of new Reader().pass(store.env.bucket, asSources(parts))) {
    const part = (parts[index] ?? '').slice(folderOf('items', store.id).length);
    for (const lines of groupBy(all, versionId).values()) {
      const first = lines[0] as Line;
      const { _key: key, _version: version, _run: run, _from } = first;
      const at = Date.parse(first.scraped_at) || 0;
      const item = { version, hash: contentHash(lines), part, lines: lines.length, run, filled: filledNames(first) };
      const one = { version, at, item: first._gone ? undefined : item };
      const held = remember(found, key, () => ({}));
      if (version > (held.newest?.version ?? 0)) held.newest = one;
      if (run <= lastReportedRun && version > (held.reported?.version ?? 0)) held.reported = one;
      if (at && at < (held.firstAt ?? Number.POSITIVE_INFINITY)) held.firstAt = at;
      held.page = first._page ?? held.page;
      if (_from) remember(found, _from, () => ({})).movedTo = { key, url: first._source ?? first.url };
    }
  }
  return found;
}

const BROKEN = /^dropped: (missing |invalid |.* is not of type )/;

function stateOf(old: OldUrl, { newest, movedTo }: InParts, spider: Spider): ListingState {
  const { state, reason = '' } = old;
  const isMove = movedTo && landingOf(spider, new URL(old.url), new URL(movedTo.url), old.callback).kind !== 'away';
  if (state === 'moved' || (old.claim && movedTo)) return { kind: 'moved', to: isMove ? movedTo.key : undefined };
  // Its worker died between writing the part and marking it.
  if ((newest?.version ?? 0) > (old.version ?? 0))
    return newest?.item ? { kind: 'scraped' } : { kind: 'gone', reason: 'removed' };
  if (state === 'failed') return failureOf(old);
  if (state === 'skipped' && reason.startsWith('dropped: ') && !BROKEN.test(reason))
    return { kind: 'dropped', reason: reason.slice('dropped: '.length) };
  return state === 'gone' || state === 'skipped' ? { kind: state, reason } : { kind: state };
}

/** An item from a page that filled nothing. A card with one more field beside it may well lack that one. */
function isAllNull({ yield: found, carry, origin }: OldUrl): boolean {
  const card = origin === 'follow' ? carry : undefined;
  const fromPage = Object.entries(found?.filled ?? {}).filter(([name]) => !card || !Object.hasOwn(card, name));
  return fromPage.length > (card ? 1 : 0) && fromPage.every(([, filled]) => filled === 0);
}

/** Format 1 never tried these again, though many were only a bad day. With a setback, a sighting reopens them. */
function setbackOf(state: ListingState, old: OldUrl, at: number): Setback | undefined {
  const isLost =
    state.kind === 'gone' || (state.kind === 'moved' && !state.to) || (state.kind === 'scraped' && isAllNull(old));
  const outcome = isLost ? 'gone' : state.kind === 'failed' || state.kind === 'skipped' ? state.kind : undefined;
  return outcome && { count: 1, walk: 0, at, outcome, streak: 1, since: { at, walk: 0 } };
}

function fromParts({ newest, reported }: InParts, presence: Listing['presence']): Partial<Listing> {
  const isUnreported = newest?.version !== reported?.version;
  return {
    version: newest?.version,
    item: newest?.item,
    goneAt: newest && !newest.item ? newest.at : undefined,
    before: isUnreported ? { period: 1, item: reported?.item, presence } : undefined,
  };
}

export function listingOf(old: OldUrl, held: InParts, isOnList: boolean, spider: Spider, run: Run): Listing {
  const { key, url, origin, callback, carry, priority, depth, page, foundOn, outside, batch } = old;
  const state = stateOf(old, held, spider);
  const isRecovered = state.kind !== old.state && old.claim !== undefined;
  const at = (isRecovered ? held.newest?.at : old.at) ?? run.startedAt;
  const firstAt = Math.min(held.firstAt ?? at, at);
  const presence = isOnList ? 'listed' : 'unseen';
  return {
    ...{
      key,
      rev: 0,
      url,
      origin,
      callback,
      carry,
      priority,
      depth,
      page,
      foundOn,
      outside,
      batch,
      state,
      presence,
      at,
    },
    epoch: isRecovered ? run.epoch : old.epoch,
    yield: old.yield,
    firstSeen: origin !== 'file' && foundOn < dayOf(firstAt) ? Date.parse(foundOn) : firstAt,
    firstWalk: 0,
    lastSeen: at,
    checkedAt: old.at === undefined && !isRecovered ? undefined : Math.min(at, run.startedAt),
    setback: setbackOf(state, old, at),
    ...fromParts(held, presence),
  };
}

export function rowOf(key: string, page: OldUrl, held: InParts, run: Run): Listing {
  const isLive = held.newest?.item !== undefined;
  const at = held.newest?.at ?? run.startedAt;
  const presence = isLive ? 'listed' : 'unlisted';
  return {
    ...{ key, rev: 0, url: page.url, origin: 'follow', depth: page.depth, page: held.page, isRow: true, presence, at },
    state: isLive ? { kind: 'scraped' } : { kind: 'gone', reason: 'unlisted' },
    epoch: 0,
    firstSeen: held.firstAt ?? at,
    firstWalk: 0,
    lastSeen: isLive && page.state === 'scraped' ? Math.max(at, page.at ?? 0) : at,
    ...fromParts(held, presence),
  };
}

function pageStateOf(old: OldUrl, run: Run): ListPageState {
  const { state, reason = '' } = old;
  // Format 1 read every list page that it knew, and so did not follow links to them. Its run has to end that way.
  const isOwed = run.revisit && run.scope !== 'listings' && old.epoch < run.firstEpoch && old.origin !== 'page';
  if (state === 'pending' || (isUnfinished(run) && (isOwed || old.claim))) return PENDING;
  if (state === 'failed') return failureOf(old);
  return state === 'gone' || state === 'skipped' ? { kind: state, reason } : { kind: 'read' };
}

/** Undefined for a page that the run would not have read. */
export function listPageOf(old: OldUrl, run: Run): ListPage | undefined {
  const { key, url, origin, callback, carry, priority, depth, page, expect, epoch, at } = old;
  const isStale = origin === 'page' && isUnfinished(run) && epoch < run.firstEpoch && old.state !== 'pending';
  if (old.state === 'discarded' || expect === -1 || isStale) return undefined;
  const role = expect === undefined ? 'planned' : expect === 0 ? 'chain' : 'last';
  const state = pageStateOf(old, run);
  return {
    ...{ key: pageKey(key), rev: 0, url, origin, callback, carry, priority, depth, page, epoch, at, state },
    role: origin === 'page' ? role : undefined,
    // Format 1 did not count what a sitemap showed, and a run whose lists showed nothing would fail.
    yield: state.kind === 'read' ? (old.yield ?? { found: 0, filled: {}, shown: 1 }) : undefined,
  };
}
