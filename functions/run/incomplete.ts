// Why a walk of the lists may have left listings out.
import { numberIn, pageNumber } from '../crawl/list-links.ts';
import { searchOf } from '../crawl/searches.ts';
import { describeSearch } from '../crawl/split.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { SKIPPED } from '../ledger/task.ts';
import type { Spider } from '../spider/spider.ts';
import { namesOf } from '../spider/starts.ts';
import { digest, formatCount, groupBy, plural, sortedJson, toList } from '../support/values.ts';
import { addUp, type Lists, type Search } from './lists.ts';
import type { Sign } from './steady.ts';

export const READ_NO_LIST = 'it read no list';

export function whyUnread({ state, url, origin }: ListPage): string {
  const reason = 'reason' in state ? state.reason : state.kind;
  if (reason === SKIPPED.robots) return `robots.txt forbids ${url}`;
  if (state.kind === 'failed' && state.detail && /TLS/.test(reason + state.detail))
    return `${url}: ${reason}: ${state.detail}`;
  return reason === SKIPPED.offSite
    ? `${url} ${origin === 'page' ? 'leads' : 'redirects'} out of allowed_domains`
    : `${url}: ${reason}`;
}

/** Whether listings may be behind it. A dead link hides none. A missing sitemap, or a page that robots.txt forbids, may. */
export function isUnread({ state, origin }: ListPage): boolean {
  if (state.kind === 'read') return false;
  if (state.kind === 'gone') return origin === 'sitemap';
  if (state.kind !== 'skipped') return true;
  return (
    state.reason === SKIPPED.robots || (state.reason !== SKIPPED.noRule && origin !== 'link' && origin !== 'follow')
  );
}

export const mayHide = (page: ListPage): boolean =>
  isUnread(page) || (page.state.kind === 'read' && Boolean(page.state.cut));

const MAX_REASONS = 10;

const within = (page: ListPage): string => (searchOf(page) ? ` for ${describeSearch(page)}` : '');

export const fallsShort = ({ pages, total = 0, distinct }: Search): boolean =>
  !pages.some(mayHide) && total - distinct > Math.max(1, 0.05 * total);

/** A total that is a little too high becomes normal in time. One far above what is shown means hidden listings. */
const isSlightlyOff = ({ total = 0, distinct }: Search): boolean => distinct >= 0.75 * total - 1;

const describeShortfall = ({ pages, total = 0, distinct }: Search): string =>
  `its pages${within(pages[0] as ListPage)} showed ${formatCount(distinct)} listings, and the site says that it has ${formatCount(total)}`;

function miscountIn(searches: Search[]): Sign[] {
  const [first] = searches;
  const total = searches.reduce((sum, search) => sum + (search.total ?? 0), 0);
  const shown = searches.reduce((sum, search) => sum + search.distinct, 0);
  return first
    ? [{ name: 'total', message: describeShortfall(first), size: 1 - shown / total, leeway: 0.04 + 1.5 / total }]
    : [];
}

/** A link that the spider may not follow, and that has never led to listings. */
function isForbiddenLink({ run }: Job, { showedBefore }: Lists, page: ListPage): boolean {
  const { state, origin, url, key } = page;
  const isRefused = 'reason' in state && (state.reason === SKIPPED.robots || /^HTTP 40[13]$/.test(state.reason));
  const wasPage = (numberIn(url) ?? 0) > 1 && pageNumber(page) <= (run.known.lastPage ?? -1) && state.kind === 'failed';
  return isRefused && (origin === 'link' || origin === 'follow') && !wasPage && !showedBefore.has(key);
}

/** Some sites answer 404 to a search with no results. That others were read shows that the URL is right. */
export function missingSearches({ pages }: Lists): ListPage[] {
  const firsts = pages.filter((page) => page.params && page.by === undefined);
  const missing = firsts.filter(({ state }) => 'reason' in state && /^HTTP (404|410)$/.test(state.reason));
  return firsts.some((page) => page.yield?.shown) ? missing : [];
}

export const EMPTY_SEARCH: Sign = { name: 'empty search', message: '' };

const describeUnread = (pages: ListPage[]): string[] =>
  pages
    .slice(0, 1)
    .map((first) => `${plural(pages.length, 'list page')} could not be read (${whyUnread(first)}${within(first)})`);

