// What a page's data says about the page's own subject, and not about its seller or other offers.
import { byKey } from '../../support/by-key.ts';
import { keepShape } from '../../support/shapes.ts';
import { bump, groupBy, type Item, isRecord, toList } from '../../support/values.ts';
import { jsonValues, roughJson } from '../json.ts';
import type { Page } from '../page.ts';
import { type IsWanted, someAppData } from '../scripts/app.ts';
import { literalsIn } from '../scripts/literals.ts';
import { elementOfItem, jsonLd, microdata, typesOf } from '../structured.ts';
import { subtypesOf } from '../subtypes.ts';
import { mayHold } from './may-hold.ts';
import { CURRENCY_NAME, markAsked, type Name, nameOf, wordsOf } from './names.ts';
import { headlinesOf, isElsewhere, letters } from './shown.ts';
import { isOtherPrice, variantAmong } from './variants.ts';

export interface Fact {
  /** Its key or label as lower-case words. A key such as "value" gives way to the one above it. */
  name: string;
  /** The name of what holds it. */
  within: string;
  value: unknown;
  /** The object that it is a value of. */
  holder: Item;
  source: 'structured' | 'app';
}

const MAX_OBJECTS = 100_000;
const LONG_TEXT = 2000;
const MAX_REPEATS = 8;
const MAX_DEPTH = 30;

const ANOTHER_TYPE = new Set(
  'Person WebSite BreadcrumbList ItemList Event Review AggregateRating FAQPage VideoObject Organization'.split(' '),
);
const VARIANTS = /^(offers|has variant|variants|variations|skus)$/;

/** A holiday home is marked up as a business. */
const isAnotherThing = (object: Item): boolean =>
  isOtherPrice(object) ||
  typesOf(object).some(
    (type) => ANOTHER_TYPE.has(type) || (subtypesOf('Organization').includes(type) && type !== 'VacationRental'),
  );

const isJsonLd = (object: Item, depth: number): boolean =>
  ('@context' in object && /schema\.org/.test(String(toList(object['@context'])[0]))) ||
  (depth === 0 && '@type' in object);

function isOffer(value: unknown, depth = 1): boolean {
  if (!isRecord(value)) return false;
  for (const key in value) if (nameOf(key).mayBePrice || (depth > 0 && isOffer(value[key], depth - 1))) return true;
  return false;
}

function hasSeveralOffers(list: unknown[]): boolean {
  let offers = 0;
  for (const entry of list) if (isOffer(entry) && ++offers > 2) return true;
  return false;
}

/** `{ "label": "Bedrooms", "value": 3 }` */
function labelOf(object: Item): Name | undefined {
  const hasValue = 'value' in object || 'values' in object || 'text' in object || 'content' in object;
  const label =
    hasValue &&
    [object.key, object.label, object.name, object.title, object.type].find((one) => typeof one === 'string');
  const name = label && label.length < 40 && !('unitCode' in object) ? nameOf(label) : undefined;
  return name?.words && !name.isWrapper ? name : undefined;
}

class Walk {
  readonly facts: Fact[] = [];
  #page: Page;
  #source: Fact['source'];
  #seen = new Set<unknown>();
  #longTexts: Record<string, number> = {};

  constructor(page: Page, source: Fact['source']) {
    this.#page = page;
    this.#source = source;
  }

