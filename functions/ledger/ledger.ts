// The records that one run works on: the spider's listings, the list pages of its walk, and the index of its work.
import { chunks, digest } from '../support/values.ts';
import { isPageKey, type ListPage } from './list-page.ts';
import { type Listing, noteBefore } from './listing.ts';
import type { Table } from './ports.ts';
import type { Run } from './run.ts';
import type { Store, Work } from './store.ts';
import { pages } from './tables.ts';

export type Task = Listing | ListPage;

export const isListPage = (task: Task): task is ListPage => isPageKey(task.key);

/** Keys in one read, and in one record of the work table. */
export const KEYS_AT_ONCE = 500;

const FIRST_LOOK = 100;

/** Returns what to write, or undefined or the same listing to write nothing. It may be asked more than once. */
export type ListingEdit = (
  stored: Listing | undefined,
  key: string,
) => Listing | undefined | Promise<Listing | undefined>;

export class Ledger {
  readonly pages: Table<ListPage>;
  #listings: Table<Listing>;
  #work: Table<Work>;
  #period: number;

  constructor(store: Store, { walk, period }: Pick<Run, 'walk' | 'period'>) {
    this.pages = store.pagesOf(walk);
    this.#listings = store.listings;
    this.#work = store.workOf(period);
    this.#period = period;
  }

  async listings(keys: string[]): Promise<Map<string, Listing>> {
    const found = keys.length > 0 ? await this.#listings.get(keys) : new Map<string, Listing>();
    for (const listing of found.values()) noteBefore(listing, this.#period);
    return found;
  }

  /** In the order of the keys, without those that have no record. */
  async get(keys: string[]): Promise<Task[]> {
    const pageKeys = keys.filter(isPageKey);
    const listPages = pageKeys.length > 0 ? await this.pages.get(pageKeys) : undefined;
    const listings = await this.listings(keys.filter((key) => !isPageKey(key)));
    return [...new Set(keys)].flatMap((key): Task | [] => listPages?.get(key) ?? listings.get(key) ?? []);
  }

  /** Returns those that were written. Call `note` first for a listing that did not come in a message. */
  async put(tasks: Task[]): Promise<Task[]> {
    const listings = tasks.filter((task): task is Listing => !isListPage(task));
    const listPages = tasks.filter(isListPage);
    const saved = [
      ...(listings.length > 0 ? await this.#listings.put(listings) : []),
      ...(listPages.length > 0 ? await this.pages.put(listPages) : []),
    ];
    return saved.filter((task) => task !== undefined);
  }

  /** Makes listings part of this period's work. A listing that is written without this is never visited or reported. */
  async note(keys: string[]): Promise<void> {
    const records = chunks(keys, KEYS_AT_ONCE).map((some) => ({ key: digest(some.join()), rev: 0, keys: some }));
    if (records.length > 0) await this.#work.put(records);
  }

  /** Reads, changes, notes and writes listings, until no one else gets in between. Returns those that it wrote. */
  async change(keys: string[], change: ListingEdit, alreadyRead?: Map<string, Listing>): Promise<Listing[]> {
    if (keys.length === 0) return [];
    const stored = alreadyRead ?? (await this.listings(keys));
    const writes: Listing[] = [];
    for (const key of new Set(keys)) {
      if (stored.get(key)?.isForgotten) continue;
      const changed = await change(stored.get(key), key);
      if (changed && changed !== stored.get(key)) writes.push(changed);
    }
    if (writes.length === 0) return [];
    await this.note(writes.map(({ key }) => key));
    const saved = await this.#listings.put(writes);
    const lost = writes.filter((_, index) => !saved[index]).map(({ key }) => key);
    return [...saved.filter((listing) => listing !== undefined), ...(await this.change(lost, change))];
  }

  /** Each listing of this period's work, once. `seen` has the keys that were given, so a caller can stop and go on. */
  async *touched(seen = new Set<string>()): AsyncGenerator<Listing[]> {
    // A caller that looks for one open task mostly finds it among the first few.
    let size = FIRST_LOOK;
    let keys: string[] = [];
    const read = async (): Promise<Listing[]> => [...(await this.listings(keys)).values()];
    for await (const records of pages(this.#work)) {
      for (const key of records.flatMap((record) => record.keys)) {
        if (seen.has(key)) continue;
        seen.add(key);
        if (keys.push(key) < size) continue;
        yield await read();
        keys = [];
        size = KEYS_AT_ONCE;
      }
    }
    if (keys.length > 0) yield await read();
  }

  /** All that the run may have to visit, and no more. */
  async *tasks(seen = new Set<string>()): AsyncGenerator<Task[]> {
    for await (const records of pages(this.pages)) {
      const unseen = records.filter(({ key }) => !seen.has(key));
      for (const { key } of unseen) seen.add(key);
      if (unseen.length > 0) yield unseen;
    }
    yield* this.touched(seen);
  }
}
