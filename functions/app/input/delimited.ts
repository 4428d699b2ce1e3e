// Reads a user's CSV, TSV or bare list of URLs row by row, after guessing its delimiter and finding its header.

import { type Options, parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import { UsageError } from '../../support/errors.ts';
import {
  type Cells,
  type FileRow,
  type Header,
  headerOf,
  type ReadOptions,
  rowOf,
  withoutUrlColumn,
} from './header.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** In no real file, so that each line is one cell. A bare list's URLs may hold commas. */
const WHOLE_LINE = '\x1f';
const MAX_ROW_CHARACTERS = 4 * 2 ** 20;

const optionsFor = (delimiter: string): Options => ({
  delimiter,
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
  max_record_size: MAX_ROW_CHARACTERS,
});

/** A space outside a cell's quotes would make the quotes part of the value. */
const hasSpacedQuotes = (head: string, delimiter: string): boolean =>
  head.includes(`${delimiter} "`) || /^ +"/m.test(head);

function sample(head: string, delimiter: string): Cells[] {
  const rows: Cells[] = [];
  try {
    parseWhole(head, { ...optionsFor(delimiter), to: 60, on_record: (cells) => void rows.push(cells) });
  } catch {
    // The head may end inside a quoted cell.
  }
  return rows;
}

const filled = (cells: Cells): number => cells.filter((cell) => cell.trim()).length;

function sniff(file: string, head: string): { delimiter: string; header: Header } {
  const declared = /^"?sep=(.)"?\s*\n/i.exec(head)?.[1];
  const tries = (declared ? [declared] : DELIMITERS).map((delimiter) => ({ delimiter, rows: sample(head, delimiter) }));
  const [best] = tries
    .flatMap(({ delimiter, rows }) => {
      const header = headerOf(rows);
      return header ? [{ delimiter: header.names.length > 1 ? delimiter : WHOLE_LINE, header }] : [];
    })
    .sort((a, b) => b.header.names.length - a.header.names.length);
  if (best) return best;

  // A bare list, unless most lines are more than a URL. A comma alone does not show that: URLs hold them too.
  const lines = head.split('\n').filter((line) => /https?:\/\//i.test(line));
  const bare = lines.filter((line) => /^\s*"?https?:\/\/[^\s"]+"?\s*$/i.test(line) && !/[,;|][\d./-]*\s*$/.test(line));
  const titles = tries.flatMap(({ rows }) => rows.slice(0, 5).filter((cells) => !/https?:/i.test(cells.join())));
  const widest = titles.reduce((most, cells) => (filled(cells) > filled(most) ? cells : most), []);
  const isTable = tries.some(
    ({ rows }) => filled(widest) > 1 && rows.filter((cells) => cells.length === widest.length).length > rows.length / 2,
  );
  if (!head.replace(/^"?sep=.*|[\s,;]/gi, '') || (!isTable && bare.length > lines.length / 2)) {
    return { delimiter: WHOLE_LINE, header: { index: declared ? 0 : -1, names: ['url'], urlColumn: 0 } };
  }
  throw withoutUrlColumn(file, filled(widest) > 0 ? widest : (tries[0]?.rows[0] ?? []));
}

/** A spreadsheet's `#N/A` or `#REF!` is a URL that went missing, which the user must hear of. */
const isComment = (cell: string): boolean => cell.startsWith('#') && !/^#(N\/A|[A-Z/0]+[!?])$/.test(cell);

const lineBreaks = (cells: Cells): number =>
  cells.reduce((count, cell) => (cell.includes('\n') ? count + cell.split('\n').length - 1 : count), 0);

/** A later line of the cell looks like a row of its own. */
const swallowsRows = (cell: string, delimiter: string): boolean =>
  cell.includes('\n') &&
  cell.split('\n').some((line, index) => index > 0 && /^"?https?:\/\//.test(line) && line.includes(delimiter));

export async function* readDelimited(
  file: string,
  head: string,
  pieces: AsyncIterable<string>,
  options: ReadOptions,
): AsyncGenerator<FileRow[]> {
  const { delimiter, header } = sniff(file, head);
  const { report, needsWholeRows } = options;
  const width = header.names.length;
  const records: Cells[] = [];
  const parser = parse({ ...optionsFor(delimiter), trim: hasSpacedQuotes(head, delimiter) && delimiter !== '\t' });
  parser.on('data', (cells: Cells) => records.push(cells)).on('error', () => undefined);

  let index = 0;
  let line = 1;
  let endsInBreak = true;
  let shortRows = 0;
  // The newest row is held back, since only the last can have been cut off by a crash.
  let held: { row: FileRow; cells: number } | undefined;
  const take = (): FileRow[] =>
    records.splice(0).flatMap((cells) => {
      const row = index++ > header.index ? rowOf(header, cells, line) : undefined;
      line += 1 + lineBreaks(cells);
      if (!row || isComment(row.url)) return [];
      if (cells.length > width && filled(cells.slice(width)) > 0) {
        report(
          row.line,
          `the row is left out: it has ${cells.length} columns, and the header has ${width}. Is a quote missing?`,
        );
        return [];
      }
      if (cells.some((cell) => swallowsRows(cell, delimiter))) {
        report(row.line, `the rows down to line ${line - 1} are left out: a quote opens here and runs on into them.`);
        return [];
      }
      const ready = held;
      held = { row, cells: cells.length };
      if (ready && ready.cells < width) shortRows++;
      return ready?.row ?? [];
    });

  let failure: Error | null | undefined;
  for await (const piece of pieces) {
    if (piece) endsInBreak = piece.endsWith('\n');
    failure = await new Promise((resolve) => parser.write(piece, resolve));
    yield take();
    if (failure) break;
  }
  failure ??= await new Promise((resolve) => parser.once('error', resolve).once('end', resolve).end());
  const rest = take();
  // Some programs leave out every row's empty cells at the end. One short row among whole ones is another matter.
  const isShort = held && !failure && held.cells < width && !(endsInBreak && shortRows > 0);
  const isUsable = !isShort || (!needsWholeRows && (endsInBreak || (held?.cells ?? 0) > header.urlColumn + 1));
  if (held && isShort)
    report(
      held.row.line,
      `the last row is cut off (${held.cells} of ${width} columns). ${isUsable ? 'Its URL is whole, and is kept.' : 'It is left out, so its URL is not marked as scraped.'}`,
    );
  yield held && isUsable ? [...rest, held.row] : rest;

  const code = (failure as { code?: string } | undefined)?.code;
  if (code === 'CSV_QUOTE_NOT_CLOSED')
    report(
      line,
      'the last row is cut off: a quote opens and never closes. It is left out, so its URL is not marked as scraped.',
    );
  else if (failure)
    throw new UsageError(
      `${file}:${line}  cannot be read from here on: ${code === 'CSV_MAX_RECORD_SIZE' ? 'a row is over 4 MB, or a quote never closes' : failure.message}`,
    );
}
