import type { Lease, SpiderId, Stored } from './ports.ts';
import type { Census } from './report.ts';

export interface Pause {
  /** A schedule takes up a run that `host` or `fault` paused. The others wait for a person. */
  by: 'user' | 'cap' | 'host' | 'fault';
  message: string;
  notified?: boolean;
}

/** How far `finish` has come with the two scans that prove a run is over. */
export interface Check {
  /** 0 starts where an open row was last seen, which is cheap and proves nothing. */
  pass: 0 | 1 | 2;
  cursor?: string;
  /** Every write raises a row's `rev`, so equal sums mean that no row changed. */
  revs: number;
  firstRevs?: number;
  census?: Census;
}

/** A spider's latest run. */
export interface Run extends Stored, SpiderId {
  id: string;
  startedAt: number;
  /** The last scheduled time that started a run. */
  trigger?: string;
  /** The key of the config that it runs with. */
  config: string;
  /** Counts every start and resume of this spider. Messages of an earlier epoch are void. */
  epoch: number;
  /** The epoch at which this run began, and so its number. */
  firstEpoch: number;
  /** URLs skipped before this epoch are tried again. */
  skippedEpoch: number;
  scope: 'all' | 'lists' | 'listings';
  /** Narrows the scope to the URLs of one file. */
  batch?: string;
  /** Visits list pages again; `fresh` visits listings again too. */
  revisit: boolean;
  fresh: boolean;
  /** Takes this run's yield as normal, however far it fell. */
  accept?: boolean;
  phase: 'dispatching' | 'running' | 'finishing' | 'finished' | 'discarded';
  paused?: Pause;
  /** Held by whoever dispatches or finishes it. */
  lease?: Lease;
  /** Where dispatching goes on. */
  cursor?: string;
  check?: Check;
  /** How often in a row its URLs were found stranded with this many pages fetched. */
  stranded?: { pages: number; times: number };
  /** The key of the report of the last run before it that finished. */
  previousReport?: string;
  /** While finishing: the step that is next, how often it was begun, and where its progress is saved. */
  finishing?: { step: number; attempts?: number; suspended?: string };
}

export const isUnfinished = (run: Run | undefined): run is Run & { phase: 'dispatching' | 'running' | 'finishing' } =>
  run !== undefined && run.phase !== 'finished' && run.phase !== 'discarded';

/** Workers write this once per checkpoint. It spares the ledger a counter per page. */
export interface Pulse extends Stored {
  epoch: number;
  pages: number;
  progressAt: number;
  /** When the last delayed message is due. */
  busyUntil: number;
}
