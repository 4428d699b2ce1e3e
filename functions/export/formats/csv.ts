// CSV and TSV exports: a line of headings, then a line for each item.

import type { ExportContext } from '../../spider/code.ts';
import { csvCell } from '../../support/csv-cell.ts';
import { own } from '../../support/values.ts';
import { cellText } from '../shape.ts';
import type { Format } from './format.ts';

export function delimited(usual: string): Format {
  const row = (values: unknown[], { feed }: ExportContext): string => {
    const delimiter = feed.delimiter ?? usual;
    const cells = values.map((value) => csvCell(cellText(value, feed.join), typeof value === 'number', delimiter));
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
