// How a task is read under today's config, which may have been edited since the task was found.
import type { Link } from '../extract/links.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import { type ListPage, pageKey } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import { SKIPPED } from '../ledger/task.ts';
import { isRestricted, ruleMatches, type Spider } from '../spider/spider.ts';
import { pageLink } from './pagination.ts';

export interface PageRoute {
  kind: 'page';
  callback?: string;
  follow: boolean;
}

export type Route = { kind: 'skip'; reason: string } | { kind: 'sitemap' } | PageRoute;

/** Start links by the key of their task. */
export type Starts = ReadonlyMap<string, Link>;

const NO_RULE: Route = { kind: 'skip', reason: SKIPPED.noRule };

export function startLinks(spider: Spider): Link[] {
  const starts = (spider.config.start_urls ?? []).map((text): Link => {
    const url = new URL(text.split('#', 1)[0] ?? '');
    const callback = spider.settings.USE_SITEMAP ? undefined : (spider.ruleFor(url.href)?.callback ?? undefined);
    return { url: url.href, key: spider.keyOf(url), origin: 'start', callback };
  });
  return [...(spider.config.pagination ? [pageLink(spider, spider.firstPage)] : []), ...starts];
}

export const startsOf = (spider: Spider): Starts =>
  new Map(startLinks(spider).map((link) => [spider.isListing(link.callback) ? link.key : pageKey(link.key), link]));

export function refusalOf(spider: Spider, url: URL): string | undefined {
  if (url.href.length > spider.settings.URLLENGTH_LIMIT) return SKIPPED.tooLong;
  return spider.isOnSite(url) ? undefined : SKIPPED.offSite;
}

function byRules(spider: Spider, task: Task): Route {
  const matching = spider.rules.filter((rule) => ruleMatches(rule, task.url));
  const rule =
    matching.find((rule) => !isRestricted(rule) || (rule.callback ?? undefined) === task.callback) ??
    matching.find((rule) => spider.isListing(rule.callback ?? undefined) !== isListPage(task));
  const callback = rule?.callback ?? undefined;
  if (!rule || spider.isListing(callback) === isListPage(task)) return NO_RULE;
  return { kind: 'page', callback, follow: rule.follow ?? true };
}

const hasCallback = (spider: Spider, { callback }: Task): boolean =>
  callback === undefined || spider.callbackNames.includes(callback);

function routeOfListPage(spider: Spider, page: ListPage, start: Link | undefined): Route {
  if (page.origin === 'page') {
    if (!spider.config.pagination) return NO_RULE;
    return { kind: 'page', callback: pageLink(spider, page.page ?? 1).callback, follow: true };
  }
  if (spider.settings.USE_SITEMAP && (start || page.origin === 'sitemap')) return { kind: 'sitemap' };
  if (start) return { kind: 'page', callback: start.callback, follow: true };
  const isFollowed = page.origin === 'follow' && hasCallback(spider, page) && !spider.isListing(page.callback);
  return isFollowed ? { kind: 'page', callback: page.callback, follow: true } : byRules(spider, page);
}

function routeOfListing(spider: Spider, listing: Listing, start: Link | undefined): Route {
  if (start) return { kind: 'page', callback: start.callback, follow: true };
  if (listing.origin !== 'file' && listing.origin !== 'follow') return byRules(spider, listing);
  const callback = hasCallback(spider, listing) ? listing.callback : spider.listingCallback(listing.url);
  return { kind: 'page', callback, follow: !spider.isListing(callback) };
}

export function routeOf(spider: Spider, task: Task, starts: Starts): Route {
  const reason = refusalOf(spider, new URL(task.url));
  if (reason) return { kind: 'skip', reason };
  const start = starts.get(task.key);
  return isListPage(task) ? routeOfListPage(spider, task, start) : routeOfListing(spider, task, start);
}
