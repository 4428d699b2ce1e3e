// Has the site changed? A run's yields are compared with those of the last good run.

import type { Rate, Yields } from '../ledger/report.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { storedName } from '../spider/stored-fields.ts';
import { own, toList } from '../support/values.ts';

export const NO_BASELINE: Yields = { fields: {}, shown: { hits: 0, of: 0 } };

const share = ({ hits, of }: Rate): number => hits / of;
const percent = (rate: Rate): string => `${Math.round(100 * share(rate))}%`;

/** Under half as often as before, and with less than one chance in 50 of being luck (Chernoff's bound). */
function hasCollapsed(now: Rate, before: Rate): boolean {
  const seen = share(now);
  const usual = (before.hits + 0.5) / (before.of + 1);
  const divergence = (seen > 0 ? seen * Math.log(seen / usual) : 0) + (1 - seen) * Math.log((1 - seen) / (1 - usual));
  return before.hits > 0 && seen < usual / 2 && Math.exp(-now.of * divergence) < 0.02;
}

/** The fields that are filled far less often than before. */
export function collapsedFields(now: Yields, baseline: Yields): string[] {
  return Object.entries(now.fields).flatMap(([name, rate]) => {
    const before = own(baseline.fields, name);
    return before && hasCollapsed(rate, before) ? name : [];
  });
}

/** A field is not broken while most of the stored listings that had it, and were read again, still have it. */
function brokenNames(now: Yields, baseline: Yields, config: SpiderConfig): string[] {
  const isCleared = (name: string): boolean => {
    const rate = own(now.stillFilled, storedName(config, name));
    return rate !== undefined && share(rate) > 0.5;
  };
  return collapsedFields(now, baseline).filter((name) => !isCleared(name));
}

export function brokenFields(now: Yields, baseline: Yields, config: SpiderConfig): string[] {
  return brokenNames(now, baseline, config).map((name) => {
    const rate = now.fields[name] as Rate;
    return `field "${name}" is filled in ${percent(rate)} of ${rate.of} listings, down from ${percent(baseline.fields[name] as Rate)}`;
  });
}

/** A field on fewer cards may be a badge, which comes and goes. Where only some pages were read, it takes nearly all. */
const ON_MOST_CARDS = 0.5;
const ON_NEARLY_ALL_CARDS = 0.95;

/** The fields of `revisit_on` that the cards have lost. */
export function brokenOnCards(now: Yields, baseline: Yields, config: SpiderConfig): string[] {
  const named = brokenNames(now, baseline, config);
  return Object.entries(now.onCards ?? {}).flatMap(([name, rate]) => {
    const before = own(baseline.onCards, name);
    const ofStored = own(now.stillOnCards, name);
    const isCleared = ofStored !== undefined && (ofStored.of === 0 || share(ofStored) > 0.5);
    if (!before || isCleared || named.includes(name)) return [];
    const isSample = rate.of < before.of / 2;
    const wasUsual = share(before) > (isSample ? ON_NEARLY_ALL_CARDS : ON_MOST_CARDS);
    if (!wasUsual || !hasCollapsed(rate, before)) return [];
    return `field "${name}" is filled on ${percent(rate)} of ${rate.of} cards, down from ${percent(before)}, so its changes go unseen`;
  });
}

/** Undefined unless the list pages show far fewer listings than they did. */
export function thinLists(now: Yields, baseline: Yields): string | undefined {
  const shown = share(now.shown);
  const usual = share(baseline.shown);
  const isThin = (shown === 0 && usual > 0) || (usual >= 3 && shown < usual / 4);
  return isThin ? `list pages show ${shown.toFixed(1)} listings each, down from ${usual.toFixed(1)}` : undefined;
}

export const driftOf = (now: Yields, baseline: Yields, config: SpiderConfig): string[] => [
  ...brokenFields(now, baseline, config),
  ...brokenOnCards(now, baseline, config),
  ...toList(thinLists(now, baseline)),
];

const ENOUGH_ITEMS = 20;

/** Cards that hide a stored value do not lower the usual rate. Otherwise a field could go in steps that are each too small to flag. */
function nextOnCards({ onCards, stillOnCards }: Yields, baseline: Yields): Yields['onCards'] {
  if (!onCards) return baseline.onCards;
  const rates = Object.entries(onCards).map(([name, { hits, of }]) => {
    const before = own(baseline.onCards, name);
    const ofStored = own(stillOnCards, name);
    if (!before || !ofStored) return [name, { hits, of }];
    const hiding = ofStored.of - ofStored.hits;
    const shortfall = Math.max(0, of * share(before) - hits);
    return [name, { hits: hits + Math.min(hiding, shortfall), of }];
  });
  return Object.fromEntries(rates);
}

/** The rates over about as many readings as there are `listed` listings, so a day of unusual ones does not upset them. */
export function nextBaseline(now: Yields, baseline: Yields, listed = 0): Yields {
  const fields = Object.entries(now.fields).map(([name, rate]) => {
    const before = own(baseline.fields, name) ?? { hits: 0, of: 0 };
    const kept = Math.min(before.of, Math.max(0, Math.max(ENOUGH_ITEMS, listed) - rate.of));
    // Not rounded, or one reading at a time would never move a rate.
    return [name, { hits: rate.hits + (kept > 0 ? kept * share(before) : 0), of: rate.of + kept }];
  });
  return {
    fields: { ...baseline.fields, ...Object.fromEntries(fields) },
    onCards: nextOnCards(now, baseline),
    shown: now.shown.of > 0 ? now.shown : baseline.shown,
  };
}
