// acorn, which hands JSON and long strings to JSON.parse. They are most of a page's data, and go ten times as fast there.
import { type Node, Parser, type TokenType, tokTypes } from 'acorn';
import { keepShape } from '../../support/shapes.ts';
import { remember } from '../../support/values.ts';
import { type ReadJson, roughJson } from '../json.ts';

/** What acorn's plugins may use of a parser. */
interface Inside {
  input: string;
  pos: number;
  start: number;
  type: TokenType;
  next(): void;
  startNode(): Node;
  finishNode(node: Node, type: string): Node;
  finishToken(type: TokenType, value?: unknown): void;
  parseExprAtom(...given: unknown[]): Node;
  readString(quote: number): void;
}

const QUOTE = 34;
const BACKSLASH = 92;
const LONG = 200;
/** Data that is nearly JSON would be scanned again at each level. */
const MAX_MISSES = 8;

/** After the string that opens at `start`, or 0. */
function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  return 0;
}

const CLOSING_QUOTE = /[^\\]"/g;

/** A quicker search for the end of a long string. It goes too far if the string ends with a backslash. */
function likelyEndOfString(text: string, start: number): number {
  CLOSING_QUOTE.lastIndex = start;
  return CLOSING_QUOTE.test(text) ? CLOSING_QUOTE.lastIndex : 0;
}

/** After the bracket that closes the one at `start`, or 0. */
function endOfJson(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = (endOfString(text, at) || text.length) - 1;
    else if (code === 123 || code === 91) depth++;
    else if ((code === 125 || code === 93) && --depth === 0) return at + 1;
  }
  return 0;
}

const OPENS_JSON = /(\[\s*)?\{\s*"/y;

function withJson(Base: new (...given: never[]) => Inside, readJson: ReadJson) {
  return class extends Base {
    #misses = 0;
    // acorn would add this at the first template, which gives the parser a second shape.
    inTemplateElement = false;

    constructor(...given: never[]) {
      super(...given);
      keepShape(this);
    }

    override readString(quote: number): void {
      const end = quote === QUOTE ? likelyEndOfString(this.input, this.pos) : 0;
      const value = end - this.pos > LONG ? readJson(this.input.slice(this.pos, end))[0] : undefined;
      if (value !== undefined) this.pos = end;
      if (value !== undefined) this.finishToken(tokTypes.string, value);
      else super.readString(quote);
    }

    override parseExprAtom(...given: unknown[]): Node {
      OPENS_JSON.lastIndex = this.start;
      const end = this.#misses < MAX_MISSES && OPENS_JSON.test(this.input) ? endOfJson(this.input, this.start) : 0;
      if (end - this.start <= LONG) return super.parseExprAtom(...given);
      const value = readJson(this.input.slice(this.start, end))[0];
      if (value === undefined) this.#misses++;
      if (value === undefined) return super.parseExprAtom(...given);
      const node = Object.assign(this.startNode(), { value });
      // As if its closing bracket had just been read.
      this.pos = end;
      this.finishToken(this.type === tokTypes.braceL ? tokTypes.braceR : tokTypes.bracketR);
      this.next();
      return this.finishNode(node, 'Literal');
    }
  };
}

const parsers = new Map<ReadJson, typeof Parser>();

export const parserWith = (readJson: ReadJson): typeof Parser =>
  remember(parsers, readJson, () => Parser.extend((base) => withJson(base as never, readJson) as never));

/** The objects and lists that a script writes as JSON, found without parsing the rest. */
export function jsonInside(script: string): unknown[] {
  const values: unknown[] = [];
  const opening = /(\[\s*)?\{\s*"[^"]*"\s*:/g;
  for (let found = opening.exec(script), misses = 0; found && misses < 100; found = opening.exec(script)) {
    const end = endOfJson(script, found.index);
    const value = end > 0 ? roughJson(script.slice(found.index, end))[0] : undefined;
    if (value === undefined) misses += end > 0 ? 1 : 20;
    else opening.lastIndex = end;
    if (value !== undefined) values.push(value);
  }
  return values;
}
