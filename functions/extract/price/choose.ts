// Of the numbers in a text, the one that is the price.
import { type Amount, CURRENCY_BEFORE, MEASURE } from './amounts.ts';
import { CURRENCY } from './currency.ts';
import { AFTER_A_SAVING, AFTER_AN_EXTRA, EXTRA, FORMER_PRICE, NO_PRICE, NOW, PER_MEASURE, SAVING } from './words.ts';

// In a range, the currency after the second amount is the first one's too.
const CURRENCY_AFTER = new RegExp(
  `^(?: ?(?:to|[-–]) ?[\\d.,]+)?(?:[.,][-–]+| d[e'’])? ?(${CURRENCY.source})(?!\\d)`,
  'u',
);

export const currencyBefore = (text: string, { start }: Amount): string | undefined =>
  CURRENCY_BEFORE.exec(text.slice(Math.max(0, start - 8), start))?.[1];

export const currencyOf = (text: string, amount: Amount): string | undefined =>
  currencyBefore(text, amount) ?? CURRENCY_AFTER.exec(text.slice(amount.end))?.[1];

/** What comes before an amount and after it, without its currency. */
export function wordsAround(text: string, { start, end }: Amount): { before: string; after: string } {
  return {
    before: text.slice(Math.max(0, start - 70), start).replace(CURRENCY_BEFORE, ''),
    after: text.slice(end, end + 60).replace(CURRENCY_AFTER, ''),
  };
}

const label = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${words})[\\s:.*(~-]*$`, 'iu');
const suffix = (words: string): RegExp => new RegExp(`^[ *]*(${words})(?!\\p{L})`, 'iu');

const IS_NOW = label(NOW);
const FORMER = {
  before: label(`(${FORMER_PRICE})( (was|war|était|era|wynosiła))?`),
  after: /^ ?(→|⇒|➔|[-=]>) ?\D{0,4}\d/u,
};
const SAVED = { before: label(SAVING), after: suffix(AFTER_A_SAVING) };
const ADDED = { before: label(EXTRA), after: suffix(AFTER_AN_EXTRA) };
const RATE = { before: /((\d ?(kg|g|l|ml|m²)|grundpreis|unit price) ?[=:]) ?$/i, after: suffix(PER_MEASURE) };

/** As in "plus €5 shipping", "-10 €" and "Est. $2,100/mo". */
const APART = { before: /((?<!\p{L})(zzgl|plus|dont|davon|est|estimated)\.? ?|\+ ?|^ ?[-−])$/iu };

/** The further down, the less likely it is what the buyer pays. */
const ASIDES: { before: RegExp; after?: RegExp }[] = [RATE, FORMER, ADDED, SAVED, APART];

function doubtOf(text: string, amount: Amount): number {
  const { before, after } = wordsAround(text, amount);
  return 1 + ASIDES.findLastIndex((aside) => aside.before.test(before) || aside.after?.test(after));
}

export const isFormer = (text: string, amount: Amount): boolean => FORMER.before.test(wordsAround(text, amount).before);

const BOSNIAN_MARKS = /^ ?KM$/;
const COUNT =
  /^ ?(%|\+? ?-? ?(bed|bath|room|month|year|yrs?\b|night|day|week|hours?\b|hrs?\b|sq|x |reviews?|stars?|left\b|sold\b|in stock))|^(st|nd|rd|th)\b/i;
const NAMES_A_CODE = /(#|\b(ref|reference|sku|id|no|nr|tel|phone|call|whatsapp|lot|code|err|error)\b[ .:#-]*)$/i;

/** Numbers that are written like no sum of money: a spreadsheet's error, a date, a time, a phone number, a pension plan. */
const NO_SUMS =
  /#[A-Z]+\/\d!?|\b\d{4}-\d\d-\d\d|\b\d\d?[./]\d\d?[./](19|20)\d\d\b|\b\d\d?:\d\d\b|\b24\/7\b|(\+\d|(?<![\d.,] ?)0\d)[\d ()-]{6,}\d|\b40[13] ?\([kb]\)|(?<=\p{L}{3}.*)\b40[13][kb]\b(?! *$)|(?<=(\p{L}[ ]*[+,&]|\b(and|with|plus)) *)40[13][kb]\b|^40[13][kb](?= (match|plan|&|and|\+))/giu;

const MONTH =
  '(jan|ene|gen|f[eé][bv]|m[aä][ry]|mai|mag|mei|a[pvb]r|ju[nil]|giu|lug|a[uog][gûo]|se[pt]|o[ckut]t|nov|d[eéi][czs])(\\p{L}{0,4}|[et]emb\\p{L}+|[ru]*ar[yi]?)\\.?';
const IS_A_DAY = new RegExp(`^\\d\\d?(\\.|st|nd|rd|th|er)? (of |de )?${MONTH}( |$)`, 'iu');
const IS_AFTER_A_MONTH = new RegExp(`(?<!\\p{L})${MONTH} (\\d\\d?(st|nd|rd|th)?,? )?$`, 'iu');
const BEFORE_A_YEAR =
  /\b(sold|let|built|since|until|in|year|auction|available( from)?|completion|q[1-4]|baujahr|verkauft):? $/i;

function isPartOfDate(text: string, { start, end }: Amount): boolean {
  const before = text.slice(0, start);
  const digits = text.slice(start, end);
  const isYear = /^(19|20)\d\d$/.test(digits);
  if (IS_A_DAY.test(text.slice(start)) || (isYear && BEFORE_A_YEAR.test(before))) return true;
  return (isYear || digits.length <= 2) && IS_AFTER_A_MONTH.test(before);
}

/** It is followed by "%", "beds", "sq ft" or the like. */
export function countsSomething(text: string, { end }: Amount): boolean {
  const after = text.slice(end);
  return COUNT.test(after) || (MEASURE.test(after) && !BOSNIAN_MARKS.test(after));
}

/** With no currency by it, a number is a price only if nothing says that it is something else. */
function mayBeBarePrice(text: string, amount: Amount): boolean {
  const before = text.slice(0, amount.start);
  if (countsSomething(text, amount) || isPartOfDate(text, amount)) return false;
  if (NAMES_A_CODE.test(before) || NO_PRICE.test(before)) return false;
  const covers = ({ index, 0: found }: RegExpExecArray): boolean =>
    index <= amount.start && amount.start < index + found.length;
  return ![...text.matchAll(NO_SUMS)].some(covers);
}

/** The amounts that are equally likely to be the price, in their order. One beside a currency wins over other numbers. */
export function likeliest(text: string, amounts: Amount[]): Amount[] {
  const isMoney = (amount: Amount): boolean =>
    currencyOf(text, amount) !== undefined || (amounts.length > 1 && IS_NOW.test(wordsAround(text, amount).before));
  const sums = amounts.filter((amount) => isMoney(amount) && !/^ ?%/.test(text.slice(amount.end)));
  const candidates = sums.length > 0 ? sums : amounts.filter((amount) => mayBeBarePrice(text, amount));
  if (candidates.length < 2) return candidates;
  const doubts: number[] = [];
  for (const [index, amount] of candidates.entries()) {
    const previous = candidates[index - 1];
    const endsRange = previous && /^\D{0,4}[-–—]\D{0,4}$/u.test(text.slice(previous.end, amount.start));
    const own = doubtOf(text, amount);
    // The "Was" of "Was $279 - $299" is about both.
    doubts.push(own === 0 && endsRange && isFormer(text, previous) ? (doubts.at(-1) ?? 0) : own);
  }
  const least = Math.min(...doubts);
  return candidates.filter((_amount, index) => doubts[index] === least);
}
