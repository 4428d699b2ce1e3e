// Checks an extracted item against its declared fields: fills in defaults, converts types, and drops what fails.

import { PageError } from '../support/errors.ts';
import { isLongId } from '../support/json.ts';
import { suggest } from '../support/suggest.ts';
import { type Item, isBlank, isRecord, own, toList } from '../support/values.ts';
import { Dropped } from './code.ts';
import type { Field, Fields, VALUE_TYPES } from './field-schema.ts';
import type { Spider } from './spider.ts';

function toNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\s*[+-]?(\d+\.?\d*|\.\d+)\s*$/.test(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

/** A long id stays text, since a number would lose its last digits. */
const longId = (value: unknown): string | undefined =>
  typeof value === 'string' && isLongId(value.trim()) ? value.trim() : undefined;

const BOOLEANS: Record<string, boolean> = { true: true, yes: true, 1: true, false: false, no: false, 0: false };

/** Each gives undefined where a conversion would have to guess. */
export const CONVERT: Record<(typeof VALUE_TYPES)[number], (value: unknown) => unknown> = {
  string: (value) => (typeof value === 'object' ? undefined : String(value)),
  number: (value) => longId(value) ?? toNumber(value),
  integer: (value) => longId(value) ?? (Number.isSafeInteger(toNumber(value)) ? toNumber(value) : undefined),
  boolean: (value) => own(BOOLEANS, String(value).trim().toLowerCase()),
  list: toList,
  object: (value) => (isRecord(value) ? value : undefined),
};

function applyDeclarations(item: Item, declarations: Fields): Dropped | undefined {
  for (const [name, { type, required, default: fallback }] of Object.entries(declarations)) {
    let value: unknown = own(item, name) ?? null;
    if (fallback !== undefined && isBlank(value)) value = fallback;
    if (required && isBlank(value)) return new Dropped(`missing ${name}`);
    if (type && type !== 'nested_list' && type !== 'pairs' && value !== null) {
      const isNone = type === 'list' ? value === '' : typeof value === 'string' && isBlank(value);
      value = isNone && type !== 'string' ? null : CONVERT[type](value);
      if (value === undefined) return new Dropped(`${name} is not of type ${type}`);
    }
    item[name] = value;
  }
  return undefined;
}

function refuseUndeclared(names: string[], declared: string[]): void {
  const extra = names.find((name) => name !== 'url' && !declared.includes(name));
  if (extra !== undefined) throw new PageError(`undeclared field "${extra}"`, { detail: suggest(extra, declared) });
}

export function declaredFields({ config, code }: Spider): string[] | undefined {
  return (code.item || config.fields) && Object.keys({ ...config.fields, ...code.item?.shape });
}

/** Holds an extracted item to the fields that made it and to the spider's declared item. */
export function checkItem(spider: Spider, extracted: Item, fields: Fields | undefined): Item | Dropped {
  const item = { ...extracted };
  const declared = declaredFields(spider);
  if (declared) refuseUndeclared(Object.keys(item), declared);
  const dropped = applyDeclarations(item, fields ?? {}) ?? applyDeclarations(item, spider.config.fields ?? {});
  if (dropped || !spider.code.item) return dropped ?? item;

  const { shape } = spider.code.item;
  // A selector that finds nothing gives null, which zod's optional() and default() would refuse.
  for (const name of Object.keys(item))
    if (item[name] === null && !shape[name]?.safeParse(null).success) delete item[name];
  const result = spider.code.item.safeParse(item);
  if (result.success) return { ...item, ...result.data };
  const name = String(result.error.issues[0]?.path[0] ?? 'item');
  return new Dropped(isBlank(item[name]) ? `missing ${name}` : `invalid ${name}`);
}

/** What stands in for the field when it is empty. */
export function defaultOf({ default: given, processors }: Field): unknown {
  const step = processors?.find((processor) => processor.type === 'default');
  return given ?? step?.default ?? step?.value;
}
