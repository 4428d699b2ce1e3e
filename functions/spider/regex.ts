import { during, withTimeLimit } from '../support/time-limit.ts';
import { remember } from '../support/values.ts';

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

/** Python's `\w` takes letters of every script. That needs Unicode mode, which refuses needless escapes. */
function unicodeWords(source: string): string {
  let inClass = false;
  return source.replace(/\\.|[[\]]/gsu, (token) => {
    if (token === '[' || token === ']') inClass = token === '[';
    if (token === '\\w') return inClass ? WORD : `[${WORD}]`;
    if (token === '\\W' && !inClass) return `[^${WORD}]`;
    const needless = /^\\[^\w^$\\.*+?()[\]{}|/]$/u.test(token) && !(inClass && token === '\\-');
    return needless ? token.slice(1) : token;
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
    const [repeats = 0, choices = 0] = [/[*+]|\{\d*,/g, /[?|]/g].map((sign) => shape.match(sign)?.length ?? 0);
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
