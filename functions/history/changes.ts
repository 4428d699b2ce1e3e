// What a period changed: each listing that it touched, held against what that listing was when the period began.

import { itemKeyOf, lastingJson } from '../items/identity.ts';
import { contentHash, type Line } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import { type Before, isAlias, type Listing, noteBefore } from '../ledger/listing.ts';
import { mapLimit } from '../support/async.ts';
import { type Pile, pack, regrouped } from '../support/pile.ts';
import { digest, groupBy, merged, own, remember, toList } from '../support/values.ts';
import { changedFields } from './compare.ts';
import { type Rules, rulesOf } from './rules.ts';
import { type Change, lineId } from './source.ts';
import type { StoredLines } from './stored-lines.ts';
import { byStanding, indexName, rankOf, storedTwins, type TwinRank, type Twins } from './twins.ts';

/** A listing at the start of the period, or now. */
interface Side {
  key: string;
  item: NonNullable<Before['item']>;
  isUnlisted: boolean;
  /** It was gone when the period began. */
  wasGone: boolean;
  rank: number;
}

export interface Sides {
  key: string;
  before?: Side;
  after?: Side;
}

/** One item of a side. Its `identity` pairs it with the other side: its item key, or else its listing's key. */
interface ChangedListing extends Side, TwinRank {
  identity: string;
  isItemKey: boolean;
  hash: string;
  row?: number;
  /** The last version in which its item key was corrected or completed. */
  keyMendedIn?: number;
}

function sidesOf(listing: Listing): Sides {
  // A listing that is back counts as unlisted until its page has answered.
  const sideOf = ({
    item,
    presence,
    isReturning,
  }: Pick<Before, 'item' | 'presence' | 'isReturning'>): Side | undefined => {
    const isUnlisted = presence === 'unlisted' || Boolean(isReturning);
    return (
      item && {
        key: listing.key,
        item,
        isUnlisted,
        wasGone: Boolean(listing.before?.isGone),
        rank: rankOf(listing, isUnlisted ? 'unlisted' : 'listed'),
      }
    );
  };
  return { key: listing.key, before: sideOf(listing.before ?? {}), after: sideOf(listing) };
}

/** The listings of these that differ from what they were. */
export const withNews = (listings: Listing[]): Sides[] =>
  listings
    .filter((listing) => !isAlias(listing))
    .map(sidesOf)
    .filter(({ before, after }) => before?.item.version !== after?.item.version || before?.rank !== after?.rank);

/** A job with a memory of the parts that it has lately read. */
export type Comparer = Job & { storedLines: StoredLines };

const READS_AT_ONCE = 16;

/** Parts are read only where the ledger's own hash does not do. */
async function entriesOf({ storedLines, spider }: Comparer, sides: Side[]): Promise<ChangedListing[]> {
  const itemKey = spider.config.item_key;
  const needsLines = ({ item }: Side): boolean => indexName(itemKey) !== undefined || item.lines > 1;
  const entryOf = (side: Side, line: Line, index: number): ChangedListing => {
    const key = itemKeyOf(line, itemKey);
    const identity =
      key ?? (side.item.lines > 1 ? `${side.key} ${digest(lastingJson(line, spider.ignored))}` : side.key);
    const mends = toList(itemKey).flatMap((name) => [own(line._corrected, name) ?? 0, own(line._completed, name) ?? 0]);
    return merged(side, {
      row: line._row,
      part: side.item.part,
      index,
      identity,
      isItemKey: key !== undefined,
      hash: contentHash([line]),
      keyMendedIn: Math.max(0, ...mends),
    });
  };
  const read = await readEach(storedLines, sides.filter(needsLines));
  const plain = sides
    .filter((side) => !needsLines(side))
    .map((side) =>
      merged(side, { identity: side.key, isItemKey: false, hash: side.item.hash, part: side.item.part, index: 0 }),
    );
  return [
    ...plain,
    ...read.flatMap(({ side, lines, index }) => lines.map((line, n) => entryOf(side, line, index + n))),
  ];
}

/** Each side with its lines, in the order of the parts. */
async function readEach(storedLines: StoredLines, sides: Side[]) {
  const found = await mapLimit([...groupBy(sides, ({ item }) => item.part).values()], READS_AT_ONCE, async (some) => {
    const inPart = await Promise.all(some.map(async (side) => ({ side, ...(await storedLines.find(side)) })));
    return inPart.sort((a, b) => a.index - b.index);
  });
  return found.flat();
}

/** Batches in which the listings of one part are together, so that each part is read once. */
export const byPart = (all: Pile<Sides>): Pile<Sides> =>
  regrouped(all, ({ after, before }) => (after ?? before)?.item.part ?? '');

const bothOf = ({ before, after }: Sides): Side[] => [before, after].filter((side) => side !== undefined);

/** The listings whose item keys the stored index lacks: the news, or all of them if it was built for another key. */
export async function unindexed({ store, run, spider }: Job, news: Pile<Sides>, reader: Reader): Promise<Pile<Sides>> {
  const name = indexName(spider.config.item_key);
  if (!name) return [];
  if (name === run.known.indexedBy) return news;
  const all = reader.keep((): { found: Pile<Sides>; sorted?: Pile<Sides> } => ({ found: [] }));
  for await (const listings of reader.scan(store.listings)) {
    for (const listing of listings) noteBefore(listing, run.period);
    all.found.push(pack(listings.map(sidesOf)));
  }
  all.sorted ??= byPart(all.found.splice(0));
  return all.sorted;
}

