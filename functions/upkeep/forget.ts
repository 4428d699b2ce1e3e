// Erases listings for good. The copies go first, so that a `forget` which is killed finds its listings again.
import { archiveFiles, pagesIn } from '../archive/archive.ts';
import { refreshSnapshot } from '../history/refresh.ts';
import { missingParts, sourcesOf } from '../history/snapshot.ts';
import type { Source } from '../items/packs.ts';
import { folderOf } from '../items/parts.ts';
import { listParts, mentionsKey, Reader } from '../items/reader.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import { oldUrlsOf } from '../ledger/migration/format-1.ts';
import type { Store } from '../ledger/store.ts';
import { pages, removeAll, update } from '../ledger/tables.ts';
import { eraseFromOutbox } from '../notify/erase.ts';
import { mapLimit } from '../support/async.ts';
import { walksOf } from './contents.ts';
import { erase, planErasing } from './erase.ts';
import { cleanFeeds, isNamedBy, type OldFeeds } from './old-feeds.ts';
import { findTraces, formsOf, hasTrace, isDownload, removeFiles, unlistDownloads } from './traces.ts';

/**
 * A page of rows goes whole, since its text cannot be cut, and so does the damaged end of a file. A page whose listings
 * KEEP_GONE_FOR has removed goes too: no condition can be tested on it any more.
 */
async function eraseFromArchive(job: Job, keys: ReadonlySet<string>): Promise<void> {
  const { bucket } = job.env;
  await mapLimit(await archiveFiles(bucket, job.store.id), 4, async (path) => {
    const all = await pagesIn(bucket, path, warnOf(job));
    const bytes = (await bucket.get(path)) ?? Buffer.alloc(0);
    const known = await job.ledger.listings(all.flatMap(({ given }) => given.map(([key]) => key)));
    const others = all.filter(({ given }) => given.every(([key]) => known.has(key) && !keys.has(key)));
    const kept = Buffer.concat(others.map(({ offset, end }) => bytes.subarray(offset, end)));
    if (kept.length < bytes.length) await (kept.length > 0 ? bucket.put(path, kept) : bucket.remove(path));
  });
}

/** Reports and list pages quote values that could not be read, and do not say whose those were. Reports name files too. */
async function eraseFromReports({ store, run }: Job, isErasedFile: (path: string) => boolean): Promise<void> {
  for await (const reports of pages(store.reports)) {
    const quoting = reports.filter(({ unread, files }) => unread || files.some(isErasedFile));
    const kept = (files: string[]): string[] => files.filter((path) => !isErasedFile(path));
    await store.reports.put(quoting.map((report) => ({ ...report, unread: undefined, files: kept(report.files) })));
  }
  for (const table of walksOf(run).map((walk) => store.pagesOf(walk)))
    for await (const records of pages(table))
      await table.put(
        records.flatMap((page) => (page.yield?.unread ? { ...page, yield: { ...page.yield, unread: undefined } } : [])),
      );
}

/** Copies that nothing reads any more: those from an upgrade, and those that were set aside or left half done. */
async function removeLeftovers(store: Store): Promise<void> {
  const { bucket } = store.env;
  await removeAll(oldUrlsOf(store));
  for (const area of ['format-1', 'damaged', 'work'] as const)
    await removeFiles(store, await bucket.list(folderOf(area, store.id)));
}

/** Files among the items that are no parts, such as an editor's or a sync tool's copies. */
async function removeStrays(store: Store, keys: ReadonlySet<string>): Promise<void> {
  const { bucket } = store.env;
  const parts = new Set(await listParts(bucket, store.id));
  const hasSome = mentionsKey((key) => keys.has(key));
  for (const path of await bucket.list(folderOf('items', store.id)))
    if (!parts.has(path) && hasSome(String(await bucket.get(path)))) await bucket.remove(path);
}

/** A row's files are fetched before the row is recognised. Their records stay, or a crawl would fetch them again. */
async function removeDownloads({ store, ledger }: Job, files: Source[], keys: ReadonlySet<string>): Promise<void> {
  const paths = await findTraces(store, files, keys, (value) => (isDownload(store, value) ? [value] : []));
  if (paths.size === 0) return;
  const hasRows = [...(await ledger.listings([...keys])).values()].some(({ isRow }) => isRow);
  if (!hasRows) await unlistDownloads(store, paths);
  await removeFiles(store, paths);
}

/**
 * The caller holds the spider, and its run has ended. `values` are those that the user named, which earlier files may
 * hold though no listing does. It also finishes what an earlier call began.
 */
export async function forget(job: Job, keys: ReadonlySet<string>, values: string[] = []): Promise<OldFeeds> {
  const { store, run } = job;
  const { snapshot, missing } = await refreshSnapshot(store, run, new Reader());
  if (missing.length > 0) throw missingParts(store, missing);
  const files = sourcesOf(store, snapshot.packs);
  const traces = await findTraces(store, files, keys, formsOf, values);
  const feeds = await cleanFeeds(store, traces, false);
  if (keys.size + traces.size > 0) {
    await eraseFromOutbox(store, ({ scraped_at: _at, ...item }, key) => keys.has(key ?? '') || hasTrace(item, traces));
    await eraseFromArchive(job, keys);
    await eraseFromReports(job, isNamedBy(traces));
    await removeLeftovers(store);
  }
  if (keys.size > 0) {
    await removeStrays(store, keys);
    await removeDownloads(job, files, keys);
    await update(store.runs, store.key, (last) => last && { ...last, hasForgotten: true });
    await planErasing(store, [...keys], true);
  }
  await erase(store, snapshot);
  return feeds;
}
