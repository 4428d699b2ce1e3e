// What stored listings and cards say about each field. It tells a broken selector from some unusual new listings.
import type { Rules } from '../history/rules.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Rate } from '../ledger/report.ts';
import type { Yield } from '../ledger/task.ts';
import type { Link } from '../spider/link.ts';
import { hasNoValue } from '../spider/roles.ts';
import type { Spider } from '../spider/spider.ts';
import { storedName } from '../spider/stored-fields.ts';
import { type Item, isBlank, own, remember } from '../support/values.ts';
import type { Sighted } from './frontier.ts';

function countIn(rates: Record<string, Rate>, name: string, isFilled: boolean): void {
  const { hits = 0, of = 0 } = own(rates, name) ?? {};
  rates[name] = { hits: hits + Number(isFilled), of: of + 1 };
}

/** Counts the usual fields that a listing had at its last reading, and whether `item` still has them. */
export function noteStillFilled(found: Yield, { item: stored, unsure }: Listing, item: Item, { usual }: Rules): void {
  if (!stored) return;
  for (const name of usual) {
    if (!Object.hasOwn(item, name) || stored.empty?.includes(name) || own(unsure?.held, name)) continue;
    found.stillFilled ??= {};
    countIn(found.stillFilled, name, !isBlank(item[name]));
  }
}

/** A listing that is fetched for its gaps is no fair sample of how often those fields are filled. */
export function leaveOutGaps(found: Yield, { item }: Listing, storedNameOf: (field: string) => string): void {
  const fair = Object.entries(found.filled).filter(([field]) => !item?.empty?.includes(storedNameOf(field)));
  found.filled = Object.fromEntries(fair);
}

/**
 * A stored listing is fetched again only when these fields change on its card. If they go empty, no change is ever seen.
 * `sighted` goes by the links' keys. A sample that reads no ledger has none.
 */
export function noteCards(found: Yield, spider: Spider, links: Link[], sighted?: Map<string, Sighted>): void {
  const fieldsByCallback = new Map<string | undefined, string[]>();
  for (const { key, carry, callback } of links) {
    if (!carry) continue;
    for (const name of remember(fieldsByCallback, callback, () => spider.revisitOn(callback))) {
      const isOnCard = !hasNoValue(carry, name);
      found.onCards ??= {};
      countIn(found.onCards, name, isOnCard);
      if (!sighted) continue;
      // A card hides nothing if its listing has no such value either, as with "price on request".
      const gaps = sighted.get(key)?.storedGaps;
      const isStored = gaps !== undefined && !gaps.includes(storedName(spider.config, name));
      found.stillOnCards ??= {};
      found.stillOnCards[name] = own(found.stillOnCards, name) ?? { hits: 0, of: 0 };
      if (isStored) countIn(found.stillOnCards, name, isOnCard);
    }
  }
}
