import type { ExportContext } from '../../spider/code.ts';
import { own } from '../../support/values.ts';
import { cellText } from '../shape.ts';
import type { Format } from './format.ts';

const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r])/;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?$/;

/** A spreadsheet would run text that looks like a formula, unless an apostrophe comes first. */
const looksLikeFormula = (text: string): boolean => FORMULA.test(text) && !NEGATIVE_NUMBER.test(text);

/** A cell of our own CSV, without that apostrophe. */
export const unguarded = (text: string): string =>
  text[0] === "'" && looksLikeFormula(text.slice(1)) ? text.slice(1) : text;

export function delimited(usual: string): Format {
  const row = (values: unknown[], { feed }: ExportContext): string => {
    const delimiter = feed.delimiter ?? usual;
    const cells = values.map((value) => {
      const plain = cellText(value, feed.join);
      const text = typeof value !== 'number' && looksLikeFormula(plain) ? `'${plain}` : plain;
      // Excel splits at ";" in many countries, where an unquoted "a;=1+1" would start a formula.
      return /["\r\n;\t\ufeff]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
    });
    return `${cells.join(delimiter) || '""'}\n`;
  };
  return {
    tabular: true,
    appendable: true,
    create: () => ({
      start: (context) =>
        context.feed.header === false || context.columns.length === 0 ? '' : row(context.columns, context),
      item: (item, context) =>
        row(
          context.columns.map((name) => own(item, name)),
          context,
        ),
    }),
  };
}
