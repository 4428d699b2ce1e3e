// Bedrooms, bathrooms and floor area, in the main European languages.
import type { Element } from 'domhandler';
import { isTag } from 'domhandler';
import { askFor, type Fact } from '../evidence/facts.ts';
import { wordsOf } from '../evidence/names.ts';
import { type Piece, piecesOf, spacedText, textBefore } from '../evidence/pieces.ts';
import { headlinesOf } from '../evidence/shown.ts';
import { inOrder, type Vote, vote } from '../evidence/vote.ts';
import type { Page } from '../page.ts';
import { SQFT, SQM } from '../quantities.ts';
import { metaValues } from '../structured.ts';
import { nearest, parentOf } from '../tree.ts';

export type Unit = 'sqm' | 'sqft';

interface Measure extends Vote<number> {
  unit?: Unit;
}

// Zimmer, pièces, locali and pokoje count the living room too, so they are no bedrooms.
const BEDROOMS =
  'bed ?rooms?|beds?|bds?|br|bhk|schlafzimmern?|chambres?(?: à coucher)?|ch|dormit[oó]rios?|dorms?|habitaci[oó]n(?:es)?|habs?|rec[aá]maras?|quartos?|camer[ae](?: da letto)?|slaapkamers?|sypialni[ae]?|sovrum|soverom|soveværelser|спал(?:ьня|ьни|ен)';
const BATHROOMS =
  "bath ?rooms?|baths?|ba|badezimmern?|bäder|salles? d(?:e bains?|['’ ]eau)|sdb|baños?|banos?|banheiros?|casas? de banho|bagn[oi]|badkamers?|łazien(?:ka|ki|ek)|badrum|badeværelser|сануз(?:ел|ла|лов)";
const LIVING =
  'living (?:area|space|surface)|floor (?:area|size|space)|internal (?:area|size)|interior|built[ -]?up(?: area)?|carpet area|wohnfl(?:ä|ae)che|surface habitable|superficie (?:construida|[uú]til|commerciale|abitabile)|[aá]rea (?:[uú]til|privativa|constru[ií]da)|usable areas?|woonoppervlakte?|wonen|boarea|общая площадь';
const AREA =
  'size|area|área|surface|superf[ií]cie|square (?:feet|foot|footage|met(?:er|re)s)|sq ?ft|sqm|fl(?:ä|ae)che|größe|oppervlakte|powierzchnia|metragem|площадь';
const NOT_LIVING =
  /\b(lot|plot|land|erf|site|garden|terrace|balcony|garage|parking|basement|cellar|grundst\w*|garten|balkon|terrasse|keller|terrain|jardin|parcela|terreno|terraza|jard[ií]n|giardino|perceel|tuin|dzia[lł]k\w|tomt\w*|kitchen|séjour|acres?)|участ|кухн/i;
