// `reset`: gives up an unfinished run, and keeps what it stored.

import { Claims } from '../ledger/claims.ts';
import { jobOf } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import { isUnfinished, momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import type { Store } from '../ledger/store.ts';
import { readAll, update } from '../ledger/tables.ts';

/** Discards the unfinished run and keeps its items. Returns how many URLs it gave up, or undefined if there is no such run. */
export async function reset(store: Store): Promise<number | undefined> {
  await store.checkedRun();
  // Paused first and discarded last, so that a reset which dies half way can be run again.
  const run = await update(store.runs, store.key, (last) =>
    isUnfinished(last) ? { ...last, paused: { by: 'user' as const, message: 'It is being reset.' } } : undefined,
  );
  if (!run) return undefined;
  const job = await jobOf(store, run);
  const claims = new Claims(job);
  // URLs that were collected or imported before this run stay pending.
  const isOwn = ({ state, epoch, isRow }: Listing): boolean =>
    state.kind === 'pending' && epoch >= run.firstEpoch && !isRow;
  const abandon = (listing: Listing | undefined): Listing | undefined =>
    listing && isOwn(listing) ? next(listing, { kind: 'abandoned' }, momentOf(run)) : undefined;

  const pages = (await readAll(job.ledger.pages)).filter(({ state }) => state.kind === 'pending');
  await job.ledger.pages.remove(pages.map(({ key }) => key));
  let count = pages.length;
  for await (const listings of job.ledger.touched()) {
    const written = await claims.change(
      listings.filter((one) => one.claim || isOwn(one)).map(({ key }) => key),
      abandon,
    );
    count += written.filter(({ state }) => state.kind === 'discarded').length;
  }
  await update(store.runs, store.key, (last) =>
    last?.epoch === run.epoch
      ? { ...last, epoch: run.epoch + 1, phase: 'discarded' as const, paused: undefined }
      : undefined,
  );
  return count;
}
