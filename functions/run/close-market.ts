// The end of a market's run: its merge, and then its changes and its report as a spider has them.

import { byPart, type Sides, withNews } from '../history/changes.ts';
import type { Reader } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import { newPoolCounts } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import { statusRowOf } from '../ledger/sightings.ts';
import { type Merged, merge } from '../market/merge.ts';
import { type Pile, pileOf } from '../support/pile.ts';
import { closeRun, hasNewPresence, type Settled } from './close.ts';
import { count, newRunCounts } from './counts.ts';

async function settleMarket(job: Job, { problems, incomplete, isStarted, ads, rows }: Merged): Promise<Settled> {
  const { store, run, ledger } = job;
  const counts = newRunCounts(run);
  const news: Pile<Sides> = [];
  const statuses: Pile<object> = [];
  const old = new Set<string>();
  for await (const listings of ledger.touched()) {
    for (const listing of listings) count(counts, listing, job);
    for (const { key, before, wasThereBefore } of listings) if (before?.isAbsent && wasThereBefore) old.add(key);
    news.push(...pileOf(withNews(listings)));
    const moved = listings.filter(
      (listing) => hasNewPresence(listing) || (listing.presence === 'unlisted' && listing.firstWalk === run.walk),
    );
    statuses.push(
      ...pileOf(moved.map((listing) => statusRowOf(listing, run.firstEpoch, listing.unlistedAt ?? Date.now()))),
    );
  }
  const failure = isStarted || rows > 0 ? undefined : 'None of its spiders has found a listing yet.';
  return {
    counts,
    pool: newPoolCounts(),
    news: byPart(news),
    statuses,
    old,
    health: { incomplete, failure, drift: [], baseline: { fields: {}, shown: counts.shown } },
    known: { ...run.known, lastAt: run.asOf },
    previous: (await store.lastReport(run))?.key,
    market: { ads, rows, problems },
  };
}

/** Returns the run as it is to be saved. It may throw `OutOfTime` through the reader, and is then called again. */
export async function closeMarket(job: Job, reader: Reader): Promise<Run> {
  const state = reader.keep((): { settled?: Settled } => ({}));
  const written = reader.keep(() => new Set<string>());
  state.settled ??= await settleMarket(job, await merge(job, written, reader));
  await closeRun(job, [], state.settled, reader);
  return { ...job.run, phase: 'finishing', finishing: { step: 0, needsSnapshot: true } };
}
