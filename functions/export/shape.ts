// What a feed does to items before its format sees them: filter, choose, rename, serialize.

import { withColumns } from '../history/source.ts';
import { withoutBookkeeping } from '../items/parts.ts';
import type { SpiderCode } from '../spider/code.ts';
import type { Feed, SERIALIZERS } from '../spider/feed-schema.ts';
import { parseFilter, readsPrevious } from '../spider/filter.ts';
import { rootOf } from '../spider/template.ts';
import { UsageError } from '../support/errors.ts';
import { isLongInteger } from '../support/json.ts';
import { suggest } from '../support/suggest.ts';
import { instant, instantOf } from '../support/times.ts';
import { fieldAt, type Item, isEmpty, isRecord, own, toList, unusedName } from '../support/values.ts';
import type { Dates } from './columns.ts';
import { datesOf } from './columns.ts';

type Serializer = (value: unknown) => unknown;

/** A value in one cell. */
export function cellText(value: unknown, join?: string): string {
  if (typeof value === 'string') return value;
  if (value == null) return '';
  if (Array.isArray(value) && join !== undefined) return value.map((entry) => cellText(entry)).join(join);
  return JSON.stringify(value);
}

const BUILT_IN: Record<(typeof SERIALIZERS)[number], Serializer> = {
  json: (value) => JSON.stringify(value),
  string: (value) => cellText(value),
  number: (value) =>
    typeof value === 'string' && value.trim() && Number.isFinite(Number(value)) && !isLongInteger(value.trim())
      ? Number(value)
      : value,
  date: (value) => /^\d{4}-\d\d-\d\d/.exec(String(value))?.[0] ?? value,
  uppercase: (value) => cellText(value).toUpperCase(),
  lowercase: (value) => cellText(value).toLowerCase(),
};

function serializerFor(name: string, code: SpiderCode): Serializer {
  if (name.includes('{}')) return (value) => name.replaceAll('{}', () => cellText(value));
  const all: Record<string, Serializer> = { ...BUILT_IN, ...code.serializers };
  const serializer = own(all, name);
  if (!serializer) throw new UsageError(`Unknown serializer "${name}". ${suggest(name, Object.keys(all))}`);
  return serializer;
}

export interface Shape {
  /** Set when the feed chooses its fields. */
  headings?: string[];
  /** Objects become columns, so only the items can tell which there are. */
  spreads: boolean;
  dates: Dates;
  /** Every field that the feed names. */
  mentions: string[];
  accepts(line: Item): boolean;
  apply(line: Item): Item;
}

const SPREAD = /\.\*$/;
type Pair = [name: string, value: unknown];

/** An object's entries, at any depth, under names such as `specs.Bedrooms`. Lists stay whole. */
const spread = (prefix: string, object: Item): Pair[] =>
  Object.entries(object).flatMap(([key, value]): Pair[] =>
    isRecord(value) ? spread(`${prefix}${key}.`, value) : [[prefix + key, value]],
  );

/** A scraped label may be the name of another column. */
function itemOf(pairs: Pair[]): Item {
  const item = new Map<string, unknown>();
  for (const [name, value] of pairs)
    item.set(
      unusedName(name, (taken) => item.has(taken)),
      value,
    );
  return Object.fromEntries(item);
}

function withSpreadPrevious({ previous, ...item }: Item): Item {
  const pairs = Object.entries(previous ?? {}).map(([name, value]): Pair => [`previous.${name}`, value]);
  return itemOf([...Object.entries(item), ...pairs]);
}

function chosenPairs(item: Item, [field, heading]: readonly [string, string]): Pair[] {
  if (!SPREAD.test(field)) return [[heading, fieldAt(item, field) ?? null]];
  const object = fieldAt(item, field.replace(SPREAD, ''));
  if (isRecord(object)) return spread(heading.slice(0, -1), object);
  return object == null ? [] : [[field.replace(SPREAD, ''), object]];
}

