// `windrow status`: a table of each spider's counts and latest run. With --check it says which spiders need a person.

import { describeFindings } from '../../functions/app/findings.ts';
import type { Status } from '../../functions/app/status.ts';
import { statuses } from '../../functions/app/status.ts';
import type { PoolCounts } from '../../functions/ledger/report.ts';
import { needsPerson } from '../../functions/run/verdict.ts';
import { formatTable } from '../../functions/support/columns.ts';
import { clipped } from '../../functions/support/text.ts';
import { formatAge } from '../../functions/support/times.ts';
import { formatSize, plural, squeeze } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

/** Failed, Gone and Skipped appear only when there are any. */
export function poolTable(pools: (PoolCounts & { spider: string })[], notes?: string[]): string {
  const rare = (
    [
      ['Failed', 'failed'],
      ['Gone', 'gone'],
      ['Skipped', 'skipped'],
    ] as const
  ).filter(([, key]) => pools.some((pool) => pool[key] > 0));
  const columns = [
    ['Source', 'spider'],
    ['URL Pool', 'pool'],
    ['Already Scraped', 'scraped'],
    ['Pending', 'pending'],
    ...rare,
  ] as const;
  return formatTable([
    [...columns.map(([heading]) => heading), ...(notes ? ['Run'] : [])],
    ...pools.map((pool, index) => [...columns.map(([, key]) => pool[key]), ...(notes ? [notes[index] ?? ''] : [])]),
  ]);
}

function describeRun({ state, runId, unfinished }: Status): string {
  if (!runId) return state;
  if (!unfinished) return `${runId} ${state === 'reset' ? 'was reset' : state}`;
  const { phase, open, paused = '' } = unfinished;
  return `${runId} ${state === 'running' ? phase : state}, ${plural(open, 'page')} to go. ${paused}`;
}

const ageOf = (time: string | null): string => (time ? `${formatAge(Date.now() - Date.parse(time))} ago` : 'never');

const REASON_WIDTH = 160;

function why({ reasons: [first = '', ...others] }: Status): string {
  const more = others.length > 0 ? ` (and ${others.length} more)` : '';
  return clipped(squeeze(first), REASON_WIDTH) + more;
}

/** A line for each spider, those that need a person first. */
function checkTable(session: Session, all: Status[]): string {
  const needy = all.filter(({ verdict }) => needsPerson(verdict));
  const rows = [...needy, ...all.filter((one) => !needy.includes(one))].map((one) => [
    one.spider,
    one.verdict,
    ageOf(one.lastGoodRun),
    one.live,
    formatSize(one.sizeBytes),
    why(one),
  ]);
  const table = formatTable([
    ['Spider', 'Verdict', 'Last good run', 'Live', 'Size', needy.length > 0 ? 'Why' : ''],
    ...rows,
  ]);
  if (!needy[0]) return table;
  return `${table}\n${needy.length} of ${plural(all.length, 'spider')} ${needy.length === 1 ? 'needs' : 'need'} you. To see more: ${session.hint(`status ${needy[0].spider}`)}`;
}

function notesOn(one: Status): string[] {
  const { spider, changes, verdict, reasons, live } = one;
  // The table counts pages, and one page may hold many listings.
  const holds = `${spider} has ${plural(live, 'live listing')}`;
  const found = changes ? [`${holds}. Its last finished run: ${describeFindings(one)}`] : [];
  // The table has said why it paused.
  const problems = verdict === 'paused' ? reasons.slice(1) : reasons;
  return [...found, ...problems.map((reason) => `${spider}, ${verdict}: ${reason}`)];
}

export async function status(session: Session, names: string[], { check }: { check?: boolean }): Promise<number> {
  const all = await statuses(session, names, { check });
  if (all.length === 0) session.result(all, `No spider has run here. Start one with: ${session.hint('crawl SPIDER')}`);
  else if (check) session.result(all, checkTable(session, all));
  else session.result(all, [poolTable(all, all.map(describeRun)), ...all.flatMap(notesOn)].join('\n'));
  // With a misspelt --data-dir there may be no spider at all, which must not pass for good health.
  const isWell = all.length > 0 && !all.some(({ verdict }) => needsPerson(verdict));
  return check && !isWell ? 1 : 0;
}
