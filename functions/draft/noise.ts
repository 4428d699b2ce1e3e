// The fields of a draft that change by themselves: counters, ranks, ages and update times.
import { wordsOf } from '../extract/evidence/names.ts';
import { ageIn } from '../support/ages.ts';
import { fold } from '../support/date-words.ts';
import { type Item, isBlank, isRecord, remember } from '../support/values.ts';

const COUNTED =
  'views?|viewed|viewers?|visits?|visitors?|hits|clicks|impressions|likes|favou?rites?|saves|saved|watchers|watching|followers|shares|applicants|applications|enquiries|reviews|ratings|votes|comments|sold count|aufrufe|besucher|vues|visitas|vistas|visualizaco\\w+|visualizzazioni|visite|bekeken|wyswietle\\w+|просмотр\\S*';
const word = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${words})(?!\\p{L})`, 'u');

const COUNTER = word(COUNTED);
const COUNTER_IN_TEXT = new RegExp(`^\\D{0,12}[\\d.,]+ ?k? (people )?(${COUNTED})(?!\\p{L})|^(${COUNTED}):? \\d`, 'u');
const RANK = word('rank|ranking|position|score|popularity|relevance|boost|sort (order|key|index)');
const AGE = word(
  'ago|days (on|listed|online|active|old|left|since)|(listing|ad|post|job) age|(time|seconds|hours) (left|since)',
);
const UPDATE_TIME = word(
  'updated?|modified|refreshed|bumped|renewed|last (seen|active|online|checked|change)|timestamp|fetched|generated|indexed|aktualisiert|mis a jour|actualizad[oa]|atualizad[oa]|aggiornat[oa]|bijgewerkt|обновлено',
);
/** What people watch is never left out, whatever words it holds. */
const WATCHED = /^(title|price)$/;

function isNoise(path: string, values: unknown[]): boolean {
  const label = path.slice(path.indexOf('.') + 1);
  const name = fold(/^[\w-]+$/.test(label) ? wordsOf(label) : label);
  const texts = values.map(String);
  const most = (test: (text: string) => boolean): boolean => texts.filter(test).length > texts.length / 2;
  // A flat's "view" may be of the sea, and a job's "position" its title.
  const isNumber = most((text) => /^\D{0,3}\d/.test(text) && (text.length < 16 || RANK.test(name)));
  if ((COUNTER.test(name) || RANK.test(name)) && isNumber) return true;
  if (AGE.test(name) || (UPDATE_TIME.test(name) && most((text) => /\d/.test(text)))) return true;
  return most((text) => text.length < 40 && (ageIn(text) !== undefined || COUNTER_IN_TEXT.test(fold(text))));
}

/** For `ignore_changes`. It looks one level into objects, as into a table of facts. */
export function noisyFields(items: Item[]): string[] {
  const columns = new Map<string, unknown[]>();
  const add = (path: string, value: unknown): void => {
    if (!isBlank(value) && typeof value !== 'object') remember(columns, path, () => []).push(value);
  };
  for (const [name, value] of items.flatMap(Object.entries)) {
    add(name, value);
    for (const [key, inner] of isRecord(value) ? Object.entries(value) : []) add(`${name}.${key}`, inner);
  }
  return [...columns].filter(([path, values]) => !WATCHED.test(path) && isNoise(path, values)).map(([path]) => path);
}
