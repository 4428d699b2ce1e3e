// What an item is known by, beside the URL of its listing.

import type { Ages } from '../support/ages.ts';
import { bump, digest, type Item, isEmpty, toList } from '../support/values.ts';
import { lastingForm, withoutIgnored } from './meaning.ts';
import { contentJson, withoutBookkeeping } from './parts.ts';

export type ItemKey = string | string[] | undefined;

function itemKeyJson(line: Item, itemKey: ItemKey): string | undefined {
  const values = toList(itemKey).map((name) => line[name]);
  return values.every(isEmpty) ? undefined : JSON.stringify(values);
}

export const rowKey = (identity: string): string => digest(`row ${identity}`);

/** A hash of a line's `item_key` values. A row with the same values has this hash as its key. */
export function itemKeyOf(line: Item, itemKey: ItemKey): string | undefined {
  const values = itemKeyJson(line, itemKey);
  return values && rowKey(values);
}

/** A line's content as JSON, without all that differs from visit to visit. */
export function lastingJson(line: Item, ignored: string[]): string {
  const { _ages: ages, _source: hasOwnUrl, scraped_at: _at, ...fields } = line;
  const lasting = lastingForm(withoutIgnored(withoutBookkeeping(fields), ignored), ages as Ages | undefined) as Item;
  return contentJson({ ...lasting, _source: hasOwnUrl });
}

/** For the rows of one page: each one's `item_key`, or else its content and how many before it had the same. */
export function rowIdentities(
  lines: Item[],
  itemKey: ItemKey,
  ignored: string[] = [],
  counts: Record<string, number> = {},
): string[] {
  return lines.map((line) => {
    const values = itemKeyJson(line, itemKey);
    if (values) return values;
    const content = lastingJson(line, ignored);
    const mark = digest(content);
    bump(counts, mark);
    return `${content} ${counts[mark]}`;
  });
}

/** What a listing is known by outside Windrow. It lasts through the listing's changes. */
export function listingId(line: Item, itemKey: ItemKey): string {
  return itemKeyOf(line, itemKey) ?? (line._row ? `${line._key}.${line._row}` : String(line._key));
}
