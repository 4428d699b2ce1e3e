// From an item to its features. What a field is for is told by its name and its value, and never by its site.

import { parsePrice } from '../../extract/price/price.ts';
import { unsigned } from '../../items/meaning.ts';
import { isZero, LATITUDE, LONGITUDE, photosOf, pointOf, priceField, titleField } from '../../spider/roles.ts';
import { DAY_MS, instantOf } from '../../support/times.ts';
import type { Item } from '../../support/values.ts';
import { isBlank, isRecord, own, toList } from '../../support/values.ts';
import { Builder } from './builder.ts';
import type { Features } from './features.ts';
import { bitsOf, FIELD, type FieldNames, hashOf, KIND } from './features.ts';
import { asCode } from './words.ts';

const MAX_PHOTOS = 8;
/** A longer number is a code, such as a barcode. */
const MAX_NUMBER = 1e11;

/** What tells of the ad or its site, and not of the thing. */
const OF_THE_AD =
  /^(url|link|href|slug|scraped_at|found_on|site|source|page|position|rank|views?|area_unit)$|(^|[_.])(id|url)$/i;
/** The first are the same wherever a thing is sold. The second may be the seller's, or only the site's. */
const BARCODE = /(^|[_.])(vin|gtin\d*|ean\d*|upc|isbn\d*|barcode)$/i;
const REFERENCE =
  /(^|[_.])(ref|reference|sku|mpn|asin|(ref|reference|ad|listing|stock|item|job)_?(no|nr|number|code))$/i;
/** Each site words these in its own way, however short they are. */
const PROSE = /desc|beschreib|summary|subtitle|^(text|body|content|details|notes?|comments?|remarks|about)$/i;
/** Digits that are no amount. */
const LABEL = /zip|post_?code|postal|plz|phone|^tel/i;
/** What tells the flats of one building apart. It is never rounded, and the letter of 7A is no unit. */
export const PLACE_IN_BUILDING =
  /(^|\.)(floor|storey|level|etage|stockwerk|piso|planta|piano|andar|unit|(floor|unit|house|flat|apartment|door)_?(no|nr|number))$/i;
const SQUARE_METRES: Record<string, number> = { sqft: 0.092903, sqyd: 0.836127, acre: 4046.86, hectare: 10_000 };
const NUMBER_AND_UNIT = /^[^\p{L}\p{N}]{0,2}\d[\d.,\s']*(\p{L}{1,5}[²23.]?|[^\p{L}\p{N}]{1,2})?$/u;

/** Sites put one file on several hosts, and in several sizes. A name such as 1.jpg says nothing without its path. */
function photoName(place: string): string {
  const address = unsigned(place).replace(/^https?:\/\//i, '');
  const file = /([^/?#]+)\.\w{3,4}(\?|#|$)/
    .exec(address)?.[1]
    ?.replace(/[-_@](\d+x\d+|thumb|small|medium|large)$/i, '');
  return file && file.length >= 12 && /\d/.test(file) ? file : address;
}

function* leavesOf(item: Item, prefix = ''): Generator<[name: string, value: unknown]> {
  for (const [name, value] of Object.entries(item)) {
    if (name[0] === '_' || isBlank(value)) continue;
    if (isRecord(value)) yield* leavesOf(value, `${prefix}${name}.`);
    else yield [prefix + name, value];
  }
}

function numberIn(value: unknown, isPrice: boolean): number | null {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'number') return Math.abs(value) < MAX_NUMBER ? value : null;
  if (typeof value !== 'string' || !(isPrice || NUMBER_AND_UNIT.test(value.trim()))) return null;
  return numberIn(
    /^-?\d+(\.\d+)?$/.test(value) && !isPrice
      ? Number(value)
      : parsePrice(isPrice ? value : value.replace(/\p{L}.*/u, '')),
    false,
  );
}

const isPlace = (value: unknown): boolean => /^(https?:\/|files)\//.test(String(value));

function inSquareMetres(item: Item): Item {
  const factor = own(SQUARE_METRES, String(item.area_unit));
  return factor && typeof item.area === 'number' ? { ...item, area: Math.round(item.area * factor) } : item;
}

/** Returns whether it is a code, a day or a number. Anything else is text. */
function addValue(builder: Builder, name: string, value: unknown, field: number): boolean {
  if (BARCODE.test(name) || REFERENCE.test(name)) {
    const code = asCode(String(value)).replace(/^0+/, '');
    const kind = code.length > 3 ? KIND.code : KIND.digits;
    if (code) builder.addWord(code, BARCODE.test(name) ? FIELD.barcode : FIELD.reference, kind);
    return true;
  }
  if (field === FIELD.other || LABEL.test(name)) return false;
  if (PLACE_IN_BUILDING.test(name) && /^\d+ ?[a-z]$/i.test(String(value))) return false;
  const time = typeof value === 'string' ? instantOf(value) : Number.NaN;
  if (!Number.isNaN(time)) {
    builder.add(bitsOf(Math.floor(time / DAY_MS)), field, KIND.day);
    return true;
  }
  const number = numberIn(value, field === FIELD.price);
  if (number !== null && !(field === FIELD.price && isZero(number))) builder.addNumber(number, field);
  return number !== null || field === FIELD.price;
}

export function featuresOf(item: Item, fields: FieldNames, words?: Map<number, string>): Features {
  const builder = new Builder(words);
  const title = titleField([item]);
  const price = priceField([item]);
  const texts: [text: string, field: number][] = title ? [[String(item[title]), FIELD.title]] : [];
  for (const [name, value] of leavesOf(inSquareMetres(item))) {
    if (name === title || OF_THE_AD.test(name) || LATITUDE.test(name) || LONGITUDE.test(name)) continue;
    const isProse = PROSE.test(name) || Array.isArray(value);
    const field = name === price ? FIELD.price : fields.numberOf(isProse ? 'prose' : name);
    if (!isProse && addValue(builder, name, value, field)) continue;
    texts.push([
      toList(value)
        .filter((one) => typeof one !== 'object' && !isPlace(one))
        .join(' '),
      field,
    ]);
  }
  for (const [text, field] of texts) builder.addText(text, field);
  for (const photo of photosOf(item).slice(0, MAX_PHOTOS))
    builder.add(hashOf(photoName(photo)), FIELD.other, KIND.photo);
  const point = pointOf(item);
  if (point) builder.addPoint(point);
  return builder.build();
}
