// KEEP_GONE_FOR: removes the listings that left long ago, with their history and their files.
import { type Snapshot, sourcesOf } from '../history/snapshot.ts';
import { twinsOf } from '../history/twins.ts';
import { hasPassed } from '../ledger/due.ts';
import type { Job } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Stored } from '../ledger/ports.ts';
import { getOne, pages, update } from '../ledger/tables.ts';
import { durationMs } from '../spider/settings.ts';
import { DAY_MS } from '../support/times.ts';
import { plural } from '../support/values.ts';
import { planErasing } from './erase.ts';
import { findTraces, isDownload, removeFiles, unlistDownloads } from './traces.ts';

/** As many listings as one invocation can erase. The next run takes the rest. */
const MAX_AT_ONCE = 20_000;

/** A clock that jumps further than this between two runs is more likely wrong, and removing cannot be undone. */
const ODD_GAP_MS = 300 * DAY_MS;

/** When it was found unlisted or gone, whichever came first. A time before its last sighting is from a wrong clock. */
function leftAt({ goneAt, presence, unlistedAt, firstSeen, lastSeen = firstSeen }: Listing): number {
  const unlisted = presence === 'unlisted' ? (unlistedAt ?? lastSeen) : undefined;
  return Math.max(lastSeen, Math.min(goneAt ?? Number.POSITIVE_INFINITY, unlisted ?? Number.POSITIVE_INFINITY));
}

async function findExpired({ store, run }: Job, before: number): Promise<string[]> {
  const expired = new Set<string>();
  const moves: [from: string, to: string][] = [];
  for await (const listings of pages(store.listings)) {
    for (const listing of listings) {
      const { key, state } = listing;
      // A moved listing stays as long as its target. A listing that changed in this period stays until that is told.
      if (state.kind === 'moved' && state.to) moves.push([key, state.to]);
      else if (leftAt(listing) < before && listing.before?.period !== run.period) expired.add(key);
    }
  }
  // An ad that was put up again has not left, and its earlier links hold its history.
  const redirects = new Set(moves.map(([from]) => from));
  for await (const records of expired.size > 0 ? pages(twinsOf(store)) : [])
    for (const { keys } of records.filter(({ keys }) => keys.some((key) => !expired.has(key) && !redirects.has(key))))
      for (const key of keys) expired.delete(key);
  const some = new Set([...expired].slice(0, MAX_AT_ONCE));
  return [...some, ...moves.filter(([, to]) => some.has(to)).map(([from]) => from)];
}

/** It reads the whole ledger, so it looks once a day. `erase` does the rest. */
export async function planExpiry(job: Job, snapshot: Snapshot): Promise<void> {
  const { env, store, run, spider } = job;
  const keepMs = durationMs(spider.settings.KEEP_GONE_FOR);
  if (keepMs === 0 || run.asOf - (run.known.lastAt ?? run.asOf) > ODD_GAP_MS) return;
  const table = store.table<Stored & { at: number; keepMs: number }>('expired');
  const last = await getOne(table, 'last');
  if (last?.keepMs === keepMs && !hasPassed(Math.min(keepMs, DAY_MS), last.at, run.asOf)) return;

  const keys = await findExpired(job, run.asOf - keepMs);
  if (keys.length > 0) {
    const files = await findTraces(store, sourcesOf(store, snapshot.packs), new Set(keys), (value) =>
      isDownload(store, value) ? [value] : [],
    );
    await unlistDownloads(store, files);
    await removeFiles(store, files);
    await planErasing(store, keys, false);
    env.log('info', `Removing ${plural(keys.length, 'listing')} that left before KEEP_GONE_FOR.`, store.id);
  }
  if (keys.length < MAX_AT_ONCE) await update(table, 'last', () => ({ at: run.asOf, keepMs }));
}
