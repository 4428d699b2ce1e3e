// Finds the header and the URL column in a user's table, and turns each row of cells into a URL with fields.

import { unguarded } from '../../support/csv-cell.ts';
import { UsageError } from '../../support/errors.ts';
import { parseJson } from '../../support/json.ts';
import { type Item, unusedName } from '../../support/values.ts';

export type Cells = string[];

export interface FileRow {
  line: number;
  url: string;
  /** The other columns. */
  fields: Item;
}

export interface ReadOptions {
  report(line: number, problem: string): void;
  /** A last row that lacks columns is of no use, even if its URL is whole. */
  needsWholeRows?: boolean;
  /** For text that is not Unicode. Without it, `warn` hears of the guess. */
  encoding?: string;
  warn?(message: string): void;
}

export interface Header {
  /** Its place among the file's rows. */
  index: number;
  names: string[];
  urlColumn: number;
}

const URL_NAMES = ['url', 'urls', 'link', 'links', 'href', 'listingurl', 'pageurl', 'website'];
const SEARCHED_ROWS = 30;

export function urlColumnOf(names: string[]): number {
  const plain = names.map((name) => name.toLowerCase().replace(/[\s_"'#\ufeff-]/g, ''));
  return URL_NAMES.map((name) => plain.indexOf(name)).find((index) => index >= 0) ?? -1;
}

export const withoutUrlColumn = (file: string, names: string[]): UsageError =>
  new UsageError(
    `${file} has no URL column. Its columns are: ${names
      .map((name) => name.trim().slice(0, 60))
      .filter(Boolean)
      .slice(0, 40)
      .join(', ')}. Name one of them "url".`,
  );

function namesOf(cells: Cells): string[] {
  const names: string[] = [];
  for (const cell of cells) {
    const plain = unguarded(cell.trim()).replace(/^_+/, '');
    // The engine reads these two, so their spelling must not matter.
    const wanted = /^(page|fetch[ _-]?date)$/i.test(plain)
      ? plain.toLowerCase().replace(/fetch.?date/, 'fetch_date')
      : plain;
    names.push(wanted && unusedName(wanted, (name) => names.includes(name)));
  }
  return names;
}

/** The first row with a URL column, below any title. A title that is itself "Links" gives way to a real header. */
export function headerOf(rows: Cells[]): Header | undefined {
  const firstUrl = rows.findIndex(
    (cells) => cells.some((cell) => /^\s*https?:\/\//i.test(cell)) && urlColumnOf(cells) < 0,
  );
  const above = rows.slice(0, Math.max(0, firstUrl)).findLastIndex((cells) => urlColumnOf(cells) >= 0);
  const index = above >= 0 ? above : rows.slice(0, SEARCHED_ROWS).findIndex((cells) => urlColumnOf(cells) >= 0);
  const cells = rows[index];
  return cells && { index, names: namesOf(cells), urlColumn: urlColumnOf(cells) };
}

function cellValue(cell: string | undefined): unknown {
  const text = cell?.trim();
  if (!text) return null;
  if (!/^(\{\s*["}]|\[\s*["{\]]|\[-?[\d.]+,\S*\]$).*$/s.test(text)) return unguarded(text);
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

/** Undefined for an empty row, and for the header again where two files were joined. `typed` has the cells that are no text. */
export function rowOf(
  { names, urlColumn }: Header,
  cells: Cells,
  line: number,
  typed: unknown[] = [],
): FileRow | undefined {
  const url = cells[urlColumn]?.trim() ?? '';
  if (!url ? cells.every((cell) => !cell.trim()) : url.length < 20 && urlColumnOf([url]) === 0) return undefined;
  const fields: Item = {};
  for (const [index, name] of names.entries()) {
    if (index !== urlColumn && (name || cells[index]?.trim()))
      fields[name || `column_${index + 1}`] = typed[index] ?? cellValue(cells[index]);
  }
  return { line, url, fields };
}
