// What happens when a run ends: its feeds, the spider's hook, and the notification.

import { removeArchivedBefore } from '../archive/archive.ts';
import { type Plan, planFeed, shownPath, toFeed } from '../export/plan.ts';
import { type Destination, writeFeed } from '../export/write.ts';
import { withSecrets } from '../fetch/vault.ts';
import { historyOf } from '../history/from-ledger.ts';
import { endOf } from '../history/lives.ts';
import { type Items, readItems, type Selection } from '../history/views.ts';
import { folderOf, withoutBookkeeping } from '../items/parts.ts';
import { Reader } from '../items/reader.ts';
import { contextOf, type Job, warnOf } from '../ledger/job.ts';
import { hasReported, type Report } from '../ledger/report.ts';
import { fileNames } from '../ledger/run.ts';
import type { Feed } from '../spider/feed-schema.ts';
import { durationMs } from '../spider/settings.ts';
import { type Item, isRecord, plural } from '../support/values.ts';
import { writeTableFeed } from './database.ts';
import { removeOldFiles } from './split-feeds.ts';
import { foldLogs, keepHistory } from './tidy.ts';

/** Returns the paths that it wrote. It may throw `OutOfTime` through the reader, and is then called again. */
export interface FinishingStep {
  name: string;
  run(reader: Reader, report: Report): Promise<string[]>;
}

// SNS takes 256 KiB.
const MAX_NOTICE_ITEMS = 200;
const MAX_NOTICE_BYTES = 150_000;

const inFolder = ({ store }: Job, path: string): string =>
  path.startsWith('s3://') ? path : folderOf('exports', store.id) + path;

function destinationOf(job: Job): Destination {
  const { bucket } = job.env;
  return {
    upload: (path, suspended, type) => bucket.upload(inFolder(job, path), suspended, type),
    get: (path) => bucket.get(inFolder(job, path)),
    locate: (path) => inFolder(job, path),
  };
}

const namesOf = ({ run, spider }: Job) => fileNames(run, run.asOf, spider.config.schedule?.timezone);

/** Returns the paths in the bucket. */
async function write(job: Job, plan: Plan, items: Items, reader?: Reader): Promise<string[]> {
  const options = { to: destinationOf(job), names: namesOf(job), reader, warn: warnOf(job) };
  return (await writeFeed(items, plan, options)).map(({ path }) => path);
}

async function writeTable(job: Job, plan: Plan): Promise<void> {
  const { env, store, spider } = job;
  const secrets = await env.secrets();
  const database = { url: withSecrets(plan.feed.path, secrets), table: spider.name, secrets };
  const written = await writeTableFeed(job, plan, database);
  const count = written.reduce((sum, one) => sum + one.count, 0);
  env.log('info', `Wrote ${plural(count, plan.feed.history ? 'version' : 'listing')} to ${written[0]?.path}`, store.id);
}

async function writeOwnFeed(job: Job, feed: Feed, reader: Reader, report: Report): Promise<string[]> {
  const { env, store, run, spider } = job;
  // `collect` scrapes no listing, so feeds of listings would come out as they were.
  if (!hasReported(report, run.period)) return [];
  const plan = planFeed(feed, spider.code, false, spider.settings);
  if (plan.kind === 'postgres') return writeTable(job, plan).then(() => []);
  if (plan.kind === 'report') {
    const { writeReport } = await import('./report.ts');
    const to = { ...destinationOf(job), locate: (path: string) => env.bucket.locate(inFolder(job, path)) };
    const { name } = await writeReport(job, plan, {
      to,
      names: namesOf(job),
      isBounded: !feed.lifecycle,
      reader: reader.unstoppable(),
    });
    return [inFolder(job, name)];
  }
  const files = await write(job, plan, await readItems(historyOf(store, spider, run), reader, feed), reader);
  await removeOldFiles(job, inFolder(job, feed.path), files, report);
  return files;
}

/** Whether a feed goes to the spider's exports folder. */
export const isOwnFile = ({ path, format }: Feed): boolean => !path.includes('://') && format !== 'postgres';

/** Writes the last run's files again, once what is stored has changed. Returns their paths. */
export async function rewriteFeeds(job: Job): Promise<string[]> {
  const report = await endOf(job.store, job.run);
  const written: string[] = [];
  for (const feed of (job.spider.config.feeds ?? []).map(toFeed).filter(isOwnFile))
    if (report) written.push(...(await writeOwnFeed(job, feed, new Reader(), report)));
  return written;
}

/** A run that has reported no changes has none. Its history would give those of the run before. */
function itemsOfRun(
  { store, run, spider }: Job,
  report: Report,
  reader: Reader,
  { only, previous }: Selection,
): Promise<Items> {
  const history = historyOf(store, spider, run);
  return readItems(hasReported(report, run.period) ? history : { ...history, changes: async () => [] }, reader, {
    only,
    previous,
  });
}

type HookItem = Item & { url: string; scraped_at: string };

