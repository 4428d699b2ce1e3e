// Answers of a listing's page that are not believed at once. The end of the run decides about them, in run/belief.ts.

import type { Extracted } from '../extract/extract.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import type { OwnFields } from '../history/cards.ts';
import type { Reading } from '../history/reading.ts';
import type { Doubt, Listing } from '../ledger/listing.ts';
import type { Answer } from '../ledger/states.ts';
import { storedName } from '../spider/stored-fields.ts';
import { agesIn } from '../support/ages.ts';
import { PageError } from '../support/errors.ts';
import { filledNames } from '../support/values.ts';
import type { Crawler } from './crawler.ts';
import { faultIn } from './error-answers.ts';
import type { Harvest } from './harvest.ts';
import { fieldsItHad, fitInRecord, readsOnlyJson, suspicionOf } from './thin.ts';

export const doubt = (kind: Doubt, reason: string): Answer => ({ kind: 'doubted', doubt: kind, reason });

export const AWAY = doubt('missing', 'redirected away');
const EMPTY = doubt('empty', 'empty page');

/** Undefined if the page's item can be stored. Otherwise the stored item stands. It throws for an API's error. */
export async function answerInsteadOfItem(
  crawler: Crawler,
  listing: Listing,
  { status, body }: Fetched,
  { found, fields, harvested }: { found: Extracted; fields: OwnFields; harvested: Harvest },
): Promise<Answer | undefined> {
  const hasNoField = fields.filled.length === 0;
  const isBlank = hasNoField && body.length < 1000 && body.toString().trim() === '';
  if (hasNoField && (status !== 200 || isBlank)) return EMPTY;
  if (harvested.items.length === 0 && harvested.broken.length > 0) {
    const mayHaveExpired =
      listing.presence === 'unlisted' && (await suspicionOf(crawler, listing, fields, found.items[0]));
    return mayHaveExpired
      ? EMPTY
      : { kind: 'skipped', reason: `dropped: ${Object.keys(harvested.yield.dropped ?? {})[0]}` };
  }
  if (found.items.length === 0) return listing.item && doubt('missing', 'its callback gave no item');
  const hasCard = listing.origin === 'follow' && filledNames(listing.carry ?? {}).length > 0;
  if (hasNoField && fields.all.length > 0 && !hasCard) return EMPTY;
  // An API's error must fail the visit. Else the card alone would be stored, and the rest never asked for again.
  const fault = hasNoField && !listing.item && readsOnlyJson(crawler.spider, listing.callback) && faultIn(body);
  if (fault) throw new PageError('an error in place of the listing', { detail: fault, retry: true });
  if (!fitInRecord(harvested.items)) return undefined;
  const isDroppedForGap = harvested.items.length === 0 && hasLostUsualField(crawler, listing, fields);
  const suspicion = await suspicionOf(crawler, listing, fields, found.items[0], harvested.items[0]);
  if (!suspicion && !isDroppedForGap) return undefined;
  const reason = suspicion ? 'most fields are empty' : 'a usual field is empty';
  const ages = agesIn(harvested.items, agesOf(listing, found));
  return { kind: 'doubted', doubt: suspicion ?? 'thin', reason, items: harvested.items, ages };
}

/** A pipeline that drops what has no price must not bury an ad whose price is missing for an hour. */
function hasLostUsualField(crawler: Crawler, listing: Listing, fields: OwnFields): boolean {
  const isUsual = (field: string): boolean => crawler.rules.usual.has(storedName(crawler.spider.config, field));
  return fieldsItHad(crawler, listing, fields).some((field) => isUsual(field) && !fields.filled.includes(field));
}

export const agesOf = ({ cardAges }: Listing, { ages }: Extracted): Reading['ages'] =>
  cardAges ? { ...cardAges, ...ages } : ages;
