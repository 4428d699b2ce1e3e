// Of a product's offers or variants, the one that the page's URL asks for.
import { type Item, isRecord, toList } from '../../support/values.ts';
import type { Page } from '../page.ts';

const NAMES_A_VARIANT = /varia|sku|option|offer|item|article|size|colou?r|^(v|p?id)$/i;

const askedFor = (page: Page): [string, string][] =>
  [...(URL.canParse(page.url) ? new URL(page.url).searchParams : [])].filter(
    ([name, value]) => value && NAMES_A_VARIANT.test(name),
  );

function agreements(page: Page, entry: Item): number {
  const parts = [entry, ...toList(entry.offers).filter(isRecord)];
  const ids = parts.flatMap(({ id, sku, productID, size, color }) => [id, sku, productID, size, color]);
  const queries = parts
    .flatMap((part) => [part.url, part['@id']])
    .flatMap((url) => (typeof url === 'string' && page.link(url)?.searchParams) || []);
  const agrees = ([name, value]: [string, string]): boolean =>
    queries.some((query) => query.get(name) === value) ||
    ids.some((id) => id != null && String(id).toLowerCase() === value.toLowerCase());
  return page.view(askedFor).filter(agrees).length;
}

/** Undefined if the URL names none of them, or several. */
export function variantAmong(page: Page, entries: unknown[]): Item | undefined {
  if (page.view(askedFor).length === 0 || entries.length < 2) return undefined;
  const scored = entries.filter(isRecord).map((entry) => ({ entry, score: agreements(page, entry) }));
  const [best, second] = scored.sort((a, b) => b.score - a.score);
  return best && second && best.score > second.score ? best.entry : undefined;
}

/** A price that is there to be compared with, or that only members get. */
export const isOtherPrice = ({ priceType, validForMemberTier }: Item): boolean =>
  /ListPrice|Strikethrough|SRP|Regular|Invoice|MinimumAdvertised/i.test(String(priceType)) ||
  validForMemberTier !== undefined;
