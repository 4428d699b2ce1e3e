// From a listing's items to the lines of a part, and back to its record.

import { contentHash, type Line } from '../items/parts.ts';
import { hasNoValue } from '../spider/roles.ts';
import { filledNames, type Item, merged } from '../support/values.ts';
import type { Listing } from './listing.ts';

/** A listing as it is to be stored, and the lines that must be in a part before it is. */
export interface Versioned {
  listing: Listing;
  lines: Line[];
}

/** Stands for an item's part until the writer has given that file a name. */
export const NOT_YET_WRITTEN = '';

const MAX_EMPTY_FIELDS = 60;

/** `url` is the page that gave the items. */
export function linesOf(listing: Listing, items: Item[], url: string, run: number): Line[] {
  const scrapedAt = new Date().toISOString();
  return items.map((item, index) =>
    merged(item, {
      url: (item.url ?? url) as string,
      scraped_at: scrapedAt,
      _key: listing.key,
      _version: (listing.version ?? 0) + 1,
      _run: run,
      _row: items.length > 1 ? index : undefined,
      _page: listing.page,
      _source: item.url == null ? undefined : url,
      _gone: undefined,
      _from: undefined,
    }),
  );
}

export function emptyFields(lines: Line[]): string[] | undefined {
  const names = Object.keys(lines[0] ?? {}).filter((name) => name[0] !== '_');
  const empty = names.filter((name) => lines.every((line) => hasNoValue(line, name))).slice(0, MAX_EMPTY_FIELDS);
  return empty.length > 0 ? empty : undefined;
}

/** Keeps an imported item, and one that replaces a lost item, from being reported as new. */
function beforeOf({ before, awaitsRepair }: Listing, run: number, item: Listing['item']): Listing['before'] {
  if (run === 0) return undefined;
  return awaitsRepair && item && before ? { ...before, item } : before;
}

/** The listing once these lines, which are one version of it, are in `part`. */
export function withVersion(listing: Listing, lines: Line[], part = NOT_YET_WRITTEN, filled?: string[]): Listing {
  const [first] = lines as [Line];
  const { _version: version, _run: run } = first;
  const item = first._gone
    ? undefined
    : {
        version,
        hash: contentHash(lines),
        part,
        lines: lines.length,
        run,
        filled: filled ?? filledNames(first),
        empty: emptyFields(lines),
        edition: first._edition,
      };
  return merged(listing, {
    version,
    item,
    goneAt: item ? undefined : Date.parse(first.scraped_at),
    before: beforeOf(listing, run, item),
    awaitsRepair: undefined,
  });
}

export const tombstoneOf = ({ key, url, state }: Listing, version: number, run: number, time: number): Line => ({
  url,
  scraped_at: new Date(time).toISOString(),
  _key: key,
  _version: version,
  _run: run,
  _gone: true,
  _state: state.kind,
  _into: state.kind === 'moved' && state.isAlias ? state.to : undefined,
});

/** A tombstone, if it has an item. */
export function withoutItem(listing: Listing, run: number): Versioned {
  if (!listing.item) return { listing, lines: [] };
  const tombstone = tombstoneOf(listing, (listing.version ?? 0) + 1, run, Date.now());
  return { listing: withVersion({ ...listing, unsure: undefined }, [tombstone]), lines: [tombstone] };
}
