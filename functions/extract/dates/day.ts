// Finding a calendar day in folded text, in digits or with its month's name.

import { type Months, monthVocabularies } from '../../support/date-words.ts';
import { remember } from '../../support/values.ts';

export interface CalendarDay {
  year?: number;
  /** 0 for a name that is two months in two languages. */
  month: number;
  day: number;
  before: string;
  after: string;
}

export interface DateOrder {
  languages: string[];
  dayFirst?: boolean;
}

const START = '(?<![\\d:]|\\d[.,/])';
const END = '(?![\\d:]|[./]\\d)';
const regex = (source: string): RegExp => new RegExp(source, 'u');

const YEAR_FIRST = [
  regex(`${START}(?<year>\\d{4})(?<mark>[-./]) ?(?<month>\\d\\d?)\\k<mark> ?(?<day>\\d\\d?)(?!\\d)`),
  /(?<!\d)(?:(?<year>\d{4}) ?[年년] ?)?(?<month>\d\d?) ?[月월] ?(?<day>\d\d?) ?[日일号]/u,
];
const YEAR_LAST = [
  regex(
    `${START}(?<a>\\d\\d?)(?<mark>[-./]) ?(?<b>\\d\\d?)\\k<mark>(?<year> ?\\d{4}|\\d\\d|(?<=\\. \\d+\\.) \\d\\d)${END}`,
  ),
  regex(`${START}(?<a>\\d\\d?)(?<mark>\\.) ?(?<b>\\d\\d?)\\.(?!\\d)`),
  regex(`${START}(?<a>\\d\\d?)(?<mark>/)(?<b>\\d\\d?)${END}`),
];

const BUDDHIST_ERA = 543;

function fullYear(written: string | undefined): number | undefined {
  if (written === undefined) return undefined;
  const year = Number(written);
  if (year < 100) return year + (year > 50 ? 1900 : 2000);
  return year > 2400 ? year - BUDDHIST_ERA : year;
}

const dayOf = (match: RegExpExecArray, month: number, day: number): CalendarDay => ({
  year: fullYear(match.groups?.year ?? match.groups?.shortYear),
  month,
  day,
  before: match.input.slice(0, match.index),
  after: match.input.slice(match.index + match[0].length),
});

/** Dots put the day first everywhere, and dashes do wherever the language is not English. */
function isDayFirst(mark: string | undefined, { languages, dayFirst }: DateOrder): boolean {
  if (mark === '.') return true;
  return dayFirst ?? (mark === '-' && languages.some((language) => !/^en(-us)?$/i.test(language)));
}

function inDigits(text: string, order: DateOrder): CalendarDay | undefined {
  for (const pattern of [...YEAR_FIRST, ...YEAR_LAST]) {
    const match = pattern.exec(text);
    if (!match?.groups) continue;
    const { month, day, a, b, mark } = match.groups;
    if (month) return dayOf(match, Number(month), Number(day));
    const first = Number(a);
    const second = Number(b);
    const dayComesFirst = second <= 12 && (first > 12 || isDayFirst(mark, order));
    return dayComesFirst ? dayOf(match, second, first) : dayOf(match, first, second);
  }
  return undefined;
}

const namedPatterns = new WeakMap<Months, RegExp[]>();

function patternsOf({ pattern }: Months): RegExp[] {
  const month = `(?<![\\p{L}\\p{M}])(?<name>${pattern})(?![\\p{L}\\p{M}]|(?<=\\d)\\d)\\.?`;
  const day = `(?<day>\\d\\d?)(?:st|nd|rd|th|er|[.oe°]|-?го)?`;
  const lastDay = '(?: ?[-–] ?\\d\\d?(?:st|nd|rd|th|\\.)?)?';
  const year = `(?:,? ?(?:del? |nam |พ\\.ศ\\. ?|[-/] ?)?(?<year>\\d{4})${END}|(?:[-/]| '?)(?<shortYear>\\d\\d)(?= ?$|,| \\d\\d?:))?`;
  return [
    `${START}(?<year>\\d{4})(?:\\.| m\\.)? ${month} ${day}${END}`,
    `${START}${day}${lastDay}[ /-]?(?:de |of |d'|ב)?${month}${year}`,
    `${month}[ /-]?${day}${END}${lastDay}${year}`,
  ].map(regex);
}

function withName(text: string, languages: string[]): CalendarDay | undefined {
  // Hebrew joins "in" to the month.
  const spaced = text.replace(/(\d) ב(?=\p{L})/u, '$1 ');
  for (const months of monthVocabularies(languages)) {
    for (const pattern of remember(namedPatterns, months, patternsOf)) {
      const match = pattern.exec(spaced);
      if (match) return dayOf(match, months.numbers.get(match.groups?.name ?? '') ?? 0, Number(match.groups?.day));
    }
  }
  return undefined;
}

/** The first date in the text that has a year, or else the first without a year. */
export function findDay(text: string, order: DateOrder): CalendarDay | undefined {
  const days = [inDigits(text, order)];
  if (days[0]?.year === undefined || /\d/.test(days[0].before)) days.push(withName(text, order.languages));
  const found = days.filter((day) => day !== undefined).sort((a, b) => a.before.length - b.before.length);
  return found.find(({ year }) => year !== undefined) ?? found[0];
}

/** Whether a date such as 15/03/2026 must have its day first, though `order` reads such dates month first. */
export function goesAgainst(text: string, order: DateOrder): boolean {
  const { a, b, mark } = YEAR_LAST.map((pattern) => pattern.exec(text)?.groups).find(Boolean) ?? {};
  return Number(a) > 12 && Number(b) <= 12 && !isDayFirst(mark, order);
}
