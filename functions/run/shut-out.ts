// A site may show its lists and no longer its ads: it wants a login, or robots.txt forbids them. No request fails then.

import type { Job } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import { SKIPPED } from '../ledger/task.ts';
import { plural } from '../support/values.ts';

/** What became of the pages of the listed listings that a run asked for. */
export interface PagesAsked {
  reached: number;
  /** Those that gave no page: fetched for the first time, and stored by an earlier run. */
  missedNew: number;
  missedStored: number;
}

function hasNoPage({ state }: Listing): boolean {
  if (state.kind === 'doubted') return state.doubt === 'missing';
  return state.kind === 'skipped' && (state.reason === SKIPPED.robots || state.reason === SKIPPED.offSite);
}

export function noteAsked(asked: PagesAsked, listing: Listing): void {
  const { presence, state, before, item } = listing;
  if (presence !== 'listed' || state.kind === 'failed') return;
  if (!hasNoPage(listing)) asked.reached++;
  else if (item) asked.missedStored++;
  else if (before?.isAbsent) asked.missedNew++;
}

/** New listings with no page may only be dead links, so stored ones have to be asked before anything is said. */
export const mayBeShutOut = ({ run }: Job, { reached, missedNew }: PagesAsked): boolean =>
  reached === 0 && (missedNew > 0 || Boolean(run.known.wasShutOut));

/** One stored listing with no page may have expired. */
const FEWEST_STORED = 2;

export function shutOutSign(job: Job, asked: PagesAsked): string | undefined {
  if (!mayBeShutOut(job, asked) || asked.missedStored < FEWEST_STORED) return undefined;
  return `no listing's page could be read, not even those of ${plural(asked.missedStored, 'stored listing')}. The site may want a login, or robots.txt may forbid them`;
}
