// Twins are listings that share an item key, as when an ad is put up again. One of them stands for all.
import type { ItemKey } from '../items/identity.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Listing, statusOf } from '../ledger/listing.ts';
import type { Stored, Table } from '../ledger/ports.ts';
import type { Store } from '../ledger/store.ts';
import { chunks, compareText, formatCount, toList } from '../support/values.ts';

/** By item key, the listings that have had it. */
export type Twins = Map<string, string[]>;

/** What decides between twins. */
export interface TwinRank {
  rank: number;
  /** Its part, whose name sorts by when it was written. */
  part: string;
  /** Its place in that part. */
  index: number;
}

const STATUS_RANKS = { gone: 0, unlisted: 1, listed: 2 };

/** A listed one comes first, and then the one that was put up last. */
export const rankOf = (listing: Listing, status = statusOf(listing)): number =>
  STATUS_RANKS[status] * 2 ** 32 + listing.firstWalk;

/** Sorts the twin that stands for all last. Exports and changes must agree on it. */
export const byStanding = (a: TwinRank, b: TwinRank): number =>
  a.rank - b.rank || compareText(a.part, b.part) || a.index - b.index;

export const indexName = (itemKey: ItemKey): string | undefined =>
  toList(itemKey).length > 0 ? JSON.stringify(toList(itemKey)) : undefined;

export const twinsOf = (store: Store): Table<Stored & { keys: string[] }> => store.table('twins');

/** The keys of the listings that earlier runs found with any of these item keys. */
export async function storedTwins(job: Job, itemKeys: string[]): Promise<string[]> {
  const records = itemKeys.length > 0 ? [...(await twinsOf(job.store).get(itemKeys)).values()] : [];
  return records.flatMap(({ keys }) => keys);
}

/** A record may take 400 KB in DynamoDB. The listings that came last are kept, since one of them stands for all. */
const MAX_TWINS = 1000;

/** Returns whether it left out listings, because too many share one item key. */
export async function saveTwins(job: Job, twins: Twins): Promise<boolean> {
  let isCut = false;
  for (const some of chunks([...twins], KEYS_AT_ONCE)) {
    const stored = await twinsOf(job.store).get(some.map(([key]) => key));
    const writes = some.flatMap(([key, keys]) => {
      const record = stored.get(key) ?? { key, rev: 0, keys: [] };
      const all = [...new Set([...record.keys, ...keys])];
      isCut ||= all.length > MAX_TWINS;
      return all.length > record.keys.length ? { ...record, keys: all.slice(-MAX_TWINS) } : [];
    });
    if (writes.length > 0) await twinsOf(job.store).put(writes);
  }
  return isCut;
}

export const crowdedWarning = (itemKey: ItemKey): string =>
  `Over ${formatCount(MAX_TWINS)} listings share one value of item_key (${toList(itemKey).join(', ')}), and exports show only one of them. Choose fields that tell listings apart.`;
