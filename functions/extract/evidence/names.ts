// What the spelling of a key or a label in a page's data says about its value.

const WRAPPER =
  /^((raw |display |formatted |numeric |string |main )?(values?|amount)|raw|min|max|main|text|formatted|display|content|total|exact|(min|max) value|html)$/;
const ANOTHER_MATTER =
  /\b(agents?|agency|agencies|brokers?|seller|branch|offices?|customer|contacts?|advertiser|author|publisher|provider|owner|brand|makler|anbieter|similars?|related|recommend\w*|nearby|nearest|near|neighbou?rhoods?|suggest\w*|others?|recent\w*|history|histories|schools?|stations?|transport|pois?|estimates?|tax(es)?|valuation|filters?|facets?|i18n|translations?|messages|locales?|breadcrumbs?|footer|nav|navigation|menu|market|average|median|comparables?|comps|fees?|reviews?|shipping|delivery|cart|basket|upsells?|accessories|item list element|bounds|viewport|bounding)\b/;
const HAS_PRICE = /price|preis|prix|precio|prezzo|latitude|^lat$/i;

/** The names that some reader asks for. Of an app's data, no other fact is kept. */
const asked: RegExp[] = [];
/** Trackers name a currency too. A script with no other fact is parsed only if the price leaves its currency open. */
export const CURRENCY_NAME = /^(price )?currency( code)?$/;

/** A key or a label, with all that is decided by its spelling. */
export interface Name {
  words: string;
  isWrapper: boolean;
  isAnotherMatter: boolean;
  isAsked: boolean;
  mayBePrice: boolean;
}

const names = new Map<string, Name>();

export function nameOf(key: string): Name {
  const known = names.get(key);
  if (known) return known;
  if (names.size > 30_000) names.clear();
  const words = key
    .slice(0, 80)
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
  const name = {
    words,
    isWrapper: WRAPPER.test(words),
    isAnotherMatter: ANOTHER_MATTER.test(words),
    isAsked: asked.some((pattern) => pattern.test(words)),
    mayBePrice: HAS_PRICE.test(key),
  };
  if (key.length <= 200) names.set(key, name);
  return name;
}

export const wordsOf = (key: string): string => nameOf(key).words;

export function markAsked(name: RegExp): void {
  asked.push(name);
  names.clear();
}
