// Generated list pages. A page's `expect` says what it does once it is read:
//   undefined   nothing, since the first page's total already queued the next one
//   n >= 0      n listings were expected: if there seem to be more, and one is new to this run, it leads on
//   PAST_END    it is not fetched: the site has shrunk, and the items that it had are gone
import type { Link } from '../extract/links.ts';
import type { Job } from '../ledger/job.ts';
import type { Stored } from '../ledger/ports.ts';
import type { Row } from '../ledger/row.ts';
import { getOne } from '../ledger/tables.ts';
import type { Spider } from '../spider/spider.ts';

export const PAST_END = -1;
const MAX_FAN_OUT = 100_000;

export function pageLink(spider: Spider, page: number, expect?: number): Link {
  const url = new URL(spider.pageUrl(page));
  const ruled = spider.ruleFor(url.href)?.callback ?? undefined;
  const callback = spider.config.pagination?.callback ?? (spider.isListing(ruled) ? undefined : ruled);
  return { url: url.href, key: spider.keyOf(url), origin: 'page', callback, page, expect };
}

/** A link to a generated page is left to pagination, which alone knows that page's callback and what follows it. */
export function isGenerated(spider: Spider, { url, key, origin }: Link): boolean {
  const { pagination } = spider.config;
  if (!pagination || origin !== 'link') return false;
  const toPage = (number: string): number =>
    pagination.url.includes('{page}') ? Number(number) : Number(number) / (pagination.per_page ?? 1) + 1;
  return (url.match(/\d{1,9}/g) ?? []).some((number) => pageLink(spider, toPage(number)).key === key);
}

/** A list page's number: the one that it was generated with, the one in its URL, or its distance from the start. */
export function pageNumber(row: Row): number {
  if (row.origin === 'page') return row.page ?? 1;
  const shown = /(?:[?&](?:page|paged|pg|p|w)=|\bpage[-_/]?)(\d{1,6})\b/i.exec(row.url)?.[1];
  return shown ? Number(shown) : row.depth + 1;
}

/** The first page of a run to show a listing owns it, also when that page is read a second time. */
async function showsNew({ store, run }: Job, row: Row, shown: string[]): Promise<boolean> {
  const table = store.table<Stored & { run: number; by: string }>('seen');
  const marks = await table.get(shown);
  const unseen = [...new Set(shown)].filter((key) => marks.get(key)?.run !== run.firstEpoch);
  if (unseen.length > 0)
    await table.put(unseen.map((key) => ({ key, rev: marks.get(key)?.rev ?? 0, run: run.firstEpoch, by: row.key })));
  return unseen.length > 0 || [...marks.values()].some(({ by }) => by === row.key);
}

/** The page after the site's end, if an earlier run took items from it. */
export async function retireNext({ store, spider }: Job, row: Row): Promise<Link[]> {
  const link = pageLink(spider, (row.page ?? 1) + 1, PAST_END);
  const next = link.callback ? await getOne(store.ledger, link.key) : undefined;
  return next && (next.hash || next.expect !== PAST_END) ? [link] : [];
}

export interface Paged {
  links: Link[];
  /** The page only repeats earlier ones, so its rows are no items. */
  isRepeat?: boolean;
}

export interface ListPage {
  /** What identifies each of its listings. */
  shown: string[];
  /** How many listings it says that the site has. */
  total?: number;
  urls(): URL[];
}

/** Signs that a total was wrong, or that promoted cards made pages look longer than they are. */
async function goesOn({ store, spider }: Job, row: Row, { shown, urls }: ListPage): Promise<boolean> {
  const next = pageLink(spider, (row.page ?? 1) + 1).key;
  if (shown.length > (row.expect ?? 0) || urls().some((url) => spider.keyOf(url) === next)) return true;
  return (
    !spider.config.pagination?.per_page &&
    [...(await store.ledger.get(shown)).values()].some(({ by }) => by !== row.key)
  );
}

/** The pages after the first, or undefined if the total is of no use. */
function fromTotal(spider: Spider, { shown, total }: ListPage, limit: number): Link[] | undefined {
  const { total: given, per_page: perPage = shown.length } = spider.config.pagination ?? {};
  const isGiven = typeof given === 'number';
  const count = isGiven ? given : total;
  if (count === undefined || perPage === 0) return undefined;
  const pages = Math.ceil(count / perPage);
  const [first, last] = [spider.firstPage, pages - Number(spider.firstPage === 0)];
  const end = Math.min(last, limit, first + MAX_FAN_OUT);
  const onLast =
    end < last ? 0 : spider.config.pagination?.per_page ? Number.MAX_SAFE_INTEGER : count - (pages - 1) * perPage;
  return Array.from({ length: Math.max(0, end - first) }, (_, n) =>
    pageLink(spider, first + n + 1, first + n + 1 === end && !isGiven ? onLast : undefined),
  );
}

export async function nextPages(job: Job, row: Row, list: ListPage): Promise<Paged> {
  const { spider } = job;
  const { pagination } = spider.config;
  const { page = 1, expect } = row;
  if (!pagination || expect === undefined) return { links: [] };
  const limit = spider.firstPage + (pagination.max_pages ?? Number.POSITIVE_INFINITY) - 1;
  const planned = page === spider.firstPage ? fromTotal(spider, list, limit) : undefined;
  if (planned && (planned.length > 0 || typeof pagination.total === 'number')) return { links: planned };

  // A total that fits on the first page makes that the last one.
  const mayGoOn = list.shown.length > 0 && (await goesOn(job, planned ? { ...row, expect: list.total } : row, list));
  const isNew = mayGoOn && (await showsNew(job, row, list.shown));
  if (page >= limit) return { links: [], isRepeat: mayGoOn && !isNew };
  return isNew ? { links: [pageLink(spider, page + 1, 0)] } : { links: await retireNext(job, row), isRepeat: mayGoOn };
}
