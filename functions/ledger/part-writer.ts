// Step 3 of the protocol: the part is written, and only then are its URLs marked.
import { randomBytes } from 'node:crypto';
import { folderOf, type Line } from '../export/parts.ts';
import { Semaphore } from '../support/async.ts';
import { groupBy } from '../support/values.ts';
import { enqueue, type Job } from './job.ts';
import { messagesOf, parcelsOf } from './message.ts';
import type { Claim, Row } from './row.ts';

export const partPath = (series: string, index: number): string => `${series}${String(index).padStart(5, '0')}.jsonl`;

/** The end of one visit. */
export interface Result {
  /** The row as it is to be stored, without its claim. */
  row: Row;
  /** The row that it redirected to, if this worker claimed that too. */
  target?: Row;
  lines?: Line[];
  /** It is not done: queue it again for this time. */
  againAt?: number;
  /** Why this try failed. */
  fault?: string;
}

export class PartWriter {
  /** When the last message that it queued is due. */
  busyUntil = 0;
  #job: Job;
  #series: string;
  #next = 0;
  #results: Result[] = [];
  #size = 0;
  #turn = new Semaphore();
  #writing: Promise<void> = Promise.resolve();

  constructor(job: Job) {
    // The time comes first, so that parts sort in the order in which their workers began.
    const stamp = new Date().toISOString();
    const name = `${stamp.replace(/[-:.]/g, '')}-${randomBytes(6).toString('hex')}-`;
    this.#job = job;
    this.#series = `${folderOf('items', job.store.id)}date=${stamp.slice(0, 10)}/${name}`;
  }

  get claim(): Claim {
    return { ...this.#job.env.lease, series: this.#series, from: this.#next };
  }

  /** True when a checkpoint is due. */
  add(result: Result): boolean {
    this.#results.push(result);
    this.#size += Math.max(1, result.lines?.length ?? 0);
    return this.#size >= this.#job.spider.settings.CHECKPOINT_INTERVAL;
  }

  /** Resolves once the parts begun so far are safe. Waiting for it bounds what a kill can cost. */
  get written(): Promise<void> {
    return this.#writing;
  }

  /** After one failure every later flush fails too: a write that timed out may have landed, so its claims stay. */
  flush(): Promise<void> {
    const results = this.#results.splice(0);
    const text = results.flatMap(({ lines }) => lines?.map((line) => `${JSON.stringify(line)}\n`) ?? []).join('');
    const path = text && partPath(this.#series, this.#next++);
    this.#size = 0;
    const writing = this.#writing.then(() => (path ? this.#job.env.bucket.put(path, text) : undefined));
    this.#writing = writing;
    writing.catch(() => undefined);
    return this.#turn.run(() => writing.then(() => this.#mark(results)));
  }

  async #mark(results: Result[]): Promise<void> {
    const { env, store, run, spider } = this.#job;
    for (const rows of [results.flatMap(({ target }) => target ?? []), results.map(({ row }) => row)]) {
      if (rows.length > 0) await store.ledger.put(rows);
    }
    const again = groupBy(
      results.filter(({ againAt }) => againAt !== undefined),
      ({ againAt = 0 }) => String(Math.ceil(Math.max(againAt, Date.now()) / 250) * 250),
    );
    await enqueue(
      this.#job,
      [...again].flatMap(([at, group]) =>
        parcelsOf(
          group.map(({ row }) => row),
          spider,
          Number(at),
        ),
      ),
    );
    this.busyUntil = Math.max(this.busyUntil, ...[...again.keys()].map(Number));

    const letters = results.flatMap(({ row, againAt }) => {
      const letter = againAt === undefined &&
        row.letter && { token: row.letter.token, url: row.url, reason: row.reason };
      return letter ? messagesOf(parcelsOf([row], spider), run, spider).map((message) => ({ ...message, letter })) : [];
    });
    if (letters.length > 0) await env.queue.send(letters);
  }
}
