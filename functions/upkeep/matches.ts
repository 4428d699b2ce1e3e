// Which listings `forget` means: those that match in any version, and all that are the same listing under another key.

import { currentLines } from '../history/current.ts';
import { type History, withColumns } from '../history/source.ts';
import { itemKeyOf } from '../items/identity.ts';
import type { Line } from '../items/parts.ts';
import { Reader } from '../items/reader.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Store } from '../ledger/store.ts';
import { pages } from '../ledger/tables.ts';
import type { Filter } from '../spider/filter.ts';
import { fieldAt, type Item, remember, toList } from '../support/values.ts';

const LIFE_COLUMNS = ['listing_status', 'first_seen', 'last_seen', 'gone_at'];

export interface Matches {
  /** The matching listings' keys in the ledger, and their item keys. */
  keys: Set<string>;
  /** The values that the conditions name. */
  values: string[];
  listings: number;
  versions: number;
  /** The fields of the conditions that no stored item has, and those that the items do have. */
  unknown: string[];
  fields: string[];
}

/** What the ledger holds of a listing beside its stored items: its card, and what was read and not yet believed. */
function unstoredOf({ url, carry, cardAtVisit, state, rival, unsure }: Listing): Item[] {
  const held = Object.entries(unsure?.held ?? {}).map(([name, { value }]) => ({ [name]: value }));
  const doubted = state.kind === 'doubted' ? toList(state.items) : [];
  return [{}, carry, cardAtVisit, rival?.item, ...held, ...doubted].map((item) => ({ url, ...item }));
}

export async function findMatches(store: Store, history: History, filter: Filter): Promise<Matches> {
  const { conditions, test: matches } = filter;
  const hasAll = (item: Item): boolean => filter.fields.every((field) => fieldAt(item, field) != null);
  const keys = new Set<string>();
  const sameAs = new Map<string, Set<string>>();
  const tie = (a: string, b: string | undefined): void => {
    if (!b || a === b) return;
    remember(sameAs, a, () => new Set()).add(b);
    remember(sameAs, b, () => new Set()).add(a);
  };
  const versions = new Map<string, number>();
  const fields = new Set<string>();
  const reader = new Reader();
  const { all } = await history.files();
  const { twins, isMerged } = await currentLines(history, all, reader, { withGone: true });
  // A re-posted ad is tested with the status and dates that exports show, and not with those of its old link.
  const shownAs = new Map([...twins.values()].flatMap((same) => same.map((key) => [key, same.at(-1) as string])));
  const lifeKeyOf = ({ _key }: Line): string => shownAs.get(_key) ?? _key;
  for await (const [lines] of reader.pass(history.bucket, all)) {
    const lives = await history.lives(lines.map(lifeKeyOf));
    for (const line of lines.filter(({ _gone }) => !_gone)) {
      const { _key: key } = line;
      const item: Line = withColumns(line, lives.get(lifeKeyOf(line)) ?? {});
      for (const name of Object.keys(item)) fields.add(name);
      if (!line._row) versions.set(key, (versions.get(key) ?? 0) + 1);
      // A merged copy has no status or dates of its own, so only its stored fields are tested.
      if (isMerged(key) ? hasAll(line) && matches(line) : matches(item)) keys.add(key);
      // On a page with several items, sharing one item's key does not make another listing the same as the page.
      if (line._row === undefined) tie(key, itemKeyOf(line, history.itemKey));
    }
  }
  const unstored = new Set<string>();
  for await (const listings of pages(store.listings)) {
    for (const listing of listings.filter(({ isForgotten }) => !isForgotten)) {
      const { key, state, version } = listing;
      // A link that only redirects for now may lead to a similar listing.
      if (state.kind === 'moved' && !state.mayReturn && (state.isAlias || !version)) tie(key, state.to);
      // A card lacks most fields, and `town!=Osu` must not match it for that.
      if (!unstoredOf(listing).some((item) => hasAll(item) && matches(item))) continue;
      keys.add(key);
      if (!version) unstored.add(key);
    }
  }
  for (const key of keys) for (const other of sameAs.get(key) ?? []) keys.add(other);

  const stored = [...keys].flatMap((key) => versions.get(key) ?? []);
  const isKnown = (field: string): boolean => fields.has(field) || fields.has(field.split('.')[0] ?? '');
  return {
    keys,
    values: conditions.flatMap(({ field, equals }) => (LIFE_COLUMNS.includes(field) ? [] : (equals ?? []))),
    listings: stored.length + unstored.size,
    versions: stored.reduce((sum, count) => sum + count, 0),
    unknown: fields.size > 0 ? filter.fields.filter((field) => !isKnown(field)) : [],
    fields: [...fields].filter((name) => name[0] !== '_'),
  };
}
