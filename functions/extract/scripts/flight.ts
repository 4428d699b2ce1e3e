// React's flight stream, which Next.js spreads over a page's scripts: rows of `id:JSON` and of `id:T<length>,text`.
import { type Item, isRecord, own } from '../../support/values.ts';
import { exactJson, type ReadJson } from '../json.ts';
import { relink } from './graph.ts';

function rowsOf(stream: string, readJson = exactJson): Map<string, unknown> {
  // A text row's length is in bytes.
  const bytes = Buffer.from(stream);
  const rows = new Map<string, unknown>();
  for (let at = 0; at < bytes.length; ) {
    const [head = '', id = '', length] =
      /^([\da-f]*):(?:T([\da-f]+),)?/.exec(bytes.toString('latin1', at, at + 40)) ?? [];
    const start = at + head.length;
    const lineEnd = length ? start + Number.parseInt(length, 16) : bytes.indexOf('\n', start);
    const end = lineEnd < 0 ? bytes.length : lineEnd;
    const text = bytes.toString('utf8', start, end);
    if (id) rows.set(id, length ? text : readJson(text)[0]);
    at = length ? end : end + 1;
  }
  return rows;
}

/** Text that starts with `$` is a code. One that refers to an object is null, since that object has a row of its own. */
function decoded(value: unknown, rows: Map<string, unknown>): unknown {
  if (Array.isArray(value)) return value.map((entry) => decoded(entry, rows));
  if (isRecord(value))
    return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, decoded(entry, rows)]));
  if (typeof value !== 'string' || value[0] !== '$') return value;
  // An escaped dollar sign, a date, and a big integer.
  if (/^\$[$Dn]/.test(value)) return value.slice(value[1] === '$' ? 1 : 2);
  const row = rows.get(value.slice(1));
  return typeof row === 'string' ? row : null;
}

export function flightValues(stream: string): unknown[] {
  const rows = rowsOf(stream);
  return [...rows.values()].filter((row) => typeof row === 'object').map((row) => decoded(row, rows));
}

const MAX_HOPS = 20;

/** `$1a`, `$L1a` and `$@1a` name a row, and `$1a:props:ad` a part of one. */
function target(value: unknown, rows: Map<string, unknown>, hops = 0): unknown {
  if (typeof value !== 'string' || value[0] !== '$') return value;
  const [, id, path = ''] = /^\$[L@QW]?([\da-f]+)(?::(.*))?$/.exec(value) ?? [];
  if (!id || hops > MAX_HOPS) return decoded(value, rows);
  let found: unknown = rows.get(id) ?? null;
  for (const step of path ? path.split(':') : []) {
    // An element is written as ["$", type, key, props].
    const key = step === 'props' && Array.isArray(found) ? '3' : step;
    found = typeof found === 'object' && found ? target(own(found as Item, key) ?? null, rows, hops + 1) : null;
  }
  return found;
}

/** The same rows, in which a reference is the object that it names. */
export function linkedFlightValues(stream: string, readJson: ReadJson): unknown[] {
  const rows = rowsOf(stream, readJson);
  const values = [...rows.values()].filter((row) => typeof row === 'object');
  relink(values, (value) => target(value, rows));
  return values;
}
