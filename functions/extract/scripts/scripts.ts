// The data in a page's scripts.
import { textContent } from 'domutils';
import { remember } from '../../support/values.ts';
import type { Match } from '../css.ts';
import { exactJson, jsonValues } from '../json.ts';
import type { Page } from '../page.ts';
import { flightValues } from './flight.ts';
import { type Literals, literalsIn } from './literals.ts';

function read(script: string): Literals {
  const json = exactJson(script);
  if (json.length > 0) return { values: json, flight: '' };
  return literalsIn(script) ?? { values: jsonValues(script), flight: '' };
}

const newCache = (): Map<string, Literals> => new Map();

export const sourceIn = (match: Match): string => (typeof match === 'string' ? match : textContent(match));

/** Each script is parsed once, however many fields read it. */
export function dataIn(page: Page, scripts: Match[]): unknown[] {
  const all = scripts.map((script) => remember(page.view(newCache), sourceIn(script), read));
  return [...all.flatMap(({ values }) => values), ...flightValues(all.map(({ flight }) => flight).join(''))];
}

/** Of a response that is JSON or a script, or of all the scripts in one that is HTML. */
export const pageData = (page: Page): unknown[] =>
  dataIn(page, /^\s*</.test(page.text) ? page.elements('script') : [page.text]);
