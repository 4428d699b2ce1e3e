// What only the listings that are to be erased have: their downloaded files, and the values that could give them away.
import type { Source } from '../items/packs.ts';
import { folderOf, type Line, withoutBookkeeping } from '../items/parts.ts';
import { mentionsKey, Reader } from '../items/reader.ts';
import type { Store } from '../ledger/store.ts';
import { pages } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';

/** Shorter ones, such as a number of rooms, say nothing of one listing. */
const MIN_LENGTH = 4;

/** Every text and number in a value, at any depth. */
export function leavesOf(value: unknown): string[] {
  if (value !== null && typeof value === 'object') return Object.values(value).flatMap(leavesOf);
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  return text.length >= MIN_LENGTH ? [text] : [];
}

/** The values in these listings' lines that no other line has. */
export async function findTraces(
  store: Store,
  files: Source[],
  keys: ReadonlySet<string>,
  isWanted: (value: string) => boolean = () => true,
): Promise<Set<string>> {
  const { bucket } = store.env;
  const reader = new Reader();
  const valuesOf = (line: Line): string[] => leavesOf(withoutBookkeeping(line)).filter(isWanted);
  const traces = new Set<string>();
  for await (const [lines] of reader.pass(
    bucket,
    files,
    mentionsKey((key) => keys.has(key)),
  ))
    for (const value of lines.filter(({ _key }) => keys.has(_key)).flatMap(valuesOf)) traces.add(value);
  for await (const [lines] of reader.pass(bucket, traces.size > 0 ? files : []))
    for (const value of lines.filter(({ _key }) => !keys.has(_key)).flatMap(valuesOf)) traces.delete(value);
  return traces;
}

/** Whether a value is the path of a file that `download` stored. */
export function isDownload({ id }: Store, value: string): boolean {
  const folder = folderOf('files', id);
  return value.startsWith(folder) && /^[\da-f]+(\.\w+)?$/.test(value.slice(folder.length));
}

export async function removeFiles({ env }: Store, paths: Iterable<string>): Promise<void> {
  await mapLimit([...paths], 16, (path) => env.bucket.remove(path));
}

/** Lets these files be fetched again. */
export async function unlistDownloads(store: Store, paths: ReadonlySet<string>): Promise<void> {
  if (paths.size === 0) return;
  for await (const records of pages(store.downloads))
    await store.downloads.remove(records.filter(({ path }) => paths.has(path)).map(({ key }) => key));
}
