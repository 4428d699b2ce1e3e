// Whether a run still has to visit a task.
import { meansTheSame } from '../items/meaning.ts';
import type { Link } from '../spider/link.ts';
import { durationMs } from '../spider/settings.ts';
import type { Spider } from '../spider/spider.ts';
import { isBlank, own } from '../support/values.ts';
import { isListPage, type Task } from './ledger.ts';
import type { ListPage } from './list-page.ts';
import { isAlias, type Listing } from './listing.ts';
import { isPast } from './looks.ts';
import { type Run, readsLists } from './run.ts';
import { isFreeToAsk } from './states.ts';

/** A daily job never starts exactly a day later. Without some slack, "1d" would mean every other day. */
export const hasPassed = (periodMs: number, since: number, now: number): boolean => isPast(0.95 * periodMs, since, now);

function isInScope({ isRow, outside, state, batch, origin }: Listing, run: Run): boolean {
  if (isRow || outside || state.kind === 'discarded') return false;
  if (run.batch && batch !== run.batch) return false;
  return run.scope !== 'lists' || origin === 'start';
}

/** A `crawl` retries a listed listing's older failure only when a list shows it. Retrying it here would skip its back-off. */
function isFailureDue({ epoch, presence }: Listing, run: Run): boolean {
  const isTakenUp = run.retriesFailures || presence === 'unseen' || epoch >= run.firstEpoch;
  return isTakenUp && epoch < run.epoch;
}

function isSkipDue({ state, epoch, yield: found }: Task, run: Run): boolean {
  return epoch < run.skippedEpoch && (state.kind === 'skipped' || Boolean(found?.dropped));
}

/** The fields of `revisit_on` in which its card differs from the one that its item was made with. */
export function movedOnCard({ cardAtVisit, carry, cardAges: ages, callback }: Listing, spider: Spider): string[] {
  if (!cardAtVisit || !carry) return [];
  const hasMoved = (name: string): boolean => !meansTheSame(own(cardAtVisit, name), own(carry, name), {}, { ages });
  return spider.revisitOn(callback).filter(hasMoved);
}

/** Whether a field of `revisit_on` has a new value on today's card. The site has then touched the listing since the last sighting. */
export function showsNewValue({ carry, cardAges }: Listing, today: Link, spider: Spider): boolean {
  const isNew = (name: string): boolean => {
    const before = own(carry, name);
    const now = own(today.carry, name);
    return (
      !isBlank(before) && !isBlank(now) && !meansTheSame(before, now, { ages: cardAges }, { ages: today.cardAges })
    );
  };
  return spider.revisitOn(today.callback).some(isNew);
}

/** Only until the page was first asked about that card. Otherwise a page that never agrees would be fetched in every run. */
export const hasNewCard = (listing: Listing, spider: Spider): boolean =>
  !listing.setback && !listing.unsure?.asks && movedOnCard(listing, spider).length > 0;

function isOld({ state, item, presence, setback, checkedAt = 0 }: Listing, run: Run, spider: Spider): boolean {
  const ageMs = durationMs(spider.settings.RECRAWL_AFTER);
  const isGivenUp = presence === 'unlisted' && setback?.outcome === 'failed';
  const isStored = Boolean(item) || state.kind === 'scraped' || state.kind === 'dropped';
  return ageMs > 0 && isStored && !isGivenUp && hasPassed(ageMs, checkedAt, run.asOf);
}

/** Whether the run would fetch a stored listing anyway, for its age or for `--no-resume`. */
export const isRoutine = (listing: Listing, run: Run, spider: Spider): boolean =>
  run.fresh || isOld(listing, run, spider);

function isRecheckDue(listing: Listing, run: Run, spider: Spider): boolean {
  const { state, epoch } = listing;
  // The listing that it stands for is fetched. Fetching this link too would store that listing a second time.
  if (isAlias(listing)) return false;
  const isUntouched = epoch < run.firstEpoch;
  if (run.fresh && isUntouched) return true;
  if (state.kind === 'failed') return false;
  return (isFreeToAsk(state) && isUntouched) || hasNewCard(listing, spider) || isOld(listing, run, spider);
}

function isListingDue(listing: Listing, run: Run, spider: Spider): boolean {
  if (listing.redriven) return true;
  if (!isInScope(listing, run)) return false;
  // A stored item is not put at risk before the lists have shown that the site is well.
  if (listing.state.kind === 'pending') return run.mayRecheck || !listing.item || listing.origin === 'start';
  if (listing.state.kind === 'failed' && isFailureDue(listing, run)) return true;
  return isSkipDue(listing, run) || (run.mayRecheck && run.revisit && isRecheckDue(listing, run, spider));
}

function isListPageDue(page: ListPage, run: Run): boolean {
  if (!readsLists(run)) return Boolean(page.redriven);
  if (page.state.kind === 'failed') return page.epoch < run.epoch;
  return page.state.kind === 'pending' || isSkipDue(page, run);
}

export const isDue = (task: Task, run: Run, spider: Spider): boolean =>
  isListPage(task) ? isListPageDue(task, run) : isListingDue(task, run, spider);

/** A claim must be looked into even if its task is not due: its part may have been written. */
export const isOpen = (task: Task, run: Run, spider: Spider): boolean =>
  Boolean(task.claim) || isDue(task, run, spider);
