// A spider's archived pages: a WARC file for each checkpoint, in a folder for each day.
import { type Bucket, folderOf, type SpiderId } from '../items/parts.ts';
import { listFiles } from '../items/reader.ts';
import { messageOf } from '../support/errors.ts';
import { type ArchivedPage, readRecord } from './warc.ts';

/** Oldest first. */
export const archiveFiles = (bucket: Bucket, id: SpiderId): Promise<string[]> =>
  listFiles(bucket, folderOf('archive', id), '.warc.gz');

/** Without its body, since a small file may hold many large ones. */
export type Placed = Omit<ArchivedPage, 'body'> & { offset: number; end: number; whole(): ArchivedPage };

const readerOf = (bytes: Buffer, offset: number) => (): ArchivedPage => readRecord(bytes, offset).page;

/** A damaged file costs its own pages from there on, and no others. */
export async function pagesIn(bucket: Bucket, path: string, warn: (message: string) => void): Promise<Placed[]> {
  const bytes = (await bucket.get(path)) ?? Buffer.alloc(0);
  const pages: Placed[] = [];
  try {
    for (let offset = 0; offset < bytes.length; ) {
      const { page, end } = readRecord(bytes, offset);
      const { body: _body, ...about } = page;
      pages.push({ ...about, offset, end, whole: readerOf(bytes, offset) });
      offset = end;
    }
  } catch (error) {
    warn(`${bucket.locate(path)} is damaged, and the rest of its pages are left out: ${messageOf(error)}.`);
  }
  return pages;
}

/** Removes the days that ended before `time`. */
export async function removeArchivedBefore(bucket: Bucket, id: SpiderId, time: number, mustStop: () => boolean) {
  const firstKept = `${folderOf('archive', id)}date=${new Date(time).toISOString().slice(0, 10)}`;
  for (const path of await archiveFiles(bucket, id)) if (path < firstKept && !mustStop()) await bucket.remove(path);
}
