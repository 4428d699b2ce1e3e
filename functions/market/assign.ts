// Gives each new ad its row: that of a twin, or a new one. A row keeps its id for good.

import type { Same } from '../spider/market-schema.ts';
import { DAY_MS } from '../support/times.ts';
import { digest, groupBy, sortedJson } from '../support/values.ts';
import { type Ad, linkMarkOf, NO_FEATURES, nameOf } from './ad.ts';
import type { AdIndex, RowPlan } from './ad-index.ts';
import { AS_IT_IS } from './ad-index.ts';
import { type Intake, touch } from './intake.ts';
import { type Group, Grouping } from './match/group.ts';
import type { Comparison } from './match/judge.ts';

/** An ad that left longer ago is no longer looked at, which keeps an old market as cheap as a new one. */
const REPOST_WITHIN_MS = 90 * DAY_MS;

export interface Assigning {
  same: Same | undefined;
  period: number;
  warn(message: string): void;
}

const OLD: RowPlan = { isOld: true };

const byAge = (a: Ad, b: Ad): number => a.firstSeen - b.firstSeen;

/** Each list of URLs as its ads. A URL that no ad has, or that the rows of one page share, is left out. */
export function adsNamedBy(
  key: 'always' | 'never',
  same: Same | undefined,
  ads: Ad[],
  warn?: Assigning['warn'],
): Ad[][] {
  const lists = same?.[key] ?? [];
  if (lists.length === 0) return [];
  const marks = new Set(lists.flat().map(linkMarkOf));
  const byLink = groupBy(
    ads.filter(({ link }) => marks.has(link)),
    ({ link }) => link,
  );
  const adsAt = (url: string): Ad[] => {
    const found = byLink.get(linkMarkOf(url)) ?? [];
    const isShared = found.filter(({ status }) => status === 'listed').length > 1;
    if (found.length === 0) warn?.(`same.${key}: no ad has the URL ${url}`);
    if (isShared) warn?.(`same.${key}: several ads have the URL ${url}. Give their spider a field "url".`);
    return isShared ? [] : found.slice(-1);
  };
  return lists.map((urls) => urls.flatMap(adsAt));
}

/** The ads that may be found as twins. */
export function groupingOf(index: AdIndex, things: Map<string, Ad[]>, same: Same | undefined): Grouping<Ad> {
  const all = index.ads.all();
  const ads = all.filter(({ features }) => features !== NO_FEATURES);
  const grouping = new Grouping(ads, index.fields, same, ({ thing }) => things.get(thing));
  for (const named of adsNamedBy('never', same, all))
    for (const a of named) for (const b of named) if (a !== b) grouping.forbid(a, b);
  return grouping;
}

/** After an edit of `same`, splits a row into those that the rules allow. The first has its oldest ad. */
function splitByRules(grouping: Grouping<Ad>, ads: Ad[], together: Ad[][]): Ad[][] {
  const clash = (a: Ad, b: Ad): boolean =>
    !together.some((named) => named.includes(a) && named.includes(b)) &&
    (grouping.isForbidden(a, b) || grouping.judge.compare(a, b).bar?.by === 'rule');
  const parts: Ad[][] = [];
  for (const ad of ads.toSorted(byAge)) {
    const fitting = parts.filter((part) => !part.some((other) => clash(ad, other)));
    const likeness = (part: Ad[]): number => Math.max(...part.map((other) => grouping.judge.compare(ad, other).score));
    const [best] = fitting.sort((a, b) => likeness(b) - likeness(a));
    if (best) best.push(ad);
    else parts.push([ad]);
  }
  return parts;
}

/** A spider's own word that two of its listings are one: they share an `item_key`. */
function joinOwnTwins(grouping: Grouping<Ad>, index: AdIndex, fresh: Set<Ad>): void {
  const keyOf = ({ spider, itemKey }: Ad): string => `${spider} ${itemKey}`;
  const keys = new Set([...fresh].filter(({ itemKey }) => itemKey).map(keyOf));
  const all = keys.size > 0 ? index.ads.all() : [];
  for (const [first, ...others] of groupBy(
    all.filter((ad) => keys.has(keyOf(ad))),
    keyOf,
  ).values())
    for (const other of others) if (first && !grouping.isForbidden(first, other)) grouping.join(first, other);
}

