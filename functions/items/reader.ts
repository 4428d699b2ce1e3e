// The one place that reads parts, and the other files of JSON lines beside them.
import { mapLimit } from '../support/async.ts';
import { StoreError } from '../support/errors.ts';
import { hasHalfCharacter, wellFormed } from '../support/json.ts';
import { groupBy } from '../support/values.ts';
import { type Bucket, folderOf, type Line, type SpiderId, versionId } from './parts.ts';

const READ_AHEAD = 16;

function parseLines<T>(bucket: Bucket, path: string, text: string): T[] {
  return text.split('\n').flatMap((line, index) => {
    try {
      if (!line.trim()) return [];
      // Earlier releases stored half characters.
      return [hasHalfCharacter(line) ? wellFormed(JSON.parse(line) as T) : (JSON.parse(line) as T)];
    } catch {
      throw new StoreError(
        `${bucket.locate(path)}:${index + 1} is damaged: it is not JSON. Restore the file, or remove that line.`,
      );
    }
  });
}

/** Undefined if there is no such file. */
export async function readLines<T = Line>(bucket: Bucket, path: string): Promise<T[] | undefined> {
  const bytes = await bucket.get(path);
  return bytes && parseLines<T>(bucket, path, bytes.toString());
}

export async function listParts(bucket: Bucket, id: SpiderId, from?: string): Promise<string[]> {
  return (await bucket.list(folderOf('items', id), from)).filter((path) => /\/[^./][^/]*\.jsonl$/.test(path));
}

/** A part that the ledger names, by its path within the spider's items folder. */
export async function readPart(bucket: Bucket, id: SpiderId, part: string): Promise<Line[]> {
  const path = folderOf('items', id) + part;
  const lines = await readLines(bucket, path);
  if (lines) return lines;
  throw new StoreError(`The ledger of ${id.project}/${id.name} names ${bucket.locate(path)}, which is missing.`);
}

/** Where one version of a listing is stored. */
export interface VersionAt extends Pick<Line, '_key' | '_version'> {
  part: string;
}

/** The lines of each of these versions, by `versionId`. It reads each part once. */
export async function readVersions(bucket: Bucket, id: SpiderId, wanted: VersionAt[]): Promise<Map<string, Line[]>> {
  const found = await mapLimit([...groupBy(wanted, ({ part }) => part)], READ_AHEAD, async ([part, some]) => {
    const ids = new Set(some.map(versionId));
    return (await readPart(bucket, id, part)).filter((line) => ids.has(versionId(line)));
  });
  return groupBy(found.flat(), versionId);
}

/** How far an export has come. It holds only what `v8.serialize` can store. */
export interface Progress {
  passesDone: number;
  nextPart: number;
  kept: unknown[];
}

export class OutOfTime extends Error {}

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
        if (!needed || needed.test(text)) yield [parseLines<Line>(bucket, path, text), progress.nextPart];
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
