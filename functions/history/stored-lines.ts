// The stored lines of listings, for one worker. Listings that were stored together are often read again together.
import { type Line, versionId } from '../items/parts.ts';
import type { StoredItem } from '../ledger/listing.ts';
import type { Store } from '../ledger/store.ts';
import { Damage } from '../support/errors.ts';
import { remember } from '../support/values.ts';

const PARTS_KEPT = 64;
const LINES_KEPT = 20_000;

/** One version of a listing, and where in its part it begins. */
interface InPart {
  lines: Line[];
  index: number;
}

interface Part {
  versions: Promise<Map<string, InPart>>;
  size: number;
}

type WantedItem = { key: string; item?: Pick<StoredItem, 'version' | 'part'> };

export class StoredLines {
  #store: Store;
  #parts = new Map<string, Part>();

  constructor(store: Store) {
    this.#store = store;
  }

  async #read(name: string): Promise<Map<string, InPart>> {
    const lines = await this.#store.readPart(name);
    const versions = new Map<string, InPart>();
    for (const [index, line] of lines.entries())
      remember(versions, versionId(line), () => ({ lines: [], index })).lines.push(line);
    const part = this.#parts.get(name);
    if (part) part.size = lines.length;
    this.#makeRoom();
    return versions;
  }

  /** Two always stay, however large: a listing's old and new lines are read by turns. */
  #makeRoom(): void {
    let size = [...this.#parts.values()].reduce((sum, part) => sum + part.size, 0);
    for (const [name, part] of this.#parts) {
      if (this.#parts.size <= 2 || (this.#parts.size <= PARTS_KEPT && size <= LINES_KEPT)) return;
      this.#parts.delete(name);
      size -= part.size;
    }
  }

  async find({ key, item }: Required<WantedItem>): Promise<InPart> {
    const { versions } = remember(this.#parts, item.part, (name) => ({ versions: this.#read(name), size: 0 }));
    const found = (await versions).get(versionId({ _key: key, _version: item.version }));
    if (found) return found;
    const { key: spider, id } = this.#store;
    throw new Damage(`The ledger of ${spider} names an item in ${item.part}, which that file lacks.`, id.name);
  }

  /** Empty if it has no item. */
  async of({ key, item }: WantedItem): Promise<Line[]> {
    return item ? (await this.find({ key, item })).lines : [];
  }
}
