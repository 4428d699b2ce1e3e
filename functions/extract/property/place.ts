// Where a home is: its coordinates and its address.
import { type Element, isTag, type Text } from 'domhandler';
import { type Item, isRecord, merged, squeeze, toList } from '../../support/values.ts';
import { askFor } from '../evidence/facts.ts';
import { wordsOf } from '../evidence/names.ts';
import { type Piece, piecesOf, textBefore } from '../evidence/pieces.ts';
import { headlinesOf, isLabelled, labelOf, ownElements, textsOf } from '../evidence/shown.ts';
import { inOrder, type Vote, vote } from '../evidence/vote.ts';
import type { Page } from '../page.ts';
import { CURRENCY } from '../price/currency.ts';
import { sourceIn } from '../scripts/scripts.ts';
import { metaValues } from '../structured.ts';
import { textOf } from '../text.ts';
import { firstOf, nearest, parentOf } from '../tree.ts';

type Point = Vote<[latitude: number, longitude: number]>;

const DEGREES = '(-?\\d{1,3}\\.\\d{3,})';
const IN_MAP_URL = new RegExp(
  `(?:[?&](?:q|ll|query|center|markers?|destination|daddr|location)=[^&]{0,60}?|/@)${DEGREES}(?:,|%2C)(?:\\+|%20| )?${DEGREES}`,
  'i',
);
const IN_CODE = [
  new RegExp(`(?:LatLng\\(|setView\\(\\s*\\[|marker\\(\\s*\\[)\\s*${DEGREES}\\s*,\\s*${DEGREES}`, 'gi'),
  new RegExp(
    `lat(?:itude)?["'\\s:=]{1,6}${DEGREES}\\W{1,60}(?:var |let |const )?[\\w.]{0,20}(?:lng|lon|long|longitude)["'\\s:=]{1,6}${DEGREES}`,
    'gi',
  ),
];
const LATITUDE = /(^| )lat(itude|itud)?$/;
const LONGITUDE = /(^| )(lng|lon|long|longitude|longitud)$/;
const SELLER =
  /agent|agency|broker|branch|office|contact|kontakt|makler|anbieter|seller|advertiser|company|dealer|footer/i;

const SELLERS_HEADING =
  /^(your |ihr |votre )?(agent|agency|agence|agencia|agenzia|broker|contact|kontakt|makler|makelaar|anbieter|ansprechpartner|seller|advertiser|annonceur|anunciante|inmobiliaria|(listed|marketed) by)/i;

function isSellersBox(page: Page, box: Element): boolean {
  const first = box.children.find(isTag);
  const isHeaded = first && /^h[2-6]$/.test(first.name) && SELLERS_HEADING.test(textOf(first));
  return (isHeaded || isLabelled(page, box, SELLER)) && page.elements('h1', box).length === 0;
}

const degreesOf = (written: unknown): number => Number(String(written ?? '').replace(',', '.'));

function pointOf(latitude: unknown, longitude: unknown, source: Point['source'], weight: number): Point[] {
  const north = degreesOf(latitude);
  const east = degreesOf(longitude);
  const isReal = Math.abs(north) <= 90 && Math.abs(east) <= 180 && !Number.isInteger(north) && east !== 0;
  return isReal ? [{ value: [north, east], source, weight }] : [];
}

const valueNamed = (object: Item, name: RegExp): unknown =>
  Object.entries(object).find(([key]) => name.test(wordsOf(key)))?.[1];

const pointFacts = askFor(new RegExp(`${LATITUDE.source}|^coordinates$`));

function pointsInData(page: Page): Point[] {
  return pointFacts(page).flatMap(({ name, within, value, holder, source }) => {
    // The middle of a town or a map is not the home.
    const weight =
      (source === 'structured' ? 3 : 2) *
      (/city|region|country|default|cent(er|re)/.test(`${within} ${name}`) ? 0.5 : 1);
    if (LATITUDE.test(name) && typeof value !== 'object')
      return pointOf(value, valueNamed(holder, LONGITUDE), source, weight);
    const isGeoJson = name === 'coordinates' && holder.type === 'Point' && Array.isArray(value);
    return isGeoJson ? pointOf(value[1], value[0], source, weight) : [];
  });
}

const A_DEGREE = /\d[.,]\d/;

function pointsIn(element: Element): Point[] {
  const { attribs } = element;
  const inUrl = Object.values(attribs).flatMap((text) => (/map/i.test(text) && IN_MAP_URL.exec(text)?.slice(1)) || []);
  const [latitude, longitude] =
    inUrl.length > 0 ? inUrl : [valueNamed(attribs, LATITUDE), valueNamed(attribs, LONGITUDE)];
  const isSellers = latitude !== undefined && nearest(element, 5).some((up) => SELLER.test(labelOf(up)));
  return isSellers ? [] : pointOf(latitude, longitude, 'text', 2);
}

