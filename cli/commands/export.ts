// `windrow export` writes stored items to a file or a database, and `windrow show` prints a few of them.

import { exportItems, trialOrStored } from '../../functions/app/export.ts';
import { planExport } from '../../functions/app/exporter.ts';
import { checkFilter } from '../../functions/app/filters.ts';
import type { Written } from '../../functions/export/write.ts';
import { plural } from '../../functions/support/values.ts';
import type { OutputOptions } from '../output-flags.ts';
import { feedOf, forReader } from '../output-flags.ts';
import type { Session } from '../session.ts';

type Options = OutputOptions & { limit?: number };

const SHOWN = 10;

/** With `--history` a listing has a row for each of its versions. */
export const nounFor = (feed?: { history?: boolean }): string => (feed?.history ? 'version' : 'listing');

export function describeWritten(files: Written[], noun = 'listing'): string {
  const count = plural(
    files.reduce((sum, file) => sum + file.count, 0),
    noun,
  );
  const first = files[0]?.path;
  const last = files.at(-1)?.path;
  if (!first) return `No ${noun}s, so no file was written.`;
  return `Wrote ${count} to ${files.length === 1 ? first : `${files.length} files, ${first} to ${last}`}`;
}

export async function exportCommand(session: Session, names: string[], options: Options): Promise<undefined> {
  const feed = { ...forReader(session, feedOf(options, options.output ?? '-')), limit: options.limit };
  const files = await exportItems(session, names, feed, options.append);
  if (feed.path !== '-') session.result(files, describeWritten(files, nounFor(feed)));
}

export async function show(session: Session, names: string[], options: Options): Promise<undefined> {
  const subjects = [];
  for (const name of names) subjects.push(await trialOrStored(session, name));
  const trials = subjects.filter(({ isTrial }) => isTrial);
  for (const { spider } of trials) session.say(`These listings are from the last trial of ${spider.name}.`);
  const limit = options.limit ?? (trials.length > 0 || session.options.json ? undefined : SHOWN);
  const feed = { ...feedOf(options, '-'), limit, format: session.options.json ? 'json' : 'print' };
  const spiders = subjects.map(({ spider }) => spider);
  await checkFilter(session, feed, subjects);
  const [written] = await planExport(session, spiders, feed)(subjects);
  if (options.limit === undefined && written?.count === limit)
    session.say(`\nThese are the first ${SHOWN}. Use --limit N for more, or export them all.`);
}
