// parse_product: a shop's page, with no selectors.
import { type Item, isRecord, squeeze, toList } from '../support/values.ts';
import { availabilityOf } from './availability.ts';
import { ownItems } from './evidence/facts.ts';
import { agreedPrice, declaredPrice, likeliestPrice } from './evidence/prices.ts';
import { headlinesOf } from './evidence/shown.ts';
import { shownPrices } from './evidence/shown-prices.ts';
import { shownAvailability } from './evidence/stock.ts';
import { isOtherPrice, variantAmong } from './evidence/variants.ts';
import { at } from './json.ts';
import type { Page } from './page.ts';
import { currencyCode, isSharedSign } from './price/code.ts';
import { jsonLd, metaValues, ofType, typesOf } from './structured.ts';
import { textOf } from './text.ts';

const firstText = (...values: unknown[]): string | null =>
  values
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .map((value) => squeeze(String(value)))
    .find(Boolean) ?? null;

const valuesAt = (items: Item[], ...paths: string[]): unknown[] => paths.flatMap((path) => at(items, path));
const recordsAt = (items: Item[], ...paths: string[]): Item[] => valuesAt(items, ...paths).filter(isRecord);

/** The page's own product in each kind of markup, and not one that it recommends. */
function mainProducts(page: Page): Item[] {
  const title = (page.view(headlinesOf)[0] ?? '').toLowerCase();
  return page.view(ownItems).flatMap((items) => {
    const products = ofType(items, /^(Product|ProductGroup|IndividualProduct|Vehicle|Car|Book)$/i);
    const named = products.find((product) => title.includes(firstText(...at(product, 'name'))?.toLowerCase() ?? '\0'));
    const group = products.find((product) => product.hasVariant);
    return toList<Item>(group ?? named ?? (products.length <= 2 ? products[0] : undefined));
  });
}

/** The objects that may hold a product's price and stock, the nearest first. */
const offersIn = (items: Item[]): Item[] =>
  recordsAt(
    items,
    'offers',
    'offers.offers',
    'offers.priceSpecification',
    'hasVariant.offers',
    '$',
    'priceSpecification',
  ).filter((offer) => !isOtherPrice(offer));

/** The variant that the URL names. A page often shows the first until its script has run. */
function variantsOf(page: Page, products: Item[]): Item[] {
  const inner = products.flatMap((product) =>
    ['hasVariant', 'offers', 'offers.offers'].map((path) => at(product, path)),
  );
  const apart = page.view(jsonLd).filter((item) => typesOf(item).includes('Product'));
  return [...inner, apart].map((entries) => variantAmong(page, entries)).filter(isRecord);
}

function priceOf(page: Page, variants: Item[], offers: Item[]): { value: number; currency?: string } | undefined {
  const declaredIn = (some: Item[]): number | undefined =>
    valuesAt(some, 'price', 'lowPrice').flatMap((price) => declaredPrice(price, page) || [])[0];
  const ofVariant = declaredIn(offersIn(variants));
  const shown = page.view(shownPrices);
  const isStruck = shown.some(({ value, role }) => value === ofVariant && role === 'former');
  if (ofVariant && !isStruck) return { value: ofVariant };
  const agreeing = agreedPrice(page);
  const value = agreeing[0]?.value ?? declaredIn(offers) ?? likeliestPrice(page)?.value;
  const currency = [...shown, ...agreeing].find((claim) => claim.value === value && claim.currency)?.currency;
  return value === undefined ? undefined : { value, currency };
}

/** A shop may show its prices in the visitor's currency, and keep its own in the data. */
function currencyOf(
  page: Page,
  declared: string | null,
  written: string | undefined,
  isDeclared: boolean,
): string | null {
  const shown = written && !isSharedSign(written) ? currencyCode(written, page) : null;
  const isCode = declared !== null && /^[A-Z]{3}$/.test(declared);
  const differs = shown && isCode && shown !== declared;
  return differs && !isDeclared ? shown : firstText(declared, written, page.view(shownPrices)[0]?.currency);
}

/** The price is voted on. The other fields take structured data first, then meta tags, then what the page shows. */
export function parseProduct(page: Page): Item {
  const products = mainProducts(page);
  const variants = variantsOf(page, products);
  const price = priceOf(page, variants, [...offersIn(variants), ...offersIn(products)]);
  // With no variant in its URL, a page shows the first that is in stock.
  const hasOtherPrice = (offer: Item): number => Number(!price || declaredPrice(offer.price, page) !== price.value);
  const offers = [...offersIn(variants), ...offersIn(products).sort((a, b) => hasOtherPrice(a) - hasOtherPrice(b))];
  const priced = offers.filter((offer) => !hasOtherPrice(offer));
  // A product's own SKU may be that of its first variant.
  const ownSkus = valuesAt(products, 'sku').filter(
    (sku) => priced.length === 0 || !valuesAt(products, 'offers.sku').includes(sku),
  );
  const currencies = [
    ...valuesAt(offers, 'priceCurrency'),
    ...metaValues(page, 'product:price:currency', 'og:price:currency'),
  ];
  const stock = [...valuesAt(offers, 'availability'), ...metaValues(page, 'product:availability', 'og:availability')];
  return {
    name: firstText(...valuesAt(products, 'name'), ...page.elements('h1').map(textOf), ...metaValues(page, 'og:title')),
    price: price?.value ?? null,
    currency: price ? currencyOf(page, firstText(...currencies), price.currency, priced.length > 0) : null,
    sku: firstText(
      ...valuesAt(variants, 'sku'),
      ...ownSkus,
      ...valuesAt(offers, 'sku'),
      ...valuesAt(products, 'productID', 'mpn'),
      ...metaValues(page, 'product:retailer_item_id'),
    ),
    brand: firstText(
      ...valuesAt(products, 'brand.name', 'brand', 'manufacturer.name'),
      ...metaValues(page, 'product:brand', 'og:brand'),
    ),
    availability: stock.map(availabilityOf).find(Boolean) ?? shownAvailability(page),
  };
}
