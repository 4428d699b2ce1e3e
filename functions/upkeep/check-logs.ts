// What the ledger leaves to the logs: when a listed listing was last seen, and when an unlisted one left.
import { endOf } from '../history/lives.ts';
import { folderOf, jsonLines, numbered } from '../items/parts.ts';
import { listFiles } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import { readPresence, sightingsAfter } from '../ledger/presence.ts';
import { statusRowOf } from '../ledger/sightings.ts';
import type { Store } from '../ledger/store.ts';
import { Damage } from '../support/errors.ts';
import { soundLines } from './check-files.ts';

export interface Logs {
  faultOf(listing: Listing): 'sighting is lost' | 'status is lost' | undefined;
  /** False if a run has begun since the logs were read. */
  areCurrent(): Promise<boolean>;
}

async function withStatus({ env: { bucket }, id }: Store): Promise<Set<string>> {
  const keys = new Set<string>();
  for (const path of await listFiles(bucket, folderOf('statuses', id), '.jsonl'))
    for (const { _key } of soundLines(path, String((await bucket.get(path)) ?? '')).lines) keys.add(_key);
  return keys;
}

/** Undefined while a run has yet to write the logs, and while one of their files is damaged. */
export async function readLogs(store: Store): Promise<Logs | undefined> {
  const run = await store.run();
  const known = run?.phase === 'finished' ? (await endOf(store, run))?.known : undefined;
  if (!run || !known) return undefined;
  try {
    const presence = await readPresence(store, known);
    const seen = new Set((await sightingsAfter(store, known, presence)).keys());
    for (const { key } of presence?.absences ?? []) seen.add(key);
    const left = await withStatus(store);
    return {
      faultOf({ key, presence, item }) {
        if (item && presence === 'listed' && !seen.has(key)) return 'sighting is lost';
        return item && presence === 'unlisted' && !left.has(key) ? 'status is lost' : undefined;
      },
      async areCurrent() {
        const now = await store.run();
        return now?.epoch === run.epoch && now.phase === 'finished';
      },
    };
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}

/** From what the ledger still knows. With no sighting, a listing could never be found unlisted. */
export async function logAgain({ env, store, run }: Job, listings: Listing[]): Promise<void> {
  const name = `mended-${numbered(run.rev)}.jsonl`;
  const sightings = listings
    .filter(({ presence }) => presence === 'listed')
    .map(({ key, firstSeen, lastSeen = firstSeen }) => ({
      walk: run.walk,
      seen_at: new Date(lastSeen).toISOString(),
      keys: [key],
    }));
  await store.sightings.log(run.walk, name, sightings);
  const statuses = listings
    .filter(({ presence }) => presence === 'unlisted')
    .map((listing) => statusRowOf(listing, run.firstEpoch, listing.unlistedAt ?? listing.lastSeen ?? run.asOf));
  const path = `${folderOf('statuses', store.id)}${numbered(run.period)}-${name}`;
  if (statuses.length > 0) await env.bucket.put(path, jsonLines(statuses));
}
