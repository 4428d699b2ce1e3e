// A run with nothing open is not always over. This finds what comes next: more pages, rechecks, or its end.

import type { Reader } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { momentOf, type Run } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { chunks } from '../support/values.ts';
import { askStored } from './ask-stored.ts';
import { isWorthAnotherTry } from './belief.ts';
import { closeRun, type Settled, settle } from './close.ts';
import { areListsHealthy } from './health.ts';
import { type Lists, surveyLists } from './lists.ts';
import { rechecksByAge } from './open.ts';
import { pagesLeft } from './pages-left.ts';
import type { WorkDone } from './work-done.ts';

/** Reopens the failed listings that no list showed, and returns how many. The others were tried when a list showed them. */
async function retryUnsighted(
  { run, ledger }: Job,
  { failed }: WorkDone,
  { sighted }: Lists,
  isHealthy: boolean,
): Promise<number> {
  const now = momentOf(run);
  const mayTry = (listing: Listing): boolean =>
    !listing.claim && (isHealthy || !listing.item) && isWorthAnotherTry(listing, now, run.isEdited);
  let reopened = 0;
  const unsighted = failed.filter((key) => !sighted.has(key));
  for (const keys of chunks(unsighted, KEYS_AT_ONCE)) {
    const written = await ledger.change(keys, (listing) =>
      listing && mayTry(listing) ? next(listing, { kind: 'reopened' }, now) : undefined,
    );
    reopened += written.length;
  }
  return reopened;
}

/** A scan of the ledger that has no cursor yet. */
const FROM_THE_START: Run['scan'] = {};

type Next = { kind: 'more'; run: Run } | { kind: 'settled'; settled: Settled };

async function findNext(job: Job, work: WorkDone): Promise<Next> {
  const { store, run, spider, ledger } = job;
  const more = (changes: Partial<Run>): Next => ({ kind: 'more', run: { ...run, ...changes, phase: 'dispatching' } });
  const lists = await surveyLists(job, work.pages);
  const pages = await pagesLeft(job, lists);
  if (pages.length > 0) {
    await ledger.pages.put(pages);
    return more({});
  }
  if (run.walksAgain && run.scope !== 'listings')
    return more({ walk: run.walk + 1, walksAgain: undefined, mayRecheck: false });

  const last = await store.lastReport(run);
  const isHealthy = areListsHealthy(job, lists, last?.baseline);
  if (!run.mayRecheck && run.scope !== 'lists') {
    const mustScan = isHealthy && rechecksByAge(run, spider);
    const retried = await retryUnsighted(job, work, lists, isHealthy);
    if (mustScan || retried > 0 || (isHealthy && work.hasWaiting))
      return more({ mayRecheck: isHealthy, scan: mustScan ? FROM_THE_START : undefined });
  }
  const mayAsk = isHealthy && run.scope === 'all' && !run.hasAsked && !run.accept;
  if (mayAsk && (await askStored(job, work, lists, last?.baseline)) > 0)
    return more({ mayRecheck: true, hasAsked: true });
  return { kind: 'settled', settled: await settle(job, work, lists, last) };
}

/** Returns the run as it is to be saved. It may throw `OutOfTime` through the reader, and is then called again. */
export async function advance(job: Job, work: WorkDone, reader: Reader): Promise<Run> {
  const state = reader.keep((): { settled?: Settled } => ({}));
  if (!state.settled) {
    const next = await findNext(job, work);
    if (next.kind === 'more') return next.run;
    state.settled = next.settled;
    // The listings are no longer needed, and would make the saved progress large.
    work.listings = [];
    reader.stopIfLate();
  }
  await closeRun(job, work.pages, state.settled, reader);
  return { ...job.run, phase: 'finishing', finishing: { step: 0, needsSnapshot: true } };
}
