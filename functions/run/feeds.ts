// What happens when a run ends: its feeds, the spider's hook, and the notification.
import { type Items, readItems } from '../export/history.ts';
import { folderOf, withoutBookkeeping } from '../export/parts.ts';
import { planFeed } from '../export/plan.ts';
import { Reader } from '../export/reader.ts';
import { type Destination, writeFeed } from '../export/write.ts';
import { historyOf } from '../ledger/history.ts';
import { contextOf, type Job } from '../ledger/job.ts';
import type { Report } from '../ledger/report.ts';
import type { Feed } from '../spider/feed-schema.ts';
import type { Item } from '../support/values.ts';

import { removeOldFiles } from './split-feeds.ts';

/** Returns the paths that it wrote. It may throw `OutOfTime` through the reader, and is then called again. */
export interface Step {
  name: string;
  run(reader: Reader, report: Report): Promise<string[]>;
}

// SNS takes 256 KiB.
const MAX_NOTICE_ITEMS = 200;
const MAX_NOTICE_BYTES = 150_000;

const inFolder = ({ store }: Job, path: string): string =>
  path.startsWith('s3://') ? path : folderOf('exports', store.id) + path;

/** Returns the paths in the bucket. */
async function write(job: Job, feed: Feed | string, items: Items, reader?: Reader): Promise<string[]> {
  const { env, store, spider } = job;
  const to: Destination = {
    upload: (path, suspended) => env.bucket.upload(inFolder(job, path), suspended),
    get: (path) => env.bucket.get(inFolder(job, path)),
    locate: (path) => inFolder(job, path),
  };
  const written = await writeFeed(items, planFeed(feed, spider.code), {
    to,
    reader,
    warn: (message) => env.log('warn', message, store.id),
  });
  return written.map(({ path }) => path);
}

async function writeOwnFeed(job: Job, feed: Feed, reader: Reader, report: Report): Promise<string[]> {
  const { store, run, spider } = job;
  // `collect` scrapes no listing, so feeds of listings would come out as they were.
  if (report.known?.reported !== run.period) return [];
  const files = await write(job, feed, await readItems(historyOf(store, spider, run), reader, feed), reader);
  await removeOldFiles(job, inFolder(job, feed.path), files, report);
  return files;
}

async function runHook(job: Job, report: Report): Promise<string[]> {
  const { env, store, run, spider } = job;
  const files: string[] = [];
  await spider.code.onFinish?.({
    ...contextOf(job),
    written: report.written,
    hasImports: Boolean(run.tookImports),
    async *items(only) {
      const items = await readItems(historyOf(store, spider, run), new Reader(), { only });
      for await (const lines of items())
        yield* lines.map((line) => withoutBookkeeping(line) as Item & { url: string; scraped_at: string });
    },
    async write(feed, given) {
      const items = [...given];
      files.push(
        ...(await write(job, feed, async function* () {
          yield items;
        })),
      );
    },
    log: (message) => env.log('info', message, store.id),
  });
  return files;
}

async function notify(job: Job, reader: Reader, report: Report): Promise<string[]> {
  await (await import('../notify/tell.ts')).tellOfRun(job, report, reader.isOutOfTime);
  return [];
}

/** To the stack's topic. */
async function publish({ env, store, run, spider }: Job, reader: Reader, report: Report): Promise<string[]> {
  const items = await readItems(historyOf(store, spider, run), reader, { only: 'new' });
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
    drift,
    errors,
    files,
    newItemCount: found.count,
    newItems: found.items,
  });
  return [];
}

export function finishingSteps(job: Job): Step[] {
  const { env, spider } = job;
  const feeds = (spider.config.feeds ?? []).map((given): Step => {
    const feed: Feed = typeof given === 'string' ? { path: given } : given;
    return {
      name: `feed ${feed.path}`,
      run: (reader, report) => writeOwnFeed(job, feed, reader, report),
    };
  });
  const others: (Step | false | undefined)[] = [
    spider.code.onFinish && { name: 'onFinish', run: (_reader, report) => runHook(job, report) },
    Boolean(spider.config.notify?.length) && { name: 'notify', run: (reader, report) => notify(job, reader, report) },
    env.notify && { name: 'notification', run: (reader, report) => publish(job, reader, report) },
  ];
  return [...feeds, ...others.filter((step) => typeof step === 'object')];
}
