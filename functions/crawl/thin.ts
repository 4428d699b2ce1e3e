// Telling a listing's page from one that only stands in its place, by the fields that it fills.
import type { Job } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Field } from '../spider/field-schema.ts';
import type { Spider } from '../spider/spider.ts';
import { storedName } from '../spider/stored-fields.ts';
import { type Item, isBlank, own, sortedJson } from '../support/values.ts';

/** The fields that come from the page itself, and those of them that it filled. */
export interface OwnFields {
  all: string[];
  filled: string[];
}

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

function defaultOf({ default: given, processors }: Field): unknown {
  const step = processors?.find((processor) => processor.type === 'default');
  return given ?? step?.default ?? step?.value;
}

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

export const lostShare = (expected: string[], filled: string[]): number =>
  expected.length === 0 ? 0 : expected.filter((name) => !filled.includes(name)).length / expected.length;

/** A doubted page's items wait in its record. One that gives more than fits there is no error page. */
export const mayWait = (items: Item[]): boolean => Buffer.byteLength(JSON.stringify(items)) <= MAX_WAITING_BYTES;

/**
 * Whether a page has lost most of the fields that it had, or for a new listing, that nearly all others have. Its item is
 * as it would be stored, or as it was found if it failed its checks.
 */
export async function isThin(
  { run, store, spider }: Job,
  listing: Listing,
  fields: OwnFields,
  [item = {}]: Item[],
): Promise<boolean> {
  const isOwn = (name: string): boolean => fields.all.includes(name);
  if (!listing.item) {
    // A field that the card gives is usual even if no page ever fills it.
    const usual = run.known.usualFields?.filter(isOwn) ?? [];
    const beyondCard = usual.filter((name) => isBlank(own(listing.carry, name)));
    return lostShare(beyondCard.length > 0 ? beyondCard : usual, fields.filled) > 0.5;
  }
  // A record that was made from a stored line, as by an import, has the names from after the pipelines.
  const { filled, part } = listing.item;
  const had = fields.all.filter((name) => filled.includes(name) || filled.includes(storedName(spider.config, name)));
  const lost = lostShare(had, fields.filled);
  if (lost !== 0.5) return lost > 0.5;
  // With half of them left, it is another page if none of those has kept its value.
  const stored = (await store.readPart(part)).findLast(({ _key }) => _key === listing.key);
  const isKept = (name: string): boolean => {
    const renamed = storedName(spider.config, name);
    return sortedJson(own(stored, renamed)) === sortedJson(own(item, renamed) ?? item[name]);
  };
  return !fields.filled.some(isKept);
}
