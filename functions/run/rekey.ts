// A new `url_key` or `item_key` gives stored listings new keys. Each gets an alias under its new key, and stays as it is.
import { likenessOf } from '../history/likeness.ts';
import { type Weigher, weigherOf } from '../history/reading.ts';
import { rankOf } from '../history/twins.ts';
import { itemKeyOf } from '../items/identity.ts';
import { numbered } from '../items/parts.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import { isAlias, type Listing, newListing, noteBefore } from '../ledger/listing.ts';
import { Origins } from '../ledger/origins.ts';
import { momentOf, type Run } from '../ledger/run.ts';
import { kinshipOf } from '../spider/kinship.ts';
import { groupBy, toList } from '../support/values.ts';
import { type Merge, mergeAll } from './merge.ts';

/** The key that a list would give the listing today, where that can be told. */
async function currentKeyOf(
  { spider, storedLines }: Weigher,
  origins: Origins,
  listing: Listing,
): Promise<string | undefined> {
  const { isRow, url, request, origin, params, state } = listing;
  const { item_key: itemKey } = spider.config;
  if (isRow) return itemKey && (await storedLines.of(listing)).map((line) => itemKeyOf(line, itemKey))[0];
  // The key of a start with params may rest on its headers too.
  if (state.kind === 'moved' || (origin === 'start' && params)) return undefined;
  return origins.keyWithoutIdle(url, request) ?? spider.keyOf(new URL(url), request);
}

/** A `url_key` that is a mistake may give other listings one key. They stay apart, so that mending it loses none. */
async function isCopy({ storedLines, rules }: Weigher, oldest: Listing, other: Listing): Promise<boolean> {
  if (other.isRow || !other.item || !oldest.item) return false;
  const { isSame, isClose } = likenessOf(
    await storedLines.of(oldest),
    await storedLines.of(other),
    rules,
    oldest.item.edition,
  );
  return isSame || (isClose && oldest.firstWalk < other.firstWalk && kinshipOf(oldest.url) === kinshipOf(other.url));
}

/** Of the listings that now share a key: the copies of the oldest, and those that stay. The one that had the key is first. */
async function sortOut(weigher: Weigher, all: Listing[]): Promise<{ apart: Listing[]; merges: Merge[] }> {
  const withItems = all.filter(({ item }) => item);
  const [oldest, ...others] = withItems.toSorted((a, b) => a.firstWalk - b.firstWalk);
  if (!oldest) return { apart: all.slice(0, 1), merges: [] };
  const merges: Merge[] = [];
  for (const copy of others)
    if (await isCopy(weigher, oldest, copy))
      merges.push({ copy, into: oldest.key, isLater: rankOf(copy) >= rankOf(oldest) });
  const copies = new Set(merges.map(({ copy }) => copy));
  return { apart: [...new Set(withItems.map((one) => (copies.has(one) ? oldest : one)))], merges };
}

/** Goes through one page of the ledger. Returns the run as it is to go on. */
export async function rekeyOnce(job: Job): Promise<Run> {
  const { store, run, ledger } = job;
  const weigher = weigherOf(job);
  const origins = await Origins.load(job);
  const { records, cursor } = await store.listings.scan(run.rekey?.cursor);
  const moved: { key: string; listing: Listing }[] = [];
  // By part, so that each is read once.
  for (const listing of records.sort((a, b) => (a.item?.part ?? '').localeCompare(b.item?.part ?? ''))) {
    if (listing.isForgotten) continue;
    noteBefore(listing, run.period);
    const key = await currentKeyOf(weigher, origins, listing);
    if (key && key !== listing.key) moved.push({ key, listing });
  }
  const groups = [...groupBy(moved, ({ key }) => key)];
  const { links, stored } = await origins.resolve(
    groups.map(([key]) => ({ key, url: '' })),
    () => [],
  );

  const leaders = new Map<string, Listing>();
  const merges: Merge[] = [];
  let clash: string | undefined;
  for (const [index, [key, group]] of groups.entries()) {
    const holder = stored.get(links[index]?.key ?? key);
    const all = new Map([...toList(holder), ...group.map(({ listing }) => listing)].map((one) => [one.key, one]));
    const sorted = await sortOut(weigher, [...all.values()]);
    const [leader, other] = sorted.apart as [Listing, Listing?];
    if (leader.key !== key) leaders.set(key, leader);
    if (other && !other.isRow) clash ??= `${leader.url} and ${other.url}`;
    merges.push(...sorted.merges);
  }
  if (clash)
    warnOf(job)(`url_key gives one key to listings that differ, such as ${clash}. Lists will show only one of them.`);
  // The copies' sightings no longer count, and a listing with none could never be missed.
  const keys = merges.filter(({ copy }) => copy.presence === 'listed').map(({ into }) => into);
  const sighting = { walk: run.walk - 1, seen_at: new Date().toISOString(), keys };
  await store.sightings.log(
    run.walk - 1,
    `rekeyed-${numbered(run.epoch)}-${keys[0]}.jsonl`,
    keys.length > 0 ? [sighting] : [],
  );
  await mergeAll(weigher, merges, true);
  await ledger.change([...leaders.keys()], (listing, key) => {
    const { key: to, url, origin, isRow } = leaders.get(key) as Listing;
    if (
      listing &&
      (listing.item || listing.claim || (isAlias(listing) && 'to' in listing.state && listing.state.to === to))
    )
      return undefined;
    const record = listing ?? { ...newListing({ key, url, origin }, 0, momentOf(run)), isRow, epoch: 0 };
    return { ...record, state: { kind: 'moved', to, isAlias: true } };
  });
  const tallyBefore = merges.length > 0 ? undefined : run.tallyBefore;
  return { ...run, tallyBefore, rekey: cursor === undefined ? undefined : { cursor } };
}
