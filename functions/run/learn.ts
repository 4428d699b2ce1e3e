// What a run hands on to the next, from what its lists and pages have shown.

import { pageNumber } from '../crawl/list-links.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { type RunMemory, usualAndRare } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import { editionOf } from '../spider/definitions.ts';
import { reachOf } from '../spider/reach.ts';
import {
  blankLinkedPages,
  type ListHealth,
  MANY_PAGES,
  markOfStarts,
  pagesWithListings,
  saysNone,
  showsNothing,
} from './health.ts';
import type { Lists } from './lists.ts';
import { nextOddities } from './steady.ts';
import type { WorkDone } from './work-done.ts';

const isFullRun = ({ stopsEarly, partial }: Run): boolean => !stopsEarly && !partial;

const hasFailedPage = ({ pages }: Lists): boolean => pages.some(({ state }) => state.kind === 'failed');

/** The number of the last page with listings. A number far beyond the count of pages is an id, as in `?p=5120`. */
function lastPageOf(lists: Lists): number | undefined {
  const isNumbered = (page: ListPage): boolean => page.origin === 'page' || pageNumber(page) <= lists.pages.length;
  const last = pagesWithListings(lists).findLast(isNumbered);
  return last && pageNumber(last);
}

/** A run whose lists failed asks for no listing, and so does not show that the site lets us in again. */
const isStillUntried = ({ accept }: Run, { asked }: WorkDone): boolean =>
  !accept && asked.reached + asked.missedStored === 0;

function learnFromAnyRun(known: RunMemory, { run }: Job, work: WorkDone, health: ListHealth): void {
  Object.assign(known, usualAndRare(health.baseline));
  known.lastAt = run.asOf;
  known.wasFlagged = health.drift.length > 0;
  known.wasShutOut = health.isShutOut || (run.known.wasShutOut && isStillUntried(run, work)) || undefined;
  if (run.known.wasShutOut && work.asked.reached > 0) known.letInWalk = run.walk;
  if (work.answered > 0) known.answeredWalk = run.walk;
  // The page that a redirect leads to is a listing too, so where all links redirect, they are only half of the visits.
  const { all, redirected } = work.firstVisits;
  const areEnough = all >= MANY_PAGES || (all > 0 && !known.isStarted);
  if (areEnough) known.linksRedirect = redirected > 0.4 * all;
}

function learnFromAnyLists(known: RunMemory, { run, spider }: Job, lists: Lists, health: ListHealth): void {
  known.saidNone = saysNone(lists);
  // The next run must not stop before the page that this one could not read.
  if (hasFailedPage(lists)) known.fullAt = undefined;
  if (!isFullRun(run)) return;
  known.oddities = nextOddities(health.signs, run.known, run.asOf);
  if (!health.failure) known.reach = reachOf(spider.config);
}

function learnFromHealthyLists(known: RunMemory, job: Job, lists: Lists, health: ListHealth): void {
  const { run } = job;
  known.mayBeBlank = showsNothing(lists) && Boolean(run.accept || run.known.mayBeBlank);
  known.starts = markOfStarts(job);
  known.lastPage = Math.max(known.lastPage ?? -1, lastPageOf(lists) ?? -1);
  if (pagesWithListings(lists).length > 1) known.pagerLinks = lists.pages.some(({ isLinked }) => isLinked) || undefined;
  if (!isFullRun(run)) return;
  known.incompleteRuns = health.incomplete.length > 0 ? (run.known.incompleteRuns ?? 0) + 1 : undefined;
  if (hasFailedPage(lists)) return;
  known.fullAt = run.asOf;
  known.listed = lists.sighted.size;
  known.edition = editionOf(run.definitions);
}

/** Only a complete run shows where the lists really end. */
function learnFromCompleteLists(known: RunMemory, { run }: Job, lists: Lists): void {
  known.completeWalks = [...new Set([run.firstWalk ?? run.walk, ...known.completeWalks])].slice(0, 2);
  known.lastWalk = run.walk;
  known.endsOddly = lists.pages.some(({ state }) => state.kind === 'read' && state.isOdd);
  known.lastPage = lastPageOf(lists);
  known.listPages = pagesWithListings(lists).length;
  known.blankPages = blankLinkedPages(lists).length;
}

/** The better the run went, the more of it is learnt. */
export function learn(job: Job, work: WorkDone, lists: Lists, health: ListHealth): RunMemory {
  const known = { ...job.run.known };
  learnFromAnyRun(known, job, work, health);
  if (lists.pages.length === 0) return known;
  learnFromAnyLists(known, job, lists, health);
  if (!health.isHealthy) return known;
  learnFromHealthyLists(known, job, lists, health);
  if (health.incomplete.length === 0) learnFromCompleteLists(known, job, lists);
  return known;
}
