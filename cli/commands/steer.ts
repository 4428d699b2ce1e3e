// failures, pause and reset.

import type { FailureGroup } from '../../functions/app/failures.ts';
import { failureGroups } from '../../functions/app/failures.ts';
import { pauseRuns, resetRuns } from '../../functions/app/steer.ts';
import { formatCount, plural } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

const SAMPLE_URLS = 5;

export async function failures(
  session: Session,
  names: string[],
  options: { all?: boolean; skipped?: boolean },
): Promise<undefined> {
  const most = options.all || session.options.json ? Number.POSITIVE_INFINITY : SAMPLE_URLS;
  const sorted = await failureGroups(session, names, { skipped: options.skipped, most });
  const describe = ({ spider, state, reason, count, urls }: FailureGroup): string =>
    [
      `${spider}: ${formatCount(count)} ${state}: ${reason}`,
      ...urls.map(({ url, body, detail }) => `  ${url}${body ? `  ${body}` : ''}${detail ? `  (${detail})` : ''}`),
      ...(count > urls.length ? [`  and ${formatCount(count - urls.length)} more (--all lists them)`] : []),
    ].join('\n');
  session.result(sorted, sorted.map(describe).join('\n\n') || 'No URL has failed.');
}

export async function pause(session: Session, names: string[]): Promise<undefined> {
  const results = await pauseRuns(session, names);
  const lines = results.map(({ spider, paused }) =>
    paused ? `${spider}: paused. Go on with: ${session.hint(`resume ${spider}`)}` : `${spider}: no run to pause.`,
  );
  session.result(results, lines.join('\n'));
}

export async function reset(session: Session, names: string[]): Promise<undefined> {
  const results = await resetRuns(session, names);
  const lines = results.map(({ spider, discarded }) =>
    discarded === null
      ? `${spider}: no unfinished run.`
      : `${spider}: discarded the unfinished run and its ${plural(discarded, 'pending URL')}. Its listings are kept.`,
  );
  session.result(results, lines.join('\n'));
}
