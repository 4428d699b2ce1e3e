// Python's date formats.

import { fold, monthVocabularies } from '../../support/date-words.ts';
import { toIso } from './iso.ts';

const NAME = '[\\p{L}\\p{M}]{2,}\\.?';

const DIRECTIVES: Record<string, string> = {
  Y: '(?<Y>\\d{4})',
  y: '(?<y>\\d\\d)',
  m: '(?<m>1[0-2]|0?[1-9])',
  d: '(?<d>3[01]|[12]\\d|0?[1-9])',
  b: `(?<b>${NAME})`,
  B: `(?<b>${NAME})`,
  a: NAME,
  A: `${NAME}(?:-feira)?`,
  H: '(?<H>2[0-3]|[01]?\\d)',
  I: '(?<H>1[0-2]|0?[1-9])',
  M: '(?<M>[0-5]?\\d)',
  S: '(?<S>[0-5]?\\d)',
  f: '\\d{1,6}',
  p: '(?<p>[ap]m)',
  z: '(?<z>Z|[+-]\\d\\d:?\\d\\d)',
  Z: '[a-z]{2,5}',
  '%': '%',
};

/** Throws on a directive that is not supported. */
export function compileFormat(format: string): RegExp {
  const source = format.replace(/%-?(.?)|\s+|[.*+?^${}()|[\]\\]/g, (token, letter?: string) => {
    if (letter === undefined) return token.trim() ? `\\${token}` : '\\s+';
    if (!DIRECTIVES[letter]) throw new Error(`${token} is not one of %${Object.keys(DIRECTIVES).join(' %')}`);
    return DIRECTIVES[letter];
  });
  return new RegExp(`^${source}$`, 'iu');
}

function monthNamed(written: string, languages: string[]): number {
  const name = fold(written).replace(/\.$/, '');
  for (const { numbers } of monthVocabularies(languages)) if (numbers.has(name)) return numbers.get(name) ?? 0;
  return 0;
}

/** `yearOf` is asked if the format has a month and no year. */
export function strptime(
  text: string,
  format: string,
  languages: string[],
  yearOf: (month: number, day: number) => number,
): string | null {
  const parts = compileFormat(format).exec(text)?.groups;
  if (!parts) return null;
  const month = parts.b ? monthNamed(parts.b, languages) : Number(parts.m ?? 1);
  const day = Number(parts.d ?? 1);
  const unwritten = (parts.b ?? parts.m) ? yearOf(month, day) : 1900;
  const year = parts.y ? Number(parts.y) + (Number(parts.y) < 69 ? 2000 : 1900) : Number(parts.Y ?? unwritten);
  const hour = parts.p ? (Number(parts.H ?? 0) % 12) + (/p/i.test(parts.p) ? 12 : 0) : Number(parts.H ?? 0);
  return toIso([year, month, day, hour, Number(parts.M ?? 0), Number(parts.S ?? 0)], parts.z);
}
