// From append-only parts to the items as they stand, or to what the last run changed.
import type { Feed } from '../spider/feed-schema.ts';
import { digest, type Item, isEmpty, toList } from '../support/values.ts';
import { type Bucket, contentHash, type Line, listParts, type SpiderId } from './parts.ts';
import type { Reader } from './reader.ts';

export interface History {
  bucket: Bucket;
  id: SpiderId;
  itemKey?: string | string[];
  lastRun: number;
}

/** Each call is a new pass over the same items, in the same order. */
export type Items = () => AsyncIterable<Item[]>;

type View = () => AsyncIterable<Line[]>;

const LATER_VERSION = /"_version":(?!1[,}])/;

export function itemKeyOf(line: Line, itemKey: History['itemKey']): string | undefined {
  const values = toList(itemKey).map((name) => line[name]);
  return values.every(isEmpty) ? undefined : digest(JSON.stringify(values));
}

/** The items as they stood after a run. Memory holds only the URLs that changed, and the item keys. */
async function viewAfter(run: number, history: History, parts: string[], reader: Reader): Promise<View> {
  const newest = reader.keep(() => new Map<string, number>());
  for await (const [lines] of reader.pass(history.bucket, parts, LATER_VERSION)) {
    for (const line of lines)
      if (line._run <= run && line._version > (newest.get(line._key) ?? 1)) newest.set(line._key, line._version);
  }
  const isCurrent = (line: Line): boolean =>
    line._run <= run && !line._gone && line._version === (newest.get(line._key) ?? 1);

  const winners = reader.keep(() => new Map<string, number>());
  const placeOf = (part: number, index: number): number => index * parts.length + part;
  if (history.itemKey) {
    for await (const [lines, part] of reader.pass(history.bucket, parts)) {
      lines.forEach((line, index) => {
        const key = isCurrent(line) && itemKeyOf(line, history.itemKey);
        if (key) winners.set(key, placeOf(part, index));
      });
    }
  }
  return async function* () {
    for await (const [lines, part] of reader.pass(history.bucket, parts)) {
      yield lines.filter((line, index) => {
        const key = history.itemKey && itemKeyOf(line, history.itemKey);
        return isCurrent(line) && (!key || winners.get(key) === placeOf(part, index));
      });
    }
  };
}

/** Without an `item_key`, a row of a list page has only its content to be known by. */
const identityOf = (line: Line, history: History): string =>
  itemKeyOf(line, history.itemKey) ?? (line._row === undefined ? line._key : contentHash([line]));

async function hashesOf(view: View, history: History, reader: Reader): Promise<Map<string, string>> {
  const hashes = reader.keep(() => new Map<string, string>());
  for await (const lines of view())
    for (const line of lines) hashes.set(identityOf(line, history), contentHash([line]));
  return hashes;
}

/** The parts are listed once, so a crawl that is still writing cannot make two passes disagree. */
export async function readItems(history: History, reader: Reader, only?: Feed['only']): Promise<Items> {
  const listing = reader.keep((): { parts?: string[] } => ({}));
  listing.parts ??= await listParts(history.bucket, history.id);
  const now = await viewAfter(Number.POSITIVE_INFINITY, history, listing.parts, reader);
  const wanted: string[] = toList(only);
  if (wanted.length === 0) return now;

  const before = await viewAfter(history.lastRun - 1, history, listing.parts, reader);
  const earlier = await hashesOf(before, history, reader);
  const present = wanted.includes('gone') ? await hashesOf(now, history, reader) : undefined;
  const pick = (line: Line, change: string): Item[] =>
    wanted.includes(change) ? [wanted.length > 1 ? { change, ...line } : line] : [];
  return async function* () {
    for await (const lines of now()) {
      yield lines.flatMap((line) => {
        const hash = earlier.get(identityOf(line, history));
        return pick(line, hash === undefined ? 'new' : hash === contentHash([line]) ? 'same' : 'changed');
      });
    }
    if (!present) return;
    for await (const lines of before())
      yield lines.flatMap((line) => (present.has(identityOf(line, history)) ? [] : pick(line, 'gone')));
  };
}
