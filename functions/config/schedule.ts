// A schedule as EventBridge Scheduler takes it. `windrow watch` reads the same form, so both keep the same times.
import type { Schedule } from '../spider/schema.ts';

interface Unit {
  name: string;
  least: number;
  most: number;
  names?: string[];
}

const DAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];
const MONTHS = 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ');
const MINUTE: Unit = { name: 'minute', least: 0, most: 59 };
const HOUR: Unit = { name: 'hour', least: 0, most: 23 };
const DAY: Unit = { name: 'day', least: 1, most: 31 };
const MONTH: Unit = { name: 'month', least: 1, most: 12, names: MONTHS };
const YEAR: Unit = { name: 'year', least: 1970, most: 2199 };
/** crontab counts from 0, and has a second Sunday at 7. EventBridge counts from 1. */
const CRONTAB_WEEKDAY: Unit = { name: 'weekday', least: 0, most: 7, names: DAYS };
const AWS_WEEKDAY: Unit = { name: 'weekday', least: 1, most: 7, names: DAYS };

/** The values that each field allows. Sunday is 0. */
export interface Cron {
  /** Its fields as they were written, in upper case. */
  fields: string[];
  minutes: number[];
  hours: number[];
  /** Absent for any. A text is `L`, `LW` or such as `15W`. */
  days?: number[] | string;
  months: number[];
  /** Absent for any. `suffix` is `L` or such as `#2`. */
  weekdays?: { values: number[]; suffix: string };
  years?: number[];
}

const refusal = (text: string, { name, least, most }: Unit): Error =>
  new Error(`"${text}" is no ${name} (${least} to ${most})`);

function numberOf(text: string, unit: Unit): number {
  const { least, most, names = [] } = unit;
  const number = /^\d+$/.test(text) ? Number(text) : least + names.indexOf(text);
  if (number < least || number > most) throw refusal(text, unit);
  return number;
}

/** A range may wrap, as from Saturday to Sunday. */
function valuesOfPart(part: string, unit: Unit): number[] {
  const [, from, to, step] = /^(\*|\w+)(?:-(\w+))?(?:\/([1-9]\d*))?$/.exec(part) ?? [];
  if (!from || (from === '*' && to) || Number(step) > unit.most) throw refusal(part, unit);
  const first = from === '*' ? unit.least : numberOf(from, unit);
  // `*` and `5/10` go on to the unit's last value.
  const impliedLast = step || from === '*' ? unit.most : first;
  const last = to ? numberOf(to, unit) : impliedLast;
  const size = unit === CRONTAB_WEEKDAY ? 7 : unit.most - unit.least + 1;
  const length = last - first + 1 + (last < first ? size : 0);
  const all = Array.from({ length }, (_, n) => unit.least + ((first - unit.least + n) % size));
  return all.filter((_, n) => n % Number(step ?? 1) === 0);
}

const valuesOf = (field: string, unit: Unit): number[] =>
  [...new Set(field.split(',').flatMap((part) => valuesOfPart(part, unit)))].sort((a, b) => a - b);

const isAny = (field: string): boolean => field === '*' || field === '?';

function daysOf(field: string): Cron['days'] {
  if (isAny(field)) return undefined;
  if (/^\d+W$/.test(field)) return `${numberOf(field.slice(0, -1), DAY)}W`;
  return /^LW?$/.test(field) ? field : valuesOf(field, DAY);
}

