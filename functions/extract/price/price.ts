// From a price as a site writes it to its amount.
import type { Page } from '../page.ts';
import { parseTree } from '../tree.ts';
import { type Amount, amountsIn, CURRENCY_BEFORE, MEASURE, normalise, sumOf } from './amounts.ts';
import { CURRENCY, THOUSANDTHS_SHOWN } from './currency.ts';
import type { Surroundings } from './digits.ts';
import { priceText } from './shown.ts';

const BOSNIAN_MARKS = /^ ?KM$/;
const COUNT = /^ ?(%|-? ?(bed|bath|room|month|year|night|day|week|sq|x ))/i;
const RANGE = /^ ?(?:to|bis|à|a|до|[-–—~〜～]) ?\D{0,4}$/u;

// In a range, the currency after the second amount is the first one's too.
const CURRENCY_AFTER = new RegExp(
  `^(?: ?(?:to|[-–]) ?[\\d.,]+)?(?:[.,][-–]+| d[e'’])? ?(${CURRENCY.source})(?!\\d)`,
  'u',
);

// It may be a scale that we do not know.
const WORD_THEN_CURRENCY = new RegExp(`^ ?[\\p{L}\\p{M}॰]+\\.? (${CURRENCY.source})(?! ?\\d)`, 'u');

/** "$900 m" may be a month's rent, "$1,200 B" a flat's letter, and "2 tỷ 5" or "3억 5,000" leaves a scale unsaid. */
function isUnsure(text: string, { terms, start, end }: Amount, currency: string): boolean {
  if (terms.length > 1) return terms.at(-1)?.scales.length === 0 && !/^ ?[円元원]/.test(text.slice(end));
  if (!currency && WORD_THEN_CURRENCY.test(text.slice(end))) return true;
  const isSpacedLetter = /^\d+([.,]\d{3})* (m|[bB])$/.test(text.slice(start, end));
  return isSpacedLetter && !(currency && text.slice(end).trimStart().startsWith(currency));
}

/** The first amount of "1.2-1.5M" has the scale of the second. That of "900-1.2k" has none. */
function inRange(value: number, first: Amount, second: Amount, around: Surroundings): number | null {
  const [scaled, upper] = [
    [{ written: first.terms[0]?.written ?? '', scales: second.terms[0]?.scales ?? [] }],
    second.terms,
  ];
  const [low, high] = [sumOf(scaled, around), sumOf(upper, around)];
  if (low === null || high === null) return null;
  if (low <= high) return low;
  return value >= high / 10 ? value : null;
}

const showsThousandths = (page: Page): boolean => THOUSANDTHS_SHOWN.test(page.text);

/** The page's language settles what "mil" means, and the mark in "1.250 M". Its other prices settle "45,000 DT". */
export function readPrice(value: unknown, page?: Page): number | null {
  if (typeof value !== 'string') return typeof value === 'number' ? value : null;
  const language = page?.language ?? '';
  const hasMarkup = /<[a-z][^<>]*>/i.test(value);
  const text = normalise((hasMarkup ? priceText(parseTree(value).root) : value).slice(0, 2000));
  const amounts = amountsIn(text, { language, currency: CURRENCY.exec(text)?.[0] ?? '' });
  const before = ({ start }: Amount): string | undefined => CURRENCY_BEFORE.exec(text.slice(0, start).slice(-8))?.[1];
  const after = ({ end }: Amount): string | undefined => CURRENCY_AFTER.exec(text.slice(end))?.[1];
  const isFollowedBy = (pattern: RegExp, { end }: Amount): boolean => pattern.test(text.slice(end));
  const found =
    amounts.find((amount) => (before(amount) ?? after(amount)) && !isFollowedBy(/^ ?%/, amount)) ??
    amounts.find(
      (amount) =>
        !isFollowedBy(COUNT, amount) && (!isFollowedBy(MEASURE, amount) || isFollowedBy(BOSNIAN_MARKS, amount)),
    );
  if (!found) return /^\W*(free|gratis|gratuit|kostenlos)\W*$/i.test(text) ? 0 : null;

  const currency = before(found) ?? after(found) ?? '';
  if (isUnsure(text, found, currency)) return null;
  const [previous, next] = [amounts[amounts.indexOf(found) - 1], amounts[amounts.indexOf(found) + 1]];
  const isRange = (from?: Amount, to?: Amount): boolean =>
    Boolean(from && to && RANGE.test(text.slice(from.end, to.start)));
  // The currency of "1,2 - 1,5 Mio €" stands by the second amount.
  const [first, second] = previous && !before(found) && isRange(previous, found) ? [previous, found] : [found, next];
  const around = {
    language,
    currency,
    isCurrencyFirst: before(found) !== undefined,
    hasThousandths: () => Boolean(page?.view(showsThousandths)),
  };
  const amount = sumOf(first.terms, around);
  const takesScale = isRange(first, second) && !first.terms[0]?.scales.length && second?.terms[0]?.scales.length;
  return amount !== null && second && takesScale ? inRange(amount, first, second, around) : amount;
}

/** The amount in a price as a shop writes it, or null if it is not sure. One beside a currency wins over other numbers. */
export const parsePrice = (value: unknown): number | null => readPrice(value);
