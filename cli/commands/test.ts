// `windrow test`: runs spiders on their recorded pages, and prints the values that differ from the recorded ones.

import type { Difference } from '../../functions/app/replay/differences.ts';
import type { Tested, TestOptions } from '../../functions/app/replay/test-spiders.ts';
import { testSpiders } from '../../functions/app/replay/test-spiders.ts';
import { clipped } from '../../functions/support/text.ts';
import { formatCount, groupBy, plural, toList } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

const MAX_SHOWN = 20;

function describeDifference({ at, expected, actual }: Difference): string[] {
  const side = (sign: string, value: unknown): string[] =>
    value === undefined ? [] : [`    ${sign} ${at}: ${clipped(JSON.stringify(value), 200)}`];
  return [...side('-', expected), ...side('+', actual)];
}

function describeTested({ spider, result, folder, pages, items, differences, error }: Tested): string[] {
  if (error) return [`${spider}: failed. ${error}`];
  if (result === 'not recorded') return [`${spider}: not recorded`];
  const byPage = groupBy(differences.slice(0, MAX_SHOWN), ({ url }) => url);
  const more = differences.length - MAX_SHOWN;
  return [
    `${spider}: ${result} (${plural(pages, 'page')} and ${plural(items, 'listing')}, in ${folder})`,
    ...[...byPage].flatMap(([url, some]) => [`  ${url}`, ...some.flatMap(describeDifference)]),
    ...(more > 0 ? [`  and ${formatCount(more)} more, which --json lists`] : []),
  ];
}

export async function test(session: Session, names: string[], options: TestOptions): Promise<number> {
  const results = await testSpiders(session, names, options);
  const differing = results.find(({ result, error }) => result === 'failed' && !error);
  const hint = differing && `If the new values are right: ${session.hint(`test ${differing.spider} --accept-changes`)}`;
  session.result(results, [...results.flatMap(describeTested), ...toList(hint)].join('\n'));
  return Number(results.some(({ result }) => result === 'failed'));
}
