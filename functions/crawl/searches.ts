// The pages that the config alone leads to: the starts, and the generated pages of each search.
import type { Link } from '../spider/link.ts';
import { buildRequest } from '../spider/request.ts';
import type { Pagination } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { buildStart, type Position, pageValues, type Start } from '../spider/starts.ts';
import { PageError } from '../support/errors.ts';
import { digest, type Item, sortedJson } from '../support/values.ts';

/** The pages of one search share this. */
export const searchOf = ({ params, range }: Position): string => (params || range ? sortedJson([params, range]) : '');

/** Each page says where the next one is. */
export const isChained = ({ config: { pagination } }: Spider): boolean =>
  Boolean(pagination?.cursor ?? pagination?.next);

/** One search, whose pages are told apart by their URLs alone. */
function hasPlainPages(spider: Spider, { params }: Position): boolean {
  const { method, headers, json, form, body, split } = spider.config.pagination ?? {};
  return !isChained(spider) && [params, method, headers, json, form, body, split].every((part) => part === undefined);
}

export function buildPage(spider: Spider, at: Position): Pick<Link, 'url' | 'key' | 'request'> {
  const pagination = spider.config.pagination as Pagination;
  const built = buildRequest(pagination, pageValues(pagination, at));
  if (!built) throw new PageError('pagination.url gives no URL');
  return { url: built.url.href, key: spider.keyOf(built.url, built.request), request: built.request };
}

/** By its place in its search, so that a page can be found whatever its cursor, in this walk and in the last. */
export function generatedKey(spider: Spider, at: Position): string {
  if (hasPlainPages(spider, at)) return buildPage(spider, at).key;
  return digest(`${spider.config.pagination?.url} ${searchOf(at)} ${at.page ?? spider.firstPage}`);
}

export function pageCallback(spider: Spider, url: string): string | undefined {
  const ruled = spider.ruleFor(url)?.callback ?? undefined;
  return spider.config.pagination?.callback ?? (spider.isListing(ruled) ? undefined : ruled);
}

export function pageLink(spider: Spider, at: Position): Link {
  const { url, request } = buildPage(spider, at);
  const { page = spider.firstPage, params } = at;
  return {
    url,
    key: generatedKey(spider, at),
    origin: 'page',
    callback: pageCallback(spider, url),
    request,
    params,
    page,
  };
}

function startLink(spider: Spider, start: Start, params: Item | undefined): Link {
  if (!start.entry) return pageLink(spider, { params });
  const built = buildStart(spider.config, start, params);
  if (!built) throw new PageError(`${start.entry.url} gives no URL`);
  const { url, request, usedInHeaders } = built;
  const ruled = spider.settings.USE_SITEMAP ? undefined : (spider.ruleFor(url.href)?.callback ?? undefined);
  const callback = start.entry.callback ?? ruled;
  // Searches that differ only in a header, such as a shop's id in a cookie, are still not one search.
  const key = spider.keyOf(url, request);
  return {
    url: url.href,
    key: usedInHeaders.length > 0 ? digest(key + sortedJson(usedInHeaders)) : key,
    origin: start.entry.once && spider.isListing(callback) ? 'follow' : 'start',
    callback,
    request,
    params,
  };
}

/** One for each start: that of its first combination. */
export const startLinks = (spider: Spider): Link[] =>
  spider.starts.map((start) => startLink(spider, start, start.combinations.at(0)));

/** All of them, but for the first `skipped`. */
export function* allStartLinks(spider: Spider, skipped: number): Generator<Link> {
  let passed = 0;
  for (const start of spider.starts) {
    const { size, at } = start.combinations;
    for (let index = Math.max(0, skipped - passed); index < size; index++) yield startLink(spider, start, at(index));
    passed += size;
  }
}
