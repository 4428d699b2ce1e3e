// Each row of a page gives an item, or a link to its own page that carries the row's fields.
import type { Fields } from '../spider/field-schema.ts';
import type { Link } from '../spider/link.ts';
import type { Callback } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { PageError } from '../support/errors.ts';
import { noteUnread } from '../support/unread.ts';
import { type Item, merged } from '../support/values.ts';
import { extractField, extractFields } from './fields.ts';
import { CARRY_LIMIT_BYTES, followed } from './follow.ts';
import type { Page } from './page.ts';
import type { Scope } from './rows.ts';

type Follow = NonNullable<NonNullable<Callback['iterate']>['follow']>;

export interface Rows {
  page: Page;
  rows: Scope[];
  extract?: Fields;
  follow?: Follow;
  params?: Item;
}

/** `#`, `#!/1` and the like, which a script handles. The server has nothing else to give for them. */
function isViewOfThisPage(page: Page, href: unknown): boolean {
  if (typeof href !== 'string' || !href.includes('#')) return false;
  return /^\s*#|#!./.test(href) || page.link(href.trim())?.href === page.url;
}

/** `/app#/1`, `/app#/2` and so on. */
function areViewsOfOnePage(hrefs: unknown[]): boolean {
  const distinct = [...new Set(hrefs)].filter((href) => typeof href === 'string');
  return distinct.length > 1 && new Set(distinct.map((href) => href.split('#')[0])).size === 1;
}

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? '');

/** A card travels in a record of limited size. Its largest fields give way, so that its listing is still read. */
function carriable({ unread = {} }: Scope, card: Item): Item {
  if (bytesOf(card) <= CARRY_LIMIT_BYTES) return card;
  const kept = { ...card };
  for (const name of Object.keys(card).sort((a, b) => bytesOf(card[b]) - bytesOf(card[a]))) {
    if (bytesOf(kept) <= CARRY_LIMIT_BYTES) break;
    const advice = "left empty, since a card's fields may hold 64 KiB. Read it on the listing's page";
    noteUnread(unread, `${name} (card)`, { count: 1, example: String(card[name]), advice });
    kept[name] = null;
  }
  return kept;
}

/** Null where no request can be made of this row. */
function linkOf(
  spider: Spider,
  row: Scope,
  card: Item,
  href: unknown,
  { page, follow, params }: Rows,
): Link | undefined | null {
  if (!follow) return undefined;
  const target = typeof follow.url === 'string' ? { url: follow.url } : { href };
  try {
    return followed(spider, page, target, merged(follow, { carry: carriable(row, card), url: undefined }), params);
  } catch (error) {
    if (!(error instanceof PageError && /64 KiB/.test(error.reason))) throw error;
    const advice = 'left out, since its request is over 64 KiB';
    noteUnread(row.unread ?? {}, 'A card', { count: 1, example: JSON.stringify(card), advice });
    return null;
  }
}

const OVERFLOWING = 'has more cells than the heading, so its values were not stored. Is a quote missing?';

export function readRows(spider: Spider, given: Rows, found: { items: Item[]; links: Link[]; broken?: Item[] }): void {
  const { rows, extract, follow } = given;
  const url = follow?.url;
  const items = rows.map((row) => extractFields(row, extract ?? {}));
  const withItem = (row: Scope, item: Item = {}): Scope => merged(row, { known: merged(row.known, item) });
  const hrefs = rows.map(
    (row, n) => typeof url === 'object' && extractField(withItem(row, items[n]), url, 'follow.url'),
  );
  const isOnePage = areViewsOfOnePage(hrefs);
  const broken: Item[] = [];
  for (const [index, row] of rows.entries()) {
    const item = items[index] as Item;
    const href = hrefs[index];
    const hasNoPage = extract && (isOnePage || isViewOfThisPage(given.page, href));
    const link = hasNoPage ? undefined : linkOf(spider, row, item, href, given);
    if (row.overflowing)
      noteUnread(row.unread ?? {}, 'A row of the CSV', { count: 1, example: row.overflowing, advice: OVERFLOWING });
    if (link && spider.isOnSite(new URL(link.url))) found.links.push(row.overflowing ? { ...link, carry: {} } : link);
    else if (row.overflowing) broken.push(item);
    // A row with no detail page on this site is an item as it stands.
    else if (extract && link !== null) found.items.push(item);
  }
  if (broken.length > 0) found.broken = broken;
}
