// Erases listings for good. The copies go first, so that a `forget` which is killed finds its listings again.
import { archiveFiles, pagesIn } from '../archive/archive.ts';
import { refreshSnapshot } from '../history/refresh.ts';
import { missingParts, type Snapshot, sourcesOf } from '../history/snapshot.ts';
import { folderOf, withoutBookkeeping } from '../items/parts.ts';
import { mentionsKey, Reader } from '../items/reader.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import { oldUrlsOf } from '../ledger/migration/format-1.ts';
import type { Store } from '../ledger/store.ts';
import { pages, removeAll, update } from '../ledger/tables.ts';
import { eraseFromOutbox } from '../notify/outbox.ts';
import { mapLimit } from '../support/async.ts';
import { groupBy, type Item, sortedJson } from '../support/values.ts';
import { walksOf } from './contents.ts';
import { erase, planErasing } from './erase.ts';
import { cleanFeeds, type OldFeeds } from './old-feeds.ts';
import { findTraces, isDownload, removeFiles } from './traces.ts';

/** A page of rows goes whole, since its text cannot be cut. So does the damaged end of a file. */
async function eraseFromArchive(job: Job, keys: ReadonlySet<string>): Promise<void> {
  const { bucket } = job.env;
  await mapLimit(await archiveFiles(bucket, job.store.id), 4, async (path) => {
    const all = await pagesIn(bucket, path, warnOf(job));
    const bytes = (await bucket.get(path)) ?? Buffer.alloc(0);
    const others = all.filter(({ given }) => !given.some(([key]) => keys.has(key)));
    const kept = Buffer.concat(others.map(({ offset, end }) => bytes.subarray(offset, end)));
    if (kept.length < bytes.length) await (kept.length > 0 ? bucket.put(path, kept) : bucket.remove(path));
  });
}

/** Reports and list pages quote values that could not be read, and do not say whose those were. */
async function eraseExamples({ store, run }: Job): Promise<void> {
  for await (const reports of pages(store.reports))
    await store.reports.put(reports.filter(({ unread }) => unread).map((report) => ({ ...report, unread: undefined })));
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

/** A notice holds a line without its key. */
async function findTold(
  store: Store,
  { packs }: Snapshot,
  keys: ReadonlySet<string>,
): Promise<(item: Item) => boolean> {
  const lines: Item[] = [];
  const mayBeErased = mentionsKey((key) => keys.has(key));
  for await (const [some] of new Reader().pass(store.env.bucket, sourcesOf(store, packs), mayBeErased))
    for (const line of some) if (keys.has(line._key)) lines.push(withoutBookkeeping(line));
  const byTime = groupBy(lines, ({ scraped_at }) => String(scraped_at));
  const isLine = (item: Item, line: Item): boolean =>
    Object.entries(line).every(
      ([name, value]) => sortedJson(item[`${name}_field`] ?? item[name]) === sortedJson(value),
    );
  return (item) => Boolean(byTime.get(String(item.scraped_at))?.some((line) => isLine(item, line)));
}

/** The caller holds the spider, and its run has ended. With no keys, it only finishes what an earlier call began. */
export async function forget(job: Job, keys: ReadonlySet<string>): Promise<OldFeeds & { files: number }> {
  const { store, run } = job;
  const { snapshot, missing } = await refreshSnapshot(store, run, new Reader());
  if (missing.length > 0) throw missingParts(store, missing);
  const traces = await findTraces(store, sourcesOf(store, snapshot.packs), keys);
  const files = [...traces].filter((value) => isDownload(store, value));
  const feeds = await cleanFeeds(store, traces, false);
  if (keys.size > 0) {
    await eraseFromOutbox(store, await findTold(store, snapshot, keys));
    await eraseFromArchive(job, keys);
    await eraseExamples(job);
    await removeLeftovers(store);
    // The ledger still knows their URLs' hashes, so they are not fetched again.
    await removeFiles(store, files);
    await update(store.runs, store.key, (last) => last && { ...last, hasForgotten: true });
    await planErasing(store, [...keys], true);
  }
  await erase(store, snapshot);
  return { ...feeds, files: files.length };
}
