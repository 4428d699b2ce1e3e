// What is stored about a finished run.

import { numbered } from '../items/parts.ts';
import type { ChangeKind } from '../spider/feed-schema.ts';
import type { Unread } from '../support/unread.ts';
import { formatCount } from '../support/values.ts';
import type { PoolColumn } from './listing.ts';
import type { Stored } from './ports.ts';

/** `pool = scraped + gone + skipped + pending`, and `failed` is part of `pending`. */
export interface PoolCounts {
  pool: number;
  scraped: number;
  pending: number;
  failed: number;
  gone: number;
  skipped: number;
}

export const newPoolCounts = (): PoolCounts => ({ pool: 0, scraped: 0, pending: 0, failed: 0, gone: 0, skipped: 0 });

export interface Rate {
  hits: number;
  of: number;
}

/** The yields of some pages, added up. */
export interface Yields {
  fields: Record<string, Rate>;
  /** By stored name: of the stored listings that had a field and were read again, how many still have it. */
  stillFilled?: Record<string, Rate>;
  /** For each field of `revisit_on`, how many cards have it. */
  onCards?: Record<string, Rate>;
  /** The same, among the cards whose stored listing has the field. */
  stillOnCards?: Record<string, Rate>;
  /** Listings shown, over list pages read. */
  shown: Rate;
}

const ENOUGH_TO_TELL = 3;

/** The fields that most items have, and those that most lack. */
export function usualAndRare({ fields }: Yields): Pick<RunMemory, 'usualFields' | 'rareFields'> {
  const told = Object.entries(fields).filter(([, { of }]) => of >= ENOUGH_TO_TELL);
  return {
    usualFields: told.flatMap(([name, { hits, of }]) => (hits > of / 2 ? name : [])),
    rareFields: told.flatMap(([name, { hits, of }]) => (hits > of / 2 ? [] : name)),
  };
}

/** What a run has done so far. */
export interface RunCounts extends Yields {
  /** Tasks that it has yet to visit, and those that it has settled. */
  open: number;
  done: number;
  /** Tasks that stand failed, whichever run they failed in. */
  failures: number;
  written: number;
  /** Pages by "state: reason". */
  outcomes: Record<string, number>;
  dropped: Record<string, number>;
  unread?: Unread;
  /** Pages by the step of `stepMs`, counted from the run's start, in which they were settled. */
  timeline: Record<string, number>;
  stepMs: number;
}

/** Something that makes runs incomplete or flagged until it has held steady. */
export interface Oddity {
  since: number;
  lastAt: number;
  runs: number;
  /** How large it was at first, as a share. */
  size: number;
}

/** Pages go by short marks. */
export interface UnreadLists {
  /** The pages that could not be read the first time, and those that were read. */
  holes: string[];
  read: string[];
  /** About how many listings slipped between the pages of the first walk, and the last walk that may find them. */
  slipped?: { count: number; until: number };
}

