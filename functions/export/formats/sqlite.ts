// SQLite exports. The database is built in a temporary file, whose bytes then become the export.

import { createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Exporter } from '../../spider/code.ts';
import { own, unusedName } from '../../support/values.ts';
import type { Columns, ColumnType } from '../columns.ts';
import { cellText } from '../shape.ts';

interface Database {
  exec(sql: string): void;
  prepare(sql: string): { run(...values: unknown[]): unknown };
  close(): void;
}

/** libsql's binary is not in the Lambda bundle, where Node has SQLite built in. */
async function open(file: string): Promise<Database> {
  const builtIn = (): { default: new (file: string) => Database } => ({
    default: (process.getBuiltinModule('node:sqlite') as { DatabaseSync: new (file: string) => Database }).DatabaseSync,
  });
  return new (await import('libsql').catch(builtIn)).default(file);
}

// A mixed column declares no type, so SQLite converts nothing in it.
const TYPES: Record<ColumnType, string> = {
  integer: 'INTEGER',
  number: 'REAL',
  boolean: 'INTEGER',
  string: 'TEXT',
  date: 'TEXT',
  timestamp: 'TEXT',
  object: 'TEXT',
  mixed: '',
};

function toSql(value: unknown, type: ColumnType | undefined, listJoin: string | undefined): unknown {
  if (value == null) return null;
  if (Number.isSafeInteger(value) || type === 'boolean') return BigInt(value as number | boolean);
  return typeof value === 'number' ? value : cellText(value, listJoin);
}

export async function sqlite(found: Columns): Promise<Exporter> {
  const columns = found.size > 0 ? [...found] : [['url', undefined] as const];
  const folder = mkdtempSync(join(tmpdir(), 'windrow-'));
  const file = join(folder, 'items.sqlite');
  const database = await open(':memory:');
  // libsql closes an attached file at once, but its own only when its statements are collected.
  database.exec(`ATTACH '${file.replaceAll("'", "''")}' AS file`);
  // SQLite takes "Price" and "price" for one name.
  const taken = new Set<string>();
  const definitions = columns.map(([wanted, type]) => {
    const name = unusedName(wanted.replaceAll('\0', ''), (other) => taken.has(other.toLowerCase()));
    taken.add(name.toLowerCase());
    return `"${name.replaceAll('"', '""')}" ${TYPES[type ?? 'mixed']}`;
  });
  database.exec(`PRAGMA file.journal_mode = OFF; CREATE TABLE file.items (${definitions.join(', ')}); BEGIN`);
  const insert = database.prepare(`INSERT INTO items VALUES (${columns.map(() => '?').join()})`);

  return {
    item(item, { feed }) {
      const values = columns.map(([name, type]) => toSql(own(item, name), type, feed.join));
      // libsql would read a lone null as a set of named parameters.
      if (values.every((value) => value === null)) database.exec('INSERT INTO items DEFAULT VALUES');
      else insert.run(...values);
      return undefined;
    },
    finish() {
      database.exec('COMMIT; DETACH file');
      database.close();
      return createReadStream(file).once('close', () => rmSync(folder, { recursive: true, force: true }));
    },
  };
}
