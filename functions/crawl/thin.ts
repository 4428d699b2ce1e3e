// Telling a listing's page from one that only stands in its place, by the fields that it fills.
import { hadOnPage, type OwnFields } from '../history/cards.ts';
import type { Weigher } from '../history/reading.ts';
import { isEdited } from '../history/rules.ts';
import { meansTheSame } from '../items/meaning.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Field } from '../spider/field-schema.ts';
import { defaultOf } from '../spider/items.ts';
import { isSimilarTitle, priceField, titleField } from '../spider/roles.ts';
import type { Spider } from '../spider/spider.ts';
import { storedName } from '../spider/stored-fields.ts';
import { type Item, isBlank, own } from '../support/values.ts';

const SOURCES_ON_PAGE = [
  'css',
  'xpath',
  'jsonld',
  'microdata',
  'opengraph',
  'json',
  'app',
  'article',
  'product',
  'property',
  'selector',
] as const satisfies (keyof Field)[];
const MAX_FIELDS = 60;
const MAX_WAITING_BYTES = 64 * 1024;

export const readsPage = (field: Field): boolean =>
  SOURCES_ON_PAGE.some((source) => field[source] !== undefined) || Boolean(field.fallback?.some(readsPage));

/** A default, or a value taken from the URL or the card, would make any page look like a listing. */
export function ownFields(spider: Spider, callback: string | undefined, items: Item[]): OwnFields {
  const fields = spider.callback(callback)?.extract;
  const names = items.length === 1 ? Object.keys(items[0] as Item) : [...new Set(items.flatMap(Object.keys))];
  const all = names.filter((name) => !fields || readsPage(own(fields, name) ?? {})).slice(0, MAX_FIELDS);
  const isFilled = (name: string, item: Item): boolean =>
    !isBlank(item[name]) && item[name] !== defaultOf(own(fields, name) ?? {});
  return { all, filled: all.filter((name) => items.some((item) => isFilled(name, item))) };
}

export function readsOnlyJson(spider: Spider, callback: string | undefined): boolean {
  const fields = Object.values(spider.callback(callback)?.extract ?? {}).filter(readsPage);
  return fields.length > 0 && fields.every(({ json, css, xpath }) => json && !css && !xpath);
}

const lostShare = (expected: string[], filled: string[]): number =>
  expected.length === 0 ? 0 : expected.filter((name) => !filled.includes(name)).length / expected.length;

/** A doubted page's items wait in the listing's record until the run ends. Items too large for that come from no error page. */
export const fitInRecord = (items: Item[]): boolean => Buffer.byteLength(JSON.stringify(items)) <= MAX_WAITING_BYTES;

/** `thin`: it may be the listing, with few of its fields. `other`: it is about something else. */
export type Suspicion = 'thin' | 'other';

/** The fields that a stored listing's page filled, and that are still read in the same way. */
export const fieldsItHad = (weigher: Weigher, listing: Listing, { all }: OwnFields): string[] =>
  all.filter(
    (field) =>
      hadOnPage(weigher, listing, field) &&
      !isEdited(weigher.rules, storedName(weigher.spider.config, field), listing.item?.edition),
  );

function suspectNew({ run }: Weigher, { carry }: Listing, fields: OwnFields, found: Item): Suspicion | undefined {
  // A field that the card gives is usual even if no page ever fills it.
  const usual = run.known.usualFields?.filter((name) => fields.all.includes(name)) ?? [];
  const beyondCard = usual.filter((name) => isBlank(own(carry, name)));
  const lost = lostShare(beyondCard.length > 0 ? beyondCard : usual, fields.filled);
  if (lost < 0.5) return undefined;
  const title = titleField([found]);
  const onCard = title && fields.filled.includes(title) ? own(carry, title) : undefined;
  if (title && !isBlank(onCard)) return isSimilarTitle(onCard, found[title]) ? undefined : 'other';
  // A plot of land among flats lacks most fields too, but it has more than a heading, and a price.
  const price = priceField([Object.fromEntries(usual.map((name) => [name, 0]))]);
  const isBare = fields.filled.length <= 1 || (price !== undefined && !fields.filled.includes(price));
  return lost > 0.5 && isBare ? 'thin' : undefined;
}

async function suspectStored(
  weigher: Weigher,
  listing: Listing,
  fields: OwnFields,
  item: Item,
): Promise<Suspicion | undefined> {
  const had = fieldsItHad(weigher, listing, fields);
  const lost = lostShare(had, fields.filled);
  if (lost < 0.5) return undefined;
  const stored = (await weigher.storedLines.of(listing))[0] as Item;
  const left = had
    .filter((field) => fields.filled.includes(field))
    .map((field) => {
      const name = storedName(weigher.spider.config, field);
      return { name, old: own(stored, name), now: own(item, name) ?? item[field] };
    });
  const title = left.find(({ name }) => name === titleField([stored]));
  const kept = left.filter(({ old, now }) => meansTheSame(old, now));
  const isItself = title ? isSimilarTitle(title.old, title.now) : kept.length > left.length / 2;
  if (!isItself) return 'other';
  // What is left of an ad that has left the lists is no news.
  return lost > 0.5 && listing.presence === 'unlisted' ? 'thin' : undefined;
}

/**
 * Why a page that lacks half of its fields may not be the listing's. `found` is its first item as it was extracted,
 * and `checked` the same as it would be stored.
 */
export async function suspicionOf(
  weigher: Weigher,
  listing: Listing,
  fields: OwnFields,
  found: Item = {},
  checked = found,
): Promise<Suspicion | undefined> {
  return listing.item ? suspectStored(weigher, listing, fields, checked) : suspectNew(weigher, listing, fields, found);
}