function weekdaysOf(field: string, unit: Unit): Cron['weekdays'] {
  if (isAny(field)) return undefined;
  const [, day, suffix = ''] = /^(\w+?)(L|#[1-5])$/.exec(field) ?? [];
  // Alone, L is the last day of the week.
  const values = valuesOf(field === 'L' ? 'SAT' : (day ?? field), unit);
  return { values: values.map((value) => value - unit.least), suffix };
}

function canHappen({ days, months }: Cron): boolean {
  const lengthOf = (month: number): number => new Date(Date.UTC(2024, month, 0)).getUTCDate();
  return !Array.isArray(days) || months.some((month) => days.some((day) => day <= lengthOf(month)));
}

/** Five fields as in crontab, or EventBridge's six. Throws for what EventBridge has no form of. */
export function parseCron(text: string): Cron {
  const fields = text
    .trim()
    .replace(/^cron\((.*)\)$/, '$1')
    .toUpperCase()
    .split(/\s+/);
  if (fields.length !== 5 && fields.length !== 6) throw new Error('write five fields, as in "0 6 * * 1-5"');
  const [minute = '', hour = '', day = '', month = '', weekday = '', year] = fields;
  const cron: Cron = {
    fields,
    minutes: valuesOf(minute, MINUTE),
    hours: valuesOf(hour, HOUR),
    days: daysOf(day),
    months: valuesOf(month, MONTH),
    weekdays: weekdaysOf(weekday, year ? AWS_WEEKDAY : CRONTAB_WEEKDAY),
    years: !year || year === '*' ? undefined : valuesOf(year, YEAR),
  };
  if (year && (day === '?') === (weekday === '?'))
    throw new Error('with six fields, either the day or the weekday must be "?"');
  if (cron.days && cron.weekdays) throw new Error('EventBridge takes a day of the month or a weekday, not both');
  if (!canHappen(cron)) throw new Error(`month ${month} has no day ${day}`);
  return cron;
}

/** What Scheduler takes. Every schedule of five fields fits. */
const MAX_LENGTH = 256;

/** Sorted values, with three or more in a row as a range. */
function withRanges(values: number[]): string {
  const runs: number[][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.at(-1) === value - 1) run.push(value);
    else runs.push([value]);
  }
  return runs.map((run) => (run.length > 2 ? `${run[0]}-${run.at(-1)}` : run.join())).join();
}

/** In the forms that AWS documents, which have no step inside a range or a list. */
function compact(values: number[], { least, most }: Unit): string {
  if (values.length === most - least + 1) return '*';
  const [first = least, second = least] = values;
  const step = second - first;
  const isEven = values.every((value, n) => value === first + n * step);
  const reachesEnd = first + values.length * step > most;
  return values.length > 3 && step > 1 && isEven && reachesEnd ? `${first}/${step}` : withRanges(values);
}

/** A form that AWS documents stays as it is. */
function written(field: string, values: number[], unit: Unit): string {
  const plain = field.replace(/^\*\//, `${unit.least}/`);
  const [, from, to] = /^(\d+)-(\d+)$/.exec(plain) ?? [];
  return /^(\*|\d+\/\d+)$/.test(plain) || Number(from) < Number(to) ? plain : compact(values, unit);
}

function writtenWeekdays({ values, suffix }: NonNullable<Cron['weekdays']>): string {
  return suffix ? `${(values[0] ?? 0) + 1}${suffix}` : values.map((value) => DAYS[value]).join();
}

function rewritten({ fields, minutes, hours, days, months, weekdays, years }: Cron): string {
  const [minute = '', hour = '', day = '', month = '', , year = ''] = fields;
  const parts = [
    written(minute, minutes, MINUTE),
    written(hour, hours, HOUR),
    Array.isArray(days) ? written(day, days, DAY) : (days ?? (weekdays ? '?' : '*')),
    written(month, months, MONTH),
    weekdays ? writtenWeekdays(weekdays) : '?',
    years ? written(year, years, YEAR) : '*',
  ];
  return `cron(${parts.join(' ')})`;
}

export function scheduleExpression({ cron = '', rate }: Schedule): string {
  if (rate) return `rate(${rate.replace(/s?$/, rate.startsWith('1 ') ? '' : 's')})`;
  const parsed = parseCron(cron);
  const asGiven = `cron(${parsed.fields.join(' ')})`;
  if (parsed.fields.length === 6 && asGiven.length <= MAX_LENGTH) return asGiven;
  const expression = rewritten(parsed);
  if (expression.length > MAX_LENGTH)
    throw new Error(
      `it comes to ${expression.length} characters, and EventBridge Scheduler takes ${MAX_LENGTH} at most. Use ranges or steps in place of long lists`,
    );
  return expression;
}

/** As the time zone database spells it, which is all that AWS takes. Throws for a bare offset. */
export function timeZoneOf({ timezone = 'UTC' }: Schedule): string {
  const known = new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions().timeZone;
  if (/^[+-]/.test(known)) throw new Error(`"${timezone}" is an offset. Name a zone, such as "Africa/Accra"`);
  // Node knows some zones by an older name, as Asia/Calcutta, and the user's spelling may be the newer.
  const isWellSpelt = /^[A-Z][a-z]+(\/[A-Z][a-z]+(_[A-Z][a-z]+)*)+$/.test(timezone);
  return isWellSpelt && known.toLowerCase() !== timezone.toLowerCase() ? timezone : known;
}
