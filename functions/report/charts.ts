// Charts of plain elements, so that their text keeps its size on a phone.
import { DAY_MS } from '../support/times.ts';
import type { Bin, DayCounts } from './figures.ts';
import { type Html, html } from './html.ts';
import type { Day } from './listings.ts';

const KINDS = ['new', 'changed', 'gone'] as const;

export const dayName = (day: Day): string =>
  new Date(day * DAY_MS).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

export const amount = (value: number): string => value.toLocaleString('en', { maximumFractionDigits: 2 });

const percent = (value: number, most: number): string => `${Math.min(100, (100 * value) / (most || 1)).toFixed(1)}%`;

/** The first day has every listing as new, so it does not set the scale. */
export function dayChart(days: DayCounts[], firstDay: Day): Html {
  const counts = days.flatMap((counted) => (counted.day === firstDay ? [] : KINDS.map((kind) => counted[kind])));
  const most = Math.max(1, ...counts);
  const cell = (counted: DayCounts, kind: (typeof KINDS)[number]): Html =>
    html`<td><a href="#listings" data-day="${counted.day}" data-kind="${kind}"><span>${amount(counted[kind])}</span><span class="track"><i class="${kind}" style="width:${percent(counted[kind], most)}"></i></span></a></td>`;
  const rows = days
    .toReversed()
    .map((counted) => html`<tr><th>${dayName(counted.day)}</th>${KINDS.map((kind) => cell(counted, kind))}</tr>`);
  return html`<table class="bars days"><tr><th></th><th>New</th><th>Changed</th><th>Gone</th></tr>${rows}</table>`;
}

export function binChart(bins: Bin[], nameOf: (bin: Bin) => string): Html {
  const most = Math.max(...bins.map(({ count }) => count));
  const rows = bins.map(
    (bin) =>
      html`<tr><th>${nameOf(bin)}</th><td><div><span>${amount(bin.count)}</span><span class="track"><i style="width:${percent(bin.count, most)}"></i></span></div></td></tr>`,
  );
  return html`<table class="bars">${rows}</table>`;
}

export function lineChart(points: [Day, number][]): Html {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || first === last) return html`<p class="quiet">It needs a second day.</p>`;
  const values = points.map(([, value]) => value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const placed = points.map(([day, value]) => {
    const height = high > low ? (value - low) / (high - low) : 0.5;
    return `${((100 * (day - first[0])) / (last[0] - first[0])).toFixed(1)},${(94 - 88 * height).toFixed(1)}`;
  });
  return html`<div class="plot"><div class="scale"><span>${amount(high)}</span><span>${amount(low)}</span></div>
<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="From ${amount(first[1])} to ${amount(last[1])}"><polyline class="line" points="${placed.join(' ')}"/></svg>
<span></span><div class="span"><span>${dayName(first[0])}</span><span>${dayName(last[0])}</span></div></div>`;
}
