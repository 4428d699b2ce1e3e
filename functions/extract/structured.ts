// JSON-LD, microdata and meta tags.
import type { Element } from 'domhandler';
import { textContent } from 'domutils';
import { decodeHTMLStrict } from 'entities/decode';
import { type Item, isRecord, own, toList } from '../support/values.ts';
import { mendedValues } from './broken-json.ts';
import { newBudget } from './budget.ts';
import { follow, objectsIn, parsePath } from './json.ts';
import type { Page } from './page.ts';
import { subtypesOf } from './subtypes.ts';
import { textOf } from './text.ts';
import { firstOf, lastOf, seekAll } from './tree.ts';

/** Templates escape for HTML even inside a script, where no parser undoes it. */
function unescaped(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unescaped);
  return typeof value === 'string' ? decodeHTMLStrict(value) : value;
}

/** Top-level objects, with each `{"@id": …}` reference replaced by a copy of what it names. */
export function jsonLd(page: Page): Item[] {
  const values = seekAll(page.tree, page.tree.root, { name: 'script', markup: /json|&/i })
    .filter(({ attribs }) => /ld\+json/i.test(attribs.type ?? ''))
    .flatMap((script) => mendedValues(textContent(script)));
  const objects = objectsIn(values);
  const isReference = (object: Item): boolean => '@id' in object && Object.keys(object).length === 1;
  const named = new Map(objects.filter((object) => !isReference(object)).map((object) => [object['@id'], object]));
  for (const object of objects) for (const [key, value] of Object.entries(object)) object[key] = unescaped(value);
  const copies = objects.filter(isReference).map((reference) => {
    const copy = JSON.stringify(named.get(reference['@id']) ?? {});
    page.view(newBudget).spend(copy);
    return [reference, copy] as const;
  });
  for (const [reference, copy] of copies) Object.assign(reference, JSON.parse(copy));
  return values
    .flatMap(toList)
    .filter(isRecord)
    .flatMap((object) => toList(object['@graph'] ?? object).filter(isRecord));
}

const VALUE_ATTRIBUTES: Record<string, string> = {
  a: 'href',
  link: 'href',
  img: 'src',
  source: 'src',
  time: 'datetime',
  data: 'value',
  meter: 'value',
};

function propertyValue(page: Page, element: Element): string {
  const attribute = own(VALUE_ATTRIBUTES, element.name) ?? '';
  const value = element.attribs.content ?? element.attribs[attribute];
  if (value === undefined) return textOf(element);
  const isUrl = element.attribs.content === undefined && (attribute === 'href' || attribute === 'src');
  return (isUrl && page.link(value)?.href) || value.trim();
}

/** A WeakMap would keep each page's tree alive until the next full collection. */
const itemElements = (): Map<Item, Element> => new Map();

/** Where an item of microdata stands. */
export const elementOfItem = (page: Page, item: Item): Element | undefined => page.view(itemElements).get(item);

/** Top-level items, in the shape of JSON-LD. */
export function microdata(page: Page): Item[] {
  const items: Item[] = [];
  const scopes: { item: Item; end: number }[] = [];
  for (const element of page.elementsWith(/item(scope|prop)/i, 'i')) {
    while (firstOf(element) > (scopes.at(-1)?.end ?? Number.POSITIVE_INFINITY)) scopes.pop();
    const parent = scopes.at(-1)?.item;
    const { itemscope, itemtype, itemprop = '' } = element.attribs;
    const item = itemscope === undefined ? undefined : ({ '@type': itemtype?.trim().replace(/^.*\//, '') } as Item);
    const names = itemprop.split(/\s+/).filter((name) => name && name !== '__proto__');
    if (item && (!parent || names.length === 0)) items.push(item);
    if (item) page.view(itemElements).set(item, element);
    if (item) scopes.push({ item, end: lastOf(element) });
    if (!parent) continue;
    for (const name of names) {
      const value = item ?? propertyValue(page, element);
      parent[name] = Object.hasOwn(parent, name) ? [...toList(parent[name]), value] : value;
    }
  }
  return items;
}

export const typesOf = (object: Item): string[] =>
  toList(object['@type']).map((type) => String(type).replace(/^.*[/:]/, ''));

export const ofType = (items: Item[], type: RegExp): Item[] =>
  objectsIn(items).filter((object) => typesOf(object).some((name) => type.test(name)));

/** A path may start with a type, as in `Product.offers.price`, which is found at any depth. Its subtypes follow. */
export function structuredValues(items: Item[], path: string): unknown[] {
  const steps = parsePath(path);
  const type = steps[0]?.name ?? '';
  const objects = objectsIn(items);
  const ofAny = (types: string[]): Item[] =>
    objects.filter((object) => typesOf(object).some((one) => types.includes(one)));
  const typed = [...new Set([...ofAny([type]), ...ofAny(subtypesOf(type))])];
  return (typed.length > 0 ? follow(typed, steps.slice(1)) : follow(items, steps)).flatMap(toList);
}

export function metaTags(page: Page): [name: string, content: string][] {
  return page.elements('meta').flatMap(({ attribs }): [string, string][] => {
    const name = attribs.property ?? attribs.name ?? attribs.itemprop;
    return name && attribs.content?.trim() ? [[name.toLowerCase(), attribs.content.trim()]] : [];
  });
}

/** By the order of `names`. The `og:` may be left out. */
export function metaValues(page: Page, ...names: string[]): string[] {
  const values: string[] = [];
  for (const given of names) {
    const wanted = given.toLowerCase();
    const withPrefix = `og:${wanted}`;
    for (const [name, content] of page.view(metaTags)) if (name === wanted || name === withPrefix) values.push(content);
  }
  return values;
}
