// The columns of a table of items.
import type { Item } from '../support/values.ts';

export type ColumnType = 'integer' | 'number' | 'boolean' | 'string' | 'date' | 'object' | 'mixed';

/** The columns of all items, each with the one type that holds all of its values. */
export type Columns = Map<string, ColumnType | undefined>;

export const isDay = (value: unknown): value is string =>
  typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) && new Date(value).toJSON()?.startsWith(value) === true;

function typeOf(value: unknown, mayBeDate: boolean): ColumnType {
  if (mayBeDate && isDay(value)) return 'date';
  return Number.isSafeInteger(value) ? 'integer' : (typeof value as ColumnType);
}

/** Only the columns among `dates` can be of that type. */
export function noteColumns(columns: Columns, item: Item, dates: Set<string>): void {
  for (const name in item) {
    const [value, known] = [item[name], columns.get(name)];
    const type = value == null ? known : typeOf(value, dates.has(name));
    if (type === known && columns.has(name)) continue;
    const bothNumbers = /^(integer|number){2}$/.test(`${known}${type}`);
    columns.set(name, known === undefined ? type : bothNumbers ? 'number' : 'mixed');
  }
}

/**
 * Puts the columns that were spread from one object side by side, where the first of them is, or where `order` says.
 * An item that lacks the object leaves an empty column of that name, which goes.
 */
export function gathered(columns: Columns, order: string[] = []): Columns {
  const names = [...columns.keys()];
  const outerOf = (name: string): string => name.split('.', 1)[0] ?? '';
  const outers = new Set(names.flatMap((name) => [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index))));
  const places = new Map([...new Set(names.map(outerOf))].map((outer, index) => [outer, index]));
  const asked = (name: string): number =>
    order.includes(name)
      ? order.indexOf(name)
      : order.findIndex((heading) => name.startsWith(heading.endsWith('*') ? heading.slice(0, -1) : `${heading}.`));
  const placeOf = (name: string): number => places.get(outerOf(name)) ?? 0;
  const kept = [...columns].filter(([name, type]) => type !== undefined || !outers.has(name));
  return new Map(kept.sort(([a], [b]) => asked(a) - asked(b) || placeOf(a) - placeOf(b)));
}
