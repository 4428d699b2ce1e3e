// The fast path. It notes only where tags begin and end in a page's bytes, in a table of numbers. Nothing is decoded
// until a selector asks. A page with anything unusual is handed over whole to `parseTree`.
// test/extract/scan.test.ts holds both paths to the same tree.
import { decodeHTML } from 'entities/decode';
import { keepShape } from '../../support/shapes.ts';
import { endedAt } from '../nesting.ts';
import { MAX_DEPTH, type Tree, tooDeep } from '../tree.ts';
import * as table from './nodes.ts';
import { closes, type Tag, tagAt } from './tags.ts';

const { KIND, PARENT, LAST, BYTES, CLASS, ID, INITIALS, WIDTH, ROOT, TEXT, RAW_TEXT, COMMENT, DIRECTIVE } = table;
const OPEN = 60;
const CLOSE = 62;
const SLASH = 47;
const EQUALS = 61;
const DOUBLE = 34;
const SINGLE = 39;
const BANG = 33;
const QUESTION = 63;
const C = 99;
const I = 105;
const DASH = 45;
const isLetter = (code: number): boolean => ((code | 32) - 97) >>> 0 < 26;

const setOf = (characters: string): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, code) => Number(characters.includes(String.fromCharCode(code))));
const SPACE = setOf(' \t\n\f\r');
const NOT_SPACE = SPACE.map((isIn) => 1 - isIn);
const ENDS_WORD = setOf(' \t\n\f\r>');
const ENDS_TAG_NAME = setOf(' \t\n\f\r>/');
const ENDS_ATTRIBUTE_NAME = setOf(' \t\n\f\r>/=');

/** The next place of any byte in a set, or the page's length. */
function findAny(bytes: Buffer, set: Uint8Array, from: number): number {
  let at = from;
  while (at < bytes.length && set[bytes[at] as number] === 0) at++;
  return at;
}

/** Scanning is synchronous, so every page starts in the same table. */
const SCRATCH = new Int32Array(16_384 * WIDTH);

