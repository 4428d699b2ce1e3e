// `windrow match`: shows which of a market's ads were merged or nearly merged, and the points behind each score.

import { explainMarket } from '../../functions/app/match.ts';
import type { ExplainedPair } from '../../functions/market/explain.ts';
import { clipped } from '../../functions/support/text.ts';
import { formatCount, plural, squeeze } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

const SHOWN = 10;
const MERGES_BY_URLS_GIVEN = ['Merges', "Merges in that ad's row", 'Merges of those two'];

const signed = (points: number): string => `${points > 0 ? '+' : ''}${points.toFixed(1)}`;

function describePair({ score, ads, reasons, because }: ExplainedPair): string[] {
  return [
    '',
    ...ads.map(
      ({ spider, title, url }) =>
        `  ${spider}: ${[title && clipped(squeeze(title), 70), url].filter(Boolean).join('  ')}`,
    ),
    `  Score ${signed(score)}${because ? `. Decided by: ${because}` : ''}`,
    ...reasons
      .filter(({ points }) => points !== 0)
      .map(({ points, text }) => `  ${signed(points).padStart(7)}  ${text}`),
  ];
}

function section(heading: string, pairs: ExplainedPair[], count: number): string[] {
  const more =
    count > pairs.length ? ['', `  and ${formatCount(count - pairs.length)} more. Use --limit N to see them.`] : [];
  return count > 0 ? ['', heading, ...pairs.flatMap(describePair), ...more] : [];
}

export async function match(
  session: Session,
  [reference = '', ...urls]: string[],
  { limit }: { limit?: number },
): Promise<undefined> {
  const found = await explainMarket(
    session,
    reference,
    urls,
    limit ?? (session.options.json ? Number.POSITIVE_INFINITY : SHOWN),
  );
  const { ads, rows, merges, nearMisses } = found.counts;
  const scope = MERGES_BY_URLS_GIVEN[Math.min(2, urls.length)];
  const lines = [
    `${plural(ads, 'ad')} in ${plural(rows, 'row')}. ${scope}: ${formatCount(merges)}. Near misses: ${formatCount(nearMisses)}. A score above 0 is enough to merge.`,
    ...section('Merged, the least certain first:', found.merges, merges),
    ...section('Kept apart, the closest first:', found.nearMisses, nearMisses),
    '',
    'To correct one, put its two URLs in the market\'s file: "same": { "never": [["URL", "URL"]] }, or "always".',
  ];
  session.result(found, lines.join('\n'));
}
