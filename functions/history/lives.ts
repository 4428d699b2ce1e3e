// What the ledger says of each listing's life, as one short row. A snapshot keeps the rows, which spares a read for each.
import { Reader } from '../items/reader.ts';
import { Ledger } from '../ledger/ledger.ts';
import { type Listing, statusOf } from '../ledger/listing.ts';
import { type Report, reportKey } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { getOne, pages } from '../ledger/tables.ts';
import { type Snapshot, sourcesOf } from './snapshot.ts';
import type { Departures, Life } from './source.ts';
import { rankOf } from './twins.ts';

/** Times are in milliseconds, and 0 is none. */
type LifeRow = [
  status: Life['listing_status'],
  rank: number,
  firstSeen: number,
  lastSeen: number,
  answeredAt: number,
  goneAt: number,
  unlistedAt: number,
];

function rowOf(listing: Listing): LifeRow {
  const { presence, firstSeen, lastSeen = firstSeen, checkedAt = 0, setback, goneAt = 0, unlistedAt = 0 } = listing;
  // If no list ever showed it, it was last seen when its page last answered.
  const answeredAt = presence === 'unseen' && !setback ? checkedAt : 0;
  const leftAt = presence === 'unlisted' ? unlistedAt : 0;
  return [statusOf(listing), rankOf(listing), firstSeen, lastSeen, answeredAt, goneAt, leftAt];
}

/** A line for each listing that has been stored: its key, a tab and its row. */
export const rowsText = (listings: Listing[]): string =>
  listings.map((listing) => (listing.version ? `${listing.key}\t${JSON.stringify(rowOf(listing))}\n` : '')).join('');

/** By key. Rows stay text until they are needed, which takes far less memory. */
export type Lives = Map<string, string>;

function addRows(lives: Lives, text: string): void {
  for (const line of text.split('\n')) {
    const tab = line.indexOf('\t');
    if (tab > 0) lives.set(line.slice(0, tab), line.slice(tab + 1));
  }
}

export const rankIn = (row: string): number => (JSON.parse(row) as LifeRow)[1];

function departureIn(row: string | undefined): number | undefined {
  if (row === undefined || row.startsWith('["listed"')) return undefined;
  // Most rows end with it, and parsing them all would take a tenth of a feed's time.
  const unlistedAt = Number(row.slice(row.lastIndexOf(',') + 1, -1));
  if (unlistedAt) return unlistedAt;
  const [, , , lastSeen, , goneAt] = JSON.parse(row) as LifeRow;
  return goneAt || lastSeen;
}

export function departuresIn(lives: Lives): Departures {
  const times = [...lives.values()].map(departureIn).filter((time) => time !== undefined);
  return { times: Float64Array.from(times).sort(), of: (key) => departureIn(lives.get(key)) };
}

/** Far quicker than parsing the row. */
export const hasStatus = (row: string, status: Life['listing_status']): boolean => row.startsWith(status, 2);

export function timesIn(row: string, sightedAt?: number) {
  const [status, , firstSeen, lastSeen, answeredAt, goneAt, unlistedAt] = JSON.parse(row) as LifeRow;
  return { status, firstSeen, lastSeen: Math.max(sightedAt ?? lastSeen, answeredAt), leftAt: goneAt || unlistedAt };
}

export function lifeIn(row: string, sightedAt?: number): Life {
  const [status, , firstSeen, lastSeen, answeredAt, goneAt, unlistedAt] = JSON.parse(row) as LifeRow;
  return {
    listing_status: status,
    first_seen: new Date(firstSeen).toISOString(),
    last_seen: new Date(Math.max(sightedAt ?? lastSeen, answeredAt)).toISOString(),
    gone_at: goneAt ? new Date(goneAt).toISOString() : null,
    _unlistedAt: unlistedAt || undefined,
  };
}

/** The report of a run that has ended. */
export async function endOf(store: Store, run: Run): Promise<Report | undefined> {
  const hasEnded = run.phase === 'finishing' || run.phase === 'finished';
  return hasEnded ? getOne(store.reports, reportKey(run)) : undefined;
}

/** Which listings may have changed since a snapshot was made: none, those of this period's work, or any. */
export type Lag = 'none' | 'touched' | 'any';

export async function lagOf(store: Store, run: Run | undefined, snapshot: Snapshot | undefined): Promise<Lag> {
  if (!snapshot || !run || run.hasImports) return 'any';
  const { epoch, at } = snapshot.end;
  if (epoch === run.epoch && at !== undefined && at === (await endOf(store, run))?.finishedAt) return 'none';
  // What was imported or given a new key is in no period's work.
  if (run.tookImports || run.rekeyedIn === run.firstEpoch) return 'any';
  if (epoch >= run.firstEpoch) return epoch <= run.epoch ? 'touched' : 'any';
  const previous = run.previousReport ? await getOne(store.reports, run.previousReport) : undefined;
  return epoch + 1 === run.firstEpoch && at === previous?.finishedAt ? 'touched' : 'any';
}

export async function* changedSince(store: Store, run: Run | undefined, lag: Lag): AsyncGenerator<Listing[]> {
  if (lag === 'any') yield* pages(store.listings);
  else if (lag === 'touched' && run) yield* new Ledger(store, run).touched();
}

export async function readLives(store: Store, run: Run | undefined, snapshot: Snapshot | undefined, lag: Lag) {
  const lives: Lives = new Map();
  const pieces = snapshot && lag !== 'any' ? snapshot.lives : [];
  for await (const [text] of new Reader().texts(store.env.bucket, sourcesOf(store, pieces))) addRows(lives, text);
  for await (const listings of changedSince(store, run, lag)) addRows(lives, rowsText(listings));
  return lives;
}
