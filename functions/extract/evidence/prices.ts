// What a page says that its subject costs.
import { type Element, isTag } from 'domhandler';
import type { Page } from '../page.ts';
import { CURRENCY } from '../price/currency.ts';
import { readPrice } from '../price/price.ts';
import { priceText } from '../price/shown.ts';
import { metaValues } from '../structured.ts';
import { textOf } from '../text.ts';
import { lineage } from '../tree.ts';
import { appFacts, type Fact, structuredFacts } from './facts.ts';
import { headlinesOf, labelOf, type Piece, piecesAmong, piecesOf, textBefore, withFigures } from './shown.ts';
import { type Claim, inOrder, vote } from './vote.ts';

export interface PriceClaim extends Claim<number> {
  /** As it is written: a symbol or a code. */
  currency?: string;
  element?: Element;
}

const PRICE_WORD = 'price|prix|preis|precio|prezzo|pre[cç]o|prijs|cena|pris|fiyat|цена';
const RENT_WORD =
  'kaufpreis|(netto ?)?kaltmiete|miete|mietpreis|(base |cold |monthly )?rent|loyer|alquiler|affitto|aluguel|venda|(vraag|huur|koop)prijs';
const QUALIFIER =
  'ad|list|listing|sales?|selling|asking|guide|purchase|property|product|current|final|display|primary|formatted|rental|rent|main|raw|low|our|offer';
export const PRICE_NAME = new RegExp(
  `^((${QUALIFIER}) )*(${PRICE_WORD}|${RENT_WORD})( (value|amount|raw|formatted|display|label|text|numeric))?$`,
);
const PRICE_LABEL = new RegExp(
  `^((${QUALIFIER}) )*(${PRICE_WORD}|${RENT_WORD})( de \\p{L}+)?\\s*:?\\s*($|\\P{L}|${CURRENCY.source})`,
  'iu',
);
const NAMED_PRICE = new RegExp(`${PRICE_WORD}|cost`, 'i');

const FORMER =
  /(^|[^a-z])(old|was|rrp|msrp)|strike|crossed|line-through|before|compare|original|list-?_?price|saving|you-?save|(?<!and-)shipping|deliver|per-?_?unit|unit-?_?price/i;
const NOT_THE_PRICE = /credit|kredit|mortgage|financ|instal+ment|discount-?_?(amount|percent)/i;
/** An amount that is not what the thing costs. */
const ANOTHER_SUM =
  /\b(est|estimated?|mortgage|payments?|deposit|fees?|hoa|tax(es)?|insurance|save|saving|off|over|above|orders?|spend|shipping|delivery|was|rrp|reduced|average|median|nebenkosten|heizkosten|hausgeld|kaution|warmmiete|gesamtmiete|provision|stellplatz|rate|mtl|charges|honoraires|partir|hipoteca|cuota|comunidad|fianza|condom[ií]nio|iptu|spese|mutuo|rata|servicekosten|czynsz)(?!\p{L})|%|原價|原价|定価|定價|建議售價|市價/iu;
const PER_AREA = /(\/|\b(per|pro|por|al|za|le) ) ?(m²|m2|qm|mq|sq|ft|м)/i;

/** Markup is meant to use a decimal point, so "19.990" is 19.99 there, though not in what a reader sees. */
export const declaredPrice = (value: unknown, page: Page): number | null =>
  /^\d+\.\d+$/.test(String(value)) ? Number(value) : readPrice(value, page);

const currencyIn = (value: unknown): string | undefined => CURRENCY.exec(String(value))?.[0];

function inData(page: Page, facts: Fact[]): PriceClaim[] {
  const claims = facts
    .filter(({ name }) => PRICE_NAME.test(name))
    .flatMap(({ value, holder, source }): PriceClaim[] => {
      const isPlain =
        typeof value === 'number' || (typeof value === 'string' && value.length < 40 && !PER_AREA.test(value));
      // Nothing costs 250.000 with three decimals, whatever the standard says.
      const amount =
        isPlain && (/^\d{1,3}\.\d00$/.test(String(value)) ? readPrice(value, page) : declaredPrice(value, page));
      const code = Object.entries(holder).find(([key, one]) => /currency/i.test(key) && typeof one === 'string')?.[1];
      const currency = (code as string | undefined) ?? currencyIn(value);
      return amount && amount > 0
        ? [{ value: amount, currency, source, weight: source === 'structured' ? 3.5 : 2 }]
        : [];
    });
  return inOrder(claims);
}

