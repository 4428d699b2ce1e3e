// Corrects stored lines from their archived pages. A line keeps its place and its version, so no run sees a change.

import { type ArchivedVisit, ArchiveIndex } from '../archive/lookup.ts';
import type { ArchivedPage } from '../archive/warc.ts';
import { type Rules, rulesOf } from '../history/rules.ts';
import { discardSnapshot } from '../history/snapshot.ts';
import { itemKeyOf } from '../items/identity.ts';
import { contentHash, folderOf, jsonLines, type Line, versionId } from '../items/parts.ts';
import { listParts } from '../items/reader.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { putOne } from '../ledger/tables.ts';
import { emptyFields } from '../ledger/versions.ts';
import { messageOf, PageError, StoreError } from '../support/errors.ts';
import { noteUnread, type Unread } from '../support/unread.ts';
import { bump, chunks, groupBy, type Item } from '../support/values.ts';
import { corrected } from './correction.ts';
import { type ImportedRow, importItems, importJob } from './import.ts';
import { definitionsAfter } from './open.ts';
import { type Reread, Rereader } from './reread.ts';

export interface ReparseOptions {
  dryRun?: boolean;
  /** Empty a stored value where its field finds nothing. */
  accept?: boolean;
  signal: AbortSignal;
  progress(done: number, total: number): void;
}

/** Versions are counted, so a listing that changed counts more than once. */
export interface Reparsed {
  read: number;
  corrected: number;
  /** Listings that had no item, and have one now. */
  added: number;
  notArchived: number;
  /** By field. */
  changed: Record<string, number>;
  kept: Record<string, number>;
  /** By reason, the versions that were left as they are. */
  left: Record<string, number>;
  unread: Unread;
}

/**
 * Of the visits that gave these items: for a listing's last version the latest, since a new field may have changed
 * unseen meanwhile. An older version takes its own, since the listing may have gone back to the same items later.
 */
function visitFor(visits: ArchivedVisit[], lines: Line[], listing: Listing): ArchivedVisit | undefined {
  const [{ _was, _version, scraped_at }] = lines as [Line];
  const hashes = [_was?.hash ?? [], contentHash(lines)].flat();
  const same = visits.filter(({ hash = '' }) => hashes.includes(hash));
  const isLast = _version === (listing.item?.version ?? (listing.version ?? 0) - 1);
  const distance = ({ fetchedAt }: ArchivedVisit): number => Math.abs(fetchedAt - Date.parse(scraped_at));
  return isLast ? same.at(-1) : same.sort((a, b) => distance(a) - distance(b))[0];
}

/** A text says why the page could not be read. */
interface PageAgain {
  page: ArchivedPage;
  found: Reread | string;
}

const RUN_HAS_BEGUN = 'A run has begun meanwhile. Run reparse again when it has ended.';

class Reparse {
  readonly result: Reparsed = {
    read: 0,
    corrected: 0,
    added: 0,
    notArchived: 0,
    changed: {},
    kept: {},
    left: {},
    unread: {},
  };
  #job: Job;
  #options: ReparseOptions;
  #index: ArchiveIndex;
  #reader: Rereader;
  #rules: Rules;
  /** The versions of the part at hand that were read in today's way. */
  #reread = new Set<string>();
  /** The rows of one page come one after another. */
  #last: (PageAgain & { id: string }) | undefined;

  constructor(job: Job, options: ReparseOptions, index: ArchiveIndex, reader: Rereader) {
    this.#job = job;
    this.#options = options;
    this.#index = index;
    this.#reader = reader;
    this.#rules = rulesOf(job.spider, job.run);
  }

