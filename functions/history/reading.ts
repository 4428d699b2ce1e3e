// From a reading to the listing's record and its lines. Pages, rows and the verdicts at a run's end all come this way.

import { itemKeyOf, lastingJson } from '../items/identity.ts';
import { meaningOf, withoutIgnored } from '../items/meaning.ts';
import { contentHash, contentOf, type Line } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import type { Listing, StoredItem } from '../ledger/listing.ts';
import { linesOf, NOT_YET_WRITTEN, type Versioned, withVersion } from '../ledger/versions.ts';
import { storedName } from '../spider/stored-fields.ts';
import { type Ages, agesIn } from '../support/ages.ts';
import { DAY_MS } from '../support/times.ts';
import { digest, groupBy, type Item, merged, own, sortedJson } from '../support/values.ts';
import {
  type CardChange,
  cardContext,
  differencesOnCard,
  hadOnPage,
  isBehind,
  movesAmong,
  type OwnFields,
  showsValue,
} from './cards.ts';
import { isAboutAnother } from './likeness.ts';
import { isEdited, type Rules, rulesOf } from './rules.ts';
import { StoredLines } from './stored-lines.ts';
import { heldAfter, unsureAfter } from './unsure.ts';
import { type Circumstances, weigh } from './weigh.ts';

/** A job, with what it needs to weigh readings. */
export interface Weigher extends Job {
  rules: Rules;
  storedLines: StoredLines;
}

/** What one visit found for one listing. It has at least one item. */
export interface Reading {
  items: Item[];
  url: string;
  ages?: Ages;
  /** For a listing's own page. */
  fields?: OwnFields;
  mayEmpty?: Circumstances['mayEmpty'];
  /** Its page has another path now. That is no change, but the stored item should lead there. */
  hasMoved?: boolean;
}

/** If nothing has to be written, `listing` is the same object that was given. */
export interface Taken extends Versioned {
  /** A field has read as empty for long enough, so a healthy run will believe this reading. */
  confirmsGap: boolean;
  /** It changes the title and nearly all else, and no card says so. A cache may have given another ad's page. */
  replacesAll?: boolean;
  /** The hash of the item that a healthy run will make of this reading. The archive names it. */
  emptiedHash?: string;
}

/** What a reading comes to, over all of its items. */
interface WeighedAll {
  /** Empty if the stored version stands. */
  lines: Line[];
  changed: string[];
  held: string[];
  replacesAll?: boolean;
}

const NOTHING_NEW: WeighedAll = { lines: [], changed: [], held: [] };

/** How often a page is asked about a changed card, before the page is believed over the card. */
const MAX_ASKS = 3;
/** A page that still shows the card's old value gets this many looks in all, which span over a week. */
const MAX_LOOKS_BEHIND = 5;

function linesOfReading({ run, rules }: Weigher, listing: Listing, { items, url, ages }: Reading): Line[] {
  const lines = linesOf(listing, items, url, run.firstEpoch);
  for (const [index, line] of lines.entries()) {
    line._ages = agesIn(items[index], ages);
    line._edition = rules.edition || undefined;
  }
  return lines;
}

const meaningHash = (lines: Line[], { ignored }: Rules): string =>
  digest(sortedJson([ignored, meaningOf(lines.map((line) => withoutIgnored(contentOf(line), ignored)))]));

/** The items of a listing that gives several are paired by their item key, or else by their content. */
function weighAll(
  { rules, spider }: Weigher,
  stored: Line[],
  read: Line[],
  { hasMoved, ...context }: Circumstances & Pick<Reading, 'hasMoved'>,
): WeighedAll {
  const isSingle = stored.length === 1 && read.length === 1;
  const identityOf = (line: Line): string =>
    isSingle ? '' : (itemKeyOf(line, spider.config.item_key) ?? lastingJson(line, rules.ignored));
  const unpaired = groupBy(stored, identityOf);
  const all = read.map((line) => {
    const old = unpaired.get(identityOf(line))?.shift();
    return old ? weigh(old, line, rules, context) : { line, isNewVersion: true, changed: [], held: [] };
  });
  const isNewVersion = hasMoved || stored.length !== read.length || all.some((one) => one.isNewVersion);
  return {
    lines: isNewVersion ? all.map(({ line }) => line) : [],
    changed: all.flatMap(({ changed }) => changed),
    held: [...new Set(all.flatMap(({ held }) => held))],
    replacesAll: isSingle && isAboutAnother(stored[0] as Line, read[0] as Line, all[0]?.changed ?? []),
  };
}

/** What the page itself gave, by the stored names. */
function pageValues({ spider }: Weigher, { items: [item], fields }: Reading): Item {
  const names = fields?.filled.map((field) => storedName(spider.config, field)) ?? [];
  return Object.fromEntries(names.map((name) => [name, own(item, name)]));
}

async function outcomeOf(
  weigher: Weigher,
  listing: Listing,
  reading: Reading,
  read: Line[],
  moves: CardChange[],
): Promise<WeighedAll> {
  const { run, rules, storedLines } = weigher;
  const { hash, meaning, edition } = listing.item as StoredItem;
  // Either hash spares reading the stored item's part.
  const meansAsLastTime = (): boolean =>
    Boolean(meaning) && (edition ?? 0) === rules.edition && meaning === meaningHash(read, rules);
  const isAsSeen = hash === contentHash(read) || meansAsLastTime();
  if (isAsSeen && !reading.hasMoved) return NOTHING_NEW;
  const stored = await storedLines.of(listing);
  const ofCard =
    reading.fields && cardContext(weigher, listing, reading.fields, moves, stored[0] as Line, read[0] as Line);
  return weighAll(weigher, stored, read, {
    ...ofCard,
    hasMoved: reading.hasMoved,
    edition,
    isClockUnsure: Math.abs(run.asOf - (run.known.lastAt ?? run.asOf)) > 2 * DAY_MS,
    mayEmpty: run.accept ? 'all' : reading.mayEmpty,
  });
}

