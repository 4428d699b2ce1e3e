// Generated list pages that have numbers: which ones follow the one that was just read.

import type { Job } from '../ledger/job.ts';
import { type ListPage, newListPage, pageKey } from '../ledger/list-page.ts';
import type { Link } from '../spider/link.ts';
import type { Spider } from '../spider/spider.ts';
import type { Position } from '../spider/starts.ts';
import { stepAfterNumbered, stepAfterTotal } from './list-end.ts';
import { buildPage, generatedKey, pageLink, searchOf } from './searches.ts';

const MAX_FAN_OUT = 100_000;

/** Why a list was not followed to its end, in the words of a run's summary. */
export const CUT = {
  limit: 'it stopped at its page limit',
  depth: 'it stopped at DEPTH_LIMIT',
  total: 'the total was given, not read from the site',
  known: 'it stopped early, at pages with nothing new',
  sitemap: 'a sitemap is cut off',
  noTotal: 'a search shows no total, so it could not be split',
  clicks: 'it stopped clicking before the button was gone',
  scrolls: 'it stopped scrolling while more was coming. Raise MAX_SCROLLS',
  failedScroll: 'a request of the page failed as it was scrolled',
  header: 'a Link header names a next page. To read it, give "pagination" a "next": { "header": "link" }',
  pager:
    'the second page only repeats the first, whose next link has another form. Check pagination.url, or add --accept-changes if the list has shrunk',
  since: 'SITEMAP_SINCE left out a whole sitemap',
} as const;

/** Its request is made again when it is visited, since a query of some kilobytes would be stored with every page. */
export function generatedPage(
  { spider, run }: Job,
  { params, range, page, cursor }: Position,
  role: ListPage['role'],
): ListPage {
  const link = pageLink(spider, { params, range, page, cursor });
  return Object.assign(newListPage(link, 0, run.epoch), { role, range, cursor, request: undefined });
}

/** Another page of the same search. */
export const pageAt = ({ params, range }: Position, page: number): Position => ({ params, range, page });

export const lastAllowed = (spider: Spider): number =>
  spider.firstPage + (spider.config.pagination?.max_pages ?? Number.POSITIVE_INFINITY) - 1;

/** A link to a generated page is left to pagination, which alone knows that page's callback and what follows it. */
export function isGenerated(
  spider: Spider,
  { url, key, origin }: Link,
  otherKeys: string[],
  search: Position,
): boolean {
  const { pagination } = spider.config;
  if (!pagination || origin !== 'link') return false;
  const toPage = (number: string): number =>
    pagination.url.includes('{page}') ? Number(number) : Number(number) / (pagination.per_page ?? 1) + 1;
  return [spider.firstPage, ...(url.match(/\d{1,9}/g) ?? []).map(toPage)].some((number) =>
    [key, ...otherKeys].includes(buildPage(spider, pageAt(search, number)).key),
  );
}

/** What a list page turned out to hold. */
export interface Contents {
  /** The keys of its listings. */
  shown: string[];
  total?: number;
  cursor?: unknown;
  /** The secrets that the page repeated. */
  echoed?: string[];
  /** It is not even a list, as when an API answers with HTML. */
  isOdd?: boolean;
  /** Pages with nothing new in a row, this one included. */
  knownInRow: number;
  linksTo(key: string): boolean;
  /** The key of the page that it marks with `rel="next"`. */
  markedNext(): string | undefined;
}

export interface Onward {
  pages: ListPage[];
  cut?: string;
  role?: ListPage['role'];
}

export const stopsHere = ({ run, spider }: Job, { knownInRow }: Contents): boolean =>
  Boolean(run.stopsEarly) && knownInRow >= spider.settings.STOP_AFTER_KNOWN_PAGES;

const MARK_LENGTH = 6;
const MAX_MARKS = 5000;
const WINDOW = 20;

export const marksOf = (keys: string[]): string[] => keys.slice(0, MAX_MARKS).map((key) => key.slice(0, MARK_LENGTH));

/**
 * The pages to compare a page with. Past their end, sites repeat the last page or the first, so those are enough. Every
 * 20th page is compared with all, which also ends a list that goes on with promoted listings picked at random.
 */
export async function pagesBefore({ spider, ledger }: Job, page: ListPage): Promise<ListPage[]> {
  const first = spider.firstPage;
  const number = page.page ?? 1;
  if (number === first) return [];
  const from = number % WINDOW === 0 ? first + 1 : Math.max(first + 1, number - WINDOW);
  const numbers = [first + 1, ...Array.from({ length: number - from }, (_, n) => from + n)];
  const earlier = await ledger.pages.get(numbers.map((one) => pageKey(generatedKey(spider, pageAt(page, one)))));
  return [...earlier.values()];
}

export function showsUnseen(pages: ListPage[], shown: string[]): boolean {
  const seen = new Set(pages.flatMap(({ shownBefore }) => shownBefore?.split(' ') ?? []));
  return marksOf(shown).some((mark) => !seen.has(mark));
}

