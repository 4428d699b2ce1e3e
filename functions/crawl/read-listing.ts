// What a listing's answer means: an item, a move, or a doubt that the end of the run will settle.

import { warcRecord } from '../archive/warc.ts';
import type { Extracted } from '../extract/extract.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import type { OwnFields } from '../history/cards.ts';
import { type Reading, type Taken, takeReading } from '../history/reading.ts';
import { meansTheSame } from '../items/meaning.ts';
import { contentHash } from '../items/parts.ts';
import { isSimilarTitle, titleField } from '../items/roles.ts';
import { isDue, isRoutine } from '../ledger/due.ts';
import { enqueue } from '../ledger/job.ts';
import { type Doubt, forgotten, type Listing, newListing, TO_ANOTHER } from '../ledger/listing.ts';
import { parcelsOf } from '../ledger/message.ts';
import type { Result } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { type Answer, MAX_WAITS_FOR_PAGE, next } from '../ledger/states.ts';
import { dayOf, type Yield } from '../ledger/task.ts';
import { linesOf, withoutItem } from '../ledger/versions.ts';
import { areSiblings } from '../spider/kinship.ts';
import type { Link } from '../spider/link.ts';
import { landingOf } from '../spider/redirect.ts';
import { storedName } from '../spider/stored-fields.ts';
import { agesIn } from '../support/ages.ts';
import { PageError } from '../support/errors.ts';
import { filledNames, type Item, merged, own } from '../support/values.ts';
import { type Crawler, extractFrom, itemUrlOf } from './crawler.ts';
import { faultIn } from './error-answers.ts';
import { lookedAgain } from './failure.ts';
import { downloadFiles } from './files.ts';
import { leaveOutGaps, noteStillFilled } from './fill-rates.ts';
import { isTooDeep } from './frontier.ts';
import { type Harvest, harvest } from './harvest.ts';
import { listPagesIn } from './list-links.ts';
import type { PageRoute } from './route.ts';
import { fieldsItHad, mayWait, ownFields, readsOnlyJson, suspicionOf } from './thin.ts';
import { escapesDrop, isForgottenItem } from './unwanted.ts';

const answered = ({ run }: Crawler, listing: Listing, answer: Answer, found?: Yield): Listing =>
  next(listing, { kind: 'answered', answer, yield: found }, momentOf(run));

const doubt = (kind: Doubt, reason: string): Answer => ({ kind: 'doubted', doubt: kind, reason });

const AWAY = doubt('missing', 'redirected away');
const EMPTY = doubt('empty', 'empty page');

const folderOf = (url: string): string | undefined => new URL(url).pathname.split('/')[1];

/** The key of the URL that a listing redirected to, if that is not the listing's own under any origin of the site. */
async function targetKeyOf({ spider, origins }: Crawler, listing: Listing, url: URL): Promise<string | undefined> {
  const key = url.href === listing.url ? listing.key : spider.keyOf(url);
  if (key === listing.key) return undefined;
  const [target] = (await origins.resolve([{ key, url: url.href }])).links;
  return target?.key === listing.key ? undefined : target?.key;
}

/** Undefined if the items of the listing that it redirected to are another visit's to write. */
async function claimTarget(crawler: Crawler, from: Listing, key: string, url: string): Promise<Listing | undefined> {
  const { ledger, run, spider, writer } = crawler;
  const { callback, carry, request, params, page, foundOn, depth, firstSeen, firstWalk, wasThereBefore, batch } = from;
  const origin = from.origin === 'file' ? 'file' : 'follow';
  const link: Link = { url, key, origin, callback, carry, request, params, page, foundOn };
  const [claimed] = await ledger.change([key], async (stored) => {
    // Its holder may be dead, and it may never have had a message.
    if (stored?.claim) await enqueue(crawler, parcelsOf([stored]));
    if (stored?.claim || (stored?.state.kind === 'scraped' && !isDue(stored, run, spider))) return undefined;
    const target = stored ?? { ...newListing(link, depth, momentOf(run)), firstSeen, firstWalk, wasThereBefore };
    const presence = target.presence === 'unseen' ? from.presence : target.presence;
    const reopened = next(target, { kind: 'reopened' }, momentOf(run));
    return { ...reopened, presence, lastSeen: target.lastSeen ?? from.lastSeen, batch, claim: writer.claim };
  });
  return claimed;
}

