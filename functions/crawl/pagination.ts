// Generated list pages: which ones follow the one that was just read.
import type { Link } from '../extract/links.ts';
import type { Job } from '../ledger/job.ts';
import { type ListPage, newListPage, pageKey } from '../ledger/list-page.ts';
import type { Spider } from '../spider/spider.ts';

const MAX_FAN_OUT = 100_000;

/** Why a list was not followed to its end, in the words of a run's summary. */
export const CUT = {
  limit: 'it stopped at its page limit',
  depth: 'it stopped at DEPTH_LIMIT',
  total: 'the total was given, not read from the site',
  known: 'it stopped early, at pages with nothing new',
  sitemap: 'a sitemap is cut off',
  since: 'SITEMAP_SINCE left out a whole sitemap',
} as const;

export function pageLink(spider: Spider, page: number): Link {
  const url = new URL(spider.pageUrl(page));
  const ruled = spider.ruleFor(url.href)?.callback ?? undefined;
  const callback = spider.config.pagination?.callback ?? (spider.isListing(ruled) ? undefined : ruled);
  return { url: url.href, key: spider.keyOf(url), origin: 'page', callback, page };
}

export const generatedPage = ({ spider, run }: Job, number: number, role: ListPage['role']): ListPage =>
  Object.assign(newListPage(pageLink(spider, number), 0, run.epoch), { role });

export const lastAllowed = (spider: Spider): number =>
  spider.firstPage + (spider.config.pagination?.max_pages ?? Number.POSITIVE_INFINITY) - 1;

/** A link to a generated page is left to pagination, which alone knows that page's callback and what follows it. */
export function isGenerated(spider: Spider, { url, key, origin }: Link, otherKeys: string[]): boolean {
  const { pagination } = spider.config;
  if (!pagination || origin !== 'link') return false;
  const toPage = (number: string): number =>
    pagination.url.includes('{page}') ? Number(number) : Number(number) / (pagination.per_page ?? 1) + 1;
  return (url.match(/\d{1,9}/g) ?? []).some((number) =>
    [key, ...otherKeys].includes(pageLink(spider, toPage(number)).key),
  );
}

/** What a list page turned out to hold. */
export interface Contents {
  /** The keys of its listings. */
  shown: string[];
  total?: number;
  /** It is not even a list, as when an API answers with HTML. */
  isOdd?: boolean;
  /** Pages with nothing new in a row, this one included. */
  knownInRow: number;
  linksTo(key: string): boolean;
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
 * Past their end, sites repeat the last page or the first, so those are looked at. Now and then all are, which also
 * ends a list that goes on with promoted listings picked at random.
 */
async function showsUnseen({ spider, ledger }: Job, page: ListPage, shown: string[]): Promise<boolean> {
  const [first, number] = [spider.firstPage, page.page ?? 1];
  if (shown.length === 0 || number === first) return shown.length > 0;
  const from = number % WINDOW === 0 ? first + 1 : Math.max(first + 1, number - WINDOW);
  const numbers = [first + 1, ...Array.from({ length: number - from }, (_, n) => from + n)];
  const earlier = await ledger.pages.get(numbers.map((one) => pageKey(spider.keyOf(new URL(spider.pageUrl(one))))));
  const seen = new Set([page, ...earlier.values()].flatMap(({ shownBefore }) => shownBefore?.split(' ') ?? []));
  return marksOf(shown).some((mark) => !seen.has(mark));
}

function nextInChain(job: Job, page: ListPage, contents: Contents, role: 'chain' | 'probe'): Onward {
  const number = (page.page ?? 1) + 1;
  if (number > lastAllowed(job.spider)) return { pages: [], cut: CUT.limit };
  const shownBefore = marksOf(contents.shown).join(' ');
  return { pages: [{ ...generatedPage(job, number, role), shownBefore, knownInRow: contents.knownInRow }] };
}

/** All the pages after the first at once, or undefined if the total is of no use. */
function fromTotal(job: Job, { shown, total }: Contents): Onward | undefined {
  const { spider, run } = job;
  const { total: given, per_page: perPage = shown.length } = spider.config.pagination ?? {};
  const isGiven = typeof given === 'number';
  const count = isGiven ? given : total;
  if (count === undefined || (perPage === 0 && count > 0) || (run.stopsEarly && !isGiven)) return undefined;
  const first = spider.firstPage;
  const last = Math.ceil(count / Math.max(1, perPage)) - Number(first === 0);
  const end = Math.min(last, lastAllowed(spider), first + MAX_FAN_OUT);
  const cut = isGiven ? CUT.total : end < last ? CUT.limit : undefined;
  const roleOf = (number: number): ListPage['role'] => (number >= end && !cut ? 'last' : 'planned');
  const numbers = Array.from({ length: Math.max(0, end - first) }, (_, n) => first + n + 1);
  return { pages: numbers.map((number) => generatedPage(job, number, roleOf(number))), cut, role: roleOf(first) };
}

export async function nextGenerated(job: Job, page: ListPage, contents: Contents): Promise<Onward> {
  const { spider, run } = job;
  const number = page.page ?? 1;
  const planned = number === spider.firstPage ? fromTotal(job, contents) : undefined;
  const role = planned?.role ?? (number === spider.firstPage ? 'chain' : page.role);
  if (role === 'planned') return planned ?? { pages: [] };
  if (role === 'last') {
    const goesOn = contents.shown.length > 0 && contents.linksTo(pageLink(spider, number + 1).key);
    return { ...(goesOn ? nextInChain(job, page, contents, 'chain') : { pages: [] }), role };
  }
  if (await showsUnseen(job, page, contents.shown))
    return stopsHere(job, contents) ? { pages: [], cut: CUT.known } : nextInChain(job, page, contents, 'chain');
  const endsEarly = contents.isOdd || number <= (run.known.lastPage ?? -1);
  return endsEarly && role !== 'probe' ? nextInChain(job, page, contents, 'probe') : { pages: [] };
}