/** Adds the item keys of these listings to `twins`. */
export async function findTwins(job: Comparer, some: Sides[], twins: Twins = new Map()): Promise<Twins> {
  for (const { identity, isItemKey, key } of await entriesOf(job, some.flatMap(bothOf))) {
    // A row is stored under its item key, and needs no index.
    if (isItemKey && identity !== key) remember(twins, identity, () => []).push(key);
  }
  return twins;
}

/** The entry that an export would give, by identity. */
function winnersOf(entries: ChangedListing[]): Map<string, ChangedListing> {
  return new Map(entries.sort(byStanding).map((entry) => [entry.identity, entry]));
}

const placeOf = ({ key, item, row }: ChangedListing): NonNullable<Change['was']> => ({
  _key: key,
  _version: item.version,
  _row: row,
  part: item.part,
});

/** A listing whose item key was corrected is the same item under its new key. */
function underMendedKeys(before: ChangedListing[], after: ChangedListing[]): ChangedListing[] {
  const mended = new Map(
    after.filter(({ keyMendedIn, item }) => keyMendedIn && item.lines === 1).map((entry) => [entry.key, entry]),
  );
  return before.map((entry) => {
    const { identity, isItemKey = false, keyMendedIn = 0 } = mended.get(entry.key) ?? {};
    return identity && keyMendedIn > entry.item.version ? { ...entry, identity, isItemKey } : entry;
  });
}

/** One item at the start of the period, and now. */
interface Pair {
  old?: ChangedListing;
  now?: ChangedListing;
}

export interface ChangesFound {
  changes: Change[];
  /** New versions that are no change. */
  corrections: Change[];
}

/** `lineOf` gives the lines of pairs that differ. */
function addChanges(
  found: ChangesFound,
  { old, now }: Pair,
  lineOf: (entry: ChangedListing) => Line | undefined,
  rules: Rules,
): void {
  if (!now) {
    if (old) found.changes.push({ change: 'gone', ...placeOf(old) });
    return;
  }
  if (old) {
    const before = lineOf(old);
    const after = lineOf(now);
    const fields = before && after ? changedFields(before, after, rules) : [];
    const isBack = old.isUnlisted && !now.isUnlisted;
    const change: Change = { change: 'changed', ...placeOf(now), was: placeOf(old), fields, back: isBack || undefined };
    if (fields.length > 0 || isBack) found.changes.push(change);
    else if (old.hash !== now.hash) found.corrections.push(change);
  } else found.changes.push({ change: 'new', ...placeOf(now), back: now.wasGone || undefined });
  if (now.isUnlisted && !old?.isUnlisted) found.changes.push({ change: 'unlisted', ...placeOf(now) });
}

async function pairsOf(job: Comparer, some: Sides[], judged: Set<string>, twins?: Twins): Promise<Pair[]> {
  const entriesOn = (all: Sides[], side: 'before' | 'after'): Promise<ChangedListing[]> =>
    entriesOf(
      job,
      all.flatMap((sides) => sides[side] ?? []),
    );
  const after = await entriesOn(some, 'after');
  const before = underMendedKeys(await entriesOn(some, 'before'), after);
  const entries = [...after, ...before].filter(({ identity }) => !judged.has(identity));
  const itemKeys = [...new Set(entries.filter(({ isItemKey }) => isItemKey).map(({ identity }) => identity))];
  const related = new Set([
    ...itemKeys.flatMap((key) => [key, ...(twins?.get(key) ?? [])]),
    ...(await storedTwins(job, itemKeys)),
  ]);
  for (const { key } of some) related.delete(key);
  const others = [...(await job.ledger.listings([...related])).values()].filter((one) => !isAlias(one)).map(sidesOf);
  const othersAfter = await entriesOn(others, 'after');
  const othersBefore = underMendedKeys(await entriesOn(others, 'before'), othersAfter);
  const was = winnersOf([...before, ...othersBefore]);
  const is = winnersOf([...after, ...othersAfter]);
  const identities = new Set(entries.map(({ identity }) => identity));
  // Only an item that other listings share can come up again in a later batch.
  for (const { identity } of [...othersAfter, ...othersBefore]) if (identities.has(identity)) judged.add(identity);
  return [...identities].map((identity) => ({ old: was.get(identity), now: is.get(identity) }));
}

/**
 * What one batch of the news comes to. It reads those listings, and the ones that share an item key with them. `judged`
 * goes from batch to batch, and `twins` are those that the stored index lacks.
 */
export async function findChanges(
  job: Comparer,
  some: Sides[],
  judged: Set<string>,
  twins?: Twins,
): Promise<ChangesFound> {
  const found: ChangesFound = { changes: [], corrections: [] };
  const rules = rulesOf(job.spider, job.run);
  const pairs = await pairsOf(job, some, judged, twins);
  const differing = pairs.flatMap(({ old, now }) => (old && now && old.hash !== now.hash ? [old, now] : []));
  const versions = await readEach(job.storedLines, differing);
  const lines = new Map(versions.flatMap((version) => version.lines).map((line) => [lineId(line), line]));
  for (const pair of pairs) addChanges(found, pair, (entry) => lines.get(lineId(placeOf(entry))), rules);
  return found;
}