function pointsInMarkup(page: Page): Point[] {
  const points: Point[] = [];
  for (const element of page.view(ownElements))
    if (A_DEGREE.test(page.tree.markupOf(element))) points.push(...pointsIn(element));
  return points;
}

/** Where a map starts is often just the town. */
function pointsInCode(script: string): Point[] {
  return IN_CODE.flatMap((pattern) => [...script.matchAll(pattern)]).flatMap(({ 1: north, 2: east, index }) => {
    const isCentre = /cent(er|re)|default/i.test(script.slice(Math.max(0, index - 30), index));
    return pointOf(north, east, 'app', isCentre ? 1.1 : 1.8);
  });
}

export function coordinatesOf(page: Page): { latitude: number | null; longitude: number | null } {
  const [latitude] = metaValues(page, 'place:location:latitude', 'og:latitude', 'latitude');
  const [longitude] = metaValues(page, 'place:location:longitude', 'og:longitude', 'longitude');
  // `geo.position` and `icbm` often give the site's own office, and not the home.
  const [north, east] = metaValues(page, 'geo.position', 'icbm')[0]?.split(/[;,]/) ?? [];
  const frames = page
    .elements('iframe')
    .flatMap(({ attribs }) => IN_MAP_URL.exec(attribs.src ?? attribs['data-src'] ?? '')?.slice(1) ?? []);
  const claims = [
    ...inOrder(pointsInData(page)),
    ...inOrder([...pointsInMarkup(page), ...pointOf(frames[0], frames[1], 'text', 2)]),
    ...pointOf(latitude, longitude, 'meta', 3),
    ...pointOf(north, east, 'meta', 1),
  ];
  const code =
    claims.length > 0 ? [] : page.elements('script').filter(({ attribs }) => !/json/.test(attribs.type ?? ''));
  const inCode = code.flatMap((script) => pointsInCode(sourceIn(script)));
  const isNear = ({ value: a }: Point, { value: b }: Point): boolean => Math.hypot(a[0] - b[0], a[1] - b[1]) < 0.001;
  const [best] = vote([...claims, ...inCode], isNear);
  return { latitude: best?.value[0] ?? null, longitude: best?.value[1] ?? null };
}

const ADDRESS_WORD = 'address|adress?e?|anschrift|direcci[oó]n|indirizzo|endere[cç]o|morada|adres|адрес';
const PLACE_WORD = 'location|locality|standort|lage|ort|ubicaci[oó]n|localiza[cç][aã]o|localisation';
const ADDRESS_NAME = new RegExp(`^((display|full|formatted|property|listing|pretty) )?(${ADDRESS_WORD})$`);
const addressFacts = askFor(ADDRESS_NAME);
const ADDRESS_LABEL = new RegExp(`^(${ADDRESS_WORD}|${PLACE_WORD}) ?:?$`, 'i');
const PARTS = [
  /^(street address|street|street name|line|address line ?1|line ?1)$/,
  /^(address locality|locality|city|town)$/,
  /^(address region|state|state code)$/,
  /^(postal code|post ?code|zip|zip ?code)$/,
];

const A_STREET =
  /\p{L} (road|rd|street|st|avenue|ave|lane|drive|dr|close|grove|way|court|crescent|gardens|terrace|place|boulevard|blvd)\b.*,|^(\d+,? )?(rue|avenue|calle|avenida|via|viale|rua|ul\.) |(stra(ß|ss)e|str\.|straat|laan|gatan|vägen) \d/iu;

const NO_ADDRESS = new RegExp(`@|https?:|\\b(${ADDRESS_WORD}|contact|request|anfrage|map|karte|carte|mapa)\\b`, 'i');

const tokensOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]{2,}/gu) ?? [];

/** How many of its own words the other has too, from 0 to 1. */
function share(own: string[], other: string[]): number {
  let shared = 0;
  for (const token of own) if (other.includes(token)) shared++;
  return shared / Math.max(1, own.length);
}

function withPart(address: string, part: string): string {
  if (address.includes(part)) return address;
  return address ? `${address}, ${part}` : part;
}

function joinedAddress(value: unknown): string {
  if (!isRecord(value)) return typeof value === 'string' ? squeeze(value) : '';
  const parts = PARTS.map((name) => toList(valueNamed(value, name))[0]).filter(
    (part) => typeof part === 'string' || typeof part === 'number',
  );
  return parts.map((part) => squeeze(String(part))).reduce(withPart, '');
}

