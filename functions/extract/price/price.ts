import { latinDigits } from '../../support/digits.ts';
import type { Page } from '../page.ts';
import { parseTree } from '../tree.ts';
import { CURRENCY, THOUSANDTHS_SHOWN } from './currency.ts';
import { plainDigits, type Surroundings } from './digits.ts';
import { type Scale, type Setting, scaleAt } from './scales.ts';
import { priceText } from './shown.ts';

// Spaces group thousands only before any mark, and not from the digit of "T3" or "m2". One may follow a decimal mark.
const SPACED = '(?<!(?<![\\p{L}])[TFm])\\d{1,3}(?: \\d{3}(?!\\d))+';
const DIGITS = `(?:${SPACED}|\\d+)(?:[.,'’]\\d+|[.,] \\d{2}(?![\\d.,]| ?\\p{Ll}{4}))*`;
const AMOUNT = new RegExp(`(?:(?<![\\p{L}\\d.])[.,](?=\\d{1,2}(?!\\d|[.,]\\d)))?${DIGITS}`, 'gu');
const NEXT_DIGITS = new RegExp(`^(?: (?:e|y|and))? ?(${DIGITS})`, 'u');

const MEASURE = /^ ?(sq\b|sq\.? ?(ft|m|yd|feet)|sf\b|ft\b|ft²|m²|m2\b|qm\b|mq\b|кв\.? ?м|м²|km\b|км|miles\b|acres?\b)/i;
const BOSNIAN_MARKS = /^ ?KM$/;
const COUNT = /^ ?(%|-? ?(bed|bath|room|month|year|night|day|week|sq|x ))/i;
const RANGE = /^ ?(?:to|bis|à|a|до|[-–—~〜～]) ?\D{0,4}$/u;

const CURRENCY_BEFORE = new RegExp(`(${CURRENCY.source}|(?<!\\p{L})R)[.:]? ?$`, 'u');
// In a range, the currency after the second amount is the first one's too.
const CURRENCY_AFTER = new RegExp(
  `^(?: ?(?:to|[-–]) ?[\\d.,]+)?(?:[.,][-–]+| d[e'’])? ?(${CURRENCY.source})(?!\\d)`,
  'u',
);

// It may be a scale that we do not know.
const WORD_THEN_CURRENCY = new RegExp(`^ ?[\\p{L}\\p{M}॰]+\\.? (${CURRENCY.source})(?! ?\\d)`, 'u');

function normalise(text: string): string {
  return latinDigits(text)
    .replace(/[，．]/g, (wide) => wide.normalize('NFKC'))
    .replace(/(\d)[.,]?([⁰¹²³⁴-⁹]{2})/, (_, digit: string, cents: string) => `${digit}.${cents.normalize('NFKC')}`)
    .replace(/[\u200b-\u200f\u2060]/g, '')
    .replaceAll('٫', '.')
    .replaceAll('٬', ',')
    .replace(/\s+/g, ' ')
    .replace(/(\d) ?€ ?(\d\d)(?![\d.,]| ?[€%\p{L}]| \d)/u, '$1,$2 €')
    .replace(/^ ?(\p{Sc} ?\d+) (\d\d) ?$/u, '$1.$2');
}

/** Digits and the scale words after them: the `2000万` of `1億2000万`. */
interface Term {
  written: string;
  scales: Scale[];
}

interface Amount {
  terms: Term[];
  start: number;
  end: number;
}

function scalesAt(text: string, setting: Setting): Scale[] {
  const scales: Scale[] = [];
  for (let rest = text, scale = scaleAt(rest, setting); scale; scale = scaleAt(rest, setting)) {
    if (scales.length > 0 && scale.isLetter) break;
    scales.push(scale);
    rest = rest.slice(scale.length);
  }
  return scales;
}

const lengthOf = (scales: Scale[]): number => scales.reduce((sum, { length }) => sum + length, 0);

/** The digits at `start`, and all the terms that go on from them. */
function amountAt(text: string, start: number, digits: string, setting: Setting): Amount {
  // In "$900 750 sqft" the last group is an area.
  const isTwoNumbers = CURRENCY_BEFORE.test(text.slice(0, start)) && MEASURE.test(text.slice(start + digits.length));
  const written = isTwoNumbers ? digits.replace(/(?<=\d{3}) [1-9]\d\d$/, '') : digits;
  let term = { written, scales: scalesAt(text.slice(start + written.length), setting) };
  let end = start + written.length + lengthOf(term.scales);
  const terms = [term];
  while (term.scales.length > 0 && !term.scales[0]?.isLetter && /^[\d,]+$/.test(term.written)) {
    const [all, next] = NEXT_DIGITS.exec(text.slice(end)) ?? [];
    if (!all || !next) break;
    const rest = text.slice(end + all.length);
    term = { written: next, scales: scalesAt(rest, setting) };
    const endsAmount = /^ ?($|[円元원₫đ])/.test(rest);
    if (term.scales.length === 0 ? !endsAmount : term.scales[0]?.isLetter) break;
    terms.push(term);
    end += all.length + lengthOf(term.scales);
  }
  return { terms, start, end };
}

function amountsIn(text: string, setting: Setting): Amount[] {
  const amounts: Amount[] = [];
  const pattern = new RegExp(AMOUNT);
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const amount = amountAt(text, match.index, match[0], setting);
    amounts.push(amount);
    pattern.lastIndex = amount.end;
  }
  return amounts;
}

const times = (digits: string | number, power: number): number => Number(`${digits}e${power}`);

/** A scale multiplies its own digits and the smaller terms before them, as the last one of `5천500만` does. */
function sumOf(terms: Term[], around: Surroundings): number | null {
  const parts: { value: number; power: number }[] = [];
  for (const { written, scales } of terms) {
    const digits = plainDigits(written, { ...around, scale: scales[0] });
    if (digits === undefined) return null;
    let part = { value: Number(digits), power: 0 };
    for (const { power } of scales) {
      if (power === undefined) return null;
      while ((parts.at(-1)?.power ?? power) < power) part.value += parts.pop()?.value ?? 0;
      part = { value: times(part.value, power), power };
    }
    parts.push(part);
  }
  const sum = parts.reduce((total, { value }) => total + value, 0);
  return Number.isFinite(sum) ? sum : null;
}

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
