// Copies all that a spider has stored, while it may be crawling. The ledger is copied first, and the parts are cut to fit it.
import { checkAllFound, type ExpectedLines, expectFrom, newExpected, noteFound } from '../history/expected.ts';
import { emptySnapshot, missingParts, readSnapshot, survey } from '../history/snapshot.ts';
import { type Area, folderOf, type Line, type Upload } from '../items/parts.ts';
import { listFiles } from '../items/reader.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { loadParamRows } from '../ledger/param-rows.ts';
import type { Stored } from '../ledger/ports.ts';
import { type Run, readsLists } from '../ledger/run.ts';
import type { Store, Work } from '../ledger/store.ts';
import { pages, readAll } from '../ledger/tables.ts';
import { PENDING } from '../ledger/task.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { mapLimit, sleep } from '../support/async.ts';
import { Damage, messageOf, StoreError } from '../support/errors.ts';
import { chunks } from '../support/values.ts';
import { type BackupEntry, encoded, fileEntries, writeEntries } from './backup-file.ts';
import { isLine, linesWhere, soundLines } from './check-files.ts';
import { tableIn, tablesOf } from './contents.ts';
import { LOGS } from './fold.ts';

/** The end of a run rewrites these, so they are copied with the ledger. The others only grow. */
const WITH_THE_LEDGER: Area[] = [...LOGS, 'presence', 'outbox', 'feeds'];
const FILES_AT_ONCE = 16;
const MAX_TRIES = 20;

const isCrawling = ({ phase }: Run): boolean => phase === 'dispatching' || phase === 'running';

/** A text that changes when a copy of the ledger has to be made again. Crawling alone leaves it the same. */
async function stageOf(store: Store): Promise<string> {
  const run = (await store.run()) as Run;
  const tables = await Promise.all(
    (['outbox', 'folded', 'erasing'] as const).map((name) => readAll(store.table(name))),
  );
  return JSON.stringify([run.epoch, isCrawling(run) && !run.rekey ? 'crawling' : run.rev, tables]);
}

async function* filesOf({ env: { bucket }, id }: Store, area: Area): AsyncGenerator<[string, Buffer][]> {
  const folder = folderOf(area, id);
  const paths = await listFiles(bucket, folder, '');
  for (const some of chunks(paths, FILES_AT_ONCE)) {
    const files = await mapLimit(some, FILES_AT_ONCE, async (path) => ({ path, bytes: await bucket.get(path) }));
    yield files.flatMap(({ path, bytes }): [string, Buffer][] => (bytes ? [[path.slice(folder.length), bytes]] : []));
  }
}

interface LedgerCopy {
  run: Run;
  /** Compressed entries. */
  chunks: Buffer[];
  /** By listing's key, the newest version that the copy knows, or 0. */
  versions: Map<string, number>;
  expected: ExpectedLines;
}

/**
 * For a listing found after its place in the table was copied. Its parent may be copied as read, so without a pending
 * record a restored run would never visit it.
 */
function asUnvisited({ item, version, goneAt, setback, unsure, checkedAt, ...listing }: Listing): Listing {
  return { ...listing, state: PENDING };
}

async function copyLedger(store: Store, run: Run): Promise<LedgerCopy> {
  const copy: LedgerCopy = { run, chunks: [], versions: new Map(), expected: newExpected() };
  const add = (table: string, records: Stored[], number?: number): void => {
    if (records.length > 0) copy.chunks.push(encoded([{ kind: 'records', table, number, records }]));
  };
  const addListings = (listings: Listing[]): void => {
    for (const { key, version = 0 } of listings) copy.versions.set(key, version);
    expectFrom(copy.expected, listings, emptySnapshot());
    add(
      'listings',
      listings.map((listing) => ({ ...listing, claim: undefined })),
    );
  };
  for (const name of tablesOf(run)) {
    for await (const records of pages(tableIn(store, name))) {
      if (name.table === 'listings') addListings(records as Listing[]);
      else
        add(
          name.table,
          records.map((record) => ({ ...record, claim: undefined })),
          name.number,
        );
      const noted = name.table === 'work' && isCrawling(run) ? (records as Work[]).flatMap(({ keys }) => keys) : [];
      for (const keys of chunks(noted, KEYS_AT_ONCE)) {
        const late = await store.listings.get(keys.filter((key) => !copy.versions.has(key)));
        addListings([...late.values()].filter(({ isRow }) => !isRow).map(asUnvisited));
      }
    }
  }
  for (const area of WITH_THE_LEDGER)
    for await (const files of filesOf(store, area))
      for (const [path, bytes] of files)
        copy.chunks.push(...fileEntries(area, path, bytes).map((entry) => encoded([entry])));
  return copy;
}

