// Nuxt 3's payload, in the format of the devalue library: one flat list, whose entries name each other by index.
import { type Item, isRecord } from '../../support/values.ts';
import { exactJson } from '../json.ts';

/** These hold their text itself, where other tags hold indexes. */
const AS_TEXT = ['Date', 'BigInt', 'RegExp', 'URL', 'URLSearchParams', 'Object'];

export function unflatten(flat: unknown[]): unknown {
  const made = new Map<unknown, unknown>();
  const keep = <T>(index: unknown, value: T): T => made.set(index, value).get(index) as T;

  const objectOf = (index: unknown, entries: [unknown, unknown][]): Item => {
    const object = keep<Item>(index, {});
    for (const [key, entry] of entries) if (key !== '__proto__') object[String(key)] = valueAt(entry);
    return object;
  };
  const listOf = (index: unknown, entries: unknown[]): unknown[] => {
    const list = keep<unknown[]>(index, []);
    for (const entry of entries) list.push(valueAt(entry));
    return list;
  };
  const pairsOf = (entries: unknown[]): [unknown, unknown][] =>
    entries.flatMap((key, n): [unknown, unknown][] => (n % 2 === 0 ? [[key, entries[n + 1]]] : []));

  /** A negative index stands for undefined, NaN and the like. */
  function valueAt(index: unknown): unknown {
    if (made.has(index)) return made.get(index);
    const entry = typeof index === 'number' ? (flat[index] ?? null) : null;
    if (isRecord(entry)) return objectOf(index, Object.entries(entry));
    if (!Array.isArray(entry)) return entry;
    const [tag, ...rest] = entry as unknown[];
    if (typeof tag !== 'string') return listOf(index, entry);
    if (AS_TEXT.includes(tag)) return rest[0];
    if (tag === 'Set') return listOf(index, rest);
    if (tag === 'null') return objectOf(index, pairsOf(rest));
    if (tag === 'Map')
      return objectOf(
        index,
        pairsOf(rest).map(([key, value]) => [valueAt(key), value]),
      );
    if (tag.startsWith('Empty')) return exactJson(String(valueAt(rest[0])))[0] ?? null;
    // Ref, Reactive and an app's own tags wrap one value.
    keep(index, null);
    return keep(index, valueAt(rest[0]));
  }
  return valueAt(0);
}
