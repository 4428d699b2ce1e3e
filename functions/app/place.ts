// The interface that lets a command work alike on a data folder (data-folder.ts) and on a stack (stack.ts).

import type { SignedLink } from '../aws/presign.ts';
import type { Answers, Errand } from '../doctor/errands.ts';
import type { Job } from '../ledger/job.ts';
import { migrate } from '../ledger/migration/migrate.ts';
import { readable } from '../ledger/migration/preview.ts';
import type { Backend, Env } from '../ledger/ports.ts';
import type { Store } from '../ledger/store.ts';
import type { Watch } from '../local/loop.ts';
import type { Schedule, SpiderConfig } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';

/** `own` is for crawling, importing and resetting, and locally takes the spider's lock. `steer` writes only to its run.
 * `check` is a look that first tests the ledger's file. `replace` owns it, and starts afresh if that file is damaged. */
export type Intent = 'look' | 'check' | 'steer' | 'own' | 'replace';

/** Whoever owns a spider's store brings it up to today's format. A look changes nothing. */
export async function openedFor(intent: Intent, store: Store): Promise<Store> {
  if (intent === 'own' || intent === 'replace') await migrate(store);
  return intent === 'look' || intent === 'check' ? readable(store) : store;
}

/** Where a command acts: a data folder, or a deployed stack. */
export interface Place {
  readonly isRemote: boolean;
  loadCode: Env['loadCode'];
  /** The tables that all spiders share. */
  shared(create?: boolean): Pick<Backend, 'table'>;
  open(name: string, intent: Intent): Promise<Store>;
  /** Throws if the spider needs something that was not deployed. */
  checkRunnable?(spider: Spider): Promise<void>;
  /** Has one of a stack's functions do something, and waits for its answer. */
  send?<E extends Errand>(errand: E): Promise<Answers[E['kind']]>;
  /** Whether a process is crawling. A stack's fleet always is. */
  isAtWork?(name: string): boolean;
  /** Its schedule, if a deploy has turned that on or off. */
  scheduleOf?(config: SpiderConfig): Schedule | undefined;
  /** In bytes. */
  sizeOf(name: string): Promise<number>;
  /** A link that opens one stored file with no login. Only a stack has them. */
  linkTo?(path: string): Promise<SignedLink>;
  /** The spiders that have run here. */
  names(): Promise<string[]>;
  /** Runs a dispatched job, or watches the fleet run it, until it ends, pauses or the signal fires. */
  follow(job: Job, watch: Watch): Promise<void>;
  /** Leaves no trace of deleted records in the ledgers that were opened with `own`. */
  wipeDeleted?(): void;
  close(): void;
}
