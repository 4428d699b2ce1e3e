// The small xlsx libraries hold a whole workbook in memory. This one streams rows into the zip.
import { Zip, ZipDeflate } from 'fflate';
import type { Exporter } from '../../spider/code.ts';
import { UsageError } from '../../support/errors.ts';
import { formatCount, own, plural } from '../../support/values.ts';
import { cellText } from '../shape.ts';
import { escapeXml, NOT_XML } from './xml.ts';

const MAX_COLUMNS = 16_384;
const CELL_PIECES = /[\s\S]{1,32767}(?<![\ud800-\udbff])/g;
const SCHEMAS = 'http://schemas.openxmlformats.org';
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml';

const columnName = (index: number): string =>
  (index < 26 ? '' : columnName(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

function cell(value: unknown, at: string): string {
  if (value == null) return '';
  if (typeof value === 'boolean') return `<c r="${at}" t="b"><v>${Number(value)}</v></c>`;
  // Excel rounds a whole number past 15 digits, which would spoil an id.
  if (typeof value === 'number' && Math.abs(value) < 1e15) return `<c r="${at}"><v>${value}</v></c>`;
  const text = String(value)
    .replace(/_(?=x[0-9a-f]{4}_)/gi, '_x005F_')
    .replace(NOT_XML, (bad) => `_x${bad.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`);
  return `<c r="${at}" t="inlineStr"><is><t xml:space="preserve">${escapeXml(text)}</t></is></c>`;
}

function packageFiles(sheets: string[]): Record<string, string> {
  const each = (make: (n: number, name: string) => string): string =>
    sheets.map((name, index) => make(index + 1, name)).join('');
  const relations = (list: string): string =>
    `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${list}</Relationships>`;
  return {
    '[Content_Types].xml': `<Types xmlns="${SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Override PartName="/xl/workbook.xml" ContentType="${TYPE}.sheet.main+xml"/>${each((n) => `<Override PartName="/xl/worksheets/sheet${n}.xml" ContentType="${TYPE}.worksheet+xml"/>`)}</Types>`,
    '_rels/.rels': relations(`<Relationship Id="rId1" Type="${RELATIONS}/officeDocument" Target="xl/workbook.xml"/>`),
    'xl/workbook.xml': `<workbook xmlns="${SCHEMAS}/spreadsheetml/2006/main" xmlns:r="${RELATIONS}"><sheets>${each((n, name) => `<sheet name="${name}" sheetId="${n}" r:id="rId${n}"/>`)}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relations(
      each((n) => `<Relationship Id="rId${n}" Type="${RELATIONS}/worksheet" Target="worksheets/sheet${n}.xml"/>`),
    ),
  };
}

export function xlsx(maxRows = 1_048_576): Exporter {
  const output: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    output.push(bytes);
  });
  const sheets: string[] = [];
  const overflow: unknown[][] = [];
  let sheet: ZipDeflate | undefined;
  let [rows, pending] = [0, ''];

  const addFile = (name: string, xml: string, isWhole: boolean): ZipDeflate => {
    const file = new ZipDeflate(name, { level: 3 });
    zip.add(file);
    file.push(Buffer.from(`<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${xml}`), isWhole);
    return file;
  };
  const flush = (isLast: boolean): void => {
    sheet?.push(Buffer.from(pending + (isLast ? '</sheetData></worksheet>' : '')), isLast);
    pending = '';
  };
  const addRow = (values: unknown[]): void => {
    rows++;
    const cells = values.map((value, index) => {
      const at = columnName(index) + rows;
      if (typeof value !== 'string' || value.length <= 32_767) return cell(value, at);
      const [first, ...rest] = value.match(CELL_PIECES) ?? [];
      overflow.push([sheets.at(-1), at, ...rest]);
      return cell(first, at);
    });
    pending += `<row r="${rows}">${cells.join('')}</row>`;
    if (pending.length > 65_536) flush(false);
  };
  const addSheet = (name: string, headings: string[] | undefined): void => {
    flush(true);
    sheet = addFile(
      `xl/worksheets/sheet${sheets.push(name)}.xml`,
      `<worksheet xmlns="${SCHEMAS}/spreadsheetml/2006/main"><sheetData>`,
      false,
    );
    rows = 0;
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
      );
      return output.length > 0 ? Buffer.concat(output.splice(0)) : undefined;
    },
    finish({ warn }) {
      if (sheets.length > 1)
        warn(`An Excel sheet holds ${formatCount(maxRows)} rows, so the items are on ${sheets.length} sheets.`);
      if (overflow.length > 0) {
        warn(
          `An Excel cell holds 32,767 characters. The rest of ${plural(overflow.length, 'cell')} is on the sheet "Long cells".`,
        );
        addSheet('Long cells', ['sheet', 'cell', 'continues']);
        for (const row of overflow) addRow(row);
      }
      flush(true);
      for (const [name, xml] of Object.entries(packageFiles(sheets))) addFile(name, xml, true);
      zip.end();
      return Buffer.concat(output.splice(0));
    },
  };
}
