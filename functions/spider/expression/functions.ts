// The functions that an expression may call. A new one is one entry in the table.

import { metresBetween } from '../../support/geo.ts';
import { DAY_MS, instantOf } from '../../support/times.ts';
import { isBlank, toList } from '../../support/values.ts';
import { search } from '../regex.ts';
import { areEqual, numberIn, tidy } from './values.ts';

export interface ExpressionFunction {
  /** How it is written. A `?` marks an argument that may be left out, and `...` any number of them. */
  usage: string;
  givesText?: true;
  /** Its value changes with time alone, so a field that is computed with it is never news. */
  readsClock?: true;
  call(...values: unknown[]): unknown;
}

/** Null if any of the values is no number. */
export const ofNumbers =
  (calculate: (...numbers: number[]) => number) =>
  (...values: unknown[]): number | null => {
    const numbers = values.map(numberIn);
    return numbers.every((number) => number !== null) ? tidy(calculate(...numbers)) : null;
  };

/** Lists are spread, and what is no number is left out. */
const ofSome =
  (calculate: (numbers: number[]) => number) =>
  (...values: unknown[]): number | null => {
    const numbers = values.flat().flatMap((value) => numberIn(value) ?? []);
    return numbers.length > 0 ? tidy(calculate(numbers)) : null;
  };

const ofText =
  (change: (text: string) => string) =>
  (value: unknown): string | null =>
    isBlank(value) ? null : change(String(value));

const round = (number: number, digits = 0): number =>
  Math.round(tidy(number * 10 ** digits) ?? Number.NaN) / 10 ** digits;

const spaced = (value: unknown): string => String(value).replace(/\s+/g, ' ');

function includes(whole: unknown, part: unknown): boolean {
  if (Array.isArray(whole)) return whole.some((entry) => areEqual(entry, part));
  return !isBlank(whole) && !isBlank(part) && spaced(whole).includes(spaced(part));
}

const matches = (value: unknown, pattern: unknown): boolean =>
  toList(value).some((entry) => search(String(pattern), String(entry)) !== null);

const daysSince = (date: unknown): number | null => tidy(Math.floor((Date.now() - instantOf(String(date))) / DAY_MS));

const kilometres = (latitude: number, longitude: number, toLatitude: number, toLongitude: number): number =>
  metresBetween({ latitude, longitude }, { latitude: toLatitude, longitude: toLongitude }) / 1000;

export const FUNCTIONS: Record<string, ExpressionFunction> = {
  round: { usage: 'round(number, digits?)', call: ofNumbers(round) },
  floor: { usage: 'floor(number)', call: ofNumbers(Math.floor) },
  ceil: { usage: 'ceil(number)', call: ofNumbers(Math.ceil) },
  abs: { usage: 'abs(number)', call: ofNumbers(Math.abs) },
  min: { usage: 'min(numbers...)', call: ofSome((numbers) => numbers.reduce((a, b) => Math.min(a, b))) },
  max: { usage: 'max(numbers...)', call: ofSome((numbers) => numbers.reduce((a, b) => Math.max(a, b))) },
  sum: { usage: 'sum(numbers...)', call: ofSome((numbers) => numbers.reduce((a, b) => a + b)) },
  length: { usage: 'length(list)', call: (value) => (typeof value === 'string' ? value : toList(value)).length },
  lower: { usage: 'lower(text)', givesText: true, call: ofText((text) => text.toLowerCase()) },
  upper: { usage: 'upper(text)', givesText: true, call: ofText((text) => text.toUpperCase()) },
  includes: { usage: 'includes(list, value)', call: includes },
  matches: { usage: 'matches(text, "pattern")', call: matches },
  days_since: { usage: 'days_since(date)', readsClock: true, call: daysSince },
  distance_km: { usage: 'distance_km(latitude, longitude, latitude, longitude)', call: ofNumbers(kilometres) },
};

export function takes({ usage }: ExpressionFunction, count: number): boolean {
  const most = usage.endsWith('()') ? 0 : usage.split(',').length;
  if (usage.includes('...')) return count > 0;
  return count === most || (usage.includes('?') && count === most - 1);
}
