import type { SpiderCode } from '../spider/code.ts';
import type { Processor } from '../spider/field-schema.ts';
import { search } from '../spider/regex.ts';
import { isEmpty, own } from '../support/values.ts';
import { parsePrice } from './price.ts';
import { tools } from './tools.ts';

const each = (value: unknown, change: (entry: unknown) => unknown): unknown =>
  Array.isArray(value) ? value.map(change) : change(value);

const eachText = (value: unknown, change: (text: string) => unknown): unknown =>
  each(value, (entry) => (typeof entry === 'string' ? change(entry) : entry));

const asText = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));

function asNumber(value: unknown): number | null {
  const number = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(String(value)) ? Number(value) : Number.NaN;
  return Number.isFinite(number) ? number : null;
}

const CASTS = {
  int(value: unknown): number | null {
    const number = typeof value === 'number' ? Math.trunc(value) : asNumber(value);
    return Number.isSafeInteger(number) ? number : null;
  },
  float: asNumber,
  bool: (value: unknown): boolean => !/^(|false|no|off|0|none|null)$/i.test(String(value).trim()),
  str: asText,
};

type Table = {
  [T in Processor['type']]: (value: unknown, options: Extract<Processor, { type: T }>, code: SpiderCode) => unknown;
};

const PROCESSORS: Table = {
  strip: (value) => eachText(value, (text) => text.trim()),
  lowercase: (value) => eachText(value, (text) => text.toLowerCase()),
  replace: (value, options) => eachText(value, (text) => text.replaceAll(options.old, () => options.new)),
  regex: (value, { pattern, group }) =>
    eachText(value, (text) => {
      const match = search(pattern, text);
      if (!match) return text;
      return (
        (typeof group === 'string' ? match.groups?.[group] : match[group ?? Math.min(1, match.length - 1)]) ?? null
      );
    }),
  cast: (value, { to }) => each(value, (entry) => (entry == null ? null : CASTS[to](entry))),
  join: (value, { separator = ' ' }) =>
    Array.isArray(value) ? value.flatMap((entry) => (entry == null ? [] : asText(entry))).join(separator) : value,
  default: (value, options) => (isEmpty(value) ? (options.default ?? options.value ?? null) : value),
  parse_datetime: (value, { format }) => eachText(value, (text) => tools.dates.parseDatetime(text, format)),
  price: (value) => each(value, parsePrice),
  custom: (value, { name }, code) => own(code.processors, name)?.(value) ?? null,
};

export function applyProcessors(value: unknown, processors: Processor[] | undefined, code: SpiderCode): unknown {
  let result = value;
  for (const options of processors ?? []) result = PROCESSORS[options.type](result, options as never, code);
  return result;
}
