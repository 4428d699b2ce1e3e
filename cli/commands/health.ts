// `windrow health`: tries each spider on a few live pages, and exits with 1 if any is broken.

import { checkSites } from '../../functions/app/health.ts';
import { plural } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

export async function health(session: Session, names: string[], options: { pages: number }): Promise<number> {
  const results = await checkSites(session, names, options);
  const lines = results.flatMap(({ spider, healthy, pages, problems }) => [
    `${spider}: ${healthy ? 'healthy' : 'broken'} (${plural(pages, 'page')} read)`,
    ...problems.map((problem) => `  ${problem}`),
  ]);
  session.result(results, lines.join('\n'));
  return results.every(({ healthy }) => healthy) ? 0 : 1;
}