  /** Parses a text that holds JSON. Data may repeat a long text thousands of times, so late repeats are skipped. */
  #opened(text: string): unknown {
    if (text.length > LONG_TEXT) bump(this.#longTexts, String(text.length));
    if ((this.#longTexts[text.length] ?? 0) > MAX_REPEATS) return undefined;
    return /^\s*(\{\s*"|\[\s*\{)/.test(text) ? roughJson(text)[0] : text;
  }

  value(given: unknown, name: Name, within: string, holder: Item, depth: number): void {
    const value = typeof given === 'string' && given.length > 200 ? this.#opened(given) : given;
    if (value == null || value === '' || depth > MAX_DEPTH) return;
    const isHolder = typeof value === 'object';
    if (isHolder && (this.#seen.has(value) || this.#seen.size >= MAX_OBJECTS)) return;
    if (name.isAsked || this.#source === 'structured')
      this.facts.push({ name: name.words, within, value, holder, source: this.#source });
    if (!isHolder) return;
    this.#seen.add(value);
    if (Array.isArray(value)) this.#list(value, name, within, holder, depth);
    else this.#object(value as Item, name, within, depth);
  }

  #list(list: unknown[], name: Name, within: string, holder: Item, depth: number): void {
    const variant = list.length > 1 && VARIANTS.test(name.words) && variantAmong(this.#page, list);
    const mayBeOthers = depth > 0 && list.length > 2 && name.words !== 'offers' && list.every(isRecord);
    if (!variant && mayBeOthers && hasSeveralOffers(list)) return;
    for (const entry of variant ? [variant] : list)
      if (typeof entry === 'object' || list.length === 1) this.value(entry, name, within, holder, depth + 1);
  }

  #object(object: Item, name: Name, within: string, depth: number): void {
    // JSON-LD is among an app's data too, and would count twice.
    if (this.#source === 'structured' ? isAnotherThing(object) : isJsonLd(object, depth)) return;
    for (const key in object) {
      const value = object[key];
      if (value === null || typeof value === 'boolean') continue;
      const inner = nameOf(key);
      if (inner.isWrapper) this.value(value, labelOf(object) ?? name, within, object, depth + 1);
      else if (!inner.isAnotherMatter) this.value(value, inner, name.words, object, depth + 1);
    }
  }
}

function factsIn(page: Page, roots: unknown[], source: Fact['source']): Fact[] {
  const walk = keepShape(new Walk(page, source));
  for (const root of roots) walk.value(root, nameOf(''), '', {}, 0);
  return walk.facts;
}

/** Where a page marks up many things of one type, its own is the one that it is named after. */
function ownAmong(page: Page, all: Item[]): Item[] {
  const headlines = page.view(headlinesOf).map(letters);
  const isNamed = (item: Item): boolean => {
    const name = letters(String(toList(item.name)[0] ?? '')).slice(0, 60);
    return name.length > 3 && headlines.some((line) => line.includes(name));
  };
  const isOtherProduct = (item: Item): boolean => {
    const element = elementOfItem(page, item);
    const url = typeof item.url === 'string' && typesOf(item).includes('Product') && page.link(item.url);
    if (element) return isElsewhere(page, element);
    if (!url || !item.name || headlines.length === 0) return false;
    const leadsElsewhere = url.pathname !== page.link('')?.pathname;
    return leadsElsewhere && !sharesWords(String(item.name), page);
  };
  const items = all.slice(0, 200).filter((item) => isNamed(item) || !isOtherProduct(item));
  return [...groupBy(items, (item) => String(item['@type'])).values()].flatMap((alike) => {
    const named = alike.filter(isNamed);
    const variant = variantAmong(page, alike);
    if (variant) return [variant];
    return named.length > 0 || alike.length > 2 ? named : alike;
  });
}

/** Most of a name's words are in the page's headlines. */
function sharesWords(name: string, page: Page): boolean {
  const headlines = page.view(headlinesOf).join(' ').toLowerCase();
  const words = wordsOf(name).split(' ');
  return words.filter((word) => headlines.includes(word)).length > words.length / 2;
}

/** The top-level items of JSON-LD and of microdata that are about the page's subject. */
export const ownItems = (page: Page): Item[][] =>
  [page.view(jsonLd), page.view(microdata)].map((items) => ownAmong(page, items));

export const structuredFacts = (page: Page): Fact[] => factsIn(page, page.view(ownItems).flat(), 'structured');

const scriptsPutAside = (): string[] => [];

/** The facts in the page's scripts, the slowest source by far. `mentioning` limits it to the scripts that match. */
export function appFacts(page: Page, mentioning?: RegExp): Fact[] {
  const isWanted: IsWanted = (script, type) => {
    const held = mentioning?.test(script) === false ? 'nothing' : mayHold(script, type);
    if (held === 'a currency') page.view(scriptsPutAside).push(script);
    return held === 'facts';
  };
  return factsIn(page, someAppData(page, isWanted).values, 'app');
}

const factsOf = (page: Page): Fact[] => [...page.view(structuredFacts), ...page.view(appFacts)];

/** Call it as a module loads. Gives the function that finds the facts of that name, among those of a page or in a list. */
export function askFor(name: RegExp): (from: Page | Fact[]) => Fact[] {
  markAsked(name);
  const isAsked = byKey((words) => name.test(words));
  const isWanted = (fact: Fact): boolean => isAsked(fact.name);
  return (from) => (Array.isArray(from) ? from : from.view(factsOf)).filter(isWanted);
}

const currenciesAmong = askFor(CURRENCY_NAME);

export function currencyFacts(page: Page): Fact[] {
  const known = page.view(factsOf);
  const values = page.view(scriptsPutAside).flatMap((script) => literalsIn(script, true)?.values ?? jsonValues(script));
  return currenciesAmong([...known, ...factsIn(page, values, 'app')]);
}
