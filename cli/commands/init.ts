// `windrow init`: drafts a spider from a page or a curl command, and prints sample rows and what to try next.

import { existsSync, readFileSync } from 'node:fs';
import { initSpider } from '../../functions/app/init.ts';
import { readConfigText } from '../../functions/config/files.ts';
import { decodeSaved } from '../../functions/support/text.ts';
import { describeItem } from '../output/item.ts';
import type { Session } from '../session.ts';

/** The command itself, a file that holds it, or standard input. */
function curlText(given: string | true): string {
  if (given === true || given === '-') return decodeSaved(readFileSync(0));
  return /^\s*curl/i.test(given) && !existsSync(given) ? given : readConfigText(given);
}

export async function init(
  session: Session,
  [name = '', target]: string[],
  { force, fromCurl }: { force?: boolean; fromCurl?: string | true },
): Promise<number> {
  const drafted = await initSpider(session, name, target, {
    force,
    curl: fromCurl ? () => curlText(fromCurl) : undefined,
  });
  const { file, notes, doubts, rows, secrets } = drafted;
  const lines = [
    ...notes,
    ...rows.map((row) => `\n${describeItem(row)}`),
    `\nWrote ${file}`,
    ...(secrets.length > 0
      ? ['Its credentials are not in the file. Set these, from the request in your browser:']
      : []),
    ...secrets.map(({ variable, from }) => `  ${variable}  ${from}`),
    ...(doubts.length > 0 ? [`Unsure of this draft. ${doubts.join(' ')} Read it before you use it.`] : []),
    `Check a page:  ${session.hint(`parse ${name}`)}`,
    `Try it:        ${session.hint(`crawl ${name} --limit 5`)}`,
    `Get messages:  ${session.hint(`alert ${name} --every 1h --to https://ntfy.sh/YOUR-TOPIC`)}`,
  ];
  session.result(drafted, lines.join('\n'));
  return doubts.length > 0 ? 1 : 0;
}
