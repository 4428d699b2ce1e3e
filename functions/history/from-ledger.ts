// What exports ask of the ledger.

import { folderOf, numbered } from '../items/parts.ts';
import { Reader, readPile } from '../items/reader.ts';
import { type Job, newJob } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Listing, statusOf } from '../ledger/listing.ts';
import { readPresence, sightingsAfter } from '../ledger/presence.ts';
import { type Known, reportKey } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { getOne } from '../ledger/tables.ts';
import type { Spider } from '../spider/spider.ts';
import { type Pile, pack, pileOf, unpack } from '../support/pile.ts';
import { chunks } from '../support/values.ts';
import { byPart, type Found, findChanges, findTwins, type Sides, unindexed, withNews } from './changes.ts';
import { rulesOf } from './rules.ts';
import type { Change, History, Life } from './source.ts';
import { StoredLines } from './stored-lines.ts';
import { indexName, rankOf, type Twins } from './twins.ts';

export const periodFile = (area: keyof Found | 'statuses', { id }: Store, period: number): string =>
  `${folderOf(area, id)}${numbered(period)}.jsonl`;

/** What was known when the run ended, or if it has not, when it began. */
async function knownAfter(store: Store, run: Run): Promise<Known | undefined> {
  const hasEnded = run.phase === 'finishing' || run.phase === 'finished';
  return hasEnded ? (await getOne(store.reports, reportKey(run)))?.known : undefined;
}

/** It writes nothing, so the twins that the index lacks stay in memory. */
async function findAfresh(job: Job, kind: keyof Found): Promise<Pile<Change>> {
  const comparer = { ...job, storedLines: new StoredLines(job.store) };
  const touched: Pile<Sides> = [];
  for await (const listings of job.ledger.touched()) touched.push(pack(withNews(listings)));
  const news = byPart(touched);
  const twins: Twins = new Map();
  for (const batch of await unindexed(job, news, new Reader())) await findTwins(comparer, unpack(batch), twins);
  const judged = new Set<string>();
  const found: Pile<Change> = [];
  for (const batch of news) found.push(...pileOf((await findChanges(comparer, unpack(batch), judged, twins))[kind]));
  return found;
}

/**
 * Those that were last written down, which after a `collect` are an earlier run's. A run that has not ended, or that
 * had another item key, is asked afresh.
 */
async function foundBy(job: Job, kind: keyof Found): Promise<Pile<Change>> {
  const { env, store, run, spider } = job;
  const known = await knownAfter(store, run);
  const hadOtherKey = known?.reported === run.period && known.indexedBy !== indexName(spider.config.item_key);
  const period = hadOtherKey ? undefined : known?.reported;
  const saved = period !== undefined && (await readPile<Change>(env.bucket, periodFile(kind, store, period)));
  if (saved) return saved;
  // A run that has none writes no file of corrections.
  if (period !== undefined && kind === 'corrections') return [];
  return findAfresh(job, kind);
}

/** When each listing that is listed was last seen. */
async function lastSightings(store: Store, run: Run | undefined): Promise<Map<string, number>> {
  if (!run) return new Map();
  const known = (await knownAfter(store, run)) ?? run.known;
  const presence = await readPresence(store, known);
  const times = new Map(presence?.absences.map(({ key, lastSeen }) => [key, lastSeen]));
  for (const [key, { at }] of await sightingsAfter(store, known, presence)) times.set(key, at);
  return times;
}

function lifeOf(listing: Listing, sightedAt?: number): Life {
  const { presence, firstSeen, lastSeen = firstSeen, checkedAt = 0, setback, goneAt } = listing;
  // With no list to show it, its own page is all that says it is there.
  const answeredAt = presence === 'unseen' && !setback ? checkedAt : 0;
  return {
    listing_status: statusOf(listing),
    first_seen: new Date(firstSeen).toISOString(),
    last_seen: new Date(Math.max(sightedAt ?? lastSeen, answeredAt)).toISOString(),
    gone_at: goneAt === undefined ? null : new Date(goneAt).toISOString(),
    _unlistedAt: presence === 'unlisted' ? listing.unlistedAt : undefined,
  };
}

export function historyOf(store: Store, spider: Spider, run: Run | undefined): History {
  let sightings: Promise<Map<string, number>> | undefined;
  async function byKey<T>(keys: string[], read: (listing: Listing) => T): Promise<Map<string, T>> {
    const found = new Map<string, T>();
    for (const some of chunks(keys, KEYS_AT_ONCE))
      for (const [key, listing] of await store.listings.get(some)) found.set(key, read(listing));
    return found;
  }
  return {
    bucket: store.env.bucket,
    id: store.id,
    itemKey: spider.config.item_key,
    rules: rulesOf(spider, run),
    changes: async () => (run ? foundBy(newJob(store, run, spider), 'changes') : []),
    corrections: async () => (run ? foundBy(newJob(store, run, spider), 'corrections') : []),
    ranks: (keys) => byKey(keys, (listing) => rankOf(listing)),
    async lives(keys) {
      sightings ??= lastSightings(store, run);
      const latest = await sightings;
      return byKey(keys, (listing) => lifeOf(listing, latest.get(listing.key)));
    },
  };
}
