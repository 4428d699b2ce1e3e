// The small xlsx libraries hold a whole workbook in memory. This one streams rows into the zip.

import { Zip, ZipDeflate } from 'fflate';
import type { Exporter } from '../../spider/code.ts';
import { UsageError } from '../../support/errors.ts';
import { DAY_MS, instantOf } from '../../support/times.ts';
import { formatCount, own, plural } from '../../support/values.ts';
import type { Dates } from '../columns.ts';
import { cellText } from '../shape.ts';
import {
  type CellLink,
  cell,
  columnName,
  linkTargets,
  packageFiles,
  STYLE,
  sheetEnd,
  sheetStart,
} from './xlsx-parts.ts';

const MAX_COLUMNS = 16_384;
const CELL_PIECES = /[\s\S]{1,32767}(?<![\ud800-\udbff])/g;
// Past either of these, Excel calls the file damaged.
const MAX_LINKS = 65_530;
const MAX_LINK_LENGTH = 2079;

function targetOf(value: unknown): string | undefined {
  if (typeof value !== 'string' || !/^https?:\/\/\S+$/i.test(value) || !URL.canParse(value)) return undefined;
  const { href } = new URL(value);
  return href.length <= MAX_LINK_LENGTH && !/%(?![\da-f]{2})/i.test(href) ? href : undefined;
}

/** Excel counts days from here, and is right only from March 1900. */
const serialOf = (time: string): number => (instantOf(time) - Date.UTC(1899, 11, 30)) / DAY_MS;

const SAMPLE_CHARACTERS = 500_000;
const MIN_WIDTH = 8;
const MAX_WIDTH = 50;

/** In characters: enough for nine values in ten, and for the heading with its filter's button. */
function widthsOf(rows: unknown[][], hasHeader: boolean): number[] {
  const [first = [], ...others] = rows;
  return first.map((heading, index) => {
    const values = (hasHeader ? others : rows).map((row) => row[index]).filter((value) => value != null);
    const lengths = values.map((value) => String(value).length).sort((a, b) => a - b);
    // A number that does not fit shows as ####.
    const usual = lengths.at(typeof values[0] === 'number' ? -1 : Math.floor(0.9 * lengths.length)) ?? 0;
    return Math.min(MAX_WIDTH, Math.max(MIN_WIDTH, usual + 2, hasHeader ? String(heading).length + 4 : 0));
  });
}

export function xlsx(maxRows = 1_048_576, dates: Dates = () => undefined): Exporter {
  const output: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    output.push(bytes);
  });
  const sheets: string[] = [];
  const overflow: unknown[][] = [];
  let sheet: ZipDeflate | undefined;
  const links: CellLink[] = [];
  /** A sheet's first rows, until its start is written with their widths. */
  let sample: unknown[][] | undefined;
  let rows = 0;
  let pending = '';
  let headerWidth = 0;
  let unlinked = 0;

  const addFile = (name: string, xml: string, isWhole: boolean): ZipDeflate => {
    const file = new ZipDeflate(name, { level: 3 });
    zip.add(file);
    file.push(Buffer.from(`<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${xml}`), isWhole);
    return file;
  };
  const flush = (isLast: boolean): void => {
    const start = sample ? sheetStart(headerWidth > 0, widthsOf(sample, headerWidth > 0)) : '';
    sheet?.push(Buffer.from(start + pending), isLast);
    sample = undefined;
    pending = '';
  };
  const endSheet = (): void => {
    if (!sheet) return;
    pending += sheetEnd(headerWidth > 0 ? `A1:${columnName(headerWidth - 1)}${rows}` : undefined, links);
    flush(true);
    if (links.length > 0)
      addFile(`xl/worksheets/_rels/sheet${sheets.length}.xml.rels`, linkTargets(links.splice(0)), true);
  };
  const valueCell = (value: unknown, at: string, column: string): string => {
    const kind = dates(column, value);
    if (kind && String(value) > '1900-03') return cell(serialOf(String(value)), at, STYLE[kind]);
    const url = targetOf(value);
    if (url && links.length === MAX_LINKS) unlinked++;
    else if (url) {
      links.push({ at, url });
      return cell(value, at, STYLE.link);
    }
    if (typeof value !== 'string' || value.length <= 32_767) return cell(value, at);
    const [first, ...rest] = value.match(CELL_PIECES) ?? [];
    overflow.push([sheets.at(-1), at, ...rest]);
    return cell(first, at);
  };
  const addRow = (values: unknown[], columns: string[] = []): void => {
    const isHeader = ++rows === 1 && headerWidth > 0;
    const cells = values.map((value, index) => {
      const at = columnName(index) + rows;
      return isHeader ? cell(value, at, STYLE.heading) : valueCell(value, at, columns[index] ?? '');
    });
    pending += `<row r="${rows}">${cells.join('')}</row>`;
    sample?.push(values);
    if (pending.length > (sample ? SAMPLE_CHARACTERS : 65_536)) flush(false);
  };
  const addSheet = (name: string, headings: string[] | undefined): void => {
    endSheet();
    rows = 0;
    headerWidth = headings?.length ?? 0;
    sheet = addFile(`xl/worksheets/sheet${sheets.push(name)}.xml`, '', false);
    sample = [];
    if (headings) addRow(headings);
  };

  return {
    start({ columns, feed }) {
      if (columns.length > MAX_COLUMNS)
        throw new UsageError(
          `Excel holds 16,384 columns, not ${formatCount(columns.length)}. Choose some with --fields.`,
        );
      addSheet('Items', feed.header === false ? undefined : columns);
      return undefined;
    },
    item(item, { columns, feed }) {
      if (rows === maxRows) addSheet(`Items ${sheets.length + 1}`, feed.header === false ? undefined : columns);
      addRow(
        columns
          .map((name) => own(item, name))
          .map((value) => (value && typeof value === 'object' ? cellText(value, feed.join) : value)),
        columns,
      );
      return output.length > 0 ? Buffer.concat(output.splice(0)) : undefined;
    },
    finish({ warn }) {
      if (sheets.length > 1)
        warn(`An Excel sheet holds ${formatCount(maxRows)} rows, so the listings are on ${sheets.length} sheets.`);
      if (overflow.length > 0) {
        warn(
          `An Excel cell holds 32,767 characters. The rest of ${plural(overflow.length, 'cell')} is on the sheet "Long cells".`,
        );
        addSheet('Long cells', ['sheet', 'cell', 'continues']);
        for (const row of overflow) addRow(row);
      }
      if (unlinked > 0)
        warn(`An Excel sheet holds ${formatCount(MAX_LINKS)} links, so ${plural(unlinked, 'URL')} stayed text.`);
      endSheet();
      for (const [name, xml] of Object.entries(packageFiles(sheets))) addFile(name, xml, true);
      zip.end();
      return Buffer.concat(output.splice(0));
    },
  };
}
