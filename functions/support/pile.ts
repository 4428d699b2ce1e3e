// A long list kept as compressed batches, outside the heap. A million entries as objects would not fit in a function.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { chunks, groupBy } from './values.ts';

/** `holds` is never set. It only gives the batch its type. */
export type Batch<T> = Buffer & { holds?: T };
export type Pile<T> = Batch<T>[];

const BATCH_SIZE = 5000;
/** Each packing takes memory that is freed only later, so a few entries wait until there are this many. */
const WORTH_PACKING = 250;

/** Copied, since a short result would keep all of zlib's 16 KB buffer alive. */
export const pack = <T>(entries: T[]): Batch<T> => Buffer.from(deflateRawSync(JSON.stringify(entries), { level: 1 }));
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
  const shares: { pile: Pile<T>; waiting: T[] }[] = [];
  const shareOf = new Map<string, number>();
  let size = BATCH_SIZE;
  for (const name of names) {
    if (size >= BATCH_SIZE) {
      shares.push({ pile: [], waiting: [] });
      size = 0;
    }
    size += sizes.get(name) ?? 0;
    shareOf.set(name, shares.length - 1);
  }
  for (const entry of entriesIn(pile)) {
    const share = shares[shareOf.get(groupOf(entry)) ?? 0];
    if (share && share.waiting.push(entry) >= WORTH_PACKING) share.pile.push(pack(share.waiting.splice(0)));
  }
  return shares.map((share) => {
    const groups = groupBy([...entriesIn(share.pile), ...share.waiting], groupOf);
    return pack([...groups.keys()].sort().flatMap((name) => groups.get(name) ?? []));
  });
}

/** Small, since many heaps are filled at once, and each holds this many entries uncompressed. */
const HEAP_BATCH = 50;

/** A pile that is filled an entry at a time. */
export class Heap<T> {
  #pile: Pile<T> = [];
  #waiting: T[] = [];

  add(entry: T): void {
    if (this.#waiting.push(entry) >= HEAP_BATCH) this.#pile.push(pack(this.#waiting.splice(0)));
  }

  take(): T[] {
    return [...entriesIn(this.#pile.splice(0)), ...this.#waiting.splice(0)];
  }
}
