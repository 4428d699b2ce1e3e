// Rows: the listings of a list page that have no page of their own.

import { rowIdentities, rowKey } from '../items/identity.ts';
import { contentHash } from '../items/parts.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import type { Resolved } from '../ledger/origins.ts';
import type { Result } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { type Answer, next } from '../ledger/states.ts';
import { linesOf, versioned } from '../ledger/versions.ts';
import type { Link } from '../spider/link.ts';
import { filledNames, type Item, merged, sortedJson } from '../support/values.ts';
import type { Crawler } from './crawler.ts';
import { pageNumber } from './list-links.ts';
import { lostShare, mayWait } from './thin.ts';

export interface Row extends Link {
  identity: string;
  item: Item;
  hash: string;
}

/** Finds each row's listing. Of two on one page that share an `item_key`, the later one is kept. */
export async function findRows(crawler: Crawler, page: ListPage, items: Item[], url: string): Promise<Resolved<Row>> {
  const { spider, origins } = crawler;
  const drafts = items.map((item) => merged(item, { url: item.url ?? url, _source: item.url != null }));
  const rows = rowIdentities(drafts, spider.config.item_key).map(
    (identity, index): Row => ({
      key: rowKey(identity),
      url,
      origin: 'follow',
      params: page.params,
      page: pageNumber(page),
      identity,
      item: items[index] as Item,
      hash: contentHash([drafts[index] as Item]),
    }),
  );
  // A row may hold links, which name the site's origin.
  const { origin } = new URL(url);
  const otherKeysOf = ({ identity }: Row): string[] =>
    identity.includes(origin)
      ? origins.othersOf(origin).map((other) => rowKey(identity.replaceAll(origin, other)))
      : [];
  return origins.resolve([...new Map(rows.map((row) => [row.key, row])).values()], otherKeysOf);
}

/** Claims the rows that are new or changed. Nothing may fail after this, or their claims would never be let go. */
export async function storeRows(
  crawler: Crawler,
  { links: rows, stored }: Resolved<Row>,
  depth: number,
): Promise<Pick<Result, 'others' | 'lines'>> {
  const { claims, writer, run } = crawler;
  const byKey = new Map(rows.map((row) => [row.key, row]));
  const now = momentOf(run);
  const answered = (listing: Listing, answer: Answer): Listing => next(listing, { kind: 'answered', answer }, now);

  const changed = (given: Listing | undefined, key: string): Listing => {
    const row = byKey.get(key) as Row;
    const listing = next(given ?? { ...newListing(row, depth, now), isRow: true }, { kind: 'sighted', link: row }, now);
    if (listing.item?.hash === row.hash)
      return listing.state.kind === 'scraped' ? listing : answered(listing, { kind: 'scraped' });
    // Two searches may show a row in two ways, such as with their own town. It would change with their order.
    if (listing.item && sortedJson(listing.params) !== sortedJson(row.params) && mayWait([row.item])) {
      const rival = { walk: now.walk, params: row.params, item: row.item };
      return listing.rival?.walk === now.walk ? listing : merged(listing, { rival });
    }
    const expected = listing.item?.filled.filter((name) => Object.hasOwn(row.item, name)) ?? [];
    if (lostShare(expected, filledNames(row.item)) > 0.5 && mayWait([row.item]))
      return answered(listing, { kind: 'doubted', doubt: 'thin', reason: 'most fields are empty', items: [row.item] });
    return merged(listing, { url: row.url, page: row.page, params: row.params, rival: undefined, claim: writer.claim });
  };

  // An earlier page showed one of these too. Once that is saved, this page's copy can be held against it.
  const isWaiting = [...stored.values()].some(({ claim }) => claim?.series === writer.claim.series);
  if (isWaiting) await writer.flush();
  const written = await claims.change([...byKey.keys()], changed, isWaiting ? undefined : stored);
  const versions = written
    .filter(({ claim }) => claim)
    .map((listing) => {
      const { item, url } = byKey.get(listing.key) as Row;
      return versioned(
        answered(listing, { kind: 'scraped' }),
        linesOf(listing, [item], url, run.firstEpoch),
        run.firstEpoch,
      );
    });
  return { others: versions.map(({ listing }) => listing), lines: versions.flatMap(({ lines }) => lines) };
}
