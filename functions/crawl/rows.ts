// Rows: the listings of a list page that have no page of their own.

import { firstOfEach } from '../extract/links.ts';
import { type Reading, type Taken, takeReading } from '../history/reading.ts';
import { itemKeyOf, rowIdentities, rowKey } from '../items/identity.ts';
import { meansTheSame } from '../items/meaning.ts';
import { contentHash, contentJson } from '../items/parts.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import type { Resolved } from '../ledger/origins.ts';
import type { Result } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { filledFrom, type Link } from '../spider/link.ts';
import { type Ages, agesIn } from '../support/ages.ts';
import { mapLimit } from '../support/async.ts';
import { noteUnread, type Unread } from '../support/unread.ts';
import { bump, type Item, isBlank, merged, sortedJson, toList } from '../support/values.ts';
import type { Crawler } from './crawler.ts';
import { pageNumber } from './list-links.ts';
import { fitInRecord } from './thin.ts';
import { stillUnwanted } from './unwanted.ts';

export interface Row extends Link {
  identity: string;
  item: Item;
  ages?: Ages;
  hash: string;
  /** Its key as earlier releases made it, from all of its content, if that is another. */
  formerKey?: string;
  /** How many other rows of its page have its `item_key`, and say something else. */
  rivals?: number;
}

const READS_AT_ONCE = 16;

/** Each item as a line would hold it, as far as its identity goes. */
export const draftsOf = ({ items, url, ages }: Reading): Item[] =>
  items.map((item) => merged(item, { url: item.url ?? url, _source: item.url != null, _ages: agesIn(item, ages) }));

/** A copy that only fills gaps, as a promoted one does, is the same listing. */
const contradicts = (earlier: Item, later: Item, ignored: string[]): boolean =>
  Object.entries(earlier).some(
    ([name, value]) => !ignored.includes(name) && !isBlank(value) && !meansTheSame(value, later[name]),
  );

/** Finds each row's listing. Of two on one page that share an `item_key`, the later stands and the earlier fills its gaps. */
export async function findRows(
  crawler: Crawler,
  page: ListPage,
  reading: Reading,
): Promise<Resolved<Row> & { unwanted: string[] }> {
  const { spider, origins } = crawler;
  const { items, url } = reading;
  const drafts = draftsOf(reading);
  const rows = new Map<string, Row>();
  const counts: Record<string, number> = {};
  const formerKeyOf = (draft: Item): string => {
    const content = contentJson(draft);
    bump(counts, content);
    return rowKey(`${content} ${counts[content]}`);
  };
  for (const [index, identity] of rowIdentities(drafts, spider.config.item_key, spider.ignored).entries()) {
    const key = rowKey(identity);
    const earlier = rows.get(key);
    const item = earlier ? filledFrom(items[index] as Item, earlier.item) : (items[index] as Item);
    const [draft = {}] = earlier ? draftsOf({ ...reading, items: [item] }) : [drafts[index]];
    const place = { url, origin: 'follow' as const, params: page.params, page: pageNumber(page) };
    const formerKey = itemKeyOf(draft, spider.config.item_key) ? key : formerKeyOf(draft);
    rows.set(key, {
      key,
      formerKey: formerKey === key ? undefined : formerKey,
      ...place,
      identity,
      item,
      ages: draft._ages as Ages | undefined,
      hash: contentHash([draft]),
      rivals: earlier && (earlier.rivals ?? 0) + Number(contradicts(earlier.item, item, spider.ignored)),
    });
  }
  // A row may hold links, which name the site's origin.
  const { origin } = new URL(url);
  const otherKeysOf = ({ identity, formerKey }: Row): string[] => [
    ...toList(formerKey),
    ...(identity.includes(origin)
      ? origins.othersOf(origin).map((other) => rowKey(identity.replaceAll(origin, other)))
      : []),
  ];
  const { links, stored } = await origins.resolve([...rows.values()], otherKeysOf);
  const unwanted = await stillUnwanted(
    crawler,
    links.filter(({ key }) => !stored.has(key)),
  );
  // Two copies of a row may have turned out to be one listing.
  return { links: firstOfEach(links).filter(({ key }) => !unwanted.has(key)), stored, unwanted: [...unwanted] };
}

/** A row's record as it is to be written now, and its new version if it has one. */
interface RowPlan {
  record: Listing;
  version?: Taken;
  confirmsGap?: boolean;
}

