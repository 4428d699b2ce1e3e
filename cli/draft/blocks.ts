// Finds what a page repeats: its cards or rows, and the link that each leads to.
import { type Element, isTag } from 'domhandler';
import { firstOfEach, urlsIn } from '../../functions/extract/links.ts';
import type { Page } from '../../functions/extract/page.ts';
import { CURRENCY } from '../../functions/extract/price/currency.ts';
import { textOf } from '../../functions/extract/text.ts';
import { firstOf, lastOf, lineage } from '../../functions/extract/tree.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { groupBy, remember } from '../../functions/support/values.ts';
import { find, hasOwnText, isChrome, kindSelectors, ownSelectors, selectorFor } from './selectors.ts';

export interface Detail {
  /** Within a block. */
  css: string;
  urls: URL[];
  /** Its text differs from block to block, as a title's does and "Read more" does not. */
  isTitled: boolean;
}

export interface Block {
  selector: string;
  elements: Element[];
  details: Detail[];
}

const MAX_CANDIDATES = 400;
const MAX_SAMPLED = 60;

/** Ways to name a link within its block. */
function namesOf(page: Page, link: Element, block: Element): string[] {
  if (link === block) return ['a'];
  // One of a row of like links is a tag or a category.
  const isAlike = (other: Element): boolean =>
    other.name === 'a' && other.attribs.class === link.attribs.class && other.attribs.href !== link.attribs.href;
  if (link.parent !== block && link.parent?.children.filter(isTag).some(isAlike)) return [];
  const above = lineage(link).slice(1, lineage(link).indexOf(block));
  const holders = above.flatMap((up) => [...(/^h\d$/.test(up.name) ? [up.name] : []), ...ownSelectors(up)]);
  return ['a', ...ownSelectors(link), ...holders.map((css) => `${css} a`), selectorFor(page, link, block)];
}

/** The links that nearly every block has exactly one of, each to a page of its own. Likeliest first. */
function detailsOf(page: Page, spider: Spider, elements: Element[]): Detail[] {
  const candidates = elements
    .slice(0, 3)
    .flatMap((block) => find(page, 'a[href]', block).flatMap((link) => namesOf(page, link, block)));
  const details = [...new Set(candidates)].slice(0, 40).flatMap((css) => {
    const perBlock = elements.map((block) => find(page, css, block));
    const found = perBlock.map((links) =>
      urlsIn(page, links).filter((url) => spider.isOnSite(url) && url.href !== page.url),
    );
    const urls = found.flatMap((some) =>
      new Set(some.map((url) => url.pathname + url.search)).size === 1 ? some.slice(0, 1) : [],
    );
    const texts = perBlock.map((links) => links.map(textOf).join());
    const distinct = new Set(urls.map(({ href }) => href)).size;
    const detail = { css, urls, isTitled: new Set(texts).size > elements.length / 2 };
    return distinct >= 0.8 * elements.length
      ? [{ key: urls.join(), detail, distinct, words: texts.join('').length }]
      : [];
  });
  details.sort(
    (a, b) => b.distinct - a.distinct || Number(b.detail.isTitled) - Number(a.detail.isTitled) || b.words - a.words,
  );
  return firstOfEach(details).map(({ detail }) => detail);
}

/** Like blocks, each with several different pieces of text. Prices, images and links make them likelier listings. */
function scoreOf(page: Page, elements: Element[]): number {
  const sample = elements.slice(0, MAX_SAMPLED);
  const texts = sample.map(textOf);
  const scores = sample.map((element, index) => {
    const parts = page.elements(undefined, element);
    const text = texts[index] ?? '';
    const signs = [
      CURRENCY.test(text),
      ...[/^img$/, /^a$/, /^h\d$/].map((tag) => parts.some(({ name }) => tag.test(name))),
    ];
    return (
      Math.min(text.length, 150) *
      Math.min(3, parts.filter(hasOwnText).length) ** 1.5 *
      1.4 ** signs.filter(Boolean).length
    );
  });
  const typical = scores.sort((a, b) => a - b)[Math.floor((scores.length - 1) / 2)] ?? 0;
  // Past a dozen, more blocks say little: a list of filters is longer than most lists of results.
  const count = new Set(texts).size;
  const kinds = groupBy(sample, (element) =>
    element.name === 'tr' ? `${element.children.filter(isTag).length} ${element.attribs.class === undefined}` : '',
  );
  const likeness = Math.max(...[...kinds.values()].map(({ length }) => length)) / sample.length;
  return typical * Math.min(count, 12 * (count / 12) ** 0.3) * likeness ** 2 * (count < 3 ? 0.5 : 1);
}

/** Best first. No block lies in or around a better one. */
export function findBlocks(page: Page, spider: Spider, most = 3): Block[] {
  const kinds = new Map<string, Element[]>();
  for (const element of page.elements()) {
    if (lastOf(element) === firstOf(element) || /^(script|style|option|td|th)$/.test(element.name)) continue;
    for (const css of kindSelectors(element)) remember(kinds, css, () => []).push(element);
  }
  const scored = [...kinds]
    .filter(([, members]) => members.length >= 2)
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_CANDIDATES)
    .map(([selector]) => {
      const all = find(page, selector);
      // A table's heading row is no item.
      const css = all.some((row) => row.name === 'tr' && find(page, 'td', row).length === 0)
        ? `${selector}:has(td)`
        : selector;
      const elements = css === selector ? all : find(page, css);
      const isNested = elements.some(
        (element, index) => index > 0 && firstOf(element) <= lastOf(elements[index - 1] as Element),
      );
      return {
        selector: css,
        elements,
        score: isNested
          ? 0
          : scoreOf(
              page,
              elements.filter((element) => !isChrome(page, element)),
            ) || 0,
      };
    })
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score);

  const blocks: Block[] = [];
  const overlaps = (a: Element[], b: Element[]): boolean =>
    a.some((one) => b.some((other) => firstOf(one) <= lastOf(other) && firstOf(other) <= lastOf(one)));
  for (const { selector, elements } of scored) {
    if (blocks.length === most) break;
    if (!blocks.some((block) => overlaps(block.elements, elements)))
      blocks.push({ selector, elements, details: detailsOf(page, spider, elements) });
  }
  return blocks;
}