/** Those of these pages after which their search went on in the last complete run. */
export async function wentFurther({ spider, store, run }: Job, pages: ListPage[]): Promise<Set<ListPage>> {
  const { lastWalk } = run.known;
  if (lastWalk === undefined || lastWalk === run.walk || pages.length === 0) return new Set();
  const nextKey = (page: ListPage): string => pageKey(generatedKey(spider, pageAt(page, (page.page ?? 1) + 1)));
  const earlier = await store.pagesOf(lastWalk).get(pages.map(nextKey));
  const ledOn = (next?: ListPage): boolean =>
    next !== undefined && (next.role !== 'probe' || Boolean(next.yield?.shown));
  return new Set(pages.filter((page) => ledOn(earlier.get(nextKey(page)))));
}

function nextInChain(job: Job, page: ListPage, contents: Contents, role: 'chain' | 'probe'): Onward {
  const number = (page.page ?? 1) + 1;
  if (number > lastAllowed(job.spider)) return { pages: [], cut: CUT.limit };
  const shownBefore = marksOf(contents.shown).join(' ');
  const isLinked = contents.linksTo(buildPage(job.spider, pageAt(page, number)).key) || undefined;
  const hasPager = page.isLinked || job.run.known.pagerLinks;
  // A blank page has no pager, and says nothing of where the list ends.
  const isBeyond = (contents.shown.length > 0 ? hasPager && !isLinked : page.isBeyond) || undefined;
  const following = generatedPage(job, pageAt(page, number), role);
  return { pages: [{ ...following, shownBefore, knownInRow: contents.knownInRow, isLinked, isBeyond }] };
}

/** All the pages after the first at once, or undefined if the total is of no use. */
function fromTotal(job: Job, page: ListPage, { shown, total }: Contents): Onward | undefined {
  const { spider, run } = job;
  const { total: given, per_page: perPage = shown.length, split } = spider.config.pagination ?? {};
  const isGiven = typeof given === 'number';
  const count = isGiven ? given : total;
  if (count === undefined || (perPage === 0 && count > 0)) return undefined;
  const first = spider.firstPage;
  const cap = split?.cap ?? Number.POSITIVE_INFINITY;
  const pages = Math.ceil(Math.min(count, cap) / Math.max(1, perPage));
  // A site that caps its results may answer a page beyond the cap with an error, so none is asked for.
  const endsAtCap = pages * perPage >= cap;
  if (run.stopsEarly && !isGiven && !endsAtCap) return undefined;
  const last = pages - Number(first === 0);
  const end = Math.min(last, lastAllowed(spider), first + MAX_FAN_OUT);
  const cutByLimit = end < last ? CUT.limit : undefined;
  const cut = isGiven ? CUT.total : cutByLimit;
  const roleOf = (number: number): ListPage['role'] => (number >= end && !cut && !endsAtCap ? 'last' : 'planned');
  const numbers = Array.from({ length: Math.max(0, end - first) }, (_, n) => first + n + 1);
  const planned = numbers.map((number) => generatedPage(job, pageAt(page, number), roleOf(number)));
  return { pages: planned, cut, role: roleOf(first) };
}

const NEARLY_ALL = 0.75;

/** A short last page may be mostly promoted cards, so the page must be as full as the one before it. */
function nearlyRepeats({ shownBefore }: ListPage, shown: string[]): boolean {
  const before = new Set(shownBefore?.split(' '));
  const repeated = marksOf(shown).filter((mark) => before.has(mark)).length;
  return shown.length >= before.size && repeated > NEARLY_ALL * shown.length;
}

/** A site that has renamed its page parameter answers every number with its first page, whose pager shows the new name. */
function hasOtherPager({ spider }: Job, page: ListPage, { shown, markedNext }: Contents): boolean {
  const second = spider.firstPage + 1;
  const marked = page.page === second && shown.length > 0 ? markedNext() : undefined;
  const generated = (): string[] => [second, second + 1].map((number) => buildPage(spider, pageAt(page, number)).key);
  return marked !== undefined && !generated().includes(marked);
}

export async function nextNumbered(job: Job, page: ListPage, contents: Contents): Promise<Onward> {
  const { spider, run } = job;
  const number = page.page ?? 1;
  const planned = number === spider.firstPage ? fromTotal(job, page, contents) : undefined;
  const role = planned?.role ?? (number === spider.firstPage ? 'chain' : page.role);
  if (role === 'planned') return planned ?? { pages: [] };
  if (role === 'last') {
    const linksToNext = (): boolean => contents.linksTo(buildPage(spider, pageAt(page, number + 1)).key);
    const step = stepAfterTotal({ isBlank: contents.shown.length === 0, linksToNext });
    return { ...(step === 'go on' ? nextInChain(job, page, contents, 'chain') : { pages: [] }), role };
  }
  const step = await stepAfterNumbered({
    showsUnseen: contents.shown.length > 0 && showsUnseen([page, ...(await pagesBefore(job, page))], contents.shown),
    nearlyRepeats: nearlyRepeats(page, contents.shown),
    mayStopEarly: stopsHere(job, contents),
    isProbe: role === 'probe',
    isOdd: Boolean(contents.isOdd),
    hasOtherPager: () => !run.accept && hasOtherPager(job, page, contents),
    wasLonger: async () =>
      searchOf(page) ? (await wentFurther(job, [page])).has(page) : number <= (run.known.lastPage ?? -1),
  });
  if (step === 'lost the pager') return { pages: [], cut: CUT.pager };
  if (step === 'end') return { pages: [] };
  if (step === 'stop early') return { pages: [], cut: CUT.known };
  return nextInChain(job, page, contents, step === 'probe' ? 'probe' : 'chain');
}
