// The record of a spider's latest run. Whoever dispatches, scrapes or finishes reads it to learn what to do.

import type { Definitions } from '../spider/definitions.ts';
import type { Moment } from './listing.ts';
import type { Lease, SpiderId, Stored } from './ports.ts';
import type { PoolCounts, RunMemory } from './report.ts';
import { dayOf } from './task.ts';

export interface Pause {
  /** A schedule takes up a run that `host` or `fault` paused. The others wait for a person. */
  by: 'user' | 'cap' | 'host' | 'fault' | 'login';
  message: string;
  notified?: boolean;
}

/** Where a run stands among the spider's runs. The counters give the order, since a clock may be wrong. */
interface RunPlace {
  id: string;
  startedAt: number;
  /** Ages are measured from here: its start, or the `crawl` that took it up after a break. */
  asOf: number;
  /** The last scheduled time that started a run. */
  trigger?: string;
  /** Counts every start and resume of this spider. Messages of an earlier epoch are void. */
  epoch: number;
  /** The epoch at which this run began, and so its number. */
  firstEpoch: number;
  /** Counts the spider's walks of its lists. A run makes one, or two after a break. */
  walk: number;
  /** Absent if this run reads no list. */
  firstWalk?: number;
  /** Counts the stretches from one report of changes to the next. A run that reports none leaves its period open. */
  period: number;
}

/** What the run was asked to do. It is set at each start or resume, in run/open.ts. */
interface RunOrder {
  /** The key of the config that it runs with. */
  config: string;
  /** Absent in a run of an earlier release. */
  definitions?: Definitions;
  /** Its config is not the last run's, so a page that gave no item then may give one now. */
  isEdited?: boolean;
  scope: 'all' | 'lists' | 'listings';
  /** Narrows the scope to the URLs of one file. */
  batch?: string;
  /** Fetches stored listings that are due again; `fresh` fetches all of them. */
  revisit: boolean;
  fresh: boolean;
  /** Tries every failed listing, however lately it failed. */
  retriesFailures?: boolean;
  /** URLs skipped before this epoch are tried again. */
  skippedEpoch: number;
  /** `--accept-changes`: it believes its pages, however odd they look. */
  accept?: boolean;
  /** Ends a list at pages with nothing new. */
  stopsEarly?: boolean;
  /** Why it cannot be complete, whatever its lists show. */
  partial?: string;
  /** For a market: why some of its spiders could not run, by name. And in a trial, how many rows it may have. */
  memberFaults?: Record<string, string>;
  trialLimit?: number;
}

/** How far it has come. Dispatch and finish save this after each step, so that another process can go on. */
interface RunProgress {
  phase: 'dispatching' | 'running' | 'finishing' | 'finished' | 'discarded';
  /** Held by whoever dispatches, finishes or migrates it. */
  lease?: Lease;
  paused?: Pause;
  /** How many of its starts this epoch has recorded for this walk, and whether that is all. */
  seeded?: { epoch: number; walk: number; count: number; isDone: boolean };
  /** Set while dispatching has to look through all listings, with where it goes on. */
  scan?: { cursor?: string };
  /** Set while dispatching has to give stored listings their new keys, with where it goes on. */
  rekey?: { cursor?: string };
  /** Its lists have proved healthy, or it reads none. */
  mayRecheck: boolean;
  /** It has asked some stored listings whether a field is broken. */
  hasAsked?: boolean;
  /** How often it was taken up after a long break, and whether it still owes the walk that follows the first. */
  breaks?: number;
  walksAgain?: boolean;
  /** How often in a row its URLs were found stranded with this many pages fetched. */
  stranded?: { pages: number; times: number };
  /** While it ends: the finishing step that is next, and where the progress of the work under way is saved. */
  finishing?: { step: number; saved?: string; needsSnapshot?: boolean };
  /** By step, how often in a row it was begun and did not end. A resume keeps this, unless the spider was edited. */
  tries?: Record<string, number>;
}

/** What edits and commands have done to the stored listings between runs. */
interface RunUpkeep {
  /** A hash of the settings that listings' keys are made from, and the last run in which those were edited. */
  keyedBy?: string;
  rekeyedIn?: number;
  /** The item keys that the spider had before, for databases that still hold rows under them. */
  formerItemKeys?: string[][];
  /** Files were imported, or listings mended, since the last scan. */
  hasImports?: boolean;
  /** This run has scanned the ledger for them. */
  tookImports?: boolean;
  /** The user has erased some listing, in this run's time or before. */
  hasForgotten?: boolean;
  /** A command is changing what is stored, and no run may begin. */
  hold?: { by: 'forget' | 'verify --repair'; lease: Lease };
  /** A restore has begun and not ended, so nothing else that is stored can be trusted. */
  isRestoring?: true;
}

/** What it has from the runs before it. */
interface RunInheritance {
  /** The key of the report of the last run before it that finished. */
  previousReport?: string;
  /** What the runs before it learnt. */
  known: RunMemory;
  /** The listings' counts in the pool when its period began. Absent where they have to be counted afresh. */
  tallyBefore?: PoolCounts;
}

/** A spider's latest run. It is stored as one flat record, which a release that is rolled back can still read. */
export interface Run extends Stored, SpiderId, RunPlace, RunOrder, RunProgress, RunUpkeep, RunInheritance {}

export const isUnfinished = (run: Run | undefined): run is Run & { phase: 'dispatching' | 'running' | 'finishing' } =>
  run !== undefined && run.phase !== 'finished' && run.phase !== 'discarded';

export const waitsForPerson = ({ paused }: Run): boolean =>
  paused !== undefined && paused.by !== 'host' && paused.by !== 'fault';

/** Such a run has only the fields that migration/format-1.ts lists, whatever its type says. */
export const isFormat1 = (run: Run | undefined): boolean => run !== undefined && !('period' in run);

export const readsLists = ({ firstWalk, scope }: Run): boolean => firstWalk !== undefined && scope !== 'listings';

export const momentOf = ({ epoch, walk, period, asOf }: Run): Moment => ({
  time: Date.now(),
  epoch,
  walk,
  period,
  asOf,
});

/** Workers write this once per checkpoint. It spares the ledger a counter per page. */
export interface HeartbeatRecord extends Stored {
  epoch: number;
  pages: number;
  progressAt: number;
  /** When the last delayed message is due. */
  busyUntil: number;
}

/** What `{date}` and `{run}` in a file's name stand for. */
export const fileNames = (run: Pick<Run, 'id'> | undefined, time: number, timeZone?: string) => ({
  // Intl takes long to start, and most spiders name no zone.
  date: timeZone ? new Date(time).toLocaleDateString('sv', { timeZone }) : dayOf(time),
  run: run?.id ?? 'none',
});
