// What no run has read yet is still the first run: the listings on such pages are old, though the spider finds them new.
import { numberIn, pageNumber } from '../crawl/list-links.ts';
import type { Change } from '../history/source.ts';
import { isReachEdited, type Job } from '../ledger/job.ts';
import { type ListPage, listOf } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import { SECOND_LOOK_MS } from '../ledger/looks.ts';
import type { UnreadLists } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import { readAll } from '../ledger/tables.ts';
import { editionOf } from '../spider/definitions.ts';
import { digest, groupBy } from '../support/values.ts';
import { blankLinkedPages, type ListHealth } from './health.ts';
import { EMPTY_SEARCH, isUnread, missingSearches } from './incomplete.ts';
import type { Lists } from './lists.ts';
import { repeatsIn } from './presence.ts';
import { isNormal } from './steady.ts';

const MAX_MARKS = 1000;
/** Each walk finds most of what the ones before it missed. */
const WALKS_TO_FIND_SLIPPED = 8;

/** A short name for a page. It stays the same from walk to walk, even if a pager's links carry a new search id. */
function markOf(page: ListPage): string {
  const { origin, url, range, key } = page;
  const path = origin === 'page' ? range : new URL(url).pathname;
  const hasNumber = origin === 'page' || numberIn(url) !== undefined;
  return digest(hasNumber ? `${listOf(page)} ${path} ${pageNumber(page)}` : key).slice(0, 6);
}

/** The pages of this walk that no earlier run has read: since they failed, or since the config did not lead there. */
export async function pagesNeverRead(job: Job, { pages }: Lists): Promise<Set<ListPage>> {
  const { run, store } = job;
  const { isStarted, unread, lastWalk } = run.known;
  if (!isStarted) return new Set(pages);
  const isEdited = isReachEdited(job) && (unread !== undefined || lastWalk !== undefined);
  if (!isEdited && !unread?.holes.length) return new Set();

  const earlier = isEdited && lastWalk !== undefined ? await readAll(store.pagesOf(lastWalk)) : [];
  const read = new Set([...(unread?.read ?? []), ...earlier.map(markOf)]);
  const others = pages.filter((page) => !read.has(markOf(page)));
  const holes = new Set(unread?.holes);
  const found = new Set(others.filter((page) => isEdited || holes.has(markOf(page))));
  const ledTo = groupBy(others, ({ by = '' }) => by);
  for (const page of found) for (const later of ledTo.get(page.key) ?? []) found.add(later);
  return found;
}

/** Newcomers that stand in a row on a list. */
interface Stretch {
  keys: string[];
  pages: ListPage[];
  isAtHead: boolean;
  isBeforeKnown: boolean;
}

function stretchesOf(pages: ListPage[], { shownBy }: Lists, newcomers: Pick<ReadonlySet<string>, 'has'>): Stretch[] {
  const stretches: Stretch[] = [];
  let open: Stretch | undefined;
  let isAtHead = true;
  for (const page of pages) {
    for (const [index, key] of [...(shownBy.get(page.key) ?? [])].entries()) {
      if (newcomers.has(key)) {
        if (!open) stretches.push({ keys: [], pages: [], isAtHead, isBeforeKnown: false });
        open = stretches.at(-1) as Stretch;
        open.keys.push(key);
        open.pages.push(page);
        continue;
      }
      if (open) open.isBeforeKnown = true;
      // One promoted listing may be pinned above the newest.
      isAtHead &&= page === pages[0] && index === 0;
      open = undefined;
    }
  }
  return stretches;
}

/**
 * The newcomers that were there before. Listings shift from page to page, so a whole stretch of them is old if any of it
 * lies on a page that was never read. But a stretch at the head of a list, with known listings after it, is news.
 */
