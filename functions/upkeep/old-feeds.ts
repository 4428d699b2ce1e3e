// Takes erased listings out of the files that feeds wrote earlier. Those cannot be written again from the store.
import { gunzipSync } from 'node:zlib';
import { folderOf } from '../items/parts.ts';
import type { Store } from '../ledger/store.ts';
import { csvRows } from '../support/csv.ts';
import { leavesOf } from './traces.ts';

/** Searching a file for each of more values than this would take too long, so it counts as having one. */
const MAX_SEARCHES = 2000;

function leavesIn(text: string): string[] {
  try {
    return [text, ...leavesOf(JSON.parse(text))];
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
  // A spreadsheet's formula is kept harmless by a quote before it.
  const cellsOf = (row: string): string[] =>
    isCsv
      ? csvRows(row)
          .flat()
          .flatMap((cell) => [cell, cell.replace(/^'/, '')])
      : [row];
  const isErased = (row: string): boolean =>
    cellsOf(row)
      .flatMap(leavesIn)
      .some((value) => traces.has(value));
  return rows.join('') === text ? Buffer.from(rows.filter((row) => !isErased(row)).join('')) : undefined;
}

/** Formats write quotes, brackets and other alphabets each in their own way, so it looks for the plainest stretch. */
function mayHaveTrace(path: string, bytes: Buffer, traces: ReadonlySet<string>): boolean {
  if (/\.(xlsx|parquet)$/i.test(path) || traces.size > MAX_SEARCHES) return true;
  const plain = path.endsWith('.gz') ? gunzipSync(bytes) : bytes;
  return [...traces].some((trace) => {
    const [longest = ''] = trace.split(/["'&<>\\\p{Cc}]/u).sort((a, b) => b.length - a.length);
    return (['utf8', 'utf16le', 'latin1'] as const).some((encoding) => plain.includes(longest, 0, encoding));
  });
}

export interface OldFeeds {
  /** Paths in the bucket. */
  shortened: string[];
  removed: string[];
}

/** Rows are taken out of CSV and JSONL. A file of another kind is removed if it may have one of the values. */
export async function cleanFeeds(store: Store, traces: ReadonlySet<string>, isDry: boolean): Promise<OldFeeds> {
  const { bucket } = store.env;
  const result: OldFeeds = { shortened: [], removed: [] };
  for (const path of traces.size > 0 ? await bucket.list(folderOf('exports', store.id)) : []) {
    const bytes = (await bucket.get(path)) ?? Buffer.alloc(0);
    const kept = withoutRows(path, bytes, traces);
    if (kept ? kept.length === bytes.length : !mayHaveTrace(path, bytes, traces)) continue;
    result[kept ? 'shortened' : 'removed'].push(path);
    if (!isDry) await (kept ? bucket.put(path, kept) : bucket.remove(path));
  }
  return result;
}
