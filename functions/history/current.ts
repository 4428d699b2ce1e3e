// The newest version of each listing. Memory holds only the listings that changed, and the item keys.

import { itemKeyOf } from '../items/identity.ts';
import type { Line } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import { remember } from '../support/values.ts';
import type { History, View } from './source.ts';
import { byStanding, type Standing } from './twins.ts';

export interface Current {
  /** `also` adds lines that are not the newest, unless a newer one has their item key. */
  view(also?: (line: Line) => boolean): ReturnType<View>;
  /** The keys of the listings that have had more than one version. */
  versioned: ReadonlySet<string>;
  /** Whether a listing has turned out to be another, so that no export shows it. */
  isMerged(key: string): boolean;
  /** By item key, the listings that share it. The one that stands for them all is last. */
  twins: Map<string, string[]>;
}

/** Where a line is among all parts. */
interface Place {
  key: string;
  place: number;
}

/** In place of a newest version. No line has it. */
const MERGED = Number.POSITIVE_INFINITY;

const LATER_VERSION = /"_version":(?!1[,}])/;

/** `withGone` gives a listing that is gone as it last was. */
export async function currentLines(
  history: History,
  parts: string[],
  reader: Reader,
  withGone: boolean,
): Promise<Current> {
  const newest = reader.keep(() => new Map<string, number>());
  for await (const [lines] of reader.pass(history.bucket, parts, LATER_VERSION)) {
    for (const { _key, _version, _gone, _into } of lines) {
      const version = _into ? MERGED : withGone && _gone ? 1 : _version;
      if (_version > 1) newest.set(_key, Math.max(version, newest.get(_key) ?? 1));
    }
  }
  const isCurrent = (line: Line): boolean => !line._gone && line._version === (newest.get(line._key) ?? 1);

  const winners = reader.keep(() => new Map<string, Place>());
  const rivals = reader.keep(() => new Map<string, Place[]>());
  const placeOf = (part: number, index: number): number => index * parts.length + part;
  for await (const [lines, part] of history.itemKey ? reader.pass(history.bucket, parts) : []) {
    for (const [index, line] of lines.entries()) {
      const itemKey = isCurrent(line) && itemKeyOf(line, history.itemKey);
      if (!itemKey) continue;
      const [earlier, later] = [winners.get(itemKey), { key: line._key, place: placeOf(part, index) }];
      if (earlier) remember(rivals, itemKey, () => [earlier]).push(later);
      winners.set(itemKey, later);
    }
  }

  const twins = reader.keep(() => new Map<string, string[]>());
  const ranks = await history.ranks([...rivals.values()].flat().map(({ key }) => key));
  for (const [itemKey, places] of rivals) {
    const standingOf = ({ key, place }: Place): Standing => ({
      rank: ranks.get(key) ?? 0,
      part: parts[place % parts.length] ?? '',
      index: Math.floor(place / parts.length),
    });
    places.sort((a, b) => byStanding(standingOf(a), standingOf(b)));
    winners.set(itemKey, places.at(-1) as Place);
    twins.set(
      itemKey,
      places.map(({ key }) => key),
    );
  }
  rivals.clear();

  async function* view(also?: (line: Line) => boolean): AsyncGenerator<Line[]> {
    for await (const [lines, part] of reader.pass(history.bucket, parts)) {
      yield lines.filter((line, index) => {
        const itemKey = history.itemKey && itemKeyOf(line, history.itemKey);
        if (!isCurrent(line)) return Boolean(also?.(line)) && !(itemKey && winners.has(itemKey));
        return !itemKey || winners.get(itemKey)?.place === placeOf(part, index);
      });
    }
  }
  return { view, versioned: new Set(newest.keys()), isMerged: (key) => newest.get(key) === MERGED, twins };
}
