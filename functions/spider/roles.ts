// Which of a spider's fields a person would take for a listing's title and its price.

import type { Point } from '../support/geo.ts';
import { fieldAt, type Item, isBlank, isRecord, own } from '../support/values.ts';

const TITLES = [/^title$/i, /^(name|headline|heading|titel|titre|t[ií]tulo|titolo)$/i, /title|address/i];
const PRICES = [
  /^price$/i,
  /^(rent|salary|preis|miete|prix|precio|pre[cç]o|prezzo|prijs|cena|цена)$/i,
  /price|rent$|amount/i,
];

function likeliest(patterns: RegExp[], names: string[]): string | undefined {
  for (const pattern of patterns) for (const name of names) if (pattern.test(name)) return name;
  return undefined;
}

function namesWith(items: Item[], type: 'string' | 'number'): string[] {
  const names: string[] = [];
  for (const item of items) for (const name in item) if (typeof item[name] === type) names.push(name);
  return items.length > 1 ? [...new Set(names)] : names;
}

export const titleField = (items: Item[]): string | undefined => likeliest(TITLES, namesWith(items, 'string'));

/** The field most likely to be the price. A field of numbers is preferred to a field of text. */
export const priceField = (items: Item[]): string | undefined =>
  likeliest(PRICES, namesWith(items, 'number')) ?? likeliest(PRICES.slice(0, 2), namesWith(items, 'string'));

/** Sites show 0 where they have no price. */
export const isZero = (price: unknown): boolean => /^[^1-9]*0[^1-9]*$/.test(String(price));

/** What a page shows before its script has filled it in, or after that has failed. */
const UNFILLED = /^[^\p{L}\p{N}]{0,4}(\{\{.*\}\}|\$\{.*\}|NaN|undefined|\[object Object\]|[Ll]oading(\.\.\.|…))\s*$/u;

/** Whether a field is empty, is a placeholder, or is the price and 0. */
export function hasNoValue(item: Item, name: string): boolean {
  const value = own(item, name);
  if (isBlank(value) || (typeof value === 'string' && UNFILLED.test(value))) return true;
  return typeof value !== 'object' && isZero(value) && name === priceField([item]);
}

const wordsOf = (text: unknown): string[] =>
  String(text)
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu) ?? [];

/** Whether one title could be the other, cut short or with some words added. */
export function isSimilarTitle(a: unknown, b: unknown): boolean {
  const [fewer = [], more = []] = [wordsOf(a), wordsOf(b)].sort((x, y) => x.length - y.length);
  const text = more.join(' ');
  const shared = fewer.filter((word) => more.includes(word) || (word.length > 3 && text.includes(word)));
  return shared.length > fewer.length / 2;
}

const PHOTO_FIELD = /image|photo|picture|thumb|gallery|^imgs?$|foto|bild|imagen|фото/i;
const IMAGE_FILE = /\.(jpe?g|png|webp|gif|avif)([?#]|$)/i;

function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [];
}

/** The URLs or stored files of a listing's photos: from the fields that are named so, or else any that end like one. */
export function photosOf(item: Item, field?: string): string[] {
  const isPlace = (text: string): boolean => /^(https?:\/\/|files\/)\S+$/i.test(text);
  if (field !== undefined) return textsIn(fieldAt(item, field)).filter(isPlace);
  const names = Object.keys(item).filter(
    (name) => name[0] !== '_' && name !== 'previous' && !/logo|avatar/i.test(name),
  );
  const placesIn = (some: string[]): string[] => some.flatMap((name) => textsIn(item[name])).filter(isPlace);
  const named = placesIn(names.filter((name) => PHOTO_FIELD.test(name)));
  return named.length > 0 ? named : placesIn(names).filter((text) => IMAGE_FILE.test(text));
}

export const LATITUDE = /(^|[_.])(lat|latitude)$/i;
export const LONGITUDE = /(^|[_.])(lng|lon|long|longitude)$/i;

function degreesIn(item: Item, pattern: RegExp, most: number): number | undefined {
  const value = item[Object.keys(item).find((name) => pattern.test(name) && !isBlank(item[name])) ?? ''];
  const degrees = typeof value === 'string' ? Number(value.replace(',', '.')) : value;
  return typeof degrees === 'number' && Math.abs(degrees) <= most ? degrees : undefined;
}

/** From fields such as `latitude` and `lng`, also inside an object. Sites give 0, 0 where they have no place. */
export function pointOf(item: Item): Point | undefined {
  const latitude = degreesIn(item, LATITUDE, 90);
  const longitude = degreesIn(item, LONGITUDE, 180);
  if (latitude !== undefined && longitude !== undefined)
    return latitude || longitude ? { latitude, longitude } : undefined;
  for (const name in item) {
    const value = item[name];
    const point = isRecord(value) && name[0] !== '_' && name !== 'previous' ? pointOf(value) : undefined;
    if (point) return point;
  }
  return undefined;
}
