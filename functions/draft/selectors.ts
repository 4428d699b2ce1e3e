// Writes CSS selectors and field names for elements, and avoids classes that a site's next build would change.

import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { selectCss } from '../extract/css.ts';
import { wordsOf } from '../extract/evidence/names.ts';
import type { Page } from '../extract/page.ts';
import { firstOf, lastOf, lineage, parentOf } from '../extract/tree.ts';

export const find = (page: Page, css: string, scope: AnyNode = page.tree.root): Element[] =>
  selectCss(page.tree, scope, css).filter((match): match is Element => typeof match !== 'string' && isTag(match));

const LAYOUT =
  /^(col|row|span\d|d|[mp][trblxyse]?|[wh]|min|max|text|font|bg|border|flex|grid|gap|items|justify|align|space|rounded|shadow|overflow|leading|cursor|z|top|left|right|bottom|float|pull|clearfix|is|has|js|ng)(-|$)|^(active|first|last|odd|even|selected|hidden|relative|absolute|block|inline|container|group|truncate)$/;

/** `css-1x2y3z`, `sc-bdVaJa`, `_8fd912b5`, `kXyZab`: the next build of the site has others. */
export function isGenerated(word: string): boolean {
  const isHash = (part: string): boolean =>
    (part.length >= 5 && /\d.*[a-z]/i.test(part) && /[a-z].*\d|^\d.*[a-z].*[a-z]/i.test(part)) ||
    /\d{3}/.test(part) ||
    (part.length >= 5 &&
      part.length <= 8 &&
      /[A-Z]/.test(part.slice(1)) &&
      !/^[A-Z]?[a-z]{2,}([A-Z][a-z]{2,})+$|^[A-Z]+$/.test(part)) ||
    (part.length >= 5 &&
      part.length <= 7 &&
      /^[^aeiouy\d]{4}|[^aeiouy\d]{4}$/i.test(part) &&
      !/(ght|gth|nth|dth|tch|rld)s?$/i.test(part));
  return (
    /^(css|sc|jsx|jss|emotion|svelte|astro|makeStyles)-|^_[a-z\d]{4,}$/i.test(word) || word.split(/[-_]+/).some(isHash)
  );
}

/** Selectors by class. Those that name a thing come before those that only lay it out. */
function classesOf({ attribs }: Element): string[] {
  const names = (attribs.class ?? '').split(/\s+/).filter((name) => /^[a-z_][\w-]*$/i.test(name));
  const isStyled = names.some((name) => /(^|-)sc-/.test(name));
  const usable = names.flatMap((name) => {
    // CSS modules and styled components keep the author's name before their hash.
    const [, stem, hash = ''] = /^([a-z][\w-]{3,}?)(?:__|-sc-|--)([\w-]{5,12})$/i.exec(name) ?? [];
    const isHashed =
      stem &&
      !isGenerated(stem) &&
      (name.includes('-sc-') || (/[A-Z\d]/.test(hash) && hash.length <= 6) || isGenerated(hash));
    if (isHashed) return `[class*="${name.slice(0, stem.length + 1)}"]`;
    return isGenerated(name) || (isStyled && /^[a-z]{5,7}$/i.test(name)) ? [] : `.${name}`;
  });
  return usable.sort((a, b) => Number(isLayout(a)) - Number(isLayout(b)));
}

export const isLayout = (css: string): boolean => LAYOUT.test(/\.([\w-]+)$/.exec(css)?.[1] ?? '');

export const tagOf = ({ name }: Element): string => (/^[\w-]+$/.test(name) ? name : '*');

/** Ways to name an element by itself, best first. */
export function ownSelectors(element: Element): string[] {
  const { id = '' } = element.attribs;
  const labels = ['itemprop', 'data-testid', 'data-test-id', 'data-test', 'data-cy', 'data-qa'].filter(
    (name) => /^[\w-]+$/.test(element.attribs[name] ?? '') && !/\d{3}/.test(element.attribs[name] ?? ''),
  );
  const named = labels.map((name) => `${tagOf(element)}[${name}="${element.attribs[name]}"]`);
  const byClass = classesOf(element).map((name) => `${tagOf(element)}${name}`);
  return [
    ...(/^[a-z][a-z_-]*$/i.test(id) && !isGenerated(id) ? [`#${id}`] : []),
    ...named.filter((css) => css.includes('data-')),
    ...byClass,
    ...named,
  ];
}

