// The amounts that a page shows, each weighed by how much it looks like the price of the page's subject.
import { type Element, isTag } from 'domhandler';
import type { Page } from '../page.ts';
import { CURRENCY } from '../price/currency.ts';
import { readPrice } from '../price/price.ts';
import { priceText } from '../price/shown.ts';
import { AFTER_A_SAVING, EXTRAS, FORMER_PRICE, NOW, SAVING, WITH_TAX, WITHOUT_TAX } from '../price/words.ts';
import { textOf } from '../text.ts';
import { firstOf, nearest, notesOf } from '../tree.ts';
import { isHidden, prominenceOf } from './looks.ts';
import { type Piece, piecesAmong, piecesOf, textAfter, textBefore } from './pieces.ts';
import { holdsHeading, isInCard, labelOf, withFigures } from './shown.ts';
import { inOrder, type Vote } from './vote.ts';

export interface PriceClaim extends Vote<number> {
  /** As it is written: a symbol or a code. */
  currency?: string;
  /** The text round the amount, which may name its period. */
  words?: string;
  /** For a shown amount: the number of its element among the page's nodes. */
  place?: number;
  /** Why a shown amount is probably not what the buyer pays. */
  role?: 'former' | 'saving' | 'before tax' | 'hidden';
}

export const PRICE_WORD = 'price|prix|preis|precio|prezzo|pre[cç]o|prijs|cena|pris|fiyat|цена';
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

// These are tested on an element's id and classes, where "was" must not be the start of "washer".
const NAMED_PRICE =
  /price|prix|preis|precio|prezzo|pre[cç]o(?![a-z])|prijs|fiyat|цена|(?<![a-z])(cena|pris|costs?)(?![a-z])/i;
const inClasses = (words: string): RegExp =>
  new RegExp(`(?<![a-z]|[a-z]:|(with|has|no)-)(price)?(${words})(price|amount)?(?![a-z:])`);
const FORMER = inClasses(
  'old|was|rrp|m?srp|uvp|before|compare|original|former|previous|barre|list[-_ ]?price|strike[a-z]*|crossed|line-through|(?<!and-)shipping|deliver[a-z]*|per[-_ ]?unit|unit[-_ ]?price',
);
const SAVED = inClasses('savings?|saved?|yousave|discount[-_ ]?(amount|percent)');
const BEFORE_TAX = inClasses('(ex|excl|excluding|without|no)[-_ ]?(vat|tax)|net(to)?');
const CURRENT = inClasses('final|current|special|now|new|actual|our|(sale|main)[-_ ]?price|price[-_ ]+(sale|main)');
const REGULAR = inClasses('regular');
const LOAN = inClasses('[ck]redit[a-z]*|mortgage|financ[a-z]*|instal+ments?');

function classWords(element: Element): string {
  const notes = notesOf(element);
  notes.classes ??= labelOf(element)
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase();
  return notes.classes;
}

const isNamedPrice = (element: Element): boolean => NAMED_PRICE.test(classWords(element));

/** An amount that is not what the thing costs. */
const ANOTHER_SUM =
  /\b(est|estimated?|mortgage|payments?|deposit|fees?|hoa|tax(es)?|insurance|save|saving|off|over|above|orders?|spend|shipping|delivery|was|rrp|reduced|gift ?wrap(ping)?|warranty|average|median|nebenkosten|heizkosten|hausgeld|kaution|warmmiete|gesamtmiete|provision|stellplatz|rate|mtl|charges|honoraires|partir|hipoteca|cuota|comunidad|fianza|condom[ií]nio|iptu|spese|mutuo|rata|servicekosten|czynsz)(?!\p{L})|%|原價|原价|定価|定價|建議售價|市價/iu;
export const PER_AREA = /(\/|\b(per|pro|por|al|za|le) ) ?(m²|m2|qm|mq|sq|ft|м)/i;

