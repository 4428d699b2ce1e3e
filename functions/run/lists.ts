// A walk of the lists as a whole: what it showed, and which pages call for another look.

import { isTooDeep } from '../crawl/frontier.ts';
import { pageAfter, pageNumber } from '../crawl/list-links.ts';
import { generatedPage, lastAllowed, marksOf } from '../crawl/pagination.ts';
import { firstOfEach } from '../extract/links.ts';
import type { Job } from '../ledger/job.ts';
import { type ListPage, pageKey } from '../ledger/list-page.ts';
import { type Run, readsLists } from '../ledger/run.ts';
import { readAll } from '../ledger/tables.ts';
import { afresh, PENDING } from '../ledger/task.ts';
import { groupBy, remember } from '../support/values.ts';

export interface Lists {
  pages: ListPage[];
  /** The listings that this run sighted, in any of its walks. */
  sighted: Set<string>;
  /** By page key, the listings that it showed. */
  shownBy: Map<string, Set<string>>;
  /** The keys of the pages that showed a listing which no page with a lower number did. */
  fresh: Set<string>;
  /** The generated pages in order, and how many listings they showed, with and without repeats. */
  generated: { pages: ListPage[]; shown: number; distinct: number; total?: number };
}

const byNumber = (a: ListPage, b: ListPage): number => pageNumber(a) - pageNumber(b);

export async function surveyLists({ store, run }: Job, all: ListPage[]): Promise<Lists> {
  const pages = readsLists(run) ? all.toSorted(byNumber) : [];
  const [sighted, shownBy] = [new Set<string>(), new Map<string, Set<string>>()];
  for await (const { walk, page, keys } of run.firstWalk === undefined ? [] : store.sightings.since(run.firstWalk)) {
    const shown = page && walk === run.walk ? remember(shownBy, page, () => new Set()) : undefined;
    for (const key of keys) {
      sighted.add(key);
      shown?.add(key);
    }
  }

  const [firstOn, fresh] = [new Map<string, number>(), new Set<string>()];
  for (const page of pages) {
    const number = pageNumber(page);
    for (const key of shownBy.get(page.key) ?? [])
      if (remember(firstOn, key, () => number) === number) fresh.add(page.key);
  }
  const generated = pages.filter(({ origin }) => origin === 'page');
  const shown = generated.flatMap(({ key }) => [...(shownBy.get(key) ?? [])]);
  const state = generated[0]?.state;
  const total = state?.kind === 'read' ? state.total : undefined;
  return {
    pages,
    sighted,
    shownBy,
    fresh,
    generated: { pages: generated, shown: shown.length, distinct: new Set(shown).size, total },
  };
}

const isBlank = ({ state, yield: found }: ListPage): boolean =>
  state.kind === 'gone' || (state.kind === 'read' && found?.shown === 0);

const toBeShown = (page: ListPage, { epoch }: Run): ListPage => ({
  ...afresh(page, epoch, Date.now()),
  state: PENDING,
  mustShow: true,
});

/** A list does not end at a page that has others with unseen listings after it. That page failed. */
function blankInTheMiddle({ spider, run }: Job, { pages, fresh, generated }: Lists): ListPage[] {
  const lastFresh = generated.pages.findLast(({ key }) => fresh.has(key))?.page ?? -1;
  const hasMoreAfter = (page: ListPage): boolean => {
    if (page.origin === 'page') return pageNumber(page) < lastFresh;
    // A number far beyond the count of pages is an id, as in `?p=5120`.
    const after = pageNumber(page) <= pages.length && pageAfter(spider, page);
    return Boolean(after && fresh.has(pageKey(after.key)));
  };
  return pages
    .filter((page) => isBlank(page) && !page.mustShow && hasMoreAfter(page))
    .map((page) => toBeShown(page, run));
}

/** The total was read first. New ads, promoted cards or a stale count may have put listings beyond its last page. */
function beyondTheTotal(job: Job, { generated, shownBy }: Lists): ListPage[] {
  const { spider, run } = job;
  const [first, last] = [generated.pages[0], generated.pages.at(-1)];
  if (!first || last?.role !== 'last' || last.state.kind !== 'read' || pageNumber(last) >= lastAllowed(spider))
    return [];
  const sizeOf = ({ key }: ListPage): number => shownBy.get(key)?.size ?? 0;
  const isFull = sizeOf(last) > 0 && sizeOf(last) >= (spider.config.pagination?.per_page ?? sizeOf(first));
  const addsUp =
    generated.shown === generated.distinct && (generated.distinct === generated.total || spider.firstPage > 1);
  const endsEarly = pageNumber(last) < (run.known.lastPage ?? -1);
  if (!endsEarly && (addsUp || !isFull)) return [];
  const shownBefore = marksOf([...(shownBy.get(last.key) ?? [])]).join(' ');
  return [{ ...generatedPage(job, pageNumber(last) + 1, 'probe'), shownBefore }];
}

/**
 * A list that has no page numbers to guess from, or that lost a "next" link, ends earlier than last time where a page
 * that led on then leads nowhere now. The page that it led to is read, and if that has unseen listings after a blank
 * page, the blank one failed.
 */
async function endedEarly({ store, run, spider }: Job, { pages, fresh }: Lists): Promise<ListPage[]> {
  const { lastWalk } = run.known;
  if (lastWalk === undefined || lastWalk === run.walk || run.stopsEarly || run.partial) return [];
  const earlier = await readAll(store.pagesOf(lastWalk));
  const isLinked = ({ origin, yield: found }: ListPage): boolean =>
    Boolean(found?.shown) && (origin === 'link' || origin === 'follow');
  const ledTo = groupBy(earlier.filter(isLinked).sort(byNumber), ({ by = '' }) => by);
  const showed = new Set(earlier.filter((page) => page.yield?.shown).map(({ key }) => key));
  const [reached, leadsOn] = [new Set(pages.map(({ key }) => key)), new Set(pages.map(({ by }) => by))];

  const looks = pages.flatMap((page): ListPage | [] => {
    const after = showed.has(page.key) ? (ledTo.get(page.key) ?? []) : [];
    if (isBlank(page) && !page.mustShow && after.some(({ key }) => fresh.has(key))) return toBeShown(page, run);
    const hasEnded = page.state.kind === 'gone' || (page.state.kind === 'read' && !page.state.cut);
    const next = after.find(
      ({ key, origin, url }) => !reached.has(key) && (origin === 'follow' || spider.ruleFor(url)),
    );
    if (!next || !hasEnded || leadsOn.has(page.key) || isTooDeep(spider, next.depth)) return [];
    return { ...afresh(next, run.epoch, Date.now()), rev: 0, state: PENDING, role: 'probe', mustShow: undefined };
  });
  return firstOfEach(looks);
}

async function rememberedPages({ store, run }: Job, { pages }: Lists): Promise<ListPage[]> {
  const reached = new Set(pages.map(({ key }) => key));
  const unreached = (await readAll(store.remembered)).filter(({ key }) => !reached.has(key));
  return unreached.map((page) => ({ ...page, rev: 0, epoch: run.epoch, isRemembered: true }));
}

/** The pages that the walk has yet to read, though nothing that it read led to them. */
export async function pagesLeft(job: Job, lists: Lists): Promise<ListPage[]> {
  if (!readsLists(job.run)) return [];
  const own = [...blankInTheMiddle(job, lists), ...beyondTheTotal(job, lists)];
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
