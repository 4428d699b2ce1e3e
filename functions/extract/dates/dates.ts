// A day is found first, in any language. chrono reads the time beside it, and English phrases such as "last Friday".

import { casual, type ParsedResult } from 'chrono-node/en';
import { ageIn } from '../../support/ages.ts';
import { fold, type Relative, relativeIn, type Tense, tenseOf } from '../../support/date-words.ts';
import { DAY_MS } from '../../support/times.ts';
import { type CalendarDay, type DateOrder, findDay } from './day.ts';
import { toIso } from './iso.ts';
import { strptime } from './strptime.ts';

export { compileFormat } from './strptime.ts';

type ParsedComponents = ParsedResult['start'];

const ISO = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(Z|[+-]\d\d:?\d\d)?)?$/i;

const english = (text: string, now: Date): ParsedResult[] => casual.parse(text, { instant: now, timezone: 0 });

const dayParts = (start: ParsedComponents): number[] =>
  (['year', 'month', 'day'] as const).map((part) => start.get(part) ?? 0);

function atTime(day: number[], time: ParsedComponents | undefined): string | null {
  if (!time?.isCertain('hour')) return toIso(day);
  const clock = (['hour', 'minute', 'second'] as const).map((part) => time.get(part) ?? 0);
  const offset = time.isCertain('timezoneOffset') ? time.get('timezoneOffset') : null;
  const zone =
    offset === null ? '' : (offset < 0 ? '-' : '+') + new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return toIso([...day, ...clock], zone);
}

/** "14h30", "14.30 Uhr" and "下午2:30" as English has them. */
const plainTime = (text: string): string =>
  text
    .replace(/^t(?=\d)/, ' ')
    .replace(/(?<=:\d\d)(?:\.\d+)?z\b/, ' utc')
    .replace(
      /(\d) ?[h時时시点] ?(\d\d?)(?!\d)(?:[分분]|min)?/,
      (_, hour: string, minute: string) => `${hour}:${minute.padStart(2, '0')} `,
    )
    .replace(/(?<![\d:.])(\d\d?) ?(?:h|uhr|uur|[時时시点])(?!\p{L})/u, '$1:00 ')
    .replace(/(?<![\d.])(\d\d?)\.(\d\d)(?= ?(?:uhr|uur|h\b|wib|$))/, '$1:$2')
    .replace(/(下午|晚上|午後|오후) ?(\d\d?:\d\d(?::\d\d)?)/, ' $2 pm ')
    .replace(/\b([ap]m) ((?:0?\d|1[0-2]):\d\d(?::\d\d)?)\s*$/, ' $2 $1')
    .replace(/(上午|凌晨|午前|오전) ?(\d\d?:\d\d(?::\d\d)?)/, ' $2 am ')
    .replace(/(?<=:\d\d) ?(?:p\. ?m\.|μ\.μ\.|م|مساء\S*|ch)(?!\p{L})/u, ' pm')
    .replace(/(?<=:\d\d) ?(?:a\. ?m\.|π\.μ\.|ص|صباح\S*|sa)(?!\p{L})/u, ' am')
    .replace(/(?<=:\d\d)(?![ap]m)(?=\p{L})|(?<=\p{L})(?<!utc|gmt)(?=\d\d?:)/gu, ' ');

/** A day at the time that the text around it gives. Null if that has a time that cannot be read. */
function withTime(day: number[], around: string[], now: Date): string | null {
  const texts = around.map(plainTime);
  const time = texts
    .flatMap((text) => english(text, now))
    .find(({ start }) => start.isCertain('hour') && !start.isCertain('day'));
  return !time && texts.some((text) => /\d:\d\d/.test(text)) ? null : atTime(day, time?.start);
}

/** The nearest year that has this day. A day's grace allows for the site's time zone. */
function yearOf({ month, day }: Pick<CalendarDay, 'month' | 'day'>, tense: Tense, now: Date): number {
  const offset = (year: number): number => Date.UTC(year, month - 1, day) - now.getTime();
  const fits = (year: number): boolean =>
    tense === 'past' ? offset(year) <= DAY_MS : tense !== 'future' || offset(year) > -2 * DAY_MS;
  const years = [-1, 0, 1].map((step) => now.getUTCFullYear() + step).filter(fits);
  return years.sort((a, b) => Math.abs(offset(a)) - Math.abs(offset(b)))[0] ?? 0;
}

