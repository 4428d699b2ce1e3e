// A long list kept as compressed batches, outside the heap. A million entries as objects would not fit in a function.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { chunks, groupBy } from './values.ts';

/** `holds` is never set. It only gives the batch its type. */
export type Batch<T> = Buffer & { holds?: T };
export type Pile<T> = Batch<T>[];

export const BATCH_SIZE = 5000;

export const pack = <T>(entries: T[]): Batch<T> => deflateRawSync(JSON.stringify(entries), { level: 1 });
export const unpack = <T>(batch: Batch<T>): T[] => JSON.parse(inflateRawSync(batch).toString()) as T[];

export const pileOf = <T>(entries: T[]): Pile<T> => chunks(entries, BATCH_SIZE).map(pack);

export function* entriesIn<T>(pile: Pile<T>): Generator<T> {
  for (const batch of pile) yield* unpack(batch);
}

/** The same entries in the order of their groups' names, in full batches. No group is split between two. */
export function regrouped<T>(pile: Pile<T>, groupOf: (entry: T) => string): Pile<T> {
  const sizes = new Map<string, number>();
  for (const entry of entriesIn(pile)) sizes.set(groupOf(entry), (sizes.get(groupOf(entry)) ?? 0) + 1);
  const names = [...sizes.keys()].sort();
  const shares: Pile<T>[] = [];
  const shareOf = new Map<string, number>();
  let size = BATCH_SIZE;
  for (const name of names) {
    if (size >= BATCH_SIZE) {
      shares.push([]);
      size = 0;
    }
    size += sizes.get(name) ?? 0;
    shareOf.set(name, shares.length - 1);
  }
  for (const batch of pile) {
    const byShare = groupBy(unpack(batch), (entry) => String(shareOf.get(groupOf(entry))));
    for (const [share, entries] of byShare) shares[Number(share)]?.push(pack(entries));
  }
  return shares.map((share) => {
    const groups = groupBy(entriesIn(share), groupOf);
    return pack([...groups.keys()].sort().flatMap((name) => groups.get(name) ?? []));
  });
}
