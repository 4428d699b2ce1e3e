// Whether a script is worth parsing, by a quick look at its text.
import { isProgram } from '../scripts/app.ts';
import { CURRENCY_NAME, nameOf } from './names.ts';

/** JSON by itself, or JSON that is given to a name at once. */
const OPENS_WITH_DATA = /^\s*([[{]|[^=]{1,80}=\s*(\{"|JSON\.parse\())/;
/** Data in a form that hides its keys. What is unpacked from a variable cannot be read anyway. */
const IS_PACKED = /(JSON\.parse|parseJSON|atob|decodeURIComponent)\s*\(\s*["'`]|__NUXT__/;
/**
 * A key with a literal value, and that value if it is a short text, which may be a label. Few words are keys, so the
 * search is for the sign after one, and looks back from there.
 */
const ENTRY =
  /(?::(?=\s*(?:\\*["']|[\d[{-]))|=(?=\s*["'\d]))(?<=(?<![\w$])([a-z_$][\w$ -]{1,40})\\*["']?\s*.)\s*(?:\\*["']([^"'\\]{0,40}))?/gi;
const LABEL_KEY = /^(key|label|name|title|type)$/;

/** Most scripts are a tracker's or a menu's, and parsing them would be most of the work. */
export function mayHold(script: string, type: string): 'facts' | 'a currency' | 'nothing' {
  if (/ld\+json|importmap|speculationrules/i.test(type)) return 'nothing';
  // Searching a library for JSON is quicker than searching it for keys.
  if (OPENS_WITH_DATA.test(script) || isProgram(script) || IS_PACKED.test(script)) return 'facts';
  let hasCurrency = false;
  ENTRY.lastIndex = 0;
  for (let entry = ENTRY.exec(script); entry; entry = ENTRY.exec(script)) {
    const [, key = '', text] = entry;
    const { isAsked, words } = nameOf(text && LABEL_KEY.test(key) ? text : key);
    if (isAsked && !CURRENCY_NAME.test(words)) return 'facts';
    hasCurrency ||= isAsked;
  }
  return hasCurrency ? 'a currency' : 'nothing';
}
