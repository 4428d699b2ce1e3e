// Brings another tool's work into the ledger: its URLs into the pool, and its rows into parts.

import { firstOfEach } from '../extract/links.ts';
import { Claims } from '../ledger/claims.ts';
import { hasNewCard, isOpen } from '../ledger/due.ts';
import { type Job, newJob } from '../ledger/job.ts';
import { isListPage } from '../ledger/ledger.ts';
import { type Listing, newListing, poolCountOf } from '../ledger/listing.ts';
import { Origins } from '../ledger/origins.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { addToPool, NOTHING_KNOWN, newPoolCounts, type PoolCounts } from '../ledger/report.ts';
import { isUnfinished, momentOf, type Run } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import type { Store } from '../ledger/store.ts';
import { update } from '../ledger/tables.ts';
import { PENDING } from '../ledger/task.ts';
import { linesOf, withVersion } from '../ledger/versions.ts';
import type { Link } from '../spider/link.ts';
import type { Spider } from '../spider/spider.ts';
import { storable } from '../support/json.ts';
import { instantOf, withT } from '../support/times.ts';
import type { Item } from '../support/values.ts';
import { allTasks, columnOf } from './counts.ts';

export interface ImportedRow {
  url: URL;
  key: string;
  /** Its other columns. */
  fields: Item;
}

export type Batches = AsyncIterable<ImportedRow[]> | ImportedRow[][];

/** Parts with no run in the ledger look like a lost ledger, so a spider that has never run gets an empty run. */
export async function importJob(store: Store, spider: Spider): Promise<Job> {
  const last = await store.checkedRun();
  const config = last?.config ?? (await store.saveConfig(spider.config));
  const empty = {
    ...store.id,
    id: 'import',
    startedAt: Date.now(),
    asOf: Date.now(),
    config,
    walk: 0,
    period: 1,
    known: NOTHING_KNOWN,
    mayRecheck: false,
    epoch: 0,
    firstEpoch: 0,
    skippedEpoch: 0,
    scope: 'all',
    revisit: false,
    fresh: false,
    phase: 'discarded',
  } as const;
  // No run's work holds what is imported, so the next one has to look through the ledger, and count it afresh.
  const run = await update(store.runs, store.key, (current) => ({
    ...(current ?? empty),
    hasImports: true,
    tallyBefore: undefined,
  }));
  // Imported rows belong to no run, so they are never the "new" items of one.
  return newJob(store, { ...(run as Run), epoch: 0, firstEpoch: 0, asOf: Date.now() }, spider);
}

function linkOf(spider: Spider, { url, key, fields }: ImportedRow): Link {
  const page = /^\d+(\.0+)?$/.test(String(fields.page)) ? Number(fields.page) : undefined;
  return {
    url: url.href,
    key,
    origin: 'file',
    callback: spider.listingCallback(url.href),
    page,
    foundOn: fields.fetch_date ? String(fields.fetch_date) : undefined,
  };
}

/** The first occurrence of a URL wins. */
async function resolved(
  origins: Origins,
  rows: ImportedRow[],
): Promise<{ byKey: Map<string, ImportedRow>; stored: Map<string, Listing> }> {
  const { links, stored } = await origins.resolve(rows.map((row) => ({ key: row.key, url: row.url.href, row })));
  return { byKey: new Map(firstOfEach(links).map(({ key, row }) => [key, { ...row, key }])), stored };
}

export async function importUrls(job: Job, batches: Batches, batch?: string): Promise<void> {
  const { spider, run, ledger } = job;
  const origins = await Origins.load(job);
  for await (const rows of batches) {
    const { byKey, stored } = await resolved(origins, rows);
    const pooled = (listing: Listing | undefined, key: string): Listing | undefined => {
      const row = byKey.get(key) as ImportedRow;
      const link = {
        ...linkOf(spider, row),
        carry: Object.keys(row.fields).length > 0 ? row.fields : undefined,
        batch,
      };
      if (!listing) return newListing(link, 0, momentOf(run));
      if (listing.claim) return undefined;
      if (listing.state.kind === 'discarded') return { ...listing, ...link, state: PENDING, epoch: 0 };
      if (listing.outside) return { ...listing, ...link, outside: undefined };
      return batch && batch !== listing.batch && listing.state.kind !== 'scraped' ? { ...listing, batch } : undefined;
    };
    await ledger.change([...byKey.keys()], pooled, stored);
  }
}

