// A pack holds many parts in one compressed file. Each part's lines follow a line with `#` and the part's name.
import { gunzipSync, gzipSync } from 'node:zlib';
import { Damage } from '../support/errors.ts';
import type { Bucket } from './parts.ts';

/** A file of lines: a part, or a compressed piece of history. */
export interface Source {
  path: string;
  /** Leaves out so many characters at its start. */
  skip?: number;
  /** Leaves out the lines that fail this test. A reader remembers the rest for its next pass. */
  keeps?: (line: string) => boolean;
}

export const isCompressed = (path: string): boolean => path.endsWith('.gz');

export const spiderIn = (path: string): string => /spider=([^/]+)/.exec(path)?.[1] ?? '';

/** A higher level saves a fifth of the space, and takes three times as long. */
export const compress = (text: string): Buffer => gzipSync(text, { level: 2 });

/** A gzip file ends with the size of its content. One buffer of that size spares joining thousands of small ones. */
function decompress(bytes: Buffer): Buffer {
  const size = Math.min(bytes.readUInt32LE(bytes.length - 4), 2 ** 25);
  return gunzipSync(bytes, { chunkSize: size + 64 });
}

export function textOf(bucket: Bucket, path: string, bytes: Buffer | undefined): string {
  const damage = (what: string): Damage => new Damage(`${bucket.locate(path)} ${what}.`, spiderIn(path));
  if (!bytes) throw damage('is missing');
  // A log may be empty, and a part never is.
  if (bytes.length === 0 && /^(items|history)\//.test(path)) throw damage('is empty');
  try {
    return (isCompressed(path) ? decompress(bytes) : bytes).toString();
  } catch {
    throw damage('is damaged');
  }
}

export const asPacked = (name: string, text: string): string => `#${name}\n${text.trimEnd()}\n`;

/** Each part's name and text. */
export function partsIn(pack: string): [string, string][] {
  return `\n${pack}`
    .split('\n#')
    .slice(1)
    .map((section) => {
      const end = section.indexOf('\n');
      return [section.slice(0, end), `${section.slice(end + 1).trimEnd()}\n`];
    });
}

export const CACHE_BYTES = 64_000_000;

/** Compressed files are few and never change, and most jobs make several passes over them. */
export class PieceCache {
  #files = new Map<string, Buffer>();
  #room = CACHE_BYTES;

  async get(bucket: Bucket, path: string): Promise<Buffer | undefined> {
    const bytes = this.#files.get(path) ?? (await bucket.get(path));
    if (!bytes || !isCompressed(path) || this.#files.has(path) || bytes.length > this.#room) return bytes;
    this.#files.set(path, bytes);
    this.#room -= bytes.length;
    return bytes;
  }
}
