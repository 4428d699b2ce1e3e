// A run with nothing open is not always over. This finds what comes next: more pages, rechecks, or its end.

import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { momentOf, type Run } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { chunks } from '../support/values.ts';
import { askStored } from './ask-stored.ts';
import { isWorthAnotherTry } from './belief.ts';
import { closeRun } from './close.ts';
import { areListsHealthy } from './health.ts';
import { type Lists, pagesLeft, surveyLists } from './lists.ts';
import { rechecksByAge } from './open.ts';
import type { Stock } from './stock.ts';

/** Returns how many it reopened. A sighted one has had its turn. */
async function retryUnsighted(
  { run, ledger }: Job,
  { failed }: Stock,
  { sighted }: Lists,
  isHealthy: boolean,
): Promise<number> {
  const now = momentOf(run);
  const mayTry = (listing: Listing): boolean =>
    !listing.claim && (isHealthy || !listing.item) && isWorthAnotherTry(listing, now, run.isEdited);
  let reopened = 0;
  for (const keys of chunks(
    failed.filter((key) => !sighted.has(key)),
    KEYS_AT_ONCE,
  )) {
    const written = await ledger.change(keys, (listing) =>
      listing && mayTry(listing) ? next(listing, { kind: 'reopened' }, now) : undefined,
    );
    reopened += written.length;
  }
  return reopened;
}

/** Returns the run as it is to be saved. */
export async function advance(job: Job, stock: Stock): Promise<Run> {
  const { store, run, spider, ledger } = job;
  const lists = await surveyLists(job, stock.pages);
  const pages = await pagesLeft(job, lists);
  if (pages.length > 0) {
    await ledger.pages.put(pages);
    return { ...run, phase: 'dispatching' };
  }
  if (run.walksAgain && run.scope !== 'listings')
    return { ...run, phase: 'dispatching', walk: run.walk + 1, walksAgain: undefined, mayRecheck: false };

  const last = await store.lastReport(run);
  const isHealthy = areListsHealthy(job, lists, last?.baseline);
  if (!run.mayRecheck && run.scope !== 'lists') {
    const scan = isHealthy && rechecksByAge(run, spider) ? {} : undefined;
    const retried = await retryUnsighted(job, stock, lists, isHealthy);
    if (scan || retried > 0 || (isHealthy && stock.hasWaiting))
      return { ...run, phase: 'dispatching', mayRecheck: isHealthy, scan };
  }
  const mayAsk = isHealthy && run.scope === 'all' && !run.hasAsked && !run.accept;
  if (mayAsk && (await askStored(job, stock, lists, last?.baseline)) > 0)
    return { ...run, phase: 'dispatching', mayRecheck: true, hasAsked: true };
  await closeRun(job, stock, lists, last);
  return { ...run, phase: 'finishing', finishing: { step: 0 } };
}
