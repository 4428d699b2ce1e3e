// The notices that one notifier is owed. Each is a numbered file, and one record says how far they have been sent.

import { folderOf, numbered } from '../items/parts.ts';
import type { Stored, Table } from '../ledger/ports.ts';
import type { Store } from '../ledger/store.ts';
import { putOne, readAll } from '../ledger/tables.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import { StoreError } from '../support/errors.ts';
import { DAY_MS } from '../support/times.ts';
import { digest, sortedJson } from '../support/values.ts';
import type { Address } from './address.ts';
import { deliver, Undelivered } from './deliver.ts';
import type { Notice } from './notice.ts';

interface Box extends Stored {
  /** What its notifier is known by, the surest first. */
  marks: string[];
  /** Files from `removed` to `queued` exist. Those before `done` were sent, and `sent` items of the next. */
  removed: number;
  done: number;
  queued: number;
  sent: number;
  /** The period of the last notice, and its first file. A run that is ended twice must not tell anything twice. */
  period: number;
  periodFrom: number;
  notBefore?: number;
  /** How many messages the service rejected, and the notifier's surest mark then. */
  aside?: { count: number; mark?: string };
}

interface Entry {
  ids: string[];
  notice: Notice;
}

export function parseEntry(bytes: Buffer): Entry | undefined {
  try {
    const entry = JSON.parse(bytes.toString()) as Entry;
    return [entry.ids, entry.notice.items, entry.notice.problems].every(Array.isArray) ? entry : undefined;
  } catch {
    return undefined;
  }
}

export const boxesOf = (store: Store): Table<Box> => store.table('outbox');

function marksOf(notifier: Notifier): string[] {
  const { type, url, to, chat_id } = notifier;
  return [notifier, [type, url, to, chat_id], type].map((mark) => digest(sortedJson(mark)));
}

export class Outbox {
  readonly notifier: Notifier;
  /** Why messages were set aside since it was opened. */
  readonly rejections: string[] = [];
  /** The notices that were found missing or damaged since it was opened, each as a sentence. */
  readonly losses = new Set<string>();
  #store: Store;
  #box: Box;

  /** A notifier that was edited, as when a wrong URL is mended, takes over what waits for the one that it was. */
  static async openAll(store: Store, notifiers: Notifier[]): Promise<Outbox[]> {
    const free = new Set(await readAll(boxesOf(store)));
    const keys = [...free].map(({ key }) => Number(key));
    const found: (Box | undefined)[] = [];
    for (const level of [0, 1, 2]) {
      for (const [index, notifier] of notifiers.entries()) {
        found[index] ??= [...free].find(({ marks }) => marks[level] === marksOf(notifier)[level]);
        free.delete(found[index] as Box);
      }
    }
    const empty = { rev: 0, removed: 0, done: 0, queued: 0, sent: 0, period: -1, periodFrom: 0 };
    return notifiers.map((notifier, index) => {
      const box = found[index] ?? { ...empty, key: String(Math.max(0, ...keys) + 1 + index) };
      return new Outbox(store, notifier, { ...box, marks: marksOf(notifier) });
    });
  }

  private constructor(store: Store, notifier: Notifier, box: Box) {
    this.#store = store;
    this.notifier = notifier;
    this.#box = box;
  }

  get period(): number {
    return this.#box.period;
  }

  get waiting(): number {
    return this.#box.queued - this.#box.done;
  }

