// Makes the ledger's records say what the parts really hold, and marks what has to be fetched again.
import { endOf } from '../history/lives.ts';
import { type Line, versionId } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { PENDING } from '../ledger/task.ts';
import { tombstoneOf, withVersion } from '../ledger/versions.ts';
import { chunks, groupBy } from '../support/values.ts';
import { unlistDownloads } from './traces.ts';
import type { Fault, Flaw, FoundVersion } from './verify.ts';

export interface MendedListings {
  /** Listings that the next run fetches again. */
  toFetch: number;
  /** Listings whose newer version the ledger now knows. */
  takenUp: number;
  /** Listings with an earlier version that is lost for good. */
  lostPast: number;
}

/** One listing's faults, and the newest version that the parts still have of it. */
interface Case extends Pick<Flaw, 'key' | 'listing' | 'found'> {
  has(fault: Fault): boolean;
  newest?: FoundVersion & { lines: Line[] };
}

/** The listing falls back to the newest version that the parts still have, until a visit reads it again. */
function withoutLostItem(listing: Listing, { newest }: Case, openPeriod: number | undefined): Listing {
  const { before, item, version } = listing;
  const isUntold = before !== undefined && before.period === openPeriod && before.item?.version !== item?.version;
  const left = newest && !newest.isGone ? withVersion(listing, newest.lines, newest.part).item : undefined;
  return {
    ...listing,
    item: left,
    lostUpTo: version,
    state: PENDING,
    unsure: undefined,
    before: isUntold ? before : undefined,
    awaitsRepair: isUntold ? undefined : true,
  };
}

/** A version that was written after this ledger was copied. */
function takenUp(
  { run, spider }: Job,
  { key, listing }: Case,
  { lines, part, isGone }: FoundVersion & { lines: Line[] },
): Listing {
  const { url, _source: source = url } = lines[0] as Line;
  const callback = spider.listingCallback(source);
  const isRow = key !== spider.keyOf(new URL(source)) && !spider.isListing(callback) ? true : undefined;
  const known = listing ?? { ...newListing({ key, url: source, origin: 'follow', callback }, 0, momentOf(run)), isRow };
  return {
    ...withVersion(known, lines, part),
    state: isGone ? { kind: 'gone', reason: 'removed' } : { kind: 'scraped' },
  };
}

async function casesOf({ store }: Job, groups: Flaw[][]): Promise<Case[]> {
  const newestOf = ([flaw]: Flaw[]): FoundVersion | undefined =>
    flaw?.found.findLast(({ version }) => !flaw.listing?.claim || version <= (flaw.listing.version ?? 0));
  const places = groups.flatMap((flaws) => {
    const { version, part } = newestOf(flaws) ?? {};
    return version && part ? { _key: flaws[0]?.key ?? '', _version: version, part } : [];
  });
  const versions = await store.readVersions(places);
  return groups.map((flaws) => {
    const { key, listing, found } = flaws[0] as Flaw;
    const newest = newestOf(flaws);
    const lines = newest && versions.get(versionId({ _key: key, _version: newest.version }));
    const has = (fault: Fault): boolean => flaws.some((flaw) => flaw.fault === fault);
    return { key, listing, found, has, newest: newest && lines && { ...newest, lines } };
  });
}

function mend(job: Job, one: Case, openPeriod: number | undefined, mended: MendedListings) {
  const { has, newest, found } = one;
  if (has('not in the ledger') && newest && !one.listing?.isForgotten) {
    mended.takenUp++;
    if (!one.listing) return { task: { ...takenUp(job, one, newest), lostUpTo: newest.version - 1 } };
    return { task: takenUp(job, one, newest) };
  }
  let task = one.listing;
  if (!task || has('not in the ledger')) return undefined;
  const { version = 0, before, goneAt } = task;
  if (has('item is lost') || has('item was altered')) task = withoutLostItem(task, one, openPeriod);
  else if (has('download is lost')) task = { ...task, state: PENDING };
  if (task !== one.listing) mended.toFetch++;
  if (has('earlier version is lost')) {
    mended.lostPast++;
    task = { ...task, lostUpTo: Math.max(task.lostUpTo ?? 0, version - 1) };
  }
  // The version from the start of the period is lost, so there is nothing to compare the listing with.
  if (before?.item && !found.some((stored) => stored.version === before.item?.version))
    task = { ...task, before: undefined, awaitsRepair: task.state.kind === 'pending' || undefined };
  if (!has('departure is lost')) return { task };
  return { task, lines: [tombstoneOf(task, version, job.run.firstEpoch, goneAt ?? Date.now())] };
}

export async function mendListings(job: Job, flaws: Flaw[]): Promise<MendedListings> {
  const { store, run, ledger } = job;
  const mended: MendedListings = { toFetch: 0, takenUp: 0, lostPast: 0 };
  const isTold = run.phase === 'finished' && (await endOf(store, run))?.known?.reported === run.period;
  const lostFiles = flaws.flatMap(({ fault, found }) =>
    fault === 'download is lost' ? found.flatMap(({ files = [] }) => files) : [],
  );
  await unlistDownloads(store, new Set(lostFiles));
  const writer = new PartWriter(job);
  for (const groups of chunks([...groupBy(flaws, ({ key }) => key).values()], KEYS_AT_ONCE)) {
    const cases = await casesOf(job, groups);
    if (!isTold) await ledger.note(cases.map(({ key }) => key));
    for (const result of cases.map((one) => mend(job, one, isTold ? undefined : run.period, mended)))
      if (result) writer.add(result);
    await writer.flush();
  }
  return mended;
}
