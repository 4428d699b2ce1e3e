// Compiles and runs the regular expressions of a config, which may use Python's syntax and may be slow.

import { during, withTimeLimit } from '../support/time-limit.ts';
import { own, remember } from '../support/values.ts';

const compiled = new Map<string, RegExp>();

const WORD = '\\p{L}\\p{N}_';

/** Python's spellings that JavaScript lacks or reads otherwise. Escapes and classes are skipped whole. */
function translate(pattern: string, verbose: boolean): string {
  return pattern.replace(
    /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<|\(\?P=(\w+)\)|\{,(\d+)\}|\s|#.*/gu,
    (token, name, most) => {
      if (name) return `\\k<${name}>`;
      if (most) return `{0,${most}}`;
      if (token === '(?P<') return '(?<';
      if (token === '\\A') return '(?<![^])';
      if (token === '\\Z') return '(?![^])';
      if (token[0] === '#') return verbose ? '' : `#${translate(token.slice(1), false)}`;
      if (token[0] === '[') return token.replace(/^(\[\^?)\]/, '$1\\]');
      return verbose && !token.trim() ? '' : token;
    },
  );
}

const IN_WORD = `[${WORD}]`;
const ESCAPES: Record<string, string> = {
  '\\w': IN_WORD,
  '\\W': `[^${WORD}]`,
  '\\b': `(?:(?<=${IN_WORD})(?!${IN_WORD})|(?<!${IN_WORD})(?=${IN_WORD}))`,
  '\\B': `(?:(?<=${IN_WORD})(?=${IN_WORD})|(?<!${IN_WORD})(?!${IN_WORD}))`,
};

const withoutNeedlessEscape = (token: string): string =>
  /^\\[^\w^$\\.*+?()[\]{}|/]$/u.test(token) ? token.slice(1) : token;

function unicodeClass(token: string): string {
  const isNegated = token[1] === '^';
  const parts: string[] = token.slice(isNegated ? 2 : 1, -1).match(/\\.|./gsu) ?? [];
  const isSet = (part = ''): boolean => /^\\[wds]$/i.test(part);
  const spelt = parts.map((part, index) => {
    if (part === '\\-' || (part === '-' && (isSet(parts[index - 1]) || isSet(parts[index + 1])))) return '\\-';
    if (part === '\\w') return WORD;
    return part === '\\W' ? '' : withoutNeedlessEscape(part);
  });
  const rest = spelt.join('');
  if (!parts.includes('\\W')) return `[${isNegated ? '^' : ''}${rest}]`;
  // As in [^\W\d], which is Python's way to say "a letter".
  return isNegated ? `(?:(?![${rest}])${IN_WORD})` : `(?:[^${WORD}]|[${rest.replace(/^\^/, '\\^')}])`;
}

/** Python's `\w` and `\b` know the letters of every script. That needs Unicode mode, which is strict about escapes. */
function unicodeWords(source: string): string {
  return source.replace(/\\[pPu]\{[\w=]+\}|\\.|\[(?:\\.|[^\]\\])*\]|\{\d+(?:,\d*)?\}|[{}\]]/gsu, (token) => {
    if (token[0] === '[') return unicodeClass(token);
    if (token.length === 1) return `\\${token}`;
    return own(ESCAPES, token) ?? withoutNeedlessEscape(token);
  });
}

/** Compiles a pattern from a config, where it may be written for Python. */
export function regex(pattern: string): RegExp {
  return remember(compiled, pattern, () => {
    const [inline = '', letters = ''] = /^\(\?([imsxu]+)\)/.exec(pattern) ?? [];
    const source = translate(pattern.slice(inline.length), letters.includes('x'));
    const flags = letters.replace(/[xu]/g, '');
    try {
      return new RegExp(unicodeWords(source), `${flags}u`);
    } catch {
      return new RegExp(source, flags);
    }
  });
}

const SEARCH_LIMIT_MS = 1000;
const QUICK_STEPS = 1e8;
const quickLengths = new Map<string, number>();

/** The longest text on which a pattern is sure to end soon. Each repeat can multiply its steps by that length. */
export function quickLength(pattern: string): number {
  return remember(quickLengths, pattern, () => {
    const shape = regex(pattern)
      .source.replace(/\\[1-9k]/g, ')*')
      .replace(/\\[pP]\{\w+\}|\\.|\[(?:\\.|[^\]\\])*\]/gs, 'x')
      .replaceAll('(?', '(');
    if (/\)[*+{]/.test(shape)) return 0;
    const repeats = shape.match(/[*+]|\{\d*,/g)?.length ?? 0;
    const choices = shape.match(/[?|]/g)?.length ?? 0;
    return Math.floor((QUICK_STEPS / 2 ** choices) ** (1 / (repeats + 1)));
  });
}

/** Every pattern from a config is run through here, so that none can hold a worker for good. */
export function search(pattern: string, text: string): RegExpExecArray | null {
  const run = (): RegExpExecArray | null => regex(pattern).exec(text);
  return text.length <= quickLength(pattern)
    ? run()
    : withTimeLimit(SEARCH_LIMIT_MS, () => during('the regular expression', pattern, run));
}
