// Each run leaves a small file in each of its logs. Folding joins the older ones, and keeps every line.
import { folderOf, numbered } from '../items/parts.ts';
import { listFiles } from '../items/reader.ts';
import type { Stored, Table } from '../ledger/ports.ts';
import type { Store } from '../ledger/store.ts';
import { getOne, update } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { chunks } from '../support/values.ts';

export const LOGS = ['sightings', 'changes', 'corrections', 'statuses', 'runs'] as const;
export type Log = (typeof LOGS)[number];

/** A file of this size is left alone. The last one is written anew at each folding, so it must not be large. */
const FULL_BYTES = 1_000_000;
const FILES_AT_ONCE = 16;

/** How far one log has been folded. Names are within its folder. */
interface Folded extends Stored {
  /** The files up to this one are full. */
  full?: string;
  /** The first and the last file of a joining that was begun. Until it ends, some lines are there twice. */
  joining?: [string, string];
}

const foldedOf = (store: Store): Table<Folded> => store.table('folded');

interface File {
  name: string;
  bytes: Buffer | undefined;
}

/** The joined file takes the place of the last, so a reader who lists from some run on finds all of that run. */
async function join(store: Store, log: Log, files: File[]): Promise<void> {
  const { bucket } = store.env;
  const folder = folderOf(log, store.id);
  const names = files.map(({ name }) => name);
  const last = names.pop();
  if (last === undefined || names[0] === undefined) return;
  await update(foldedOf(store), log, (folded) => ({ ...folded, joining: [names[0], last] as [string, string] }));
  const lines = files.flatMap(({ bytes = '' }) => String(bytes).split('\n')).filter((line) => line.trim());
  // After a kill the last file has the others' lines already, in the right order.
  const unique = [...new Set(lines.reverse())].reverse();
  await bucket.put(folder + last, unique.map((line) => `${line}\n`).join(''));
  await mapLimit(names, FILES_AT_ONCE, (name) => bucket.remove(folder + name));
}

export interface Folding {
  log: Log;
  /** Files with this number or a higher one may still be written, or are read by their name. */
  keepFrom: number;
  /** With fewer files than this it does nothing. */
  least: number;
  mustStop(): boolean;
}

export async function fold(store: Store, { log, keepFrom, least, mustStop }: Folding): Promise<void> {
  const { bucket } = store.env;
  const folder = folderOf(log, store.id);
  const { full = '', joining } = (await getOne(foldedOf(store), log)) ?? {};
  const read = (some: string[]): Promise<File[]> =>
    mapLimit(some, FILES_AT_ONCE, async (name) => ({ name, bytes: await bucket.get(folder + name) }));
  const save = (lastFull: string) => update(foldedOf(store), log, () => ({ full: lastFull }));
  const names = (await listFiles(bucket, folder, '.jsonl', full.split('/')[0] || undefined))
    .map((path) => path.slice(folder.length))
    .filter((name) => /^\d{8}/.test(name) && name > full && name < numbered(keepFrom));
  if (joining) {
    await join(store, log, await read(names.filter((name) => name >= joining[0] && name <= joining[1])));
    await save(full);
    return;
  }
  if (names.length < least) return;

  let lastFull = full;
  let open: File[] = [];
  for (const some of chunks(names, FILES_AT_ONCE)) {
    for (const file of await read(some)) {
      const isLarge = (file.bytes?.length ?? 0) >= FULL_BYTES;
      if (!isLarge) open.push(file);
      if (!isLarge && open.reduce((sum, { bytes }) => sum + (bytes?.length ?? 0), 0) < FULL_BYTES) continue;
      await join(store, log, open);
      open = [];
      lastFull = file.name;
      await save(lastFull);
    }
    if (mustStop()) break;
  }
  await join(store, log, open);
  if (open.length > 1) await save(lastFull);
}
