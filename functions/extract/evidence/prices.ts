// What a page says that its subject costs. Its data, its meta tags and its text each have a vote.
import type { Item } from '../../support/values.ts';
import type { Page } from '../page.ts';
import { CURRENCY } from '../price/currency.ts';
import { periodNamed } from '../price/periods.ts';
import { readPrice } from '../price/price.ts';
import { metaValues } from '../structured.ts';
import { appFacts, askFor, type Fact, structuredFacts } from './facts.ts';
import { headlinesOf } from './shown.ts';
import {
  currencyIn,
  namesAnotherSum,
  PER_AREA,
  PRICE_NAME,
  PRICE_WORD,
  type PriceClaim,
  shownPrices,
} from './shown-prices.ts';
import { inOrder, vote } from './vote.ts';

/** Markup is meant to use a decimal point, so "19.990" is 19.99 there, though not in what a reader sees. */
export function declaredPrice(value: unknown, page: Page): number | null {
  const text = String(value);
  // Hardly anything costs 250.000 with three decimals, whatever the standard says.
  const isDecimal = /^\d+\.\d+$/.test(text) && !/^\d{1,3}\.\d00$/.test(text);
  return isDecimal ? Number(value) : readPrice(value, page);
}

function valueNamed(holder: Item, name: RegExp): unknown {
  const key = Object.keys(holder).find((one) => name.test(one));
  return key === undefined ? undefined : holder[key];
}

export const PERIOD_KEY = /frequency|period|interval|unit_?(text|code)|price_?unit|(rent|price|pay|salary)_?type/i;
export const MINOR_UNIT_KEY = /minor_?unit|fraction_?digits|^(currency_?)?(decimals|decimal_?places|exponent)$/i;

/** Data names a price's period in a key of its own. */
function wordsBy(value: unknown, holder: Item): string {
  const period = periodNamed(valueNamed(holder, PERIOD_KEY));
  return period ? `1 per ${period}` : String(value);
}

function amountIn(value: unknown, holder: Item, page: Page): number | null {
  const decimals = valueNamed(holder, /minor_?unit/i);
  const isInCents = typeof decimals === 'number' && /^\d+$/.test(String(value));
  return isInCents ? readPrice(value, page, { minor_unit: decimals }) : declaredPrice(value, page);
}

export const priceFacts = askFor(PRICE_NAME);

function inData(page: Page, facts: Fact[]): PriceClaim[] {
  const claims = priceFacts(facts).flatMap(({ value, holder, source }): PriceClaim[] => {
    const isPlain =
      typeof value === 'number' || (typeof value === 'string' && value.length < 40 && !PER_AREA.test(value));
    const amount = isPlain && amountIn(value, holder, page);
    const code = Object.entries(holder).find(([key, one]) => /currency/i.test(key) && typeof one === 'string')?.[1];
    const currency = (code as string | undefined) ?? currencyIn(value);
    return amount && amount > 0
      ? [
          {
            value: amount,
            currency,
            words: wordsBy(value, holder),
            source,
            weight: source === 'structured' ? 3.5 : 2,
          },
        ]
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
  const priced = lines.filter((line) => CURRENCY.test(line) && !namesAnotherSum(line));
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
      words: line,
      source: 'headline' as const,
      weight: 1.4,
    })),
  ].filter(({ value }) => value > 0);
}

const inMarkup = (page: Page): PriceClaim[] => inData(page, page.view(structuredFacts));

const claimsWith = (page: Page, app: Fact[]): PriceClaim[] => [
  ...page.view(inMarkup),
  ...inData(page, app),
  ...page.view(inMeta),
  ...page.view(shownPrices).filter(({ weight }) => weight > 0),
];

const VAT_PERCENTS = [5, 5.5, 6, 7, 7.7, 8, 8.1, 9, 10, 12, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 25.5, 27];

function differByTax(a: number, b: number): boolean {
  const net = Math.min(a, b);
  const gross = Math.max(a, b);
  const rounding = Number.isInteger(net) && Number.isInteger(gross) && net > 200 ? 1 : 0.015;
  return VAT_PERCENTS.some((percent) => Math.abs(net * (1 + percent / 100) - gross) <= rounding);
}

/** The weights of an amount with a currency anywhere, of one by the heading, and of one that is named as a price too. */
const NOTICEABLE = 1.4;
const BY_THE_HEADING = 1.8;
const PROMINENT = 2.4;
const BESIDE_NODES = 15;

/** Data is often the price before tax or before a sale. The buyer pays what the page shows most prominently. */
function overrules(shown: PriceClaim, voted: PriceClaim, all: PriceClaim[]): boolean {
  if (shown.value === voted.value || shown.weight < NOTICEABLE) return false;
  if (differByTax(shown.value, voted.value)) return true;
  const share = shown.value / voted.value;
  const sightings = all.filter(({ value }) => value === voted.value);
  // Data in cents, or with three decimals.
  const isMisread = [100, 1000].some((times) => Math.abs(shown.value * times - voted.value) < 0.001);
  if (isMisread && sightings.length === 0) return true;
  // The true price may be left to a script, and the shown one be that of a part or a month.
  if (sightings.length === 0)
    return share > 0.5 && share < 2 ? shown.weight >= BY_THE_HEADING : share > 0.2 && shown.weight >= PROMINENT;
  if (sightings.every(({ role }) => role === 'saving' || role === 'before tax')) return true;
  if (sightings.some(({ role }) => role === 'former')) return share > 0.1 && share < 1;
  // Generated classes do not say which of two amounts is struck out.
  const isBeside = sightings.some(({ place = 0 }) => Math.abs(place - (shown.place ?? 0)) <= BESIDE_NODES);
  return isBeside && share > 0.3 && share < 1;
}

/** The claims that agree on the price, the heaviest first. `app` is what the page's scripts say. */
export function priceAmong(page: Page, app: Fact[]): PriceClaim[] {
  const claims = claimsWith(page, app);
  const shown = page.view(shownPrices);
  const camp = vote(claims);
  const [voted] = camp;
  const prominent = shown.find(({ role, weight }) => weight > 0 && (!role || role === 'before tax'));
  if (!prominent) return camp;
  const rival = voted ?? claims.find(({ value }) => value !== prominent.value);
  const isOverruled = rival && overrules(prominent, rival, shown);
  return isOverruled ? [prominent, ...claims.filter(({ value }) => value === prominent.value)] : camp;
}

const A_PRICE_KEY = new RegExp(`(${PRICE_WORD})\\w{0,20}(\\\\*["']|&quot;)?\\s*[:=,]`, 'i');

/** Scripts are read only if they may name a price, and the rest does not settle it. */
export function agreedPrice(page: Page): PriceClaim[] {
  const camp = priceAmong(page, []);
  const isSettled = new Set(camp.map(({ source }) => source)).size > 1;
  return isSettled ? camp : priceAmong(page, appFacts(page, A_PRICE_KEY));
}

/** The fallback when the vote has no clear winner. A product has one price, so the heaviest claim is usually right. */
export function likeliestPrice(page: Page): PriceClaim | undefined {
  const claims = claimsWith(page, []).filter(({ weight, role }) => weight >= 1 && role !== 'former');
  return claims.sort((a, b) => b.weight - a.weight)[0];
}
