// Was a run healthy, and was it complete? Only a healthy run is believed, and only a complete one finds listings unlisted.

import { numberIn } from '../crawl/list-links.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Yields } from '../ledger/report.ts';
import { digest, formatCount, groupBy, plural, sortedJson, toList } from '../support/values.ts';
import { addYield } from './counts.ts';
import { brokenFields, brokenOnCards, NO_BASELINE, nextBaseline, thinLists } from './drift.ts';
import { fallsShort, firstReasons, mayHide, whyIncomplete, whyUnread, withSplitsJoined } from './incomplete.ts';
import type { Lists } from './lists.ts';
import { shutOutSign } from './shut-out.ts';
import { isNormal, type Sign } from './steady.ts';
import type { WorkDone } from './work-done.ts';

export interface ListHealth {
  /** Why the lists gave nothing, if they did not. */
  failure?: string;
  /** Signs that the site has changed. */
  drift: string[];
  /** The site, or a section of it, is down, so no answer that a listing is missing is believed. */
  isOutage: boolean;
  /** No listing's page could be reached, of new listings or of stored ones. */
  isShutOut: boolean;
  isHealthy: boolean;
  /** Why the run is not complete. Empty if it is. */
  incomplete: string[];
  /** It read its lists to their ends, so what they did not show is absent, though that may not be believed yet. */
  sawWholeLists: boolean;
  /** What was odd about its lists, normal or not. */
  signs: Sign[];
  baseline: Yields;
}

export const NO_LISTINGS = 'The list pages showed no listings.';

/** A list that was this short may well be empty today. A longer one is believed when it says so a second time. */
const FEW_LISTINGS = 10;
/** So many pages that give no item flag a run, if they are most of their kind. */
export const MANY_PAGES = 5;

export const showsNothing = ({ pages }: Lists): boolean => !pages.some((page) => page.yield?.shown);
export const saysNone = (lists: Lists): boolean =>
  showsNothing(lists) && lists.pages.some(({ state }) => state.kind === 'read' && state.saysNone);

export const markOfStarts = ({ spider }: Job): string =>
  digest(spider.startUrls.join(' ') + (spider.config.params ? sortedJson(spider.config.params) : ''));

function failureOf({ run }: Job, lists: Lists): string | undefined {
  const starts = lists.pages.filter(({ origin }) => origin === 'start' || origin === 'page');
  const [first] = starts;
  if (!first || !showsNothing(lists)) return undefined;
  if (!starts.some(({ state }) => state.kind === 'read')) return `No list page could be read: ${whyUnread(first)}.`;
  return saysNone(lists) || run.accept || run.known.mayBeBlank ? undefined : NO_LISTINGS;
}

/** What this run is compared with. After an edit of the starts, the earlier size of a page and its cards say nothing. */
function baselineFor(job: Job, lists: Lists, last: Yields | undefined): Yields {
  const { accept, known } = job.run;
  if (accept || !last) return NO_BASELINE;
  const areOthers = known.starts !== undefined && known.starts !== markOfStarts(job) && !showsNothing(lists);
  const mayBeEmpty = saysNone(lists) && ((known.listed ?? FEW_LISTINGS) < FEW_LISTINGS || known.saidNone);
  return areOthers || mayBeEmpty ? { ...last, shown: NO_BASELINE.shown, onCards: undefined } : last;
}

/** Far fewer listings on a page are a sign of change, unless the site's own totals say that there are so few. */
function thinListsIn(lists: Lists, yields: Yields, baseline: Yields): Sign[] {
  const message = thinLists(yields, baseline);
  const searches = withSplitsJoined(lists);
  const isExplained = searches.length > 0 && searches.every((search) => search.total && !fallsShort(search));
  return message && !isExplained ? [{ name: 'few listings', message }] : [];
}

const unusual = (signs: Sign[], { run }: Job): string[] =>
  signs.filter((sign) => !isNormal(sign, run.known, run.asOf)).map(({ message }) => message);

/** Stored listings are fetched again only after healthy lists: a site that is down must not make them all look gone. */
export function areListsHealthy(job: Job, lists: Lists, last: Yields | undefined): boolean {
  const yields = structuredClone(NO_BASELINE);
  for (const page of lists.pages) if (page.yield) addYield(yields, page.yield);
  const baseline = baselineFor(job, lists, last);
  const drift = [
    ...brokenFields(yields, baseline, job.spider.config),
    ...unusual(thinListsIn(lists, yields, baseline), job),
  ];
  return !failureOf(job, lists) && drift.length === 0;
}

