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

/** What a value can still be known by once a feed has dressed it up: its letters in either case, and its long numbers. */
export const formsOf = (value: string): string[] => [value.toLowerCase(), ...(value.match(/\d{6,}/g) ?? [])];

/** Also the values that a line had before `reparse`, or before the site emptied them. */
function valuesOf({ scraped_at: _at, ...line }: Line): string[] {
  return leavesOf([withoutBookkeeping(line), line._was?.fields, line._last]);
}

/** Of the values in these listings' lines and in `more`, the forms that no other line has. */
export async function findTraces(
  store: Store,
  files: Source[],
  keys: ReadonlySet<string>,
  forms: (value: string) => string[],
  more: string[] = [],
): Promise<Set<string>> {
  const { bucket } = store.env;
  const reader = new Reader();
  const traces = new Set(leavesOf(more).flatMap(forms));
  const mayBeErased = mentionsKey((key) => keys.has(key));
  for await (const [lines] of reader.pass(bucket, keys.size > 0 ? files : [], mayBeErased))
    for (const form of lines
      .filter(({ _key }) => keys.has(_key))
      .flatMap(valuesOf)
      .flatMap(forms))
      traces.add(form);
  for await (const [lines] of reader.pass(bucket, traces.size > 0 ? files : []))
    for (const form of lines
      .filter(({ _key }) => !keys.has(_key))
      .flatMap(valuesOf)
      .flatMap(forms))
      traces.delete(form);
  return traces;
}

export const hasTrace = (value: unknown, traces: ReadonlySet<string>): boolean =>
  leavesOf(value)
    .flatMap(formsOf)
    .some((form) => traces.has(form));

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
