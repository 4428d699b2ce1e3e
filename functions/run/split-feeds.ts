// A split feed that has fewer files than last time must not leave the others lying, as if they were today's.

import { PLACEHOLDER } from '../export/plan.ts';
import { folderOf } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import type { Report } from '../ledger/report.ts';
import { getOne } from '../ledger/tables.ts';
import { digest } from '../support/values.ts';

/** Format 1 kept no list, but its report names files, and those of a numbered feed can be told from the rest. */
async function numberedFilesIn({ env, store }: Job, pattern: string, { previous }: Report): Promise<string[]> {
  const last = previous ? await getOne(store.reports, previous) : undefined;
  const paths: string[] = [];
  if (!last || !pattern.includes('{batch}')) return paths;
  for (let batch = 1; ; batch++) {
    const path = pattern.replaceAll('{batch}', String(batch));
    if (!last.files.includes(env.bucket.locate(path))) return paths;
    paths.push(path);
  }
}

/** Files named by day or by run are meant to pile up. */
export const losesOldFiles = (pattern: string): boolean =>
  pattern.search(PLACEHOLDER) >= 0 && !/\{(date|run)\}/.test(pattern);

/** `pattern` and `written` are paths in the bucket. */
export async function removeOldFiles(job: Job, pattern: string, written: string[], report: Report): Promise<void> {
  const { bucket } = job.env;
  if (!losesOldFiles(pattern)) return;
  const list = `${folderOf('feeds', job.store.id)}${digest(pattern)}.json`;
  const saved = await bucket.get(list);
  const earlier = saved ? (JSON.parse(saved.toString()) as string[]) : await numberedFilesIn(job, pattern, report);
  // On many disks osu.csv has just replaced Osu.csv, and removing that would remove it.
  const kept = new Set(
    [...written.map((path) => bucket.locate(path)), ...report.files].map((path) => path.toLowerCase()),
  );
  for (const path of earlier) if (!kept.has(bucket.locate(path).toLowerCase())) await bucket.remove(path);
  await bucket.put(list, JSON.stringify(written));
}
