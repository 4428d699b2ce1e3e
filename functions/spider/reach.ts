// Detects edits that change which listings a spider can find, so that their effect is not taken for the site's.

import { digest, sortedJson } from '../support/values.ts';
import type { SpiderConfig } from './schema.ts';

/**
 * A hash of all that decides which listings the lists show. Once that is edited, many may come or go at once.
 * `config` is as a run stores it.
 */
export function reachOf({
  start_urls,
  params,
  pagination,
  rules = [],
  callbacks = {},
  pipelines = [],
  settings = {},
}: SpiderConfig): string {
  const rows = Object.values(callbacks).flatMap(({ iterate }) =>
    iterate ? { ...iterate, follow: iterate.follow?.url } : [],
  );
  const lasting = (name: string, value: unknown): unknown => (/^(callback|priority)$/.test(name) ? undefined : value);
  const drops = pipelines.filter(({ type }) => type === 'drop');
  const parts = [
    start_urls,
    params,
    pagination,
    rules,
    rows,
    drops,
    settings.DEPTH_LIMIT || 0,
    settings.SITEMAP_SINCE || '',
  ];
  return digest(sortedJson(JSON.parse(JSON.stringify(parts, lasting))));
}
