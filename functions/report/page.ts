// The report: one HTML file, whose only script is its own.

import { hash } from 'node:crypto';
import { DAY_MS } from '../support/times.ts';
import { escapeUnits } from '../support/values.ts';
import { browse, type PageData } from './browse.ts';
import { amount, binChart, dayChart, dayName, lineChart } from './charts.ts';
import {
  type Bin,
  countsByDay,
  currentPrices,
  type DayCounts,
  daysListed,
  firstDayOf,
  inMainCurrency,
  median,
  medianOverTime,
  priceBins,
  stayBins,
} from './figures.ts';
import { alertsOf, type Health, healthSection } from './health.ts';
import { Html, html } from './html.ts';
import type { Day, Entry } from './listings.ts';
import { STYLE } from './style.ts';

export interface ReportPage {
  spider: string;
  /** The day of the last run. */
  today: Day;
  data: PageData;
  health: Health;
  /** Listings that left up to this day may be missing, so no figure is given for those days. */
  leftOutUntil?: Day;
}

const CARDS = 6;

const activeOn = ({ first, changes }: Entry): Day => Math.max(first, changes.at(-1)?.[0] ?? 0);

/** What is listed comes first, and of that what is new or has changed lately. */
export const byInterest = (entries: Entry[]): Entry[] =>
  entries.toSorted(
    (a, b) => Number(a.status !== 'listed') - Number(b.status !== 'listed') || activeOn(b) - activeOn(a),
  );

function card(entry: Entry): Html {
  const { title, url, photo, prices, currency, first, changes } = entry;
  const [day, [since, price] = [], before] = [activeOn(entry), prices.at(-1), prices.at(-2)?.[1]];
  const tag = day === first ? 'New' : `Changed ${changes.at(-1)?.[1]}`;
  const was = since === day && typeof before === 'number' && html` <s class="quiet">${amount(before)}</s>`;
  return html`<div class="card" data-photo="${photo}"><div><span class="tag ${day === first ? 'new' : 'changed'}">${tag} · ${dayName(day)}</span>
${url ? html`<a href="${url}" rel="noreferrer">${title}</a>` : html`<div>${title}</div>`}
${typeof price === 'number' && html`<b>${amount(price)} ${currency}</b>${was}`}</div></div>`;
}

function priceRange({ from, to }: Bin): string {
  if (!Number.isFinite(from)) return `under ${amount(to)}`;
  return Number.isFinite(to) ? `${amount(from)} – ${amount(to)}` : `${amount(from)} and up`;
}

const stayRange = ({ from, to }: Bin): string => (Number.isFinite(to) ? `${from} – ${to - 1} days` : `${from} or more`);

const panel = (heading: string, ...content: unknown[]): Html =>
  html`<div class="panel"><h3>${heading}</h3>${content}</div>`;

function pricePanels(priced: Entry[], entries: Entry[], today: Day, leftOutUntil?: Day): Html[] {
  const prices = currentPrices(priced);
  if (prices.length === 0)
    return [panel('Prices', html`<p class="quiet">No listing has a price that is a number.</p>`)];
  const others = currentPrices(entries).length - prices.length;
  const note = others > 0 && html`<small>Without ${amount(others)} in other currencies.</small>`;
  const unit = priced[0]?.currency ? ` (${priced[0].currency})` : '';
  return [
    panel(`Median price${unit}`, lineChart(medianOverTime(priced, today, leftOutUntil))),
    panel(`Prices of what is listed${unit}`, binChart(priceBins(prices), priceRange), note),
  ];
}

function marketSection(entries: Entry[], today: Day, leftOutUntil?: Day): Html {
  const [days, priced] = [countsByDay(entries, today), inMainCurrency(entries)];
  const listed = entries.filter(({ status }) => status === 'listed');
  const stays = listed.map(daysListed);
  const untilGone = median(entries.filter(({ status }) => status !== 'listed').map(daysListed));
  const tile = (value: number | undefined, label: string, kind = ''): Html | false =>
    value !== undefined && html`<div class="${kind}"><b>${amount(value)}</b>${label}</div>`;
  const latest = days.at(-1) as DayCounts;
  return html`<div class="tiles">${[
    tile(listed.length, 'listed'),
    ...(['new', 'changed', 'gone'] as const).map((kind) => tile(latest[kind], `${kind}, ${dayName(today)}`, kind)),
    tile(median(currentPrices(priced)), 'median price'),
    tile(untilGone, 'days until gone'),
  ]}</div>
<h2>Latest</h2><div class="cards">${listed.slice(0, CARDS).map(card)}</div>
<h2>The market</h2><div class="panels">${[
    panel('By day', dayChart(days, firstDayOf(entries, today))),
    panel(
      'Time on the market of what is listed',
      binChart(stayBins(stays), stayRange),
      html`<small>Counted from when it was first seen.</small>`,
    ),
    ...pricePanels(priced, entries, today, leftOutUntil),
  ]}</div>`;
}

const TABLE = html`<h2 id="listings">Listings <span id="count" class="quiet"></span></h2>
<noscript><p>The table needs JavaScript.</p></noscript>
<form id="filters"><input name="search" type="search" placeholder="Search" aria-label="Search">
<select name="kind" aria-label="Which listings"><option value="listed">Listed</option><option value="new">New</option><option value="changed">Changed</option>
<option value="cheaper">Price fell</option><option value="gone">Gone</option><option value="all">All</option></select>
<input name="day" type="date" aria-label="On this day"><input name="least" type="number" step="any" placeholder="Lowest price" aria-label="Lowest price">
<input name="most" type="number" step="any" placeholder="Highest price" aria-label="Highest price"></form>
<div class="scroll"><table><thead><tr id="heads"></tr></thead><tbody id="rows"></tbody></table></div><button id="more" hidden>Show more</button>`;

const withYear = (day: Day): string => `${dayName(day)} ${new Date(day * DAY_MS).getUTCFullYear()}`;

/** `data.entries` are in the order of `byInterest`. */
export function reportPage({ spider, today, data, health, leftOutUntil }: ReportPage): string {
  const script = `(${browse})()`;
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src 'self' file: data:; script-src 'sha256-${hash('sha256', script, 'base64')}'`;
  const leftOut =
    leftOutUntil !== undefined &&
    `. Listings that left by ${withYear(leftOutUntil)} are not shown. For all of them, run: windrow report ${spider}`;
  const json = JSON.stringify(data).replace(/[<>]/g, escapeUnits);
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${new Html(policy)}">
<title>${spider}: Windrow report</title><style>${new Html(STYLE)}</style></head><body>
<h1>${spider}</h1><p class="quiet">As of ${withYear(today)}${leftOut}</p>${alertsOf(health)}
${marketSection(data.entries, today, leftOutUntil)}
${TABLE}
${healthSection(health)}
<script id="data" type="application/json">${new Html(json)}</script><script>${new Html(script)}</script>
</body></html>
`.text;
}