/** Its own names, or else its tags from the nearest ancestor that has one. */
export function kindSelectors(element: Element): string[] {
  const own = ownSelectors(element);
  const parent = parentOf(element);
  if (own.length > 0 || !parent) return own.length > 0 ? own : [tagOf(element)];
  return [`${kindSelectors(parent)[0]} > ${tagOf(element)}`];
}

/** A short selector whose first match in `scope` is this element. */
export function selectorFor(page: Page, element: Element, scope?: AnyNode): string {
  const parent = parentOf(element);
  const own = [...ownSelectors(element), ...(/^(h\d|time|address)$/.test(element.name) ? [element.name] : [])];
  const short = own.find((css) => find(page, css, scope)[0] === element);
  if (short || !parent) return short ?? tagOf(element);
  const above = parent === scope ? ':scope' : selectorFor(page, parent, scope);
  const place = parent.children.filter((child) => isTag(child) && child.name === element.name).indexOf(element) + 1;
  return `${above} > ${tagOf(element)}${place > 1 ? `:nth-of-type(${place})` : ''}`;
}

/** Selectors that may mean this element, the likeliest to last first. None counts its place among its siblings. */
export function namesFor(element: Element, scope?: AnyNode): string[] {
  if (element === scope) return [':scope'];
  const above = lineage(element).slice(1);
  const within = above.slice(0, scope && isTag(scope) ? Math.max(0, above.indexOf(scope)) : 6);
  const own = ownSelectors(element);
  const named = own.filter((css) => !isLayout(css));
  const laidOut = own.filter(isLayout);
  const holders = within.flatMap((up) => [
    ...ownSelectors(up)
      .filter((css) => !isLayout(css))
      .slice(0, 2),
    ...(/^h\d$/.test(up.name) ? [up.name] : []),
  ]);
  const tag = tagOf(element);
  const isTelling = /^(h\d|time|address|ins)$/.test(tag);
  const below = holders.slice(0, 6).flatMap((holder) => [...named.slice(0, 1), tag].map((css) => `${holder} ${css}`));
  return [
    ...new Set([
      ...(tag === 'h1' ? [tag] : []),
      ...named,
      ...(isTelling ? [tag] : []),
      ...below,
      ...(scope ? [tag] : []),
      ...laidOut,
    ]),
  ];
}

const CHROME =
  /(^|[\s_-])(nav|navbar|navigation|menu|megamenu|submenu|footer|breadcrumbs?|sidebar|pagination|pager|filters?|facets?|cookies?|consent)($|[\s_-])/i;

function chromeOf(page: Page): Set<Element> {
  const all = page.elements();
  const chrome = new Set<Element>();
  for (const element of all) {
    const { name, attribs } = element;
    const isNamed = CHROME.test(`${attribs.class} ${attribs.id}`) && !/(with|has|no)[_-]/.test(attribs.class ?? '');
    const isSmall = lastOf(element) - firstOf(element) < all.length / 2;
    const isOwn =
      /^(nav|footer|aside|select|head|svg)$/.test(name) || (isNamed && isSmall && !/^(main|body)$/.test(name));
    if (isOwn || chrome.has(element.parent as Element)) chrome.add(element);
  }
  return chrome;
}

/** Menus, footers and the like. A wrapper of the main content is none, whatever its class says. */
export const isChrome = (page: Page, element: Element): boolean => page.view(chromeOf).has(element);

const MEANINGLESS =
  /^(wrapper|wrap|container|inner|outer|box|item|content|body|info|label|value|small|large|bold|span|div|link|main|meta|data|card|root)$/;

/** A field name from what the markup calls an element. */
export function nameFor(element: Element): string | undefined {
  const { itemprop, 'data-testid': testId } = element.attribs;
  const label =
    itemprop ??
    testId ??
    classesOf(element)
      .find((css) => !isLayout(css) || css === '.text')
      ?.replace('[class*=', '');
  const words = wordsOf(label ?? '')
    .split(' ')
    .filter((word) => /^[a-z]{3,}$/.test(word) && /[aeiouy]/.test(word) && !isGenerated(word));
  return (
    words.find((word) => /^(price|title|description|location|author|date)$/.test(word)) ??
    words.findLast((word) => !MEANINGLESS.test(word))
  );
}

export const hasOwnText = ({ name, children }: Element): boolean =>
  !/^(script|style)$/.test(name) && children.some((child) => isText(child) && /[\p{L}\p{N}]/u.test(child.data));
