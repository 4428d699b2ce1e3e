// From a price as a site writes it to its amount.
import { isBlank } from '../../support/values.ts';
import type { Page } from '../page.ts';
import { type Amount, amountsIn, plainText, sumOf } from './amounts.ts';
import { countsSomething, currencyBefore, currencyOf, isFormer, likeliest, wordsAround } from './choose.ts';
import { CURRENCY, THOUSANDTHS_DECLARED, THOUSANDTHS_SHOWN } from './currency.ts';
import type { NumberContext } from './digits.ts';
import {
  asPeriod,
  converted,
  type Period,
  periodAfter,
  periodBefore,
  periodNamed,
  type WrittenPeriod,
} from './periods.ts';

export interface PriceOptions {
  per?: Period;
  range?: 'min' | 'max';
  days_per_week?: number;
  minor_unit?: number;
  /** The words for the period, where they stand apart from the price. */
  period?: unknown;
}

const RANGE =
  /^(?: ?\p{Sc}| ?\p{L}{1,3}\.?)??(?: ?\/ ?\p{L}+)? ?(?:to|through|bis|tot|hasta|até|à|a|до|[-–—~〜～]) ?\D{0,4}$/u;
const IN_CENTS = /^(\d\d?)(?:p(?= each|\/k?g|$)| ?¢| ?(?:cents?|pence)\b)/;
const SCIENTIFIC = /^ ?\d(\.\d+)?e[+-]?\d{1,2} ?$/i;

// A word between the digits and the currency may be an unknown word for "million", so the amount is unsure.
const WORD_THEN_CURRENCY = new RegExp(`^ ?[\\p{L}\\p{M}॰]+\\.? (${CURRENCY.source})(?! ?\\d)`, 'u');

/** "$900 m" may be a month's rent, "$1,200 B" a flat's letter, and "2 tỷ 5" or "3억 5,000" leaves a scale unsaid. */
function isUnsure(text: string, { terms, start, end }: Amount, currency: string): boolean {
  if (terms.length > 1) return terms.at(-1)?.scales.length === 0 && !/^ ?[円元원]/.test(text.slice(end));
  if (!currency && WORD_THEN_CURRENCY.test(text.slice(end))) return true;
  // Sizes, as in "S $20 M $22".
  if (/\d [mM]$/.test(text.slice(start, end)) && /^ \p{Sc} ?\d/u.test(text.slice(end))) return true;
  const isSpacedLetter = /^\d+([.,]\d{3})* (m|[bB])$/.test(text.slice(start, end));
  return isSpacedLetter && !(currency && text.slice(end).trimStart().startsWith(currency));
}

/** The first amount of "1.2-1.5M" has the scale of the second. That of "900-1.2k" has none. */
function inRange(value: number, first: Amount, second: Amount, around: NumberContext): number | null {
  const scaled = [{ written: first.terms[0]?.written ?? '', scales: second.terms[0]?.scales ?? [] }];
  const upper = second.terms;
  const low = sumOf(scaled, around);
  const high = sumOf(upper, around);
  if (low === null || high === null) return null;
  if (low <= high) return low;
  return value >= high / 10 ? value : null;
}

const showsThousandths = (page: Page): boolean => THOUSANDTHS_SHOWN.test(page.text);
const declaresThousandths = (page: Page): boolean => THOUSANDTHS_DECLARED.test(page.text);

/** An amount, and the other end if it is one of a range. */
interface Span {
  first: Amount;
  second?: Amount;
}

function spanOf(text: string, amounts: Amount[], found: Amount): Span {
  const index = amounts.indexOf(found);
  const previous = amounts[index - 1];
  const next = amounts[index + 1];
  const isRange = (from: Amount, to: Amount): boolean =>
    RANGE.test(text.slice(from.end, to.start)) && isFormer(text, from) === isFormer(text, found);
  // The currency of "1,2 - 1,5 Mio €" stands by the second amount.
  if (previous && !currencyBefore(text, found) && isRange(previous, found)) return { first: previous, second: found };
  return {
    first: found,
    second:
      next && isRange(found, next) && (!countsSomething(text, next) || periodAfter(text.slice(next.end)))
        ? next
        : undefined,
  };
}

function periodOf(text: string, amounts: Amount[], { first, second }: Span): WrittenPeriod | undefined {
  if (/lpa$/i.test(text.slice(first.start, (second ?? first).end).replaceAll('.', ''))) return 'year';
  const own = periodAfter(wordsAround(text, first).after) ?? (second && periodAfter(wordsAround(text, second).after));
  // After an earlier amount, a period is that amount's.
  return own ?? (first === amounts[0] ? periodBefore(wordsAround(text, first).before) : undefined);
}

