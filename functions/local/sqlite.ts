// The `Table` port on SQLite, and the file lock that keeps two processes from crawling one spider.

import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'libsql';
import type { Stored, Table } from '../ledger/ports.ts';
import { decodeRecord, encodeRecord } from '../ledger/tables.ts';
import { codeOf, diskError, LedgerDamage, messageOf, StoreError } from '../support/errors.ts';
import { remember } from '../support/values.ts';

export const IN_MEMORY = ':memory:';
const SCAN_ROWS = 1000;

// All rows come back as one string, since each call into the driver costs more than parsing a row.
const PACKED = `group_concat(json_quote(key) || char(9) || rev || char(9) || doc, char(10)) AS packed`;

function explain(file: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const text = `${codeOf(error)} ${messageOf(error)}`;
  const say = (message: string): StoreError => new StoreError(message, { cause: error });
  if (/CORRUPT|NOTADB|malformed|not a database|no such/.test(text))
    return new LedgerDamage(`${file} is damaged (${messageOf(error)}). Restore it from a backup; nothing was changed.`);
  if (/FULL|is full/.test(text))
    return say(
      `Cannot write ${file}: the disk is full. Free some space and run the command again; no saved work is lost.`,
    );
  if (/IOERR|disk I\/O/.test(text))
    return say(
      `Cannot write ${file}: the disk is full or failing (${messageOf(error)}). Mend that and run the command again; no saved work is lost.`,
    );
  if (/READONLY|CANTOPEN|readonly|[Uu]nable to open/.test(text))
    return say(`Cannot open ${file}: the folder is read-only for this user.`);
  return diskError(file, error);
}

function connect(file: string): Database.Database {
  mkdirSync(dirname(file), { recursive: true });
  return new Database(file);
}

/** Every table of one spider, or of the catalog, in one file. */
export class Sqlite {
  #file: string;
  #database: Database.Database;
  #statements = new Map<string, Database.Statement>();
  #hasWritten = false;

  constructor(file: string) {
    this.#file = file;
    // The driver keeps a connection open until its statements are collected. A file that is detached closes at once.
    this.#database = new Database(IN_MEMORY);
    try {
      if (file !== IN_MEMORY) mkdirSync(dirname(file), { recursive: true });
      // FULL, because after a power cut a claim must not be missing while its part is there.
      this.#database.exec(`PRAGMA busy_timeout = 10000; ATTACH '${file.replaceAll("'", "''")}' AS stored;
        PRAGMA stored.journal_mode = WAL; PRAGMA stored.synchronous = FULL;
        CREATE TABLE IF NOT EXISTS stored.records (space TEXT, key TEXT, rev INTEGER, doc TEXT, PRIMARY KEY (space, key)) WITHOUT ROWID`);
    } catch (error) {
      this.#database.close();
      throw explain(file, error);
    }
  }

  #guarded<T>(task: () => T): T {
    try {
      return task();
    } catch (error) {
      throw explain(this.#file, error);
    }
  }

  #statement(sql: string): Database.Statement {
    return remember(this.#statements, sql, () => this.#database.prepare(sql));
  }

  #select<T extends Stored>(from: string, ...parameters: unknown[]): T[] {
    const { packed } = this.#guarded(() => this.#statement(`SELECT ${PACKED} FROM ${from}`).get(...parameters)) as {
      packed: string | null;
    };
    return (packed?.split('\n') ?? []).map((line) => {
      const [key = '', rev, doc = ''] = line.split('\t');
      return decodeRecord(JSON.parse(key) as string, Number(rev), doc);
    });
  }

  #write<T extends Stored>(space: string, records: T[]): (T | undefined)[] {
    const insert = this.#statement(
      'INSERT INTO records (doc, space, key, rev) VALUES (?, ?, ?, 1) ON CONFLICT DO NOTHING',
    );
    const replace = this.#statement(
      'UPDATE records SET doc = ?, rev = rev + 1 WHERE space = ? AND key = ? AND rev = ?',
    );
    this.#hasWritten = true;
    this.#database.exec('BEGIN IMMEDIATE');
    try {
      const saved = records.map((record) => {
        const values = [encodeRecord(record), space, record.key];
        const { changes } = record.rev === 0 ? insert.run(values) : replace.run([...values, record.rev]);
        return changes > 0 ? { ...record, rev: record.rev + 1 } : undefined;
      });
      this.#database.exec('COMMIT');
      return saved;
    } finally {
      // A full disk has rolled back already.
      if (this.#database.inTransaction) this.#database.exec('ROLLBACK');
    }
  }

  table<T extends Stored>(space: string): Table<T> {
    return {
      get: async (keys) => {
        const records = this.#select<T>(
          'records WHERE space = ? AND key IN (SELECT value FROM json_each(?))',
          space,
          JSON.stringify(keys),
        );
        return new Map(records.map((record) => [record.key, record]));
      },
      put: async (records) => (records.length > 0 ? this.#guarded(() => this.#write(space, records)) : []),
      remove: async (keys) => {
        const sql = 'DELETE FROM records WHERE space = ? AND key IN (SELECT value FROM json_each(?))';
        if (keys.length === 0) return;
        this.#hasWritten = true;
        this.#guarded(() => this.#statement(sql).run([space, JSON.stringify(keys)]));
      },
      scan: async (after = '') => {
        const records = this.#select<T>(
          `(SELECT * FROM records WHERE space = ? AND key > ? ORDER BY key LIMIT ${SCAN_ROWS})`,
          space,
          after,
        );
        return { records, cursor: records.length === SCAN_ROWS ? records.at(-1)?.key : undefined };
      },
    };
  }

  /** Damage in a page that is not read could otherwise pass for URLs that were never scraped. */
  verify(): void {
    this.#guarded(() => {
      const { quick_check: verdict } = this.#statement('PRAGMA stored.quick_check(1)').get() as { quick_check: string };
      if (verdict !== 'ok') throw new Error('its pages are malformed');
    });
  }

  /** A deleted record stays in the file's free pages, and in its log, until they are written over. */
  wipeDeleted(): void {
    this.#guarded(() => this.#database.exec('VACUUM stored; PRAGMA stored.wal_checkpoint(TRUNCATE)'));
  }

  close(): void {
    try {
      // While another process reads, the log stays behind, and a copy of the file alone should be whole.
      if (this.#hasWritten) this.#database.exec('PRAGMA busy_timeout = 0; PRAGMA stored.wal_checkpoint(TRUNCATE)');
      this.#database.exec('DETACH stored');
    } catch {
      // The log is still there for the next open.
    }
    this.#database.close();
  }
}

const isBusy = (error: unknown): boolean => /BUSY|locked/.test(`${codeOf(error)} ${messageOf(error)}`);

/** A lock that the system frees when the process dies. Returns its release, or undefined if another process has it. */
export function tryLock(file: string): (() => void) | undefined {
  try {
    const database = connect(file);
    // `isLocked` holds the file for a moment. Without a short wait, that would look like another crawl.
    database.exec('PRAGMA busy_timeout = 200; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return () => {
      database.exec('ROLLBACK');
      database.close();
    };
  } catch (error) {
    if (isBusy(error)) return undefined;
    throw explain(file, error);
  }
}

export function isLocked(file: string): boolean {
  if (!existsSync(file)) return false;
  const database = connect(file);
  try {
    database.exec('PRAGMA busy_timeout = 0; PRAGMA schema_version');
    return false;
  } catch (error) {
    return isBusy(error);
  } finally {
    database.close();
  }
}
