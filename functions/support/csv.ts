// Parses CSV text that is held in memory, and guesses its delimiter and its heading row.

import { parse } from 'csv-parse/sync';
import { unusedName } from './values.ts';

const DELIMITERS = [',', ';', '\t', '|'];

const SEARCHED_ROWS = 30;

/** How often the commonest of these numbers occurs, and that number. */
function commonest(numbers: number[]): { times: number; number: number } {
  const counted = numbers.map((number) => ({ number, times: numbers.filter((one) => one === number).length }));
  return counted.sort((a, b) => b.times - a.times || b.number - a.number)[0] ?? { times: 0, number: 0 };
}

/** The delimiter that most of the first lines have equally often, outside quotes. Line 1 may be a title. */
export function delimiterOf(text: string): string {
  const lines = text
    .slice(0, 100_000)
    .replace(/"[^"]*"/g, '')
    .split(/[\r\n]+/, SEARCHED_ROWS);
  const scored = DELIMITERS.map((delimiter) => {
    const counts = lines.map((line) => line.split(delimiter).length - 1);
    const { times, number } = commonest(counts.filter(Boolean));
    // Every row of "1,5;2,5" has commas too, but its heading has none.
    return { delimiter, times: times + Number(counts[0] === number && number > 0), number };
  });
  return scored.sort((a, b) => b.times - a.times || b.number - a.number)[0]?.delimiter as string;
}

/** The cells of each row that is not empty. Throws if a quote is left open. */
export function csvRows(given: string, delimiter?: string): string[][] {
  const [line = '', declared] = /^\ufeff?(?:"?sep=(.)"?[ \t]*\r?\n)?/i.exec(given) ?? [];
  const text = given.slice(line.length);
  const rows = parse(text, {
    delimiter: delimiter ?? declared ?? delimiterOf(text),
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
  });
  return rows.map((cells) => cells.map((cell) => cell.trim())).filter((cells) => cells.some(Boolean));
}

/** Each row after the first, by the names in the first. An empty cell is null. */
export function csvRecords([names = [], ...rows]: string[][]): Record<string, string | null>[] {
  const columns = names.flatMap((name, index) => (name && names.indexOf(name) === index ? { name, index } : []));
  return rows.map((cells) => Object.fromEntries(columns.map(({ name, index }) => [name, cells[index] || null])));
}

const widthOf = (cells: string[]): number => cells.findLastIndex(Boolean) + 1;

/** The place of the heading: the first row, unless that is a title above a wider table. */
function headingIn(rows: string[][]): number {
  const first = rows.slice(0, SEARCHED_ROWS);
  const width = commonest(first.map(widthOf)).number;
  if (widthOf(first[0] ?? []) >= width) return 0;
  const isHeading = (cells: string[]): boolean =>
    widthOf(cells) > 1 && cells.length >= width && !cells.some((cell) => /^\W*\d/.test(cell));
  return Math.max(0, first.findIndex(isHeading));
}

export interface SiteRow {
  data: Record<string, string | null>;
  /** Its cells, if there are more than the heading has. Some are then under the wrong name. */
  overflowing?: string;
}

/** A site's table, below any title. A column with no name is `column_3`, and a second `price` is `price_2`. */
export function siteRows(rows: string[][]): SiteRow[] {
  const start = headingIn(rows);
  const heading = rows[start] ?? [];
  const names: string[] = [];
  for (const [index, cell] of heading.entries())
    names.push(unusedName(cell || `column_${index + 1}`, (name) => names.includes(name)));
  const isHeadingAgain = (cells: string[]): boolean => heading.every((name, index) => cells[index] === name);
  return rows
    .slice(start + 1)
    .filter((cells) => !isHeadingAgain(cells))
    .map((cells) => ({
      data: Object.fromEntries(names.map((name, index) => [name, cells[index] || null])),
      overflowing: widthOf(cells) > names.length ? cells.join(', ') : undefined,
    }));
}
