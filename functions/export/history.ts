// From append-only parts to what a feed asks for: the items as they stand, a run's changes, or their past.
import type { Feed } from '../spider/feed-schema.ts';
import { groupBy, type Item, toList } from '../support/values.ts';
import { currentLines } from './current.ts';
import { itemKeyOf } from './identity.ts';
import { folderOf, type Line, listParts } from './parts.ts';
import type { Reader } from './reader.ts';
import { type Change, type History, type View, withColumns } from './source.ts';
import { allVersions } from './versions.ts';

/** Each call is a new pass over the same items, in the same order. */
export type Items = () => AsyncIterable<Item[]>;

export type Selection = Pick<Feed, 'only' | 'lifecycle' | 'history'>;

const idOf = ({ _key, _version, _row }: Omit<Change, 'change' | 'part'>): string => `${_key} ${_version} ${_row ?? 0}`;

/** Reads only the parts that hold these lines. What has left comes last. */
function changedLines({ bucket, id }: History, changes: Change[], reader: Reader, isNamed: boolean): View {
  const hasLeft = ({ change }: Change): boolean => change === 'gone' || change === 'unlisted';
  return async function* () {
    for (const some of [changes.filter((change) => !hasLeft(change)), changes.filter(hasLeft)]) {
      const byPart = groupBy(some, ({ part }) => folderOf('items', id) + part);
      const parts = [...byPart.keys()].sort();
      for await (const [lines, index] of reader.pass(bucket, parts)) {
        const kinds = new Map(byPart.get(parts[index] ?? '')?.map((change) => [idOf(change), change.change]));
        yield lines.flatMap((line) => {
          const change = kinds.get(idOf(line));
          if (!change) return [];
          return isNamed ? withColumns(line, { change }, 'first') : line;
        });
      }
    }
  };
}

/** A listing that was put up again under its item key has been on the market since the first time. */
function withLives(view: View, history: History, twins: Map<string, string[]>): View {
  const keysOf = (line: Line): string[] => twins.get(itemKeyOf(line, history.itemKey) ?? '') ?? [line._key];
  return async function* () {
    for await (const lines of view()) {
      const lives = await history.lives(lines.flatMap((line) => [line._key, ...keysOf(line)]));
      yield lines.map((line) => {
        const { scraped_at: at } = line;
        const life = lives.get(line._key) ?? { listing_status: 'listed', first_seen: at, last_seen: at, gone_at: null };
        const [firstSeen] = [
          life.first_seen,
          ...keysOf(line).flatMap((key) => lives.get(key)?.first_seen ?? []),
        ].sort();
        return withColumns(line, { ...life, first_seen: firstSeen });
      });
    }
  };
}

/** Parts and changes are looked up once, so a crawl that is still writing cannot make two passes disagree. */
export async function readItems(history: History, reader: Reader, selection: Selection = {}): Promise<Items> {
  const wanted: string[] = toList(selection.only);
  const found = reader.keep((): { parts?: string[]; changes?: Change[] } => ({}));
  if (wanted.length > 0) found.changes ??= (await history.changes()).filter(({ change }) => wanted.includes(change));
  const { changes } = found;
  if (changes && !selection.history && !selection.lifecycle)
    return changedLines(history, changes, reader, wanted.length > 1);

  found.parts ??= await listParts(history.bucket, history.id);
  const withGone = Boolean(selection.lifecycle || selection.history);
  const current = await currentLines(history, found.parts, reader, withGone);
  let { view } = current;
  if (selection.history) {
    const keys = changes && new Set(changes.map(({ _key }) => _key));
    view = await allVersions(history, found.parts, reader, current, keys);
  } else if (changes) view = changedLines(history, changes, reader, wanted.length > 1);
  return selection.lifecycle ? withLives(view, history, current.twins) : view;
}