const phrase = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${words})(?!\\p{L})`, 'iu');
const label = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${words})[\\s:.*]*(\\D{0,4}\\d|$)`, 'iu');
const SAYS = {
  former: label(FORMER_PRICE),
  saving: label(SAVING),
  extra: phrase(EXTRAS),
  off: new RegExp(`\\d\\D{0,4}\\s(${AFTER_A_SAVING})$`, 'iu'),
  now: phrase(NOW),
  withTax: phrase(WITH_TAX),
  withoutTax: phrase(WITHOUT_TAX),
};
/** In "$254 was $279", where the next amount's words begin. A rate by area may follow the price too. */
const NEXT_AMOUNT = new RegExp(
  `(?<=\\d\\D{0,5})\\s([@(|]|(zzgl\\.?|plus|\\+) (${EXTRAS})|(${FORMER_PRICE}|${SAVING})[\\s:.]*\\D{0,4}\\d)`,
  'iu',
);

/** Whether a text names a sum that is not the price, such as an extra charge or a rate by area. */
export const namesAnotherSum = (text: string): boolean =>
  ANOTHER_SUM.test(text) || PER_AREA.test(text) || SAYS.extra.test(text);

export const currencyIn = (value: unknown): string | undefined => CURRENCY.exec(String(value))?.[0];
const isAmount = (text: string): boolean => /\d/.test(text) && CURRENCY.test(text);

/** Of a text with several amounts, such as "was $279, now $254", the part with the current price. */
function presentPart(text: string): string {
  const now = SAYS.now.exec(text);
  const rest = now && /\d/.test(text.slice(now.index)) ? text.slice(now.index + now[0].length) : text;
  return rest.slice(0, NEXT_AMOUNT.exec(rest)?.index);
}

const withoutTax = (text: string): string => text.replace(SAYS.withTax, '').replace(SAYS.withoutTax, '');

const digitsOf = (text: string): string => text.replace(/\D/g, '');

/** The elements inside a piece that hold all of its amount, the innermost first. One of them may strike it out. */
function holdersWithin(page: Page, element: Element, text: string): Element[] {
  const digits = digitsOf(text);
  const inner = page.elements(undefined, element).slice(1);
  return inner.filter((one) => digitsOf(textOf(one)) === digits).reverse();
}

/** A piece with an amount, and all that is round it. */
interface Spot {
  /** Without any words about tax. */
  text: string;
  whole: string;
  /** The text before it, if that is a label. */
  before: string;
  after: string;
  /** The elements round the amount, nearest first, short of one that holds the page's heading. */
  near: Element[];
  classes: string;
}

function roleOf(page: Page, { text, whole, before, after, near, classes }: Spot): PriceClaim['role'] {
  const [element] = near as [Element];
  const isStruck = near.some(
    ({ name, attribs }) => /^(s|del|strike)$/.test(name) || /line-through/.test(attribs.style ?? ''),
  );
  const isLabelledAs = (words: RegExp): boolean => words.test(text) || words.test(before);
  if (isLabelledAs(SAYS.saving) || SAYS.off.test(text) || (SAVED.test(classes) && !CURRENT.test(classes)))
    return 'saving';
  if (isStruck || FORMER.test(classes) || isLabelledAs(SAYS.former)) return 'former';
  if (isHidden(element, (up) => holdsHeading(page, up))) return 'hidden';
  const words = [whole, before, isAmount(after) ? '' : after].find(
    (one) => SAYS.withTax.test(one) || SAYS.withoutTax.test(one),
  );
  const isNet = words === undefined ? BEFORE_TAX.test(classes) : !SAYS.withTax.test(words);
  return isNet ? 'before tax' : undefined;
}

const ROLE_WEIGHTS = { former: 0.45, hidden: 0.45, 'before tax': 0.85, saving: 0 };

function roleWeight(role: PriceClaim['role'], classes: string): number {
  if (role) return ROLE_WEIGHTS[role];
  // "Regular" marks a former price only where another price stands beside it, so it only lowers the weight.
  if (REGULAR.test(classes)) return 0.75;
  return CURRENT.test(classes) ? 1.15 : 1;
}

