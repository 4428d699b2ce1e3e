// Upserts items into a table by listing, in one transaction.

import type pg from 'pg';
import type { Items } from '../../history/views.ts';
import { Reader } from '../../items/reader.ts';
import { chunks, type Item, own } from '../../support/values.ts';
import type { Columns } from '../columns.ts';
import { type Plan, shownPath } from '../plan.ts';
import { accepted, findColumns, type Written, watchNames } from '../write.ts';
import { type Connection, withDatabase } from './connect.ts';
import { columnName, fitTable, KEY, quoted } from './table.ts';

export interface Database extends Connection {
  /** By the `_id` that a listing had under an earlier key, the one that it has now. */
  formerIds?: Map<string, string>;
  /** Corrected lines. They mend the rows that the table has, and add none. */
  corrections?: Items;
}

interface Upsert {
  fields: string[];
  /** Columns to empty. */
  lost?: string[];
  /** Which of the `given` rows to take, in SQL. */
  where?: string;
}

const ROWS_AT_ONCE = 1000;

/** PostgreSQL's text cannot hold a zero character. */
const toJson = (rows: Item[]): string =>
  JSON.stringify(rows).replace(/\\(\\|u0000)/g, (all, escaped) => (escaped === '\\' ? all : '\ufffd'));

/** It takes the rows as one JSON list, and does not write a row that is as it was. */
function upsertInto(table: string, columns: string[], where = 'true'): string {
  const names = [KEY, ...columns.map(quoted)];
  const old = names.map((name) => `t.${name}`).join();
  const fresh = names.map((name) => `excluded.${name}`).join();
  return `INSERT INTO ${table} AS t (${names}) SELECT ${names} FROM json_populate_recordset(NULL::${table}, $1) AS given WHERE ${where}
    ON CONFLICT (${KEY}) DO UPDATE SET (${names}) = ROW(${fresh}) WHERE ROW(${old}) IS DISTINCT FROM ROW(${fresh})`;
}

/** Gives rows their new keys, so that the user's own columns stay. Of rows that now share a key, one is kept. */
async function rekey(client: pg.Client, table: string, formerIds: Map<string, string>): Promise<void> {
  // The key of a row of history has its version's time after the listing's id.
  const id = `split_part(${KEY}, ' ', 1) || ' ' || split_part(${KEY}, ' ', 2)`;
  const moves = [JSON.stringify(Object.fromEntries(formerIds))];
  await client.query(
    `UPDATE ${table} SET ${KEY} = free._to || substr(${KEY}, length(free._from) + 1)
     FROM (
       WITH ids AS (SELECT ${id} AS id FROM ${table})
       SELECT DISTINCT ON (value) key AS _from, value AS _to FROM json_each_text($1) move
       WHERE EXISTS (SELECT FROM ids WHERE id = move.key) AND NOT EXISTS (SELECT FROM ids WHERE id = move.value)
     ) free WHERE ${id} = free._from`,
    moves,
  );
  await client.query(`DELETE FROM ${table} WHERE ${id} IN (SELECT json_object_keys($1))`, moves);
}

/** Each line must have an `_id`. If two lines share an `_id`, the later line is kept. */
export function writeToPostgres(source: Items, plan: Plan, database: Database, warn: (message: string) => void) {
  return withDatabase(database, { warn }, async (client, table): Promise<Written[]> => {
    const reader = new Reader();
    const { items, warnings } = watchNames(source, plan, reader);
    const { formerIds, corrections } = database;
    const columns = await findColumns(items, plan, reader);
    const mended: Columns = corrections ? await findColumns(corrections, plan, reader) : new Map();
    // A correction mends a row's values, and must not overwrite whether the row was new, changed or gone.
    mended.delete('change');
    await client.query('BEGIN');
    // Two exports that both add a column would otherwise block each other for good.
    await client.query('SELECT pg_advisory_xact_lock(hashtext($1))', [table]);
    const madeBefore = await fitTable(client, table, columns);
    if (formerIds?.size) await rekey(client, table, formerIds);
    const upsertAll = async (lines: Items, { fields, lost = [], where }: Upsert): Promise<number> => {
      const upsert = upsertInto(table, [...new Set([...fields.map(columnName), ...lost])], where);
      const rowOf = (line: Item): Item => {
        const item = plan.shape.apply(line);
        return Object.fromEntries([[KEY, line._id], ...fields.map((field) => [columnName(field), own(item, field)])]);
      };
      let count = 0;
      for await (const some of accepted(lines, plan, reader)) {
        const rows = [...new Map(some.map((line) => [line._id, rowOf(line)])).values()];
        for (const batch of chunks(rows, ROWS_AT_ONCE)) await client.query(upsert, [toJson(batch)]);
        count += rows.length;
      }
      return count;
    };
    // A field that no item has any more is emptied, unless this export is of chosen fields only.
    const lost = plan.shape.headings && !plan.shape.spreads ? [] : madeBefore;
    const count = await upsertAll(items, { fields: [...columns.keys()], lost });
    if (corrections && mended.size > 0) {
      await fitTable(client, table, mended);
      await upsertAll(corrections, {
        fields: [...mended.keys()],
        where: `EXISTS (SELECT FROM ${table} WHERE ${KEY} = given.${KEY})`,
      });
    }
    await client.query('COMMIT');
    for (const warning of warnings()) warn(warning);
    return [{ path: `table ${table} in ${shownPath(plan.feed.path)}`, count }];
  });
}
