// React's flight stream, which Next.js spreads over a page's scripts: rows of `id:JSON` and of `id:T<length>,text`.
import { isRecord } from '../../support/values.ts';
import { exactJson } from '../json.ts';

function rowsOf(stream: string): Map<string, unknown> {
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
    if (id) rows.set(id, length ? text : exactJson(text)[0]);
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
