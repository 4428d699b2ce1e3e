// What a page's data says about the page's own subject, and not about its seller or other offers.
import { bump, groupBy, type Item, isRecord, remember, toList } from '../../support/values.ts';
import { exactJson } from '../json.ts';
import type { Page } from '../page.ts';
import { appData } from '../scripts/app.ts';
import { elementOfItem, jsonLd, microdata, typesOf } from '../structured.ts';
import { subtypesOf } from '../subtypes.ts';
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

const MAX_FACTS = 200_000;
const LONG_TEXT = 2000;
const MAX_REPEATS = 8;
const MAX_DEPTH = 30;

const WRAPPER =
  /^((raw |display |formatted |numeric |string |main )?(values?|amount)|raw|min|max|main|text|formatted|display|content|total|exact|(min|max) value|html)$/;
const ANOTHER_MATTER =
  /\b(agents?|agency|agencies|brokers?|seller|branch|offices?|customer|contacts?|advertiser|author|publisher|provider|owner|brand|makler|anbieter|similars?|related|recommend\w*|nearby|nearest|near|neighbou?rhoods?|suggest\w*|others?|recent\w*|history|histories|schools?|stations?|transport|pois?|estimates?|tax(es)?|valuation|filters?|facets?|i18n|translations?|messages|locales?|breadcrumbs?|footer|nav|navigation|menu|market|average|median|comparables?|comps|fees?|reviews?|shipping|delivery|cart|basket|upsells?|accessories|item list element|bounds|viewport|bounding)\b/;
const ANOTHER_TYPE = new Set(
  'Person WebSite BreadcrumbList ItemList Event Review AggregateRating FAQPage VideoObject Organization'.split(' '),
);
const VARIANTS = /^(offers|has variant|variants|variations|skus)$/;
const HAS_PRICE = /price|preis|prix|precio|prezzo|latitude|^lat$/i;

const spellings = new Map<string, string>();

export function wordsOf(key: string): string {
  if (spellings.size > 50_000) spellings.clear();
  return remember(spellings, key.slice(0, 80), (text) =>
    text
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]+/gu, ' ')
      .trim(),
  );
}

/** A holiday home is marked up as a business. */
const isAnotherThing = (object: Item): boolean =>
  isOtherPrice(object) ||
  typesOf(object).some(
    (type) => ANOTHER_TYPE.has(type) || (subtypesOf('Organization').includes(type) && type !== 'VacationRental'),
  );

const isJsonLd = (object: Item, depth: number): boolean =>
  /schema\.org/.test(String(toList(object['@context'])[0])) || (depth === 0 && '@type' in object);

const isOffer = (value: unknown, depth = 1): boolean =>
  isRecord(value) &&
  Object.entries(value).some(([key, inner]) => HAS_PRICE.test(key) || (depth > 0 && isOffer(inner, depth - 1)));

/** `{ "label": "Bedrooms", "value": 3 }` */
function labelOf(object: Item): string | undefined {
  const hasValue = ['value', 'values', 'text', 'content'].some((key) => key in object);
  const label =
    hasValue &&
    ['key', 'label', 'name', 'title', 'type'].map((key) => object[key]).find((one) => typeof one === 'string');
  return label && label.length < 40 ? wordsOf(label) : undefined;
}

function factsIn(page: Page, roots: unknown[], source: Fact['source']): Fact[] {
  const facts: Fact[] = [];
  const seen = new Set<unknown>();
  const longTexts: Record<string, number> = {};
  const walk = (given: unknown, name: string, within: string, holder: Item, depth: number): void => {
    const isLong = typeof given === 'string' && given.length > LONG_TEXT;
    // Data may name one text thousands of times.
    if (isLong) bump(longTexts, String(given.length));
    if (isLong && (longTexts[given.length] ?? 0) > MAX_REPEATS) return;
    const isJson = typeof given === 'string' && given.length > 200 && /^\s*(\{\s*"|\[\s*\{)/.test(given);
    const value = isJson ? exactJson(given)[0] : given;
    if (value == null || value === '' || facts.length >= MAX_FACTS || depth > MAX_DEPTH || seen.has(value)) return;
    facts.push({ name, within, value, holder, source });
    if (typeof value !== 'object') return;
    seen.add(value);
    if (Array.isArray(value)) {
      const variant = VARIANTS.test(name) && variantAmong(page, value);
      const isOtherOffers =
        depth > 0 && name !== 'offers' && value.filter((entry) => isOffer(entry)).length > 2 && value.every(isRecord);
      const isOneOfMany = (entry: unknown): boolean => typeof entry !== 'object' && value.length > 1;
      for (const entry of variant ? [variant] : isOtherOffers ? [] : value)
        if (!isOneOfMany(entry)) walk(entry, name, within, holder, depth + 1);
      return;
    }
    const object = value as Item;
    // JSON-LD is among an app's data too, and would count twice.
    if (source === 'structured' ? isAnotherThing(object) : isJsonLd(object, depth)) return;
    const label = labelOf(object);
    for (const [key, inner] of Object.entries(object)) {
      const words = wordsOf(key);
      if (WRAPPER.test(words))
        walk(inner, label && !WRAPPER.test(label) && !('unitCode' in object) ? label : name, within, object, depth + 1);
      else if (!ANOTHER_MATTER.test(words)) walk(inner, words, name, object, depth + 1);
    }
  };
  for (const root of roots) walk(root, '', '', {}, 0);
  return facts;
}

/** Where a page marks up many things of one type, its own is the one that it is named after. */
function ownAmong(page: Page, all: Item[]): Item[] {
  const headlines = page.view(headlinesOf).map(letters);
  const isNamed = (item: Item): boolean => {
    const name = letters(String(toList(item.name)[0] ?? '')).slice(0, 60);
    return name.length > 3 && headlines.some((line) => line.includes(name));
  };
  const isOtherProduct = (item: Item): boolean => {
    const element = elementOfItem(item);
    const url = typeof item.url === 'string' && typesOf(item).includes('Product') && page.link(item.url);
    if (element) return isElsewhere(page, element);
    return Boolean(
      url &&
        item.name &&
        headlines.length > 0 &&
        url.pathname !== page.link('')?.pathname &&
        !sharesWords(String(item.name), page),
    );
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

/** It parses every script, which costs more than all the rest. */
export const appFacts = (page: Page, mentioning?: RegExp): Fact[] =>
  factsIn(page, (mentioning ? appData(page, mentioning) : page.view(appData)).values, 'app');

export const factsOf = (page: Page): Fact[] => [...page.view(structuredFacts), ...page.view(appFacts)];

export const factsNamed = (page: Page, name: RegExp): Fact[] =>
  page.view(factsOf).filter((fact) => name.test(fact.name));
