// Once nothing is open: the list pages that the walk has yet to read, or to read again, though no page led to them.

import { isTooDeep } from '../crawl/frontier.ts';
import { mayHaveLostLink, needsProbeAfterTotal, needsRereading } from '../crawl/list-end.ts';
import { pageAfter, pageNumber } from '../crawl/list-links.ts';
import { generatedPage, lastAllowed, marksOf, pageAt, wentFurther } from '../crawl/pagination.ts';
import { isChained, searchOf } from '../crawl/searches.ts';
import { firstOfEach } from '../extract/links.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type ListPage, pageKey } from '../ledger/list-page.ts';
import { type Run, readsLists } from '../ledger/run.ts';
import { readAll } from '../ledger/tables.ts';
import { afresh, PENDING } from '../ledger/task.ts';
import { chunks, groupBy } from '../support/values.ts';
import { byNumber, type Lists, type Search } from './lists.ts';

function hasFailedQuietly({ state, yield: found, mustShow = false }: ListPage, hasUnseenAfter: () => boolean): boolean {
  const isBlank = state.kind === 'gone' || (state.kind === 'read' && found?.shown === 0);
  return needsRereading({ isBlank, mustShow, hasUnseenAfter });
}

const toBeShown = (page: ListPage, { epoch }: Run): ListPage => ({
  ...afresh(page, epoch, Date.now()),
  state: PENDING,
  mustShow: true,
});

/** In lists whose pages have numbers. */
function blankInTheMiddle({ spider, run }: Job, { pages, withUnseen }: Lists): ListPage[] {
  const useful = pages.filter(({ origin, key }) => origin === 'page' && withUnseen.has(key));
  const lastUseful = new Map(useful.map((page) => [searchOf(page), pageNumber(page)]));
  const hasMoreAfter = (page: ListPage): boolean => {
    if (page.origin === 'page') return !isChained(spider) && pageNumber(page) < (lastUseful.get(searchOf(page)) ?? -1);
    // A number far beyond the count of pages is an id, as in `?p=5120`.
    const after = pageNumber(page) <= pages.length && pageAfter(spider, page);
    return Boolean(after && withUnseen.has(pageKey(after.key)));
  };
  return pages.filter((page) => hasFailedQuietly(page, () => hasMoreAfter(page))).map((page) => toBeShown(page, run));
}

/** A probe for each search that may go on beyond the last page of its total. */
async function beyondTheTotal(job: Job, { searches, shownBy }: Lists): Promise<ListPage[]> {
  const { spider, run } = job;
  const sizeOf = ({ key }: ListPage): number => shownBy.get(key)?.size ?? 0;
  const lastOf = ({ pages }: Search): ListPage => pages.at(-1) as ListPage;
  const endsAtTotal = (last: ListPage): boolean =>
    last.role === 'last' && last.state.kind === 'read' && pageNumber(last) < lastAllowed(spider);
  const looks: ListPage[] = [];
  const ended = searches.filter((search) => endsAtTotal(lastOf(search)));
  for (const some of chunks(ended, KEYS_AT_ONCE)) {
    const wereLonger = await wentFurther(job, some.map(lastOf).filter(searchOf));
    for (const search of some) {
      const last = lastOf(search);
      const perPage = spider.config.pagination?.per_page ?? sizeOf(search.pages[0] as ListPage);
      const isFull = sizeOf(last) > 0 && sizeOf(last) >= perPage;
      const addsUp = search.shown === search.distinct && (search.distinct === search.total || spider.firstPage > 1);
      const wasLonger = searchOf(last) ? wereLonger.has(last) : pageNumber(last) < (run.known.lastPage ?? -1);
      if (!needsProbeAfterTotal({ isFull, addsUp, wasLonger })) continue;
      const shownBefore = marksOf([...(shownBy.get(last.key) ?? [])]).join(' ');
      looks.push({
        ...generatedPage(job, pageAt(last, pageNumber(last) + 1), 'probe'),
        shownBefore,
        isBeyond: addsUp || undefined,
      });
    }
  }
  return looks;
}

/**
 * For linked pages, whose next URL cannot be guessed: the last complete walk knows where each page led. Where a page leads
 * nowhere now, that URL is probed. If the probe shows unseen listings after a blank page, the blank page is read again.
 */
async function endedEarly({ store, run, spider }: Job, { pages, withUnseen }: Lists): Promise<ListPage[]> {
  const { lastWalk } = run.known;
  if (lastWalk === undefined || lastWalk === run.walk || run.stopsEarly || run.partial) return [];
  const earlier = await readAll(store.pagesOf(lastWalk));
  const isLinked = ({ origin, yield: found }: ListPage): boolean =>
    Boolean(found?.shown) && (origin === 'link' || origin === 'follow');
  const ledTo = groupBy(earlier.filter(isLinked).sort(byNumber), ({ by = '' }) => by);
  const showed = new Set(earlier.filter((page) => page.yield?.shown).map(({ key }) => key));
  const reached = new Set(pages.map(({ key }) => key));
  const leadsOn = new Set(pages.map(({ by }) => by));

  const looks = pages.flatMap((page): ListPage | [] => {
    const after = showed.has(page.key) ? (ledTo.get(page.key) ?? []) : [];
    if (hasFailedQuietly(page, () => after.some(({ key }) => withUnseen.has(key)))) return toBeShown(page, run);
    const next = after.find(
      ({ key, origin, url }) => !reached.has(key) && (origin === 'follow' || spider.ruleFor(url)),
    );
    if (!next || !mayHaveLostLink(page, leadsOn.has(page.key)) || isTooDeep(spider, next.depth)) return [];
    return {
      ...afresh(next, run.epoch, Date.now()),
      rev: 0,
      state: PENDING,
      role: 'probe',
      mustShow: undefined,
      isBeyond: true,
    };
  });
  return firstOfEach(looks);
}

async function rememberedPages({ store, run }: Job, { pages }: Lists): Promise<ListPage[]> {
  const reached = new Set(pages.map(({ key }) => key));
  const unreached = (await readAll(store.remembered)).filter(({ key }) => !reached.has(key));
  return unreached.map((page) => ({ ...page, rev: 0, epoch: run.epoch, isRemembered: true }));
}

export async function pagesLeft(job: Job, lists: Lists): Promise<ListPage[]> {
  if (!readsLists(job.run)) return [];
  const own = [...blankInTheMiddle(job, lists), ...(await beyondTheTotal(job, lists))];
  const looks = own.length > 0 ? own : await endedEarly(job, lists);
  return looks.length > 0 ? looks : rememberedPages(job, lists);
}

/** A remembered page is let go once a list leads to it, or once it does not answer on a day when others do. */
export async function forgetPages({ store }: Job, { pages }: Lists, isHealthy: boolean): Promise<void> {
  if (pages.length === 0) return;
  const byKey = new Map(pages.map((page) => [page.key, page]));
  const isOver = ({ key }: ListPage): boolean => {
    const page = byKey.get(key);
    if (!page) return false;
    return !page.isRemembered || (isHealthy && (page.state.kind === 'gone' || page.state.kind === 'skipped'));
  };
  const keys = (await readAll(store.remembered)).filter(isOver).map(({ key }) => key);
  if (keys.length > 0) await store.remembered.remove(keys);
}
