// What a whole walk of the lists has shown, page by page and search by search.

import { pageNumber } from '../crawl/list-links.ts';
import { searchOf } from '../crawl/searches.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { readsLists } from '../ledger/run.ts';
import { groupBy, remember } from '../support/values.ts';

export interface Lists {
  pages: ListPage[];
  /** The listings that this run sighted, in any of its walks. */
  sighted: Set<string>;
  /** By page key, the listings that it showed. */
  shownBy: Map<string, Set<string>>;
  /** The keys of the pages that showed a listing which no page of their search with a lower number did. */
  withUnseen: Set<string>;
  searches: Search[];
  /** The keys of the pages that were not read, and that showed listings in the last complete run. */
  showedBefore: Set<string>;
}

/** One search's generated pages in order, and how many listings they showed, with and without repeats. */
export interface Search {
  pages: ListPage[];
  shown: number;
  distinct: number;
  total?: number;
}

export const byNumber = (a: ListPage, b: ListPage): number => pageNumber(a) - pageNumber(b);

export async function surveyLists({ store, run }: Job, all: ListPage[]): Promise<Lists> {
  const pages = readsLists(run) ? all.toSorted(byNumber) : [];
  const sighted = new Set<string>();
  const shownBy = new Map<string, Set<string>>();
  for await (const { walk, page, keys } of run.firstWalk === undefined ? [] : store.sightings.since(run.firstWalk)) {
    const shown = page && walk === run.walk ? remember(shownBy, page, () => new Set()) : undefined;
    for (const key of keys) {
      sighted.add(key);
      shown?.add(key);
    }
  }

  const withUnseen = new Set<string>();
  const searches: Search[] = [];
  for (const ofOneSearch of groupBy(pages, searchOf).values()) {
    const firstOn = new Map<string, number>();
    for (const page of ofOneSearch) {
      const number = pageNumber(page);
      for (const key of shownBy.get(page.key) ?? [])
        if (remember(firstOn, key, () => number) === number) withUnseen.add(page.key);
    }
    const generated = ofOneSearch.filter(({ origin }) => origin === 'page');
    if (generated.length > 0) searches.push(addUp(generated, shownBy));
  }
  const unread = pages.filter(({ state }) => state.kind === 'failed' || state.kind === 'skipped').map(({ key }) => key);
  const { lastWalk } = run.known;
  const earlier = lastWalk !== undefined && unread.length > 0 ? await store.pagesOf(lastWalk).get(unread) : [];
  const showedBefore = new Set([...earlier].flatMap(([key, page]) => (page.yield?.shown ? key : [])));
  return { pages, sighted, shownBy, withUnseen, searches, showedBefore };
}

/** The total is that of the first page. */
export function addUp(pages: ListPage[], shownBy: Lists['shownBy']): Search {
  const shown = pages.flatMap(({ key }) => [...(shownBy.get(key) ?? [])]);
  const state = pages[0]?.state;
  const total = state?.kind === 'read' ? state.total : undefined;
  return { pages, shown: shown.length, distinct: new Set(shown).size, total };
}