/** The group takes the id of its oldest stored row. Any other row of it has turned out to be that one. */
function settle(group: Group<Ad>, index: AdIndex, { news }: Intake, period: number): void {
  const ads = group.ads.toSorted(byAge);
  const stored = ads.find(({ thing }) => thing)?.thing;
  const thing = stored ?? digest(`${nameOf(ads[0] as Ad)} ${period}`);
  if (!stored) index.plan.things.set(thing, ads.every((ad) => news.has(ad)) ? AS_IT_IS : OLD);
  for (const ad of ads.filter((one) => one.thing !== thing)) {
    if (ad.thing) index.plan.things.set(ad.thing, { into: thing });
    ad.thing = thing;
    touch(index, ad);
  }
}

const MOST_WORDS_OF_ANOTHER = 0.5;

/** A site may use an old ad for another thing. A correction changes a fact or the words, and not both. */
function isAnotherThing({ clues, bar }: Comparison): boolean {
  const conflicts = clues.filter(({ agrees }) => agrees === 'not').length;
  const hasOtherWords = clues.some(({ finding }) => finding.about === 'words' && finding.part < MOST_WORDS_OF_ANOTHER);
  return hasOtherWords && conflicts >= (bar?.by === 'conflict' ? 2 : 4);
}

/** What the ad was stays in its row, as an ad that has gone. What it is now looks for a row, as a new ad does. */
function startAgain(ad: Ad, before: Ad, row: Ad[], index: AdIndex, intake: Intake): void {
  const left = { status: 'gone', leftAt: ad.lastSeen, shownUntil: before.lastSeen } as const;
  const former: Ad = { ...before, ...left, id: `${ad.id} ${before.version}`, itemKey: '', link: '' };
  row.splice(row.indexOf(ad), 1, former);
  index.ads.add(former);
  touch(index, former);
  index.plan.earlier.delete(nameOf(ad));
  Object.assign(ad, { thing: '', firstSeen: ad.lastSeen });
  intake.changed.delete(ad);
  intake.fresh.add(ad);
  intake.news.add(ad);
}

/** After an edit of `same`. Returns the ads that have to look for a row again. */
function reopenRows(grouping: Grouping<Ad>, index: AdIndex, rows: Ad[][], together: Ad[][]): Ad[] {
  return rows.flatMap((ads) => {
    const [kept = [], ...others] = splitByRules(grouping, ads, together);
    grouping.add({ ads: kept, isSettled: ads.length > 1 });
    for (const part of others) grouping.add({ ads: part, isSettled: false });
    for (const ad of others.flat()) {
      touch(index, ad);
      ad.thing = '';
    }
    // Looser rules may let a lone ad join its twin.
    return ads.length > 1 ? others.flat() : kept;
  });
}

export function assign(index: AdIndex, intake: Intake, { same, period, warn }: Assigning): void {
  const rules = digest(sortedJson(same ?? {}));
  const isEdited = index.rules !== rules;
  index.rules = rules;
  for (const { spider, id, thing } of intake.moves) {
    const ad = index.ads.of(spider).get(id);
    if (ad && intake.fresh.delete(ad)) ad.thing = thing;
  }
  if (!isEdited && intake.fresh.size + intake.changed.size === 0) return;

  const all = index.ads.all();
  const things = index.ads.byThing();
  const grouping = groupingOf(index, things, same);
  const together = adsNamedBy('always', same, all, isEdited ? warn : undefined);
  if (isEdited) adsNamedBy('never', same, all, warn);
  for (const [ad, before] of intake.changed)
    if (isAnotherThing(grouping.judge.compare(before, ad)))
      startAgain(ad, before, things.get(ad.thing) ?? [], index, intake);
  // A lone ad may find its twin once its site has filled it in.
  const lone = [...intake.changed.keys()].filter(({ thing }) => things.get(thing)?.length === 1);
  for (const ad of lone) grouping.add({ ads: [ad], isSettled: false });
  const seekers = intake.fresh;
  for (const ad of [...lone, ...(isEdited ? reopenRows(grouping, index, [...things.values()], together) : [])])
    seekers.add(ad);
  joinOwnTwins(grouping, index, seekers);
  for (const [first, ...others] of together) for (const other of others) grouping.join(first as Ad, other);
  if (seekers.size > 0) grouping.joinProven(grouping.findPairs(seekers));
  const groups = new Set([...seekers, ...together.flat()].map((ad) => grouping.groupOf(ad)));
  for (const group of groups) settle(group, index, intake, period);
}

/** Their entries stay, so that they are not taken in again. A file loses their features when it is next written. */
export function retireOldAds({ ads }: AdIndex): void {
  let newest = 0;
  for (const { firstSeen } of ads.all()) newest = Math.max(newest, firstSeen);
  const before = Math.min(newest, Date.now()) - REPOST_WITHIN_MS;
  for (const ad of ads.all()) if (ad.leftAt > 0 && ad.leftAt < before) ad.features = NO_FEATURES;
}
