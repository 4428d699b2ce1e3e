// A spider's items for a database.

import { historyOf } from '../history/from-ledger.ts';
import { type Items, readItems } from '../history/views.ts';
import { listingId } from '../items/identity.ts';
import { Reader } from '../items/reader.ts';
import type { Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import type { Feed } from '../spider/feed-schema.ts';
import type { Spider } from '../spider/spider.ts';

/** Each line has an `_id`: its listing's, or with `history` its version's. Spiders may share a table. */
export async function itemsWithIds(store: Store, spider: Spider, run: Run | undefined, feed: Feed): Promise<Items> {
  const items = await readItems(historyOf(store, spider, run), new Reader(), feed);
  const idOf = (line: Record<string, unknown>): string =>
    [spider.name, listingId(line, spider.config.item_key), ...(feed.history ? [line.valid_from] : [])].join(' ');
  return async function* () {
    for await (const lines of items()) yield lines.map((line) => ({ ...line, _id: idOf(line) }));
  };
}
