// Finds the page that gave a listing's version. Memory holds a small entry for each, and a few files.
import type { Bucket, SpiderId } from '../export/parts.ts';
import { archiveFiles, pagesIn } from './archive.ts';
import type { ArchivedPage } from './warc.ts';

const FILES_KEPT = 3;

const idOf = (key: string, hash = ''): string => `${key} ${hash}`;

export class ArchiveIndex {
  #places = new Map<string, { file: string; index: number }>();
  #files = new Map<string, ArchivedPage[]>();
  #read: (file: string) => Promise<ArchivedPage[]>;

  static async open(bucket: Bucket, id: SpiderId, warn: (message: string) => void): Promise<ArchiveIndex> {
    const archive = new ArchiveIndex((file) => pagesIn(bucket, file, warn));
    for (const file of await archiveFiles(bucket, id)) {
      for (const [index, { given }] of (await archive.#read(file)).entries()) {
        // The first page with these items is the one that their line was made from. With no items, the last try counts.
        for (const [key, hash] of given)
          if (!hash || !archive.has(key, hash)) archive.#places.set(idOf(key, hash), { file, index });
      }
    }
    return archive;
  }

  private constructor(read: (file: string) => Promise<ArchivedPage[]>) {
    this.#read = read;
  }

  get keysWithNoItem(): string[] {
    return [...this.#places.keys()].flatMap((id) => (id.endsWith(' ') ? id.trimEnd() : []));
  }

  has(key: string, hash: string): boolean {
    return this.#places.has(idOf(key, hash));
  }

  async page(key: string, hash?: string): Promise<ArchivedPage | undefined> {
    const place = this.#places.get(idOf(key, hash));
    if (!place) return undefined;
    const pages = this.#files.get(place.file) ?? (await this.#read(place.file));
    this.#files.set(place.file, pages);
    for (const file of [...this.#files.keys()].slice(0, -FILES_KEPT)) this.#files.delete(file);
    return pages[place.index];
  }
}