/** "Bedroom 1: 14 m²" is one room's. */
const A_ROOM = /(room|chambre|zimmer|kamer|camera|dormitorio|quarto)( \d)? ?[:(] ?$/i;
const OF_ALL_FLOORS = /gesamt|nutz|total|bruta/i;

const NUMBER = '\\d{1,3}(?:[.,\\s]\\d{3})+(?:[.,]\\d{1,2})?(?!\\d)|\\d+(?:[.,]\\d{1,2})?';
const AN_AREA = new RegExp(`(?<![\\d.,/]|\\d ?[-–x] ?|\\p{Sc} ?)(${NUMBER}) ?(?:(${SQM})|${SQFT})`, 'giu');
const SQFT_IN_SQM = 10.7639;

const COUNT = '\\d{1,2}(?:[.,][05]0?)?';
/** The 3 of "Bedrooms 3 Bathrooms" is taken. The 2 of "3 bedrooms 2 bathrooms" is not. */
const A_LABEL_BEFORE = `(?<!(?<![\\d.,])${COUNT}[ -]?)\\b(?:bedrooms|bathrooms|beds|baths|schlafzimmer|chambres):? `;
const AFFIX =
  '(?:(?:number of|no of|num|nb|n[º°o]|anzahl(?: der)?|nombre de|n[uú]mero de|aantal|liczba|total|property|count|list|consolidated)\\.? ?)*';
const nameOf = (words: string): RegExp =>
  new RegExp(`^${AFFIX}(?:${words})\\.?(?:\\(s\\))? ?${AFFIX}(?: ?\\(.*\\))? ?:?$`, 'iu');

/** Thousands have three digits after their mark, and decimals fewer. */
const numberOf = (text: string): number => Number(text.replace(/[.,\s](?=\d{3}(?!\d))/g, '').replace(',', '.'));

const IN_FEET = new RegExp(`${SQFT}|\\b(ftk|ft|feet)\\b`, 'i');
const IN_METRES = new RegExp(`${SQM}|\\bmtk\\b`, 'iu');

function unitIn(text: string): Unit | undefined {
  if (IN_FEET.test(text)) return 'sqft';
  return IN_METRES.test(text) ? 'sqm' : undefined;
}

const hasDigit = ({ text }: Piece): boolean => /\d/.test(text);
const piecesWithDigits = (page: Page): Piece[] => page.view(piecesOf).filter(hasDigit);

const summariesOf = (page: Page): string[] => [
  ...page.view(headlinesOf),
  ...metaValues(page, 'og:description', 'description'),
];

/** What an icon or a tooltip calls a bare number. */
function iconLabels(element: Element): string[] {
  const parent = parentOf(element);
  const beside = parent?.children.filter(isTag) ?? [];
  const icons = beside.filter((other) => !spacedText(other));
  const isAlone = parent && icons.length === beside.length - 1;
  return [element, ...element.children.filter(isTag), ...(isAlone ? [parent, ...icons] : [])]
    .flatMap(({ attribs }) => [attribs.title, attribs.alt, attribs['aria-label']])
    .filter((label) => label !== undefined);
}

/** In a flat row such as `3 Beds 2 Baths`, the word before a number is not its label. */
function labelBefore(element: Element): string {
  const parent = parentOf(element);
  const startsWithNumber = parent && /^\d/.test(spacedText(parent));
  const hasOwnLabel = startsWithNumber && parent.children.filter((child) => spacedText(child)).length > 1;
  return hasOwnLabel ? '' : textBefore(element);
}

const countAfter = (label: RegExp, text: string): string | undefined =>
  [...text.matchAll(/(\D+?):? (\d{1,2})(?: |$)/g)].find(([, name = '']) => label.test(name))?.[2];

const LABELLED_COUNT = new RegExp(`^(\\D+?) ?:? ?(${COUNT})$`, 'u');
const BARE_COUNT = new RegExp(`^${COUNT}$`);
const COUNT_FIRST = new RegExp(`^(${COUNT})(?: \\D*)?$`);

/** For each small number that stands alone, the texts that may name it. */
const bareLabels = (page: Page): Map<Element, string[]> =>
  new Map(
    page
      .view(piecesWithDigits)
      .filter(({ text }) => BARE_COUNT.test(text))
      .map(({ element }) => [element, [labelBefore(element), ...iconLabels(element)]]),
  );

const countInFact =
  (weight: number) =>
  ({ value, source }: Fact): Measure[] => {
    const count = typeof value === 'object' ? undefined : COUNT_FIRST.exec(String(value))?.[1];
    return count && numberOf(count) > 0
      ? [{ value: numberOf(count), source, weight: weight * (source === 'structured' ? 1.5 : 1) }]
      : [];
  };

/** A count in a short text is more likely a stated fact than a mention in passing. */
function weightByLength(text: string): number {
  if (text.length < 25) return 3;
  return text.length < 70 ? 2.2 : 1.4;
}

/** The function that counts the rooms which these words name. */
function counterOf(words: string, corroborating?: RegExp): (page: Page) => number | null {
  const label = nameOf(words);
  const labelFacts = askFor(label);
  const otherFacts = corroborating && askFor(corroborating);
  const mentioned = new RegExp(`(?:${words})(?![\\p{L}\\d])`, 'iu');
  const inline = new RegExp(
    `(?<![\\d.,/]|\\d ?[-–+] ?|\\d (?:to|à|a|bis|or|and|&) |${A_LABEL_BEFORE})(${COUNT}) ?[-x]? ?(?:(?:double|large|full|total) )?(?:${words})(?![\\p{L}\\d])`,
    'iu',
  );
  const inPiece = (page: Page, { element, text, nearness }: Piece): Measure[] => {
    const isBare = BARE_COUNT.test(text);
    const [, name, after] = isBare ? [] : (LABELLED_COUNT.exec(text) ?? []);
    const isLabelledBeside =
      isBare &&
      page
        .view(bareLabels)
        .get(element)
        ?.some((one) => label.test(one));
    const bareCount = isLabelledBeside ? text : undefined;
    const named = name && label.test(name) ? after : bareCount;
    if (!named && !mentioned.test(text)) return [];
    // "Bedrooms 3 Bathrooms 2" has no 3 bathrooms.
    const isLabelFirst = /^\D.*\d$/.test(text) && text.length < 60 && !/[,.|•·]/.test(text);
    const found = named ?? (isLabelFirst ? countAfter(label, text) : inline.exec(text)?.[1]);
    const weight = named ? 3 : weightByLength(text);
    return found ? [{ value: numberOf(found), source: 'text', weight: weight * nearness }] : [];
  };
  return (page) => {
    const claims = [
      ...inOrder(
        labelFacts(page)
          .filter(({ name }) => name.length > 2)
          .flatMap(countInFact(2)),
      ),
      ...inOrder(page.view(piecesWithDigits).flatMap((piece) => inPiece(page, piece))),
      ...summariesOf(page).flatMap((line): Measure[] => {
        const found = inline.exec(line)?.[1];
        return found ? [{ value: numberOf(found), source: 'headline', weight: 2 }] : [];
      }),
    ];
    const support = otherFacts?.(page).flatMap(countInFact(0.7)) ?? [];
    const agreeing = support.filter(({ value }) => claims.some((claim) => claim.value === value));
    return vote([...claims, ...agreeing])[0]?.value ?? null;
  };
}

export const bedroomsOf = counterOf(BEDROOMS, /^(number of )?rooms$/);
export const bathroomsOf = counterOf(BATHROOMS);

const LIVING_WORDS = new RegExp(LIVING, 'iu');
const AREA_NAME = nameOf(`(?:min |max )?(?:${LIVING}|${AREA})(?: (?:in )?(?:m2|sqm|sq ?ft|ft|value))?`);

const areaFacts = askFor(AREA_NAME);
const LABELLED_NUMBER = new RegExp(`^(?:(\\D+?) ?:? ?)?(${NUMBER})$`, 'u');
const BARE_NUMBER = new RegExp(`^(${NUMBER})$`);
const BARE_UNIT = new RegExp(`^(${SQM})\\.?$`, 'iu');
const A_UNIT = new RegExp(`${SQM}|${SQFT}`, 'iu');

function weightByKind(words: string): number {
  if (LIVING_WORDS.test(words)) return 1.4;
  return OF_ALL_FLOORS.test(words) ? 0.7 : 1;
}

/** Each area in a text, weighed by the words that stand by it. */
function areasIn(text: string, before: string, source: Measure['source'], weight: number): Measure[] {
  const matches = [...text.matchAll(AN_AREA)];
  const isLabelFirst = /^[^\d~]{4}/.test(text);
  return matches.flatMap(({ 0: all, 1: digits = '', 2: metric, index }, n) => {
    const previous = matches[n - 1];
    const ahead =
      text
        .slice(previous ? previous.index + previous[0].length : 0, index)
        .split(/[,.;|•·] /)
        .at(-1)
        ?.slice(-30) ?? '';
    const behind =
      text
        .slice(index + all.length)
        .split(/[\d,;|•·(]/, 1)[0]
        ?.slice(0, 22) ?? '';
    let own: string;
    if (isLabelFirst && matches.length > 1) own = ahead;
    else if (!isLabelFirst && n > 0) own = behind;
    else own = `${ahead} ${behind}`;
    const words = /\p{L}{4}/u.test(own) ? own : `${own} ${before}`;
    if (NOT_LIVING.test(words) && !LIVING_WORDS.test(words)) return [];
    if (A_ROOM.test(ahead)) return [];
    return { value: numberOf(digits), unit: metric ? 'sqm' : 'sqft', source, weight: weight * weightByKind(words) };
  });
}

function areaInPiece({ element, text, nearness }: Piece): Measure[] {
  if (!A_UNIT.test(text) && !LABELLED_NUMBER.test(text)) return [];
  // Each entry of a list speaks for itself. Run together, one's label would stand by another's figure.
  const hasList = [element, ...element.children.filter(isTag)].some(({ name }) => /^[uo]l$/.test(name));
  if (hasList && (text.match(AN_AREA)?.length ?? 0) > 1) return [];
  const before = /^\D{0,4}\d/.test(text) ? labelBefore(element).replace(/.*\d.*/, '') : '';
  const found = areaBy(element, text, before, nearness);
  if (found.length === 0) return found;
  const tooltips = nearest(element, 4).flatMap(({ attribs }) => attribs.title || []);
  const isOutside = (label: string): boolean => NOT_LIVING.test(label) && !LIVING_WORDS.test(label);
  return [...tooltips, ...iconLabels(element)].some(isOutside) ? [] : found;
}

const namesFloorArea = (label: string): boolean =>
  AREA_NAME.test(label) && Boolean(unitIn(label) || LIVING_WORDS.test(label));

/** `before` is the label that stands before the element. */
function areaBy(element: Element, text: string, before: string, nearness: number): Measure[] {
  // The unit or label may be in a sibling. The parent's text then gives the area, so this part is not read alone.
  const parent = parentOf(element);
  const around = parent && text.length < 16 ? spacedText(parent) : '';
  const isPart = around.length > text.length && around.length < 45 && around.match(AN_AREA)?.length === 1;
  const withUnit = isPart ? [] : areasIn(text, before, 'text', (text.length < 70 ? 2.6 : 1.4) * nearness);
  const [, name = before, digits] = LABELLED_NUMBER.exec(text) ?? [];
  const isUnitFirst = name !== before && BARE_UNIT.test(name);
  const isNamed = digits && (isUnitFirst || namesFloorArea(name));
  return isNamed ? [{ value: numberOf(digits), unit: unitIn(name), source: 'text', weight: 3 * nearness }] : withUnit;
}

function areaInFact({ name, within, value, holder, source }: Fact): Measure[] {
  if (typeof value === 'object' || NOT_LIVING.test(within) || /image|photo|font|page/.test(within)) return [];
  const units = Object.entries(holder).flatMap(([key, one]) =>
    /unit/i.test(key) && typeof one === 'string' ? wordsOf(one) : [],
  );
  const unit = unitIn([name, ...units].join(' '));
  const isSure = unit !== undefined || LIVING_WORDS.test(name);
  const weight = (source === 'structured' ? 3 : 2) * (isSure ? 1 : 0.6);
  const plain =
    /^\d+\.\d+$/.test(String(value)) && typeof value === 'number'
      ? value
      : BARE_NUMBER.test(String(value)) && numberOf(String(value));
  return plain ? [{ value: plain, unit, source, weight }] : areasIn(String(value).slice(0, 40), name, source, 2);
}

/** 95 and 95.59 are one area, and so are 1,631 sq ft and 152 m². */
function isSameArea(a: Measure, b: Measure): boolean {
  const inSqm = ({ value, unit }: Measure): number =>
    unit === 'sqft' && a.unit && b.unit ? value / SQFT_IN_SQM : value;
  return Math.abs(inSqm(a) - inSqm(b)) < Math.max(1, 0.005 * inSqm(a));
}

export function areaOf(page: Page): { area: number | null; area_unit: Unit | null } {
  const claims = [
    ...inOrder(areaFacts(page).flatMap(areaInFact)),
    ...inOrder(page.view(piecesWithDigits).flatMap(areaInPiece)),
    ...inOrder(summariesOf(page).flatMap((line) => areasIn(line, '', 'headline', 1.8))),
  ];
  const camp = vote(
    claims.filter(({ value }) => value >= 5),
    isSameArea,
  );
  const best = camp.find(({ unit }) => unit) ?? camp[0];
  return { area: best?.value ?? null, area_unit: best?.unit ?? null };
}
