// From a page's raw items to those that are stored.
import type { Extracted } from '../extract/extract.ts';
import type { TaskRecord, Yield } from '../ledger/task.ts';
import { Dropped } from '../spider/code.ts';
import type { Fields } from '../spider/field-schema.ts';
import { checkItem } from '../spider/items.ts';
import type { Pipelines } from '../spider/pipelines.ts';
import type { Spider } from '../spider/spider.ts';
import { storable } from '../support/json.ts';
import { bump, type Item, isBlank, merged } from '../support/values.ts';

export interface Harvest {
  items: Item[];
  yield: Yield;
  /** Raw items that failed their own checks, which more likely means a broken selector than a removed listing. */
  broken: Item[];
  /** Raw items that a pipeline dropped. */
  unwanted: Item[];
  /** The fields that made the items, a list row's included. */
  fields?: Fields;
}

const MAX_TRACKED_FIELDS = 60;
const ARTICLE_FIELDS: Fields = { content: { required: true } };

function fieldsOf(spider: Spider, callback: string | undefined, isMerged: boolean): Fields | undefined {
  const own = spider.callback(callback);
  const [list] = isMerged ? spider.leadingTo(callback) : [];
  const fields = !own && callback === 'parse_article' ? ARTICLE_FIELDS : own?.extract;
  return list ? { ...list.extract, ...fields } : fields;
}

/** Merges a list row's fields in, checks each item, and runs the pipelines. */
export async function harvest(
  spider: Spider,
  pipelines: Pipelines,
  { items: raw, unread, broken = [] }: Pick<Extracted, 'items' | 'unread' | 'broken'>,
  task: Pick<TaskRecord, 'url' | 'origin' | 'callback' | 'carry'>,
): Promise<Harvest> {
  const carried = task.origin === 'follow' && !spider.callback(task.callback)?.code ? task.carry : undefined;
  const fields = fieldsOf(spider, task.callback, Boolean(carried));
  const result: Harvest = {
    items: [],
    yield: { found: raw.length, filled: {} },
    broken: [...broken],
    unwanted: [],
    fields,
  };
  if (unread) result.yield.unread = storable(unread);
  for (const extracted of raw) {
    const whole: Item = merged({}, carried ?? {});
    for (const [name, value] of Object.entries(extracted))
      if (!isBlank(value) || isBlank(whole[name])) whole[name] = value;
    for (const name of Object.keys(whole).slice(0, MAX_TRACKED_FIELDS))
      bump(result.yield.filled, name.slice(0, 100), Number(!isBlank(whole[name])));

    const checked = checkItem(spider, whole, fields);
    const item = checked instanceof Dropped ? checked : await pipelines.process(checked, task.url);
    if (item instanceof Dropped) {
      (checked instanceof Dropped ? result.broken : result.unwanted).push(whole);
      result.yield.dropped ??= {};
      bump(result.yield.dropped, item.reason.slice(0, 200));
    } else {
      // Through JSON now, so that what cannot be stored fails this URL and not the whole part.
      result.items.push(storable(item));
    }
  }
  return result;
}
