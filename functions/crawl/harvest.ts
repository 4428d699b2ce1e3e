// From a page's raw items to the lines of a part.
import { contentHash, type Line } from '../export/parts.ts';
import type { Job } from '../ledger/job.ts';
import type { Result } from '../ledger/part-writer.ts';
import { type Row, type Settlement, settled, type Yield } from '../ledger/row.ts';
import { Dropped } from '../spider/code.ts';
import type { Fields } from '../spider/field-schema.ts';
import { checkItem } from '../spider/items.ts';
import type { Pipelines } from '../spider/pipelines.ts';
import type { Spider } from '../spider/spider.ts';
import { bump, type Item, isBlank, merged } from '../support/values.ts';
import { pageNumber } from './pagination.ts';

export interface Harvest {
  items: Item[];
  yield: Yield;
  /** An item failed its own checks, which more likely means a broken selector than a removed listing. */
  isBroken: boolean;
}

const MAX_TRACKED_FIELDS = 60;
const ARTICLE_FIELDS: Fields = { content: { required: true } };

function fieldsOf(spider: Spider, callback: string | undefined, isMerged: boolean): Fields | undefined {
  const own = spider.callback(callback);
  const list = isMerged
    ? Object.values(spider.config.callbacks ?? {}).find(({ iterate }) => iterate?.follow?.callback === callback)
    : undefined;
  const fields = !own && callback === 'parse_article' ? ARTICLE_FIELDS : own?.extract;
  return list ? { ...list.extract, ...fields } : fields;
}

/** Merges a list row's fields in, checks each item, and runs the pipelines. */
export async function harvest(
  spider: Spider,
  pipelines: Pipelines,
  raw: Item[],
  row: Pick<Row, 'url' | 'origin' | 'callback' | 'carry'>,
): Promise<Harvest> {
  const carried = row.origin === 'follow' && !spider.callback(row.callback)?.code ? row.carry : undefined;
  const fields = fieldsOf(spider, row.callback, Boolean(carried));
  const result: Harvest = { items: [], yield: { found: raw.length, filled: {}, written: 0 }, isBroken: false };
  for (const extracted of raw) {
    const whole: Item = merged({}, carried ?? {});
    for (const [name, value] of Object.entries(extracted))
      if (!isBlank(value) || isBlank(whole[name])) whole[name] = value;
    for (const name of Object.keys(whole).slice(0, MAX_TRACKED_FIELDS))
      bump(result.yield.filled, name.slice(0, 100), Number(!isBlank(whole[name])));

    const checked = checkItem(spider, whole, fields);
    const item = checked instanceof Dropped ? checked : await pipelines.process(checked, row.url);
    result.isBroken ||= checked instanceof Dropped;
    if (item instanceof Dropped) {
      result.yield.dropped ??= {};
      bump(result.yield.dropped, item.reason.slice(0, 200));
      // Through JSON now, so that what cannot be stored fails this URL and not the part.
    } else result.items.push(JSON.parse(JSON.stringify(item)) as Item);
  }
  return result;
}

export function linesOf({ run, spider }: Job, row: Row, items: Item[], url: string): Line[] {
  const isList = !spider.isListing(row.callback);
  const scrapedAt = new Date().toISOString();
  return items.map((item, index) =>
    merged(item, {
      url: (item.url ?? url) as string,
      scraped_at: scrapedAt,
      _key: row.key,
      _version: (row.version ?? 0) + 1,
      _run: run.firstEpoch,
      _row: isList || items.length > 1 ? index : undefined,
      _page: isList ? pageNumber(row) : row.page,
      _source: item.url == null ? undefined : url,
      _gone: undefined,
      _from: undefined,
    }),
  );
}

/** Settles a row with these lines as its items: a new version if they changed, a tombstone if there are none left. */
export function withLines({ run }: Job, row: Row, lines: Line[], settlement: Settlement): Result {
  const hash = lines.length > 0 ? contentHash(lines) : undefined;
  if (hash === row.hash) return { row: settled(row, run.epoch, settlement) };
  const version = (row.version ?? 0) + 1;
  const tombstone: Line = {
    url: row.url,
    scraped_at: new Date().toISOString(),
    _key: row.key,
    _version: version,
    _run: run.firstEpoch,
    _gone: true,
    _state: settlement.state,
  };
  const counted = settlement.yield && { ...settlement.yield, written: lines.length };
  return {
    row: settled(row, run.epoch, merged(settlement, { version, hash, yield: counted })),
    lines: hash ? lines : [tombstone],
  };
}
