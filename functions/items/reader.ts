import { StoreError } from '../support/errors.ts';
import { type Bucket, type Line, parsePart } from './parts.ts';

/** How far an export has come. It holds only what `v8.serialize` can store. */
export interface Progress {
  passesDone: number;
  nextPart: number;
  kept: unknown[];
}

export class OutOfTime extends Error {}

const READ_AHEAD = 16;

/**
 * Passes over parts that can stop between two parts and go on in another process. To go on, run the same code
 * with the saved progress: finished passes yield nothing, and `keep` hands back what they had built.
 */
export class Reader {
  readonly progress: Progress;
  isOutOfTime: () => boolean;
  #passes = 0;
  #keeps = 0;

  constructor(progress: Progress = { passesDone: 0, nextPart: 0, kept: [] }, isOutOfTime = (): boolean => false) {
    this.progress = progress;
    this.isOutOfTime = isOutOfTime;
  }

  keep<T>(make: () => T): T {
    const index = this.#keeps++;
    this.progress.kept[index] ??= make();
    return this.progress.kept[index] as T;
  }

  /** Yields each part's lines with its number. `needed` spares parsing a part that cannot matter. */
  async *pass(bucket: Bucket, parts: string[], needed?: RegExp): AsyncGenerator<[Line[], number]> {
    const { progress } = this;
    if (this.#passes++ < progress.passesDone) return;
    const ahead: Promise<Buffer | undefined>[] = [];
    let isSuspended = false;
    try {
      for (let path = parts[progress.nextPart]; path; path = parts[++progress.nextPart]) {
        for (const next of parts.slice(progress.nextPart + ahead.length, progress.nextPart + READ_AHEAD)) {
          ahead.push(bucket.get(next));
          // Its failure is met when its turn comes.
          ahead.at(-1)?.catch(() => undefined);
        }
        const text = (await ahead.shift())?.toString();
        if (text === undefined) throw new StoreError(`${bucket.locate(path)} vanished while it was being read.`);
        if (!needed || needed.test(text)) yield [parsePart(bucket, path, text), progress.nextPart];
        isSuspended = this.isOutOfTime();
        if (isSuspended) break;
      }
    } finally {
      if (!isSuspended) Object.assign(progress, { passesDone: progress.passesDone + 1, nextPart: 0 });
    }
    if (!isSuspended) return;
    progress.nextPart++;
    throw new OutOfTime();
  }
}
