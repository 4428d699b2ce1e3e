// Writes a backup into a data folder or a stack.
import { type Area, folderOf, type Upload } from '../items/parts.ts';
import { storeParamRows } from '../ledger/param-rows.ts';
import type { Run } from '../ledger/run.ts';
import { KEPT_TABLES, type Store } from '../ledger/store.ts';
import { FORMAT, removeAll, update } from '../ledger/tables.ts';
import { NAME } from '../spider/schema.ts';
import { mapLimit } from '../support/async.ts';
import { UsageError } from '../support/errors.ts';
import { BACKUP_LAYOUT, type BackupEntry, entriesOf } from './backup-file.ts';
import { STORED_AREAS, tableIn, tablesOf } from './contents.ts';
import { removeFiles } from './traces.ts';

type EntryOf<Kind> = Extract<BackupEntry, { kind: Kind }>;

export interface BackupSummary {
  project: string;
  madeAt: string;
  spiders: EntryOf<'spider'>[];
}

/** A backup may come from anywhere, and must not write outside its spider's folders and tables. */
function isInPlace(entry: BackupEntry): boolean {
  if (entry.kind === 'spider') return NAME.test(entry.name);
  if (entry.kind === 'records')
    return entry.number === undefined
      ? KEPT_TABLES.some((name) => name === entry.table)
      : Number.isInteger(entry.number);
  if (entry.kind !== 'file') return true;
  const isPlain = entry.path.split(/[/\\]/).every((name) => name !== '' && name !== '..');
  return isPlain && STORED_AREAS.includes(entry.area as Area);
}

/** Reads the whole file, so that nothing is written from one that is damaged. */
export async function summaryOf(file: string): Promise<BackupSummary> {
  const summary: BackupSummary = { project: '', madeAt: '', spiders: [] };
  for await (const entry of entriesOf(file)) {
    if (!isInPlace(entry)) throw new UsageError(`${file} names a place that is no spider's, so it was not restored.`);
    if (entry.kind === 'spider') summary.spiders.push(entry);
    if (entry.kind !== 'windrow-backup') continue;
    if (entry.layout > BACKUP_LAYOUT || entry.format > FORMAT)
      throw new UsageError(`${file} is from a later release of Windrow. Upgrade Windrow.`);
    Object.assign(summary, { project: entry.project, madeAt: entry.madeAt });
  }
  return summary;
}

const setRun = (store: Store, run: Run) => update(store.runs, store.key, () => ({ ...run, ...store.id }));

/** Empties the store. The run is first marked as being restored, so that nothing resumes a half-restored job. */
async function clear(store: Store, run: Run): Promise<void> {
  const last = await store.run();
  const paused = { by: 'user' as const, message: 'It is being restored.' };
  await setRun(store, { ...(last ?? run), phase: 'running', paused, isRestoring: true });
  for (const name of [...(last ? tablesOf(last) : []), ...tablesOf(run), { table: 'urls' }])
    await removeAll(tableIn(store, name));
  for (const area of STORED_AREAS) await removeFiles(store, await store.env.bucket.list(folderOf(area, store.id)));
}

const FILES_AT_ONCE = 16;

/** `stores` has a store for each spider that is to be restored. What they hold is replaced. */
export async function restoreFrom(file: string, stores: Map<string, Store>): Promise<void> {
  let spider: { store: Store; run: Run } | undefined;
  let upload: Upload | undefined;
  const waiting: (() => Promise<void>)[] = [];
  const flush = () => mapLimit(waiting.splice(0), FILES_AT_ONCE, (write) => write());

  async function addFile(
    { env: { bucket }, id }: Store,
    { area, path, data, hasMore }: EntryOf<'file'>,
  ): Promise<void> {
    const whole = folderOf(area as Area, id) + path;
    const bytes = Buffer.from(data, 'base64');
    if (hasMore) upload ??= await bucket.upload(whole);
    if (!upload) waiting.push(() => bucket.put(whole, bytes));
    await upload?.write(bytes);
    if (!hasMore) {
      await upload?.commit();
      upload = undefined;
    }
    if (waiting.length >= FILES_AT_ONCE) await flush();
  }

  for await (const entry of entriesOf(file)) {
    if (entry.kind === 'records' && spider)
      await tableIn(spider.store, entry).put(entry.records.map((record) => ({ ...record, rev: 0 })));
    if (entry.kind === 'file' && spider) await addFile(spider.store, entry);
    if (entry.kind !== 'spider' && entry.kind !== 'end') continue;
    await flush();
    if (spider) await setRun(spider.store, spider.run);
    const store = entry.kind === 'spider' ? stores.get(entry.name) : undefined;
    spider = store && entry.kind === 'spider' ? { store, run: entry.run } : undefined;
    if (!spider || entry.kind !== 'spider') continue;
    await clear(spider.store, spider.run);
    await storeParamRows(spider.store.env, entry.config);
  }
}
