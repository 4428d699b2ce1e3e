// Takes listings out of the ledger, the parts, the snapshot and the logs. `forget` and KEEP_GONE_FOR share it.

import { endOf } from '../history/lives.ts';
import { append, flush, newWriter, readPiece, writePiece } from '../history/pieces.ts';
import { removeUnused, saveSnapshot, sortOutCurrent } from '../history/refresh.ts';
import { dayIn, historyFolder, markOf, noteRewrite, type Snapshot, type SnapshotFile } from '../history/snapshot.ts';
import { twinsOf } from '../history/twins.ts';
import { asPacked, partsIn } from '../items/packs.ts';
import { folderOf } from '../items/parts.ts';
import { listFiles, mentionsKey, Reader } from '../items/reader.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { forgotten, poolCountOf } from '../ledger/listing.ts';
import type { Stored, Table } from '../ledger/ports.ts';
import { addToPool } from '../ledger/report.ts';
import type { Store } from '../ledger/store.ts';
import { pages, readAll, update } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { chunks, digest } from '../support/values.ts';
import { linesWhere } from './check-files.ts';

const FILES_AT_ONCE = 16;

/** Listings that are being erased. The record lasts until that is done, so whoever comes next can finish it. */
interface Erasing extends Stored {
  keys: string[];
  /** The ledger keeps a mark for each key, so that no later crawl stores these listings again. */
  isForGood: boolean;
}

export const erasingOf = (store: Store): Table<Erasing> => store.table('erasing');

export async function planErasing(store: Store, keys: string[], isForGood: boolean): Promise<void> {
  const records = chunks(keys, KEYS_AT_ONCE).map((some) => ({
    key: digest(some.join()),
    rev: 0,
    keys: some,
    isForGood,
  }));
  if (records.length > 0) await erasingOf(store).put(records);
}

async function eraseRecords(store: Store, { keys, isForGood }: Erasing): Promise<void> {
  const stored = await store.listings.get(keys);
  if (isForGood) await store.listings.put(keys.map((key) => forgotten(stored.get(key) ?? { key, rev: 0 })));
  else await store.listings.remove(keys);
  // The next run's tally starts from the last report's, so these are taken off. A kill here only spoils a count.
  const run = await store.run();
  const report = run && ((await endOf(store, run)) ?? (await store.lastReport(run)));
  if (!report) return;
  await update(store.reports, report.key, (last = report) => {
    for (const listing of stored.values())
      for (const tally of [last.tally, last.listingTally]) if (tally) addToPool(tally, poolCountOf(listing), -1);
    return last;
  });
}

/** The text without the lines of these listings. The others stay as they are, to the letter. */
function without(text: string, keys: ReadonlySet<string>): string {
  const mayHaveSome = mentionsKey((key) => keys.has(key));
  return mayHaveSome(text) ? linesWhere(text, ({ _key }) => !keys.has(_key)) : text;
}

/** The packs tell which parts have those lines, so no other part is read. */
async function eraseLines(store: Store, snapshot: Snapshot, keys: ReadonlySet<string>): Promise<Snapshot> {
  const { bucket } = store.env;
  const names: string[] = [];
  const packs: SnapshotFile[] = [];
  for (const piece of snapshot.packs) {
    const text = await readPiece(store, piece);
    const parts = await mapLimit(partsIn(text), FILES_AT_ONCE, async ([name, lines]) => {
      const kept = without(lines, keys);
      const path = folderOf('items', store.id) + name;
      if (kept !== lines) await (kept ? bucket.put(path, kept) : bucket.remove(path));
      return kept ? [{ name, kept }] : [];
    });
    for (const { name } of parts.flat()) names.push(name);
    const packed = parts
      .flat()
      .map(({ name, kept }) => asPacked(name, kept))
      .join('');
    if (packed) packs.push(packed === text ? piece : await writePiece(store, 'pack', packed));
  }
  const versions = newWriter('versions');
  for (const piece of snapshot.versions) await append(store, versions, without(await readPiece(store, piece), keys));
  const lastDay = names.filter((name) => dayIn(name) === dayIn(snapshot.last));
  const marks = { all: markOf(names), lastDay: markOf(lastDay) };
  return sortOutCurrent(
    store,
    { ...snapshot, packs, versions: await flush(store, versions), marks, current: [], covered: 0 },
    new Reader(),
  );
}

/** A listing that comes again would otherwise find its old status in them. */
async function eraseFromLogs({ env: { bucket }, id }: Store, keys: ReadonlySet<string>): Promise<void> {
  for (const log of ['changes', 'corrections', 'statuses'] as const) {
    await mapLimit(await listFiles(bucket, folderOf(log, id), '.jsonl'), FILES_AT_ONCE, async (path) => {
      const text = String((await bucket.get(path)) ?? '');
      const kept = without(text, keys);
      if (kept !== text) await bucket.put(path, kept);
    });
  }
}

async function eraseFromTwins(store: Store, keys: ReadonlySet<string>): Promise<void> {
  const table = twinsOf(store);
  for await (const records of pages(table)) {
    const changed = records
      .filter((record) => record.keys.some((key) => keys.has(key)))
      .map((record) => ({ ...record, keys: record.keys.filter((key) => !keys.has(key)) }));
    await table.put(changed.filter((record) => record.keys.length > 0));
    await table.remove(changed.filter((record) => record.keys.length === 0).map(({ key }) => key));
  }
}

/** Does what was planned, if anything. `snapshot` has to hold every part. */
export async function erase(store: Store, snapshot: Snapshot): Promise<void> {
  const { bucket } = store.env;
  const planned = await readAll(erasingOf(store));
  if (planned.length === 0) return;
  const keys = new Set(planned.flatMap((record) => record.keys));
  for (const record of planned) await eraseRecords(store, record);
  await eraseFromTwins(store, keys);
  await eraseFromLogs(store, keys);
  // Until the new one is saved, readers have to go by the parts.
  const rewrites = await noteRewrite(store);
  const erased = await eraseLines(store, { ...snapshot, rewrites }, keys);
  await saveSnapshot(store, erased);
  await removeUnused(store, await bucket.list(historyFolder(store)), [erased]);
  await erasingOf(store).remove(planned.map(({ key }) => key));
}