  async #read(visit: ArchivedVisit, listing: Listing, line?: Line): Promise<PageAgain | undefined> {
    const id = `${visit.file} ${visit.offset}`;
    if (this.#last?.id === id) return this.#last;
    const page = await this.#index.page(visit);
    if (!page) return undefined;
    const found = await this.#reader.read(page, listing, line).catch((error: unknown) => {
      if (error instanceof StoreError) throw error;
      return error instanceof PageError ? error.reason : messageOf(error).slice(0, 200);
    });
    for (const [name, unread] of Object.entries((typeof found !== 'string' && found.yield.unread) || {}))
      noteUnread(this.result.unread, name, unread);
    this.#last = { id, page, found };
    return this.#last;
  }

  /** A row is known by its item key, or else by its place on a page that still gives as many. */
  #itemsFor(page: ArchivedPage, { items }: Reread, line: Line): Item[] {
    if (!page.list) return items;
    const itemKey = this.#job.spider.config.item_key;
    const wanted = itemKeyOf(line, itemKey);
    const place = items.length === page.given.length ? page.given.findIndex(([key]) => key === line._key) : -1;
    const item = (wanted && items.findLast((one) => itemKeyOf(one, itemKey) === wanted)) || items[place];
    return item ? [item] : [];
  }

  /** Returns the lines of one version as they are to be stored. */
  async #correct(lines: Line[], listing: Listing | undefined): Promise<Line[]> {
    const { result } = this;
    const [first] = lines as [Line];
    if (first._gone) return lines;
    const visit = listing && visitFor(this.#index.visitsOf(first._key), lines, listing);
    const read = visit && (await this.#read(visit, listing, first));
    result[read ? 'read' : 'notArchived']++;
    if (!read) return lines;
    const [{ page, found }, hash] = [read, visit.hash as string];
    const items = typeof found === 'string' ? [] : this.#itemsFor(page, found, first);
    if (items.length !== lines.length) {
      const [dropped] = typeof found === 'string' ? [found] : Object.keys(found.yield.dropped ?? {});
      bump(result.left, dropped ?? 'its page gives another number of items');
      return lines;
    }
    const { empty, ages } = found as Reread;
    const source = { hash, empty, ages, fetchedAt: page.fetchedAt, accept: this.#options.accept };
    const all = lines.map((line, n) => corrected(line, items[n] as Item, source, this.#rules));
    for (const name of new Set(all.flatMap(({ changed }) => changed))) bump(result.changed, name);
    for (const name of new Set(all.flatMap(({ kept }) => kept))) bump(result.kept, name);
    if (all.every(({ kept }) => kept.length === 0)) this.#reread.add(versionId(first));
    if (all.every(({ line }, n) => line === lines[n])) return lines;
    result.corrected++;
    return all.map(({ line }) => ({ ...line, _was: line._was ?? { hash, fields: {} } }));
  }

  /** Tells the ledger the new hashes, or the next visit would find a change. It also mends what a kill left. */
  async #settle(versions: Line[][], listings: Map<string, Listing>): Promise<void> {
    const writes = versions.flatMap((lines) => {
      const [first] = lines as [Line];
      const listing = listings.get(first._key);
      if (listing?.item?.version !== first._version) return [];
      const { item, before } = listing;
      const hash = first._was ? contentHash(lines) : item.hash;
      // From now on a difference in an edited field is the site's doing.
      const edition = this.#reread.has(versionId(first)) ? this.#rules.edition || undefined : item.edition;
      if (hash === item.hash && edition === item.edition) return [];
      const same = before?.item?.version === item.version && { before: { ...before, item: { ...before.item, hash } } };
      return { ...listing, item: { ...item, hash, edition, meaning: undefined, empty: emptyFields(lines) }, ...same };
    });
    const saved = writes.length > 0 ? await this.#job.store.listings.put(writes) : [];
    if (saved.includes(undefined)) throw new StoreError(RUN_HAS_BEGUN);
  }

  async #listings(keys: string[]): Promise<Map<string, Listing>> {
    const found: [string, Listing][] = [];
    for (const some of chunks([...new Set(keys)], KEYS_AT_ONCE))
      found.push(...(await this.#job.store.listings.get(some)));
    return new Map(found);
  }

  /** A part is replaced whole or not at all. */
  async correctPart(path: string): Promise<void> {
    const { env, store } = this.#job;
    const lines = await store.readPart(path.slice(folderOf('items', store.id).length));
    const listings = await this.#listings(lines.map(({ _key }) => _key));
    const before = this.result.corrected;
    this.#reread.clear();
    const versions: Line[][] = [];
    for (const version of groupBy(lines, versionId).values())
      versions.push(await this.#correct(version, listings.get((version[0] as Line)._key)));
    if (this.#options.dryRun) return;
    if (this.result.corrected > before) await env.bucket.put(path, jsonLines(versions.flat()));
    await this.#settle(versions, listings);
  }

  /** Listings whose page gave no item, as when a required field was broken. They are stored as an import is. */
  async addMissing(): Promise<void> {
    const { store, spider } = this.#job;
    for (const keys of chunks(this.#index.keysWithNoItem, KEYS_AT_ONCE)) {
      const rows: ImportedRow[] = [];
      for (const listing of (await this.#listings(keys)).values()) {
        const visit = this.#index.visitsOf(listing.key).at(-1);
        if (!visit || listing.version || this.#options.signal.aborted) continue;
        const { page, found } = (await this.#read(visit, listing)) ?? {};
        if (!page || typeof found !== 'object' || !found.isFull || found.items.length !== 1) continue;
        const fields = { ...found.items[0], scraped_at: new Date(page.fetchedAt).toISOString() };
        rows.push({ key: listing.key, url: new URL(page.url), fields });
      }
      this.result.added += rows.length;
      if (rows.length > 0 && !this.#options.dryRun) await importItems(await importJob(store, spider), [rows]);
    }
  }
}

export async function reparse(given: Job, options: ReparseOptions): Promise<Reparsed> {
  const { env, store, spider } = given;
  const run = { ...given.run, definitions: await definitionsAfter(store, given.run, spider.config) };
  if (!options.dryRun && !(await putOne(store.runs, run))) throw new StoreError(RUN_HAS_BEGUN);
  if (!options.dryRun) await discardSnapshot(store);
  const job = { ...given, run };
  const reader = new Rereader(job);
  const work = new Reparse(job, options, await ArchiveIndex.open(env.bucket, store.id, warnOf(job)), reader);
  const parts = await listParts(env.bucket, store.id);
  try {
    for (const [done, part] of parts.entries()) {
      if (options.signal.aborted) return work.result;
      await work.correctPart(part);
      options.progress(done + 1, parts.length);
    }
    await work.addMissing();
    return work.result;
  } finally {
    await reader.close();
  }
}
