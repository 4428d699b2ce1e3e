// A run with nothing open is not always over. This finds what comes next: more pages, rechecks, or its end.
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { momentOf, type Run } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { chunks } from '../support/values.ts';
import { isWorthAnotherTry } from './belief.ts';
import { closeRun } from './close.ts';
import { areListsHealthy } from './health.ts';
import { type Lists, pagesLeft, surveyLists } from './lists.ts';
import { rechecksByAge } from './open.ts';
import type { Stock } from './stock.ts';

/** Returns how many it reopened. A sighted one has had its turn. */
async function retryUnsighted({ run, ledger }: Job, { failed }: Stock, { sighted }: Lists): Promise<number> {
  const now = momentOf(run);
  let reopened = 0;
  for (const keys of chunks(
    failed.filter((key) => !sighted.has(key)),
    KEYS_AT_ONCE,
  )) {
    const written = await ledger.change(keys, (listing) =>
      listing && !listing.claim && isWorthAnotherTry(listing, now)
        ? next(listing, { kind: 'reopened' }, now)
        : undefined,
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
  if (!run.mayRecheck && run.scope !== 'lists' && areListsHealthy(job, lists, last?.baseline)) {
    const scan = rechecksByAge(run, spider) ? {} : undefined;
    const retried = await retryUnsighted(job, stock, lists);
    if (scan || retried > 0 || stock.hasWaiting) return { ...run, phase: 'dispatching', mayRecheck: true, scan };
  }
  await closeRun(job, stock, lists, last);
  return { ...run, phase: 'finishing', finishing: { step: 0 } };
}
