// `windrow forget`: says which listings a filter would erase, and with --yes erases them for good.

import type { Forgotten } from '../../functions/app/forget.ts';
import { forgetListings } from '../../functions/app/forget.ts';
import type { FilterText } from '../../functions/spider/filter.ts';
import { plural } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

const counted = ({ listings, versions }: Forgotten): string =>
  `${plural(listings, 'listing')}, with ${plural(versions, 'stored version')}`;

const listed = (heading: string, paths: string[]): string[] =>
  paths.length > 0 ? [heading, ...paths.map((path) => `  ${path}`)] : [];

const elsewhere = ({ spiders = [], markets = [] }: Forgotten): string[] => [
  ...(spiders.length > 0 ? [`That includes their ads in ${spiders.join(' and ')}.`] : []),
  ...markets.map((name) => `The market ${name} may hold copies. To erase those too, run the same command for ${name}.`),
];

const describeCount = (found: Forgotten): string[] => [
  `${found.spider}: ${counted(found)}, would be erased. Nothing was changed.`,
  ...elsewhere(found),
  ...listed("These files would be removed, and written again only if they are the last run's feeds:", found.removed),
  ...(found.listings + found.removed.length > 0 ? ['To erase them for good, add --yes.'] : []),
];

const describeErased = (found: Forgotten): string[] => [
  `${found.spider}: erased ${counted(found)}.`,
  ...elsewhere(found),
  ...listed('Written again:', found.rewritten),
  ...listed('Removed:', found.removed),
  ...found.untouched.map((path) => `Not changed, so erase them there too: ${path}`),
];

export async function forget(
  session: Session,
  [reference = '']: string[],
  options: FilterText & { yes?: boolean },
): Promise<undefined> {
  const found = await forgetListings(session, reference, options);
  const { spider, listings, versions } = found;
  const lines = options.yes ? describeErased(found) : describeCount(found);
  session.result(
    {
      spider,
      listings,
      versions,
      erased: Boolean(options.yes),
      markets: found.markets?.length ? found.markets : undefined,
    },
    lines.join('\n'),
  );
}
