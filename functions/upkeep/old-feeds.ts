// Takes erased listings out of the files that feeds wrote earlier. Those cannot be written again from the store.

import { gunzipSync } from 'node:zlib';
import { fillPath } from '../export/write.ts';
import { folderOf } from '../items/parts.ts';
import type { Store } from '../ledger/store.ts';
import { csvRows, delimiterOf } from '../support/csv.ts';
import { unguarded } from '../support/csv-cell.ts';
import { formsOf, hasTrace } from './traces.ts';

/** Searching a file for more values than this would take too long, so the file is assumed to hold one of them. */
const MAX_SEARCHES = 2000;
const MAX_SEARCHED_BYTES = 200_000_000;

/** A cell or a line may be JSON. */
function withParsed(text: string): unknown[] {
  try {
    return [text, JSON.parse(text)];
  } catch {
    return [text];
  }
}

/** A file's rows with their line ends. In CSV a line end between quotes is part of a cell. */
const rowsOf = (text: string, isCsv: boolean): string[] =>
  text.match(isCsv ? /(?:"[^"]*"|[^"\n]+)+\n?|\n/g : /[^\n]*\n|[^\n]+/g) ?? [];

/** Undefined if the rows of this file cannot be told apart. */
function withoutRows(path: string, bytes: Buffer, traces: ReadonlySet<string>): Buffer | undefined {
  const isCsv = /\.[ct]sv$/i.test(path);
  const text = bytes.toString();
  if (!(isCsv || /\.(jsonl|jl|ndjson)$/i.test(path)) || !Buffer.from(text).equals(bytes)) return undefined;
  const rows = rowsOf(text, isCsv);
  const delimiter = delimiterOf(text);
  const valuesIn = (row: string): unknown[] =>
    isCsv ? csvRows(row, delimiter).flat().map(unguarded).flatMap(withParsed) : withParsed(row).slice(-1);
  if (rows.join('') !== text) return undefined;
  return Buffer.from(rows.filter((row) => !hasTrace(valuesIn(row), traces)).join(''));
}

const unescaped = (text: string): string =>
  text
    .replace(/\\u([\da-f]{4})/gi, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/&#(\d{1,6});/g, (_reference, number: string) => String.fromCodePoint(Number(number)));

/** Formats write quotes and brackets each in their own way, so it looks for a value's longest stretch without them. */
function mayHaveTrace(path: string, bytes: Buffer, traces: ReadonlySet<string>): boolean {
  const plain = path.endsWith('.gz') ? gunzipSync(bytes) : bytes;
  const isOpaque = /\.(xlsx|parquet)$/i.test(path) || traces.size > MAX_SEARCHES || plain.length > MAX_SEARCHED_BYTES;
  if (isOpaque) return true;
  const stretches = [...traces].map(
    (trace) => trace.split(/["'&<>\\\p{Cc}]/u).sort((a, b) => b.length - a.length)[0] ?? '',
  );
  return (['utf8', 'utf16le', 'latin1'] as const).some((encoding) => {
    const text = unescaped(plain.toString(encoding)).toLowerCase();
    return stretches.some((stretch) => text.includes(stretch));
  });
}

/** For the files of a feed that is split by a field. */
export function isNamedBy(traces: ReadonlySet<string>): (path: string) => boolean {
  const names = new Set([...traces].map((trace) => fillPath('{trace}', { trace }, {})));
  const isTrace = (name: string): boolean => formsOf(name).some((form) => names.has(form));
  return (path) =>
    (path.split(/spider=[^/\\]*[/\\]/)[1] ?? '')
      .replace(/\.\w+(\.gz)?$/, '')
      .split(/[/\\]/)
      .some(isTrace);
}

export interface OldFeeds {
  /** Paths in the bucket. */
  shortened: string[];
  removed: string[];
}

/** Rows are taken out of CSV and JSONL. A file of another kind is removed if it may have one of the values. */
export async function cleanFeeds(store: Store, traces: ReadonlySet<string>, isDry: boolean): Promise<OldFeeds> {
  const { bucket } = store.env;
  const hasTracedName = isNamedBy(traces);
  const result: OldFeeds = { shortened: [], removed: [] };
  for (const path of traces.size > 0 ? await bucket.list(folderOf('exports', store.id)) : []) {
    const bytes = (await bucket.get(path)) ?? Buffer.alloc(0);
    const kept = hasTracedName(path) ? undefined : withoutRows(path, bytes, traces);
    const isClean = kept ? kept.length === bytes.length : !hasTracedName(path) && !mayHaveTrace(path, bytes, traces);
    if (isClean) continue;
    result[kept ? 'shortened' : 'removed'].push(path);
    if (!isDry) await (kept ? bucket.put(path, kept) : bucket.remove(path));
  }
  return result;
}
