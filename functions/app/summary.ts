// What a crawl reports when it finishes or pauses: its counts, its exit code, and advice on what to do next.

import { BLOCKED } from '../crawl/failure.ts';
import type { PoolCounts, Report, RunCounts } from '../ledger/report.ts';
import type { Pause } from '../ledger/run.ts';
import { WATCHED } from '../local/gatekeeper.ts';
import { outcomeCounts } from '../run/counts.ts';
import { NO_LISTINGS } from '../run/health.ts';
import type { Spider } from '../spider/spider.ts';
import { formatTable } from '../support/columns.ts';
import { formatDuration } from '../support/times.ts';
import { describeUnread } from '../support/unread.ts';
import { formatCount, plural } from '../support/values.ts';
import type { Findings } from './findings.ts';
import { describeFindings } from './findings.ts';
import type { Workspace } from './workspace.ts';

export interface Summary extends PoolCounts, Findings, Pick<RunCounts, 'outcomes' | 'dropped' | 'unread'> {
  spider: string;
  runId: string;
  state: 'finished' | 'paused' | 'trial';
  /** Why it paused, unless the caller stopped it. */
  paused?: Pause;
  /** Pages that the run has settled, and has yet to. */
  done: number;
  open: number;
  /** Items that the run wrote, and the folder that holds all of the spider's. */
  written: number;
  itemsIn: string;
  /** Fields that were empty in every item of the run. */
  neverFilled: string[];
  /** A field that alone explains most of its changes, and how many. */
  restless?: Report['restless'];
  /** Why its lists gave nothing, if they did not. */
  failure?: string;
  market?: Report['market'];
  /** Signs that the site has changed. */
  drift: string[];
  /** Feeds written, and feeds or hooks that failed. */
  files: string[];
  errors: string[];
  elapsedMs: number;
}

const has = ({ outcomes }: Summary, pattern: RegExp): boolean =>
  Object.keys(outcomes).some((outcome) => pattern.test(outcome));

export function exitCodeOf(summary: Summary): number {
  if (summary.state === 'paused') return !summary.paused || summary.paused.by === 'user' ? 130 : 1;
  const { failure, drift, errors, market } = summary;
  return failure || has(summary, /^failed/) || [...drift, ...errors, ...(market?.problems ?? [])].length > 0 ? 1 : 0;
}

function adviceFor(workspace: Workspace, summary: Summary, { name, settings, config }: Spider): (string | false)[] {
  const isUnwatched = !workspace.place.isRemote && !process.env[WATCHED];
  const isScheduled = config.schedule !== undefined && config.schedule.enabled !== false;
  const isRefused = has(summary, new RegExp(`^failed: (${BLOCKED}|HTTP (403|429))`));
  return [
    has(summary, /^failed/) &&
      `Later runs try the failed URLs again, and resume does now. To see them: ${workspace.hint(`failures ${name}`)}`,
    isRefused &&
      settings.PROXY_TYPE !== 'residential' &&
      `The site refused us. A residential proxy may get through, but costs money, so it is never used unasked: ${workspace.hint(`resume ${name} --proxy-type residential`)}`,
    has(summary, /^skipped: dropped: (missing|invalid|.* is not of type)/) &&
      `Once the spider is mended, queue the dropped URLs again: ${workspace.hint(`redrive ${name} --skipped`)}`,
    summary.failure === NO_LISTINGS &&
      `See what the spider finds on a page: ${workspace.hint(`parse ${name} URL`)}\nIf the site really has none, add --accept-changes to one run.`,
    summary.restless !== undefined &&
      `${formatCount(summary.restless.count)} of the changes are in ${summary.restless.field} alone. If that is no news, add to the spider: "ignore_changes": [${JSON.stringify(summary.restless.field)}]`,
    has(summary, /^kept/) && 'Listings that are "kept" could not be read today, and stay as they were stored.',
    summary.drift.length > 0 && `If the change is meant, add --accept-changes to the next run.`,
    isScheduled && isUnwatched && `To keep its schedule on this machine: ${workspace.hint(`watch ${name}`)}`,
  ];
}

function howItEnded({ place }: Workspace, { state, paused }: Summary, isTrial: boolean): string {
  if (isTrial) return 'trial ended';
  // Ctrl+C stops following a stack's run, and the run goes on.
  return state === 'paused' && place.isRemote && !paused ? 'detached' : state;
}

export function describeSummary(workspace: Workspace, summary: Summary, spider: Spider, isTrial: boolean): string {
  const { name } = spider;
  const counts = outcomeCounts(summary);
  return [
    `${name}: ${howItEnded(workspace, summary, isTrial)} after ${formatDuration(summary.elapsedMs)}. ${plural(summary.written, 'listing')} saved${summary.state === 'paused' ? `, ${formatCount(summary.open)} pending` : ''}.`,
    counts.length > 0 && formatTable(counts.map(([reason, count]) => ['', count, reason])),
    summary.market && `${plural(summary.market.ads, 'listed ad')} in ${plural(summary.market.rows, 'row')}.`,
    ...(summary.market?.problems ?? []),
    ...describeUnread(summary.unread),
    summary.paused?.message,
    summary.failure && `${summary.failure} Nothing that is stored was changed.`,
    !isTrial && describeFindings(summary),
    ...summary.drift.map((sign) => `The site may have changed: ${sign}.`),
    summary.neverFilled.length > 0 &&
      summary.drift.length === 0 &&
      `Empty in every listing that this run read: ${summary.neverFilled.join(', ')}. ${isTrial ? '' : `If a selector is wrong, mend it and scrape again with: ${workspace.hint(`crawl ${name} --no-resume`)}`}`,
    ...summary.errors,
    isTrial
      ? `Look at them: ${workspace.hint(`show ${name}`, { isLocal: true })}`
      : summary.scraped > 0 && `Stored in: ${summary.itemsIn}`,
    ...summary.files.map((file) => `Wrote ${file}`),
    ...(isTrial ? [] : adviceFor(workspace, summary, spider)),
  ]
    .filter(Boolean)
    .join('\n');
}
