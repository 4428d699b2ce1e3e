// Finds what a page repeats: its cards or rows, their fields, and the link that each leads to.
import { type Element, isTag, isText } from 'domhandler';
import { urlsIn } from '../../functions/extract/links.ts';
import type { Page } from '../../functions/extract/page.ts';
import { CURRENCY } from '../../functions/extract/price.ts';
import { textOf } from '../../functions/extract/text.ts';
import { firstOf, inside, lastOf } from '../../functions/extract/tree.ts';
import type { Field, Fields } from '../../functions/spider/field-schema.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { groupBy, remember } from '../../functions/support/values.ts';
import { find, isChrome, kindSelectors, lineage, nameFor, ownSelectors, selectorFor, tagOf } from './selectors.ts';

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
  detail?: Detail;
}

const MAX_CANDIDATES = 400;
const MAX_SAMPLED = 60;

const elementsIn = (page: Page, top: Element): Element[] => inside(page.tree, top).filter(isTag);
const hasOwnText = ({ name, children }: Element): boolean =>
  !/^(script|style)$/.test(name) && children.some((child) => isText(child) && /[\p{L}\p{N}]/u.test(child.data));

/** The link that nearly every block has exactly one of, each to a page of its own. */
function detailOf(page: Page, spider: Spider, elements: Element[]): Detail | undefined {
  const candidates = elements.slice(0, 3).flatMap((block) =>
    find(page, 'a[href]', block).flatMap((link) => {
      // One of a row of like links is a tag or a category.
      const isAlike = (other: Element): boolean =>
        other.name === 'a' && other.attribs.class === link.attribs.class && other.attribs.href !== link.attribs.href;
      if (link.parent !== block && link.parent?.children.filter(isTag).some(isAlike)) return [];
      const path = lineage(link).slice(1, lineage(link).indexOf(block));
      return [
        'a',
        ...ownSelectors(link),
        ...path.flatMap((up) =>
          [...ownSelectors(up), ...(/^h\d$/.test(up.name) ? [up.name] : [])].map((css) => `${css} a`),
        ),
        `${selectorFor(page, link, block)}`,
      ];
    }),
  );
  const details = [...new Set(candidates)].slice(0, 40).flatMap((css): Detail[] => {
    const perBlock = elements.map((block) => find(page, css, block));
    const found = perBlock.map((links) =>
      urlsIn(page, links).filter((url) => spider.isOnSite(url) && url.href !== page.url),
    );
    const urls = found.flatMap((some) =>
      new Set(some.map((url) => url.pathname + url.search)).size === 1 ? some.slice(0, 1) : [],
    );
    const isTitled =
      new Set(perBlock.map((links) => links.map(textOf).join())).size > 0.5 * elements.length ||
      (elements.length < 3 && urls.length > 0);
    return new Set(urls.map(({ href }) => href)).size >= 0.8 * elements.length ? [{ css, urls, isTitled }] : [];
  });
  const words = ({ css }: Detail): number =>
    elements.slice(0, 5).reduce((sum, block) => sum + (find(page, css, block).map(textOf).join('').length || 0), 0);
  return details.sort((a, b) => Number(b.isTitled) - Number(a.isTitled) || words(b) - words(a))[0];
}

/** Many blocks, each with several different pieces of text. Prices, images and links make them likelier listings. */
function scoreOf(page: Page, elements: Element[]): number {
  const sample = elements.slice(0, MAX_SAMPLED);
  const texts = sample.map(textOf);
  const scores = sample.map((element, index) => {
    const parts = elementsIn(page, element);
    const text = texts[index] ?? '';
    const bonus = [
      CURRENCY.test(text),
      parts.some(({ name }) => name === 'img'),
      parts.some(({ name }) => name === 'a'),
      parts.some(({ name }) => /^h\d$/.test(name)),
    ];
    return (
      Math.min(text.length, 150) *
      Math.min(3, parts.filter(hasOwnText).length) ** 1.5 *
      (1 + bonus.filter(Boolean).length / 2)
    );
  });
  return (scores.reduce((sum, score) => sum + score, 0) * new Set(texts).size) / sample.length;
}

