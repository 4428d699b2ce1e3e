// Where a list ends. An end that comes too early would have live listings told as gone, so a doubtful end is not believed.
// Other files gather the facts and ask here: those in crawl/ after each page, and run/pages-left.ts after the whole walk.

import type { ListPage } from '../ledger/list-page.ts';
import { PageError } from '../support/errors.ts';
import { errorBeforeTheEnd, faultIn } from './error-answers.ts';

/** A probe is one more page, asked for only to learn whether the list has really ended. */
export type ListStep = 'go on' | 'probe' | 'end' | 'stop early';

/** An API that filters may give some empty pages in the middle. One that always gives a new cursor has to end too. */
const MAX_IDLE_PAGES = 10;

export interface NumberedPage {
  /** It shows a listing that the pages before it did not. Past their end, sites repeat a page. */
  showsUnseen: boolean;
  /** It shows the page before it again, but for a few cards, such as promoted ones that take turns. */
  nearlyRepeats?: boolean;
  /** The run may stop at pages with nothing new, and has met enough of them. */
  mayStopEarly: boolean;
  isProbe: boolean;
  /** It is not even a list, as when an API answers with HTML. */
  isOdd: boolean;
  /** Its next link has a form that the spider does not generate, as after the site has renamed its page parameter. */
  hasOtherPager(): boolean;
  /** Whether the list went on from here in the last complete run. It costs a read, so it is asked last. */
  wasLonger(): Promise<boolean>;
}

export async function stepAfterNumbered(page: NumberedPage): Promise<ListStep | 'lost the pager'> {
  const isRepeat = !page.isProbe && (!page.showsUnseen || page.nearlyRepeats);
  // Some themes print a next link under a list of one page, so the list must have shrunk as well.
  if (isRepeat && page.hasOtherPager() && (await page.wasLonger())) return 'lost the pager';
  if (page.showsUnseen) return page.mayStopEarly ? 'stop early' : 'go on';
  if (page.isProbe) return 'end';
  return page.isOdd || (await page.wasLonger()) ? 'probe' : 'end';
}

/** After the page at which the site's total ends. A stale total must not cut off a list whose pager goes on. */
export const stepAfterTotal = (page: { isBlank: boolean; linksToNext(): boolean }): ListStep =>
  !page.isBlank && page.linksToNext() ? 'go on' : 'end';

export interface PageAtTotal {
  /** It has as many listings as a page can hold. */
  isFull: boolean;
  /** The pages showed no listing twice, and as many as the total says. */
  addsUp: boolean;
  wasLonger: boolean;
}

/** Once the walk is done. New ads, promoted cards or a stale count may have put listings beyond the total's last page. */
export const needsProbeAfterTotal = ({ isFull, addsUp, wasLonger }: PageAtTotal): boolean =>
  wasLonger || (isFull && !addsUp);

export interface CursorPage extends Pick<NumberedPage, 'mayStopEarly'> {
  /** Its cursor leads to a page that was read already. */
  isRepeated: boolean;
  /** Pages in a row that showed no unseen listing, this one included. */
  idle: number;
}

export function stepAfterCursor({ isRepeated, idle, mayStopEarly }: CursorPage): ListStep {
  if (isRepeated || idle >= MAX_IDLE_PAGES) return 'end';
  return mayStopEarly ? 'stop early' : 'go on';
}

export interface PageWithoutCursor extends Pick<NumberedPage, 'wasLonger'> {
  isBlank: boolean;
  /** This is its first try, and the spider allows another. */
  mayTryAgain: boolean;
}

/** A page that gives no cursor is the end. The next page cannot be guessed, so a doubtful end is asked for again. */
export async function faultOfNoCursor(page: PageWithoutCursor): Promise<PageError | undefined> {
  const isDoubtful = page.isBlank && page.mayTryAgain && (await page.wasLonger());
  return isDoubtful ? blankPage('the list went on from here last time') : undefined;
}

export interface LinkedPage extends Pick<NumberedPage, 'isProbe' | 'isOdd'> {
  isBlank: boolean;
  wasLonger: boolean;
}

/** A list of linked pages ends where no link leads on. But a blank page has no links, whether it is the last or has failed. */
export const needsProbe = ({ isBlank, isProbe, isOdd, wasLonger }: LinkedPage): boolean =>
  isBlank && !isProbe && (isOdd || wasLonger);

export interface PageInWalk {
  isBlank: boolean;
  /** It was read again for this reason already. */
  mustShow: boolean;
  /** A page after it shows a listing that the pages before did not. */
  hasUnseenAfter(): boolean;
}

/** Once the walk is done. A list does not end at a blank page that has listings after it. That page has failed. */
export const needsRereading = (page: PageInWalk): boolean => page.isBlank && !page.mustShow && page.hasUnseenAfter();

/** Once the walk is done, for a page that led on in the last complete run. It may only have lost its "next" link. */
export function mayHaveLostLink({ state }: ListPage, leadsOn: boolean): boolean {
  const seemsLast = state.kind === 'gone' || (state.kind === 'read' && !state.cut);
  return seemsLast && !leadsOn;
}

/** Past their last page, sites show what "you may also like". On a real page, most listings are known ones. */
export const areSuggestions = (areKnown: boolean[]): boolean =>
  areKnown.length > 0 && areKnown.filter(Boolean).length <= areKnown.length / 2;

export const blankPage = (why: string): PageError => new PageError('blank list page', { detail: why, retry: true });

export interface ListFacts {
  firstPage: number;
  hasCursor: boolean;
}

/** Why a 404 or 410 cannot be this list's end, if it cannot. */
export function faultOfMissing(
  page: ListPage,
  status: number,
  { firstPage, hasCursor }: ListFacts,
): PageError | undefined {
  // A start page that is missing is a broken spider, not a list that has ended.
  const isEntry = page.origin === 'start' || (page.origin === 'page' && page.page === firstPage);
  // Nor does a list end at a cursor that has run out.
  const isPromised = page.mustShow || (page.origin === 'page' && hasCursor);
  return isEntry || isPromised ? new PageError(`HTTP ${status}`, { retry: !isEntry }) : undefined;
}

export interface OddFacts {
  /** It is the first page of one of several searches. */
  isFirstOfMany: boolean;
  /** Whether the lists of the last complete run ended with an answer that held no list. Undefined before the first. */
  endsOddly: boolean | undefined;
}

/** Why an answer that holds no list cannot be this list's end, if it cannot. */
export function faultOfOdd(
  page: ListPage,
  body: Buffer,
  { isFirstOfMany, endsOddly }: OddFacts,
): PageError | undefined {
  if (page.role === 'probe') return undefined;
  // No later page can show that the first of a search has failed, or one that a cursor led to.
  const fault = isFirstOfMany || page.cursor !== undefined ? faultIn(body) : errorBeforeTheEnd(body);
  // Some APIs always end with no list. One that did not in its last complete run is in trouble.
  if (!fault && endsOddly !== false) return undefined;
  const detail = fault ?? 'it is not of the kind that iterate reads, or lacks its path';
  return new PageError('no list in the answer', { detail, retry: true });
}
