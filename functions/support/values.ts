// The `Item` type, and small helpers for values, lists, maps and text that all other folders share.

import { hash } from 'node:crypto';

export type Item = Record<string, unknown>;

/** 132 bits of SHA-256: short enough for a million keys in memory, long enough never to collide. */
export const digest = (text: string): string =>
  // Through a buffer, because a slice would keep the whole digest alive.
  Buffer.from(hash('sha256', text, 'base64url'), 'latin1').toString('latin1', 0, 22);

export const isRecord = (value: unknown): value is Item =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** For code that runs for every page: on Node 20, `{ ...a, b }` gives each result a hidden class of its own. */
export const merged = <A extends object, B extends object>(base: A, more: B): Omit<A, keyof B> & B =>
  Object.assign({}, base, more);

export const isEmpty = (value: unknown): boolean =>
  value == null ||
  value === '' ||
  (typeof value === 'object' && !(value instanceof Date) && !Object.keys(value).length);

export const isBlank = (value: unknown): boolean => isEmpty(typeof value === 'string' ? value.trim() : value);

export const filledNames = (item: Item): string[] =>
  Object.keys(item).filter((name) => name[0] !== '_' && name !== 'scraped_at' && !isBlank(item[name]));

/** JSON that is the same whatever the order of an object's keys. */
export function sortedJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(sortedJson).join()}]`;
  if (!isRecord(value) || value instanceof Date) return JSON.stringify(value) ?? 'null';
  const names = Object.keys(value).filter((name) => value[name] !== undefined);
  const pairs = names.sort().map((name) => `${JSON.stringify(name)}:${sortedJson(value[name])}`);
  return `{${pairs.join()}}`;
}

export const toList = <T>(value: T | T[] | null | undefined): T[] =>
  value == null ? [] : Array.isArray(value) ? value : [value];

/** Scraped names such as "constructor" must not find what every object inherits. */
export const own = <T>(record: Record<string, T> | undefined, key: string): T | undefined =>
  record && Object.hasOwn(record, key) ? record[key] : undefined;

/** A field, or with a dot a key inside one: `specs.Bedrooms`. */
export function fieldAt(item: Item, name: string): unknown {
  const dot = Object.hasOwn(item, name) ? -1 : name.indexOf('.');
  const outer = dot < 0 ? undefined : own(item, name.slice(0, dot));
  return isRecord(outer) ? fieldAt(outer, name.slice(dot + 1)) : own(item, name);
}

export function squeeze(text: string): string {
  const trimmed = text.trim();
  // Most texts have only single spaces, and a test is far quicker than replacing each.
  return /\s\s|[^\S ]/.test(trimmed) ? trimmed.replace(/\s+/g, ' ') : trimmed;
}

export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** `price`, or else the first of `price_2`, `price_3` and so on that is free. */
export function unusedName(wanted: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let n = 2; isTaken(name); n++) name = `${wanted}_${n}`;
  return name;
}

export function bump(counts: Record<string, number>, key: string, by = 1): void {
  counts[key] = (own(counts, key) ?? 0) + by;
}

export function chunks<T>(list: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(list.length / size) }, (_, n) => list.slice(n * size, (n + 1) * size));
}

export function groupBy<T>(list: Iterable<T>, keyOf: (entry: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const entry of list) remember(groups, keyOf(entry), () => []).push(entry);
  return groups;
}

/** A Map or a WeakMap. */
interface Cache<K, V> {
  has(key: K): boolean;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

export function remember<K, V>(cache: Cache<K, V>, key: K, make: (key: K) => NoInfer<V>): V {
  const known = cache.get(key);
  if (known !== undefined || cache.has(key)) return known as V;
  const made = make(key);
  cache.set(key, made);
  return made;
}

/** A character as JSON's `\uXXXX` escapes. */
export const escapeUnits = (character: string): string =>
  character.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

export const escapeRegex = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

export function formatSize(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${(bytes / 1e6).toFixed(1)} MB` : `${Math.ceil(bytes / 1000)} KB`;
}

/** By code units. `localeCompare` would differ from one machine to another. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
