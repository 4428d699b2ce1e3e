// The part of the report that is about the crawl.
import type { Census, Rate, Tally } from '../ledger/report.ts';
import { formatDuration } from '../support/times.ts';
import { formatCount, own } from '../support/values.ts';
import { type Html, html } from './html.ts';

export interface RunView extends Census {
  runId: string;
  tally: Tally;
  drift: string[];
  failure?: string;
  gaps?: string[];
}

export interface Health {
  state: string;
  /** Oldest first. The last is the one that the page is about. */
  runs: RunView[];
  outcomes: [reason: string, count: number][];
  failures: { url: string; reason?: string; detail?: string }[];
}

function table(headings: unknown[], rows: unknown[][]): Html {
  if (rows.length === 0) return html`<p class="quiet">None.</p>`;
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  return html`<div class="scroll"><table><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr>${body}</table></div>`;
}

function progress({ timeline, stepMs }: RunView): Html {
  const steps = Math.max(0, ...Object.keys(timeline).map(Number)) + 1;
  const sums = [0];
  for (let step = 0; step < steps; step++) sums.push((sums.at(-1) ?? 0) + (timeline[step] ?? 0));
  const total = sums.at(-1) ?? 0;
  const points = sums
    .map(
      (sum, step) => `${(70 + (880 * step) / steps).toFixed(1)},${(170 - (160 * sum) / Math.max(1, total)).toFixed(1)}`,
    )
    .join(' ');
  return html`<svg viewBox="0 0 960 195" role="img" aria-label="${total} pages in ${formatDuration(steps * stepMs)}">
<polygon points="${points} 950,170" class="area"/><polyline points="${points}" class="line"/>
<path d="M70 10V170H950" class="axis"/><text x="62" y="18" text-anchor="end">${formatCount(total)}</text>
<text x="62" y="170" text-anchor="end">0</text><text x="70" y="188">start</text><text x="950" y="188" text-anchor="end">${formatDuration(steps * stepMs)}</text></svg>`;
}

function fillRates(runs: RunView[]): Html {
  const cell = (rate: Rate | undefined, isLow: boolean): Html =>
    rate
      ? html`<span class="${isLow ? 'low' : ''}">${Math.round((100 * rate.hits) / rate.of)}%</span> <span class="quiet">of ${formatCount(rate.of)}</span>`
      : html`<span class="quiet">no items</span>`;
  const fields = [...new Set(runs.flatMap((run) => Object.keys(run.fields)))];
  const rows = fields.map((field) => [
    field,
    ...runs.map((run) =>
      cell(
        own(run.fields, field),
        run.drift.some((sign) => sign.includes(`"${field}"`)),
      ),
    ),
  ]);
  return table(['Field', ...runs.map(({ runId }) => runId)], rows);
}

/** These go at the top, since the figures below them may be out of date. */
export function alertsOf({ runs, state }: Health): Html[] {
  const { failure, drift } = runs.at(-1) as RunView;
  const alerts = [
    state === 'unfinished' && 'The last run has not finished.',
    failure,
    ...drift.map((sign) => `The site may have changed: ${sign}.`),
  ];
  return alerts.filter(Boolean).map((alert) => html`<p class="alert">${alert}</p>`);
}

export function healthSection({ state, runs, outcomes, failures }: Health): Html {
  const run = runs.at(-1) as RunView;
  const gaps = run.gaps?.length ? ` It was not complete: ${run.gaps.join('; ')}.` : '';
  const cut = run.failures > failures.length ? `: the first ${failures.length} of ${formatCount(run.failures)}` : '';
  return html`<h2>The crawl's health</h2>
<p class="quiet">Run ${run.runId}, ${state}. It wrote ${formatCount(run.written)} items.${gaps}</p>
<div class="tiles">${Object.entries(run.tally).map(([name, count]) => html`<div><b>${formatCount(count)}</b>${name}</div>`)}</div>
<h3>Pages over time</h3>${progress(run)}
<h3>Outcomes</h3>${table(
    ['Reason', 'Count'],
    outcomes.map(([reason, count]) => [reason, formatCount(count)]),
  )}
<h3>How often each field was filled</h3>${fillRates(runs)}
<h3>Failures${cut}</h3>${table(
    ['URL', 'Reason', 'Detail'],
    failures.map(({ url, reason = '', detail = '' }) => [url, reason, detail]),
  )}`;
}