/** A copy with one field changed, which with a dot may be a key inside another. */
function serialized(item: Item, name: string, serialize: Serializer): Item {
  const dot = Object.hasOwn(item, name) ? -1 : name.indexOf('.');
  const key = dot < 0 ? name : name.slice(0, dot);
  const value = own(item, key);
  if (dot < 0) return value == null ? item : { ...item, [key]: serialize(value) };
  return isRecord(value) ? { ...item, [key]: serialized(value, name.slice(dot + 1), serialize) } : item;
}

export interface ShapeOptions {
  /** For the feed's expression. */
  settings?: object;
  /** The format is a table, so each previous value gets a column of its own. */
  isTable?: boolean;
}

export function shapeOf(feed: Feed, code: SpiderCode, { settings, isTable }: ShapeOptions = {}): Shape {
  const filter = parseFilter(feed, settings);
  const isChanged = toList(feed.only).includes('changed') && !feed.history;
  if (!isChanged && (feed.previous || readsPrevious(parseFilter({ if: feed.if }))))
    throw new UsageError('Only a changed listing has previous values. Add --only changed, with no --history.');
  const since = feed.since && instant(feed.since, false);
  const until = feed.until && instant(feed.until, true);
  if (feed.as_of !== undefined) instant(feed.as_of, true);
  if (feed.as_of !== undefined && (feed.only || feed.history))
    throw new UsageError('--as-of gives the listings of one moment, so it does not go with --only or --history.');
  const serializers = Object.entries(feed.serializers ?? {}).map(
    ([field, name]) => [field, serializerFor(name, code)] as const,
  );
  const pairs = Array.isArray(feed.fields)
    ? feed.fields.map((name) => [name, name])
    : feed.fields && Object.entries(feed.fields);
  // The heading of a spread field always ends in the `*` that its keys replace.
  const chosen = pairs?.map(
    ([field = '', heading = '']) => [field, SPREAD.test(field) ? heading.replace(/(?<!\*)$/, '.*') : heading] as const,
  );
  const headings = chosen?.map(([, heading]) => heading);
  const repeated = headings?.find((heading, index) => headings.indexOf(heading) !== index);
  if (repeated) throw new UsageError(`Two fields would both be named "${repeated}".`);

  const dayColumns = serializers
    .filter(([, serialize]) => serialize === BUILT_IN.date)
    .map(([field]) => chosen?.find(([name]) => name === field)?.[1] ?? field);
  const spreadsPrevious = Boolean(feed.previous && isTable && !chosen);

  return {
    headings,
    spreads: Boolean(feed.flatten || spreadsPrevious || chosen?.some(([field]) => SPREAD.test(field))),
    dates: datesOf(new Set(dayColumns), Boolean(feed.timestamps)),
    mentions: [
      ...filter.fields.map((path) => (isChanged ? path.replace(/^previous\./, '') : path)),
      ...serializers.map(([field]) => field),
      ...(chosen ?? [])
        .map(([field]) => field.replace(SPREAD, ''))
        .filter((field) => !(feed.previous && rootOf(field) === 'previous')),
    ],
    accepts(line) {
      if (!filter.test(line, line._before as Item | undefined)) return false;
      const isTooEarly = since && instantOf(String(line.scraped_at)) < since;
      const isTooLate = until && instantOf(String(line.scraped_at)) > until;
      return !isTooEarly && !isTooLate;
    },
    apply(line) {
      let item = withoutBookkeeping(line);
      if (feed.previous) item = withColumns(item, { previous: line._before ?? null });
      for (const [field, serialize] of serializers) item = serialized(item, field, serialize);
      if (chosen) item = itemOf(chosen.flatMap((choice) => chosenPairs(item, choice)));
      if (spreadsPrevious) item = withSpreadPrevious(item);
      if (feed.flatten) item = itemOf(spread('', item));
      return feed.empty === 'omit'
        ? Object.fromEntries(Object.entries(item).filter(([, value]) => !isEmpty(value)))
        : item;
    },
  };
}
