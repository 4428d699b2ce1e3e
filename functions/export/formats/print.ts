// Items as text for a person to read, as `windrow show` prints them: a line for each field.

import { printable } from '../../support/text.ts';
import { cellText } from '../shape.ts';
import type { Format } from './format.ts';

export const print: Format = {
  appendable: true,
  create: () => ({
    item(item, { feed, count }) {
      const width = Math.max(0, ...Object.keys(item).map((name) => name.length)) + 2;
      const lines = Object.entries(item).map(([name, value]) =>
        (name.padEnd(width) + cellText(value, feed.join ?? ', ').replace(/\r?\n/g, `\n${' '.repeat(width)}`)).trimEnd(),
      );
      return `${count > 0 ? '\n' : ''}${printable(lines.join('\n'))}\n`;
    },
  }),
};
