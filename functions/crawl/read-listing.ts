// What a listing's answer means: an item, a move, or a doubt that the end of the run will settle.

import { warcRecord } from '../archive/warc.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { type Reading, type Taken, takeReading } from '../history/reading.ts';
import { contentHash } from '../items/parts.ts';
import { isRoutine } from '../ledger/due.ts';
import { forgotten, type Listing, TO_ANOTHER } from '../ledger/listing.ts';
import type { Result } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { type Answer, MAX_WAITS_FOR_PAGE, next } from '../ledger/states.ts';
import { dayOf, type Yield } from '../ledger/task.ts';
import { linesOf, NOT_YET_WRITTEN, withoutItem } from '../ledger/versions.ts';
import type { Link } from '../spider/link.ts';
import { landingOf } from '../spider/redirect.ts';
import { storedName } from '../spider/stored-fields.ts';
import { agesIn } from '../support/ages.ts';
import { merged } from '../support/values.ts';
import { type Crawler, extractFrom, isWebPage, itemUrlOf, NOT_A_WEB_PAGE } from './crawler.ts';
import { AWAY, agesOf, answerInsteadOfItem, doubt } from './doubts.ts';
import { lookedAgain, refused } from './failure.ts';
import { downloadFiles } from './files.ts';
import { leaveOutGaps, noteStillFilled } from './fill-rates.ts';
import { isTooDeep } from './frontier.ts';
import { type Harvest, harvest } from './harvest.ts';
import { listPagesIn } from './list-links.ts';
import { claimTarget, classifyRedirect, mayReturn, targetKeyOf } from './redirects.ts';
import type { PageRoute } from './route.ts';
import { fitInRecord, ownFields } from './thin.ts';
import { escapesDrop, isForgottenItem } from './unwanted.ts';

const answered = ({ run }: Crawler, listing: Listing, answer: Answer, found?: Yield): Listing =>
  next(listing, { kind: 'answered', answer, yield: found }, momentOf(run));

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
  // A listing is told as back only once its held fields are settled. Else it would come back with an old value, and then change.
  if (unsure?.held && unsure.looks < MAX_WAITS_FOR_PAGE) scraped.isReturning = listing.isReturning;
  return { ...taken, listing: scraped };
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

/** A listing's page, once it has been read and its pipelines have run. */
interface Visited {
  listing: Listing;
  response: Fetched;
  harvested: Harvest;
  reading: Reading;
}

/** The page for the archive. It names an item by its hash, so that `reparse` can find that item's page. */
function archived({ spider }: Crawler, read: Visited, key: string, storedHash?: string): Buffer | undefined {
  if (!spider.settings.ARCHIVE_PAGES) return undefined;
  const { items, url } = read.reading;
  const hash = storedHash ?? (items.length > 0 && contentHash(linesOf(read.listing, items, url, 0)));
  return warcRecord(url, read.response, { given: [hash ? [key, hash] : [key]] });
}

/** Undefined if an earlier item stands with a held field, since `reparse` could not make that item from this page. */
const hashIfFromPage = ({ item, unsure }: Listing): string | undefined =>
  item && (!unsure?.held || item.part === NOT_YET_WRITTEN) ? item.hash : undefined;

function withDoubt(crawler: Crawler, claimed: Listing, read: Visited, answer: Answer): Result {
  const task = answered(crawler, claimed, answer, read.harvested.yield);
  return { task, archived: archived(crawler, read, read.listing.key) };
}

async function storeInPlace(crawler: Crawler, claimed: Listing, read: Visited): Promise<Result> {
  const { reading, harvested } = read;
  const {
    listing: task,
    lines,
    confirmsGap,
    replacesAll,
    emptiedHash,
  } = await take(crawler, read.listing, reading, harvested.yield);
  if (replacesAll && fitInRecord(reading.items)) {
    const { items } = reading;
    const ages = agesIn(items, reading.ages);
    return withDoubt(crawler, claimed, read, {
      kind: 'doubted',
      doubt: 'thin',
      reason: 'nearly all has changed',
      items,
      ages,
    });
  }
  const again = confirmsGap && lookedAgain(crawler, claimed);
  return again || { task, lines, archived: archived(crawler, read, task.key, hashIfFromPage(task) ?? emptiedHash) };
}

/** The item goes under the key of the URL that answered, and the listing that was asked for points there. */
async function storeAtTarget(crawler: Crawler, read: Visited, to: string, isForGood: boolean): Promise<Result> {
  const { listing, response, reading, harvested } = read;
  const target = await claimTarget(crawler, listing, to, response.url.href);
  const answer: Answer = { kind: 'moved', to, mayReturn: !isForGood && mayReturn(listing, target) };
  const moved = withoutItem(answered(crawler, listing, answer), crawler.run.firstEpoch);
  if (!target) return { task: moved.listing, lines: moved.lines };
  const kept = await take(crawler, target, reading, harvested.yield);
  return {
    task: moved.listing,
    others: [kept.listing],
    lines: [...moved.lines, ...kept.lines.map((line) => ({ ...line, _from: listing.key }))],
    archived: archived(crawler, read, kept.listing.key, hashIfFromPage(kept.listing)),
  };
}

export async function readListing(
  crawler: Crawler,
  claimed: Listing,
  route: PageRoute,
  response: Fetched,
): Promise<Result> {
  const { spider } = crawler;
  const noItem = (answer: Answer): Result => ({ task: answered(crawler, claimed, answer) });
  if (response.status >= 400) return noItem(doubt('missing', `HTTP ${response.status}`));

  const targetKey = await targetKeyOf(crawler, claimed, response.url);
  const landing = targetKey ? landingOf(spider, new URL(claimed.url), response.url, route.callback) : undefined;
  if (landing?.kind === 'away') return noItem(AWAY);
  if (!isWebPage(response)) return refused(crawler, claimed, NOT_A_WEB_PAGE);

  const callback = landing ? landing.callback : route.callback;
  const listing = merged(claimed, { callback });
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
  const redirect = classifyRedirect(crawler, listing, {
    targetKey,
    landing,
    url: response.url,
    fields,
    item: found.items[0],
  });
  if (redirect.kind === 'away') return noItem(AWAY);
  if (redirect.kind === 'to another listing') return noItem(doubt('missing', TO_ANOTHER));
  if (redirect.kind === 'stays' && !listing.item) listing.canonical = canonicalKeyOf(crawler, listing, page);

  await followLinks(crawler, listing, found.links);
  const url = itemUrlOf(response);
  const harvested = await harvest(spider, crawler.pipelines, found, merged(listing, { url }));
  if (!listing.version && (await isForgottenItem(crawler, harvested.items))) return { task: forgotten(claimed) };
  const wait = spider.hasDownloads && (await downloadFiles(crawler, claimed, response, harvested));
  if (wait) return refused(crawler, claimed, wait);

  const doubted = await answerInsteadOfItem(crawler, listing, response, { found, fields, harvested });
  const reading = { items: harvested.items, url, ages: agesOf(listing, found), fields };
  const read = { listing, response, harvested, reading };
  if (doubted) return withDoubt(crawler, claimed, read, doubted);
  if (redirect.kind === 'stays' || listing.item) return storeInPlace(crawler, claimed, read);
  const isForGood = landing?.keepsId || response.permanentUrl.href === response.url.href;
  return storeAtTarget(crawler, read, redirect.to, isForGood);
}