function fromDay(found: CalendarDay, now: Date): string | null {
  const { month, day, before, after } = found;
  const year = found.year ?? yearOf(found, tenseOf(before) ?? tenseOf(after), now);
  // A year before 1500 is from another calendar, such as the Islamic, and would give a wrong date.
  return year < 1500 ? null : withTime([year, month, day], [after, before], now);
}

function fromRelative({ count, unit, rest }: Relative, now: Date): string | null {
  // As in "vor 1 Tag und 3 Stunden".
  if (/^\s*(\p{L}{1,3} |, )?\d+ ?\p{L}/u.test(plainTime(rest).replace(/\d\d?:\d\d/, ':'))) return null;
  const start = english(count > 0 ? `in ${count} ${unit}s` : `${-count} ${unit}s ago`, now)[0]?.start;
  if (!start) return null;
  return start.isCertain('hour') ? atTime(dayParts(start), start) : withTime(dayParts(start), [rest], now);
}

const FILLER = /\b(at|on|as|of|last|posted|published|listed|added|updated|created|time|date)\b/g;

/** chrono reads any part that it knows, so a result counts only if what it left says nothing of the day. */
function fromEnglish(text: string, now: Date): string | null {
  const [result] = english(text.replace(/(\d)\+/, '$1 '), now);
  if (!result) return null;
  const { start, index } = result;
  const before = text.slice(0, index);
  const after = text.slice(index + result.text.length);
  const rest = `${before} ${after}`;
  const isRelative = [...start.tags()].some((tag) => /relative|casualReference/i.test(tag));
  const isWeekday = start.isCertain('weekday') && !start.isCertain('day');
  if (!isRelative && !start.isCertain('day')) {
    const needsNoWords = !isWeekday && !(start.isCertain('month') && start.isCertain('year'));
    if (/\d/.test(rest) || (needsNoWords && /\p{L}/u.test(rest.replace(FILLER, '')))) return null;
  }
  if (isRelative ? /\d[.,]?$/.test(before) : !start.isCertain('year') && /\d{4}/.test(rest)) return null;
  const [year = 0, month = 0, day = 0] = dayParts(start);
  const time = Date.UTC(year, month - 1, day);
  const isLastWeek = isWeekday && tenseOf(before) === 'past' && time > now.getTime();
  const date = new Date(time - (isLastWeek ? 7 * DAY_MS : 0));
  return atTime([date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()], start);
}

/** ISO 8601 text, or null if it is not sure. */
export function parseDatetime(
  value: string,
  format?: string,
  now = new Date(),
  order: DateOrder = { languages: [] },
): string | null {
  const written = value.trim().slice(0, 200);
  if (format) return strptime(written, format, order.languages, (month, day) => yearOf({ month, day }, undefined, now));
  const iso = ISO.exec(written);
  if (iso)
    return toIso(
      iso.slice(1, 7).map((part) => Number(part ?? 0)),
      iso[7],
    );

  const text = fold(written);
  const day = findDay(text, order);
  // The year stands elsewhere, as in "Tue Mar 3 14:30:00 2026".
  const lacksItsYear = day && day.year === undefined && /(?<![\d+-])\d{4}(?!\d)/.test(`${day.before} ${day.after}`);
  if (day) return lacksItsYear ? fromEnglish(text, now) : fromDay(day, now);
  const foreign = order.languages.filter((language) => !/^en\b/.test(language));
  const own = relativeIn(text, foreign);
  if (own) return fromRelative(own, now);
  const inEnglish = fromEnglish(text, now);
  const other = inEnglish === null ? relativeIn(text) : undefined;
  // A short word such as "hier" or "dün" means something else in another language.
  const isWholeText = other && !/\p{L}{4}/u.test(other.rest.replace(/\S+/, (word) => (tenseOf(word) ? '' : word)));
  return isWholeText ? fromRelative(other, now) : inEnglish;
}

/** How far two readings of a date may lie apart: 0 if it names its day, and more if it is counted from today. */
export function slackOf(value: string, order: DateOrder): number {
  const written = value.trim().slice(0, 200);
  if (ISO.test(written) || findDay(fold(written), order)) return 0;
  // Without words for an age it is a weekday or a time of day, unless it names its year.
  return ageIn(written)?.slackMs ?? (/\d{4}/.test(written) ? 0 : 2 * DAY_MS);
}

export { goesAgainst } from './day.ts';
