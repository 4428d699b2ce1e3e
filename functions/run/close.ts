// The end of a run, once nothing is open: its decisions, its changes and its report. Each step can be repeated.

import { byPart, type Sides, withNews } from '../history/changes.ts';
import { indexName } from '../history/twins.ts';
import { folderOf, jsonLines, numbered } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE, Ledger } from '../ledger/ledger.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { isAlias, type Listing, poolCountOf } from '../ledger/listing.ts';
import {
  addToPool,
  newPoolCounts,
  type PoolCounts,
  type Report,
  type RunCounts,
  type RunMemory,
  reportKey,
} from '../ledger/report.ts';
import { readsLists } from '../ledger/run.ts';
import { type Sighting, statusRowOf } from '../ledger/sightings.ts';
import { pages, removeAll, update } from '../ledger/tables.ts';
import { type Pile, pileOf, unpack } from '../support/pile.ts';
import { chunks, plural, toList } from '../support/values.ts';
import { count, newRunCounts, pageCountOf } from './counts.ts';
import { applyDecisions } from './decisions.ts';
import { endsFirstReading, mayHaveSlipped, nextUnread, oldAmong, pagesNeverRead } from './first-reading.ts';
import { judgeHealth, type ListHealth, leftSearches } from './health.ts';
import { learn } from './learn.ts';
import type { Lists } from './lists.ts';
import { findAll, restlessField, writeLog } from './news.ts';
import { forgetPages } from './pages-left.ts';
import { findUnshown, settlePresence } from './presence.ts';
import { recognise } from './recognise.ts';
import type { WorkDone } from './work-done.ts';

/** What the listings of a period add up to. */
interface Closing {
  counts: RunCounts;
  pool: PoolCounts;
  news: Pile<Sides>;
  /** For Athena: the listings that left the lists, or came back to them. */
  statuses: Pile<object>;
  /** Pending or failed, and so the next period's work too. */
  leftOver: string[];
  /** Listed through a redirect, or by a worker that died before it logged them. Without a sighting they could never be missed. */
  unlogged: Sighting[];
  /** The listings that this run found, if some may be old, and whether each has all that it should have. */
  newcomers: Map<string, boolean>;
  /** The listings that were on the site before the spider first read that far. No notifier hears of them as new. */
  old: Set<string>;
}

const iso = (time = Date.now()): string => new Date(time).toISOString();

export const hasNewPresence = ({ presence, before }: Listing): boolean =>
  (presence === 'unlisted') !== (before?.presence === 'unlisted');

function statusesOf(listings: Listing[], { run }: Job): object[] {
  return listings.filter(hasNewPresence).map((listing) => statusRowOf(listing, run.firstEpoch, Date.now()));
}

function enter(closing: Closing, listing: Listing, job: Job, lists: Lists): void {
  const { run } = job;
  const { key, state, presence, before, lastSeen } = listing;
  count(closing.counts, listing, job);
  addToPool(closing.pool, before?.count, -1);
  addToPool(closing.pool, poolCountOf(listing));
  if (!listing.isRow && (state.kind === 'pending' || state.kind === 'failed')) closing.leftOver.push(key);
  const isNewcomer = before?.isAbsent && listing.firstWalk >= (run.firstWalk ?? run.walk) && !isAlias(listing);
  if (run.known.isStarted && isNewcomer) closing.newcomers.set(key, listing.item !== undefined && !listing.item.empty);
  if (run.known.isStarted && endsFirstReading(job, listing)) closing.old.add(key);
  const isNewlyListed = before?.presence !== 'listed' || (listing.item !== undefined && !before.item);
  if (readsLists(run) && presence === 'listed' && isNewlyListed && !lists.sighted.has(key))
    closing.unlogged.push({ walk: run.walk, seen_at: iso(lastSeen), keys: [key] });
}

/** The run's listings as they are now. Only the `judged` ones were written since the survey, and are read again. */
async function* listingsNow({ ledger }: Job, work: WorkDone, judged: string[]): AsyncGenerator<Listing[]> {
  const isJudged = new Set(judged);
  for (const batch of work.listings) yield unpack(batch).filter(({ key }) => !isJudged.has(key));
  for (const keys of chunks(judged, KEYS_AT_ONCE)) yield [...(await ledger.listings(keys)).values()];
}