/** Best first. No block lies in or around a better one. */
export function findBlocks(page: Page, spider: Spider, most = 3): Block[] {
  const kinds = new Map<string, Element[]>();
  for (const element of page.tree.nodes.filter(isTag)) {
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
      blocks.push({ selector, elements, detail: detailOf(page, spider, elements) });
  }
  return blocks;
}

export const PRICE: Field['processors'] = [{ type: 'price' }];

function headingOf(page: Page, cell: Element): string | undefined {
  const table = lineage(cell).find(({ name }) => name === 'table');
  const heading =
    cell.name === 'td' &&
    table &&
    find(page, 'tr:not(:has(td)) > th', table)[cell.parent?.children.filter(isTag).indexOf(cell) ?? -1];
  return (
    (heading &&
      textOf(heading)
        .toLowerCase()
        .replace(/[^\p{L}\p{N}]+/gu, '_')
        .replace(/^_|_$/g, '')) ||
    undefined
  );
}

/** A field for each piece of text that most blocks have and that is not the same in all. */
export function blockFields(page: Page, { elements }: Block): Fields {
  const sample = elements.slice(0, 10);
  const leaves = sample.slice(0, 3).flatMap((block) => {
    const inner = elementsIn(page, block).filter(
      (element) => element !== block && (hasOwnText(element) || element.name === 'td'),
    );
    return inner.map((element) => {
      const [kind] = element.name === 'td' ? [] : ownSelectors(element);
      const isPlainItem =
        !kind && /^(li|a)$/.test(element.name) && element.parent !== block && isTag(element.parent ?? block);
      const css =
        kind ??
        (isPlainItem
          ? `${selectorFor(page, element.parent as Element, block)} > ${tagOf(element)}`
          : selectorFor(page, element, block));
      return { element, css, mayRepeat: Boolean(kind) || isPlainItem };
    });
  });
  const fields: Fields = {};
  const taken = new Set<string>();
  for (const [css, [first]] of groupBy(leaves, (leaf) => leaf.css)) {
    const matches = sample.map((block) =>
      find(page, css, block)
        .slice(0, first?.mayRepeat ? undefined : 1)
        .map(textOf),
    );
    const values = matches.map((texts) => texts.join());
    const isList = first?.mayRepeat && matches.some((texts) => texts.length > 1);
    if (
      !first ||
      new Set(values).size < 2 ||
      values.filter(Boolean).length < sample.length / 2 ||
      taken.has(values.join('\n'))
    )
      continue;
    // The wrapper of another field's text, such as "by <b>Author</b>", adds nothing.
    const named = first.element.children.filter(
      (child) => isTag(child) && hasOwnText(child) && ownSelectors(child).length > 0,
    );
    const ownWords = (block: Element): string =>
      find(page, css, block)[0]?.children.filter(isText).map(textOf).join('') ?? '';
    if (named.length > 0 && new Set(sample.map(ownWords)).size === 1) continue;
    taken.add(values.join('\n'));
    const isPrice =
      !isList && values.filter((value) => value.length < 40 && CURRENCY.test(value)).length > sample.length / 2;
    const wanted =
      headingOf(page, first.element) ??
      (isPrice
        ? 'price'
        : lineage(first.element)
              .slice(0, 2)
              .some(({ name }) => /^h\d$/.test(name))
          ? 'title'
          : (nameFor(first.element) ?? 'text'));
    const base = isList && !wanted.endsWith('s') ? `${wanted}s` : wanted;
    let name = base;
    for (let n = 2; Object.hasOwn(fields, name) || name === 'url'; n++) name = `${base}_${n}`;
    fields[name] = {
      css,
      to_text: true,
      ...(isList ? { get_all: true } : {}),
      ...(isPrice ? { processors: PRICE } : {}),
    };
  }
  return Object.keys(fields).length > 0 ? fields : { text: { css: ':scope', to_text: true } };
}
