// Counts the values that processors could not read, with an example, so that a run's summary can show them.

import { own, plural, squeeze } from './values.ts';

export interface Miss {
  count: number;
  example: string;
  /** What happened and what to do, where "could not read" would not say it. */
  advice?: string;
}

/** The values that processors could not read, by "field (processor)". */
export type Unread = Record<string, Miss>;

// The counts are stored with each page and with the run, so they must stay small.
const MAX_NAMES = 60;
const MAX_EXAMPLE = 80;

export function noteUnread(unread: Unread, name: string, { count, example, advice }: Miss): void {
  const known = own(unread, name);
  if (known) known.count += count;
  else if (Object.keys(unread).length < MAX_NAMES)
    unread[name] = {
      count,
      example: [...squeeze(example.slice(0, 1000))].slice(0, MAX_EXAMPLE).join(''),
      ...(advice && { advice }),
    };
}

function describe([name, { count, example, advice }]: [string, Miss]): string {
  const values = `${plural(count, 'value')}, such as ${JSON.stringify(example)}`;
  return advice ? `${name}: ${advice} (${values}).` : `${name} could not read ${values}.`;
}

export const describeUnread = (unread: Unread = {}): string[] => Object.entries(unread).map(describe);
