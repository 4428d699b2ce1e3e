import { BLOCKED } from '../../functions/crawl/failure.ts';
import { outcomeCounts } from '../../functions/ledger/report.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { formatCount, plural } from '../../functions/support/values.ts';
import type { Summary } from '../runner.ts';
import type { Session } from '../session.ts';
import { formatDuration, formatTable } from './terminal.ts';

const has = ({ outcomes }: Summary, pattern: RegExp): boolean =>
  Object.keys(outcomes).some((outcome) => pattern.test(outcome));

export function exitCodeOf(summary: Summary): number {
  if (summary.state === 'paused') return !summary.paused || summary.paused.by === 'user' ? 130 : 1;
  return has(summary, /^failed/) || summary.drift.length > 0 || summary.errors.length > 0 ? 1 : 0;
}

function adviceFor(session: Session, summary: Summary, { name, settings }: Spider): (string | false)[] {
  const isRefused = has(summary, new RegExp(`^failed: (${BLOCKED}|HTTP (403|429))`));
  return [
    has(summary, /^failed/) &&
      `The next run tries the failed URLs again. To see them: ${session.hint(`failures ${name}`)}`,
    isRefused &&
      settings.PROXY_TYPE !== 'residential' &&
      `The site refused us. A residential proxy may get through, but costs money, so it is never used unasked: ${session.hint(`resume ${name} --proxy-type residential`)}`,
    has(summary, /^skipped: dropped: (missing|invalid|.* is not of type)/) &&
      `Once the spider is mended, queue the dropped URLs again: ${session.hint(`redrive ${name} --skipped`)}`,
    summary.state === 'finished' &&
      summary.pool === 0 &&
      summary.done > 0 &&
      !has(summary, /^failed/) &&
      `No page had a callback. See what the rules find: ${session.hint(`parse ${name} URL`)}`,
    summary.drift.length > 0 && `If the change is meant, add --accept-changes to the next run.`,
  ];
}

export function describeSummary(session: Session, summary: Summary, spider: Spider, isTrial: boolean): string {
  const { name } = spider;
  const verb = isTrial
    ? 'trial ended'
    : summary.state === 'paused' && session.place.isRemote && !summary.paused
      ? 'detached'
      : summary.state;
  const counts = outcomeCounts(summary);
  return [
    `${name}: ${verb} after ${formatDuration(summary.elapsedMs)}. ${plural(summary.written, 'item')} written${summary.state === 'paused' ? `, ${formatCount(summary.open)} pending` : ''}.`,
    counts.length > 0 && formatTable(counts.map(([reason, count]) => ['', count, reason])),
    summary.paused?.message,
    ...summary.drift.map((sign) => `The site may have changed: ${sign}.`),
    summary.neverFilled.length > 0 &&
      summary.drift.length === 0 &&
      `Empty in every item: ${summary.neverFilled.join(', ')}. ${isTrial ? '' : `After mending a selector, scrape again with: ${session.hint(`crawl ${name} --no-resume`)}`}`,
    ...summary.errors,
    isTrial ? `Look at them: ${session.hint(`show ${name}`)}` : summary.scraped > 0 && `Items: ${summary.itemsIn}`,
    ...summary.files.map((file) => `Wrote ${file}`),
    ...(isTrial ? [] : adviceFor(session, summary, spider)),
  ]
    .filter(Boolean)
    .join('\n');
}
