// What a run hands on to the next, from what its lists and pages have shown.

import { pageNumber } from '../crawl/list-links.ts';
import type { Job } from '../ledger/job.ts';
import { type RunMemory, usualAndRare } from '../ledger/report.ts';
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

/** What the next run should know of this one's lists and pages. */
export function learn(job: Job, work: WorkDone, lists: Lists, health: ListHealth): RunMemory {
  const { run } = job;
  const known: RunMemory = {
    ...run.known,
    ...usualAndRare(health.baseline),
    lastAt: run.asOf,
    wasFlagged: health.drift.length > 0,
  };
  if (work.answered > 0) known.answeredWalk = run.walk;
  // The page that a redirect leads to is a listing too, so where all links redirect, they are half of them.
  const { all, redirected } = work.firstVisits;
  if (all >= MANY_PAGES || (all > 0 && !known.isStarted)) known.linksRedirect = redirected > 0.4 * all;
  if (lists.pages.length === 0) return known;
  known.saidNone = saysNone(lists);
  const hasFailed = lists.pages.some(({ state }) => state.kind === 'failed');
  // The next run must not stop before the page that this one could not read.
  if (hasFailed) known.fullAt = undefined;
  const isFull = !run.stopsEarly && !run.partial;
  if (isFull) known.oddities = nextOddities(health.signs, run.known, run.asOf);
  if (isFull && !health.failure) known.reach = reachOf(job.spider.config);
  if (!health.isHealthy) return known;

  const shown = pagesWithListings(lists);
  const last = shown.findLast((page) => page.origin === 'page' || pageNumber(page) <= lists.pages.length);
  const lastPage = last && pageNumber(last);
  known.mayBeBlank = showsNothing(lists) && Boolean(run.accept || run.known.mayBeBlank);
  known.starts = markOfStarts(job);
  known.lastPage = Math.max(known.lastPage ?? -1, lastPage ?? -1);
  if (isFull) known.incompleteRuns = health.gaps.length > 0 ? (run.known.incompleteRuns ?? 0) + 1 : undefined;
  if (shown.length > 1) known.pagerLinks = lists.pages.some(({ isLinked }) => isLinked) || undefined;
  if (isFull && !hasFailed)
    Object.assign(known, { fullAt: run.asOf, listed: lists.sighted.size, edition: editionOf(run.definitions) });
  if (health.gaps.length > 0) return known;
  const completeWalks = [...new Set([run.firstWalk ?? run.walk, ...known.completeWalks])].slice(0, 2);
  const endsOddly = lists.pages.some(({ state }) => state.kind === 'read' && state.isOdd);
  return {
    ...known,
    completeWalks,
    lastWalk: run.walk,
    endsOddly,
    lastPage,
    listPages: shown.length,
    blankPages: blankLinkedPages(lists).length,
  };
}
