// Collects a page's links, and applies the spider's rules to choose which of them to follow.

import type { AnyNode, Element } from 'domhandler';
import { textContent } from 'domutils';
import type { Link } from '../spider/link.ts';
import { quickLength } from '../spider/regex.ts';
import type { Rule } from '../spider/schema.ts';
import { isRestricted, ruleMatches, type Spider } from '../spider/spider.ts';
import { withTimeLimit } from '../support/time-limit.ts';
import { toList } from '../support/values.ts';
import type { Page } from './page.ts';
import { select } from './select.ts';
import { firstOf } from './tree.ts';

const MEDIA =
  /\.(7z|apk|avi|avif|bin|bmp|bz2|dmg|docx?|eps|exe|flv|gif|gz|ico|jpe?g|m4[av]|mp[34g]|od[pst]|ogg|pdf|png|pptx?|rar|tiff?|wav|web[mp]|wm[av]|woff2?|xlsx?|xz|zip)$/i;
/** A slug may end in these too, as `developer-node.js` does. */
const FILE_OR_SLUG = /\.(css|iso|js|mov|psd|rss|svg|tar)$/i;

function hrefOf(page: Page, element: Element): string | undefined {
  const { name, attribs } = element;
  if (name !== 'link') return attribs.href;
  // RSS has a link as text, and Atom as an href with no rel.
  if (page.isXml && /^(alternate|next)$/.test(attribs.rel ?? 'alternate')) return attribs.href ?? textContent(element);
  return attribs.rel === 'next' ? attribs.href : undefined;
}

/** The distinct web links under some nodes. One that does not parse is left out alone. */
function urlsIn(page: Page, regions: AnyNode[]): URL[] {
  const hrefs = new Set<string | undefined>();
  for (const region of regions) {
    const links = ['a', 'area', 'link'].flatMap((name) => page.elements(name, region));
    for (const link of links.sort((a, b) => firstOf(a) - firstOf(b))) hrefs.add(hrefOf(page, link)?.trim());
  }
  return [...hrefs]
    .flatMap((href) => (href === undefined ? [] : (page.link(href) ?? [])))
    .filter(({ pathname }) => !MEDIA.test(pathname));
}

export function linkByRule(spider: Spider, url: URL, rule: Rule): Link {
  return {
    url: url.href,
    key: spider.keyOf(url),
    origin: 'link',
    callback: rule.callback ?? undefined,
    priority: rule.priority,
  };
}

/** Each rule with the on-site URLs that it may look at. */
export function ruleCandidates(spider: Spider, page: Page): { rule: Rule; url: URL }[] {
  const scope = { page };
  return spider.rules.flatMap((rule) => {
    const regions = [
      ...toList(rule.restrict_css).flatMap((css) => select(scope, css, false)),
      ...toList(rule.restrict_xpaths).flatMap((path) => select(scope, path, true)),
    ].filter((match) => typeof match !== 'string');
    const urls = isRestricted(rule) ? urlsIn(page, regions) : page.view(allUrls);
    const mayBeSlug =
      spider.isListing(rule.callback ?? undefined) && (isRestricted(rule) || toList(rule.allow).length > 0);
    const isWanted = (url: URL): boolean => spider.isOnSite(url) && (mayBeSlug || !FILE_OR_SLUG.test(url.pathname));
    return urls.filter(isWanted).map((url) => ({ rule, url }));
  });
}

export const allUrls = (page: Page): URL[] => [...urlsIn(page, [page.tree.root]), ...toList(page.nextByHeader)];

export const applyRule = (spider: Spider, { rule, url }: { rule: Rule; url: URL }): Link[] =>
  ruleMatches(rule, url.href) ? [linkByRule(spider, url, rule)] : [];

const LINK_LIMIT_MS = 50;

/** A URL that makes a rule backtrack is left out, so that it does not cost the page its other links. */
export function linksOf<T extends { url: URL | string }>(
  spider: Spider,
  candidates: T[],
  apply: (spider: Spider, candidate: T) => Link[],
  warn: (message: string) => void,
): Link[] {
  const patterns = [
    ...spider.rules.flatMap(({ allow, deny }) => [...toList(allow), ...toList(deny)]),
    ...toList(spider.config.url_key?.pattern),
  ];
  const quick = Math.min(...patterns.map(quickLength));
  const all = (): Link[] => candidates.flatMap((candidate) => apply(spider, candidate));
  if (candidates.every(({ url }) => String(url).length <= quick)) return all();
  try {
    return withTimeLimit(spider.settings.EXTRACT_TIMEOUT * 1000, all);
  } catch {
    return candidates.flatMap((candidate) => {
      try {
        return withTimeLimit(LINK_LIMIT_MS, () => apply(spider, candidate));
      } catch {
        warn(`Left out ${String(candidate.url).slice(0, 200)}: a regular expression backtracks without end on it.`);
        return [];
      }
    });
  }
}

export function firstOfEach<T extends { key: string }>(list: T[]): T[] {
  const seen = new Set<string>();
  return list.filter(({ key }) => !seen.has(key) && seen.add(key));
}

/** Where the page's first `rel="next"` link leads. */
export function markedNext(page: Page): URL | undefined {
  const isNext = ({ attribs: { rel = '', href = '' } }: Element): boolean =>
    /\bnext\b/i.test(rel) && /^[^#]/.test(href);
  const href = page.elementsWith(/next/i).find(isNext)?.attribs.href;
  return href === undefined ? undefined : page.link(href.trim());
}
