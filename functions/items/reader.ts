// The one place that reads parts, and the other files of JSON lines beside them.
import { mapLimit } from '../support/async.ts';
import { Damage } from '../support/errors.ts';
import { hasHalfCharacter, wellFormed } from '../support/json.ts';
import { type Pile, pack } from '../support/pile.ts';
import { groupBy } from '../support/values.ts';
import { CACHE_BYTES, isCompressed, PieceCache, type Source, spiderIn, textOf } from './packs.ts';
import { type Bucket, folderOf, type Line, type SpiderId, versionId } from './parts.ts';

const READ_AHEAD = 16;
const BATCH_BYTES = 2_000_000;

/** `needed` looks at a line's text, and spares parsing one that cannot matter. */
export type Needed = (text: string) => boolean;

// Without the first quote, since a search that begins with so common a character is several times slower.
const KEY_MARK = '_key":"';

/** A quick test of a line's text. It passes every line of a wanted listing, and a few that only mention its key. */
export function mentionsKey(isWanted: (key: string) => boolean): Needed {
  return (text) => {
    for (let at = text.indexOf(KEY_MARK); at >= 0; at = text.indexOf(KEY_MARK, at + 1)) {
      const start = at + KEY_MARK.length;
      if (isWanted(text.slice(start, text.indexOf('"', start)))) return true;
    }
    return false;
  };
}

export function parseLines<T = Line>(bucket: Bucket, path: string, text: string, needed?: Needed): T[] {
  const lines: T[] = [];
  const isPack = isCompressed(path);
  // Earlier releases could store half of an emoji (a lone surrogate), which other tools refuse.
  const mayHaveHalves = text.includes('\\ud');
  for (const [index, line] of text.split('\n').entries()) {
    if (!line.trim() || (isPack && line[0] === '#') || (needed && !needed(line))) continue;
    try {
      lines.push(mayHaveHalves && hasHalfCharacter(line) ? wellFormed(JSON.parse(line) as T) : (JSON.parse(line) as T));
    } catch {
      throw new Damage(`${bucket.locate(path)}:${index + 1} is damaged: it is not JSON.`, spiderIn(path));
    }
  }
  return lines;
}

/** Undefined if there is no such file. */
export async function readLines<T = Line>(bucket: Bucket, path: string): Promise<T[] | undefined> {
  const bytes = await bucket.get(path);
  return bytes && parseLines<T>(bucket, path, bytes.toString());
}

/** Leaves out the files that a system or an editor puts beside ours, such as `.DS_Store`. */
export async function listFiles(bucket: Bucket, folder: string, ending: string, from?: string): Promise<string[]> {
  return (await bucket.list(folder, from)).filter((path) => path.endsWith(ending) && !/\/\.[^/]*$/.test(path));
}

const PART_NAME = /([^/]*?)\d{8}T\d{9}Z-[\da-f]{12}-\d{5}([^/]*)\.jsonl$/;

/** Such as the `NAME 2.jsonl` that a sync tool leaves. Reading it would give its items twice. */
export function isCopyOfPart(path: string): boolean {
  const [, before, after] = PART_NAME.exec(path.slice(path.lastIndexOf('/') + 1)) ?? [];
  return Boolean(before || after);
}

export async function listParts(bucket: Bucket, id: SpiderId, from?: string): Promise<string[]> {
  return (await listFiles(bucket, folderOf('items', id), '.jsonl', from)).filter((path) => !isCopyOfPart(path));
}

export const asSources = (paths: string[]): Source[] => paths.map((path) => ({ path }));

