// The items of one or more spiders, to a place that the user names.
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { PLACEHOLDER, type Plan, planFeed } from '../../functions/export/plan.ts';
import {
  type Destination,
  fillPath,
  type WriteOptions,
  type Written,
  writeFeed,
} from '../../functions/export/write.ts';
import { withSecrets } from '../../functions/fetch/vault.ts';
import { historyOf } from '../../functions/history/from-ledger.ts';
import { withColumns } from '../../functions/history/source.ts';
import { type Items, readItems } from '../../functions/history/views.ts';
import type { Upload } from '../../functions/items/parts.ts';
import { listParts, Reader } from '../../functions/items/reader.ts';
import { newJob } from '../../functions/ledger/job.ts';
import { fileNames } from '../../functions/ledger/run.ts';
import { Folder } from '../../functions/local/folder.ts';
import { formerIdsOf, itemsWithIds } from '../../functions/run/database.ts';
import { mergeCode } from '../../functions/spider/define.ts';
import { type Feed, feedSchema } from '../../functions/spider/feed-schema.ts';
import { validate } from '../../functions/spider/problems.ts';
import { durationMs } from '../../functions/spider/settings.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { StoreError, UsageError } from '../../functions/support/errors.ts';
import { toList } from '../../functions/support/values.ts';
import type { Session, Subject } from '../session.ts';
import { checkWritable } from './writable.ts';

export interface OutputOptions
  extends Pick<
    Feed,
    | 'format'
    | 'flatten'
    | 'empty'
    | 'encoding'
    | 'indent'
    | 'delimiter'
    | 'header'
    | 'bom'
    | 'join'
    | 'where'
    | 'since'
    | 'until'
    | 'lifecycle'
    | 'history'
  > {
  output?: string;
  fields?: string;
  serialize?: string[];
  only?: string;
  xmlRoot?: string;
  xmlItem?: string;
  jsonKey?: string;
  batchSize?: number;
  asOf?: string;
  append?: boolean;
}

const commaList = (text: string): string[] => text.split(',').flatMap((entry) => entry.trim() || []);

function pairOf(text: string, separator: RegExp): [string, string] {
  const at = text.search(separator);
  return at < 0 ? [text, text] : [text.slice(0, at).trim(), text.slice(at + 1)];
}

export function feedOf(options: OutputOptions, path: string): Feed {
  const { format, empty, encoding, indent, delimiter, header, join, where, since, until, lifecycle, history } = options;
  const chosen = options.fields === undefined ? undefined : commaList(options.fields);
  const feed = {
    ...{ path, format, empty, encoding, indent, delimiter, header, join, where, since, until, lifecycle, history },
    fields: chosen?.some((entry) => /[:=]/.test(entry))
      ? Object.fromEntries(chosen.map((entry) => pairOf(entry, /[:=]/)))
      : chosen,
    serializers: options.serialize && Object.fromEntries(options.serialize.map((entry) => pairOf(entry, /=/))),
    only: options.only === undefined ? undefined : commaList(options.only),
    flatten: options.flatten,
    bom: options.bom === false ? false : undefined,
    ...{
      xml_root: options.xmlRoot,
      xml_item: options.xmlItem,
      json_key: options.jsonKey,
      batch_size: options.batchSize,
      as_of: options.asOf,
    },
  };
  return validate(feedSchema, feed, { file: 'Options' });
}

/** Whether any flag is given that says what to write, or how. A header is on by default. */
export function shapesOutput(options: OutputOptions): boolean {
  const { path: _path, header, ...given } = feedOf(options, '-');
  return Boolean(options.append) || header === false || Object.values(given).some((value) => value !== undefined);
}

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
  session: Session,
  plan: Plan,
  items: Items,
  { append, names = fileNames(undefined, Date.now()) }: Pick<WriteOptions, 'append' | 'names'> = {},
): Promise<Written[]> {
  return writeFeed(items, plan, { to: destinationOf(plan), append, names, warn: session.warn });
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

export async function exportReport(session: Session, plan: Plan, source: Source) {
  const { spider, store } = source;
  const run = await store.run();
  if (!run) throw new UsageError(`${spider.name} has not run yet. Run: ${session.hint(`crawl ${spider.name}`)}`);
  const { writeReport } = await import('../../functions/run/report.ts');
  return writeReport(newJob(store, run, spider), plan, { to: destinationOf(plan), names: await namesOf([source]) });
}

async function itemsOf(session: Session, plan: Plan, sources: Source[]): Promise<Items> {
  const { feed } = plan;
  const read = async ({ spider, store }: Source): Promise<Items> =>
    plan.kind === 'postgres'
      ? itemsWithIds(historyOf(store, spider, await store.run()), feed)
      : readItems(historyOf(store, spider, await store.run()), new Reader(), feed);
  const all = await Promise.all(
    sources.map(async (source) => ({ name: source.spider.name, items: await read(source) })),
  );
  for (const { spider } of sources)
    if (neverFindsGone(spider, feed)) session.terminal.say(`${spider.name} ${NEVER_GONE}`);
  const isNamed = all.length > 1 || feed.path.includes('{spider}') || plan.shape.mentions.includes('spider');
  return async function* () {
    for (const { name, items } of all) {
      for await (const lines of items())
        yield isNamed ? lines.map((line) => withColumns(line, { spider: name }, 'first')) : lines;
    }
  };
}

type Write = (sources: Source[]) => Promise<Written[]>;

function planTable(session: Session, plan: Plan, spiders: Spider[]): Write {
  const table = spiders.length > 1 ? 'items' : (spiders[0]?.name ?? 'items');
  const database = { url: withSecrets(plan.feed.path, process.env), table };
  return async (sources) => {
    const { writeToPostgres } = await import('../../functions/export/postgres/write.ts');
    const formerIds = new Map<string, string>();
    for (const { store, spider } of sources) {
      const run = await store.run();
      for (const [former, id] of await formerIdsOf(historyOf(store, spider, run), run)) formerIds.set(former, id);
    }
    return writeToPostgres(await itemsOf(session, plan, sources), plan, { ...database, formerIds }, session.warn);
  };
}

/** Checks the options now, and returns the function that writes. */
export function planExport(session: Session, spiders: Spider[], given: Feed, append?: boolean): Write {
  const usual = session.options.json ? 'json' : process.stdout.isTTY ? 'print' : 'jsonl';
  const feed = given.path === '-' ? { ...given, format: given.format ?? usual } : given;
  const plan = planFeed(feed, spiders.map(({ code }) => code).reduce(mergeCode, {}), append);
  if (plan.kind === 'postgres') return planTable(session, plan, spiders);
  if (plan.kind === 'report' && spiders.length > 1) throw new UsageError('A report is about one spider.');
  if (feed.path === '-' && (plan.format.binary || plan.gzip) && process.stdout.isTTY)
    throw new UsageError(`${plan.name} is not for a terminal. Give -o FILE.`);
  if (resolve(feed.path.replace(PLACEHOLDER, 'x')).startsWith(resolve(session.options.dataDir, 'items') + sep)) {
    throw new UsageError(`${feed.path} is among the stored items. Export to another folder.`);
  }
  checkWritable(feed.path);

  return async (sources) => {
    const names = await namesOf(sources);
    if (!append) await refuseToEmpty(fillPath(feed.path, {}, names), sources);
    if (plan.kind === 'report') return [(await exportReport(session, plan, sources[0] as Source)).written];
    return writePlanned(session, plan, await itemsOf(session, plan, sources), { append, names });
  };
}
