import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { selectCss } from '../../functions/extract/css.ts';
import type { Page } from '../../functions/extract/page.ts';
import { firstOf, lastOf, lineage, parentOf } from '../../functions/extract/tree.ts';

export const find = (page: Page, css: string, scope: AnyNode = page.tree.root): Element[] =>
  selectCss(page.tree, scope, css).filter((match): match is Element => typeof match !== 'string' && isTag(match));

const LAYOUT =
  /^(col|row|span\d|d|[mp][trblxy]?|[wh]|text|font|bg|border|flex|grid|gap|items|justify|clearfix|is|has)(-|$)|^(active|first|last|odd|even|selected|hidden)$/;

/** Classes that name a thing come before those that only lay it out. Those that hold an id are left out. */
function classesOf({ attribs }: Element): string[] {
  const usable = (attribs.class ?? '')
    .split(/\s+/)
    .filter((name) => /^[a-z_][\w-]*$/i.test(name) && !/\d{3}/.test(name));
  return usable.sort((a, b) => Number(LAYOUT.test(a)) - Number(LAYOUT.test(b)));
}

export const tagOf = ({ name }: Element): string => (/^[\w-]+$/.test(name) ? name : '*');

/** Ways to name an element by itself, best first. */
export function ownSelectors(element: Element): string[] {
  const { id = '' } = element.attribs;
  const labels = ['itemprop', 'data-testid', 'data-test', 'data-cy'].filter(
    (name) => /^[\w-]+$/.test(element.attribs[name] ?? '') && !/\d{3}/.test(element.attribs[name] ?? ''),
  );
  const [named, byClass] = [
    labels.map((name) => `${tagOf(element)}[${name}="${element.attribs[name]}"]`),
    classesOf(element).map((name) => `${tagOf(element)}.${name}`),
  ];
  return [
    ...(/^[a-z][a-z_-]*$/i.test(id) ? [`#${id}`] : []),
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

const CHROME =
  /(^|[\s_-])(nav|navbar|navigation|menu|footer|breadcrumbs?|sidebar|pagination|pager|filters?|cookies?)($|[\s_-])/i;

/** Menus, footers and the like. A wrapper of the main content is none, whatever its class says. */
export function isChrome(page: Page, element: Element): boolean {
  const size = lastOf(page.tree.root) + 1;
  return lineage(element).some(
    (up) =>
      /^(nav|footer|aside|select|head|svg)$/.test(up.name) ||
      (CHROME.test(`${up.attribs.class} ${up.attribs.id}`) &&
        lastOf(up) - firstOf(up) < size / 2 &&
        !/(with|has|no)[_-]/.test(up.attribs.class ?? '')),
  );
}

/** A field name from what the markup calls an element. */
export function nameFor(element: Element): string | undefined {
  const label = element.attribs.itemprop ?? classesOf(element).find((name) => !LAYOUT.test(name) || name === 'text');
  const words =
    label
      ?.replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .match(/[a-z]{2,}/g) ?? [];
  return words.find((word) => /^(price|title|description|location|author|date)$/.test(word)) ?? words.at(-1);
}

export const hasOwnText = ({ name, children }: Element): boolean =>
  !/^(script|style)$/.test(name) && children.some((child) => isText(child) && /[\p{L}\p{N}]/u.test(child.data));