/** A part that the ledger names, by its path within the spider's items folder. */
export async function readPart(bucket: Bucket, id: SpiderId, part: string): Promise<Line[]> {
  const path = folderOf('items', id) + part;
  const lines = await readLines(bucket, path);
  if (lines) return lines;
  throw new Damage(`The ledger of ${id.project}/${id.name} names ${bucket.locate(path)}, which is missing.`, id.name);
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

/** The lines of a file that may be very long, a few thousand at a time. Undefined if there is no such file. */
export async function readPile<T>(bucket: Bucket, path: string): Promise<Pile<T> | undefined> {
  const bytes = await bucket.get(path);
  if (!bytes) return undefined;
  const pile: Pile<T> = [];
  for (let start = 0; start < bytes.length; ) {
    const end = bytes.indexOf('\n', start + BATCH_BYTES) + 1 || bytes.length;
    pile.push(pack(parseLines<T>(bucket, path, bytes.toString('utf8', start, end))));
    start = end;
  }
  return pile;
}

/** How far a long job has come. It holds only what `v8.serialize` can store. */
export interface ReaderProgress {
  passesDone: number;
  /** Where the pass that is under way goes on. */
  cursor?: string | number;
  kept: unknown[];
}

export class OutOfTime extends Error {}

/** One step of a pass, and where the next begins if there is one. */
type Step<T, Cursor> = (cursor?: Cursor) => Promise<{ value: T; next?: Cursor }>;

/**
 * Passes that can stop between two steps and go on in another process. To go on, run the same code with the saved
 * progress: finished passes yield nothing, and `keep` hands back what they had built.
 */
export class Reader {
  readonly progress: ReaderProgress;
  isOutOfTime: () => boolean;
  #passes = 0;
  #keeps = 0;
  #pieces: PieceCache;
  #narrowed = new Map<Source, string>();
  #room = CACHE_BYTES;

  constructor(
    progress: ReaderProgress = { passesDone: 0, kept: [] },
    isOutOfTime = (): boolean => false,
    pieces = new PieceCache(),
  ) {
    this.progress = progress;
    this.isOutOfTime = isOutOfTime;
    this.#pieces = pieces;
  }

  /** For work that cannot stop half way. It need not fetch again what this reader has. */
  unstoppable(): Reader {
    return new Reader(undefined, undefined, this.#pieces);
  }

  keep<T>(make: () => T): T {
    const index = this.#keeps++;
    this.progress.kept[index] ??= make();
    return this.progress.kept[index] as T;
  }

  /** Call it only after some work whose result is kept, so that every invocation gets further. */
  stopIfLate(): void {
    if (this.isOutOfTime()) throw new OutOfTime();
  }

  async *#steps<T, Cursor extends string | number>(step: Step<T, Cursor> | undefined): AsyncGenerator<T> {
    const { progress } = this;
    if (this.#passes++ < progress.passesDone) return;
    let isSuspended = false;
    try {
      while (step && !isSuspended) {
        const { value, next } = await step(progress.cursor as Cursor | undefined);
        yield value;
        if (next === undefined) break;
        progress.cursor = next;
        isSuspended = this.isOutOfTime();
      }
    } finally {
      if (!isSuspended) Object.assign(progress, { passesDone: progress.passesDone + 1, cursor: undefined });
    }
    if (isSuspended) throw new OutOfTime();
    if (step) this.stopIfLate();
  }

  /** Yields each entry with its number. */
  each<T>(list: readonly T[]): AsyncGenerator<[T, number]> {
    const step: Step<[T, number], number> = async (index = 0) => ({
      value: [list[index] as T, index],
      next: index + 1 < list.length ? index + 1 : undefined,
    });
    return this.#steps(list.length > 0 ? step : undefined);
  }

  /** Yields each page of a table. */
  scan<T>(table: { scan(cursor?: string): Promise<{ records: T[]; cursor?: string }> }): AsyncGenerator<T[]> {
    return this.#steps<T[], string>(async (from) => {
      const { records, cursor } = await table.scan(from);
      return { value: records, next: cursor };
    });
  }

  #textOf(bucket: Bucket, file: Source, bytes: Buffer | undefined): string {
    const whole = textOf(bucket, file.path, bytes).slice(file.skip);
    if (!file.keeps) return whole;
    const text = whole.split('\n').filter(file.keeps).join('\n');
    if (text.length <= this.#room) {
      this.#narrowed.set(file, text);
      this.#room -= text.length;
    }
    return text;
  }

  /** Yields each file's text with its number. */
  async *texts(bucket: Bucket, files: Source[]): AsyncGenerator<[string, number]> {
    const ahead: Promise<Buffer | undefined>[] = [];
    for await (const [file, index] of this.each(files)) {
      for (const next of files.slice(index + ahead.length, index + READ_AHEAD)) {
        ahead.push(this.#narrowed.has(next) ? Promise.resolve(undefined) : this.#pieces.get(bucket, next.path));
        // A failed read throws when it is awaited below. Until then it must not count as an unhandled rejection.
        ahead.at(-1)?.catch(() => undefined);
      }
      const bytes = await ahead.shift();
      yield [this.#narrowed.get(file) ?? this.#textOf(bucket, file, bytes), index];
    }
  }

  /** Yields each file's lines with its number. */
  async *pass(bucket: Bucket, files: Source[], needed?: Needed): AsyncGenerator<[Line[], number]> {
    for await (const [text, index] of this.texts(bucket, files))
      yield [parseLines(bucket, files[index]?.path ?? '', text, needed), index];
  }
}
