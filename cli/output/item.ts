// Lays out one item for the terminal, with long values cut short.

import { cellText } from '../../functions/export/shape.ts';
import { formatTable } from '../../functions/support/columns.ts';
import type { Item } from '../../functions/support/values.ts';

/** A line for each field. */
export const describeItem = (item: Item, width = 100): string =>
  formatTable(
    Object.entries(item).map(([field, value]) => ['', field, cellText(value).replace(/\s+/g, ' ').slice(0, width)]),
  );
