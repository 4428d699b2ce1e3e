// What a reading leaves open about a stored listing, and so when it is looked at again. ledger/looks.ts spaces the looks.

import type { Line } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import type { Listing, Unsure } from '../ledger/listing.ts';
import { lacksUsualField, SECOND_LOOK_MS } from '../ledger/looks.ts';
import { own } from '../support/values.ts';
import type { Rules } from './rules.ts';

export function heldAfter({ run }: Job, last: Unsure['held'], names: string[], [line]: Line[]): Unsure['held'] {
  const entries = names.map((name) => {
    // A time in the future is from a wrong clock, and would put the second look off for as long.
    const since = Math.min(own(last, name)?.since ?? run.asOf, run.asOf);
    return [name, { since, value: own(line, name) ?? null }];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function unsureAfter(
  weigher: Job & { rules: Rules },
  listing: Listing,
  { held, asks = 0, isBehind }: Partial<Unsure>,
): Unsure | undefined {
  const { run, rules } = weigher;
  const { unsure: last, isRow } = listing;
  // A row's gap needs no note, since a row is read in every run anyway.
  const hasGap = !isRow && lacksUsualField(listing, rules.usual);
  if (!held && asks === 0 && !isBehind && !hasGap) return undefined;
  const hasLasted = (name: string): boolean => run.asOf - (own(held, name)?.since ?? 0) >= SECOND_LOOK_MS;
  const fields = Object.keys(held ?? {}).filter((name) => rules.rare.has(name) || hasLasted(name));
  const confirmed = fields.length > 0 ? { epoch: run.firstEpoch, fields } : undefined;
  // A new question starts the count of looks again.
  const isFresh = asks === 1 || Object.keys(held ?? {}).some((name) => !own(last?.held, name));
  if (isRow && last && !isFresh && !confirmed) return { ...last, held };
  // An item of an earlier run has had one look, though a first run does not know the usual fields and notes none.
  const before = last?.looks ?? Number(listing.item?.run !== run.firstEpoch);
  const looks = isFresh ? 1 : before + Number(last?.walk !== run.walk);
  return {
    looks,
    walk: run.walk,
    at: run.asOf,
    edition: rules.edition || undefined,
    held,
    confirmed,
    asks: asks || undefined,
    isBehind,
  };
}
