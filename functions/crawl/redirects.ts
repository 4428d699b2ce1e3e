// A listing's page has redirected. It may be the same listing at a new URL, another listing, or none.

import type { OwnFields } from '../history/cards.ts';
import { meansTheSame } from '../items/meaning.ts';
import { isDue } from '../ledger/due.ts';
import { enqueue } from '../ledger/job.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { parcelsOf } from '../ledger/message.ts';
import { momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { areSiblings } from '../spider/kinship.ts';
import type { Link } from '../spider/link.ts';
import type { Landing } from '../spider/redirect.ts';
import { isSimilarTitle, titleField } from '../spider/roles.ts';
import { type Item, own } from '../support/values.ts';
import type { Crawler } from './crawler.ts';

/** The key of the URL that a listing redirected to, if that is not the listing's own under any origin of the site. */
export async function targetKeyOf(
  { spider, origins }: Crawler,
  listing: Listing,
  url: URL,
): Promise<string | undefined> {
  const key = url.href === listing.url ? listing.key : spider.keyOf(url);
  if (key === listing.key) return undefined;
  const [target] = (await origins.resolve([{ key, url: url.href }])).links;
  return target?.key === listing.key ? undefined : target?.key;
}

/** Claims the listing that a redirect led to. Undefined if another visit writes that listing's item, or has. */
export async function claimTarget(
  crawler: Crawler,
  from: Listing,
  key: string,
  url: string,
): Promise<Listing | undefined> {
  const { ledger, run, spider, writer } = crawler;
  const { callback, carry, request, params, page, foundOn, depth, firstSeen, firstWalk, wasThereBefore, batch } = from;
  const origin = from.origin === 'file' ? 'file' : 'follow';
  const link: Link = { url, key, origin, callback, carry, request, params, page, foundOn };
  const [claimed] = await ledger.change([key], async (stored) => {
    // The claim's holder may be dead, and without a message nobody would look into the claim.
    if (stored?.claim) await enqueue(crawler, parcelsOf([stored]));
    if (stored?.claim || (stored?.state.kind === 'scraped' && !isDue(stored, run, spider))) return undefined;
    const target = stored ?? { ...newListing(link, depth, momentOf(run)), firstSeen, firstWalk, wasThereBefore };
    const presence = target.presence === 'unseen' ? from.presence : target.presence;
    const reopened = next(target, { kind: 'reopened' }, momentOf(run));
    return { ...reopened, presence, lastSeen: target.lastSeen ?? from.lastSeen, batch, claim: writer.claim };
  });
  return claimed;
}

/** A redirect passes a listing's identity on only if it keeps the id. Sites send an expired ad to a similar one. */
function leadsToAnother({ run }: Crawler, { item, carry, url, origin }: Listing, to: URL, found: Item = {}): boolean {
  if (item) return true;
  if (!areSiblings(new URL(url), to) || origin === 'file' || origin === 'start') return false;
  const title = titleField([found]);
  const onCard = title && own(carry, title);
  if (title && onCard) {
    // A title that is only similar will do, unless this site's links are known not to redirect.
    const mayBeSimilar = run.known.linksRedirect !== false && isSimilarTitle(onCard, found[title]);
    return !meansTheSame(onCard, found[title]) && !mayBeSimilar;
  }
  return run.known.linksRedirect === false;
}

export type Redirect =
  /** There was none, or the listing keeps its key all the same. */
  | { kind: 'stays' }
  /** It led to a page that is no listing, such as the home page. */
  | { kind: 'away' }
  | { kind: 'to another listing' }
  | { kind: 'moved'; to: string };

export interface Arrival {
  /** Of the URL that answered, if that is not the listing's own. */
  targetKey: string | undefined;
  landing: Landing | undefined;
  url: URL;
  fields: OwnFields;
  item: Item | undefined;
}

function looksLikeListing({ all, filled }: OwnFields, keepsId: boolean): boolean {
  const hasMostFields = filled.length > all.length / 2 || all.length === 0;
  // A heading alone is on every page.
  return hasMostFields && (filled.length !== 1 || keepsId);
}

export function classifyRedirect(crawler: Crawler, listing: Listing, arrival: Arrival): Redirect {
  const { targetKey, landing, url, fields, item } = arrival;
  if (targetKey === undefined || !landing) return { kind: 'stays' };
  if (landing.kind === 'away') return { kind: 'away' };
  if (landing.kind === 'unsure' && !looksLikeListing(fields, Boolean(landing.keepsId))) return { kind: 'away' };
  // A plain link to the target could not repeat this listing's request, so the listing keeps its own key.
  const isOwnRequest = Boolean(listing.request?.id ?? listing.request?.url);
  if (!landing.isKnownUrl || isOwnRequest) return { kind: 'stays' };
  if (!landing.keepsId && leadsToAnother(crawler, listing, url, item)) return { kind: 'to another listing' };
  return { kind: 'moved', to: targetKey };
}

const firstFolderOf = (url: string): string | undefined => new URL(url).pathname.split('/')[1];

/** Whether a redirect that is not permanent may be gone tomorrow. A tracking link stays, and does not look like its target. */
export const mayReturn = (from: Listing, target: Listing | undefined): boolean =>
  !target?.before?.isAbsent || firstFolderOf(from.url) === firstFolderOf(target.url);
