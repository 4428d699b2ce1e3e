// JSON exports: an item on each line (JSONL), or all items in one array.

import { escapeUnits } from '../../support/values.ts';
import type { Format } from './format.ts';

export const jsonl: Format = {
  appendable: true,
  escape: escapeUnits,
  create: () => ({ item: (item) => `${JSON.stringify(item)}\n` }),
};

export const json: Format = {
  escape: escapeUnits,
  create: () => ({
    start: ({ feed }) => (feed.json_key ? `{${JSON.stringify(feed.json_key)}: [` : '['),
    item: (item, { feed, count }) =>
      (count > 0 ? ',' : '') +
      `\n${JSON.stringify(item, null, feed.indent)}`.replaceAll('\n', `\n${' '.repeat(feed.indent ?? 0)}`),
    finish: ({ feed, count }) => `${count > 0 ? '\n' : ''}]${feed.json_key ? '}' : ''}\n`,
  }),
};
