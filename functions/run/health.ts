// Was a run healthy, and was it complete?

import { pageNumber } from '../crawl/list-links.ts';
import { searchOf } from '../crawl/searches.ts';
import { describeSearch } from '../crawl/split.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import { type Known, usualAndRare, type Yields } from '../ledger/report.ts';
import { SKIPPED } from '../ledger/task.ts';
import { editionOf } from '../spider/definitions.ts';
import type { Spider } from '../spider/spider.ts';
import { namesOf } from '../spider/starts.ts';
import { digest, formatCount, groupBy, plural, sortedJson } from '../support/values.ts';
import { addYield } from './census.ts';
import { driftOf, NO_BASELINE, nextBaseline } from './drift.ts';
import { addUp, type Lists, type Search } from './lists.ts';
import type { Stock } from './stock.ts';

export interface Health {
  /** Why the lists gave nothing, if they did not. */
  failure?: string;
  /** Signs that the site has changed. */
  drift: string[];
  /** The site, or a section of it, is down, so no answer that a listing is missing is believed. */
  isOutage: boolean;
  isHealthy: boolean;
  /** Why the run is not complete. Empty if it is. */
  gaps: string[];
  baseline: Yields;
}

export const NO_LISTINGS = 'The list pages showed no listings.';

/** A list that was this short may well be empty today. A longer one is believed when it says so a second time. */
const FEW_LISTINGS = 10;
/** So many pages that give no item flag a run, if they are most of their kind. */
const MANY_PAGES = 5;

const showsNothing = ({ pages }: Lists): boolean => !pages.some((page) => page.yield?.shown);
const saysNone = (lists: Lists): boolean =>
  showsNothing(lists) && lists.pages.some(({ state }) => state.kind === 'read' && state.saysNone);

const startsOf = ({ spider }: Job): string =>
  digest(spider.startUrls.join(' ') + (spider.config.params ? sortedJson(spider.config.params) : ''));

function whyUnread({ state, url, origin }: ListPage): string {
  const reason = 'reason' in state ? state.reason : state.kind;
  if (reason === SKIPPED.robots) return `robots.txt forbids ${url}`;
  if (state.kind === 'failed' && state.detail && /TLS/.test(reason + state.detail))
    return `${url}: ${reason}: ${state.detail}`;
  return reason === SKIPPED.offSite
    ? `${url} ${origin === 'page' ? 'leads' : 'redirects'} out of allowed_domains`
    : `${url}: ${reason}`;
}

function failureOf({ run }: Job, lists: Lists): string | undefined {
  const starts = lists.pages.filter(({ origin }) => origin === 'start' || origin === 'page');
  const [first] = starts;
  if (!first || !showsNothing(lists)) return undefined;
  if (!starts.some(({ state }) => state.kind === 'read')) return `No list page could be read: ${whyUnread(first)}.`;
  return saysNone(lists) || run.accept || run.known.mayBeBlank ? undefined : NO_LISTINGS;
}

/** What this run is held against. How many listings a page shows says nothing once the lists are others. */
function baselineFor(job: Job, lists: Lists, last: Yields | undefined): Yields {
  const { accept, known } = job.run;
  if (accept || !last) return NO_BASELINE;
  const areOthers = known.starts !== undefined && known.starts !== startsOf(job) && !showsNothing(lists);
  const mayBeEmpty = saysNone(lists) && ((known.listed ?? FEW_LISTINGS) < FEW_LISTINGS || known.saidNone);
  return areOthers || mayBeEmpty ? { ...last, shown: NO_BASELINE.shown } : last;
}

/** Stored listings are fetched again only if so: a site that is down must not make them all look gone. */
export function areListsHealthy(job: Job, lists: Lists, last: Yields | undefined): boolean {
  const yields = structuredClone(NO_BASELINE);
  for (const page of lists.pages) if (page.yield) addYield(yields, page.yield);
  return !failureOf(job, lists) && driftOf(yields, baselineFor(job, lists, last), job.spider.config).length === 0;
}

