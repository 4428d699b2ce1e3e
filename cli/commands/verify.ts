// `windrow verify`: says whether each spider's stored data is whole, and with --repair what was mended.

import type { Verified } from '../../functions/app/verify.ts';
import { verifyStores } from '../../functions/app/verify.ts';
import { plural } from '../../functions/support/values.ts';
import type { Repairs } from '../../functions/upkeep/repair.ts';
import type { Session } from '../session.ts';

function describeRepairs(session: Session, name: string, repairs: Repairs): string[] {
  const { restored, setAside, toFetch, takenUp, lostPast } = repairs;
  return [
    restored > 0 && `Put back ${plural(restored, 'file')} from the snapshot.`,
    setAside.length > 0 && `Set ${plural(setAside.length, 'damaged file')} aside, such as ${setAside[0]}.`,
    takenUp > 0 && `Added the newer versions of ${plural(takenUp, 'listing')} to the ledger.`,
    lostPast > 0 && `The history of ${plural(lostPast, 'listing')} has a gap that only a backup can fill.`,
    toFetch > 0 &&
      `The next run fetches ${plural(toFetch, 'listing')} again. Until then exports lack them, or give an older version: ${session.hint(`crawl ${name}`)}`,
  ].filter((line) => typeof line === 'string');
}

function describe(session: Session, { spider, listings, parts, problems, found, repairs }: Verified): string {
  const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
  const whole = `${spider}: whole. ${plural(listings, 'listing')} in ${plural(parts, 'file')}.`;
  const now = problems.length > 0 ? [`${spider}: ${found ? 'still ' : ''}damaged.`, ...indented(problems)] : [whole];
  if (!found)
    return [...now, ...(problems.length > 0 ? [`To mend it: ${session.hint(`verify ${spider} --repair`)}`] : [])].join(
      '\n',
    );
  const done = repairs ? describeRepairs(session, spider, repairs) : [];
  return [`${spider}: was damaged.`, ...indented([...found, ...done]), ...now].join('\n');
}

export async function verify(session: Session, references: string[], options: { repair?: boolean }): Promise<number> {
  const verdicts = await verifyStores(session, references, options);
  session.result(verdicts, verdicts.map((verdict) => describe(session, verdict)).join('\n'));
  return Number(verdicts.some(({ problems }) => problems.length > 0));
}