/** A list failed, and most of the listings that no list showed gave no item: they are probably that list's. */
function isSectionDown({ run }: Job, { rechecked }: WorkDone, { pages, sighted }: Lists): boolean {
  const unsighted = [...rechecked].filter(([key]) => !sighted.has(key));
  const silent = unsighted.filter(([, hasAnswered]) => !hasAnswered).length;
  const hasFailed = pages.some(({ state }) => state.kind === 'failed');
  return hasFailed && !run.accept && silent >= MANY_PAGES && silent > unsighted.length / 2;
}

/** Most of the listed listings that were fetched again gave no item. A few such are an outage, and many flag the run. */
function siteOutage({ run }: Job, { rechecked }: WorkDone, { sighted }: Lists): { isDown: boolean; sign?: string } {
  const listed = [...rechecked].filter(([key]) => sighted.has(key));
  const silent = listed.filter(([, hasAnswered]) => !hasAnswered).length;
  const isDown = !run.accept && silent > Math.max(1, listed.length / 2);
  if (!isDown || silent < MANY_PAGES) return { isDown };
  const share = `${formatCount(silent)} of ${formatCount(listed.length)}`;
  return { isDown, sign: `${share} listings that are still listed could not be read, and stay as they were stored` };
}

/** A first run has no baseline to be compared with, but selectors that find nothing anywhere are broken. */
function nothingFilled({ run }: Job, { empty, answered }: WorkDone, baseline: Yields): string[] {
  const isFirstYield = Object.keys(baseline.fields).length === 0;
  const isBroken = isFirstYield && empty > 0 && answered === 0 && !run.accept;
  return isBroken ? [`no field was filled on any of ${plural(empty, 'listing')}`] : [];
}

export function judgeHealth(job: Job, work: WorkDone, lists: Lists, last: Yields | undefined): ListHealth {
  const { run } = job;
  const baseline = baselineFor(job, lists, last);
  const thin = thinListsIn(lists, work.counts, baseline);
  const site = siteOutage(job, work, lists);
  const isOutage = site.isDown || isSectionDown(job, work, lists);
  // A short run reads only first pages. They are fuller than the average, and their cards are the newest.
  const yields = run.stopsEarly ? { ...work.counts, shown: NO_BASELINE.shown, onCards: undefined } : work.counts;
  const shutOut = run.accept ? undefined : shutOutSign(job, work.asked);
  const drift = [
    ...brokenFields(work.counts, baseline, job.spider.config),
    ...brokenOnCards(yields, baseline, job.spider.config),
    ...unusual(thin, job),
    ...toList(shutOut ?? site.sign),
    ...nothingFilled(job, work, baseline),
  ];

  const failure = failureOf(job, lists);
  const isHealthy = !failure && drift.length === 0;
  const { lasting, signs } = whyIncomplete(job, lists);
  const incomplete = isHealthy
    ? firstReasons([...lasting, ...unusual(signs, job)])
    : [failure ? 'its lists gave nothing' : 'it is flagged'];
  return {
    failure,
    drift,
    isOutage,
    isShutOut: shutOut !== undefined,
    isHealthy,
    incomplete,
    sawWholeLists: !failure && lasting.length === 0,
    signs: failure ? [] : [...thin, ...signs],
    baseline: isHealthy ? nextBaseline(yields, baseline, run.known.listed) : (last ?? baseline),
  };
}

/** Gives the test of whether a row's own search was read to its end, and did not show the row. */
export function leftSearches({ run }: Job, { pages, shownBy }: Lists): (row: Listing) => boolean {
  let byParams: Map<string, ListPage[]> | undefined;
  return ({ key, params }) => {
    byParams ??= groupBy(pages, (page) => sortedJson(page.params));
    const own = byParams.get(sortedJson(params)) ?? [];
    return !run.partial && !own.some((page) => mayHide(page) || shownBy.get(page.key)?.has(key));
  };
}

export const pagesWithListings = ({ pages, withUnseen }: Lists): ListPage[] =>
  pages.filter(({ key }) => withUnseen.has(key));

/** The later pages of a list that the site links to, and that show nothing. */
export function blankLinkedPages({ pages }: Lists): ListPage[] {
  const isLinked = ({ origin, isLinked, role, url }: ListPage): boolean =>
    origin === 'page' ? Boolean(isLinked) : role !== 'probe' && (numberIn(url) ?? 0) > 1;
  return pages.filter((page) => isLinked(page) && !page.yield?.shown && !mayHide(page));
}

/** How many runs must miss a listing. One is enough for a list of one page, since nothing can slip between pages. */
export function looksNeeded({ run }: Job, lists: Lists): 1 | 2 {
  return pagesWithListings(lists).length === 1 && (run.known.listPages ?? 1) <= 1 ? 1 : 2;
}
