// Brings another tool's work into the ledger: its URLs into the pool, and its rows into parts.

import { Frontier } from '../crawl/frontier.ts';
import { linesOf, withLines } from '../crawl/harvest.ts';
import { firstOfEach, type Link } from '../extract/links.ts';
import { Claims } from '../ledger/claims.ts';
import type { Job } from '../ledger/job.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { count, newCensus, type Tally } from '../ledger/report.ts';
import { inPool, newRow, type Row } from '../ledger/row.ts';
import type { Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { pages, update } from '../ledger/tables.ts';
import type { Spider } from '../spider/spider.ts';
import type { Item } from '../support/values.ts';

export interface ImportedRow {
  url: URL;
  key: string;
  /** Its other columns. */
  fields: Item;
}

export type Batches = AsyncIterable<ImportedRow[]>;

/** Parts need a run in the ledger to account for them, so a spider that has never run gets an empty one. */
export async function importJob(store: Store, spider: Spider): Promise<Job> {
  const last = await store.checkedRun();
  const config = last?.config ?? (await store.saveConfig(spider.config));
  const empty = {
    ...store.id,
    id: 'import',
    startedAt: Date.now(),
    config,
    epoch: 0,
    firstEpoch: 0,
    skippedEpoch: 0,
    scope: 'all',
    revisit: false,
    fresh: false,
    phase: 'discarded',
  } as const;
  const run = last ?? (await update(store.runs, store.key, (current) => current ?? empty));
  // Imported rows belong to no run, so they are never the "new" items of one.
  return { env: store.env, store, spider, run: { ...(run as Run), epoch: 0, firstEpoch: 0 } };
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
export async function importUrls(job: Job, batches: Batches, batch?: string): Promise<void> {
  const frontier = new Frontier(job);
  for await (const rows of batches) {
    await frontier.record(
      firstOfEach(rows).map((row) => ({
        ...linkOf(job.spider, row),
        carry: Object.keys(row.fields).length > 0 ? row.fields : undefined,
        batch,
      })),
    );
  }
}

const canTakeItems = (row: Row): boolean => !row.version && row.state !== 'scraped';

/** By the same claim, write, mark as a crawl, so an import that is killed and run again repeats nothing. */
export async function importItems(job: Job, batches: Batches): Promise<number> {
  const { env, store, spider } = job;
  const [writer, claims] = [new PartWriter(job), new Claims(job)];
  let imported = 0;
  for await (const batch of batches) {
    const rows = new Map(firstOfEach(batch).map((row) => [row.key, row]));
    const stored = await store.ledger.get([...rows.keys()]);
    const writes: Row[] = [];
    for (const given of rows.values()) {
      const row = stored.get(given.key) ?? { ...newRow(linkOf(spider, given), 0), outside: true };
      if (!canTakeItems(row) || (row.claim && !env.isOver(row.claim))) continue;
      const found = row.claim && (await claims.findInPart(row, row.claim));
      writes.push(found ? { ...row, ...found, claim: undefined } : { ...row, claim: writer.claim });
    }
    for (const row of await store.ledger.put(writes)) {
      const given = row?.claim && rows.get(row.key);
      if (!given) continue;
      const { scraped_at: when, ...fields } = given.fields;
      // Filters compare this as ISO text. A date written any other way is kept beside it, not guessed at.
      const isIso = /^\d{4}-\d\d-\d\d/.test(String(when));
      const item = when && !isIso ? { ...fields, imported_scraped_at: when } : fields;
      const lines = linesOf(job, row, [item], given.url.href).map((line) =>
        isIso ? { ...line, scraped_at: String(when) } : line,
      );
      writer.add(withLines(job, row, lines, { state: 'scraped' }));
      imported++;
    }
    await writer.flush();
  }
  return imported;
}

const [LISTED, HAS_ITEM] = [1, 2];

/** The tally as it would be after importing these files. It writes nothing, and holds one small entry per URL. */
export async function previewImport(
  store: Store,
  spider: Spider,
  urls: Batches,
  data: Batches,
): Promise<{ tally: Tally; open: number }> {
  const marks = new Map<string, number>();
  for await (const rows of urls) for (const { key } of rows) marks.set(key, LISTED);
  for await (const rows of data) for (const { key } of rows) marks.set(key, (marks.get(key) ?? 0) | HAS_ITEM);

  const run = await store.checkedRun();
  const census = newCensus(run);
  for await (const rows of pages(store.ledger)) {
    for (const stored of rows) {
      const mark = marks.get(stored.key) ?? 0;
      marks.delete(stored.key);
      const row = { ...stored };
      if (mark & LISTED)
        Object.assign(row, { outside: false, state: row.state === 'discarded' ? 'pending' : row.state });
      if (mark & HAS_ITEM && inPool(row) && canTakeItems(row)) row.state = 'scraped';
      count(census, row, run, spider);
    }
  }
  const { tally } = census;
  let open = census.open + census.failures;
  for (const mark of marks.values()) {
    if (!(mark & LISTED)) continue;
    tally.pool++;
    tally[mark & HAS_ITEM ? 'scraped' : 'pending']++;
    open += Number(!(mark & HAS_ITEM));
  }
  return { tally, open };
}
