// What a feed does to items before its format sees them: filter, choose, rename, serialize.
import type { SpiderCode } from '../spider/code.ts';
import { parseCondition } from '../spider/condition.ts';
import type { Feed, SERIALIZERS } from '../spider/feed-schema.ts';
import { UsageError } from '../support/errors.ts';
import { suggest } from '../support/suggest.ts';
import { fieldAt, type Item, isEmpty, own } from '../support/values.ts';
import { withoutBookkeeping } from './parts.ts';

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
    typeof value === 'string' && value.trim() && Number.isFinite(Number(value)) ? Number(value) : value,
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

/** A bare date is the whole of that day, in UTC. */
function instant(text: string, endOfDay: boolean): string {
  const [, day, time, zone] = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:\d\d)?)?$/.exec(text.trim()) ?? [];
  const date = new Date(`${day}T${time ?? (endOfDay ? '23:59:59.999' : '00:00')}${zone ?? 'Z'}`);
  if (Number.isNaN(date.getTime()) || !new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`)) {
    throw new UsageError(`"${text}" is not a date. Write 2026-01-31 or 2026-01-31T09:00.`);
  }
  return date.toISOString();
}

export interface Shape {
  /** Set when the feed chooses its fields. */
  headings?: string[];
  /** Every field that the feed names. */
  mentions: string[];
  accepts(line: Item): boolean;
  apply(line: Item): Item;
}

export function shapeOf(feed: Feed, code: SpiderCode): Shape {
  const conditions = (feed.where ?? []).map(parseCondition);
  const [since, until] = [feed.since && instant(feed.since, false), feed.until && instant(feed.until, true)];
  const serializers = Object.entries(feed.serializers ?? {}).map(
    ([field, name]) => [field, serializerFor(name, code)] as const,
  );
  const chosen = Array.isArray(feed.fields)
    ? feed.fields.map((name) => [name, name] as const)
    : feed.fields && Object.entries(feed.fields);
  const headings = chosen?.map(([, heading]) => heading);
  const repeated = headings?.find((heading, index) => headings.indexOf(heading) !== index);
  if (repeated) throw new UsageError(`Two fields would both be named "${repeated}".`);

  return {
    headings,
    mentions: [
      ...conditions.map(({ field }) => field),
      ...serializers.map(([field]) => field),
      ...(chosen ?? []).map(([field]) => field),
    ],
    accepts: (line) =>
      conditions.every(({ test }) => test(line)) &&
      !(since && String(line.scraped_at) < since) &&
      !(until && String(line.scraped_at) > until),
    apply(line) {
      let item = withoutBookkeeping(line);
      for (const [field, serialize] of serializers) if (own(item, field) != null) item[field] = serialize(item[field]);
      if (chosen) item = Object.fromEntries(chosen.map(([field, heading]) => [heading, fieldAt(item, field) ?? null]));
      return feed.empty === 'omit'
        ? Object.fromEntries(Object.entries(item).filter(([, value]) => !isEmpty(value)))
        : item;
    },
  };
}

export type ColumnType = 'integer' | 'number' | 'boolean' | 'string' | 'object' | 'mixed';

/** The columns of all items, each with the one type that holds all of its values. */
export type Columns = Map<string, ColumnType | undefined>;

export function noteColumns(columns: Columns, item: Item): void {
  for (const name in item) {
    const [value, known] = [item[name], columns.get(name)];
    const type = value == null ? known : Number.isSafeInteger(value) ? 'integer' : (typeof value as ColumnType);
    if (type === known && columns.has(name)) continue;
    const bothNumbers = /^(integer|number){2}$/.test(`${known}${type}`);
    columns.set(name, known === undefined ? type : bothNumbers ? 'number' : 'mixed');
  }
}