/** The answer of a page that gives no item to store. Its listing's stored item stands. */
async function doubtOf(
  crawler: Crawler,
  listing: Listing,
  { status, body }: Fetched,
  { found, fields, harvested }: { found: Extracted; fields: OwnFields; harvested: Harvest },
): Promise<Answer | undefined> {
  const hasNoField = fields.filled.length === 0;
  if (hasNoField && (status !== 200 || (body.length < 1000 && body.toString().trim() === ''))) return EMPTY;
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
  // Its card alone would be stored, and the rest never asked for again.
  const fault = hasNoField && !listing.item && readsOnlyJson(crawler.spider, listing.callback) && faultIn(body);
  if (fault) throw new PageError('an error in place of the listing', { detail: fault, retry: true });
  if (!mayWait(harvested.items)) return undefined;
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

const agesOf = ({ cardAges }: Listing, { ages }: Extracted): Reading['ages'] =>
  cardAges ? { ...cardAges, ...ages } : ages;

/** The listing after a visit that gave these items. With none, a pipeline has dropped it. */
async function take(crawler: Crawler, listing: Listing, reading: Reading, found: Yield): Promise<Taken> {
  const { run, spider, rules } = crawler;
  const [item] = reading.items;
  if (item && listing.state.kind === 'dropped' && escapesDrop(crawler, item))
    return { listing: answered(crawler, listing, listing.state, found), lines: [], confirmsGap: false };
  if (!item) {
    const [reason] = Object.keys(found.dropped ?? {});
    const answer: Answer = reason ? { kind: 'dropped', reason } : { kind: 'scraped' };
    return { ...withoutItem(answered(crawler, listing, answer, found), run.firstEpoch), confirmsGap: false };
  }
  noteStillFilled(found, listing, item, rules);
  if (listing.item && !isRoutine(listing, run, spider))
    leaveOutGaps(found, listing, (field) => storedName(spider.config, field));
  const taken = await takeReading(crawler, listing, reading);
  const scraped = answered(crawler, taken.listing, { kind: 'scraped' }, found);
  const { cardAtVisit, unsure } = taken.listing;
  scraped.cardAtVisit = cardAtVisit;
  // It would be told as back with an old value, and then as changed.
  if (unsure?.held && unsure.looks < MAX_WAITS_FOR_PAGE) scraped.isReturning = listing.isReturning;
  return { ...taken, listing: scraped };
}

/** A redirect passes a listing's identity on only if it keeps the id. Sites send an expired ad to a similar one. */
function leadsToAnother({ run }: Crawler, { item, carry, url, origin }: Listing, to: URL, found: Item = {}): boolean {
  if (item) return true;
  if (!areSiblings(new URL(url), to) || origin === 'file' || origin === 'start') return false;
  const title = titleField([found]);
  const onCard = title && own(carry, title);
  if (title && onCard)
    return (
      !meansTheSame(onCard, found[title]) &&
      !(run.known.linksRedirect !== false && isSimilarTitle(onCard, found[title]))
    );
  return run.known.linksRedirect === false;
}

function canonicalKeyOf({ spider }: Crawler, { key, url }: Listing, page: Page): string | undefined {
  if (page.bytes.indexOf('canonical') < 0) return undefined;
  const { href } =
    page.elements('link').find(({ attribs }) => attribs.rel?.toLowerCase() === 'canonical')?.attribs ?? {};
  const canonical = href && href !== url ? page.link(href.trim()) : undefined;
  const canonicalKey = canonical && spider.keyOf(canonical);
  return canonicalKey === key ? undefined : canonicalKey;
}

async function followLinks(crawler: Crawler, listing: Listing, links: Link[]): Promise<void> {
  const { spider, frontier } = crawler;
  if (links.length === 0) return;
  await frontier.link(
    links.filter(({ callback }) => spider.isListing(callback)),
    listing,
  );
  await frontier.remember(listPagesIn(crawler, links, listing).filter(({ depth }) => !isTooDeep(spider, depth)));
}

export async function readListing(
  crawler: Crawler,
  claimed: Listing,
  route: PageRoute,
  response: Fetched,
): Promise<Result> {
  const { spider, run } = crawler;
  const noItem = (answer: Answer, found?: Yield): Result => ({ task: answered(crawler, claimed, answer, found) });
  if (response.status >= 400) return noItem(doubt('missing', `HTTP ${response.status}`));

  const targetKey = await targetKeyOf(crawler, claimed, response.url);
  const landing = targetKey ? landingOf(spider, new URL(claimed.url), response.url, route.callback) : undefined;
  if (landing?.kind === 'away') return noItem(AWAY);
  const listing = merged(claimed, { callback: landing ? landing.callback : route.callback });
  const request = { foundOn: listing.foundOn ?? dayOf(listing.firstSeen) };
  const { page, found } = await extractFrom(
    crawler,
    response,
    listing,
    { ...route, callback: listing.callback },
    request,
  );
  if (found.gone) return noItem(doubt('removed', 'marked as removed'));
  const fields = ownFields(spider, listing.callback, found.items);
  const looksLikeListing = fields.filled.length > fields.all.length / 2 || fields.all.length === 0;
  // A heading alone is on every page.
  const isProven = looksLikeListing && (fields.filled.length !== 1 || landing?.keepsId);
  if (landing?.kind === 'unsure' && !isProven) return noItem(AWAY);
  // No link could ask what its request asks, so it stays under its own key.
  const isOwnRequest = Boolean(listing.request?.id ?? listing.request?.url);
  const mayMove = targetKey !== undefined && Boolean(landing?.isKnownUrl) && !isOwnRequest;
  if (mayMove && !landing?.keepsId && leadsToAnother(crawler, listing, response.url, found.items[0]))
    return noItem(doubt('missing', TO_ANOTHER));
  if (!listing.item && !mayMove) listing.canonical = canonicalKeyOf(crawler, listing, page);

  await followLinks(crawler, listing, found.links);
  const url = itemUrlOf(response);
  const harvested = await harvest(spider, crawler.pipelines, found, merged(listing, { url }));
  if (!listing.version && (await isForgottenItem(crawler, harvested.items))) return { task: forgotten(claimed) };
  if (spider.hasDownloads) await downloadFiles(crawler, claimed, response, harvested);
  const doubted = await doubtOf(crawler, listing, response, { found, fields, harvested });
  // A page names the item that it left standing. One with a field that is held is no source for that item.
  const archivedFor = ({ key, item, unsure }: Listing, isSource = true, emptiedHash?: string): Buffer | undefined => {
    if (!spider.settings.ARCHIVE_PAGES) return undefined;
    const ownHash = harvested.items.length > 0 && contentHash(linesOf(listing, harvested.items, url, 0));
    const hash = isSource && item && (!unsure?.held || item.part === '') ? item.hash : (emptiedHash ?? ownHash);
    return warcRecord(url, response, { given: [hash ? [key, hash] : [key]] });
  };
  if (doubted) return { ...noItem(doubted, harvested.yield), archived: archivedFor(listing, false) };

  const reading = { items: harvested.items, url, ages: agesOf(listing, found), fields };
  const keep = (owner: Listing): Promise<Taken> => take(crawler, owner, reading, harvested.yield);
  if (!mayMove || listing.item) {
    const { listing: task, lines, confirmsGap, replacesAll, emptiedHash } = await keep(listing);
    if (replacesAll && mayWait(reading.items)) {
      const { items, ages } = reading;
      const answer: Answer = {
        kind: 'doubted',
        doubt: 'thin',
        reason: 'nearly all has changed',
        items,
        ages: agesIn(items, ages),
      };
      return { ...noItem(answer, harvested.yield), archived: archivedFor(listing, false) };
    }
    return (
      (confirmsGap && lookedAgain(crawler, claimed)) || { task, lines, archived: archivedFor(task, true, emptiedHash) }
    );
  }

  const isForGood = landing?.keepsId || response.permanentUrl.href === response.url.href;
  const target = await claimTarget(crawler, listing, targetKey, response.url.href);
  // A tracking link redirects for now too, but it does not look like the page that it leads to.
  const mayReturn = !isForGood && (!target?.before?.isAbsent || folderOf(listing.url) === folderOf(target.url));
  const moved = withoutItem(answered(crawler, listing, { kind: 'moved', to: targetKey, mayReturn }), run.firstEpoch);
  const kept = target && (await keep(target));
  const lines = kept?.lines.map((line) => ({ ...line, _from: listing.key })) ?? [];
  const archived = kept && archivedFor(kept.listing);
  return { task: moved.listing, others: kept && [kept.listing], lines: [...moved.lines, ...lines], archived };
}