async function addUpRun(job: Job, work: WorkDone, lists: Lists, judged: string[]): Promise<Closing> {
  const { store, run } = job;
  const pool = { ...(run.tallyBefore ?? newPoolCounts()) };
  const closing: Closing = {
    counts: newRunCounts(run),
    pool,
    news: [],
    statuses: [],
    leftOver: [],
    unlogged: [],
    newcomers: new Map(),
    old: new Set(),
  };
  for (const page of work.pages) count(closing.counts, page, job);
  for await (const listings of listingsNow(job, work, judged)) {
    for (const listing of listings) enter(closing, listing, job, lists);
    closing.news.push(...pileOf(withNews(listings)));
    closing.statuses.push(...pileOf(statusesOf(listings, job)));
  }
  if (run.tallyBefore) return closing;
  closing.pool = newPoolCounts();
  for await (const listings of pages(store.listings))
    for (const listing of listings) addToPool(closing.pool, poolCountOf(listing));
  return closing;
}

/** Removes the tables of old walks and periods. A run that stops early leaves this to a full one, and so stays cheap. */
async function sweep({ store, run }: Job, { lastWalk }: RunMemory): Promise<RunMemory['swept']> {
  if (run.stopsEarly) return run.known.swept;
  const { walk = 1, period = 1, kept } = run.known.swept ?? {};
  const walks = Array.from({ length: Math.max(0, run.walk - walk) }, (_, n) => walk + n);
  for (const old of [...toList(kept), ...walks])
    if (old !== lastWalk && old !== run.walk) await removeAll(store.pagesOf(old));
  for (let old = period; old < run.period; old++) await removeAll(store.workOf(old));
  return { walk: Math.max(1, run.walk), period: run.period, kept: lastWalk };
}

async function saveReport(job: Job, report: Omit<Report, 'key' | 'rev'>): Promise<void> {
  const { env, store, run } = job;
  const { startedAt, finishedAt, gaps, changes } = report;
  const summary = {
    run: run.firstEpoch,
    run_id: run.id,
    started_at: iso(startedAt),
    finished_at: iso(finishedAt),
    complete: gaps?.length === 0,
    ...Object.fromEntries(Object.entries(changes ?? {}).map(([kind, count]) => [`${kind}_count`, count])),
  };
  await env.bucket.put(`${folderOf('runs', store.id)}${numbered(run.firstEpoch)}.jsonl`, jsonLines([summary]));
  await update(store.reports, reportKey(run), () => report);
}

const INCOMPLETE_RUNS_TO_TELL = 3;

/** Merges copies, marks what has left the lists, and stores the decisions. Returns the keys of all that it may have written. */
async function decide(job: Job, work: WorkDone, lists: Lists, last: Report | undefined) {
  const seen = judgeHealth(job, work, lists, last?.baseline);
  const unshown = seen.sawWholeLists ? await findUnshown(job, lists) : undefined;
  const copies = await recognise(job, work, lists, unshown);
  const {
    unlisted = [],
    sudden = 0,
    presenceRuns,
  } = (unshown && (await settlePresence(job, lists, seen, unshown))) ?? {};
  const waiting = `${plural(sudden, 'listing')} left the lists all at once, which is believed only if it lasts`;
  const health = sudden > 0 && seen.isHealthy ? { ...seen, incomplete: [...seen.incomplete, waiting] } : seen;
  const known = learn(job, work, lists, health);
  Object.assign(known, { presenceRuns: presenceRuns ?? known.presenceRuns, idleParams: copies.idleParams });

  const evidence = {
    ...health,
    sighted: lists.sighted,
    hasLeftItsSearch: leftSearches(job, lists),
    answeredWalk: known.answeredWalk,
    doubtedPages: work.doubtedPages,
  };
  await applyDecisions(job, [...work.undecided, ...unlisted], evidence);
  await forgetPages(job, lists, health.isHealthy);
  const judged = [...new Set([...work.undecided, ...unlisted, ...copies.keys])];
  return { health, known, judged, missed: unshown?.missed.length };
}