/** The record of the item that stands after a reading. */
function itemAfter(
  weigher: Weigher,
  before: Listing,
  item: StoredItem,
  reading: Reading,
  read: Line[],
  { held }: WeighedAll,
): StoredItem {
  const { rules, spider } = weigher;
  const { fields } = reading;
  const { edition } = before.item as StoredItem;
  const isKept = (field: string): boolean =>
    hadOnPage(weigher, before, field) && !item.empty?.includes(storedName(spider.config, field));
  const agrees = held.length === 0 && (item.meaning !== undefined || item.hash !== contentHash(read));
  return {
    ...item,
    filled: fields ? fields.all.filter((field) => fields.filled.includes(field) || isKept(field)) : item.filled,
    // An edited field that is held has yet to be read in the new way.
    edition: held.some((name) => isEdited(rules, name, edition)) ? edition : rules.edition || undefined,
    meaning: agrees ? meaningHash(read, rules) : item.meaning,
  };
}

/** The stored lines, with these held fields as they have read since. */
export async function emptiedLines({ storedLines }: Weigher, listing: Listing, fields: string[]): Promise<Line[]> {
  const empty = Object.fromEntries(fields.map((name) => [name, own(listing.unsure?.held, name)?.value ?? null]));
  return (await storedLines.of(listing)).map((line) => ({ ...line, ...empty }));
}

/** What a reading leaves open about a card that has changed. */
function cardQuestions(
  { unsure }: Listing,
  page: Item,
  differences: CardChange[],
  moves: CardChange[],
  changed: string[],
  mayAskAgain: boolean,
): { asksAgain: boolean; mayCatchUp: boolean } {
  const showsOldValue = moves.some((move) => isBehind(page, move));
  const isUnanswered = ({ name, to }: CardChange): boolean =>
    Object.hasOwn(page, name) && !changed.includes(name) && !showsValue(page, to);
  if (mayAskAgain && (showsOldValue || moves.some(isUnanswered))) return { asksAgain: true, mayCatchUp: false };
  const isStillBehind =
    Boolean(unsure?.isBehind) && (unsure?.looks ?? 0) + 1 < MAX_LOOKS_BEHIND && changed.length === 0;
  // An edited card proves no change, but it may show one that the page has yet to show.
  const mayBeBehind = differences.some((difference) => isBehind(page, difference));
  return { asksAgain: false, mayCatchUp: mayBeBehind || isStillBehind };
}

export async function takeReading(weigher: Weigher, listing: Listing, reading: Reading): Promise<Taken> {
  const read = linesOfReading(weigher, listing, reading);
  if (!listing.item) {
    const stored = withVersion(listing, read, NOT_YET_WRITTEN, reading.fields?.filled);
    Object.assign(stored, { cardAtVisit: undefined, unsure: unsureAfter(weigher, stored, {}) });
    return { listing: stored, lines: read, confirmsGap: false };
  }

  const differences = differencesOnCard(weigher, listing);
  const moves = movesAmong(weigher, differences);
  const page = pageValues(weigher, reading);
  const asks = (listing.unsure?.asks ?? 0) + 1;
  const mayAskAgain = asks < MAX_ASKS && !weigher.run.accept;
  const ahead = mayAskAgain ? moves.filter((move) => isBehind(page, move)) : [];
  // The card's value waits for the page's, so that one change is told once.
  for (const { name, from } of ahead) if (!Object.hasOwn(page, name)) for (const line of read) line[name] = from;

  const outcome = await outcomeOf(weigher, listing, reading, read, moves);
  const { asksAgain, mayCatchUp } = cardQuestions(listing, page, differences, moves, outcome.changed, mayAskAgain);

  const after = outcome.lines.length > 0 ? withVersion(listing, outcome.lines) : listing;
  const held = heldAfter(weigher, listing.unsure?.held, outcome.held, read);
  const updates = {
    item: itemAfter(weigher, listing, after.item as StoredItem, reading, read, outcome),
    unsure: unsureAfter(weigher, after, { held, asks: asksAgain ? asks : 0, isBehind: mayCatchUp || undefined }),
    cardAtVisit: asksAgain ? listing.cardAtVisit : undefined,
  };
  const { item, unsure, cardAtVisit } = listing;
  const isAsRecorded = after === listing && sortedJson(updates) === sortedJson({ item, unsure, cardAtVisit });
  const taken = isAsRecorded ? listing : merged(after, updates);
  const confirmed = updates.unsure?.confirmed?.fields ?? [];
  const willEmpty = confirmed.length > 0 && after === listing;
  return {
    listing: taken,
    lines: outcome.lines,
    confirmsGap: confirmed.some((name) => !weigher.rules.rare.has(name)),
    replacesAll: moves.length === 0 && outcome.replacesAll,
    emptiedHash: willEmpty ? contentHash(await emptiedLines(weigher, taken, confirmed)) : undefined,
  };
}

export const weigherOf = (job: Job): Weigher => ({
  ...job,
  rules: rulesOf(job.spider, job.run),
  storedLines: new StoredLines(job.store),
});
