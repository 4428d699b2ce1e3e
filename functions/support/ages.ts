// "3 days ago" and the like: how long ago the words mean, and how roughly.
import { fold, relativeIn } from './date-words.ts';
import { DAY_MS, HOUR_MS } from './times.ts';

export interface Age {
  /** Negative for a time that is still to come. */
  agoMs: number;
  /** How far two readings of one moment may lie apart. */
  slackMs: number;
  /** The text around the words. */
  rest: string;
}

/** By each date that was read from such words, its slack. */
export type Ages = Record<string, number>;

/** A longer text only mentions an age. */
const MAX_AGE_TEXT = 100;

const UNITS: [name: RegExp, ms: number][] = [
  [/^s/, 1000],
  [/^m(?!o)/, 60_000],
  [/^h/, HOUR_MS],
  [/^d/, DAY_MS],
  [/^w/, 7 * DAY_MS],
  [/^mo/, 31 * DAY_MS],
  [/^y/, 366 * DAY_MS],
];
/** "30+ days ago" fits any earlier date. */
const OPEN_ENDED_MS = 36_500 * DAY_MS;

const COUNT = String.raw`(?<count>\d+|an?|one|(?:a )?few)(?<plus>\+)?`;
const UNIT = '(?<unit>s(?:ec(?:ond)?)?|m(?:in(?:ute)?)?|h(?:ou)?r?|d(?:ay)?|w(?:ee)?k?|mo(?:nth)?|y(?:ea)?r?)s?';
const ENGLISH = [
  String.raw`(?:about |around |almost |nearly |less than |(?<over>over|more than) )?${COUNT} ?${UNIT}\.?(?:,? (?:and )?\d+ ?[a-z]+)* (?:ago|old|on (?:the )?(?:market|site)|(?<ahead>left|remaining))`,
  `(?<ahead>in) ${COUNT} (?<unit>minute|hour|day|week|month)s?`,
  '(?:(?<last>last)|this) (?<unit>week|month|year)',
  '(?<last>yesterday)|today|(?<ahead>tomorrow)|just (?:now|posted|listed|added)|moments ago',
].map((source) => new RegExp(String.raw`\b(?:${source})\b`));

/** Loading every language takes a second, so each is tried only on a text with its word for "ago", "today" or "yesterday". */
const TELLING_WORDS = {
  fr: "il y a|aujourd'hui|hier",
  de: 'vor|heute|(vor)?gestern',
  es: 'hace|hoy|(ante)?ayer',
  pt: 'ha|hoje|(ante)?ontem',
  it: 'fa|oggi|ieri',
  nl: 'geleden|vandaag|(eer)?gisteren',
  sv: 'sedan|i dag|i gar',
  da: 'siden',
  nb: 'siden',
  fi: 'sitten|tanaan|eilen',
  pl: 'temu|dzisiaj|wczoraj',
  cs: 'pred|dnes|vcera',
  sk: 'pred',
  hr: 'prije|danas|jucer',
  hu: 'ezelott|tegnap',
  ro: 'acum|urma|azi|ieri',
  tr: 'once|bugun|dun',
  id: 'lalu|hari ini|kemarin',
  vi: 'truoc|hom nay|hom qua',
  ru: 'назад|сегодня|(поза)?вчера',
  uk: 'тому|сьогодні|учора',
  bg: 'преди|днес',
  el: 'πριν|σημερα|χθες',
  ar: 'قبل|اليوم|أمس',
  he: 'לפני|היום|אתמול',
  hi: 'पहले|आज',
  ko: '전|오늘|어제',
};
/** These are written with no spaces. */
const TELLING_SIGNS = { ja: '前|[今昨]日', zh: '前|[今昨]天', 'zh-Hant': '前', th: 'ที่แล้ว|ที่ผ่านมา|วันนี้|เมื่อวาน' };
const LANGUAGES = [
  ...Object.entries(TELLING_WORDS).map(([name, words]) => [name, `(?:^|[^a-zа-я])(?:${fold(words)})(?![a-zа-я])`]),
  ...Object.entries(TELLING_SIGNS),
].map(([name = '', source = '']) => ({ name, pattern: new RegExp(source) }));

function ageOf(count: number, unit: string, rest: string, isOpenEnded = false): Age {
  const unitMs = UNITS.find(([name]) => name.test(unit))?.[1] ?? DAY_MS;
  // The words are rounded to their unit, and a site's caches and time zone add to that.
  const slackMs = isOpenEnded ? OPEN_ENDED_MS : unitMs + (unitMs < DAY_MS ? HOUR_MS : DAY_MS);
  return { agoMs: count * unitMs, slackMs, rest: rest.replace(/\s+/g, ' ').trim() };
}

function inEnglish(text: string): Age | undefined {
  for (const pattern of ENGLISH) {
    const match = pattern.exec(text);
    if (!match) continue;
    const { count, unit = 'day', plus, over, last, ahead } = match.groups ?? {};
    const size = count ? Number.parseInt(count, 10) || 1 : Number(Boolean(last ?? ahead));
    return ageOf(ahead ? -size : size, unit, text.replace(pattern, ' '), Boolean(plus ?? over));
  }
  return undefined;
}

export function ageIn(written: string): Age | undefined {
  if (written.length > MAX_AGE_TEXT) return undefined;
  const text = fold(written);
  const english = inEnglish(text);
  if (english) return english;
  const languages = LANGUAGES.filter(({ pattern }) => pattern.test(text)).map(({ name }) => name);
  const found = relativeIn(text, languages);
  return found && ageOf(-found.count, found.unit, found.rest, /\d\+/.test(text));
}

/** Those of a page's ages that a value holds. */
export function agesIn(value: unknown, ages: Ages | undefined): Ages | undefined {
  if (!ages) return undefined;
  const text = JSON.stringify(value) ?? '';
  const held = Object.entries(ages).filter(([date]) => text.includes(date) || text.includes(`"${date.slice(0, 10)}"`));
  return held.length > 0 ? Object.fromEntries(held) : undefined;
}
