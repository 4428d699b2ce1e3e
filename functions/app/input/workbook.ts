// Reads URLs and their fields from a user's Excel workbook, including URLs that are only a cell's hyperlink.

import { readFile } from 'node:fs/promises';
import readXlsx from 'read-excel-file/node';
import { messageOf, UsageError } from '../../support/errors.ts';
import { isLongInteger } from '../../support/json.ts';
import { groupBy } from '../../support/values.ts';
import { type Cells, type FileRow, type Header, headerOf, rowOf, withoutUrlColumn } from './header.ts';
import { type Hyperlink, hyperlinksIn } from './hyperlinks.ts';

/** A cell's time has no zone, and is a fraction of a day that may fall just short of its second. */
const isoOf = (date: Date): string =>
  new Date(Math.round(date.getTime() / 1000) * 1000).toISOString().replace(/(T00:00:00)?\.000Z$/, '');

const textOf = (cell: unknown): string => (cell instanceof Date ? isoOf(cell) : String(cell ?? ''));
const unlessText = (cell: unknown): unknown => (/^(number|boolean)$/.test(typeof cell) ? cell : undefined);
const filledIn = (cells: Cells): number => cells.filter(Boolean).length;

/** A sheet with no URL column may be a bare list, or have its URLs behind its titles. */
function standInHeader(table: Cells[], [link]: Hyperlink[]): Header | undefined {
  const isBare = table.every((cells) => filledIn(cells) <= 1);
  if (isBare && table.some((cells) => /^\s*https?:/i.test(cells.join(''))))
    return { index: -1, names: ['url'], urlColumn: 0 };
  const headings = link && table[link.row - 1];
  const named = headings && headerOf([[...headings, 'url']]);
  return named && { ...named, index: link.row - 1 };
}

/** A row with no URL takes its first link. Other links keep their text, and their targets get columns of their own. */
function withLinks(row: FileRow, header: Header, links: Hyperlink[]): FileRow {
  const url = row.url || (links[0]?.url ?? '');
  const others = links.flatMap(({ column, url: target }) => {
    const name = header.names[column];
    return name && target !== url && target !== row.fields[name] ? [[`${name}_link`, target]] : [];
  });
  return { ...row, url, fields: { ...Object.fromEntries(others), ...row.fields } };
}

/** The rows of the first sheet that has a URL column. */
export async function readWorkbook(file: string): Promise<FileRow[]> {
  const bytes = await readFile(file);
  const parseNumber = (text: string): number | string => (isLongInteger(text) ? text : Number(text));
  const sheets = await readXlsx(bytes, { parseNumber }).catch((error: unknown) => {
    throw new UsageError(`${file} is not an xlsx workbook that can be read: ${messageOf(error)}`);
  });
  const all = sheets.map((sheet) => ({ ...sheet, table: sheet.data.map((row) => row.map(textOf)) }));
  const found = all.find(({ table }) => headerOf(table)) ?? all.find(({ table }) => table.length > 0);
  if (!found) return [];
  const { sheet, data, table } = found;
  const links = hyperlinksIn(bytes, sheet);
  const header = headerOf(table) ?? standInHeader(table, links);
  if (!header) throw withoutUrlColumn(file, table.slice(0, 20).sort((a, b) => filledIn(b) - filledIn(a))[0] ?? []);

  const linksByRow = groupBy(links, ({ row }) => String(row));
  return table.flatMap((cells, index) => {
    if (index <= header.index) return [];
    if (header.index < 0) return rowOf(header, [cells.join('')], index + 1) ?? [];
    const own = linksByRow.get(String(index)) ?? [];
    const target = own.find(({ column }) => column === header.urlColumn)?.url;
    const row = rowOf(
      header,
      target ? cells.with(header.urlColumn, target) : cells,
      index + 1,
      data[index]?.map(unlessText),
    );
    return row ? withLinks(row, header, own) : [];
  });
}