const canTakeItems = ({ version, state }: Listing): boolean => !version && state.kind !== 'scraped';

export interface ImportCounts {
  imported: number;
  /** Rows whose listing had an item already. */
  repeated: number;
}

/** By the same claim, write, mark as a crawl, so an import that is killed and run again repeats nothing. */
export async function importItems(job: Job, batches: Batches): Promise<ImportCounts> {
  const { spider, run } = job;
  const writer = new PartWriter(job);
  const claims = new Claims(job);
  const origins = await Origins.load(job);
  let imported = 0;
  let read = 0;
  for await (const rows of batches) {
    read += rows.length;
    const now = momentOf(run);
    const { byKey, stored } = await resolved(origins, rows);
    const claimed = (given: Listing | undefined, key: string): Listing | undefined => {
      const listing = given ?? { ...newListing(linkOf(spider, byKey.get(key) as ImportedRow), 0, now), outside: true };
      return canTakeItems(listing) ? { ...listing, claim: writer.claim } : undefined;
    };
    for (const listing of (await claims.change([...byKey.keys()], claimed, stored)).filter(({ claim }) => claim)) {
      const given = byKey.get(listing.key) as ImportedRow;
      const { scraped_at: when, ...fields } = storable(given.fields);
      // A date that is not in ISO form is kept in a field of its own, since guessing could swap day and month.
      const time = instantOf(String(when));
      const isIso = !Number.isNaN(time);
      const item = when && !isIso ? { ...fields, imported_scraped_at: when } : fields;
      const lines = linesOf(listing, [item], given.url.href, 0).map((line) =>
        isIso ? { ...line, scraped_at: withT(String(when)) } : line,
      );
      const firstSeen = Math.min(listing.firstSeen, time || now.time);
      const scraped = next({ ...listing, firstSeen }, { kind: 'answered', answer: { kind: 'scraped' } }, now);
      writer.add({ task: withVersion(scraped, lines), lines });
      imported++;
    }
    await writer.flush();
  }
  return { imported, repeated: read - imported };
}

const LISTED = 1;
const HAS_ITEM = 2;

function afterImport(stored: Listing, mark: number): Listing {
  const isBack = mark & LISTED && stored.state.kind === 'discarded';
  const listing = { ...stored, outside: stored.outside && !(mark & LISTED), state: isBack ? PENDING : stored.state };
  const takesItem = mark & HAS_ITEM && poolCountOf(listing) && canTakeItems(listing);
  return takesItem ? { ...listing, state: { kind: 'scraped' } } : listing;
}

/** The pool as it would be after importing these files. It writes nothing, and holds one small entry per URL. */
export async function previewImport(
  store: Store,
  spider: Spider,
  urls: Batches,
  data: Batches,
): Promise<{ pool: PoolCounts; open: number; newCards: number }> {
  const marks = new Map<string, number>();
  for await (const rows of urls) for (const { key } of rows) marks.set(key, LISTED);
  for await (const rows of data) for (const { key } of rows) marks.set(key, (marks.get(key) ?? 0) | HAS_ITEM);

  const run = await store.checkedRun();
  const pool = newPoolCounts();
  let open = 0;
  let newCards = 0;
  for await (const tasks of allTasks(store, run)) {
    for (const stored of tasks) {
      const task = isListPage(stored) ? stored : afterImport(stored, marks.get(stored.key) ?? 0);
      marks.delete(stored.key);
      addToPool(pool, columnOf(task, run, spider));
      if (!isListPage(task) && hasNewCard(task, spider)) newCards++;
      const isPending = task.state.kind === 'pending' && (isListPage(task) || poolCountOf(task) !== undefined);
      open += Number(task.state.kind === 'failed' || (isUnfinished(run) ? isOpen(task, run, spider) : isPending));
    }
  }
  for (const mark of marks.values()) {
    if (!(mark & LISTED)) continue;
    pool.pool++;
    pool[mark & HAS_ITEM ? 'scraped' : 'pending']++;
    open += Number(!(mark & HAS_ITEM));
  }
  return { pool, open, newCards };
}
