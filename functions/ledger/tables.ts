// Reading and writing a table's records: one, all, or again until the write holds.

import { LedgerDamage, StoreError } from '../support/errors.ts';
import { merged } from '../support/values.ts';
import type { Stored, Table } from './ports.ts';

/** The version of everything stored: records, messages and the layout of parts. */
export const FORMAT = 2;

/** Format 1 differs only in its run and its URLs, which migration/ rewrites. */
export const isReadable = (format: unknown): boolean => format === 1 || format === FORMAT;

export function encodeRecord(record: Stored): string {
  return JSON.stringify(merged(record, { key: undefined, rev: undefined, v: FORMAT }));
}

export function decodeRecord<T extends Stored>(key: string, rev: number, text: string): T {
  let record: T & { v?: number };
  try {
    record = Object.assign(JSON.parse(text), { key, rev });
  } catch {
    throw new LedgerDamage(`The ledger is damaged: its record ${key} is not JSON. Restore it from a backup.`);
  }
  if (!isReadable(record.v))
    throw new StoreError(
      `The ledger has format ${record.v}, and this Windrow reads formats up to ${FORMAT}. Upgrade Windrow.`,
    );
  // Not `delete`, which would make every later use of the record slow.
  record.v = undefined;
  return record;
}

export const getOne = async <T extends Stored>(table: Table<T>, key: string): Promise<T | undefined> =>
  (await table.get([key])).get(key);

export const putOne = async <T extends Stored>(table: Table<T>, record: T): Promise<T | undefined> =>
  (await table.put([record]))[0];

/** Read, change, write, until no one else gets in between. `change` returns undefined to leave the record be. */
export async function update<T extends Stored>(
  table: Table<T>,
  key: string,
  change: (current: T | undefined) => Omit<T, keyof Stored> | undefined,
): Promise<T | undefined> {
  for (;;) {
    const current = await getOne(table, key);
    const next = change(current);
    if (!next) return undefined;
    const saved = await putOne(table, { ...next, key, rev: current?.rev ?? 0 } as T);
    if (saved) return saved;
  }
}

export async function* pages<T extends Stored>(table: Table<T>): AsyncGenerator<T[]> {
  let cursor: string | undefined;
  do {
    const page = await table.scan(cursor);
    yield page.records;
    cursor = page.cursor;
  } while (cursor !== undefined);
}

export async function readAll<T extends Stored>(table: Table<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const records of pages(table)) all.push(...records);
  return all;
}

export async function removeAll<T extends Stored>(table: Table<T>): Promise<void> {
  for await (const records of pages(table)) if (records.length > 0) await table.remove(records.map(({ key }) => key));
}