function inMeta(page: Page): PriceClaim[] {
  const [currency] = metaValues(page, 'product:price:currency', 'og:price:currency', 'priceCurrency');
  const tags = metaValues(page, 'product:sale_price:amount', 'product:price:amount', 'og:price:amount', 'price');
  const lines = [
    ...page.view(headlinesOf),
    ...metaValues(page, 'og:description', 'description').map((text) => text.slice(0, 200)),
  ];
  const priced = lines.filter((line) => CURRENCY.test(line) && !ANOTHER_SUM.test(line) && !PER_AREA.test(line));
  return [
    ...tags.slice(0, 1).map((text) => ({
      value: declaredPrice(text, page) ?? 0,
      currency,
      source: 'meta' as const,
      weight: 2.5,
    })),
    ...priced.map((line) => ({
      value: readPrice(line, page) ?? 0,
      currency: currencyIn(line),
      source: 'headline' as const,
      weight: 1.4,
    })),
  ].filter(({ value }) => value > 0);
}

function inPiece({ element, text: spaced, nearness, isLine }: Piece, page: Page): PriceClaim[] {
  if (spaced.length > 60 || !/\d/.test(spaced)) return [];
  // A rate by area may follow the price itself.
  const text = (isLine ? spaced : priceText(element)).split(/\s[@(|]/, 1)[0] ?? '';
  // Each of two amounts has an element of its own, which says more about it.
  if (
    element.children.filter((child) => isTag(child) && CURRENCY.test(textOf(child)) && /\d/.test(textOf(child)))
      .length > 1 &&
    !isLine
  )
    return [];
  const currency = currencyIn(text);
  const words = text.replace(CURRENCY, '').replace(/(\/|\bper )\s*\p{L}+|\bp(c?m|w)\b|[\d\s.,*-]/gu, '').length;
  if (!currency && words > 0) return [];
  const near = lineage(element).slice(0, 3);
  const named = near.findIndex((one) => NAMED_PRICE.test(labelOf(one)));
  const before = textBefore(element);
  const isLabelled = PRICE_LABEL.test(text) || (PRICE_LABEL.test(before) && !/\d/.test(before));
  if (!currency && named !== 0 && !isLabelled) return [];
  if (words > 3 && !isLabelled && named < 0) return [];
  const isOther =
    ANOTHER_SUM.test(text) ||
    PER_AREA.test(text) ||
    (!/\d/.test(before) && (ANOTHER_SUM.test(before) || PER_AREA.test(before)) && named !== 0);
  // "Regular" is the former price only beside another.
  const isRegular = near.some((one) => /regular/i.test(labelOf(one)));
  const isFormer = near.some((one) => /^(s|del|strike)$/.test(one.name) || FORMER.test(labelOf(one)));
  const value = readPrice(text, page);
  if (isOther || !value || near.some((one) => NOT_THE_PRICE.test(labelOf(one)))) return [];
  const signs = 2 + (isLabelled ? 1 : 0) + (named < 0 ? 0 : 1 - named / 4) + (words > 3 ? -0.5 : 0);
  const doubts = (isFormer ? 0.45 : isRegular ? 0.75 : 1) * (near.some(({ name }) => name === 'a') ? 0.6 : 1);
  return [
    { value, currency, element: isLine ? undefined : element, source: 'text', weight: signs * doubts * nearness },
  ];
}

const inText = (page: Page): PriceClaim[] =>
  inOrder(piecesOf(page, new Set(page.view(withFigures))).flatMap((piece) => inPiece(piece, page)));
const inMarkup = (page: Page): PriceClaim[] => inData(page, page.view(structuredFacts));

const withApp = (page: Page, app: Fact[]): PriceClaim[] => [
  ...page.view(inMarkup),
  ...inData(page, app),
  ...inMeta(page),
  ...page.view(inText),
];

export const priceClaims = (page: Page): PriceClaim[] => withApp(page, page.view(appFacts));

const A_PRICE_KEY = new RegExp(`(${PRICE_WORD})\\w{0,20}(\\\\*["']|&quot;)?\\s*[:=,]`, 'i');

/** Scripts are read only if they may name a price, and the rest does not settle it. */
export function agreedPrice(page: Page): PriceClaim | undefined {
  const camp = vote(withApp(page, []));
  const isSettled = new Set(camp.map(({ source }) => source)).size > 1;
  return isSettled ? camp[0] : vote(withApp(page, appFacts(page, A_PRICE_KEY)))[0];
}

/** A card has few amounts, so one with words round it will do where there is no plain one. */
export function priceInCard(page: Page, card: Element): number | undefined {
  const pieces = piecesAmong(page.elements(undefined, card), 0);
  const claims = pieces.flatMap((piece) => inPiece(piece, page));
  const loose = pieces.filter(
    ({ text }) => text.length < 40 && CURRENCY.test(text) && !PER_AREA.test(text) && !text.includes('%'),
  );
  return inOrder(claims)[0]?.value ?? readPrice(loose[0]?.text, page) ?? undefined;
}
