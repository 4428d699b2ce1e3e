// One HTML page with no script and no outside file.

import { cellText } from '../export/shape.ts';
import type { Census, Rate, Tally } from '../ledger/report.ts';
import { outcomeCounts } from '../run/census.ts';
import { formatCount, type Item, own } from '../support/values.ts';
import { formatDuration } from '../../cli/output/terminal.ts';

export interface RunView extends Census {
  runId: string;
  tally: Tally;
  drift: string[];
}

export interface ReportData {
  spider: string;
  state: string;
  /** Oldest first. The last is the one that the page is about. */
  runs: RunView[];
  failures: { url: string; reason?: string; detail?: string }[];
  items: Item[];
}

class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const render = (value: unknown): string => {
  if (Array.isArray(value)) return value.map(render).join('');
  return value instanceof Html
    ? value.text
    : String(value).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
};

/** Whatever is put into the template is escaped, unless it came from this function. */
const html = (parts: TemplateStringsArray, ...values: unknown[]): Html =>
  new Html(String.raw({ raw: parts }, ...values.map(render)));

const STYLE = new Html(`
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem } p { margin: .3rem 0 } .quiet, th { color: #5a6675 }
.tiles { display: flex; flex-wrap: wrap; gap: .7rem; margin-top: 1rem } .tiles div { flex: 1 0 6rem; background: #f1f4f8; border-radius: 6px; padding: .6rem .9rem }
.tiles b { display: block; font-size: 1.5rem } .scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .7rem .3rem .3rem; border-bottom: 1px solid #e2e7ee; font-size: .9rem }
td { max-width: 26rem; min-width: 4rem; overflow-wrap: break-word } th { font-weight: 600; white-space: nowrap }
.bar { height: .8rem; margin-top: .3rem; background: #2f6fb3; border-radius: 2px; min-width: 2px } .low { color: #a4262c; font-weight: 600 }
.alert { background: #fdecea; color: #a4262c; padding: .6rem .9rem; border-radius: 6px; margin-top: 1rem } svg { width: 100% } svg text { font-size: 12px; fill: #5a6675 }`);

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
<polygon points="${points} 950,170" fill="#dce9f7"/><polyline points="${points}" fill="none" stroke="#2f6fb3" stroke-width="2"/>
<path d="M70 10V170H950" fill="none" stroke="#9aa5b1"/><text x="62" y="18" text-anchor="end">${formatCount(total)}</text>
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

export function reportPage({ spider, state, runs, failures, items }: ReportData): string {
  const run = runs.at(-1) as RunView;
  const outcomes = outcomeCounts(run);
  const columns = [...new Set(items.flatMap(Object.keys))];
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${spider}: Windrow report</title><style>${STYLE}</style></head><body>
<h1>${spider}</h1><p class="quiet">Run ${run.runId}, ${state}. It wrote ${formatCount(run.written)} items.</p>
${run.drift.map((sign) => html`<p class="alert">The site may have changed: ${sign}.</p>`)}
<div class="tiles">${Object.entries(run.tally).map(([name, count]) => html`<div><b>${formatCount(count)}</b>${name}</div>`)}</div>
<h2>Pages over time</h2>${progress(run)}
<h2>Outcomes</h2>${table(
    ['Reason', 'Count', 'Share'],
    outcomes.map(([reason, count]) => [
      reason,
      formatCount(count),
      html`<div class="bar" style="width: ${(20 * count) / (outcomes[0]?.[1] ?? 1)}rem"></div>`,
    ]),
  )}
<h2>How often each field was filled</h2>${fillRates(runs)}
<h2>Failures${run.failures > failures.length ? `: the first ${failures.length} of ${formatCount(run.failures)}` : ''}</h2>${table(
    ['URL', 'Reason', 'Detail'],
    failures.map(({ url, reason = '', detail = '' }) => [url, reason, detail]),
  )}
<h2>Sample items</h2>${table(
    columns,
    items.map((item) => columns.map((name) => cellText(own(item, name), ', ').slice(0, 200))),
  )}
</body></html>
`.text;
}