function amountOf({ first, second }: Span, around: NumberContext, range: PriceOptions['range']): number | null {
  const amount = sumOf(first.terms, around);
  const takesScale = second && !first.terms[0]?.scales.length && second.terms[0]?.scales.length;
  const low = amount !== null && takesScale ? inRange(amount, first, second, around) : amount;
  if (range !== 'max' || !second || low === null) return low;
  const high = sumOf(second.terms, around);
  return high === null ? null : Math.max(low, high);
}

const MONTHLY_OR =
  /^ ?(\/|a |per |pro |par |al |por )? ?(mo|mth|month|monat|mois|mese?|mês|maand)\b.{0,20} (or|oder|ou|o|of) \D{0,4}$/iu;
const FEWEST_INSTALMENTS = 2.5;
const MOST_INSTALMENTS = 100;

/** The 40 of "£3.33/month or £40". An amount that is too near the monthly one, or too far, is another offer. */
function wholePriceIn(text: string, [part, whole]: Amount[], language: string): Amount | undefined {
  if (!part || !whole || !MONTHLY_OR.test(wordsAround(text.slice(0, whole.start), part).after)) return undefined;
  if (periodAfter(wordsAround(text, whole).after)) return undefined;
  const sum = (amount: Amount): number => {
    const currency = currencyOf(text, amount) ?? '';
    return (
      sumOf(amount.terms, { language, currency, isCurrencyFirst: false, hasThousandths: () => false }) ?? Number.NaN
    );
  };
  const instalments = sum(whole) / sum(part);
  return instalments >= FEWEST_INSTALMENTS && instalments <= MOST_INSTALMENTS ? whole : undefined;
}

interface Price {
  amount: number | null;
  period(): WrittenPeriod | undefined;
}

const withNoPeriod = (amount: number | null): Price => ({ amount, period: () => undefined });

/** The page's language settles what "mil" means, and the mark in "1.250 M". Its other prices settle "45,000 DT". */
function priceIn(value: unknown, page: Page | undefined, { per, range }: PriceOptions): Price {
  if (typeof value !== 'string') return withNoPeriod(typeof value === 'number' ? value : null);
  const language = page?.language ?? '';
  const text = plainText(value);
  if (SCIENTIFIC.test(text)) return withNoPeriod(Number(text));
  const amounts = amountsIn(text, { language, currency: CURRENCY.exec(text)?.[0] ?? '' });
  const candidates = likeliest(text, amounts);
  // "£300 pw (£1,300 pcm)" has the site's own conversion.
  const isPer = (amount: Amount): boolean => periodOf(text, amounts, spanOf(text, amounts, amount)) === per;
  const found = (per && candidates.find(isPer)) ?? wholePriceIn(text, candidates, language) ?? candidates[0];
  if (!found) return withNoPeriod(/^\W*(free|gratis|gratuit|kostenlos)\W*$/i.test(text) ? 0 : null);

  const [, cents] = IN_CENTS.exec(text.slice(found.start)) ?? [];
  if (cents && !currencyBefore(text, found)) return withNoPeriod(Number(cents) / 100);
  const currency = currencyOf(text, found) ?? '';
  if (isUnsure(text, found, currency)) return withNoPeriod(null);
  const span = spanOf(text, amounts, found);
  const around = {
    language,
    currency,
    isCurrencyFirst: currencyBefore(text, found) !== undefined,
    hasThousandths: () => Boolean(page?.view(currency ? showsThousandths : declaresThousandths)),
  };
  return { amount: amountOf(span, around, range), period: () => periodOf(text, amounts, span) };
}

export function readPrice(value: unknown, page?: Page, options: PriceOptions = {}): number | null {
  const { per, minor_unit: decimals, days_per_week: days } = options;
  const price = priceIn(value, page, options);
  // An amount with decimals is not in cents after all, and it cannot be told what it is in.
  if (price.amount === null || (decimals && !Number.isInteger(price.amount))) return null;
  const amount = decimals ? Number(`${price.amount}e-${decimals}`) : price.amount;
  if (!per) return amount;
  const from = price.period() ?? periodNamed(options.period);
  if (from) return converted(amount, from, per, days);
  return isBlank(options.period) ? amount : null;
}

/** The time that a price is for, if it says. */
export const writtenPeriod = (value: unknown, page?: Page): WrittenPeriod | undefined =>
  priceIn(value, page, {}).period();
export const readPeriod = (value: unknown, page?: Page): Period | null => asPeriod(writtenPeriod(value, page));

/** The amount in a price as a shop writes it, or null if it is not sure. One beside a currency wins over other numbers. */
export const parsePrice = (value: unknown): number | null => readPrice(value);