/** Links that differ only in their numbers and values are one kind. */
function shapeOf({ url }: ListPage): string {
  const { pathname, searchParams } = new URL(url);
  return digest(`${pathname.split('/', 2).join('/').replace(/\d+/g, '')} ${[...searchParams.keys()].sort()}`).slice(
    0,
    8,
  );
}

function repeatIn({ pages }: Search, { withUnseen, shownBy }: Lists): string[] {
  const lastUseful = pages.findLastIndex(({ key }) => withUnseen.has(key));
  const repeat = pages.find(({ key }, index) => index < lastUseful && shownBy.has(key) && !withUnseen.has(key));
  return repeat ? [`page ${pageNumber(repeat)}${within(repeat)} only repeated earlier ones`] : [];
}

/** Where a site gives fewer than were asked for, each {offset} steps over the rest. */
function overstepIn(
  { config: { pagination } }: Spider,
  { pages, total }: Search,
  { withUnseen, shownBy }: Lists,
): string[] {
  if (!pagination?.per_page || total !== undefined || !namesOf(pagination).includes('offset')) return [];
  const sizes = pages.filter(({ key }) => withUnseen.has(key)).map(({ key }) => shownBy.get(key)?.size ?? 0);
  const [size = 0, ...others] = sizes.slice(0, -1);
  const isCapped = size > 0 && size < 0.8 * pagination.per_page && others.every((other) => other === size);
  return isCapped
    ? [`its pages show ${size} listings each, so a per_page of ${pagination.per_page} steps over some`]
    : [];
}

/** A search that was split is compared with all its pieces together, since a price of 10.50 lies in neither half. */
export function withSplitsJoined({ searches, shownBy }: Lists): Search[] {
  const isSplit = ({ pages }: Search): boolean => pages[0]?.role === 'split';
  const families = groupBy(searches, ({ pages }) => sortedJson(pages[0]?.params));
  const wholes = [...families.values()]
    .filter((family) => family.some(isSplit))
    .map((family) => {
      const pages = family.flatMap((search) => search.pages);
      return addUp([...pages.filter(({ range }) => !range), ...pages.filter(({ range }) => range)], shownBy);
    });
  return [...searches.filter((search) => !isSplit(search)), ...wholes];
}

/** `lasting` reasons make every run incomplete. `signs` do so only until they have held steady. */
export function whyIncomplete(job: Job, lists: Lists): { lasting: string[]; signs: Sign[] } {
  const { run, spider } = job;
  const { pages, searches } = lists;
  if (pages.length === 0) return { lasting: [READ_NO_LIST], signs: [] };
  const unread = pages.filter(isUnread);
  const forbidden = new Set(unread.filter((page) => isForbiddenLink(job, lists, page)));
  const missing = new Set(missingSearches(lists));
  const cuts = pages.flatMap(({ state }) => (state.kind === 'read' && state.cut) || []);
  const short = run.partial ? [] : withSplitsJoined(lists).filter(fallsShort);
  const lasting = [
    ...toList(run.partial),
    ...describeUnread(unread.filter((page) => !forbidden.has(page) && !missing.has(page))),
    ...new Set(cuts),
    ...short.filter((search) => !isSlightlyOff(search)).map(describeShortfall),
    ...searches.flatMap((search) => [...repeatIn(search, lists), ...overstepIn(spider, search, lists)]),
  ];
  const links = [...groupBy(forbidden, shapeOf)].map(([shape, some]) => ({
    name: `link ${shape}`,
    message: describeUnread(some).join(),
  }));
  const empty = describeUnread([...missing]).map((message) => ({ ...EMPTY_SEARCH, message }));
  return { lasting, signs: [...links, ...empty, ...miscountIn(short.filter(isSlightlyOff))] };
}

/** The reasons go into one record, which has a size limit. */
export function firstReasons(reasons: string[]): string[] {
  const more = reasons.length > MAX_REASONS ? [`${formatCount(reasons.length - MAX_REASONS)} more of these`] : [];
  return [...reasons.slice(0, MAX_REASONS).map((reason) => reason.slice(0, 500)), ...more];
}
