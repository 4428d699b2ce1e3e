// The stored lines of listings, for one worker. Listings that were stored together are often read again together.
import { type Line, versionId } from '../items/parts.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Store } from '../ledger/store.ts';
import { StoreError } from '../support/errors.ts';
import { groupBy, remember } from '../support/values.ts';

const PARTS_KEPT = 64;

export class StoredLines {
  #store: Store;
  #parts = new Map<string, Promise<Map<string, Line[]>>>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** Empty if it has no item. */
  async of({ key, item }: Listing): Promise<Line[]> {
    if (!item) return [];
    const versions = remember(this.#parts, item.part, async (part) =>
      groupBy(await this.#store.readPart(part), versionId),
    );
    const [oldest] = this.#parts.keys();
    if (oldest !== undefined && this.#parts.size > PARTS_KEPT) this.#parts.delete(oldest);
    const lines = (await versions).get(versionId({ _key: key, _version: item.version }));
    if (lines) return lines;
    throw new StoreError(
      `The ledger of ${this.#store.key} names an item in ${item.part}, which that file lacks. Restore the file.`,
    );
  }
}
