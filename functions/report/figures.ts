// What the listings add up to.
import { groupBy } from '../support/values.ts';
import type { Day, Entry } from './listings.ts';

export interface DayCounts {
  day: Day;
  new: number;
  changed: number;
  gone: number;
}

/** From `from` up to, but without, `to`. */
export interface Bin {
  from: number;
  to: number;
  count: number;
}

const DAYS_SHOWN = 14;
const MEDIAN_POINTS = 60;
const BINS = 12;
const STAYS = [0, 3, 7, 14, 30, 60, 90, Number.POSITIVE_INFINITY];

const ascending = (values: number[]): Float64Array => Float64Array.from(values).sort();

export function median(values: number[]): number | undefined {
  const sorted = ascending(values);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return low === undefined || high === undefined ? undefined : (low + high) / 2;
}

export const firstDayOf = (entries: Entry[], today: Day): Day =>
  entries.reduce((least, { first }) => Math.min(least, first), today);

export function countsByDay(entries: Entry[], today: Day): DayCounts[] {
  const from = Math.max(firstDayOf(entries, today), today - DAYS_SHOWN + 1);
  const days = Array.from({ length: today - from + 1 }, (_, n) => ({ day: from + n, new: 0, changed: 0, gone: 0 }));
  const count = (day: Day | undefined, kind: 'new' | 'changed' | 'gone'): void => {
    const counts = day === undefined ? undefined : days[day - from];
    if (counts) counts[kind]++;
  };
  for (const { first, left, changes } of entries) {
    count(first, 'new');
    count(left, 'gone');
    for (const day of new Set(changes.map(([day]) => day))) count(day, 'changed');
  }
  return days;
}

/** Prices in two currencies have no median, so only the commonest counts. */
export function inMainCurrency(entries: Entry[]): Entry[] {
  const priced = entries.filter(({ prices }) => prices.some(([, price]) => price !== null));
  const groups = [...groupBy(priced, ({ currency = '' }) => currency).values()];
  return groups.sort((a, b) => b.length - a.length)[0] ?? [];
}

export const currentPrices = (entries: Entry[]): number[] =>
  entries.flatMap(({ status, prices }) => (status === 'listed' ? (prices.at(-1)?.[1] ?? []) : []));

/** The median of what was listed on each of some days, at that day's prices. */
export function medianOverTime(entries: Entry[], today: Day, after?: Day): [Day, number][] {
  const from = after === undefined ? firstDayOf(entries, today) : after + 1;
  const step = Math.ceil((today - from + 1) / MEDIAN_POINTS);
  const points: [Day, number][] = [];
  for (let day = today; day >= from; day -= step) {
    const prices = entries
      .filter(({ first, last, status }) => first <= day && (status === 'listed' || day <= last))
      .map(({ prices }) => (prices.findLast(([since]) => since <= day) ?? prices[0])?.[1])
      .filter((price) => typeof price === 'number');
    const middle = median(prices);
    if (middle !== undefined) points.unshift([day, middle]);
  }
  return points;
}

function binned(values: number[], edges: number[]): Bin[] {
  return edges.slice(1).map((to, n) => {
    const from = edges[n] as number;
    return { from, to, count: values.filter((value) => value >= from && value < to).length };
  });
}

/** Round bins over nearly all of the prices. One palace would otherwise put all the rest in one bin. */
export function priceBins(prices: number[]): Bin[] {
  const sorted = ascending(prices);
  const [low, high] = [0.01, 0.97].map((share) => sorted[Math.floor(share * sorted.length)] ?? 0) as [number, number];
  const rough = (high - low) / BINS || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const width = power * ([1, 2, 2.5, 5].find((factor) => factor * power >= rough) ?? 10);
  const [first, last] = [Math.floor(low / width), Math.floor(high / width) + 1];
  const edges = Array.from({ length: last - first + 1 }, (_, n) => (first + n) * width);
  const all = binned(prices, [Number.NEGATIVE_INFINITY, ...edges, Number.POSITIVE_INFINITY]);
  return all.filter(({ from, to, count }) => count > 0 || Number.isFinite(to - from));
}

export const daysListed = ({ first, last }: Entry): number => Math.max(0, last - first);

export function stayBins(days: number[]): Bin[] {
  const bins = binned(days, STAYS);
  return bins.slice(0, Math.max(3, bins.findLastIndex(({ count }) => count > 0) + 1));
}