/** What each run hands on to the next. A run and its report hold it as `known`. */
export interface RunMemory {
  /** The first walks of the last two complete runs, the later one first. */
  completeWalks: number[];
  /** The last complete run: how many of its pages showed listings, and the highest number among them. */
  listPages?: number;
  lastPage?: number;
  /** Its last walk, whose table is kept, and whether a list of it ended with a page that was not even a list. */
  lastWalk?: number;
  endsOddly?: boolean;
  /** How many of its pages were linked to and blank, and whether its pager linked each generated page to the next. */
  blankPages?: number;
  pagerLinks?: boolean;
  /** The last healthy run: how many listings its lists showed, and a hash of where they started. */
  listed?: number;
  starts?: string;
  /** A hash of all in the config that decides which listings the lists show, as of the last full run. */
  reach?: string;
  /** The runs that wrote the last two files of absences, the later one first. */
  presenceRuns?: number[];
  /** What was odd about the lists lately, by a name for it. */
  oddities?: Record<string, Oddity>;
  /** Full runs in a row that were healthy but not complete. */
  incompleteRuns?: number;
  /** The parts of the lists that no run has read yet. */
  unread?: UnreadLists;
  /** The last walk of the first run. */
  startWalk?: number;
  /** Parameters in which the URLs of one listing have been seen to differ. */
  idleParams?: string[];
  /** Most new links lead by a redirect to a page with another id. */
  linksRedirect?: boolean;
  /** The last run's lists said that they have no listings. */
  saidNone?: boolean;
  /** The user has accepted lists that show none, and they have shown none since. */
  mayBeBlank?: boolean;
  /** The start of the last run that read its lists in full. */
  fullAt?: number;
  /** The last walk in which a listing's page gave an item. */
  answeredWalk?: number;
  usualFields?: string[];
  rareFields?: string[];
  /** The start of the last run. */
  lastAt?: number;
  /** The last run was flagged. */
  wasFlagged?: boolean;
  /** It could reach no listing's page, so the next run checks again, even with no new listing. */
  wasShutOut?: true;
  /** The walk in which the site last let us in again. Setbacks from before it say nothing of their listings. */
  letInWalk?: number;
  /** The edition of the definitions under which the lists were last read in full. */
  edition?: number;
  /** The last period whose changes were reported. */
  reported?: number;
  /** A run that did not fail has reported, so what is new from now on is news. */
  isStarted?: boolean;
  /** The `item_key` for which all listings are indexed. */
  indexedBy?: string;
  /** The tables of walks and periods before these are removed, but for that of the walk that is `kept`. */
  swept?: { walk: number; period: number; kept?: number };
}

export const NOTHING_KNOWN: RunMemory = { completeWalks: [] };

export type ChangeCounts = Record<ChangeKind, number>;

/** Reports that format 1 wrote lack the optional fields. */
export interface Report extends Stored, RunCounts {
  spider: string;
  runId: string;
  /** The key of the report before it. */
  previous?: string;
  startedAt: number;
  finishedAt: number;
  /** The pool's counts at the run's end, and the same without the list pages. The stored format fixes both names. */
  tally: PoolCounts;
  listingTally?: PoolCounts;
  changes?: ChangeCounts;
  /** A field that alone explains most of the changes, and how many. */
  restless?: { field: string; count: number };
  /** Why the run is not complete. Empty if it is. The stored format fixes this name: elsewhere a gap is an empty field. */
  gaps?: string[];
  /** It is the run after which notifiers hear that runs keep being incomplete. */
  isOftenIncomplete?: boolean;
  /** Why its lists gave nothing, if they did not. */
  failure?: string;
  /** For a market: how many ads and rows are listed, and what went wrong with its spiders. */
  market?: { ads: number; rows: number; problems: string[] };
  /** Signs that the site has changed. */
  drift: string[];
  baseline: Yields;
  known?: RunMemory;
  files: string[];
  /** Feeds and hooks that failed. */
  errors: string[];
}

export const reportKey = ({ firstEpoch }: { firstEpoch: number }): string => numbered(firstEpoch);

/** False after a `collect` that stored nothing: what it found is the next run's to report. */
export const hasReported = (report: Report | undefined, period: number | undefined): boolean =>
  report?.known?.reported === period;

export function addToPool(counts: PoolCounts, column: PoolColumn | undefined, by = 1): void {
  if (!column) return;
  counts.pool += by;
  counts[column] += by;
  if (column === 'failed') counts.pending += by;
}

/** What went wrong, as sentences for a person. */
export function problemsOf({ failure, drift, outcomes, errors, gaps, isOftenIncomplete, market }: Report): string[] {
  const failed = Object.entries(outcomes).filter(([outcome]) => outcome.startsWith('failed'));
  return [
    ...(failure ? [failure] : []),
    ...drift.map((sign) => `The site may have changed: ${sign}.`),
    ...failed.map(([outcome, count]) => `${formatCount(count)} ${outcome}`),
    ...(isOftenIncomplete
      ? [`Three full runs in a row were not complete, so nothing is found unlisted: ${gaps?.join('; ')}.`]
      : []),
    ...(market?.problems ?? []),
    ...errors,
  ];
}