async function planRow(crawler: Crawler, stored: Listing | undefined, row: Row, depth: number): Promise<RowPlan> {
  const { run, rules } = crawler;
  const now = momentOf(run);
  const scraped = (listing: Listing): Listing => next(listing, { kind: 'answered', answer: { kind: 'scraped' } }, now);
  const listing = next(stored ?? { ...newListing(row, depth, now), isRow: true }, { kind: 'sighted', link: row }, now);
  const { item, unsure, state } = listing;
  const isAsStored = item?.hash === row.hash && (item.edition ?? 0) === rules.edition && !unsure;
  if (isAsStored) return { record: state.kind === 'scraped' ? listing : scraped(listing) };

  const placed = merged(listing, { url: row.url, page: row.page, params: row.params, rival: undefined });
  const taken = await takeReading(crawler, placed, { items: [row.item], url: row.url, ages: row.ages });
  const { confirmsGap, lines } = taken;
  // Two searches may show a row in two ways, such as with their own town. It would change with their order.
  const isOtherSearch = item !== undefined && sortedJson(listing.params) !== sortedJson(row.params);
  if (isOtherSearch && (lines.length > 0 || taken.listing.unsure) && fitInRecord([row.item])) {
    const rival = { walk: now.walk, params: row.params, item: row.item, ages: row.ages };
    return { record: listing.rival?.walk === now.walk ? listing : merged(listing, { rival }) };
  }
  if (lines.length > 0) return { record: placed, version: { ...taken, listing: scraped(taken.listing) }, confirmsGap };
  if (taken.listing === placed && state.kind === 'scraped') return { record: listing };
  return { record: scraped(merged(listing, { item: taken.listing.item, unsure: taken.listing.unsure })), confirmsGap };
}

/** A page's rows, each held against what is stored. Nothing is written yet. */
export interface WeighedRows extends Resolved<Row> {
  depth: number;
  /** By row key, for those whose record was free to read. */
  plans: Map<string, RowPlan>;
}

export async function weighRows(
  crawler: Crawler,
  { links, stored: given }: Resolved<Row>,
  depth: number,
): Promise<WeighedRows> {
  const { writer, ledger } = crawler;
  // An earlier page showed one of these too. Once that is saved, this page's copy can be held against it.
  const isWaiting = [...given.values()].some(({ claim }) => claim?.series === writer.claim.series);
  if (isWaiting) await writer.flush();
  const stored = isWaiting ? await ledger.listings(links.map(({ key }) => key)) : given;
  const plans = new Map<string, RowPlan>();
  await mapLimit(links, READS_AT_ONCE, async (row) => {
    const listing = stored.get(row.key);
    if (!listing?.claim) plans.set(row.key, await planRow(crawler, listing, row, depth));
  });
  return { links, stored, depth, plans };
}

const MERGED = 'rows that differ share one key, and only the last is kept. Choose a field that tells them apart';

/** Counts the rows that `item_key` has merged with another of this page, or of an earlier page of this run. */
export function noteMerged({ run }: Crawler, { links, stored, plans }: WeighedRows, found: { unread?: Unread }): void {
  for (const { key, identity, rivals = 0 } of links) {
    const last = stored.get(key);
    const replacesOne = last?.checkedAt === run.asOf && last.item?.run === run.firstEpoch && plans.get(key)?.version;
    const count = rivals + Number(Boolean(replacesOne));
    if (count === 0) continue;
    found.unread ??= {};
    noteUnread(found.unread, 'item_key', { count, example: identity.slice(1, -1).replaceAll('"', ''), advice: MERGED });
  }
}

/** Claims the rows that have a new version. Nothing may fail after this, or their claims would never be let go. */
export async function storeRows(crawler: Crawler, rows: WeighedRows): Promise<Pick<Result, 'others' | 'lines'>> {
  const { claims, writer } = crawler;
  const { links, stored, depth, plans } = rows;
  const byKey = new Map(links.map((row) => [row.key, row]));
  const recordFor = async (listing: Listing | undefined, key: string): Promise<Listing> => {
    // Someone else may have written it meanwhile.
    if (listing !== stored.get(key) || !plans.has(key))
      plans.set(key, await planRow(crawler, listing, byKey.get(key) as Row, depth));
    const { record, version } = plans.get(key) as RowPlan;
    return version ? merged(record, { claim: writer.claim }) : record;
  };
  const written = await claims.change([...byKey.keys()], recordFor, stored);
  const versions = written.flatMap(({ key, rev, claim }) => {
    const version = claim && plans.get(key)?.version;
    return version ? { listing: Object.assign(version.listing, { rev }), lines: version.lines } : [];
  });
  return { others: versions.map(({ listing }) => listing), lines: versions.flatMap(({ lines }) => lines) };
}