const isAddressLabel = ({ data }: Text): boolean => ADDRESS_LABEL.test(data.trim());

/** The numbers of the texts that may be the label of an address. */
const labelPlaces = (page: Page): number[] => page.view(textsOf).filter(isAddressLabel).map(firstOf);

const NAMES_A_PLACE = /addr|adres|locat|locali/i;

/** An element's id, classes and label for screen readers, if they may name a place. */
function placeLabel(page: Page, element: Element | undefined): string {
  if (!element || !NAMES_A_PLACE.test(page.tree.markupOf(element))) return '';
  return `${labelOf(element)} ${element.attribs['aria-label'] ?? ''} `;
}

function weightOf(page: Page, { element, text }: Piece): number {
  const label = placeLabel(page, element) + placeLabel(page, parentOf(element));
  const isNamed = (words: RegExp): boolean => label !== '' && words.test(label);
  const mayHaveLabel = page
    .view(labelPlaces)
    .some((place) => place < firstOf(element) && firstOf(element) - place < 60);
  if (element.name === 'address' || isNamed(/addr|adres/i) || (mayHaveLabel && ADDRESS_LABEL.test(textBefore(element))))
    return 2.2;
  const isStreet = text.length < 70 && A_STREET.test(text) && !/\b(for|bed\w*)\b/i.test(text);
  if (isStreet || isNamed(/locat|locali/i)) return 1.4;
  return text.includes(',') ? 0.5 : 0;
}

function isInSellersBox(page: Page, element: Element): boolean {
  for (const up of nearest(element, 6)) if (isSellersBox(page, up)) return true;
  return false;
}

function shownAddresses(page: Page): Vote<string>[] {
  const claims: Vote<string>[] = [];
  for (const piece of page.view(piecesOf)) {
    const weight = weightOf(page, piece);
    if (weight === 0 || ADDRESS_LABEL.test(piece.text) || isInSellersBox(page, piece.element)) continue;
    claims.push({ value: textOf(piece.element), source: 'text', weight: weight * piece.nearness });
  }
  return claims;
}

interface Address extends Vote<string> {
  tokens: string[];
}

const mayBeAddress = ({ value }: Vote<string>): boolean =>
  value.length > 3 && value.length < 130 && !NO_ADDRESS.test(value) && !CURRENCY.test(value);

const withTokens = ({ value, source, weight }: Vote<string>): Address => ({
  value,
  source,
  weight,
  tokens: tokensOf(value),
});

/** How well any other source agrees with this claim, from 0 to 1. */
function backingOf({ source, tokens }: Address, claims: Address[]): number {
  let best = 0;
  for (const other of claims)
    if (other.source !== source && other.weight >= 1)
      best = Math.max(best, share(tokens, other.tokens) * Math.sqrt(share(other.tokens, tokens)));
  return best;
}

/** No two sources spell an address alike, so each is backed by the share of its words that the others have. */
export function addressOf(page: Page): string | null {
  const declared = addressFacts(page).map(
    ({ value, source }): Vote<string> => ({
      value: joinedAddress(value),
      source,
      weight: source === 'structured' ? 2.5 : 2,
    }),
  );
  const tags = metaValues(page, 'og:street-address', 'og:locality').join(', ');
  const claims = [...declared, { value: tags, source: 'meta' as const, weight: 2 }, ...shownAddresses(page)]
    .filter(mayBeAddress)
    .slice(0, 300)
    .map(withTokens);
  const summary = tokensOf([...page.view(headlinesOf), ...metaValues(page, 'og:description', 'description')].join(' '));
  const scored = claims.map((claim) => {
    const backing = backingOf(claim, claims);
    const detail = Math.min(claim.tokens.length, 5) / 5;
    return merged(claim, { score: (claim.weight + 2 * backing + share(claim.tokens, summary)) * (0.4 + 0.6 * detail) });
  });
  const [best] = scored.sort((a, b) => b.score - a.score);
  if (!best || best.score < 1.7) return null;
  // Markup often leaves out the street or the building that the page shows.
  const isFuller = ({ tokens, source }: typeof best): boolean =>
    source === 'text' &&
    share(best.tokens, tokens) === 1 &&
    tokens.length <= best.tokens.length + 3 &&
    share(tokens, summary) === 1;
  const hasStreet = /\d/.test(best.value);
  const fuller = hasStreet
    ? undefined
    : scored.find(
        (claim) =>
          claim.value.length > best.value.length && isFuller(claim) && !page.view(headlinesOf).includes(claim.value),
      );
  return (fuller ?? best).value;
}
