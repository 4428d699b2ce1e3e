import { type AnyNode, isTag } from 'domhandler';
import { webUrl } from '../spider/identity.ts';
import type { Rule } from '../spider/schema.ts';
import { isRestricted, ruleMatches, type Spider } from '../spider/spider.ts';
import { type Item, remember, toList } from '../support/values.ts';
import { select } from './fields.ts';
import type { Page } from './page.ts';
import { inside } from './tree.ts';

export interface Link {
  url: string;
  key: string;
  /** What vouches for the URL. Only a `link` is held to the rules again when it is visited. */
  origin: 'link' | 'start' | 'follow' | 'page' | 'sitemap' | 'file';
  callback?: string;
  carry?: Item;
  priority?: number;
  /** The number of a generated list page, or of the list page that showed a listing. */
  page?: number;
  /** A generated page leads to the next only if it shows more listings than this. See pagination.ts. */
  expect?: number;
  /** From a URL file: the day that it was collected, and a name for the file if only its URLs are to be scraped. */
  foundOn?: string;
  batch?: string;
}

const NOT_A_PAGE =
  /\.(7z|apk|avi|avif|bin|bmp|bz2|css|dmg|docx?|eps|exe|flv|gif|gz|ico|iso|jpe?g|js|m4[av]|mov|mp[34g]|od[pst]|ogg|pdf|png|pptx?|psd|rar|rss|svg|tar|tiff?|wav|web[mp]|wm[av]|woff2?|xlsx?|xz|zip)$/i;

/** The distinct web links under some nodes. One that does not parse is left out alone. */
export function urlsIn(page: Page, regions: AnyNode[]): URL[] {
  const hrefs = new Set<string>();
  for (const region of regions) {
    for (const node of inside(page.tree, region)) {
      if (!isTag(node)) continue;
      const isLink = node.name === 'a' || node.name === 'area' || (node.name === 'link' && node.attribs.rel === 'next');
      if (isLink && node.attribs.href !== undefined) hrefs.add(node.attribs.href.trim());
    }
  }
  return [...hrefs]
    .flatMap((href) => webUrl(href, page.base) ?? [])
    .filter(({ pathname }) => !NOT_A_PAGE.test(pathname));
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
export function ruleCandidates(spider: Spider, page: Page): [Rule, URL][] {
  const scope = { page, code: spider.code, known: {} };
  const everywhere = new Map<Page, URL[]>();
  return spider.rules.flatMap((rule) => {
    const regions = (): AnyNode[] =>
      [
        ...toList(rule.restrict_css).flatMap((css) => select(scope, css, false)),
        ...toList(rule.restrict_xpaths).flatMap((path) => select(scope, path, true)),
      ].filter((match) => typeof match !== 'string');
    const urls = isRestricted(rule)
      ? urlsIn(page, regions())
      : remember(everywhere, page, () => urlsIn(page, [page.tree.root]));
    return urls.filter((url) => spider.isOnSite(url)).map((url): [Rule, URL] => [rule, url]);
  });
}

export const applyRule = (spider: Spider, [rule, url]: [Rule, URL]): Link[] =>
  ruleMatches(rule, url.href) ? [linkByRule(spider, url, rule)] : [];
