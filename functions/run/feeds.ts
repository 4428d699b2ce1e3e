// What happens when a run ends: its feeds, the spider's hook, and the notification.
import { type Items, readItems } from '../export/history.ts';
import { folderOf, withoutBookkeeping } from '../export/parts.ts';
import { planFeed } from '../export/plan.ts';
import { Reader } from '../export/reader.ts';
import { type Destination, writeFeed } from '../export/write.ts';
import { contextOf, type Job } from '../ledger/job.ts';
import type { Report } from '../ledger/report.ts';
import type { Feed } from '../spider/feed-schema.ts';
import type { Item } from '../support/values.ts';

/** Returns the files that it wrote. It may throw `OutOfTime` through the reader, and is then called again. */
export interface Step {
  name: string;
  run(reader: Reader, report: Report): Promise<string[]>;
}

// SNS takes 256 KiB.
const MAX_NOTICE_ITEMS = 200;
const MAX_NOTICE_BYTES = 150_000;

async function write(
  { env, store, spider }: Job,
  feed: Feed | string,
  items: Items,
  reader?: Reader,
): Promise<string[]> {
  const inFolder = (path: string): string => (path.startsWith('s3://') ? path : folderOf('exports', store.id) + path);
  const { bucket } = env;
  const to: Destination = {
    upload: (path, suspended) => bucket.upload(inFolder(path), suspended),
    get: (path) => bucket.get(inFolder(path)),
    locate: (path) => bucket.locate(inFolder(path)),
  };
  const written = await writeFeed(items, planFeed(feed, spider.code), {
    to,
    reader,
    warn: (message) => env.log('warn', message, store.id),
  });
  return written.map(({ path }) => path);
}

async function runHook(job: Job, report: Report): Promise<string[]> {
  const { env, store, run, spider } = job;
  const files: string[] = [];
  await spider.code.onFinish?.({
    ...contextOf(job),
    written: report.written,
    async *items(only) {
      const items = await readItems(store.history(spider, run), new Reader(), only);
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

async function notify({ env, store, run, spider }: Job, reader: Reader, report: Report): Promise<string[]> {
  const items = await readItems(store.history(spider, run), reader, 'new');
  const found = reader.keep(() => ({ count: 0, bytes: 0, items: [] as Item[] }));
  for await (const lines of items()) {
    for (const line of lines) {
      if (++found.count > MAX_NOTICE_ITEMS) continue;
      found.bytes += Buffer.byteLength(JSON.stringify(line, null, 4));
      if (found.bytes < MAX_NOTICE_BYTES) found.items.push(withoutBookkeeping(line));
    }
  }
  const { tally, failures, outcomes, dropped, drift, errors, files } = report;
  const trouble = [
    drift.length > 0 && 'the site may have changed',
    failures > 0 && `${failures} failed`,
    errors.length > 0 && 'a feed or hook failed',
  ];
  const subject = [`${spider.name}: ${found.count} new`, ...trouble.filter(Boolean)].join(', ');
  await env.notify?.(subject, {
    ...store.id,
    runId: run.id,
    ...tally,
    outcomes,
    dropped,
    drift,
    errors,
    files,
    newItemCount: found.count,
    newItems: found.items,
  });
  return [];
}

export function finishingSteps(job: Job): Step[] {
  const { env, store, run, spider } = job;
  // `collect` scrapes no listing, so feeds of listings would come out as they were.
  const hasItems = (report: Report): boolean => run.scope !== 'lists' || report.written > 0;
  const feeds = (spider.config.feeds ?? []).map((given): Step => {
    const feed: Feed = typeof given === 'string' ? { path: given } : given;
    return {
      name: `feed ${feed.path}`,
      run: async (reader, report) =>
        hasItems(report)
          ? write(job, feed, await readItems(store.history(spider, run), reader, feed.only), reader)
          : [],
    };
  });
  return [
    ...feeds,
    ...(spider.code.onFinish
      ? [{ name: 'onFinish', run: (_reader: Reader, report: Report) => runHook(job, report) }]
      : []),
    ...(env.notify
      ? [{ name: 'notification', run: (reader: Reader, report: Report) => notify(job, reader, report) }]
      : []),
  ];
}
