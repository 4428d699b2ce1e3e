import type { Element } from 'domhandler';
import { type Item, squeeze } from '../support/values.ts';
import { selectCss } from './css.ts';
import { agreedPrice, declaredPrice } from './evidence/prices.ts';
import { withFigures } from './evidence/shown.ts';
import { at } from './json.ts';
import type { Page } from './page.ts';
import { CURRENCY } from './price/currency.ts';
import { parsePrice, readPrice } from './price/price.ts';
import { priceText } from './price/shown.ts';
import { jsonLd, metaValues, microdata, ofType } from './structured.ts';
import { textOf } from './text.ts';
import { firstOf, lastOf, lineage } from './tree.ts';

const css = (page: Page, selector: string): string[] => selectCss(page.tree, page.tree.root, selector).map(textOf);

const firstText = (...values: unknown[]): string | null =>
  values
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .map((value) => squeeze(String(value)))
    .find(Boolean) ?? null;

const heading = (page: Page): Element | undefined => page.elements('h1').find((h1) => textOf(h1));

/** The page's own product, not one that it recommends. */
function mainProducts(page: Page): Item[] {
  const title = (firstText(...css(page, 'h1'), ...css(page, 'title')) ?? '').toLowerCase();
  return [page.view(jsonLd), page.view(microdata)].flatMap((items) => {
    const products = ofType(items, /^(Product|ProductGroup|IndividualProduct|Vehicle|Car|Book)$/i);
    const named = products.find((product) => title.includes(firstText(...at(product, 'name'))?.toLowerCase() ?? '\0'));
    return named ? [named] : products.length <= 2 ? products.slice(0, 1) : [];
  });
}

const labelOf = ({ attribs }: Element): string =>
  `${attribs.id ?? ''} ${attribs.class ?? ''} ${attribs.itemprop ?? ''}`;
const FORMER =
  /(?<![bg])old|was|strike|crossed|before|compare|original|rrp|msrp|list-?_?price|saving|you-?save|shipping|deliver|per-?_?unit/i;
const ELSEWHERE =
  /related|recommend|similar|upsell|cross-?sell|carousel|mini-?_?cart|basket|banner|promo-?bar|recently|sponsored/i;
const PROSE = /\b(over|above|orders?|shipping|delivery|save|off|spend|from \d+ reviews)\b|%/i;

/** The likeliest price that a reader sees: short, named as a price, near the heading, and not struck out. */
function shownPrice(page: Page): Element | undefined {
  const h1 = heading(page);
  const origin = h1 ? firstOf(h1) : 0;
  let best: { node: Element; score: number } | undefined;
  for (const node of page.view(withFigures)) {
    if (lastOf(node) - firstOf(node) > 14 || /^(script|style|title|option|h1)$/.test(node.name)) continue;
    const text = textOf(node);
    if (text.length > 40) continue;
    const all = lineage(node);
    const body = all.findIndex(({ name }) => name === 'body');
    const above = body < 0 ? all : all.slice(0, body);
    const near = above.slice(0, 3);
    const named = near.findIndex((element) =>
      /price|prix|preis|precio|prezzo|preco|prijs|cena|fiyat/i.test(labelOf(element)),
    );
    const hasCurrency = CURRENCY.test(text);
    const bare = text.replace(CURRENCY, '').replace(/(\/|\bper )\s*\p{L}+$|[\d\s.,]/gu, '').length <= 2;
    if (!(hasCurrency && (bare || named >= 0)) && !(named === 0 && bare)) continue;
    if (!parsePrice(text) || PROSE.test(text)) continue;

    const apart = above.filter((element) => !h1 || firstOf(element) > origin || lastOf(element) < origin);
    const distance = firstOf(node) - origin;
    const score =
      (named < 0 ? 0 : 3 - named / 2) +
      (hasCurrency ? 2 : 0) +
      (text.split(CURRENCY).length > 2 ? -2 : 0) +
      (near.some((element) => /^(s|del|strike)$/.test(element.name) || FORMER.test(labelOf(element))) ? -5 : 0) +
      (apart.some((element) => /^(a|nav|header|footer|aside)$/.test(element.name) || ELSEWHERE.test(labelOf(element)))
        ? -4
        : 0) -
      Math.log2(1 + Math.abs(distance) / 100) -
      (distance < 0 ? 1 : 0);
    if (score > (best?.score ?? -1)) best = { node, score };
  }
  return best?.node;
}

function shownText(page: Page): string {
  const element = shownPrice(page);
  return element ? priceText(element) : '';
}

const NONE_LEFT =
  /(out\W?of|not in|when (back )?in)\W?stock|sold\W?out|discontinued|unavailable|(not|no longer|when) available|^oos$/i;

function availabilityOf(text: string | null): string | null {
  if (!text) return null;
  if (NONE_LEFT.test(text)) return 'OutOfStock';
  if (/(pre|back)\W?order/i.test(text)) return 'PreOrder';
  return /in\W?stock|limited|only|available|add to (cart|bag|basket)|buy now/i.test(text) ? 'InStock' : null;
}

const firstAvailability = (values: unknown[]): string | null =>
  values.map((value) => availabilityOf(firstText(value))).find(Boolean) ?? null;

/** The price is voted on. The other fields take structured data first, then meta tags, then what the page shows. */
export function parseProduct(page: Page): Item {
  const products = mainProducts(page);
  const declared = (...paths: string[]): unknown[] => paths.flatMap((path) => at(products, path));
  const offered = (name: string): unknown[] =>
    declared(
      `offers.${name}`,
      `offers.offers.${name}`,
      `offers.priceSpecification.${name}`,
      `hasVariant.offers.${name}`,
      name,
    );
  const prices = [
    ...offered('price'),
    ...offered('lowPrice'),
    ...metaValues(page, 'product:price:amount', 'og:price:amount'),
  ];
  const agreed = agreedPrice(page);
  const shown = (): string => page.view(shownText);
  const price =
    agreed?.value ?? prices.map((one) => declaredPrice(one, page)).find(Boolean) ?? readPrice(shown(), page);
  const currency = (): string | null =>
    firstText(...offered('priceCurrency'), ...metaValues(page, 'product:price:currency', 'og:price:currency')) ??
    firstText(readPrice(shown(), page) === price && CURRENCY.exec(shown())?.[0], agreed?.currency) ??
    firstText(CURRENCY.exec(shown())?.[0]);
  const stock = [...offered('availability'), ...metaValues(page, 'product:availability', 'og:availability')];
  const shownStock = (): string[] =>
    css(page, '[id*=vailability], [class*=vailability], .stock, button').filter((text) => text.length < 60);
  return {
    name: firstText(...declared('name'), ...css(page, 'h1'), ...metaValues(page, 'og:title')),
    price,
    currency: price === null ? null : currency(),
    sku: firstText(
      ...declared('sku'),
      ...offered('sku'),
      ...declared('productID', 'mpn'),
      ...metaValues(page, 'product:retailer_item_id'),
    ),
    brand: firstText(
      ...declared('brand.name', 'brand', 'manufacturer.name'),
      ...metaValues(page, 'product:brand', 'og:brand'),
    ),
    availability: firstAvailability(stock) ?? firstAvailability(shownStock()),
  };
}
