// What an expression makes of a value. Scraped numbers are often text, and any field may be empty.

import { isLongInteger } from '../../support/json.ts';
import { withT } from '../../support/times.ts';
import { compareText, isBlank, sortedJson, squeeze } from '../../support/values.ts';

const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** Null for anything but a number, or text that is only a number. */
export function numberIn(value: unknown): number | null {
  const number = typeof value === 'string' && NUMBER.test(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : null;
}

/** It drops the dust of binary fractions, so that 0.1 + 0.2 is 0.3, and a fall of just 5% is not over 5%. */
export function tidy(number: number): number | null {
  if (!Number.isFinite(number)) return null;
  return Number.isInteger(number) ? number + 0 : Number(number.toPrecision(14));
}

/** Sites write "no" and "0" as often as false. */
export const isTrue = (value: unknown): boolean => !isBlank(value) && !/^\s*(false|no|0)\s*$/i.test(String(value));

const DAY = /^\d{4}-\d\d-\d\d$/;
const isWhole = (value: unknown): boolean => /^-?\d+$/.test(String(value));

/** A day stands for all of its times. */
function orderOfTexts(left: string, right: string): number {
  const isByDay = DAY.test(left) || DAY.test(right);
  const comparable = (text: string): string => (isByDay ? withT(text).replace(/T\d\d:.*/, '') : withT(text));
  return compareText(comparable(left), comparable(right));
}

/** Negative, zero or positive. NaN where the two have no order, as null has none. */
export function orderOf(left: unknown, right: unknown): number {
  if (isBlank(left) || isBlank(right)) return Number.NaN;
  const isLong = [left, right].some((value) => typeof value === 'string' && isLongInteger(value));
  if (isLong && isWhole(left) && isWhole(right)) return Number(BigInt(String(left)) - BigInt(String(right)));
  const first = numberIn(left);
  const second = numberIn(right);
  if (first !== null && second !== null) return first - second;
  const areWords = first === null && second === null && typeof left === 'string' && typeof right === 'string';
  return areWords ? orderOfTexts(squeeze(left), squeeze(right)) : Number.NaN;
}

export function areEqual(left: unknown, right: unknown): boolean {
  if (isBlank(left) || isBlank(right)) return isBlank(left) && isBlank(right);
  if (typeof left === 'boolean' || typeof right === 'boolean') return isTrue(left) === isTrue(right);
  return orderOf(left, right) === 0 || sortedJson(left) === sortedJson(right);
}
