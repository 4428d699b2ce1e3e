// What format 1 stored. It had one table of URLs, for listings and list pages alike, and versioned rows by page.
import type { Spider } from '../../spider/spider.ts';
import type { Table } from '../ports.ts';
import type { Run } from '../run.ts';
import type { Store } from '../store.ts';
import type { Failed, TaskRecord } from '../task.ts';

export interface OldUrl extends TaskRecord {
  state: 'pending' | 'scraped' | 'gone' | 'skipped' | 'failed' | 'moved' | 'discarded';
  reason?: string;
  detail?: string;
  letter?: Failed['letter'];
  page?: number;
  /** On a generated page: absent if the next was queued already, -1 past the end, else how many listings it was to have. */
  expect?: number;
  foundOn: string;
  /** The key of the page that found it. */
  by?: string;
  outside?: boolean;
  batch?: string;
  version?: number;
}

export type OldRun = Omit<Run, 'asOf' | 'walk' | 'period' | 'mayRecheck' | 'known'> & {
  /** When the migration first wrote to it, which makes the workers of format 1 stop. */
  fencedAt?: number;
};

/** It is left as it is, so the migration can always start again from it. */
export const oldUrlsOf = (store: Store): Table<OldUrl> => store.table('urls');

export function wasListPage({ origin, callback, yield: found }: OldUrl, spider: Spider): boolean {
  if (origin === 'page' || origin === 'sitemap' || callback === undefined) return true;
  if (origin === 'file') return false;
  // A callback may have been renamed since. Only list pages and start pages counted what they showed.
  return spider.callbackNames.includes(callback) ? !spider.isListing(callback) : found?.shown !== undefined;
}

export const failureOf = ({ reason = '', detail, letter = { token: '' } }: OldUrl): Failed => ({
  kind: 'failed',
  reason,
  detail,
  letter,
});
