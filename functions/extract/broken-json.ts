// JSON-LD as a careless template writes it.
import { exactJson, jsonValues } from './json.ts';

const QUOTE_ENTITY = /&(quot|#0*34|#x22);/gi;
const A_KEY = '"[\\w@:$ .-]{1,60}"\\s*:';
/** What may follow a string's last quote, in an object and in a list. */
const AFTER_A_VALUE = new RegExp(`\\s*(,?\\s*\\}\\s*([,{}\\];]|$)|,[\\s,]*${A_KEY}|,?\\s+/[/*])`, 'y');
const AFTER_AN_ENTRY = /\s*(,\s*["{[]|,?\s*\]\s*([,}\]]|$))/y;
const AFTER_A_KEY = /\s*:/y;
const NEXT_KEY = new RegExp(`\\s+${A_KEY}`, 'y');

function isAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/** What must follow a string, by the bracket that it is in and the mark that came before it. */
function endingOf(bracket: string | undefined, markBefore: string): RegExp {
  if (bracket === '[') return AFTER_AN_ENTRY;
  return markBefore === ':' ? AFTER_A_VALUE : AFTER_A_KEY;
}

/** Escapes each quote that cannot be the end of its string, as in `"27" monitor"`, and adds a comma that is missing. */
function withQuotesMended(text: string): string {
  const open: string[] = [];
  let ending: RegExp | undefined;
  let last = '';
  return text.replace(/\\[\s\S]|["{}[\]:,]/g, (mark, at: number) => {
    if (ending && mark !== '"') return mark;
    if (ending) {
      const lacksComma = ending === AFTER_A_VALUE && isAt(NEXT_KEY, text, at + 1);
      if (!lacksComma && !isAt(ending, text, at + 1)) return '\\"';
      ending = undefined;
      last = lacksComma ? ',' : '"';
      return lacksComma ? '",' : '"';
    }
    if (mark === '"') ending = endingOf(open.at(-1), last);
    if (mark === '{' || mark === '[') open.push(mark);
    if (mark === '}' || mark === ']') open.pop();
    last = mark;
    return mark;
  });
}

const sizeOf = (values: unknown[]): number => JSON.stringify(values).length;

/** The values of a script, by whichever reading gives the most. */
export function mendedValues(script: string): unknown[] {
  const clean = exactJson(script);
  if (clean.length > 0) return clean;
  const isEscaped = /^[^"]*\{\s*&(quot|#0*34|#x22);/i.test(script);
  const text = isEscaped ? script.replace(QUOTE_ENTITY, '"') : script;
  const asItIs = jsonValues(text);
  const mended = jsonValues(withQuotesMended(text));
  // A string that has run on into the next keys would be a wrong value.
  const runsOn = /\\"[\w@]+\\"\s*:\s*(\\"|[{[\d])/.test(JSON.stringify(mended));
  return !runsOn && sizeOf(mended) > sizeOf(asItIs) ? mended : asItIs;
}
