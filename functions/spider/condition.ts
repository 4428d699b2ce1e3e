// Parses and tests simple conditions such as `price<5000`, and spots those that are probably a slip.

import { UsageError } from '../support/errors.ts';
import { isLongInteger } from '../support/json.ts';
import { withT } from '../support/times.ts';
import { compareText, fieldAt, type Item, isEmpty, squeeze, toList } from '../support/values.ts';
import { regex, search } from './regex.ts';

const asNumber = (value: unknown): number => (String(value).trim() === '' ? Number.NaN : Number(value));

/** Negative, zero or positive; NaN when a number is compared with something that is none. */
function compare(value: unknown, wanted: string): number {
  if (isLongInteger(wanted) && /^-?\d+$/.test(String(value))) return Number(BigInt(String(value)) - BigInt(wanted));
  if (!Number.isNaN(asNumber(wanted))) return asNumber(value) - asNumber(wanted);
  // `::text` keeps a page's indentation, which nobody sees in a message or would type in a filter.
  const given = withT(squeeze(String(value)));
  const other = withT(squeeze(wanted));
  // A day stands for all of its times.
  const text = /^\d{4}-\d\d-\d\d$/.test(other) ? given.replace(/T\d\d:.*/, '') : given;
  return compareText(text, other);
}

const TESTS: Record<string, (value: unknown, wanted: string) => boolean> = {
  '=': (value, wanted) => compare(value, wanted) === 0,
  '<': (value, wanted) => compare(value, wanted) < 0,
  '<=': (value, wanted) => compare(value, wanted) <= 0,
  '>': (value, wanted) => compare(value, wanted) > 0,
  '>=': (value, wanted) => compare(value, wanted) >= 0,
  '~': (value, wanted) => search(wanted, String(value)) !== null,
};

export interface Condition {
  field: string;
  /** The value, if the field has to equal one. */
  equals?: string;
  test(item: Item): boolean;
}

const PARTS = /^\s*(.+?)\s*(!=|!~|<=|>=|==?|[<>~])\s*(.*?)\s*$/s;

const JOINED = /(\s(and|or)\s|&&|\|\|)\s*[\p{L}_][\p{L}\p{N}_.]*\s*(!?[=~]|[<>])/iu;
const FIELD_AND_SUM = /^[\p{L}_][\p{L}\p{N}_.]*\s*[*/+]\s*[\p{L}\p{N}_]/u;

/** What a spider's config tells of its fields. */
export interface KnownFields {
  all: string[];
  numbers: string[];
}

/** Why a valid condition is most likely not what was meant. A value in quotes is taken at its word. */
export function doubtAbout(text: string, { all, numbers }: KnownFields): string | undefined {
  const [, field = '', operator = '', value = ''] = PARTS.exec(text) ?? [];
  if (FIELD_AND_SUM.test(field) && !all.includes(field))
    return `"${text}" looks for a field named "${field}". For arithmetic, use "if" or --if.`;
  if (/^(["']).*\1$/s.test(value) && !/["'].*["'].*["']/.test(value)) return undefined;
  const asText = `"${text}" compares with the text "${value}".`;
  if (JOINED.test(value) || (operator === '=' && /\sor\s|\|/.test(value)))
    return `${asText} Give each condition by itself, and all must hold. For "or", use "if" or --if, as in: town == 'Leeds' || town == 'York'`;
  if (operator === '=' && /^[<>]/.test(value)) return `${asText} Write ${value[0]}= in place of =${value[0]}.`;
  const isOrder = /^[<>]/.test(operator);
  const isWord = /^\p{L}/u.test(value) && operator.at(-1) !== '~';
  const namesField = value.startsWith('previous.') || (isOrder && all.includes(value));
  if (!isWord || !(namesField || (isOrder && numbers.includes(field)))) return undefined;
  const asExpression = `${field} ${operator === '=' ? '==' : operator} ${value}`;
  return `${asText} A condition cannot compare two fields. For that, use "if" or --if: ${asExpression}`;
}

/** `price<5000`, `town=Osu`, `title!~(?i)sale`, or `price=` for empty. Drop pipelines and export filters share it. */
export function parseCondition(text: string): Condition {
  const [, field = '', operator = '', rest = ''] = PARTS.exec(text) ?? [];
  const negated = operator.startsWith('!');
  const holds = TESTS[operator.replace(/^[!=](?=.)/, '')];
  if (!holds)
    throw new UsageError(`"${text}" is no condition. Write FIELD, then = != < <= > >= ~ or !~, then a value.`);
  const isOrder = /^[<>]/.test(operator);
  const given = rest.replace(/^(["'])(.*)\1$/s, '$2');
  const wanted = isOrder && /^\d{1,3}(,\d{3})+(\.\d+)?$/.test(given) ? given.replaceAll(',', '') : given;
  // Comparing these as text would give a result that looks right and is not.
  if (isOrder && Number.isNaN(asNumber(wanted)) && !/^(\d{4}-\d\d[\dT :.Z+-]*|\p{L}[^\d<>=]*)$/u.test(wanted)) {
    throw new UsageError(
      `"${text}": ${operator} needs a number, a date such as 2026-01-31, or a word. Give each condition by itself, or use "if" or --if.`,
    );
  }
  try {
    if (operator.endsWith('~')) regex(wanted);
  } catch {
    throw new UsageError(`"${text}" has a bad regular expression.`);
  }
  const matches = (value: unknown): boolean =>
    wanted === '' ? isEmpty(value) : toList(value).some((entry) => holds(entry, wanted));
  return {
    field,
    equals: operator[0] === '=' ? wanted : undefined,
    test: (item) => matches(fieldAt(item, field)) !== negated,
  };
}
