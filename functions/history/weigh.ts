// A reading is evidence, and the item is what we believe. This pure function stands between the two.

import { lacksFiles, lacksRows, withoutIgnored } from '../items/meaning.ts';
import { contentOf, type Line } from '../items/parts.ts';
import { isEditedSince } from '../spider/definitions.ts';
import { hasNoValue, isSimilarTitle, titleField } from '../spider/roles.ts';
import { agesIn } from '../support/ages.ts';
import { instantOf } from '../support/times.ts';
import { filledNames, type Item, isEmpty, own, sortedJson } from '../support/values.ts';
import { differingFields, readAt } from './compare.ts';
import { isEdited, namedLike, type Rules } from './rules.ts';

/** What is known beside the two lines. */
export interface Circumstances {
  /** The edition of the definitions under which the stored line was last found true. */
  edition?: number;
  /** Fields that may go empty now, since that has been seen for long enough, or the user has said so. */
  mayEmpty?: string[] | 'all';
  /** Fields that the listing's card shows to have really changed, though the user has edited them too. */
  shownByCard?: string[];
  /** Fields that the page leaves to the card this time, and those that it left to the card before. */
  nowFromCard?: string[];
  wasFromCard?: string[];
  /** Fields that the page itself gave both times. An edit of the card's field of that name cannot have changed them. */
  alwaysFromPage?: string[];
  /** The clock has jumped since the last run, or the spider has not run for days. Which of them, nobody can tell. */
  isClockUnsure?: boolean;
}

export interface Weighed {
  /** The line to keep. */
  line: Line;
  /** False if it says nothing that the stored one does not, so that nothing is written. */
  isNewVersion: boolean;
  /** The fields that the site really changed. */
  changed: string[];
  /** The fields that read as empty, and keep their value. They call for another look. */
  held: string[];
}

/**
 * `kept`: the stored value is the better of two true ones. `held`: it stays until the site's gap is confirmed.
 * `corrected`: the user's edit gave another value. `completed`: a gap is filled. Only `changed` is news.
 */
type Finding = 'same' | 'kept' | 'held' | 'corrected' | 'completed' | 'changed';

/** `_last` is there for prices. Of a long text it is enough to know that there was one. */
const MAX_LAST_VALUE = 100;

const isMissing = (line: Line, name: string, rules: Rules): boolean =>
  hasNoValue(line, name) || sortedJson(own(line, name)) === sortedJson(rules.defaults.get(name));

/** For a field that differs: whether the reading only lacks a part of the stored value. */
function lacksPart(stored: Line, reading: Line, name: string, { ignored }: Rules): boolean {
  const compared = (line: Line): unknown => own(withoutIgnored({ [name]: own(line, name) }, ignored), name);
  const old = compared(stored);
  const now = compared(reading);
  return lacksRows(old, now, readAt(stored), readAt(reading)) || lacksFiles(now, old);
}

function findingOf(
  name: string,
  stored: Line,
  reading: Line,
  differs: boolean,
  rules: Rules,
  context: Circumstances,
): Finding {
  const { edition, mayEmpty = [], shownByCard = [], nowFromCard = [], wasFromCard = [], alwaysFromPage = [] } = context;
  const old = own(stored, name);
  const isOnBoth = Object.hasOwn(stored, name) && Object.hasOwn(reading, name);
  const isRedefined = alwaysFromPage.includes(name)
    ? isEditedSince(rules.definitions, name, edition ?? 0)
    : isEdited(rules, name, edition);
  const wasEdited = (isRedefined && !shownByCard.includes(name)) || (rules.hasFixedFields && !isOnBoth);

  if (nowFromCard.includes(name) && !wasEdited) return 'kept';
  const goesEmpty = differs && isMissing(reading, name, rules) && !isMissing(stored, name, rules);
  const losesPart = differs && !wasEdited && lacksPart(stored, reading, name, rules);
  const isRemoved = wasEdited && !Object.hasOwn(reading, name);
  const needsProof = mayEmpty !== 'all' && !mayEmpty.includes(name);
  if ((goesEmpty || losesPart) && needsProof && !isRemoved) return 'held';
  if (differs && lacksFiles(old, own(reading, name))) return 'completed';

  const wasGap = hasNoValue(stored, name) && rules.usual.has(name) && own(stored._last, name) === undefined;
  if (differs && wasGap && !hasNoValue(reading, name) && (isOnBoth || !wasEdited)) return 'completed';
  if (wasEdited) return isOnBoth && sortedJson(old) === sortedJson(own(reading, name)) ? 'same' : 'corrected';
  if (differs) return wasFromCard.includes(name) ? 'corrected' : 'changed';
  // The first reading of "2 weeks ago" was the most exact.
  return isOnBoth && agesIn(own(reading, name), reading._ages) && !rules.ignored.includes(name) ? 'kept' : 'same';
}

