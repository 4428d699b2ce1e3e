// The pool as files: `--urls` and `--data` on the way in, and `url,page,fetch_date` on the way out.

import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { whyOffLimits } from '../../crawl/route.ts';
import type { Items } from '../../history/views.ts';
import { poolCountOf } from '../../ledger/listing.ts';
import type { Store } from '../../ledger/store.ts';
import { pages } from '../../ledger/tables.ts';
import { dayOf, SKIPPED } from '../../ledger/task.ts';
import type { Batches, ImportedRow } from '../../run/import.ts';
import { webUrl } from '../../spider/identity.ts';
import type { Spider } from '../../spider/spider.ts';
import type { Unread } from '../../support/unread.ts';
import { chunks, digest, formatCount, type Item, plural } from '../../support/values.ts';
import type { Workspace } from '../workspace.ts';
import { conformer } from './conform.ts';
import { readRows } from './rows.ts';

export interface PoolFiles {
  urls: string[];
  data: string[];
}

/** As many files as spiders pair up in order. Otherwise each spider takes the rows on its own domains. */
export function filesFor(given: string[] = [], index: number, spiders: number): string[] {
  return (given.length === spiders ? given.slice(index, index + 1) : given).filter(Boolean);
}

const MAX_REPORTS = 20;
const MAX_CARRY_BYTES = 64 * 1024;

/** With no `refusal`, the text was no URL at all. */
function whyLeftOut({ name }: Spider, text: string, refusal: string | undefined): string {
  if (!text) return 'the row is left out: it has no URL.';
  const why = refusal === SKIPPED.offSite ? `it is not in ${name}'s allowed_domains` : refusal;
  return `"${text.slice(0, 200)}" is left out: ${why ?? 'it is a bad URL'}.`;
}

export async function* readPoolFiles(
  workspace: Workspace,
  spider: Spider,
  others: Spider[],
  kind: keyof PoolFiles,
  files: string[],
  { isQuiet, encoding }: { isQuiet: boolean; encoding?: string },
): Batches {
  const warn = isQuiet ? () => undefined : workspace.warn;
  for (const file of files) {
    let reports = 0;
    let taken = 0;
    const report = (line: number, problem: string): void => {
      if (++reports <= MAX_REPORTS) warn(`${file}:${line}  ${problem}`);
    };
    const unread: Unread = {};
    const conform = kind === 'data' ? conformer(spider, unread) : (fields: Item): Item => fields;
    const options = { report, warn, encoding, needsWholeRows: kind === 'data' };
    for await (const rows of existsSync(file) ? readRows(file, options) : []) {
      const batch: ImportedRow[] = [];
      for (const { line, url: text, fields } of rows) {
        const url = /\s*https?:\/\/.*\shttps?:/i.test(text) ? undefined : webUrl(text);
        const refusal = url && whyOffLimits(spider, url);
        if (url && refusal && others.some((other) => other.isOnSite(url))) continue;
        if (!url || refusal) report(line, whyLeftOut(spider, text, refusal));
        else if (kind === 'urls' && sizeOf(fields) > MAX_CARRY_BYTES)
          report(line, 'the row is left out: its columns are over 64 KiB.');
        else batch.push({ url, key: spider.keyOf(url), fields: conform(fields) });
      }
      taken += batch.length;
      yield batch;
    }
    if (reports > MAX_REPORTS) warn(`${file} has ${formatCount(reports - MAX_REPORTS)} more rows with problems.`);
    if (reports > 0 && kind === 'data')
      warn(`${file}: ${plural(reports, 'row')} left out, and ${formatCount(taken)} read.`);
    for (const [name, { count, example }] of Object.entries(unread))
      warn(`${file}: ${plural(count, 'cell')} of ${name} stayed text, such as ${JSON.stringify(example)}.`);
    const lack = existsSync(file) ? `has no URLs for ${spider.name}` : 'does not exist';
    if (taken === 0 && kind === 'urls')
      warn(
        `${file} ${lack}, so it adds nothing to the pool. To fill the pool: ${workspace.hint(`collect ${spider.name}`)}`,
      );
    if (taken === 0 && kind === 'data') warn(`${file} ${lack}, so it marks nothing as scraped.`);
  }
}

const sizeOf = (fields: Item): number =>
  Object.values(fields).reduce(
    (size: number, value) => size + (typeof value === 'string' ? value : JSON.stringify(value)).length,
    0,
  );

/** The same while the files are, so that scraping them again rewrites no row. */
export const batchOf = (files: string[]): string =>
  digest(
    JSON.stringify(
      files.filter(existsSync).map((file) => [resolve(file), statSync(file).size, statSync(file).mtimeMs]),
    ),
  ).slice(0, 8);

/** Listings only: read back with `--urls`, a list page would be taken for one. */
export async function poolItems(sources: { store: Store; spider: Spider }[]): Promise<Items> {
  const all: Item[] = [];
  for (const { store, spider } of sources) {
    const found: { url: string; page: number | null; fetch_date: string }[] = [];
    for await (const listings of pages(store.listings)) {
      for (const listing of listings.filter((one) => poolCountOf(one) && spider.isListing(one.callback))) {
        const { url, page = null, foundOn, firstSeen } = listing;
        found.push({ url, page, fetch_date: foundOn ?? dayOf(firstSeen) });
      }
    }
    found.sort((a, b) => (a.page ?? 0) - (b.page ?? 0) || (a.url < b.url ? -1 : 1));
    for (const row of found) all.push(sources.length > 1 ? { ...row, spider: spider.name } : row);
  }
  return async function* () {
    yield* chunks(all, 1000);
  };
}
