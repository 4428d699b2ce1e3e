// Generalises from sample URLs: a pattern that matches them, groups of like links, and the part that names a listing.

import { urlKey } from '../spider/identity.ts';
import { search } from '../spider/regex.ts';
import type { UrlKey } from '../spider/url-key-schema.ts';
import { escapeRegex, groupBy } from '../support/values.ts';

const segmentsOf = ({ pathname }: URL): string[] => pathname.replace(/\/$/, '').split('/').slice(1);
const allSame = (values: unknown[]): boolean => new Set(values).size === 1;

function segmentPattern(values: string[]): string {
  if (values.every((value) => /^\d+$/.test(value))) return '\\d+';
  if (allSame(values)) return escapeRegex(values[0] ?? '');
  const digitless = values.map((value) => escapeRegex(value).replace(/\d+/g, '\\d+'));
  if (allSame(digitless)) return digitless[0] ?? '';
  const extensions = values.map((value) => /\.[a-z]{3,4}$/.exec(value)?.[0] ?? '');
  return `[^/?]+${allSame(extensions) ? escapeRegex(extensions[0] ?? '') : ''}`;
}

/** A regular expression for paths like these. */
function pathPattern(urls: URL[]): string {
  const shapes = [...groupBy(urls.map(segmentsOf), ({ length }) => String(length)).values()];
  const patterns = shapes.map((paths) => {
    // A shape seen once or twice shows too little of what varies.
    const isRare = paths.length < 3 && shapes.length > 1;
    const columns = (paths[0] ?? []).map((_, at) => paths.map((path) => path[at] ?? ''));
    return columns.map((values) => `/${isRare ? '[^/?]+' : segmentPattern(values)}`).join('');
  });
  return patterns.length > 1 ? `(?:${patterns.join('|')})` : (patterns[0] ?? '');
}

/** The query parameter that tells these URLs apart, where their paths do not. */
export function idParameter(urls: URL[]): string | undefined {
  if (new Set(urls.map(({ pathname }) => pathname)).size > urls.length / 2) return undefined;
  const names = [...(urls[0]?.searchParams.keys() ?? [])];
  const varying = names.filter(
    (name) => new Set(urls.map(({ searchParams }) => searchParams.get(name))).size > urls.length / 2,
  );
  return varying.find((name) => /id$/i.test(name)) ?? varying[0];
}

export function urlPattern(urls: URL[]): string {
  const id = idParameter(urls);
  return `${pathPattern(urls)}/?${id ? `\\?(.*&)?${escapeRegex(id)}=` : '(\\?|$)'}`;
}

export interface LinkGroup {
  pattern: string;
  count: number;
  example: string;
}

/** From left to right: where three or more rare values share a place, they are one `{slug}`. */
function shapesOf(paths: string[][], at = 0): void {
  if (at >= (paths[0]?.length ?? 0)) return;
  const counts = groupBy(paths, (path) => path[at] ?? '');
  const rare = [...counts].filter(
    ([value, group]) => !/^\d+$/.test(value) && group.length <= Math.max(2, paths.length / 4),
  );
  for (const path of paths) path[at] = (path[at] ?? '').replace(/^\d+$/, '{n}');
  for (const [value, group] of rare.length >= 3 ? rare : [])
    for (const path of group) path[at] = `{slug}${/\.[a-z]{3,4}$/.exec(value)?.[0] ?? ''}`;
  for (const group of groupBy(paths, (path) => path[at] ?? '').values()) shapesOf(group, at + 1);
}

/** Links grouped by their shape, most common first. */
export function linkGroups(urls: URL[]): LinkGroup[] {
  const links = urls.map((url) => ({
    url,
    path: segmentsOf(url),
    query: [...new Set(url.searchParams.keys())].sort().map((name) => `${name}=…`),
  }));
  for (const group of groupBy(links, ({ path }) => String(path.length)).values())
    shapesOf(group.map(({ path }) => path));
  return [...groupBy(links, ({ path, query }) => `/${path.join('/')}${query.length > 0 ? `?${query.join('&')}` : ''}`)]
    .map(([pattern, group]) => ({ pattern, count: group.length, example: group[0]?.url.href ?? '' }))
    .sort((a, b) => b.count - a.count);
}

const ID_AT_END = /[/_.-](\d{6,})(?:\.\w+)?\/?$/;
const ENOUGH_TO_TRUST_AN_ID = 10;

/** What identifies these listings, if less than their whole URLs does. It must keep them and the list pages apart. */
export function urlKeyFor(listings: URL[], lists: URL[]): UrlKey | undefined {
  const urls = [...new Map(listings.map((url) => [url.href, url])).values()];
  const count = (rule?: UrlKey): number => new Set([...urls, ...lists].map((url) => urlKey(url, rule))).size;
  const id = idParameter(urls);
  const names = [...new Set(urls.flatMap(({ searchParams }) => [...searchParams.keys()]))];
  // A parameter that may name a listing or a variant on another page is kept, however it looks here.
  const mayIdentify = (name: string): boolean =>
    name === id || /^(\w*_)?(id|sku|variant|item|product|p|page)$/i.test(name);
  const ignored = names.filter(
    (name) => !mayIdentify(name) && !lists.some(({ searchParams }) => searchParams.has(name)),
  );
  const ids = urls.map(({ pathname }) => ID_AT_END.exec(pathname)?.[1] ?? '');
  const hasSlug = urls.every(({ pathname }) => /[a-z]-[a-z]/i.test(pathname));
  const [, folder = ''] = urls[0]?.pathname.split('/') ?? [];
  const hasFolder = urls.every(({ pathname }) => pathname.startsWith(`/${folder}/`));
  const hasIds =
    !id &&
    hasSlug &&
    hasFolder &&
    urls.length >= ENOUGH_TO_TRUST_AN_ID &&
    ids.every((one) => one && !/^(19|20)\d\d[01]\d[0-3]\d$/.test(one));
  const pattern = `^/${escapeRegex(folder)}/(?:.*[/_.-])?(\\d{6,})(?:\\.\\w+)?/?$`;
  const isApart = !lists.some(({ pathname }) => search(pattern, pathname));
  const rules = [hasIds && isApart && { pattern }, ignored.length > 0 && { ignore_params: ignored }];
  const distinctPaths = new Set(urls.map(({ pathname, searchParams }) => `${pathname} ${searchParams.get(id ?? '')}`))
    .size;
  // A promoted listing is there twice, with other tracking. More than a few such are different listings.
  const least =
    distinctPaths >= 0.9 * urls.length ? distinctPaths + new Set(lists.map((url) => urlKey(url))).size : count();
  return rules.filter((rule) => rule !== false).find((rule) => count(rule) >= least);
}
