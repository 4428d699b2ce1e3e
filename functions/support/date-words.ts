// What dates are called in each language. The words are those of the runtime's own locale data.

import { latinDigits } from './digits.ts';
import { escapeRegex, remember } from './values.ts';

/** Tried when the page's language has no such word. A word counts only if all that have it agree. */
const COMMON =
  `fr de de-AT es pt it nl sv da nb fi pl cs sk sl hr sr sr-Latn hu ro bg ru uk el tr et lv lt ca id ms vi th
  hi bn he ar ar-SY ar-MA ar-DZ ja zh zh-Hant ko sw`.split(/\s+/);

/** Lower case, with plain digits and no accents, since sites leave those out. */
export const fold = (text: string): string =>
  latinDigits(text)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f\u200b-\u200f]/g, '')
    .normalize('NFC')
    .replaceAll('’', "'")
    .replace(/\s+/g, ' ');

const monthNames = new Map<string, Map<string, number>>();

function monthsOf(language: string): Map<string, number> {
  return remember(monthNames, language, () => {
    const names = new Map<string, number>();
    // Beside a day, many languages put the month in another case.
    for (const month of ['long', 'short'] as const)
      for (const day of [undefined, 'numeric'] as const) {
        const format = new Intl.DateTimeFormat(language, { month, day, calendar: 'gregory', timeZone: 'UTC' });
        for (let index = 0; index < 12; index++) {
          const written = format.formatToParts(Date.UTC(2026, index, 15)).find(({ type }) => type === 'month');
          const name = fold(written?.value ?? '').replace(/^(de |d')|\.$/g, '');
          if (/^\p{L}/u.test(name)) names.set(name, index + 1);
        }
      }
    return names;
  });
}

export interface Months {
  /** Matches any of the names. */
  pattern: string;
  /** Null for a name that is two months in two languages. */
  numbers: Map<string, number | null>;
}

const vocabularies = new Map<string, Months>();

/** With `mayShorten`, the first three or more letters of a name stand for it, as in "Sept". */
function monthsIn(languages: string[], mayShorten: boolean): Months {
  return remember(vocabularies, languages.join(), () => {
    const numbers = new Map<string, number | null>();
    const add = (name: string, month: number): unknown =>
      numbers.set(name, numbers.has(name) && numbers.get(name) !== month ? null : month);
    const names = languages.flatMap((language) => [...monthsOf(language)]);
    for (const [name, month] of mayShorten ? names : [])
      for (let length = 3; length <= 4 && !/\d/.test(name); length++) add(name.slice(0, length), month);
    for (const [name] of names) numbers.delete(name);
    for (const [name, month] of names) add(name, month);
    const longestFirst = [...numbers.keys()].sort((a, b) => b.length - a.length);
    return { pattern: longestFirst.map(escapeRegex).join('|'), numbers };
  });
}

/** The given languages first, then English, then the common ones. Each is made only when the one before fails. */
export function* monthVocabularies(languages: string[]): Generator<Months> {
  for (const language of new Set([...languages, 'en'])) yield monthsIn([language], true);
  yield monthsIn(COMMON, false);
}

interface Phrase {
  pattern: RegExp;
  unit: string;
  /** The count, or with a number in the phrase only its sign. */
  count: number;
}

const UNITS = ['second', 'minute', 'hour', 'day', 'week', 'month', 'year'] as const;
/** One of each plural form. */
const SAMPLES = [1, 2, 3, 5, 11, 21, 100];
const A_NUMBER = '(?<count>\\d+\\+?|une?|un[ao]|uma?|eine[mr]?|een|en|ett?|bir)';
const phrasesByLanguage = new Map<string, Phrase[]>();

function patternOf(phrase: string): RegExp {
  const source = escapeRegex(phrase.replace(/\.$/, ''))
    .replace(/ ?\d+ ?/, ` ?${A_NUMBER} ?`)
    .replace(/^ \?/, '');
  const hasSpaces = !/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Thai}]/u.test(phrase);
  return new RegExp(hasSpaces ? `(?<![\\p{L}\\d])${source}(?!\\p{L})` : source, 'u');
}

function phrasesOf(language: string): Phrase[] {
  return remember(phrasesByLanguage, language, () => {
    const phrases = new Map<string, Omit<Phrase, 'pattern'>>();
    const add = (written: string, unit: string, count: number): void => {
      const phrase = fold(written).replace(/\d+/, '0');
      if (!/^[+-]/.test(phrase)) phrases.set(phrase, { unit, count: /\d/.test(phrase) ? Math.sign(count) : count });
    };
    for (const style of ['long', 'short'] as const) {
      const format = new Intl.RelativeTimeFormat(language, { style });
      for (const unit of UNITS)
        for (const count of SAMPLES.flatMap((n) => [-n, n])) add(format.format(count, unit), unit, count);
    }
    const named = new Intl.RelativeTimeFormat(language, { numeric: 'auto' });
    for (const count of [-2, -1, 0, 1, 2]) add(named.format(count, 'day'), 'day', count);
    return [...phrases].map(([phrase, meaning]) => ({ ...meaning, pattern: patternOf(phrase) }));
  });
}

export interface Relative {
  count: number;
  unit: string;
  /** The text around it. */
  rest: string;
}

/** "il y a 3 jours" or "gestern": the first such phrase in a text, and the longest that starts there. */
export function relativeIn(text: string, languages: string[] = COMMON): Relative | undefined {
  const found = languages.flatMap(phrasesOf).flatMap(({ pattern, unit, count }) => {
    const match = pattern.exec(text);
    // The word for "tomorrow" is often that for "morning" too.
    if (!match || (count > 0 && match.index > 0 && !match.groups)) return [];
    const written = Number.parseInt(match.groups?.count ?? '1', 10);
    const { index, 0: all } = match;
    const rest = `${text.slice(0, index)} ${text.slice(index + all.length)}`;
    return { index, length: all.length, unit, rest, count: count * (Number.isNaN(written) ? 1 : written) };
  });
  return found.sort((a, b) => a.index - b.index || b.length - a.length)[0];
}

const wordsOf = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${fold(words).replaceAll(' ', '|')})`, 'gu');

// The beginnings of words.
const PAST = wordsOf(`posted published listed added updated created modified edited reduced sold since renewed ago
  publié ajouté modifié déposé depuis veröffentlicht eingestellt erstellt aktualisiert inseriert seit publicad
  actualizad atualizad anunciad pubblicat inserit aggiornat geplaatst gepubliceerd sinds dodan opublikowan
  zaktualizowan přidán vložen publicerad publisert oprettet julkaistu publicat feladva yayınlan eklen опубликован
  размещен обновлен добавлен опублікован diposting diterbitkan đăng 掲載 投稿 更新 发布 發佈 등록 게시`);
const FUTURE = wordsOf(
  `until till expir closes closing deadline ends apply jusqu bis hasta até entro scade до 締切 截止 마감`,
);

export type Tense = 'past' | 'future' | undefined;

const lastPlaceOf = (words: RegExp, text: string): number => [...text.matchAll(words)].at(-1)?.index ?? -1;

/** What the last telling word before a date says of it. */
export function tenseOf(before: string): Tense {
  const past = lastPlaceOf(PAST, before);
  const future = lastPlaceOf(FUTURE, before);
  if (past === future) return undefined;
  return past > future ? 'past' : 'future';
}
