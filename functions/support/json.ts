// JSON that loses nothing on the way in, and that every reader takes on the way out.
import { isRecord } from './values.ts';

/** Past this, recursive code overflows the stack. */
export const MAX_NESTING = 1000;

export class TooDeep extends Error {
  constructor() {
    super(`nested deeper than ${MAX_NESTING} levels`);
  }
}

const STRING = '"[^"\\\\]*(?:\\\\[\\s\\S][^"\\\\]*)*"';
const TOKEN = new RegExp(`${STRING}|//.*|/\\*[\\s\\S]*?(?:\\*/|$)|-?\\d[\\d.eE+-]*|NaN|-?Infinity`, 'g');

/** A whole number that a double would round. Windrow keeps such a one as text. */
export const isLongInteger = (text: string): boolean =>
  /^-?[1-9]\d{15,}$/.test(text) && !Number.isSafeInteger(Number(text));

/** A long integer that fits 64 bits. It counts as an integer, though it is kept as text. */
export const isLongId = (text: string): boolean =>
  isLongInteger(text) && BigInt(text) < 2n ** 64n && BigInt(text) >= -(2n ** 63n);

function checkNesting(value: object, depth = 0): void {
  if (depth > MAX_NESTING) throw new TooDeep();
  for (const inner of Array.isArray(value) ? value : Object.values(value))
    if (typeof inner === 'object' && inner) checkNesting(inner, depth + 1);
}

function standardToken(token: string): string {
  if (isLongInteger(token)) return `"${token}"`;
  return /^-?[NI]/.test(token) ? 'null' : token;
}

/** Puts quotes round long integers, and null for Python's `NaN` and `Infinity`. */
export function standardJson(text: string): string {
  if (!/\d{16}|NaN|Infinity/.test(text)) return text;
  return text.replace(TOKEN, standardToken);
}

/** Sixteen digits where a JSON number can start. A coordinate's decimals and an id in quotes do not match. */
const MAY_HAVE_LONG_INTEGER = /(?:^|[\s:,[-])\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d/;

function parseWithPython(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!/^\s*([[{]|NaN|-?Infinity)/.test(text) || !/NaN|Infinity/.test(text)) throw error;
    return JSON.parse(standardJson(text));
  }
}

/** Throws `TooDeep`, or a `SyntaxError`. */
export function parseJson(text: string): unknown {
  const value = MAY_HAVE_LONG_INTEGER.test(text) ? JSON.parse(standardJson(text)) : parseWithPython(text);
  if (text.length > 2 * MAX_NESTING && typeof value === 'object' && value) checkNesting(value);
  return value;
}

/** `JSON.stringify` escapes a surrogate only if it stands alone. */
export const hasHalfCharacter = (json: string): boolean => /\\ud[89a-f]/.test(json);

/** Half an emoji becomes U+FFFD, in names too. DuckDB and others refuse a whole file for one. */
export function wellFormed<T>(value: T): T {
  if (typeof value === 'string') return value.replace(/\p{Cs}/gu, '\ufffd') as T;
  if (Array.isArray(value)) return value.map(wellFormed) as T;
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(wellFormed)) as T;
}

/** A copy as it will be stored. Throws if it cannot be. */
export function storable<T>(value: T): T {
  const json = JSON.stringify(value);
  const copy = JSON.parse(json) as T;
  return hasHalfCharacter(json) ? wellFormed(copy) : copy;
}
