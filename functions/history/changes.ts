// What a period changed: each listing that it touched, held against what that listing was when the period began.

import { itemKeyOf } from '../items/identity.ts';
import { contentHash, type Line } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Before, type Listing, noteBefore } from '../ledger/listing.ts';
import { pages } from '../ledger/tables.ts';
import type { ChangeKind } from '../spider/feed-schema.ts';
import { mapLimit } from '../support/async.ts';
import { chunks, groupBy, remember } from '../support/values.ts';
import type { Change } from './source.ts';
import { byStanding, compareText, indexName, rankOf, type Standing, storedTwins, type Twins } from './twins.ts';

/** A listing at the start of the period, or now. */
interface Side {
  key: string;
  item: NonNullable<Before['item']>;
  isUnlisted: boolean;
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
}

function sidesOf(listing: Listing): Sides {
  const sideOf = ({ item, presence }: Pick<Before, 'item' | 'presence'>): Side | undefined => {
    const isUnlisted = presence === 'unlisted';
    return item && { key: listing.key, item, isUnlisted, rank: rankOf(listing, isUnlisted ? 'unlisted' : 'listed') };
  };
  return { key: listing.key, before: sideOf(listing.before ?? {}), after: sideOf(listing) };
}

/** The listings of these that differ from what they were. */
export const withNews = (listings: Listing[]): Sides[] =>
  listings
    .map(sidesOf)
    .filter(({ before, after }) => before?.item.version !== after?.item.version || before?.rank !== after?.rank);

/** Parts are read only where the ledger's own hash does not do. */
async function entriesOf({ store, spider }: Job, sides: Side[]): Promise<Entry[]> {
  const itemKey = spider.config.item_key;
  const needsLines = ({ item }: Side): boolean => indexName(itemKey) !== undefined || item.lines > 1;
  const entryOf = (side: Side, line: Line, index: number): Entry => {
    const [hash, key] = [contentHash([line]), itemKeyOf(line, itemKey)];
    const identity = key ?? (side.item.lines > 1 ? `${side.key} ${hash}` : side.key);
    return { ...side, identity, isItemKey: key !== undefined, hash, row: line._row, part: side.item.part, index };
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

function kindsOf(before: Entry | undefined, after: Entry | undefined): ChangeKind[] {
  if (!after) return before ? ['gone'] : [];
  const kinds: ChangeKind[] = [];
  if (before?.hash !== after.hash) kinds.push(before ? 'changed' : 'new');
  if (after.isUnlisted && !before?.isUnlisted) kinds.push('unlisted');
  return kinds;
}

const placeOf = ({ key, item, row }: Entry): NonNullable<Change['was']> => ({
  _key: key,
  _version: item.version,
  _row: row,
  part: item.part,
});

/** It reads the listings that changed, and those that share an item key with them. It writes nothing. */
export async function findChanges(job: Job, news: Sides[], twins: Twins): Promise<Change[]> {
  const changes: Change[] = [];
  const judged = new Set<string>();
  const entriesOn = (all: Sides[], side: 'before' | 'after'): Promise<Entry[]> =>
    entriesOf(
      job,
      all.flatMap((sides) => sides[side] ?? []),
    );

  for (const some of byPart(news)) {
    const [before, after] = [await entriesOn(some, 'before'), await entriesOn(some, 'after')];
    const own = [...after, ...before];
    const itemKeys = own.filter(({ isItemKey }) => isItemKey).map(({ identity }) => identity);
    const related = new Set([
      ...itemKeys.flatMap((key) => [key, ...(twins.get(key) ?? [])]),
      ...(await storedTwins(job, itemKeys)),
    ]);
    for (const { key } of some) related.delete(key);
    const others = [...(await job.ledger.listings([...related])).values()].map(sidesOf);
    const was = winnersOf([...before, ...(await entriesOn(others, 'before'))]);
    const is = winnersOf([...after, ...(await entriesOn(others, 'after'))]);

    for (const { identity } of own) {
      if (judged.has(identity)) continue;
      judged.add(identity);
      const [old, now] = [was.get(identity), is.get(identity)];
      for (const change of kindsOf(old, now)) {
        const replaced = change === 'changed' && old ? placeOf(old) : undefined;
        changes.push({ change, ...placeOf((now ?? old) as Entry), was: replaced });
      }
    }
  }
  return changes;
}