const givenPrevious = new WeakSet<object>();

function forHook(line: Item): HookItem {
  const item = withoutBookkeeping(line) as HookItem;
  if (!isRecord(line._before) || Object.hasOwn(item, 'previous')) return item;
  givenPrevious.add(line._before);
  return { ...item, previous: line._before };
}

/** A hook that writes its items as it got them has a column of previous values only if its feed asks for one. */
function fromHook(item: Item): Item {
  const { previous, ...fields } = item;
  return isRecord(previous) && givenPrevious.has(previous) ? { ...fields, _before: previous } : item;
}

async function runHook(job: Job, report: Report): Promise<string[]> {
  const { env, store, run, spider } = job;
  const files: string[] = [];
  await spider.code.onFinish?.({
    ...contextOf(job),
    written: report.written,
    hasImports: Boolean(run.tookImports),
    async *items(only) {
      const items = await itemsOfRun(job, report, new Reader(), { only, previous: true });
      for await (const lines of items()) yield* lines.map(forHook);
    },
    async write(feed, given) {
      const items = [...given].map(fromHook);
      // The hook has chosen the items. `only` merely lets the feed ask for their previous values.
      files.push(
        ...(await write(
          job,
          planFeed({ only: 'changed', ...toFeed(feed) }, spider.code, false, spider.settings),
          async function* () {
            yield items;
          },
        )),
      );
    },
    log: (message) => env.log('info', message, store.id),
  });
  return files;
}

async function notify(job: Job, reader: Reader, report: Report): Promise<string[]> {
  await (await import('../notify/tell.ts')).tellOfRun(job, report, reader);
  return [];
}

/** It lists the whole archive, so a run that stops early leaves it to a full one. */
async function trimArchive({ env, store, run }: Job, keepMs: number, reader: Reader): Promise<string[]> {
  if (!run.stopsEarly) await removeArchivedBefore(env.bucket, store.id, Date.now() - keepMs, reader.isOutOfTime);
  return [];
}

/** To the stack's topic. */
async function publish(job: Job, reader: Reader, report: Report): Promise<string[]> {
  const { env, store, run, spider } = job;
  const items = await itemsOfRun(job, report, reader, { only: 'new' });
  const found = reader.keep(() => ({ count: 0, bytes: 0, items: [] as Item[] }));
  for await (const lines of items()) {
    for (const line of lines) {
      if (++found.count > MAX_NOTICE_ITEMS) continue;
      found.bytes += Buffer.byteLength(JSON.stringify(line, null, 4));
      if (found.bytes < MAX_NOTICE_BYTES) found.items.push(withoutBookkeeping(line));
    }
  }
  const { tally, failures, outcomes, dropped, drift, errors, files, changes, gaps, failure } = report;
  const trouble = [
    failure && 'its lists gave nothing',
    drift.length > 0 && 'the site may have changed',
    failures > 0 && `${failures} failed`,
    Boolean(report.market?.problems.length) && 'one of its spiders needs attention',
    errors.length > 0 && 'a feed or hook failed',
  ];
  const subject = [`${spider.name}: ${found.count} new`, ...trouble.filter(Boolean)].join(', ');
  await env.notify?.(subject, {
    ...store.id,
    runId: run.id,
    ...tally,
    changes,
    complete: gaps?.length === 0,
    incomplete: gaps,
    failure,
    outcomes,
    dropped,
    unread: report.unread,
    market: report.market,
    drift,
    errors,
    files,
    newItemCount: found.count,
    newItems: found.items,
  });
  return [];
}

/** It comes first, since the feeds read the snapshot. */
export const snapshotStep = (job: Job): FinishingStep => ({
  name: 'snapshot',
  run: (reader) => keepHistory(job, reader).then(() => []),
});

export function finishingSteps(job: Job): FinishingStep[] {
  const { env, spider } = job;
  const feeds = (spider.config.feeds ?? []).map((given): FinishingStep => {
    const feed = toFeed(given);
    return {
      name: `feed ${shownPath(feed.path)}`,
      run: (reader, report) => writeOwnFeed(job, feed, reader, report),
    };
  });
  const keepMs = durationMs(spider.settings.ARCHIVE_KEEP_FOR);
  const others: (FinishingStep | false | undefined)[] = [
    spider.code.onFinish && { name: 'onFinish', run: (_reader, report) => runHook(job, report) },
    Boolean(spider.config.notify?.length) && { name: 'notify', run: (reader, report) => notify(job, reader, report) },
    spider.settings.ARCHIVE_PAGES &&
      keepMs > 0 && { name: 'archive', run: (reader) => trimArchive(job, keepMs, reader) },
    env.notify && { name: 'notification', run: (reader, report) => publish(job, reader, report) },
    { name: 'folding the logs', run: (reader, report) => foldLogs(job, report, reader.isOutOfTime).then(() => []) },
  ];
  return [...feeds, ...others.filter((step) => typeof step === 'object')];
}
