// Which fields the site changed between two stored lines. The summary, `--only`, `--history` and notices all ask here.

import { meansTheSame, type ReadAt, withoutIgnored } from '../items/meaning.ts';
import { contentOf, type Line } from '../items/parts.ts';
import { instantOf } from '../support/times.ts';
import type { Item } from '../support/values.ts';
import { isBlank, own } from '../support/values.ts';
import { isEdited, namedLike, type Rules } from './rules.ts';

export const readAt = ({ scraped_at, _ages }: Line): ReadAt => ({ time: instantOf(scraped_at), ages: _ages });

/** The fields that mean something else in the later line, whoever made them so. */
export function differingFields(before: Line, after: Line, ignored: string[], isClockUnsure = false): string[] {
  const old = withoutIgnored(contentOf(before), ignored);
  const now = withoutIgnored(contentOf(after), ignored);
  const oldAt = readAt(before);
  const nowAt = { ...readAt(after), isClockUnsure };
  return Object.keys({ ...now, ...old }).filter((name) => !meansTheSame(own(old, name), own(now, name), oldAt, nowAt));
}

/** The fields that were corrected or completed after the earlier of two versions of one listing. */
export const markedSince = (marks: Line['_corrected'], { _version }: Pick<Line, '_version'>): string[] =>
  Object.keys(marks ?? {}).filter((name) => (own(marks, name) ?? 0) > _version);

/** A re-posted ad's line has no marks of corrections or filled gaps against its twin, so those are worked out here. */
function isExcusedForTwin(before: Line, after: Line, name: string, rules: Rules): boolean {
  const isGap = rules.usual.has(name) && (isBlank(own(before, name)) || isBlank(own(after, name)));
  return isGap || isEdited(rules, name, before._edition) !== isEdited(rules, name, after._edition);
}

export function changedFields(earlier: Line, after: Line, rules: Rules): string[] {
  const before = namedLike(after, earlier, rules);
  let differing = differingFields(before, after, rules.ignored);
  // Where `reparse` had no page for the earlier line, the later one must also differ from it as it was scraped.
  if (after._was && !before._was) {
    const asScraped = differingFields(before, { ...after, ...after._was.fields }, rules.ignored);
    differing = differing.filter((name) => asScraped.includes(name));
  }
  if (before._key !== after._key) return differing.filter((name) => !isExcusedForTwin(before, after, name, rules));
  const excused = [...markedSince(after._corrected, before), ...markedSince(after._completed, before)];
  return differing.filter((name) => !excused.includes(name));
}

/** The earlier values of the fields that the site changed. */
export function previousValues(earlier: Line, after: Line, rules: Rules): Item {
  const before = namedLike(after, earlier, rules);
  return Object.fromEntries(changedFields(earlier, after, rules).map((name) => [name, own(before, name) ?? null]));
}
