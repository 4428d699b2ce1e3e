// A spider's items for a database. A table lasts from run to run, so it has to catch up on runs and on new keys.
import { type Plan, toFeed } from '../export/plan.ts';
import type { Database } from '../export/postgres/write.ts';
import type { Written } from '../export/write.ts';
import { historyOf, periodFile } from '../history/from-ledger.ts';
import type { Change, History } from '../history/source.ts';
import { type Items, readItems, type Selection } from '../history/views.ts';
import { listingId } from '../items/identity.ts';
import { Reader, readPile } from '../items/reader.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import type { Stored, Table } from '../ledger/ports.ts';
import type { Run } from '../ledger/run.ts';
import { getOne, readAll, update } from '../ledger/tables.ts';
import type { Feed } from '../spider/feed-schema.ts';
import { digest, type Item, sortedJson } from '../support/values.ts';

/** Each line has an `_id`: its listing's, or with `history` its version's. Spiders may share a table. */
export async function itemsWithIds(history: History, feed: Selection): Promise<Items> {
  const items = await readItems(history, new Reader(), feed);
  const idOf = (line: Item): string =>
    [history.id.name, listingId(line, history.itemKey), ...(feed.history ? [line.valid_from] : [])].join(' ');
  return async function* () {
    for await (const lines of items()) yield lines.map((line) => ({ ...line, _id: idOf(line) }));
  };
}

/** By the `_id` that a listing had under an earlier `item_key`, or before it was merged, the one that it has now. */
export async function formerIdsOf(history: History, run: Run | undefined): Promise<Map<string, string>> {
  const { bucket, id, itemKey } = history;
  const { formerItemKeys = [] } = run ?? {};
  const formerIds = new Map<string, string>();
  const idsOf = new Map<string, { version: number; current: string; former: Set<string> }>();
  const parts = formerItemKeys.length > 0 ? (await history.files()).all : [];
  const merged = new Map<string, string>();
  for await (const [lines] of new Reader().pass(bucket, parts)) {
    for (const line of lines) {
      if (line._into) merged.set(`${line._key} 0`, `${line._into} 0`);
      if (line._gone) continue;
      const place = `${line._key} ${line._row ?? 0}`;
      const ids = idsOf.get(place) ?? { version: 0, current: '', former: new Set() };
      if (line._version > ids.version)
        Object.assign(ids, { version: line._version, current: listingId(line, itemKey) });
      for (const former of formerItemKeys) ids.former.add(listingId(line, former));
      idsOf.set(place, ids);
    }
  }
  const inUse = new Set([...idsOf].flatMap(([place, { current }]) => (merged.has(place) ? [] : current)));
  for (const [place, ids] of idsOf) {
    const { current } = idsOf.get(merged.get(place) ?? place) ?? ids;
    for (const former of ids.former)
      if (!inUse.has(former)) formerIds.set(`${id.name} ${former}`, `${id.name} ${current}`);
  }
  return formerIds;
}

/** How far one feed's table has come. */
interface Progress extends Stored {
  /** The first period that it still lacks. */
  period: number;
  keyedBy?: string;
}

const progressOf = ({ store }: Job): Table<Progress> => store.table('databases');

/** The key leaves out the password, or mending a wrong one would lose the runs that wait. */
const keyOf = ({ path, only }: Feed): string => digest(sortedJson([path.replace(/\/\/[^/]*@/, '//'), only]));

/** The first period whose changes a table still lacks. A feed that was taken out of the spider is owed none. */
export async function firstPeriodOwed(job: Job): Promise<number> {
  const keys = new Set(job.spider.config.feeds?.map((feed) => keyOf(toFeed(feed))));
  const records = await readAll(progressOf(job));
  const left = records.filter(({ key }) => !keys.has(key)).map(({ key }) => key);
  if (left.length > 0) await progressOf(job).remove(left);
  return Math.min(job.run.period, ...records.filter(({ key }) => keys.has(key)).map(({ period }) => period));
}

/** Writes a run's feed. One with `only` first gets the runs that it missed while its database was down. */
export async function writeTableFeed(job: Job, plan: Plan, database: Database): Promise<Written[]> {
  const { env, store, run, spider } = job;
  const { writeToPostgres } = await import('../export/postgres/write.ts');
  const { only, history: isHistory } = plan.feed;
  const table = progressOf(job);
  const key = keyOf(plan.feed);
  const { period: first = run.period, keyedBy } = (await getOne(table, key)) ?? {};
  const save = (progress: Omit<Progress, keyof Stored>) => update(table, key, () => progress);
  if (keyedBy === undefined) await save({ period: first, keyedBy: '' });

  const history = historyOf(store, spider, run);
  let formerIds = keyedBy === run.keyedBy ? undefined : await formerIdsOf(history, run);
  const written: Written[] = [];
  for (let period = only ? Math.min(first, run.period) : run.period; period <= run.period; period++) {
    const foundIn = (kind: 'changes' | 'corrections'): History => ({
      ...history,
      changes: async () => (await readPile<Change>(env.bucket, periodFile(kind, store, period))) ?? [],
    });
    const corrections =
      only && !isHistory ? await itemsWithIds(foundIn('corrections'), { only: 'changed' }) : undefined;
    const items = await itemsWithIds(foundIn('changes'), plan.feed);
    written.push(...(await writeToPostgres(items, plan, { ...database, formerIds, corrections }, warnOf(job))));
    await save({ period: period + 1, keyedBy: run.keyedBy });
    formerIds = undefined;
  }
  return written;
}
