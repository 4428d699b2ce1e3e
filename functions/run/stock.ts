// Proving that a run has nothing open, and taking stock of its work on the way.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { isDue, isOpen } from '../ledger/due.ts';
import type { Job } from '../ledger/job.ts';
import { isListPage } from '../ledger/ledger.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { isAlias, type Listing, TO_ANOTHER } from '../ledger/listing.ts';
import type { Census } from '../ledger/report.ts';
import type { Yield } from '../ledger/task.ts';
import { bump } from '../support/values.ts';
import { confirmedEmpty, pageMarkOf } from './belief.ts';
import { addYield, count, isSettledBy, newCensus } from './census.ts';

export interface Stock {
  census: Census;
  pages: ListPage[];
  /** In packed batches, kept so that the run's end need not pay to read them again. */
  listings: Buffer[];
  /** The keys of the listings that the end of the run may have to decide about. */
  undecided: string[];
  failed: string[];
  /** The fields that a healthy run would believe to be empty on some listing's page. */
  emptied: Set<string>;
  /** By a hash of their items, how many listings got a page that was doubted. */
  doubtedPages: Record<string, number>;
  /** The stored listings that were fetched again, and whether each gave its item. */
  rechecked: Map<string, boolean>;
  /** Listings' pages that gave an item, and those that had no field at all. */
  answered: number;
  empty: number;
  /** The listings that were fetched for the first time, and those of them that led to a page with another id. */
  firstVisits: { all: number; redirected: number };
  /** Some listing is new, and may be a stored one under another link. */
  mayHaveCopies: boolean;
  /** Some listing waits for the lists to prove healthy. */
  hasWaiting: boolean;
}

/** As objects, listings take a kilobyte or more each, and a large run's would not fit in a function's memory. */
const pack = (listings: Listing[]): Buffer => deflateRawSync(JSON.stringify(listings), { level: 1 });
export const unpack = (packed: Buffer): Listing[] => JSON.parse(inflateRawSync(packed).toString()) as Listing[];

export function* unpacked({ listings }: Stock): Generator<Listing> {
  for (const packed of listings) yield* unpack(packed);
}

/** Fewer listings than this that are thin for a second time are odd ones, and no sign of a changed site. */
const MANY_THIN = 3;

/** By how much the workers' clocks may differ from this one. */
const CLOCK_SLACK_MS = 3000;

function noteListing(stock: Stock, listing: Listing, { run, spider }: Job): void {
  const { key, state, item, isRow, presence } = listing;
  if (state.kind === 'failed') stock.failed.push(key);
  const isLeftRow = isRow && presence === 'unlisted' && item;
  const emptied = confirmedEmpty(listing, run);
  const isOpenQuestion = isLeftRow || listing.rival?.walk === run.walk || emptied.length > 0;
  if (state.kind === 'failed' || state.kind === 'doubted' || isOpenQuestion) stock.undecided.push(key);
  for (const name of isRow ? [] : emptied) stock.emptied.add(name);
  const wasRead = item !== undefined || state.kind === 'dropped';
  stock.hasWaiting ||= !run.mayRecheck && wasRead && isDue(listing, { ...run, mayRecheck: true }, spider);
  const isNew = !listing.before?.item && Boolean(item || isAlias(listing));
  stock.mayHaveCopies ||= isNew && Boolean(run.known.isStarted || listing.canonical);
  if (isRow || !isSettledBy(listing, run)) return;
  if (listing.before?.isAbsent && listing.presence === 'listed') {
    const isRedirected =
      (state.kind === 'moved' && !state.isAlias) || ('reason' in state && state.reason === TO_ANOTHER);
    stock.firstVisits.all++;
    stock.firstVisits.redirected += Number(isRedirected);
  }
  if (state.kind === 'scraped') stock.answered++;
  if (state.kind === 'doubted' && state.items) bump(stock.doubtedPages, pageMarkOf(listing, state.items));
  if (state.kind === 'doubted' && state.doubt === 'empty' && listing.yield) stock.empty++;
  if (listing.before?.item && (state.kind === 'scraped' || state.kind === 'doubted'))
    stock.rechecked.set(key, state.kind === 'scraped' || state.doubt === 'removed');
}

type Pass = { kind: 'open' } | { kind: 'unsure'; revs: number } | { kind: 'proved'; stock: Stock };

/** Every write raises a `rev`, so a sum equal to the last pass's means that nothing changed. */
async function pass(job: Job, lastRevs?: number): Promise<Pass> {
  const { ledger, run, spider } = job;
  const census = newCensus(run);
  const stock: Stock = {
    census,
    pages: [],
    listings: [],
    undecided: [],
    failed: [],
    emptied: new Set(),
    doubtedPages: {},
    rechecked: new Map(),
    answered: 0,
    empty: 0,
    firstVisits: { all: 0, redirected: 0 },
    mayHaveCopies: false,
    hasWaiting: false,
  };
  const thinAgain: Yield[] = [];
  const quietSince = Date.now() - CLOCK_SLACK_MS;
  let [revs, wasQuiet] = [0, true];
  for await (const tasks of ledger.tasks()) {
    for (const task of tasks) {
      if (isOpen(task, run, spider)) return { kind: 'open' };
      revs += task.rev;
      wasQuiet &&= (task.at ?? 0) < quietSince;
      if (isListPage(task)) {
        stock.pages.push(task);
        count(census, task, job);
        continue;
      }
      const isDoubted = task.state.kind === 'doubted';
      const isExpired = isDoubted && task.presence === 'unlisted';
      const isThinAgain = isDoubted && !isExpired && (task.setback?.streak ?? 0) > 1;
      if (isThinAgain && task.yield && isSettledBy(task, run)) thinAgain.push(task.yield);
      count(census, task, job, !isExpired && !isThinAgain);
      noteListing(stock, task, job);
    }
    stock.listings.push(pack(tasks.filter((task): task is Listing => !isListPage(task))));
  }
  if (thinAgain.length >= MANY_THIN) for (const found of thinAgain) addYield(census, found);
  return wasQuiet || revs === lastRevs ? { kind: 'proved', stock } : { kind: 'unsure', revs };
}

/**
 * A worker can add a link behind a pass and finish the parent ahead of it. So one pass is proof only if every visit had
 * ended before it began. Else it takes two that find nothing open, with no record changed between them.
 */
export async function takeStock(job: Job): Promise<Stock | undefined> {
  let last = await pass(job);
  while (last.kind === 'unsure') last = await pass(job, last.revs);
  return last.kind === 'proved' ? last.stock : undefined;
}
