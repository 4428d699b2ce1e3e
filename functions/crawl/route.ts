// How a task is read under today's config, which may have been edited since the task was found.

import { isListPage, type Task } from '../ledger/ledger.ts';
import { type ListPage, pageKey } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import { SKIPPED } from '../ledger/task.ts';
import { type Skip, skip } from '../pace/refusal.ts';
import type { Link } from '../spider/link.ts';
import { isRestricted, ruleMatches, type Spider } from '../spider/spider.ts';
import { buildPage, pageCallback, startLinks } from './searches.ts';

export interface PageRoute {
  kind: 'page';
  callback?: string;
  follow: boolean;
}

export type Route = Skip | { kind: 'sitemap' } | PageRoute;

/** Start links by the key of their task. */
export type Starts = ReadonlyMap<string, Link>;

const NO_RULE = skip(SKIPPED.noRule);

export const startsOf = (spider: Spider): Starts =>
  new Map(startLinks(spider).map((link) => [spider.isListing(link.callback) ? link.key : pageKey(link.key), link]));

export function whyOffLimits(spider: Spider, url: URL): string | undefined {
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
    return { kind: 'page', callback: pageCallback(spider, page.url), follow: true };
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

/** There are too many combinations of params to look them up, so such a task's own record stands for its start link. */
const asStart = (spider: Spider, task: Task): Link | undefined =>
  task.origin === 'start' && task.params && hasCallback(spider, task) ? task : undefined;

/** A listing keeps the key that it was stored under, also when `url_key` gives its start another. */
function startOf(spider: Spider, task: Task, starts: Starts): Link | undefined {
  const mayBeRekeyed = task.origin === 'start' && !isListPage(task) && !task.params;
  return starts.get(task.key) ?? (mayBeRekeyed ? starts.get(spider.keyOf(new URL(task.url), task.request)) : undefined);
}

/** Today's config says how to ask for a start or a generated page, so a mended header counts at once. */
export function requestOf(spider: Spider, task: Task, starts: Starts): Link['request'] {
  const isGenerated = isListPage(task) && task.origin === 'page';
  if (isGenerated) return task.request ?? buildPage(spider, task).request;
  return (startOf(spider, task, starts) ?? task).request;
}

export function routeOf(spider: Spider, task: Task, starts: Starts): Route {
  const reason = whyOffLimits(spider, new URL(task.url));
  if (reason) return skip(reason);
  const start = startOf(spider, task, starts) ?? asStart(spider, task);
  return isListPage(task) ? routeOfListPage(spider, task, start) : routeOfListing(spider, task, start);
}
