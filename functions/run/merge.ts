// Makes two stored listings one, by the same claim, write, mark as a visit. The older goes on, with its history.
import { takeReading, type Weigher } from '../history/reading.ts';
import { contentOf, type Line } from '../items/parts.ts';
import { Claims } from '../ledger/claims.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { type Versioned, withoutItem } from '../ledger/versions.ts';
import { chunks } from '../support/values.ts';

export interface Merge {
  /** It becomes an alias, and leaves every export. */
  copy: Listing;
  into: string;
  /** The copy has the later reading, and the link that the lists show now. */
  isLater: boolean;
}

/** Claims the listings that have an item, and stores what `version` makes of each. */
async function rewrite(
  weigher: Weigher,
  keys: string[],
  version: (listing: Listing) => Promise<Versioned>,
): Promise<void> {
  const writer = new PartWriter(weigher);
  for (const some of chunks(keys, KEYS_AT_ONCE)) {
    const written = await new Claims(weigher).change(
      some,
      (listing) => listing?.item && { ...listing, claim: writer.claim },
    );
    for (const claimed of written.filter(({ claim }) => claim)) {
      const { listing, lines } = await version({ ...claimed, claim: undefined });
      writer.add({ task: listing, lines });
    }
    await writer.flush();
  }
}

async function withReadingOf(weigher: Weigher, listing: Listing, copy: Listing): Promise<Versioned> {
  const now = momentOf(weigher.run);
  const lines = await weigher.storedLines.of(copy);
  const { url, _source, _ages } = lines[0] as Line;
  const sighted =
    copy.presence === 'listed' ? next(listing, { kind: 'sighted', link: copy, isDue: true }, now) : listing;
  const hasMoved = !copy.isRow && new URL(copy.url).pathname !== new URL(listing.url).pathname;
  const taken = await takeReading(weigher, sighted, {
    items: lines.map(contentOf),
    url: _source ?? url,
    ages: _ages,
    hasMoved,
  });
  // The state is reset, since the listing's old URL may have answered 404 in this very run.
  const scraped = next(taken.listing, { kind: 'decided', answer: { kind: 'scraped' } }, now);
  const item = scraped.item && { ...scraped.item, filled: copy.item?.filled ?? scraped.item.filled };
  return { listing: { ...scraped, item, url: copy.url, checkedAt: copy.checkedAt }, lines: taken.lines };
}

/** With `isSilent`, what the copies said was told already, so it is no news about the listings that they become. */
export async function mergeAll(weigher: Weigher, merges: Merge[], isSilent = false): Promise<void> {
  const { run } = weigher;
  const later = new Map(merges.filter(({ isLater }) => isLater).map(({ into, copy }) => [into, copy]));
  await rewrite(weigher, [...later.keys()], async (listing) => {
    const version = await withReadingOf(weigher, listing, later.get(listing.key) as Listing);
    return isSilent ? { ...version, listing: { ...version.listing, before: undefined } } : version;
  });
  const targets = new Map(merges.map(({ copy, into }) => [copy.key, into]));
  await rewrite(weigher, [...targets.keys()], async (copy) => {
    const answer = { kind: 'moved', to: targets.get(copy.key), isAlias: true } as const;
    return withoutItem(next(copy, { kind: 'decided', answer }, momentOf(run)), run.firstEpoch);
  });
}
