// What a list page's answer means: which listings it shows, and which pages follow it.

import { type Given, warcRecord } from '../archive/warc.ts';
import { firstOfEach } from '../extract/links.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { rowIdentities, rowKey } from '../items/identity.ts';
import { type ListPage, type ListPageState, listOf } from '../ledger/list-page.ts';
import type { Resolved } from '../ledger/origins.ts';
import type { Result } from '../ledger/part-writer.ts';
import { afresh, type Yield } from '../ledger/task.ts';
import { isRefusal } from '../pace/refusal.ts';
import type { Link } from '../spider/link.ts';
import { digest, type Item, merged } from '../support/values.ts';
import { type Crawler, itemUrlOf } from './crawler.ts';
import { nextByCursor } from './cursors.ts';
import { isEmptyBody, lookedAgain, refused } from './failure.ts';
import { downloadFiles } from './files.ts';
import { noteCards, noteStillFilled } from './fill-rates.ts';
import { isNewIn } from './frontier.ts';
import { harvest } from './harvest.ts';
import { type List, readAnswer } from './list-answer.ts';
import { areSuggestions, blankPage, faultOfOdd } from './list-end.ts';
import { nextLinked, pageAfter, pageNumber } from './list-links.ts';
import { type Contents, nextNumbered, type Onward, pageAt } from './pagination.ts';
import type { Route } from './route.ts';
import { draftsOf, findRows, noteMerged, type Row, storeRows, weighRows } from './rows.ts';
import { buildPage, isChained, searchOf } from './searches.ts';
import { splitOf } from './split.ts';
import { noteUnwanted } from './unwanted.ts';

async function nextGenerated(crawler: Crawler, page: ListPage, contents: Contents): Promise<Onward> {
  const { pages, role, cut } = splitOf(crawler, page, contents);
  if (pages) return { pages, role };
  const onward = await (isChained(crawler.spider) ? nextByCursor : nextNumbered)(crawler, page, contents);
  return { ...onward, cut: cut ?? onward.cut };
}

/** Throws if an answer that holds no list cannot be the list's end. */
function refuseOdd({ spider, run }: Crawler, page: ListPage, { body }: Fetched): void {
  const isFirstOfMany = Boolean(searchOf(page)) && (page.origin === 'start' || page.page === spider.firstPage);
  const fault = faultOfOdd(page, body, { isFirstOfMany, endsOddly: run.known.endsOddly });
  if (fault) throw fault;
}

async function goOn(crawler: Crawler, page: ListPage, links: Link[], contents: Contents): Promise<Onward> {
  const generated: Onward = page.origin === 'page' ? await nextGenerated(crawler, page, contents) : { pages: [] };
  const linked = await nextLinked(crawler, page, links, contents);
  await crawler.frontier.addPages(firstOfEach([...generated.pages, ...linked.pages]), page);
  return { ...generated, cut: generated.cut ?? linked.cut };
}

function linksTo({ spider, origins }: Crawler, list: List, key: string): boolean {
  return Boolean(list.urls?.().some((url) => spider.keyOf(url) === key || origins.otherKeysOf(url.href).includes(key)));
}

/** For a page beyond the list's seeming end. If its pager goes on, it is a real page, whatever it shows. */
async function isMereSuggestion(
  crawler: Crawler,
  page: ListPage,
  list: List,
  links: Link[],
  rows: Resolved<Row>,
): Promise<boolean> {
  const { spider, origins } = crawler;
  const after =
    page.origin === 'page' ? buildPage(spider, pageAt(page, pageNumber(page) + 1)) : pageAfter(spider, page);
  const leadsOn = after ? linksTo(crawler, list, after.key) : list.links.length > links.length;
  if (leadsOn) return false;
  const isKnown = [await origins.resolve(links), rows].flatMap(({ links, stored }) =>
    links.map(({ key }) => stored.has(key)),
  );
  return areSuggestions(isKnown);
}

export async function readList(crawler: Crawler, page: ListPage, route: Route, response: Fetched): Promise<Result> {
  const list = await readAnswer(crawler, page, route, response);
  return isRefusal(list) ? refused(crawler, page, list) : readContents(crawler, page, list, response);
}