/** A broken link to some page is no gap. One that the config, a sitemap index or robots.txt stands behind is. */
function isUnread({ state, origin }: ListPage): boolean {
  if (state.kind === 'read') return false;
  if (state.kind === 'gone') return origin === 'sitemap';
  if (state.kind !== 'skipped') return true;
  return (
    state.reason === SKIPPED.robots || (state.reason !== SKIPPED.noRule && origin !== 'link' && origin !== 'follow')
  );
}

const mayHide = (page: ListPage): boolean => isUnread(page) || (page.state.kind === 'read' && Boolean(page.state.cut));

const MAX_GAPS = 10;

const within = (page: ListPage): string => (searchOf(page) ? ` for ${describeSearch(page)}` : '');

function shortfallOf({ pages, total = 0, distinct }: Search): string[] {
  if (pages.some(mayHide) || total - distinct <= Math.max(1, 0.05 * total)) return [];
  const where = within(pages[0] as ListPage);
  return [
    `its pages${where} showed ${formatCount(distinct)} listings, and the site says that it has ${formatCount(total)}`,
  ];
}

function repeatIn({ pages }: Search, { fresh, shownBy }: Lists): string[] {
  const lastFresh = pages.findLastIndex(({ key }) => fresh.has(key));
  const repeat = pages.find(({ key }, index) => index < lastFresh && shownBy.has(key) && !fresh.has(key));
  return repeat ? [`page ${pageNumber(repeat)}${within(repeat)} only repeated earlier ones`] : [];
}

/** Where a site gives fewer than were asked for, each {offset} steps over the rest. */
function overstepIn({ config: { pagination } }: Spider, { pages, total }: Search, { fresh, shownBy }: Lists): string[] {
  if (!pagination?.per_page || total !== undefined || !namesOf(pagination).includes('offset')) return [];
  const sizes = pages.filter(({ key }) => fresh.has(key)).map(({ key }) => shownBy.get(key)?.size ?? 0);
  const [size = 0, ...others] = sizes.slice(0, -1);
  const isCapped = size > 0 && size < 0.8 * pagination.per_page && others.every((other) => other === size);
  return isCapped
    ? [`its pages show ${size} listings each, so a per_page of ${pagination.per_page} steps over some`]
    : [];
}

