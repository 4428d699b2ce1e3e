// The pool of URLs before `scrape`, `resume` and `redrive`, and after `collect`.

import { planFeed } from '../export/plan.ts';
import type { Written } from '../export/write.ts';
import { writeFeed } from '../export/write.ts';
import { folderOf } from '../items/parts.ts';
import { hasReported } from '../ledger/report.ts';
import { isUnfinished } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import type { Batches, ImportCounts } from '../run/import.ts';
import { importItems, importJob, importUrls, previewImport } from '../run/import.ts';
import { plural } from '../support/values.ts';
import { writePlanned } from './exporter.ts';
import type { PoolFiles } from './input/pool.ts';
import { poolItems } from './input/pool.ts';
import type { RunRequest } from './runner.ts';
import type { Workspace } from './workspace.ts';

export type Planned = RunRequest & { read(kind: keyof PoolFiles, isQuiet: boolean): Batches; hasFiles: boolean };
export type Preview = Awaited<ReturnType<typeof previewImport>> & { entry: Planned };

const describeImport = ({ imported, repeated }: ImportCounts): string =>
  `imported ${plural(imported, 'row')}.${repeated > 0 ? ` Not imported: ${plural(repeated, 'row')} whose listing was already stored, or on an earlier row.` : ''}`;

/** A `collect` leaves what it found to the next run's feeds and notices. */
async function hasUntoldChanges(store: Store): Promise<boolean> {
  const run = await store.run();
  const report = await store.lastReport(run);
  return !hasReported(report, run?.period) && Object.values(report?.changes ?? {}).some(Boolean);
}

/** What each pool would hold with its files. Nothing is written. */
export async function previewPools(entries: Planned[]): Promise<Preview[]> {
  const previews: Preview[] = [];
  for (const entry of entries) {
    const { store, spider, read } = entry;
    previews.push({ entry, ...(await previewImport(store, spider, read('urls', false), read('data', false))) });
  }
  return previews;
}

/** Imports the files, and returns the spiders that have something to do. */
export async function fillPools(workspace: Workspace, previews: Preview[], dryRun = false): Promise<Planned[]> {
  const busy: Planned[] = [];
  for (const { entry, open, newCards, pool } of previews) {
    const { spider, store, order, read } = entry;
    const hasWork = open > 0 || order.skipped || (order.command === 'scrape' && newCards > 0);
    const hint = pool.pool === 0 ? ` The pool is empty. To fill it: ${workspace.hint(`collect ${spider.name}`)}` : '';
    if (!hasWork) workspace.say(`${spider.name}: nothing is pending.${hint}`);
    if (dryRun) continue;
    const job = entry.hasFiles && (await importJob(store, spider));
    if (job) await importUrls(job, read('urls', true), order.batch);
    // Imported rows call for fresh feeds, and `scrape` may have listings that are due again.
    const counts = job ? await importItems(job, read('data', true)) : undefined;
    const imported = counts?.imported ?? 0;
    if (counts && imported + counts.repeated > 0) workspace.say(`${spider.name}: ${describeImport(counts)}`);
    if (
      hasWork ||
      imported > 0 ||
      (await hasUntoldChanges(store)) ||
      isUnfinished(await store.run()) ||
      (order.command === 'scrape' && spider.settings.RECRAWL_AFTER)
    )
      busy.push(entry);
    // Nothing has failed any more, so any letter that is left is stale, and would keep the alarm from firing anew.
    else await store.env.queue.discardDeadLetters(store.id);
  }
  return busy;
}

export async function exportPools(
  workspace: Workspace,
  entries: RunRequest[],
  output: string | undefined,
): Promise<Written[]> {
  const fields = ['url', 'page', 'fetch_date', ...(output && entries.length > 1 ? ['spider'] : [])];
  // The file is ASCII, and other tools read its header.
  const plan = (path: string) => planFeed({ path, fields, bom: false, format: path === '-' ? 'csv' : undefined }, {});
  if (output) return writePlanned(workspace, plan(output), await poolItems(entries));
  const files: Written[] = [];
  for (const { store, spider } of entries) {
    const path = `${folderOf('exports', store.id)}${store.id.name}_urls.csv`;
    files.push(
      ...(await writeFeed(await poolItems([{ store, spider }]), plan(path), {
        to: store.env.bucket,
        warn: workspace.warn,
      })),
    );
  }
  return files;
}