const MAY_BE_BARE = /[/@(|]|\bper |\bpcm\b|now|vat|tax/i;

function inPiece({ element, text: spaced, nearness, isLine }: Piece, page: Page): PriceClaim[] {
  if (spaced.length > 60 || !/\d/.test(spaced)) return [];
  // Words and no currency make no price.
  if (/\p{L}{3}/u.test(spaced) && !CURRENCY.test(spaced) && !MAY_BE_BARE.test(spaced)) return [];
  const whole = isLine ? spaced : priceText(element);
  const text = /\p{L}{2}|[@(|]/u.test(whole) ? withoutTax(presentPart(whole)) : whole;
  const written = currencyIn(text);
  const wordCount = text.replace(CURRENCY, '').replace(/(\/|\bper )\s*\p{L}+|\bp(c?m|w)\b|[\d\s.,*-]/gu, '').length;
  if (!written && wordCount > 0) return [];
  // Each of two amounts has an element of its own, which says more about it.
  const parts = isLine ? [] : element.children.filter(isTag);
  if (parts.length > 1 && parts.filter((part) => isAmount(textOf(part))).length > 1) return [];
  // A sign may stand in the next element.
  const after = textAfter(element);
  const currency = written ?? (after.replace(CURRENCY, '') ? undefined : currencyIn(after));
  const above = nearest(element, 3);
  const before = textBefore(element).replace(/.*\d.*/, '');
  const isLabelled = PRICE_LABEL.test(text) || PRICE_LABEL.test(before);
  if (!currency && !isLabelled && !isNamedPrice(element)) return [];
  const named = above.findIndex(isNamedPrice);
  const value = readPrice(text, page);
  if (!value) return [];
  const near = [
    ...holdersWithin(page, element, text),
    ...above.filter((up) => up === element || !holdsHeading(page, up)),
  ];
  const classes = near.map(classWords).join(' ');
  const isOptional = near.some(
    (up) => up.name === 'label' && page.elements('input', up)[0]?.attribs.type === 'checkbox',
  );
  if (isOptional || LOAN.test(classes)) return [];

  const role = roleOf(page, { text, whole, before, after, near, classes });
  const claim = {
    value,
    currency,
    role,
    source: 'text' as const,
    words: `${before} ${whole} ${after}`,
    place: firstOf(element),
  };
  const isAnotherSum =
    ANOTHER_SUM.test(text) || PER_AREA.test(text) || (named !== 0 && namesAnotherSum(withoutTax(before)));
  const looksLikePrice = wordCount <= 3 || isLabelled || named >= 0;
  // Such an amount gets no vote, but it shows what a number in the page's data is.
  if (isAnotherSum || !looksLikePrice) return role ? [{ ...claim, weight: 0 }] : [];
  const signs = 2 + (isLabelled ? 1 : 0) + (named < 0 ? 0 : 1 - named / 4) + (wordCount > 3 ? -0.5 : 0);
  const factors = [
    nearness,
    prominenceOf(near),
    roleWeight(role, classes),
    near.some(({ name }) => name === 'a') ? 0.6 : 1,
  ];
  return [{ ...claim, weight: factors.reduce((product, factor) => product * factor, signs) }];
}

/** The heaviest first. */
export function shownPrices(page: Page): PriceClaim[] {
  const claims = piecesOf(page, new Set(page.view(withFigures))).flatMap((piece) => {
    const found = inPiece(piece, page);
    return found.length > 0 && isInCard(page, piece.element) ? [] : found;
  });
  return inOrder(claims);
}

/** A card has few amounts, so one with words round it will do where there is no plain one. */
export function priceInCard(page: Page, card: Element): number | undefined {
  const pieces = piecesAmong(page.elements(undefined, card), 0);
  const claims = pieces.flatMap((piece) => inPiece(piece, page)).filter(({ weight }) => weight > 0);
  const loose = pieces.filter(
    ({ text }) => text.length < 40 && CURRENCY.test(text) && !PER_AREA.test(text) && !text.includes('%'),
  );
  return inOrder(claims)[0]?.value ?? readPrice(loose[0]?.text, page) ?? undefined;
}
