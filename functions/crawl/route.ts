import type { Link } from '../extract/links.ts';
import { type Row, SKIPPED } from '../ledger/row.ts';
import { search } from '../spider/regex.ts';
import { isRestricted, ruleMatches, type Spider } from '../spider/spider.ts';
import { PAST_END, pageLink } from './pagination.ts';

export type Route =
  | { kind: 'skip'; reason: string }
  | { kind: 'retire' }
  | { kind: 'sitemap' }
  | { kind: 'page'; callback?: string; follow: boolean };

export function startLinks(spider: Spider): Link[] {
  const starts = (spider.config.start_urls ?? []).map((text): Link => {
    const url = new URL(text.split('#', 1)[0] ?? '');
    const callback = spider.settings.USE_SITEMAP ? undefined : (spider.ruleFor(url.href)?.callback ?? undefined);
    return { url: url.href, key: spider.keyOf(url), origin: 'start', callback };
  });
  return [...(spider.config.pagination ? [pageLink(spider, spider.firstPage, 0)] : []), ...starts];
}

export function refusalOf(spider: Spider, url: URL): string | undefined {
  if (url.href.length > spider.settings.URLLENGTH_LIMIT) return SKIPPED.tooLong;
  return spider.isOnSite(url) ? undefined : SKIPPED.offSite;
}

/** What to do with a row under today's config, which may have been edited since the row was found. */
export function routeOf(spider: Spider, row: Row, startKeys: ReadonlySet<string>): Route {
  const reason = refusalOf(spider, new URL(row.url));
  if (reason) return { kind: 'skip', reason };
  const isStart = startKeys.has(row.key) && row.origin !== 'page';
  if (spider.settings.USE_SITEMAP && (isStart || row.origin === 'sitemap')) return { kind: 'sitemap' };
  if (row.origin === 'page' && row.expect === PAST_END) return { kind: 'retire' };
  if (isStart || row.origin === 'page') return { kind: 'page', callback: row.callback, follow: true };
  if (row.origin === 'file' || row.origin === 'follow') {
    const isKnown = row.callback === undefined || spider.callbackNames.includes(row.callback);
    const callback = isKnown ? row.callback : spider.listingCallback(row.url);
    return { kind: 'page', callback, follow: !spider.isListing(callback) };
  }
  const matching = spider.rules.filter((rule) => ruleMatches(rule, row.url));
  const rule =
    matching.find((rule) => !isRestricted(rule) || (rule.callback ?? undefined) === row.callback) ?? matching[0];
  return rule
    ? { kind: 'page', callback: rule.callback ?? undefined, follow: rule.follow ?? true }
    : { kind: 'skip', reason: SKIPPED.noRule };
}

/** The callback of the page that a URL redirected to. `isAway`: the URL looked like a listing, and this one does not. */
export function routeAfterRedirect(
  spider: Spider,
  from: URL,
  to: URL,
  callback: string | undefined,
): { callback?: string; isAway: boolean } {
  const ruled = (url: URL): string | undefined => spider.ruleFor(url.href)?.callback ?? undefined;
  if (!spider.isListing(callback)) return { callback: callback ?? ruled(to), isAway: false };
  const { pattern } = spider.config.url_key ?? {};
  const signs = [
    (url: URL) => spider.isListing(ruled(url)),
    (url: URL) => Boolean(pattern && search(pattern, url.pathname)),
  ];
  const isAway = signs.some((looksLikeListing) => looksLikeListing(from) && !looksLikeListing(to));
  return { callback: (!isAway && spider.isListing(ruled(to)) && ruled(to)) || callback, isAway };
}
