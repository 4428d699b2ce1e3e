// A card is evidence too: what a listing's card says about a reading of its page.
import { meansTheSame } from '../items/meaning.ts';
import { movedOnCard } from '../ledger/due.ts';
import type { Job } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import { isEditedSince, onCard } from '../spider/definitions.ts';
import { storedName } from '../spider/stored-fields.ts';
import { type Item, isBlank, own } from '../support/values.ts';
import type { Circumstances } from './weigh.ts';

/** The fields that come from the page itself, and those of them that it filled. */
export interface OwnFields {
  all: string[];
  filled: string[];
}

/** A field of the card that the site has changed since the item was made. It goes by its stored name. */
export interface CardChange {
  name: string;
  from: unknown;
  to: unknown;
}

export const differencesOnCard = ({ spider }: Job, listing: Listing): CardChange[] =>
  movedOnCard(listing, spider)
    .map((field) => ({
      name: storedName(spider.config, field),
      from: own(listing.cardAtVisit, field),
      to: own(listing.carry, field),
    }))
    .filter(({ to }) => !isBlank(to));

/** A card that differs in the first run after an edit may only have been read in another way. */
export const movesAmong = ({ run }: Job, differences: CardChange[]): CardChange[] =>
  differences.filter(({ name }) => !isEditedSince(run.definitions ?? {}, onCard(name), run.known.edition ?? 0));

/** A card may have "GH₵ 700" where its page has 700. */
function saysTheSame(a: unknown, b: unknown): boolean {
  if (isBlank(a) || isBlank(b)) return false;
  const digitsOf = (value: unknown): string =>
    String(value)
      .replace(/[.,]00\b/, '')
      .replace(/\D/g, '');
  const isAmount = typeof a === 'number' || typeof b === 'number';
  return meansTheSame(a, b) || (isAmount && digitsOf(a) === digitsOf(b));
}

/** `page` has the values that the page itself gave, by their stored names. */
export const showsValue = (page: Item, value: unknown): boolean =>
  Object.values(page).some((one) => saysTheSame(one, value));

/** A page that still shows the card's old value, and not its new one, has most likely come from a cache. */
export const isBehind = (page: Item, { from, to }: CardChange): boolean =>
  showsValue(page, from) && !showsValue(page, to);

/** Whether an item's page filled a field. A record that was made from a stored line has the stored names. */
export const hadOnPage = ({ spider }: Pick<Job, 'spider'>, { item }: Listing, field: string): boolean =>
  Boolean(item?.filled.includes(field) || item?.filled.includes(storedName(spider.config, field)));

export function cardContext(
  job: Job,
  listing: Listing,
  fields: OwnFields,
  moves: CardChange[],
  stored: Item,
  reading: Item,
): Circumstances {
  const { carry, cardAtVisit = carry } = listing;
  const nameOf = (field: string): string => storedName(job.spider.config, field);
  const isBorneOut = (name: string): boolean =>
    moves.some(({ from, to }) => saysTheSame(from, stored[name]) && saysTheSame(to, reading[name]));
  // The card stands in for an empty field of its page, often with a shorter text.
  const steady = fields.all.filter((field) => saysTheSame(own(cardAtVisit, field), own(carry, field)));
  const isFilled = (field: string): boolean => fields.filled.includes(field);
  return {
    shownByCard: Object.keys(reading).filter(isBorneOut),
    nowFromCard: steady.filter((field) => hadOnPage(job, listing, field) && !isFilled(field)).map(nameOf),
    alwaysFromPage: fields.filled.filter((field) => hadOnPage(job, listing, field)).map(nameOf),
    wasFromCard: steady.filter((field) => !hadOnPage(job, listing, field) && isFilled(field)).map(nameOf),
  };
}
