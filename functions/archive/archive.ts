// A spider's archived pages: a WARC file for each checkpoint, in a folder for each day.
import { type Bucket, folderOf, type SpiderId } from '../export/parts.ts';
import { messageOf } from '../support/errors.ts';
import { type ArchivedPage, readWarc } from './warc.ts';

/** Oldest first. */
export const archiveFiles = async (bucket: Bucket, id: SpiderId): Promise<string[]> =>
  (await bucket.list(folderOf('archive', id))).filter((path) => path.endsWith('.warc.gz'));

/** A damaged file costs its own pages, and no others. */
export async function pagesIn(bucket: Bucket, path: string, warn: (message: string) => void): Promise<ArchivedPage[]> {
  const bytes = await bucket.get(path);
  try {
    return bytes ? readWarc(bytes) : [];
  } catch (error) {
    warn(`${bucket.locate(path)} is damaged, and its pages are left out: ${messageOf(error)}.`);
    return [];
  }
}

/** Removes the days that ended before `time`. */
export async function removeArchivedBefore(bucket: Bucket, id: SpiderId, time: number, mustStop: () => boolean) {
  const firstKept = `${folderOf('archive', id)}date=${new Date(time).toISOString().slice(0, 10)}`;
  for (const path of await archiveFiles(bucket, id)) if (path < firstKept && !mustStop()) await bucket.remove(path);
}
