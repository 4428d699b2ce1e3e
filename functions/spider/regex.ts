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
