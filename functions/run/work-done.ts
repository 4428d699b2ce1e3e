// Proving that a run has nothing open, and adding up its work on the way.

import type { Reader } from '../items/reader.ts';
import { isDue, isOpen } from '../ledger/due.ts';
import type { Job } from '../ledger/job.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { isAlias, type Listing, TO_ANOTHER } from '../ledger/listing.ts';
import type { RunCounts } from '../ledger/report.ts';
import type { Yield } from '../ledger/task.ts';
import { type Pile, pack } from '../support/pile.ts';
import { bump } from '../support/values.ts';
import { confirmedEmpty, pageMarkOf } from './belief.ts';
import { addYield, count, isSettledBy, newRunCounts } from './counts.ts';
import { noteAsked, type PagesAsked } from './shut-out.ts';

export interface WorkDone {
  counts: RunCounts;
  pages: ListPage[];
  /** Kept so that the run's end need not pay to read them again. */
  listings: Pile<Listing>;
  /** The keys of the listings that the end of the run may have to decide about. */
  undecided: string[];
  failed: string[];
  /** The fields that a healthy run would believe to be empty on some listing's page. */
  emptied: Set<string>;
  /** By a hash of their items, how many listings got a page that was doubted. */
  doubtedPages: Record<string, number>;
  /** The stored listings that were fetched again, and whether each gave its item. */
  rechecked: Map<string, boolean>;
  /** Listings' pages that gave an item, and those that had no field at all. */
  answered: number;
  empty: number;
  /** The listings that were fetched for the first time, and those of them that led to a page with another id. */
  firstVisits: { all: number; redirected: number };
  asked: PagesAsked;
  /** Some listing is new, and may be a stored one under another link. */
  mayHaveCopies: boolean;
  /** Some listing waits for the lists to prove healthy. */
  hasWaiting: boolean;
}

/** A few listings that stay thin are just unusual. Only so many count as a sign that the site has changed. */
const MANY_THIN = 3;

/** By how much the workers' clocks may differ from this one. */
const CLOCK_SLACK_MS = 3000;

function noteListing(work: WorkDone, listing: Listing, { run, spider }: Job): void {
  const { key, state, item, isRow, presence } = listing;
  if (state.kind === 'failed') work.failed.push(key);
  const isLeftRow = isRow && presence === 'unlisted' && item;
  const emptied = confirmedEmpty(listing, run);
  const isOpenQuestion = isLeftRow || listing.rival?.walk === run.walk || emptied.length > 0;
  if (state.kind === 'failed' || state.kind === 'doubted' || isOpenQuestion) work.undecided.push(key);
  for (const name of isRow ? [] : emptied) work.emptied.add(name);
  const wasRead = item !== undefined || state.kind === 'dropped';
  work.hasWaiting ||= !run.mayRecheck && wasRead && isDue(listing, { ...run, mayRecheck: true }, spider);
  const isNew = !listing.before?.item && Boolean(item || isAlias(listing));
  work.mayHaveCopies ||= isNew && Boolean(run.known.isStarted || listing.canonical);
  if (isRow || !isSettledBy(listing, run)) return;
  noteAsked(work.asked, listing);
  if (listing.before?.isAbsent && listing.presence === 'listed') {
    const isRedirected =
      (state.kind === 'moved' && !state.isAlias) || ('reason' in state && state.reason === TO_ANOTHER);
    work.firstVisits.all++;
    work.firstVisits.redirected += Number(isRedirected);
  }
  if (state.kind === 'scraped') work.answered++;
  if (state.kind === 'doubted' && state.items) bump(work.doubtedPages, pageMarkOf(listing, state.items));
  if (state.kind === 'doubted' && state.doubt === 'empty' && listing.yield) work.empty++;
  if (listing.before?.item && (state.kind === 'scraped' || state.kind === 'doubted'))
    work.rechecked.set(key, state.kind === 'scraped' || state.doubt === 'removed');
}

/** One look at all of a run's tasks, as far as it has come. */
interface Survey {
  work: WorkDone;
  seen: Set<string>;
  thinAgain: Yield[];
  quietSince: number;
  wasQuiet: boolean;
  /** Every write raises a `rev`, so a sum equal to the last survey's means that nothing changed. */
  revs: number;
  lastRevs?: number;
}

function newSurvey({ run }: Job, lastRevs?: number): Survey {
  const work: WorkDone = {
    counts: newRunCounts(run),
    pages: [],
    listings: [],
    undecided: [],
    failed: [],
    emptied: new Set(),
    doubtedPages: {},
    rechecked: new Map(),
    answered: 0,
    empty: 0,
    firstVisits: { all: 0, redirected: 0 },
    asked: { reached: 0, missedNew: 0, missedStored: 0 },
    mayHaveCopies: false,
    hasWaiting: false,
  };
  const quietSince = Date.now() - CLOCK_SLACK_MS;
  return { work, seen: new Set(), thinAgain: [], quietSince, wasQuiet: true, revs: 0, lastRevs };
}

function noteTask(survey: Survey, task: Task, job: Job): void {
  const { work } = survey;
  survey.revs += task.rev;
  survey.wasQuiet &&= (task.at ?? 0) < survey.quietSince;
  if (isListPage(task)) {
    work.pages.push(task);
    count(work.counts, task, job);
    return;
  }
  const isDoubted = task.state.kind === 'doubted';
  const isExpired = isDoubted && task.presence === 'unlisted';
  const isThinAgain = isDoubted && !isExpired && (task.setback?.streak ?? 0) > 1;
  if (isThinAgain && task.yield && isSettledBy(task, job.run)) survey.thinAgain.push(task.yield);
  count(work.counts, task, job, !isExpired && !isThinAgain);
  noteListing(work, task, job);
}

/**
 * A worker can add a link behind a survey and finish the parent ahead of it. So one survey is proof only if every visit had
 * ended before it began. Else it takes two that find nothing open, with no record changed between them.
 */
export async function surveyWork(job: Job, reader: Reader): Promise<WorkDone | undefined> {
  const { ledger, run, spider } = job;
  const state = reader.keep((): { survey?: Survey; work?: WorkDone } => ({ survey: newSurvey(job) }));
  while (state.survey) {
    const { survey } = state;
    const { work, thinAgain } = survey;
    for await (const tasks of ledger.tasks(survey.seen)) {
      if (tasks.some((task) => isOpen(task, run, spider))) return undefined;
      for (const task of tasks) noteTask(survey, task, job);
      work.listings.push(pack(tasks.filter((task): task is Listing => !isListPage(task))));
      reader.stopIfLate();
    }
    if (thinAgain.length >= MANY_THIN) for (const found of thinAgain) addYield(work.counts, found);
    const isProof = survey.wasQuiet || survey.revs === survey.lastRevs;
    Object.assign(state, isProof ? { survey: undefined, work } : { survey: newSurvey(job, survey.revs) });
  }
  return state.work;
}
