// `windrow reparse`: reads archived pages again with today's spider, and says which stored values it corrected.

import { reparseStored } from '../../functions/app/reparse.ts';
import type { Reparsed } from '../../functions/run/reparse.ts';
import { describeUnread } from '../../functions/support/unread.ts';
import { formatCount, isEmpty, plural } from '../../functions/support/values.ts';
import { interruptible } from '../interrupt.ts';
import type { Session } from '../session.ts';

const listed = (counts: Record<string, number>): string =>
  Object.entries(counts)
    .map(([name, count]) => `${name} (${formatCount(count)})`)
    .join(', ');

function describe(name: string, result: Reparsed, dryRun: boolean): string {
  const { read, corrected, added, notArchived, changed, kept, left, unread } = result;
  const lines = [
    `${name}: read ${plural(read, 'stored version')} again, and ${dryRun ? 'would correct' : 'corrected'} ${formatCount(corrected)}.`,
    !isEmpty(changed) && `Fields that differ: ${listed(changed)}.`,
    added > 0 && `${dryRun ? 'Would add' : 'Added'} ${plural(added, 'listing')} that had not been stored.`,
    !isEmpty(kept) &&
      `Found nothing, so the stored value stands: ${listed(kept)}. To empty those, add --accept-changes.`,
    !isEmpty(left) && `Left as stored: ${listed(left)}.`,
    notArchived > 0 && `Left as stored, with no archived page: ${formatCount(notArchived)}.`,
    ...describeUnread(unread),
  ];
  return lines.filter(Boolean).join('\n');
}

export async function reparse(
  session: Session,
  [reference = '']: string[],
  { dryRun = false, acceptChanges: accept }: { dryRun?: boolean; acceptChanges?: boolean },
): Promise<number> {
  return interruptible(session, async (signal) => {
    const result = await reparseStored(session, reference, { dryRun, accept, signal });
    session.result(result, describe(result.spider, result, dryRun));
    if (signal.aborted) session.say('Stopped. Run the same command to do the rest.');
    return signal.aborted ? 130 : Number(!isEmpty(result.left));
  });
}
