// The paths within some rows of data, each with the values that it has there.
import { wordsOf } from '../extract/evidence/names.ts';
import { stepTo } from '../extract/json.ts';
import { type Item, isBlank, isRecord, remember } from '../support/values.ts';

export interface DataColumn {
  path: string;
  /** Its key as lower-case words. A key such as "value" gives way to the one above it. */
  name: string;
  depth: number;
  values: (string | number | boolean)[];
}

const WRAPPER = /^(values?|amount|raw|min|text|formatted|display|rendered|node|item|main|\d+)$/;

/** Without the arguments that Apollo writes into a key, as in `images({"limit":5})`. */
export const withoutArguments = (key: string): string => key.replace(/^(\w+)\(.*\)$/s, '$1');

function nameOf(key: string, above: string, isLeaf: boolean): string {
  const words = wordsOf(withoutArguments(key));
  return WRAPPER.test(words) && (above || !isLeaf) ? above : words;
}

/** Those that at least this share of the rows have, the shallow ones first. */
export function columnsOf(rows: Item[], share = 0.5): DataColumn[] {
  const columns = new Map<string, DataColumn>();
  const walk = (value: unknown, path: string, name: string, depth: number): void => {
    if (isBlank(value) || depth > 5) return;
    if (typeof value !== 'object') {
      remember(columns, path, () => ({ path: path.replace(/^\./, ''), name, depth, values: [] })).values.push(
        value as string,
      );
    } else if (!Array.isArray(value)) {
      for (const [key, inner] of Object.entries(value as Item).slice(0, 150))
        walk(inner, path + stepTo(key), nameOf(key, name, typeof inner !== 'object'), depth + 1);
    } else {
      // `[{ "name": "PRICE", "values": [900] }]`
      const label = ['name', 'key', 'label'].find((key) =>
        value.every(
          (entry) =>
            isRecord(entry) && /^[^\]"']+$/.test(String(entry[key] ?? '')) && ('value' in entry || 'values' in entry),
        ),
      );
      if (!label) walk(value[0], `${path}[0]`, name, depth + 1);
      for (const entry of label ? (value as Item[]) : []) {
        const key = 'value' in entry ? 'value' : 'values';
        walk(entry[key], `${path}[${label}=${entry[label ?? '']}].${key}`, wordsOf(String(entry[label ?? ''])), depth);
      }
    }
  };
  for (const row of rows) walk(row, '', '', 0);
  return [...columns.values()]
    .filter(({ values }) => values.length >= share * rows.length)
    .sort((a, b) => a.depth - b.depth);
}