/** A search that was split is held against all its parts together, since a price of 10.50 lies in neither half. */
function withParts({ searches, shownBy }: Lists): Search[] {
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

function gapsIn({ run, spider }: Job, lists: Lists): string[] {
  const { pages, searches } = lists;
  if (pages.length === 0) return ['it read no list'];
  const unread = pages.filter(isUnread);
  const cuts = pages.flatMap(({ state }) => (state.kind === 'read' && state.cut) || []);
  const gaps = [
    run.partial,
    unread[0] &&
      `${plural(unread.length, 'list page')} could not be read (${whyUnread(unread[0])}${within(unread[0])})`,
    ...new Set(cuts),
    ...(run.partial ? [] : withParts(lists).flatMap(shortfallOf)),
    ...searches.flatMap((search) => [...repeatIn(search, lists), ...overstepIn(spider, search, lists)]),
  ].filter((gap) => typeof gap === 'string');
  const more = gaps.length > MAX_GAPS ? [`${formatCount(gaps.length - MAX_GAPS)} more of these`] : [];
  return [...gaps.slice(0, MAX_GAPS).map((gap) => gap.slice(0, 500)), ...more];
}

/** A list failed, and most of the listings that no list showed gave no item: they are probably that list's. */
function isSectionDown({ run }: Job, { rechecked }: Stock, { pages, sighted }: Lists): boolean {
  const unsighted = [...rechecked].filter(([key]) => !sighted.has(key));
  const silent = unsighted.filter(([, hasAnswered]) => !hasAnswered).length;
  const hasFailed = pages.some(({ state }) => state.kind === 'failed');
  return hasFailed && !run.accept && silent >= MANY_PAGES && silent > unsighted.length / 2;
}

export function judge(job: Job, stock: Stock, lists: Lists, last: Yields | undefined): Health {
  const { run } = job;
  const known = baselineFor(job, lists, last);
  const drift = driftOf(stock.census, known, job.spider.config);
  const listed = [...stock.rechecked].filter(([key]) => lists.sighted.has(key));
  const silent = listed.filter(([, hasAnswered]) => !hasAnswered).length;
  const isSiteDown = !run.accept && silent > Math.max(1, listed.length / 2);
  const isOutage = isSiteDown || isSectionDown(job, stock, lists);
  if (isSiteDown && silent >= MANY_PAGES)
    drift.push(
      `${formatCount(silent)} of ${formatCount(listed.length)} listed listings gave no item, and keep the one they had`,
    );
  const isFirstYield = Object.keys(known.fields).length === 0;
  if (isFirstYield && stock.empty > 0 && stock.answered === 0 && !run.accept)
    drift.push(`no field was filled on any of ${plural(stock.empty, 'listing')}`);

  const failure = failureOf(job, lists);
  const isHealthy = !failure && drift.length === 0;
  const gaps = isHealthy ? gapsIn(job, lists) : [failure ? 'its lists gave nothing' : 'it is flagged'];
  // The first pages of a list are fuller than the average one.
  const yields = run.stopsEarly ? { ...stock.census, shown: NO_BASELINE.shown } : stock.census;
  return {
    failure,
    drift,
    isOutage,
    isHealthy,
    gaps,
    baseline: isHealthy ? nextBaseline(yields, known, run.known.listed) : (last ?? known),
  };
}

export function leftSearches({ run }: Job, { pages, shownBy }: Lists): (row: Listing) => boolean {
  let byParams: Map<string, ListPage[]> | undefined;
  return ({ key, params }) => {
    byParams ??= groupBy(pages, (page) => sortedJson(page.params));
    const own = byParams.get(sortedJson(params)) ?? [];
    return !run.partial && !own.some((page) => mayHide(page) || shownBy.get(page.key)?.has(key));
  };
}

const pagesWithListings = ({ pages, fresh }: Lists): ListPage[] => pages.filter(({ key }) => fresh.has(key));

/** Listings can only slip between pages where there are several. */
export function looksNeeded({ run }: Job, lists: Lists): 1 | 2 {
  return pagesWithListings(lists).length === 1 && (run.known.listPages ?? 1) <= 1 ? 1 : 2;
}

/** What the next run should know of this one's lists and pages. */
export function learn(job: Job, stock: Stock, lists: Lists, health: Health): Known {
  const { run } = job;
  const known: Known = { ...run.known, ...usualAndRare(health.baseline), wasFlagged: health.drift.length > 0 };
  if (stock.answered > 0) known.answeredWalk = run.walk;
  if (lists.pages.length === 0) return known;
  known.saidNone = saysNone(lists);
  const hasFailed = lists.pages.some(({ state }) => state.kind === 'failed');
  // The next run must not stop before the page that this one could not read.
  if (hasFailed) known.fullAt = undefined;
  if (!health.isHealthy) return known;

  const shown = pagesWithListings(lists);
  const last = shown.findLast((page) => page.origin === 'page' || pageNumber(page) <= lists.pages.length);
  const lastPage = last && pageNumber(last);
  known.mayBeBlank = showsNothing(lists) && Boolean(run.accept || run.known.mayBeBlank);
  known.starts = startsOf(job);
  known.lastPage = Math.max(known.lastPage ?? -1, lastPage ?? -1);
  if (!run.stopsEarly && !run.partial && !hasFailed)
    Object.assign(known, { fullAt: run.asOf, listed: lists.sighted.size, edition: editionOf(run.definitions) });
  if (health.gaps.length > 0) return known;
  const completeWalks = [...new Set([run.firstWalk ?? run.walk, ...known.completeWalks])].slice(0, 2);
  const endsOddly = lists.pages.some(({ state }) => state.kind === 'read' && state.isOdd);
  return { ...known, completeWalks, lastWalk: run.walk, endsOddly, lastPage, listPages: shown.length };
}