/** The first of these that one of its inputs has is the finding of a computed field. */
const INHERITED: Finding[] = ['held', 'changed', 'completed', 'corrected', 'kept'];

/** A computed field is no evidence of its own. It is held, and it changes, with the fields that it is made from. */
function followInputs(findings: Map<string, Finding>, differing: string[], rules: Rules, edition?: number): void {
  for (const [name, inputs] of rules.inputs) {
    if (!differing.includes(name) || isEdited(rules, name, edition)) continue;
    const inherited = INHERITED.find((finding) => inputs.some((input) => findings.get(input) === finding));
    if (inherited) findings.set(name, inherited);
    else if (inputs.some((input) => rules.ignored.includes(input))) findings.set(name, 'same');
  }
}

/** Whether the stored line came from an error page: half of its fields were gaps, and it has another title. */
function wasAnotherPage(stored: Line, reading: Line, completed: string[]): boolean {
  const title = titleField([contentOf(reading)]);
  if (!title || isSimilarTitle(own(stored, title), reading[title])) return false;
  return completed.length >= filledNames(contentOf(reading)).length / 2;
}

const unlessEmpty = <T extends object>(record: T): T | undefined => (isEmpty(record) ? undefined : record);

/** Marks are handed on from version to version, until the site changes their field. */
function marksAfter(last: Line['_corrected'], added: string[], changed: string[], version: number): Line['_corrected'] {
  const kept = Object.entries(last ?? {}).filter(([name]) => !changed.includes(name));
  return unlessEmpty(Object.fromEntries([...kept, ...added.map((name) => [name, version])]));
}

function lastValues(stored: Line, line: Line, changed: string[], rules: Rules): Item | undefined {
  const emptied = changed
    .filter((name) => !isMissing(stored, name, rules))
    .map((name) => {
      const value = own(stored, name);
      return [name, sortedJson(value).length > MAX_LAST_VALUE ? true : value] as const;
    });
  const all = [...Object.entries(stored._last ?? {}), ...emptied];
  return unlessEmpty(Object.fromEntries(all.filter(([name]) => hasNoValue(line, name))));
}

/** `reading` is the line that would be stored if it were believed as it is. */
export function weigh(asStored: Line, reading: Line, rules: Rules, context: Circumstances = {}): Weighed {
  const stored = namedLike(reading, asStored, rules);
  const differing = differingFields(stored, reading, rules.ignored);
  const names = Object.keys({ ...contentOf(reading), ...contentOf(stored) });
  const findings = new Map(
    names.map((name) => [name, findingOf(name, stored, reading, differing.includes(name), rules, context)]),
  );
  const found = (...wanted: Finding[]): string[] =>
    names.filter((name) => wanted.includes(findings.get(name) as Finding));
  // "3 days ago" gives another date under a wrong clock, which may be this reading's or the stored line's.
  const isFromFuture = instantOf(stored.scraped_at) > instantOf(reading.scraped_at);
  const byAnyClock =
    isFromFuture || context.isClockUnsure ? differingFields(stored, reading, rules.ignored, true) : differing;
  for (const name of found('changed'))
    if (!byAnyClock.includes(name)) findings.set(name, isFromFuture ? 'corrected' : 'kept');
  followInputs(findings, differing, rules, context.edition);
  // A rare field, such as a sale price, often empties as another field changes. If nothing else changed, it stays held.
  if (found('changed').length > 0)
    for (const name of found('held')) if (rules.rare.has(name)) findings.set(name, 'changed');
  if (wasAnotherPage(stored, reading, found('completed')))
    for (const name of found('changed')) findings.set(name, 'completed');
  // Again, since the two rules above may have changed the finding of an input.
  followInputs(findings, differing, rules, context.edition);

  const changed = found('changed');
  const line: Line = {
    ...reading,
    ...Object.fromEntries(found('kept', 'held').map((name) => [name, own(stored, name)])),
  };
  line._ages = agesIn(contentOf(line), (stored._ages ?? reading._ages) && { ...reading._ages, ...stored._ages });
  line._corrected = marksAfter(stored._corrected, found('corrected'), changed, line._version);
  line._completed = marksAfter(stored._completed, found('completed'), changed, line._version);
  line._last = lastValues(stored, line, changed, rules);
  const isNewVersion = stored !== asStored || found('changed', 'corrected', 'completed').length > 0;
  return { line, isNewVersion, changed, held: found('held') };
}
