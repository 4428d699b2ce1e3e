// What a period changed: each listing that it touched, held against what that listing was when the period began.

import { itemKeyOf, lastingJson } from '../items/identity.ts';
import { contentHash, type Line } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Before, isAlias, type Listing, noteBefore } from '../ledger/listing.ts';
import { pages } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { chunks, digest, groupBy, own, remember, toList } from '../support/values.ts';
import { changedFields } from './compare.ts';
import { type Rules, rulesOf } from './rules.ts';
import { type Change, lineId } from './source.ts';
import { byStanding, compareText, indexName, rankOf, type Standing, storedTwins, type Twins } from './twins.ts';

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

/** One item of a side, by what its changes are judged: its item key, or else its listing. */
interface Entry extends Side, Standing {
  identity: string;
  isItemKey: boolean;
  hash: string;
  row?: number;
  /** The last version in which its item key was corrected or completed. */
  keyMendedIn?: number;
}

function sidesOf(listing: Listing): Sides {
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

/** Parts are read only where the ledger's own hash does not do. */
async function entriesOf({ store, spider }: Job, sides: Side[]): Promise<Entry[]> {
  const itemKey = spider.config.item_key;
  const needsLines = ({ item }: Side): boolean => indexName(itemKey) !== undefined || item.lines > 1;
  const entryOf = (side: Side, line: Line, index: number): Entry => {
    const key = itemKeyOf(line, itemKey);
    const identity =
      key ?? (side.item.lines > 1 ? `${side.key} ${digest(lastingJson(line, spider.ignored))}` : side.key);
    const mends = toList(itemKey).flatMap((name) => [own(line._corrected, name) ?? 0, own(line._completed, name) ?? 0]);
    const place = { row: line._row, part: side.item.part, index };
    return {
      ...side,
      ...place,
      identity,
      isItemKey: key !== undefined,
      hash: contentHash([line]),
      keyMendedIn: Math.max(0, ...mends),
    };
  };
  const read = await mapLimit(
    [...groupBy(sides.filter(needsLines), ({ item }) => item.part)],
    16,
    async ([part, some]) => {
      const byVersion = new Map(some.map((side) => [`${side.key} ${side.item.version}`, side]));
      return (await store.readPart(part)).flatMap((line, index) => {
        const side = byVersion.get(`${line._key} ${line._version}`);
        return side ? entryOf(side, line, index) : [];
      });
    },
  );
  const plain = sides
    .filter((side) => !needsLines(side))
    .map((side) => ({
      ...side,
      identity: side.key,
      isItemKey: false,
      hash: side.item.hash,
      part: side.item.part,
      index: 0,
    }));
  return [...plain, ...read.flat()];
}

const partOf = ({ after, before }: Sides): string => (after ?? before)?.item.part ?? '';
const byPart = (all: Sides[]): Sides[][] =>
  chunks(
    all.toSorted((a, b) => compareText(partOf(a), partOf(b))),
    KEYS_AT_ONCE,
  );
const bothOf = ({ before, after }: Sides): Side[] => [before, after].filter((side) => side !== undefined);

/** The item keys that the stored index lacks: those of the news, or all of them if it was built for another key. */
export async function findTwins(job: Job, news: Sides[]): Promise<Twins> {
  const { store, run, spider } = job;
  const name = indexName(spider.config.item_key);
  const twins: Twins = new Map();
  if (!name) return twins;
  const isIndexed = name === run.known.indexedBy;
  const all: Sides[][] = isIndexed ? [news] : [];
  for await (const listings of isIndexed ? [] : pages(store.listings)) {
    for (const listing of listings) noteBefore(listing, run.period);
    all.push(listings.map(sidesOf));
  }
  for (const some of byPart(all.flat())) {
    for (const { identity, isItemKey, key } of await entriesOf(job, some.flatMap(bothOf))) {
      // A row is stored under its item key, and needs no index.
      if (isItemKey && identity !== key) remember(twins, identity, () => []).push(key);
    }
  }
  return twins;
}

/** The entry that an export would give, by identity. */
function winnersOf(entries: Entry[]): Map<string, Entry> {
  return new Map(entries.sort(byStanding).map((entry) => [entry.identity, entry]));
}

const placeOf = ({ key, item, row }: Entry): NonNullable<Change['was']> => ({
  _key: key,
  _version: item.version,
  _row: row,
  part: item.part,
});

/** A listing whose item key was corrected is the same item under its new key. */
function underMendedKeys(before: Entry[], after: Entry[]): Entry[] {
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
  old?: Entry;
  now?: Entry;
}

export interface Found {
  changes: Change[];
  /** New versions that are no change. */
  corrections: Change[];
}

/** `lineOf` gives the lines of pairs that differ. */
function judge(found: Found, { old, now }: Pair, lineOf: (entry: Entry) => Line | undefined, rules: Rules): void {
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

async function pairsOf(job: Job, some: Sides[], twins: Twins, judged: Set<string>): Promise<Pair[]> {
  const entriesOn = (all: Sides[], side: 'before' | 'after'): Promise<Entry[]> =>
    entriesOf(
      job,
      all.flatMap((sides) => sides[side] ?? []),
    );
  const after = await entriesOn(some, 'after');
  const before = underMendedKeys(await entriesOn(some, 'before'), after);
  const entries = [...after, ...before];
  const itemKeys = entries.filter(({ isItemKey }) => isItemKey).map(({ identity }) => identity);
  const related = new Set([
    ...itemKeys.flatMap((key) => [key, ...(twins.get(key) ?? [])]),
    ...(await storedTwins(job, itemKeys)),
  ]);
  for (const { key } of some) related.delete(key);
  const others = [...(await job.ledger.listings([...related])).values()].filter((one) => !isAlias(one)).map(sidesOf);
  const othersAfter = await entriesOn(others, 'after');
  const was = winnersOf([...before, ...underMendedKeys(await entriesOn(others, 'before'), othersAfter)]);
  const is = winnersOf([...after, ...othersAfter]);
  return entries
    .filter(({ identity }) => !judged.has(identity) && judged.add(identity))
    .map(({ identity }) => ({ old: was.get(identity), now: is.get(identity) }));
}

/** It reads the listings that changed, and those that share an item key with them. It writes nothing. */
export async function findChanges(job: Job, news: Sides[], twins: Twins): Promise<Found> {
  const found: Found = { changes: [], corrections: [] };
  const judged = new Set<string>();
  const rules = rulesOf(job.spider, job.run);
  for (const some of byPart(news)) {
    const pairs = await pairsOf(job, some, twins, judged);
    const differing = pairs.flatMap(({ old, now }) => (old && now && old.hash !== now.hash ? [old, now] : []));
    const versions = await job.store.readVersions(differing.map(placeOf));
    const lines = new Map([...versions.values()].flat().map((line) => [lineId(line), line]));
    for (const pair of pairs) judge(found, pair, (entry) => lines.get(lineId(placeOf(entry))), rules);
  }
  return found;
}