async function readContents(crawler: Crawler, page: ListPage, list: List, response: Fetched): Promise<Result> {
  const { spider, run, frontier } = crawler;
  const links = list.links.filter(({ callback }) => spider.isListing(callback));
  if (page.mustShow && links.length + list.items.length === 0)
    throw blankPage('it shows no listings, and the page after it does');

  const isOdd = list.isOdd && !list.saysNone && links.length === 0;
  if (isOdd) refuseOdd(crawler, page, response);

  const url = itemUrlOf(response);
  const harvested = await harvest(spider, crawler.pipelines, list, { ...page, callback: list.callback, url });
  const wait = spider.hasDownloads && (await downloadFiles(crawler, page, response, harvested));
  if (wait) return refused(crawler, page, wait);
  const reading = { items: harvested.items, url, ages: list.ages };
  const foundRows = await findRows(crawler, page, reading);
  if (page.isBeyond && !page.mustShow && (await isMereSuggestion(crawler, page, list, links, foundRows)))
    return readContents(crawler, page, { links: [], items: [], callback: list.callback }, response);

  for (const link of links) link.page = pageNumber(page);
  const sighted = await frontier.sight(links, page);
  const listings = [...sighted.values()];
  const rows = await weighRows(crawler, foundRows, page.depth);
  const plans = [...rows.plans.values()];
  const again = plans.some(({ confirmsGap }) => confirmsGap) && lookedAgain(crawler, page);
  if (again) return again;
  if (spider.config.item_key) noteMerged(crawler, rows, harvested.yield);
  for (const { key, item } of rows.links) {
    const stored = rows.stored.get(key);
    if (stored) noteStillFilled(harvested.yield, stored, item, crawler.rules);
  }
  noteCards(harvested.yield, spider, links, sighted);
  const keysOf = (items: Item[]): string[] =>
    rowIdentities(draftsOf({ ...reading, items }), spider.config.item_key, spider.ignored).map(rowKey);
  const unwanted = [...keysOf(harvested.unwanted), ...foundRows.unwanted];
  const shown = [
    ...[...listings, ...rows.links].map(({ key }) => key),
    // A row that fails its checks still shows that its listing is there.
    ...keysOf(harvested.broken),
    // A row that a pipeline drops counts towards the page's size. Hashed again, its key sights no listing.
    ...unwanted.map(digest),
  ];
  const showsNewListing =
    (await noteUnwanted(crawler, unwanted)) ||
    listings.some(({ isNew }) => isNew) ||
    rows.links.some(({ key }) => isNewIn(rows.stored.get(key)));
  const { cut, role = page.role } = await goOn(crawler, page, list.links, {
    shown,
    total: list.total,
    cursor: list.cursor,
    echoed: response.echoed,
    // An empty answer may be a hiccup too, so the next page is tried.
    isOdd: isOdd || (response.status < 300 && isEmptyBody(response.body)),
    knownInRow: showsNewListing || shown.length === 0 ? 0 : (page.knownInRow ?? 0) + 1,
    linksTo: (key) => linksTo(crawler, list, key),
    markedNext: () => {
      const next = list.markedNext?.();
      return next && spider.keyOf(next);
    },
  });

  const isRead = response.status < 400;
  const state: ListPageState = isRead
    ? {
        kind: 'read',
        total: list.total,
        saysNone: (shown.length === 0 && list.saysNone) || undefined,
        isOdd,
        cut: list.cut ?? cut,
      }
    : { kind: 'gone', reason: `HTTP ${response.status}` };
  const found: Yield | undefined = isRead ? merged(harvested.yield, { shown: shown.length }) : undefined;
  const sighting = {
    walk: run.walk,
    seen_at: new Date().toISOString(),
    page: page.key,
    list: listOf(page),
    keys: shown,
  };
  // Each row names the item that it leaves standing, for `reparse` to find this page by.
  const given = rows.links.map(({ key, hash }): Given => {
    const { record, version } = rows.plans.get(key) ?? {};
    const { item, unsure } = version?.listing ?? record ?? {};
    const storedItemMatchesPage = item && (version || !unsure);
    return [key, storedItemMatchesPage ? item.hash : hash];
  });
  const changesSomeRow = plans.some(({ record, version }) => version || !record.item);
  const how = { callback: list.callback, params: page.params, carry: page.carry, foundOn: list.foundOn };
  const showsForgotten = plans.some(({ record }) => record.isForgotten);
  // A browser that clicked has many responses (`views`) for one URL, and none of them is the whole page.
  const isArchived = spider.settings.ARCHIVE_PAGES && changesSomeRow && !response.views && !showsForgotten;
  return {
    archived: isArchived ? warcRecord(url, response, { given, list: how }) : undefined,
    task: {
      ...afresh(page, run.epoch, Date.now()),
      state,
      role,
      callback: list.callback ?? page.callback,
      yield: found,
    },
    sighting: shown.length > 0 ? sighting : undefined,
    ...(await storeRows(crawler, rows)),
  };
}
