// Before a field is called broken, or believed to be empty, a few stored listings that had it are asked.
// They are asked too before a site is said to have shut us out.
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Yields } from '../ledger/report.ts';
import { momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { storedName } from '../spider/stored-fields.ts';
import { own } from '../support/values.ts';
import { isSettledBy } from './counts.ts';
import { collapsedFields, NO_BASELINE } from './drift.ts';
import type { Lists } from './lists.ts';
import { mayBeShutOut } from './shut-out.ts';
import type { WorkDone } from './work-done.ts';

const ENOUGH_ANSWERS = 3;
const LISTINGS_TO_ASK = 5;

/** Returns how many listings it reopened. */
export async function askStored(
  job: Job,
  { counts, emptied, asked }: WorkDone,
  { sighted }: Lists,
  baseline: Yields = NO_BASELINE,
): Promise<number> {
  const { run, spider, ledger } = job;
  const collapsed = collapsedFields(counts, baseline).map((field) => storedName(spider.config, field));
  const doubtful = [...collapsed, ...emptied].filter(
    (name) => (own(counts.stillFilled, name)?.of ?? 0) < ENOUGH_ANSWERS,
  );
  const triesAnyPage = mayBeShutOut(job, asked);
  if (doubtful.length === 0 && !triesAnyPage) return 0;

  const canAnswer = (listing: Listing): boolean => {
    const { item, isRow, state, unsure, claim } = listing;
    if (!item || isRow || claim || isSettledBy(listing, run)) return false;
    // Also one that waits after a setback, or a long block would leave none to ask.
    if (triesAnyPage) return true;
    // An imported item was not made by these selectors.
    const isSound = state.kind === 'scraped' && !unsure?.held && item.run > 0;
    return isSound && doubtful.some((name) => !item.empty?.includes(name));
  };
  // Sorted by their hashes, they come from all over the lists.
  const sample = await ledger.listings([...sighted].sort().slice(0, KEYS_AT_ONCE));
  const keys = [...sample.values()]
    .filter(canAnswer)
    .slice(0, LISTINGS_TO_ASK)
    .map(({ key }) => key);
  const reopen = (listing: Listing | undefined): Listing | undefined =>
    listing && canAnswer(listing) ? next(listing, { kind: 'reopened' }, momentOf(run)) : undefined;
  return (await ledger.change(keys, reopen, sample)).length;
}