export function oldAmong(
  { run }: Job,
  lists: Lists,
  neverRead: Set<ListPage>,
  newcomers: Pick<ReadonlySet<string>, 'has'>,
  mayHaveSlipped: boolean,
): Set<string> {
  const old = new Set<string>();
  const news = new Set<string>();
  const { holes = [], slipped } = run.known.unread ?? {};
  let slippedLeft = mayHaveSlipped ? (slipped?.count ?? 0) : 0;
  for (const pages of groupBy(lists.pages, listOf).values()) {
    for (const { keys, pages: on, isAtHead, isBeforeKnown } of stretchesOf(pages, lists, newcomers)) {
      const isLatest = isAtHead && isBeforeKnown && !holes.includes(markOf(on[0] as ListPage));
      const hasSlipped = !isAtHead && keys.length <= slippedLeft;
      if (hasSlipped) slippedLeft -= keys.length;
      const isOld = !isLatest && (hasSlipped || on.some((page) => neverRead.has(page)));
      for (const key of keys) (isOld ? old : news).add(key);
    }
  }
  return new Set([...old].filter((key) => !news.has(key)));
}

/** Pages that are ordered anew for each request miss about as many listings as they repeat. `missed` may be unknown. */
export function mayHaveSlipped({ run }: Job, lists: Lists, missed: number | undefined): boolean {
  const repeats = run.known.unread?.slipped ? repeatsIn(lists) : 0;
  return repeats > 0 && (missed ?? repeats) >= repeats / 4;
}

/** How many old listings the first run may have missed between its pages, less the `found` ones, and for how long. */
function slippedAfter({ known, walk }: Run, lists: Lists, found: number): UnreadLists['slipped'] {
  const repeats = known.isStarted ? 0 : repeatsIn(lists);
  if (repeats >= 2) return { count: repeats, until: walk + WALKS_TO_FIND_SLIPPED };
  const last = known.unread?.slipped;
  if (!last || last.count <= found || last.until <= walk) return undefined;
  return { ...last, count: last.count - found };
}

export function nextUnread(
  { run }: Job,
  lists: Lists,
  health: ListHealth,
  neverRead: Set<ListPage>,
  found: number,
): UnreadLists | undefined {
  const last = run.known.unread;
  if (lists.pages.length === 0 || run.stopsEarly) return last;
  const slipped = slippedAfter(run, lists, found);
  // A challenge with status 200 is a blank page that the pager links to.
  const blank = new Set(blankLinkedPages(lists));
  const visited = new Set(lists.pages.map(markOf));
  const notReached = health.sawWholeLists ? [] : (last?.holes.filter((mark) => !visited.has(mark)) ?? []);
  const empty = new Set(isNormal(EMPTY_SEARCH, run.known, run.asOf) ? missingSearches(lists) : []);
  const isHole = (page: ListPage): boolean => (isUnread(page) && !empty.has(page)) || blank.has(page);
  const holes = [...notReached, ...[...neverRead].filter(isHole).map(markOf)];
  if (holes.length === 0 && health.incomplete.length === 0) return slipped && { holes: [], read: [], slipped };
  const read = new Set([...(last?.read ?? []), ...lists.pages.map(markOf)]);
  for (const mark of holes) read.delete(mark);
  return { holes: holes.slice(0, MAX_MARKS), read: [...read].slice(-MAX_MARKS), slipped };
}

/** Whether a listing was on the site before the spider, and nobody could have been told of it since. */
function isOld({ run }: Job, { wasThereBefore, firstWalk, presence }: Listing): boolean {
  return Boolean(wasThereBefore) || (presence !== 'unseen' && firstWalk <= (run.known.startWalk ?? -1));
}

/**
 * Whether what this period did to an old listing only finishes its first reading: its page has answered at last, or
 * the first look again has filled its gaps. A pipeline that stops dropping it, or a price that comes later, is news.
 */
export function endsFirstReading(job: Job, listing: Listing): boolean {
  const { run } = job;
  const { before, firstWalk, firstSeen } = listing;
  // Only the user's edit of a `drop` has let it in.
  if (before?.count === 'skipped' && !before.item && !before.isGone && isReachEdited(job)) return true;
  if (!isOld(job, listing) || !before || before.isGone) return false;
  if (before.item) return run.walk - firstWalk <= 1 || run.asOf - firstSeen < SECOND_LOOK_MS;
  return before.count !== 'skipped' || editionOf(run.definitions) > (run.known.edition ?? 0);
}

export const markedOld = (changes: Change[], old: ReadonlySet<string>): Change[] =>
  changes.map((change) => (old.has(change._key) ? { ...change, old: true } : change));
