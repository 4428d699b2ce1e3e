// `windrow backup` and `restore`: copy spiders' stored data to one file and back, and say how each spider fared.

import { makeBackup, restoreBackup } from '../../functions/app/backup.ts';
import { plural } from '../../functions/support/values.ts';
import { localPath } from '../flags.ts';
import type { Session } from '../session.ts';

export async function backup(session: Session, [given = '', ...references]: string[]): Promise<number> {
  const file = localPath(given);
  const made = await makeBackup(session, file, references);
  const isWhole = made.spiders.every(({ damage }) => !damage);
  const lines = made.spiders.map(
    ({ spider, listings, damage }) => `${spider}: ${damage ?? `${plural(listings, 'listing')}.`}`,
  );
  const outcome = made.written
    ? `Wrote ${file}${isWhole ? '' : ', which lacks what is lost.'}`
    : `${file} was left as it is.`;
  session.result(made, [...lines, outcome].join('\n'));
  return Number(!isWhole);
}

export async function restore(
  session: Session,
  [given = '', ...wanted]: string[],
  { force }: { force?: boolean },
): Promise<undefined> {
  const file = localPath(given);
  const { madeAt, spiders } = await restoreBackup(session, file, wanted, force);
  const lines = spiders.map(({ name, wasUnfinished }) =>
    wasUnfinished
      ? `${name}: restored. Its run was not finished, and goes on with: ${session.hint(`crawl ${name}`)}`
      : `${name}: restored.`,
  );
  session.result(
    { file, madeAt, spiders: spiders.map(({ name }) => name) },
    [`${file} is from ${madeAt}.`, ...lines].join('\n'),
  );
}