  #path(number: number): string {
    return `${folderOf('outbox', this.#store.id)}${this.#box.key}-${numbered(number)}.json`;
  }

  /** In place of a notice that cannot be read, the notifier is told which file that was. */
  async #read(number: number): Promise<Entry> {
    const { bucket } = this.#store.env;
    const path = this.#path(number);
    const bytes = await bucket.get(path);
    const entry = bytes && parseEntry(bytes);
    if (entry) return entry;
    const aside = path.replace(/json$/, 'damaged');
    if (bytes) await bucket.put(aside, bytes);
    const cause = bytes ? `was damaged, and is set aside as ${bucket.locate(aside)}` : 'is missing';
    const problem = `A notice was lost: ${bucket.locate(path)} ${cause}.`;
    this.losses.add(problem);
    return { ids: [], notice: { spider: this.#store.id.name, problems: [problem], items: [] } };
  }

  async #save(changes: Partial<Box>): Promise<void> {
    const saved = await putOne(boxesOf(this.#store), { ...this.#box, ...changes });
    if (!saved) throw new StoreError(`Another process is sending the notices of ${this.#store.id.name}.`);
    this.#box = saved;
  }

  /** The ids of what was queued in this period. */
  async told(period: number): Promise<Set<string>> {
    const { periodFrom, queued } = this.#box;
    const lists: string[][] = [];
    for (let number = periodFrom; period === this.#box.period && number < queued; number++)
      lists.push((await this.#read(number)).ids);
    return new Set(lists.flat());
  }

  /** The file comes first. One that the record never names is replaced by the next. */
  async add(period: number, entry: Entry): Promise<void> {
    const { queued, periodFrom } = this.#box;
    await this.#store.env.bucket.put(this.#path(queued), JSON.stringify(entry));
    await this.#save({ queued: queued + 1, period, periodFrom: period === this.#box.period ? periodFrom : queued });
  }

  get setAside(): number {
    return this.#box.aside?.count ?? 0;
  }

  /** Whether it was edited since a message was rejected, which may have mended the cause. */
  get isMended(): boolean {
    return this.setAside > 0 && this.#box.aside?.mark !== this.#box.marks[0];
  }

  #asidePath(number: number): string {
    return `${folderOf('outbox', this.#store.id)}${this.#box.key}-aside-${numbered(number)}.json`;
  }

  async #putAside(notice: Notice, reason: string): Promise<void> {
    const { bucket } = this.#store.env;
    const path = this.#asidePath(this.setAside);
    await bucket.put(path, JSON.stringify({ ids: [], notice }));
    await this.#save({ aside: { count: this.setAside + 1, mark: this.#box.marks[0] } });
    this.rejections.push(`${reason} (the message is set aside in ${bucket.locate(path)})`);
  }

  /** Queues the messages that were set aside again. */
  async takeBack(): Promise<void> {
    const { bucket } = this.#store.env;
    const paths = Array.from({ length: this.setAside }, (_, number) => this.#asidePath(number));
    let { queued } = this.#box;
    for (const path of paths) {
      const bytes = await bucket.get(path);
      if (bytes) await bucket.put(this.#path(queued++), bytes);
    }
    if (paths.length > 0) await this.#save({ queued, aside: undefined });
    for (const path of paths) await bucket.remove(path);
  }

  /** Sends what waits, oldest first. */
  async flush(address: Address, mustStop?: () => boolean): Promise<void> {
    const { notBefore = 0 } = this.#box;
    // A wait of over a day is more likely from a clock that was wrong.
    if (Date.now() < notBefore && notBefore < Date.now() + DAY_MS)
      throw new Undelivered(`it asked us to wait until ${new Date(notBefore).toISOString()}`);
    while (this.waiting > 0) {
      const { done, sent: from, removed, periodFrom } = this.#box;
      const { notice } = await this.#read(done);
      const setAside = (first: number, count: number, reason: string): Promise<void> =>
        this.#putAside(
          { ...notice, problems: first > 0 ? [] : notice.problems, items: notice.items.slice(first, first + count) },
          reason,
        );
      const course = { from, mustStop, setAside, save: (sent: number) => this.#save({ sent }) };
      // `forget` may have taken out all that it had to say.
      const isEmpty = notice.items.length + notice.problems.length === 0 && !notice.first && !notice.test;
      if (!isEmpty)
        await deliver(notice, address, course).catch(async (error: unknown) => {
          if (error instanceof Undelivered && error.notBefore) await this.#save({ notBefore: error.notBefore });
          throw error;
        });
      const needed = Math.min(done + 1, periodFrom);
      await this.#save({ done: done + 1, sent: 0, removed: needed, notBefore: undefined });
      for (let number = removed; number < needed; number++) await this.#store.env.bucket.remove(this.#path(number));
    }
  }
}
