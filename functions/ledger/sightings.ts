// The log of what list pages showed. It lies in the bucket, so that seeing a listing again costs no ledger write.
import { folderOf, jsonLines, numbered } from '../items/parts.ts';
import { listFiles, readLines } from '../items/reader.ts';
import { mapLimit } from '../support/async.ts';
import { chunks } from '../support/values.ts';
import type { Listing } from './listing.ts';
import type { Bucket, SpiderId } from './ports.ts';

/** What one list page showed. */
export interface Sighting {
  walk: number;
  seen_at: string;
  /** The list page's key. Absent where the page is not known. */
  page?: string;
  /** The list that this page belongs to, where that is known. */
  list?: string;
  keys: string[];
}

export interface LastSeen {
  walk: number;
  at: number;
  list?: string;
}

/** A row of the log of statuses, which says when a listing left the lists or came back. */
export const statusRowOf = ({ key, presence, lastSeen }: Listing, run: number, time: number) => ({
  _key: key,
  run,
  listing_status: presence,
  since: new Date(time).toISOString(),
  last_seen: new Date(lastSeen ?? time).toISOString(),
});

const FILES_AT_ONCE = 16;

export class Sightings {
  #bucket: Bucket;
  #folder: string;

  constructor(bucket: Bucket, id: SpiderId) {
    this.#bucket = bucket;
    this.#folder = folderOf('sightings', id);
  }

  async log(walk: number, name: string, sightings: Sighting[]): Promise<void> {
    if (sightings.length > 0) await this.#bucket.put(`${this.#folder}${numbered(walk)}/${name}`, jsonLines(sightings));
  }

  /** Of this walk and all later ones. */
  async *since(walk: number): AsyncGenerator<Sighting> {
    for (const paths of chunks(await listFiles(this.#bucket, this.#folder, '.jsonl', numbered(walk)), FILES_AT_ONCE)) {
      const files = await mapLimit(paths, FILES_AT_ONCE, (path) => readLines<Sighting>(this.#bucket, path));
      // A folded file has earlier walks too.
      yield* files.flatMap((lines = []) => lines.filter((sighting) => sighting.walk >= walk));
    }
  }

  /** The last sighting of each listing that was seen in this walk or later. Walks give the order, since a clock may jump. */
  async latestSince(first: number): Promise<Map<string, LastSeen>> {
    const latest = new Map<string, LastSeen>();
    for await (const { walk, seen_at, list, keys } of this.since(first)) {
      const seen = { walk, at: Date.parse(seen_at), list };
      for (const key of keys) {
        const last = latest.get(key);
        if (!last || walk > last.walk || (walk === last.walk && seen.at >= last.at)) latest.set(key, seen);
      }
    }
    return latest;
  }
}
