// parse_property: a home's page, with no selectors.
import type { Item } from '../../support/values.ts';
import { factsNamed } from '../evidence/facts.ts';
import { type PriceClaim, priceClaims } from '../evidence/prices.ts';
import { descriptionOf, imagesOf, titleOf } from '../evidence/texts.ts';
import { vote } from '../evidence/vote.ts';
import type { Page } from '../page.ts';
import { currencyCode, isSharedSign } from '../price/code.ts';
import { areaOf, bathroomsOf, bedroomsOf } from './measures.ts';
import { addressOf, coordinatesOf } from './place.ts';

/** What stands by the price goes first, unless it is a sign such as "$" and the page's data names one of its currencies. */
function currencyOf(page: Page, agreeing: PriceClaim[]): string | null {
  const written = agreeing.flatMap(({ currency }) => currency ?? []);
  const codeOf = (text: string): string[] => [currencyCode(text, page) ?? []].flat();
  const sure = new Set(written.filter((text) => !isSharedSign(text)).flatMap(codeOf));
  if (sure.size > 0) return sure.size === 1 ? ([...sure][0] ?? null) : null;
  const named = factsNamed(page, /^(price )?currency( code)?$/).map(({ value }) => String(value));
  const declared = new Set(named.filter((text) => /^[A-Z]{3}$/.test(text)).flatMap(codeOf));
  const [only] = declared.size === 1 ? declared : [];
  const isOtherSign = written.length > 0 && /^(EUR|GBP)$/.test(only ?? '');
  return only && !isOtherSign ? only : (written.flatMap(codeOf)[0] ?? null);
}

export function parseProperty(page: Page): Item {
  const prices = vote(priceClaims(page));
  return {
    title: titleOf(page),
    price: prices[0]?.value ?? null,
    currency: prices.length > 0 ? currencyOf(page, prices) : null,
    description: descriptionOf(page),
    images: imagesOf(page),
    address: addressOf(page),
    ...coordinatesOf(page),
    bedrooms: bedroomsOf(page),
    bathrooms: bathroomsOf(page),
    ...areaOf(page),
  };
}
