// The newest version of each listing. Memory holds only the listings that changed, and the item keys.

import { itemKeyOf } from '../items/identity.ts';
import type { Source } from '../items/packs.ts';
import { type Line, numbered } from '../items/parts.ts';
import type { Needed, Reader } from '../items/reader.ts';
import { remember } from '../support/values.ts';
import type { History, View } from './source.ts';
import { byStanding, type TwinRank } from './twins.ts';

export interface Current {
  /** `also` adds lines that are not the newest, unless a newer one has their item key. */
  view(also?: (line: Line) => boolean): ReturnType<View>;
  /** By key, the last version of each listing that has had more than one. It may be a tombstone. */
  lastVersions: ReadonlyMap<string, number>;
  /** By key, when a listing went that had only one version with items. */
  endedAt: ReadonlyMap<string, string>;
  /** The keys of the listings that have had several items at once. */
  withMany: ReadonlySet<string>;
  /** Whether a listing has turned out to be another, so that no export shows it. */
  isMerged(key: string): boolean;
  /** By item key, the listings that share it. The one that stands for them all is last. */
  twins: Map<string, string[]>;
}

export interface WantedLines {
  /** Gives a listing that is gone as it last was. */
  withGone: boolean;
  /** Other files that tell each listing's latest version. */
  versions?: Source[];
  /** The lines that count, if not all do. */
  only?: (line: Line) => boolean;
}

/** Where a line is among all files. */
interface LineAddress {
  key: string;
  place: number;
}

/** In place of a newest version. No line has it. */
const MERGED = Number.POSITIVE_INFINITY;

const LATER_VERSION = /"_version":(?!1[,}])/;
export const isLaterVersion: Needed = (text) => LATER_VERSION.test(text);
const hasNotLeft: Needed = (text) => !text.startsWith('{"_left":');

type LinesOfFiles = (needed?: Needed, files?: Source[]) => AsyncGenerator<[Line[], number]>;

async function findNewest(pass: LinesOfFiles, reader: Reader, withGone: boolean) {
  const found = reader.keep(() => ({
    newest: new Map<string, number>(),
    lastVersions: new Map<string, number>(),
    endedAt: new Map<string, string>(),
    withMany: new Set<string>(),
  }));
  const { newest, lastVersions, endedAt, withMany } = found;
  for await (const [lines] of pass((text) => isLaterVersion(text) || (withGone && text.includes('"_row":')))) {
    for (const { _key, _version, _row, _gone, _into, scraped_at } of lines) {
      if (withGone && _row !== undefined) withMany.add(_key);
      if (_version <= 1) continue;
      if (_into) newest.set(_key, MERGED);
      else if (!(withGone && _gone)) newest.set(_key, Math.max(_version, newest.get(_key) ?? 1));
      if (!withGone) continue;
      lastVersions.set(_key, Math.max(_version, lastVersions.get(_key) ?? 1));
      if (_gone && _version === 2) endedAt.set(_key, scraped_at);
    }
  }
  for (const key of newest.keys()) endedAt.delete(key);
  return found;
}

export async function currentLines(
  history: History,
  files: Source[],
  reader: Reader,
  wanted: WantedLines,
): Promise<Current> {
  const { withGone, only, versions } = wanted;
  const pass: LinesOfFiles = async function* (needed, sources = files) {
    const isNeeded: Needed = (text) => (withGone || hasNotLeft(text)) && (!needed || needed(text));
    for await (const [lines, file] of reader.pass(history.bucket, sources, isNeeded))
      yield [only ? lines.filter(only) : lines, file];
  };
  const { newest, lastVersions, endedAt, withMany } = await findNewest(
    (needed) => pass(needed, versions),
    reader,
    withGone,
  );
  const isCurrent = (line: Line): boolean => !line._gone && line._version === (newest.get(line._key) ?? 1);
  const placeOf = (file: number, index: number): number => index * files.length + file;

  // A row is stored under its item key, so it can share that only with a listing that is not. Most spiders have one kind.
  const kinds = reader.keep(() => ({ hasRows: false, hasOthers: false }));
  const winners = reader.keep(() => new Map<string, LineAddress>());
  const rivals = reader.keep(() => new Map<string, LineAddress[]>());
  async function findRivals(ofRows: boolean): Promise<void> {
    for await (const [lines, file] of pass()) {
      for (const [index, line] of lines.entries()) {
        const itemKey = isCurrent(line) && itemKeyOf(line, history.itemKey);
        if (!itemKey) continue;
        const isRow = itemKey === line._key && line._row === undefined;
        kinds[isRow ? 'hasRows' : 'hasOthers'] = true;
        if (isRow !== ofRows) continue;
        const earlier = winners.get(itemKey);
        const later = { key: line._key, place: placeOf(file, index) };
        if (earlier) remember(rivals, itemKey, () => [earlier]).push(later);
        winners.set(itemKey, later);
      }
    }
  }
  if (history.itemKey) await findRivals(false);
  if (kinds.hasRows && (kinds.hasOthers || withMany.size > 0)) await findRivals(true);

  const twins = reader.keep(() => new Map<string, string[]>());
  const ranks = await history.ranks([...rivals.values()].flat().map(({ key }) => key));
  for (const [itemKey, places] of rivals) {
    const standingOf = ({ key, place }: LineAddress): TwinRank => ({
      rank: ranks.get(key) ?? 0,
      part: numbered(place % files.length),
      index: Math.floor(place / files.length),
    });
    places.sort((a, b) => byStanding(standingOf(a), standingOf(b)));
    winners.set(itemKey, places.at(-1) as LineAddress);
    twins.set(
      itemKey,
      places.map(({ key }) => key),
    );
  }
  rivals.clear();

  async function* view(also?: (line: Line) => boolean): AsyncGenerator<Line[]> {
    for await (const [lines, file] of pass()) {
      yield lines.filter((line, index) => {
        const itemKey = winners.size > 0 && itemKeyOf(line, history.itemKey);
        const winner = itemKey ? winners.get(itemKey) : undefined;
        if (!isCurrent(line)) return Boolean(also?.(line)) && !winner;
        return !winner || winner.place === placeOf(file, index);
      });
    }
  }
  return { view, lastVersions, endedAt, withMany, isMerged: (key) => newest.get(key) === MERGED, twins };
}