/** Adds the newcomers that were there before to `closing.old`, and returns what is still unread. */
async function sortOutOld(
  job: Job,
  lists: Lists,
  health: ListHealth,
  closing: Closing,
  missed: number | undefined,
): Promise<RunMemory['unread']> {
  const neverRead = await pagesNeverRead(job, lists);
  const hasSlipped = mayHaveSlipped(job, lists, missed);
  const mayBeOld = closing.newcomers.size > 0 && (neverRead.size > 0 || hasSlipped);
  const old = mayBeOld ? [...oldAmong(job, lists, neverRead, closing.newcomers, hasSlipped)] : [];
  for (const key of old) closing.old.add(key);
  // A later run will fill these listings' gaps. Without the mark, it would tell them as new.
  const unfinished = old.filter((key) => !closing.newcomers.get(key));
  for (const keys of chunks(unfinished, KEYS_AT_ONCE))
    await job.ledger.change(keys, (listing) =>
      listing && !listing.claim ? { ...listing, wasThereBefore: true } : undefined,
    );
  return nextUnread(job, lists, health, neverRead, hasSlipped ? old.length : 0);
}

/** What is left to do once the lists are no longer needed. It holds only what `v8.serialize` can store. */
export interface Settled extends Pick<Closing, 'counts' | 'pool' | 'news' | 'statuses' | 'old'> {
  health: Pick<ListHealth, 'incomplete' | 'failure' | 'drift' | 'baseline'>;
  known: RunMemory;
  previous?: string;
  market?: Report['market'];
}

/** The first half of the end: every decision is stored, and the listings are counted. */
export async function settle(job: Job, work: WorkDone, lists: Lists, last: Report | undefined): Promise<Settled> {
  const { store, run } = job;
  const { health, known, judged, missed } = await decide(job, work, lists, last);
  const closing = await addUpRun(job, work, lists, judged);
  const { counts, pool, news, statuses, leftOver, unlogged, old } = closing;
  const unread = await sortOutOld(job, lists, health, closing, missed);
  await store.sightings.log(run.walk, `late-${numbered(run.rev)}.jsonl`, unlogged);
  await new Ledger(store, { ...run, period: run.period + 1 }).note(leftOver);
  const { incomplete, failure, drift, baseline } = health;
  return {
    counts,
    pool,
    news: byPart(news),
    statuses,
    old,
    health: { incomplete, failure, drift, baseline },
    known: { ...known, unread },
    previous: last?.key,
  };
}

/** The second half: the changes, and the report. It may throw `OutOfTime` through the reader. */
export async function closeRun(job: Job, listPages: ListPage[], settled: Settled, reader: Reader): Promise<void> {
  const { run, spider } = job;
  const { counts, pool, news, statuses, old, health, known } = settled;
  const findings = await findAll(job, news, old, reader);
  const { changes, corrections, counts: changeCounts } = findings;
  // A `collect` that stored nothing writes no feed, so what it found is the next run's to report.
  const reports = run.scope !== 'lists' || counts.written + changeCounts.gone > 0;
  if (reports) await writeLog(job, 'changes', changes);
  if (reports && corrections.length > 0) await writeLog(job, 'corrections', corrections);
  if (statuses.length > 0) await writeLog(job, 'statuses', statuses);

  const hasJustReachedLimit =
    known.incompleteRuns === INCOMPLETE_RUNS_TO_TELL && run.known.incompleteRuns !== known.incompleteRuns;
  const withPages = { ...pool };
  for (const page of listPages) addToPool(withPages, pageCountOf(page));
  await saveReport(job, {
    ...counts,
    spider: run.name,
    runId: run.id,
    previous: settled.previous,
    market: settled.market,
    startedAt: run.startedAt,
    finishedAt: Date.now(),
    tally: withPages,
    listingTally: pool,
    changes: changeCounts,
    restless: restlessField(findings),
    gaps: health.incomplete,
    isOftenIncomplete: hasJustReachedLimit || undefined,
    failure: health.failure,
    drift: health.drift,
    baseline: health.baseline,
    known: {
      ...known,
      startWalk: known.isStarted ? known.startWalk : run.walk,
      reported: reports ? run.period : known.reported,
      isStarted: known.isStarted || (reports && (!health.failure || changeCounts.new > 0)),
      indexedBy: indexName(spider.config.item_key),
      swept: await sweep(job, known),
    },
    files: [],
    errors: [],
  });
}
