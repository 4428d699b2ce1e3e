// Step 3 of the protocol: the part and the sightings are written, and only then are their tasks marked.
import { randomBytes } from 'node:crypto';
import { folderOf, jsonLines, type Line } from '../items/parts.ts';
import { Semaphore } from '../support/async.ts';
import { groupBy } from '../support/values.ts';
import { enqueue, type Job } from './job.ts';
import { isListPage, type Task } from './ledger.ts';
import type { Listing } from './listing.ts';
import { messagesOf, parcelsOf } from './message.ts';
import type { Sighting } from './sightings.ts';
import type { Claim } from './task.ts';
import { NOT_YET_WRITTEN, withVersion } from './versions.ts';

export const partPath = (series: string, index: number): string => `${series}${String(index).padStart(5, '0')}.jsonl`;

/** The end of one visit. */
export interface Result {
  /** As it is to be stored, without its claim. */
  task: Task;
  /** Other listings that the visit claimed: a list page's rows, or the one that a listing redirected to. */
  others?: Listing[];
  lines?: Line[];
  sighting?: Sighting;
  /** The response as a WARC record. */
  archived?: Buffer;
  /** It is not done: queue it again for this time. */
  againAt?: number;
  /** Why this try failed. */
  fault?: string;
}

/** For a trial, which keeps only some lines. If its ledger named the other lines, they would seem lost. */
export function withOnly(result: Result, lines: Line[]): Result {
  const kept = groupBy(lines, ({ _key }) => _key);
  const cut = (listing: Listing): Listing => {
    const own = kept.get(listing.key);
    if (listing.item?.part !== NOT_YET_WRITTEN) return listing;
    return own
      ? withVersion(listing, own, NOT_YET_WRITTEN, listing.item.filled)
      : { ...listing, item: undefined, version: undefined };
  };
  const { task, others } = result;
  return { ...result, lines, task: isListPage(task) ? task : cut(task), others: others?.map(cut) };
}

/** Archived pages wait in memory, so large ones bring the checkpoint nearer. */
const BYTES_LIKE_AN_ITEM = 100_000;

export class PartWriter {
  /** When the last message that it queued is due. */
  busyUntil = 0;
  #job: Job;
  #folder: string;
  #date: string;
  #name: string;
  #next = 0;
  #logs = 0;
  #results: Result[] = [];
  #gathered: Task[] = [];
  #size = 0;
  #oneAtATime = new Semaphore();
  #writing: Promise<void> = Promise.resolve();

  constructor(job: Job) {
    // The time comes first, so that parts sort in the order in which their workers began.
    const stamp = new Date().toISOString();
    this.#job = job;
    this.#folder = folderOf('items', job.store.id);
    this.#date = `date=${stamp.slice(0, 10)}/`;
    this.#name = `${stamp.replace(/[-:.]/g, '')}-${randomBytes(6).toString('hex')}-`;
  }

  get claim(): Claim {
    return { ...this.#job.env.lease, series: this.#folder + this.#date + this.#name, from: this.#next };
  }

  /** Queues what a visit has found. A list page is queued at once, since the rest of its list cannot be read before it. */
  async queue(tasks: Task[]): Promise<void> {
    const canWait = (task: Task): boolean => Boolean(this.#job.env.gathersLinks) && !isListPage(task);
    this.#gathered.push(...tasks.filter(canWait));
    await enqueue(this.#job, parcelsOf(tasks.filter((task) => !canWait(task))));
  }

  /** True when a checkpoint is due. */
  add(result: Result): boolean {
    this.#results.push(result);
    this.#size += Math.max(1, result.lines?.length ?? 0, (result.archived?.length ?? 0) / BYTES_LIKE_AN_ITEM);
    return this.#size >= this.#job.spider.settings.CHECKPOINT_INTERVAL;
  }

  /** Resolves once the parts begun so far are safe. Waiting for it bounds what a kill can cost. */
  get written(): Promise<void> {
    return this.#writing;
  }

  /** After one failure every later flush fails too: a write that timed out may have landed, so its claims stay. */
  flush(): Promise<void> {
    const { env, store, run } = this.#job;
    const results = this.#results.splice(0);
    const gathered = parcelsOf(this.#gathered.splice(0));
    const text = jsonLines(results.flatMap(({ lines }) => lines ?? []));
    const part = text && partPath(this.#date + this.#name, this.#next++);
    const sightings = results.flatMap(({ sighting }) => sighting ?? []);
    const logName = partPath(this.#name, this.#logs++);
    const archived = results.flatMap(({ archived }) => archived ?? []);
    const archive = folderOf('archive', store.id) + this.#date + logName.replace('.jsonl', '.warc.gz');
    this.#size = 0;
    const writing = this.#writing.then(async () => {
      // Queue the links first. Once the part is written, their page is not read again.
      await enqueue(this.#job, gathered);
      // The archive comes before the part too, so that a kill leaves no item without its page.
      if (archived.length > 0) await env.bucket.put(archive, Buffer.concat(archived));
      if (part) await env.bucket.put(this.#folder + part, text);
      await store.sightings.log(run.walk, logName, sightings);
    });
    this.#writing = writing;
    writing.catch(() => undefined);
    return this.#oneAtATime.run(() => writing.then(() => this.#mark(results, part)));
  }

  async #mark(results: Result[], part: string): Promise<void> {
    const { env, ledger, run } = this.#job;
    for (const tasks of [results.flatMap(({ others }) => others ?? []), results.map(({ task }) => task)]) {
      const items = tasks.flatMap((task) => (isListPage(task) ? [] : [task.item, task.before?.item]));
      for (const item of items) if (item?.part === NOT_YET_WRITTEN) item.part = part;
      await ledger.put(tasks);
    }
    const again = groupBy(
      results.filter(({ againAt }) => againAt !== undefined),
      ({ againAt = 0 }) => String(Math.ceil(Math.max(againAt, Date.now()) / 250) * 250),
    );
    const parcels = [...again].flatMap(([at, group]) =>
      parcelsOf(
        group.map(({ task }) => task),
        Number(at),
      ),
    );
    await enqueue(this.#job, parcels);
    this.busyUntil = Math.max(this.busyUntil, ...[...again.keys()].map(Number));

    const letters = results.flatMap(({ task, againAt }) => {
      if (againAt !== undefined || task.state.kind !== 'failed') return [];
      const letter = { token: task.state.letter.token, url: task.url, reason: task.state.reason };
      return messagesOf(parcelsOf([task]), run, this.#job.spider).map((message) => ({ ...message, letter }));
    });
    if (letters.length > 0) await env.queue.send(letters);
  }
}
