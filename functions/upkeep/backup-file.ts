// A backup is gzipped JSON lines: a head, each spider's records and files, and an end that shows it is whole.
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { compress } from '../items/packs.ts';
import { jsonLines, type Upload } from '../items/parts.ts';
import type { Stored } from '../ledger/ports.ts';
import type { Run } from '../ledger/run.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { codeOf, readError, UsageError } from '../support/errors.ts';

export const BACKUP_LAYOUT = 1;

export type BackupEntry =
  | { kind: 'windrow-backup'; layout: number; format: number; project: string; madeAt: string }
  /** What follows, up to the next one, is this spider's. `config` has the rows of its params, unlike the run's own. */
  | { kind: 'spider'; name: string; run: Run; config: SpiderConfig; inCatalog?: SpiderConfig }
  /** `table` is one of a spider's own, with the number of a walk or a period where it has one. */
  | { kind: 'records'; table: string; number?: number; records: Stored[] }
  /** A file follows in pieces of base64, and its path is within the spider's folder of that area. */
  | { kind: 'file'; area: string; path: string; data: string; hasMore?: true }
  | { kind: 'end' };

const PIECE_BYTES = 3_000_000;

export function fileEntries(area: string, path: string, bytes: Buffer): BackupEntry[] {
  const count = Math.max(1, Math.ceil(bytes.length / PIECE_BYTES));
  return Array.from({ length: count }, (_, n) => ({
    kind: 'file',
    area,
    path,
    data: bytes.toString('base64', n * PIECE_BYTES, (n + 1) * PIECE_BYTES),
    hasMore: n + 1 < count || undefined,
  }));
}

/** Gzip members may follow each other, so these can be joined in any number. */
export const encoded = (entries: BackupEntry[]): Buffer => compress(jsonLines(entries));

export async function writeEntries(upload: Upload, entries: BackupEntry[]): Promise<void> {
  const hasLargeFile = entries.some((entry) => entry.kind === 'file' && entry.hasMore);
  for (const some of hasLargeFile ? entries.map((entry) => [entry]) : [entries]) await upload.write(encoded(some));
}

async function* linesIn(file: string): AsyncGenerator<string> {
  const text = pipeline(createReadStream(file), createGunzip({ chunkSize: 2 ** 20 }), () => undefined).setEncoding(
    'utf8',
  );
  let rest = '';
  for await (const chunk of text as AsyncIterable<string>) {
    const lines = chunk.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    yield* lines;
  }
}

/** Throws, at the latest after its last entry, unless the file is a whole backup. */
export async function* entriesOf(file: string): AsyncGenerator<BackupEntry> {
  let last: BackupEntry | undefined;
  const refusal = (): UsageError =>
    new UsageError(last ? `${file} is cut short or damaged.` : `${file} is no backup of Windrow's, or it is damaged.`);
  try {
    for await (const line of linesIn(file)) {
      const entry = JSON.parse(line) as BackupEntry;
      if (!last && entry?.kind !== 'windrow-backup') throw refusal();
      last = entry;
      yield entry;
    }
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw error instanceof SyntaxError || codeOf(error).startsWith('Z_') ? refusal() : readError(file, error);
  }
  if (last?.kind !== 'end') throw refusal();
}