/** A run that was crawling goes on with a new walk, since its list pages were not all copied at one moment. */
function asRestored(run: Run, walk: number): Run {
  const free = { ...run, lease: undefined, hold: undefined, tries: undefined };
  if (run.phase === 'finished' || run.phase === 'discarded') return free;
  const paused = run.paused ?? { by: 'fault' as const, message: 'It was restored from a backup.', notified: true };
  const newWalk =
    isCrawling(run) && readsLists(run) ? { walk: walk + 1, mayRecheck: false, walksAgain: undefined } : {};
  return { ...free, ...newWalk, paused, finishing: undefined };
}

async function steadyCopy(store: Store): Promise<LedgerCopy> {
  for (let tries = 1; tries <= MAX_TRIES; tries++) {
    const stage = await stageOf(store);
    const copy = await copyLedger(store, (await store.run()) as Run);
    const { walk } = (await store.run()) as Run;
    if (stage === (await stageOf(store))) return { ...copy, run: asRestored(copy.run, walk) };
    await sleep(200 * tries);
  }
  throw new StoreError(`Runs of ${store.id.name} kept ending while it was copied. Pause its schedule, and try again.`);
}

/** Leaves out the lines that a crawl has written since the ledger was copied. */
function cutToFit(copy: LedgerCopy, part: string, bytes: Buffer): Buffer {
  const { lines, bad } = soundLines(part, String(bytes), isLine);
  noteFound(copy.expected, part, lines);
  const isKnown = ({ _key, _version }: Line): boolean => _version <= (copy.versions.get(_key) ?? 0);
  if (bad || lines.every(isKnown)) return bytes;
  return Buffer.from(linesWhere(String(bytes), isKnown));
}

export interface Copied {
  spider: string;
  listings: number;
  files: number;
  /** What was lost before the copy was made, and so is not in it. */
  damage?: string;
}

async function damageIn(store: Store, { expected }: LedgerCopy): Promise<string | undefined> {
  try {
    checkAllFound(store, expected);
    const { missing } = await survey(store, await readSnapshot(store));
    return missing.length > 0 ? missingParts(store, missing).message : undefined;
  } catch (error) {
    if (error instanceof Damage) return messageOf(error);
    throw error;
  }
}

/** The snapshot is left out, since the next run builds it from the parts. */
export async function backUp(store: Store, upload: Upload, inCatalog?: SpiderConfig): Promise<Copied> {
  const { name } = store.id;
  const copy = await steadyCopy(store);
  const config = await loadParamRows(store.env, await store.configOf(copy.run));
  await writeEntries(upload, [{ kind: 'spider', name, run: copy.run, config, inCatalog }]);
  for (const chunk of copy.chunks.splice(0)) await upload.write(chunk);
  let count = 0;
  for (const area of ['items', 'files', 'archive', 'exports', 'damaged'] as const) {
    for await (const files of filesOf(store, area)) {
      const entries = files.flatMap(([path, bytes]): BackupEntry[] => {
        const kept = area === 'items' && path.endsWith('.jsonl') ? cutToFit(copy, path, bytes) : bytes;
        if (kept.length === 0 && bytes.length > 0) return [];
        count++;
        return fileEntries(area, path, kept);
      });
      await writeEntries(upload, entries);
    }
  }
  const listings = [...copy.versions.values()].filter((version) => version > 0).length;
  return { spider: name, listings, files: count, damage: await damageIn(store, copy) };
}
