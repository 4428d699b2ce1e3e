import { parse } from 'csv-parse/sync';

const DELIMITERS = [',', ';', '\t', '|'];

/** The one that the first line has most of, outside quotes. */
export function delimiterOf(text: string): string {
  const header = (/^.*\S.*$/m.exec(text)?.[0] ?? '').replace(/"[^"]*"/g, '');
  const count = (delimiter: string): number => header.split(delimiter).length;
  return DELIMITERS.toSorted((a, b) => count(b) - count(a))[0] as string;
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
