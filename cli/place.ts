import type { Job } from '../functions/ledger/job.ts';
import type { Backend, Env } from '../functions/ledger/ports.ts';
import type { Store } from '../functions/ledger/store.ts';
import type { Spider } from '../functions/spider/spider.ts';

/** `own` is for crawling, importing and resetting. Locally it takes the spider's lock. */
export type Intent = 'look' | 'own';

export interface Counts {
  done: number;
  total: number;
  items: number;
  failed: number;
}

export interface Watch {
  signal: AbortSignal;
  progress(counts: Counts): void;
}

/** Where a command acts: a data folder, or a deployed stack. */
export interface Place {
  readonly isRemote: boolean;
  loadCode: Env['loadCode'];
  /** The tables that all spiders share. */
  shared(create?: boolean): Pick<Backend, 'table'>;
  open(name: string, intent: Intent): Store;
  /** Throws if the spider needs something that was not deployed. */
  checkRunnable?(spider: Spider): Promise<void>;
  /** The spiders that have run here. */
  names(): Promise<string[]>;
  /** Runs a dispatched job, or watches the fleet run it, until it ends, pauses or the signal fires. */
  follow(job: Job, watch: Watch): Promise<void>;
  close(): void;
}
