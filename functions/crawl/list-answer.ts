// Any answer, read as a list: a page, a sitemap, or what a browser saw as it clicked.

import type { Extracted } from '../extract/extract.ts';
import { parsePath } from '../extract/json.ts';
import { allUrls, linkByRule, markedNext } from '../extract/links.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { rowIdentities } from '../items/identity.ts';
import { warnOf } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import type { Stored } from '../ledger/ports.ts';
import { getOne, putOne } from '../ledger/tables.ts';
import { dayOf } from '../ledger/task.ts';
import { isRefusal, type Skip } from '../pace/refusal.ts';
import { type Link, withCopiesMerged } from '../spider/link.ts';
import type { Spider } from '../spider/spider.ts';
import { type Item, toList } from '../support/values.ts';
import { type Crawler, extractFrom, isWebPage, NOT_A_WEB_PAGE } from './crawler.ts';
import { faultOfMissing } from './list-end.ts';
import { type Contents, CUT } from './pagination.ts';
import type { PageRoute, Route } from './route.ts';
import { ownFields } from './thin.ts';

/** A page of any kind, as a list. */
export interface List
  extends Pick<Contents, 'total' | 'cursor' | 'isOdd'>,
    Pick<Extracted, 'unread' | 'ages' | 'broken'> {
  links: Link[];
  items: Item[];
  callback?: string;
  foundOn?: string;
  saysNone?: boolean;
  /** Why it may hold more than was read. */
  cut?: string;
  urls?(): URL[];
  markedNext?(): URL | undefined;
}

const NOTHING: List = { links: [], items: [] };

/** A list page's record lasts one walk. Were its date today's, a row that holds it would change every day. */
async function foundOnOf({ spider, store }: Crawler, { key }: ListPage, callback?: string): Promise<string> {
  const today = dayOf(Date.now());
  if (!spider.mayUseFoundOn(callback)) return today;
  const dates = store.table<Stored & { day: string }>('found');
  return ((await getOne(dates, key)) ?? (await putOne(dates, { key, rev: 0, day: today })))?.day ?? today;
}

async function readSitemap(crawler: Crawler, { body, url }: Fetched): Promise<List> {
  const { isEmptySitemap, sitemapLinks } = await import('../extract/sitemap.ts');
  const { links, isCut } = await sitemapLinks(crawler.spider, body, url.href, warnOf(crawler));
  return {
    links,
    cut: isCut ? CUT.sitemap : undefined,
    items: [],
    saysNone: !isCut && links.length === 0 && isEmptySitemap(body),
  };
}

const A_FULL_PAGE = 10;

/** A misspelt path would make the first page the whole list. */
function withCursorMiss({ config }: Spider, { body }: Fetched, found: Extracted): Extracted['unread'] {
  const [path] = toList((config.pagination?.cursor ?? config.pagination?.next)?.json);
  const shown = found.links.length + found.items.length;
  const mayGoOn =
    path && found.cursor === undefined && shown >= A_FULL_PAGE && shown < (found.total ?? Number.POSITIVE_INFINITY);
  if (!mayGoOn || parsePath(path).every(({ name }) => /^(-?\d+|\*)$/.test(name) || body.includes(`"${name}"`)))
    return found.unread;
  return { ...found.unread, 'pagination (a first page lacks the path)': { count: 1, example: path } };
}

/** The `Link` header names a next page, and nothing leads there. */
function hasUnreadNext(spider: Spider, { nextByHeader: next }: Page, { links }: Extracted): boolean {
  if (!next || spider.config.pagination || links.some(({ callback }) => !spider.isListing(callback))) return false;
  return !spider.startUrls.includes(next.href);
}

const isJson = ({ bytes }: Page): boolean => /^\s*[[{]/.test(bytes.toString('latin1', 0, 100));

async function readPage(crawler: Crawler, page: ListPage, route: PageRoute, response: Fetched): Promise<List | Skip> {
  const { spider } = crawler;
  const rule = response.url.href === page.url || route.callback ? undefined : spider.ruleFor(response.url.href);
  const callback = route.callback ?? rule?.callback ?? undefined;
  if (rule && spider.isListing(callback)) return { links: [linkByRule(spider, response.url, rule)], items: [] };
  if (!isWebPage(response)) return NOT_A_WEB_PAGE;

  const request = {
    foundOn: await foundOnOf(crawler, page, callback),
    wantTotal: page.origin === 'page' && page.page === spider.firstPage,
    wantCursor: page.origin === 'page',
  };
  const { page: parsed, found } = await extractFrom(crawler, response, page, { ...route, callback }, request);
  const { all, filled } = ownFields(spider, callback, found.items);
  return {
    callback,
    foundOn: request.foundOn,
    links: found.links,
    // The row selector may match something on an error page too.
    items: all.length > 0 && filled.length === 0 ? [] : found.items,
    unread: request.wantTotal ? withCursorMiss(spider, response, found) : found.unread,
    cut: page.origin === 'start' && hasUnreadNext(spider, parsed, found) ? CUT.header : undefined,
    ages: found.ages,
    broken: found.broken,
    total: found.total,
    cursor: found.cursor,
    isOdd: found.noRows === 'no list',
    saysNone: found.total === 0 || found.noRows === 'empty list',
    urls: () => (isJson(parsed) ? [] : parsed.view(allUrls)),
    markedNext: () => (isJson(parsed) ? undefined : markedNext(parsed)),
  };
}

/** "Load more" shows the earlier rows again. A row counts as often as one view has it. */
function withoutRepeats(views: Item[][]): Item[] {
  const rows = new Map<string, Item>();
  for (const items of views)
    for (const [index, identity] of rowIdentities(items, undefined).entries()) rows.set(identity, items[index] as Item);
  return [...rows.values()];
}

/** What a browser saw as it clicked through a list, as one page. */
async function readViews(crawler: Crawler, page: ListPage, route: PageRoute, response: Fetched): Promise<List | Skip> {
  const lists: List[] = [];
  for (const view of response.views ?? []) {
    const read = await readPage(crawler, page, route, { ...response, ...view });
    if (isRefusal(read)) return read;
    const { urls: _urls, markedNext: _next, ...list } = read;
    lists.push(list);
  }
  return {
    ...lists.at(-1),
    ages: Object.assign({}, ...lists.map(({ ages }) => ages)),
    links: withCopiesMerged(lists.flatMap(({ links }) => links)),
    items: withoutRepeats(lists.map(({ items }) => items)),
    unread: lists.findLast(({ unread }) => unread)?.unread,
    total: lists.find(({ total }) => total !== undefined)?.total,
    isOdd: lists.every(({ isOdd }) => isOdd),
  };
}

export async function readAnswer(
  crawler: Crawler,
  page: ListPage,
  route: Route,
  response: Fetched,
): Promise<List | Skip> {
  if (route.kind === 'page' && (response.views || response.status < 400)) {
    const list = await (response.views ? readViews : readPage)(crawler, page, route, response);
    return response.cut && !isRefusal(list) ? { ...list, cut: CUT[response.cut] } : list;
  }
  if (response.status < 400) return readSitemap(crawler, response);
  const { firstPage, config } = crawler.spider;
  const fault = faultOfMissing(page, response.status, { firstPage, hasCursor: Boolean(config.pagination?.cursor) });
  if (fault) throw fault;
  return NOTHING;
}
