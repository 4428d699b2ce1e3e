// parse_property: a home's page, with no selectors.
import type { Processor } from '../../spider/field-schema.ts';
import { BUILT_IN_FIELDS } from '../../spider/stored-fields.ts';
import { type Item, own } from '../../support/values.ts';
import { appFacts, currencyFacts } from '../evidence/facts.ts';
import { priceAmong } from '../evidence/prices.ts';
import type { PriceClaim } from '../evidence/shown-prices.ts';
import { descriptionOf, imagesOf, titleOf } from '../evidence/texts.ts';
import type { Page } from '../page.ts';
import { currencyCode, isSharedSign, mayStandFor } from '../price/code.ts';
import { asPeriod, type WrittenPeriod } from '../price/periods.ts';
import { writtenPeriod } from '../price/price.ts';
import { areaOf, bathroomsOf, bedroomsOf } from './measures.ts';
import { addressOf, coordinatesOf } from './place.ts';

/** What stands by the price goes first, unless it is a sign such as "$" and the page's data names one of its currencies. */
function currencyOf(page: Page, agreeing: PriceClaim[]): string | null {
  const written = agreeing.flatMap(({ currency }) => currency ?? []);
  const codeOf = (text: string): string[] => [currencyCode(text, page) ?? []].flat();
  const sure = new Set(written.filter((text) => !isSharedSign(text)).flatMap(codeOf));
  if (sure.size > 0) return sure.size === 1 ? ([...sure][0] ?? null) : null;
  const named = currencyFacts(page).map(({ value }) => String(value));
  const declared = new Set(named.filter((text) => /^[A-Z]{3}$/.test(text)).flatMap(codeOf));
  const [only] = declared.size === 1 ? declared : [];
  return only && written.every((sign) => mayStandFor(sign, only)) ? only : (written.flatMap(codeOf)[0] ?? null);
}

const pricesOf = (page: Page): PriceClaim[] => priceAmong(page, page.view(appFacts));

/** The time that the price is for, where all that name one agree. It is no field of `parse_property`'s own item. */
function pricePeriodOf(page: Page): WrittenPeriod | undefined {
  const periods = new Set(page.view(pricesOf).flatMap(({ words }) => writtenPeriod(words, page) ?? []));
  return periods.size === 1 ? [...periods][0] : undefined;
}

const FIELDS: Record<string, (page: Page) => unknown> = {
  title: titleOf,
  price: (page) => page.view(pricesOf)[0]?.value ?? null,
  currency: (page) => (page.view(pricesOf).length > 0 ? currencyOf(page, page.view(pricesOf)) : null),
  description: descriptionOf,
  images: imagesOf,
  address: addressOf,
  latitude: (page) => page.view(coordinatesOf).latitude,
  longitude: (page) => page.view(coordinatesOf).longitude,
  bedrooms: bedroomsOf,
  bathrooms: bathroomsOf,
  area: (page) => page.view(areaOf).area,
  area_unit: (page) => page.view(areaOf).area_unit,
  price_period: (page) => asPeriod(page.view(pricePeriodOf)),
};

/** Only the work for this field is done. */
function propertyField(page: Page, name: string): unknown {
  const read = own(FIELDS, name);
  return read ? page.view(read) : null;
}

/** For a processor that converts, a price comes with its period and an area with its unit. */
export function propertyFor(page: Page, name: string, [first]: Processor[] = []): unknown {
  const value = propertyField(page, name);
  if (typeof value !== 'number') return value;
  const period = name === 'price' && first?.type === 'price' && first.per && page.view(pricePeriodOf);
  if (period) return `${value.toFixed(2)} per ${period}`;
  const unit = name === 'area' && first?.type === 'area' && propertyField(page, 'area_unit');
  return unit ? `${value.toFixed(2)} ${unit}` : value;
}

export const parseProperty = (page: Page): Item =>
  Object.fromEntries(BUILT_IN_FIELDS.parse_property.map((name) => [name, propertyField(page, name)]));