class Scanner {
  #bytes: Buffer;
  #words: DataView;
  #rows = SCRATCH;
  #count = 0;
  #laterText = new Map<number, string>();
  /** The open elements' tags, and the innermost one's place. */
  #open: Tag[] = [];
  #parent = 0;
  /** htmlparser2's own stack: true in SVG and MathML, where `/>` closes an element. */
  #isForeign = [false];
  #isInText = false;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** The next place of a byte, or the page's length. Over a short way, testing four at once beats a call to `indexOf`. */
  #find(code: number, from: number): number {
    const bytes = this.#bytes;
    const near = Math.min(from + 160, bytes.length - 3);
    const pattern = Math.imul(code, 0x01010101);
    let at = from;
    for (; at < near; at += 4) {
      const word = this.#words.getInt32(at, true) ^ pattern;
      // The top bit of the first byte that is zero.
      const zeros = (word - 0x01010101) & ~word & 0x80808080;
      if (zeros !== 0) return at + ((31 - Math.clz32(zeros & -zeros)) >> 3);
    }
    const far = bytes.indexOf(code, at);
    return far < 0 ? bytes.length : far;
  }

  /** Returns where the node's row starts. */
  #add(kind: number, from: number, to: number): number {
    if (this.#open.length > MAX_DEPTH) throw tooDeep();
    const row = this.#count * WIDTH;
    if (row === this.#rows.length) {
      const larger = new Int32Array(2 * row);
      larger.set(this.#rows);
      this.#rows = larger;
    }
    const rows = this.#rows;
    rows[row + KIND] = kind;
    rows[row + PARENT] = this.#parent;
    rows[row + LAST] = this.#count++;
    rows[row + BYTES] = from;
    rows[row + BYTES + 1] = to;
    rows[row + CLASS] = rows[row + CLASS + 1] = rows[row + ID] = rows[row + ID + 1] = 0;
    rows[row + INITIALS] = 0;
    this.#isInText = false;
    return row;
  }

  #close(): void {
    this.#open.pop();
    this.#rows[this.#parent * WIDTH + LAST] = this.#count - 1;
    this.#parent = this.#rows[this.#parent * WIDTH + PARENT] as number;
    this.#isInText = false;
  }

  #closeEndedBy({ endings }: Tag): void {
    const open = this.#open;
    for (const ending of endings)
      for (let depth = endedAt(open, ending); depth >= 0; depth = endedAt(open, ending))
        while (open.length > depth) this.#close();
  }

  #element(tag: Tag, from: number): number {
    const open = this.#open;
    while (open.length > 0 && closes(tag, open[open.length - 1] as Tag)) this.#close();
    const row = this.#add(tag.id, from, from);
    open.push(tag);
    this.#parent = this.#count - 1;
    if (tag.isForeign !== undefined) this.#isForeign.push(tag.isForeign);
    return row;
  }

  #text(kind: number, from: number, to: number): void {
    if (from === to) return;
    // An end tag that closes nothing does not part the text around it.
    if (this.#isInText) this.#append(decodeHTML(this.#bytes.toString('utf8', from, to)));
    else this.#add(kind, from, to);
    this.#isInText = true;
  }

  #append(text: string): void {
    this.#laterText.set(this.#count - 1, (this.#laterText.get(this.#count - 1) ?? '') + text);
  }

  /** Reads up to the tag's `>`, and notes where its attributes lie. Returns whether the tag closes itself. */
  #attributes(row: number): boolean {
    const bytes = this.#bytes;
    const rows = this.#rows;
    let at = rows[row + BYTES] as number;
    let hasSlash = false;
    while (at < bytes.length && bytes[at] !== CLOSE) {
      const first = bytes[at++] as number;
      if (SPACE[first] === 1) continue;
      hasSlash = first === SLASH;
      if (hasSlash) continue;
      const nameEnd = findAny(bytes, ENDS_ATTRIBUTE_NAME, at);
      // By first letter and length: "class" and "id", and harmlessly a few others.
      const letter = first | 32;
      const length = nameEnd - at + 1;
      const column = length === 5 && letter === C ? CLASS : length === 2 && letter === I ? ID : 0;
      if (length > 2) rows[row + INITIALS] = (rows[row + INITIALS] as number) | table.bitOf(first);
      at = findAny(bytes, NOT_SPACE, nameEnd);
      if (at === bytes.length || bytes[at] !== EQUALS) continue;
      const value = findAny(bytes, NOT_SPACE, at + 1);
      const quote = bytes[value] as number;
      at = quote === DOUBLE || quote === SINGLE ? this.#find(quote, value + 1) + 1 : findAny(bytes, ENDS_WORD, value);
      if (column === 0) continue;
      rows[row + column] ||= value;
      rows[row + column + 1] = at;
    }
    rows[row + BYTES + 1] = at;
    return hasSlash;
  }

  /** Where the end tag of a script, or of other raw text, begins. */
  #rawTextEnd(from: number, tag: Tag): number {
    const bytes = this.#bytes;
    let at = this.#find(OPEN, from);
    for (; at < bytes.length; at = this.#find(OPEN, at + 1)) {
      const end = at + 2 + tag.name.length;
      if (bytes[at + 1] === SLASH && ENDS_WORD[bytes[end] ?? 0] === 1 && tagAt(bytes, at + 2, end) === tag) break;
    }
    return at;
  }

  // Each of the next four reads what starts at a `<` and returns where it ends, or 0 to hand the page over.

  #startTag(start: number): number {
    const bytes = this.#bytes;
    const from = findAny(bytes, ENDS_TAG_NAME, start + 1);
    const tag = tagAt(bytes, start + 1, from);
    if (!tag) return 0;
    if (tag.endings.length > 0) this.#closeEndedBy(tag);
    const row = this.#element(tag, from);
    const hasSlash = this.#attributes(row);
    const end = (this.#rows[row + BYTES + 1] as number) + 1;
    if (end > bytes.length) return 0;
    if (tag.isVoid || (hasSlash && this.#isForeign.at(-1))) this.#close();
    if (hasSlash || !tag.isRaw) return end;
    const close = this.#rawTextEnd(end, tag);
    if (close === bytes.length || (tag.name === 'title' && this.#find(OPEN, end) < close)) return 0;
    this.#text(tag.name === 'title' ? TEXT : RAW_TEXT, end, close);
    return close;
  }

  #endTag(start: number): number {
    const bytes = this.#bytes;
    const open = this.#open;
    const to = findAny(bytes, ENDS_WORD, start + 2);
    const tag = tagAt(bytes, start + 2, to);
    const end = this.#find(CLOSE, to) + 1;
    if (!tag || end > bytes.length) return 0;
    if (tag.isForeign !== undefined) this.#isForeign.pop();
    let depth = open.length - 1;
    while (depth >= 0 && open[depth] !== tag) depth--;
    if (depth < 0 && (tag.name === 'p' || tag.name === 'br')) {
      this.#element(tag, to);
      depth = open.length - 1;
    }
    while (depth >= 0 && open.length > depth) this.#close();
    return end;
  }

  #comment(start: number): number {
    const bytes = this.#bytes;
    let close = this.#find(CLOSE, start + 4);
    while (close < bytes.length && (bytes[close - 1] !== DASH || bytes[close - 2] !== DASH))
      close = this.#find(CLOSE, close + 1);
    if (close === bytes.length) return 0;
    this.#add(COMMENT, start + 4, close - 2);
    return close + 1;
  }

  #markup(start: number): number {
    const bytes = this.#bytes;
    if (bytes[start + 1] === BANG && bytes[start + 2] === DASH && bytes[start + 3] === DASH)
      return this.#comment(start);
    const head = bytes.toString('latin1', start, start + 9);
    const closer = head === '<![CDATA[' ? ']]>' : '>';
    const end = bytes.indexOf(closer, start + 2, 'latin1');
    if (end < 0 || (closer === '>' && !/^<(\?|![a-z[])/i.test(head))) return 0;
    if (closer === '>') this.#add(DIRECTIVE, start + 1, end);
    else this.#add(COMMENT, start + 2, end + 2);
    return end + closer.length;
  }

  run(): Tree | undefined {
    const bytes = this.#bytes;
    let textFrom = 0;
    this.#add(ROOT, 0, 0);
    for (let at = this.#find(OPEN, 0); at < bytes.length - 1; at = this.#find(OPEN, at)) {
      const code = bytes[at + 1] as number;
      if (isLetter(code) || code === SLASH || code === BANG || code === QUESTION) {
        this.#text(TEXT, textFrom, at);
        at = textFrom = code === SLASH ? this.#endTag(at) : isLetter(code) ? this.#startTag(at) : this.#markup(at);
        if (at === 0) return undefined;
      } else at++;
    }
    this.#text(TEXT, textFrom, bytes.length);
    while (this.#open.length > 0) this.#close();
    this.#rows[LAST] = this.#count - 1;
    return new table.ScannedTree(bytes, this.#rows.slice(0, this.#count * WIDTH), this.#laterText);
  }
}

/** The tree that `parseTree` would build from these UTF-8 bytes, or undefined if that has to do it. */
export function scanTree(bytes: Buffer): Tree | undefined {
  // htmlparser2 can take these two for `<` and `/` in a script.
  return bytes.includes(0x1c) || bytes.includes(0x0f) ? undefined : keepShape(new Scanner(bytes)).run();
}
