// The items of one or more spiders, to a place that the user names.

import { once } from 'node:events';
import { statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { PLACEHOLDER, type Plan, planFeed } from '../export/plan.ts';
import { type Destination, fillPath, type WriteOptions, type Written, writeFeed } from '../export/write.ts';
import { withSecrets } from '../fetch/vault.ts';
import { historyOf } from '../history/from-ledger.ts';
import { withColumns } from '../history/source.ts';
import { type Items, readItems } from '../history/views.ts';
import type { Upload } from '../items/parts.ts';
import { listParts, Reader } from '../items/reader.ts';
import { newJob } from '../ledger/job.ts';
import { fileNames } from '../ledger/run.ts';
import { Folder } from '../local/folder.ts';
import { formerIdsOf, itemsWithIds } from '../run/database.ts';
import type { ReportWriting } from '../run/report.ts';
import { mergeCode } from '../spider/define.ts';
import type { Feed } from '../spider/feed-schema.ts';
import { durationMs } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { StoreError, UsageError } from '../support/errors.ts';
import { toList } from '../support/values.ts';
import { evidenceOf } from './standing.ts';
import type { Subject, Workspace } from './workspace.ts';
import { checkWritable } from './writable.ts';

const stdout: Upload = {
  async write(bytes) {
    if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
  },
  commit: async () => undefined,
  abort: async () => undefined,
  suspend: async () => undefined,
};

const STANDARD_OUTPUT: Destination = {
  upload: async () => stdout,
  get: async () => undefined,
  locate: () => 'standard output',
};

const destinationOf = ({ feed }: Plan): Destination => (feed.path === '-' ? STANDARD_OUTPUT : new Folder('.'));

export function writePlanned(
  workspace: Workspace,
  plan: Plan,
  items: Items,
  { append, names = fileNames(undefined, Date.now()) }: Pick<WriteOptions, 'append' | 'names'> = {},
): Promise<Written[]> {
  return writeFeed(items, plan, { to: destinationOf(plan), append, names, warn: workspace.warn });
}

type Source = Pick<Subject, 'spider' | 'store'>;

const NEVER_GONE =
  'does not fetch stored listings again, so it does not find their pages gone. Use --only unlisted for those that have left the lists, or set RECRAWL_AFTER.';

function neverFindsGone(spider: Spider, { only }: Feed): boolean {
  const wanted = toList(only);
  const hasPages = spider.isListing(spider.listingCallback(''));
  return (
    wanted.includes('gone') && !wanted.includes('unlisted') && hasPages && !durationMs(spider.settings.RECRAWL_AFTER)
  );
}

async function hasNothingYet({ store }: Source): Promise<boolean> {
  if ((await listParts(store.env.bucket, store.id)).length > 0) return false;
  const run = await store.run();
  return run?.phase !== 'finished' || Boolean((await store.lastReport(run))?.failure);
}

/** A misspelt `--data-dir` or `--project` must not cost the user yesterday's file. */
async function refuseToEmpty(path: string, sources: Source[]): Promise<void> {
  if (path === '-' || !(await Promise.all(sources.map(hasNothingYet))).every(Boolean)) return;
  const exists = path.startsWith('s3://')
    ? await new Folder('.').get(path)
    : statSync(path, { throwIfNoEntry: false })?.size;
  const names = sources.map(({ spider }) => spider.name).join(', ');
  if (exists)
    throw new StoreError(`Nothing is stored for ${names || 'any spider'} here, so ${path} was left as it is.`);
}

/** Today, in the time zone of the first spider's schedule, and its last run. */
const namesOf = async ([first]: Source[]) =>
  fileNames(await first?.store.run(), Date.now(), first?.spider.config.schedule?.timezone);

/** Not standard output, a bucket, a device or a pipe, which have no folder beside them. */
function isFileOnDisk(path: string): boolean {
  if (path === '-' || path.startsWith('s3://') || path.startsWith('/dev/')) return false;
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
}

type ReportTarget = Pick<ReportWriting, 'to' | 'otherPhotos'>;

/** A page on this machine cannot show the photos in a private bucket, so it gets copies. */
function reportTarget({ place, listener }: Workspace, plan: Plan): ReportTarget {
  const to = destinationOf(plan);
  if (!place.isRemote) return { to };
  checkWritable(plan.feed.path);
  if (!isFileOnDisk(plan.feed.path)) return { to };
  const progress = (done: number, total: number): void => listener.step?.('Copying photos', done, total);
  return { to, otherPhotos: { kind: 'copied', progress } };
}

export async function exportReport(
  workspace: Workspace,
  plan: Plan,
  source: Source,
  target = reportTarget(workspace, plan),
) {
  const { spider, store } = source;
  const run = await store.run();
  if (!run) throw new UsageError(`${spider.name} has not run yet. Run: ${workspace.hint(`crawl ${spider.name}`)}`);
  const { writeReport } = await import('../run/report.ts');
  const evidence = await evidenceOf(workspace, { spider, store, run }, {});
  return writeReport(newJob(store, run, spider), plan, { ...target, evidence, names: await namesOf([source]) });
}

export async function itemsOf(workspace: Workspace, plan: Plan, sources: Source[]): Promise<Items> {
  const { feed } = plan;
  const read = async ({ spider, store }: Source): Promise<Items> =>
    plan.kind === 'postgres'
      ? itemsWithIds(historyOf(store, spider, await store.run()), feed)
      : readItems(historyOf(store, spider, await store.run()), new Reader(), feed);
  const all = await Promise.all(
    sources.map(async (source) => ({ name: source.spider.name, items: await read(source) })),
  );
  for (const { spider } of sources) if (neverFindsGone(spider, feed)) workspace.say(`${spider.name} ${NEVER_GONE}`);
  const isNamed = all.length > 1 || feed.path.includes('{spider}') || plan.shape.mentions.includes('spider');
  return async function* () {
    for (const { name, items } of all) {
      for await (const lines of items())
        yield isNamed ? lines.map((line) => withColumns(line, { spider: name }, 'first')) : lines;
    }
  };
}

type Write = (sources: Source[]) => Promise<Written[]>;

function planTable(workspace: Workspace, plan: Plan, spiders: Spider[]): Write {
  const table = spiders.length > 1 ? 'items' : (spiders[0]?.name ?? 'items');
  const database = { url: withSecrets(plan.feed.path, process.env), table };
  return async (sources) => {
    const { writeToPostgres } = await import('../export/postgres/write.ts');
    const formerIds = new Map<string, string>();
    for (const { store, spider } of sources) {
      const run = await store.run();
      for (const [former, id] of await formerIdsOf(historyOf(store, spider, run), run)) formerIds.set(former, id);
    }
    return writeToPostgres(await itemsOf(workspace, plan, sources), plan, { ...database, formerIds }, workspace.warn);
  };
}

/** Checks the options now, and returns the function that writes. */
export function planExport(workspace: Workspace, spiders: Spider[], given: Feed, append?: boolean): Write {
  const feed = given.path === '-' ? { ...given, format: given.format ?? 'jsonl' } : given;
  const plan = planFeed(feed, spiders.map(({ code }) => code).reduce(mergeCode, {}), append, spiders[0]?.settings);
  if (plan.kind === 'postgres') return planTable(workspace, plan, spiders);
  if (plan.kind === 'report' && spiders.length > 1) throw new UsageError('A report is about one spider.');
  if (feed.path === '-' && (plan.format.binary || plan.gzip) && process.stdout.isTTY)
    throw new UsageError(`${plan.name} is not for a terminal. Give -o FILE.`);
  if (resolve(feed.path.replace(PLACEHOLDER, 'x')).startsWith(resolve(workspace.options.dataDir, 'items') + sep)) {
    throw new UsageError(`${feed.path} is among Windrow's stored files. Export to another folder.`);
  }
  checkWritable(feed.path);

  return async (sources) => {
    const names = await namesOf(sources);
    if (!append) await refuseToEmpty(fillPath(feed.path, {}, names), sources);
    if (plan.kind === 'report') return [(await exportReport(workspace, plan, sources[0] as Source)).written];
    return writePlanned(workspace, plan, await itemsOf(workspace, plan, sources), { append, names });
  };
}
