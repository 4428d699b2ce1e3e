// Finds a list page's link to the next page, the URL template behind that link, and the site's count of listings.

import type { Element } from 'domhandler';
import type { Page } from '../extract/page.ts';
import { textOf } from '../extract/text.ts';
import { firstOf, lastOf, parentOf } from '../extract/tree.ts';
import type { Field } from '../spider/field-schema.ts';
import type { Spider } from '../spider/spider.ts';
import { find, selectorFor } from './selectors.ts';

export interface Paging {
  next: string;
  nextSelector: string;
  /** With `{page}` or `{offset}`, if the next page's URL holds a number. */
  template?: string;
  start?: number;
  perPage?: number;
}

const NEXT =
  /^((next|older|more|suivante?|weiter|nächste|siguiente|próxima|avanti|volgende|далее)(?!\p{L}).{0,12}|[›»>→]{1,2})$/iu;
const PAGE_NUMBER =
  /(?<=[?&;][\w%[\].-]*(?:page|pg|seite|pagina)[\w%[\]]*=|[?&][pw]=|\b(?:page|p|seite|pagina)[-_/]?)\d+/i;

/** How surely a link leads to the next page. */
function likelihood(link: Element, url: URL, current: number): number {
  const label = [
    link.attribs.class,
    link.attribs['aria-label'],
    link.attribs.title,
    parentOf(link)?.attribs.class,
  ].join(' ');
  const isNumberedNext = Number(PAGE_NUMBER.exec(url.href)?.[0]) === current + 1;
  const signs = [
    /\bnext\b/.test(link.attribs.rel ?? '') && 4,
    isNumberedNext && 2,
    NEXT.test(textOf(link)) && (/^more/i.test(textOf(link)) ? 1 : 2),
    /next/i.test(label) && 2,
    textOf(link) === String(current + 1) && 1,
  ];
  return signs.reduce((sum: number, sign) => sum + Number(sign), 0);
}

function templateOf(next: URL, here: URL, current: number, shown: number): Partial<Paging> {
  const rest = next.pathname + next.search;
  const swap = (at: number, length: number, word: string): string =>
    next.origin + rest.slice(0, at) + word + rest.slice(at + length);
  // Where the two paths differ in one number alone, that is the page's, whatever the query is called.
  const [ours = [], theirs = []] = [here, next].map(({ pathname }) => [...pathname.matchAll(/\d+/g)]);
  const changed = theirs.filter(([number], index) => number !== ours[index]?.[0]);
  const [step] =
    changed.length === 1 && here.pathname.replace(/\d+/g, '') === next.pathname.replace(/\d+/g, '') ? changed : [];
  if (step && Number(step[0]) === Number(ours[theirs.indexOf(step)]?.[0]) + 1)
    return { template: swap(step.index, step[0].length, '{page}'), start: Math.min(1, Number(step[0]) - 1) };
  const named = PAGE_NUMBER.exec(rest);
  if (named)
    return {
      template: swap(named.index, named[0].length, '{page}'),
      start: Math.min(1, Math.max(0, Number(named[0]) - 1)),
    };
  const offset = /(?<=[?&](?:offset|start|from|skip|o)=)\d+/i.exec(rest);
  // {offset} counts from 0. A site that counts from 1 is followed by its links.
  if (offset && Number(offset[0]) === shown + 1) return {};
  if (offset && !here.search.includes(rest.slice(offset.index - 3, offset.index)))
    return { template: swap(offset.index, offset[0].length, '{offset}'), perPage: Number(offset[0]) || shown };
  const plain = [...rest.matchAll(/\d+/g)].findLast(([number]) => Number(number) === current + 1);
  return plain ? { template: swap(plain.index, plain[0].length, '{page}'), start: 1 } : {};
}

export function findPaging(page: Page, spider: Spider, shown: number): Paging | undefined {
  const here = new URL(page.url);
  const current = Number(PAGE_NUMBER.exec(here.href)?.[0] ?? 1);
  const [best] = find(page, 'a[href], link[rel~="next"][href]')
    .flatMap((link) => {
      const url = page.link(link.attribs.href ?? '');
      return url && spider.isOnSite(url) && url.href !== here.href
        ? [{ link, url, score: likelihood(link, url, current) }]
        : [];
    })
    .filter(({ score, url }) => score >= 2 || (score === 1 && url.pathname.startsWith(here.pathname)))
    .sort((a, b) => b.score - a.score);
  if (!best) return undefined;
  const nextSelector =
    best.link.attribs.rel === 'next' ? `${best.link.name}[rel="next"]` : selectorFor(page, best.link);
  return { next: best.url.href, nextSelector, ...templateOf(best.url, here, current, shown) };
}

const TOTAL =
  '(?i)(\\d{1,3}(?:[,. ]\\d{3})+|\\d+) (?:results|listings|ads|adverts|properties|homes|jobs|products|items|offers)\\b(?! (?:per|a|/) ?page)';

/** Where the page says how many listings the site has, if it says so in just one way. */
export function findTotal(page: Page, shown: number): { count: number; field: Field } | undefined {
  const pattern = new RegExp(TOTAL.slice(4), 'i');
  const found = page.elements().flatMap((element) => {
    const isSmall = lastOf(element) - firstOf(element) < 8 && !/^(script|style|title|option|a)$/.test(element.name);
    const count = Number(isSmall && pattern.exec(textOf(element).slice(0, 150))?.[1]?.replace(/\D/g, ''));
    return count > shown ? [{ element, count }] : [];
  });
  const innermost = found.filter(
    ({ element }, index) =>
      firstOf(found[index + 1]?.element ?? element) > lastOf(element) || index === found.length - 1,
  );
  // Filters show counts of ads too, but hardly of results.
  const results = innermost.filter(({ element }) => /\d results/i.test(textOf(element)));
  const claims = results.length > 0 ? results : innermost;
  const [first] = claims;
  if (!first || claims.some(({ count }) => count !== first.count)) return undefined;
  return {
    count: first.count,
    field: { css: selectorFor(page, first.element), processors: [{ type: 'regex', pattern: TOTAL }] },
  };
}
