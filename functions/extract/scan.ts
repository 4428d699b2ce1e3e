// The fast path. It finds only where tags begin and end in a page's bytes, and decodes a text or an element's
// attributes when a selector first asks. A page with anything unusual is handed over whole to cheerio's parser.
// test/extract/scan.test.ts holds both paths to the same tree.
import { type AnyNode, type ChildNode, Comment, Document, type ParentNode, ProcessingInstruction } from 'domhandler';
import { ScannedElement, ScannedText } from './scan-nodes.ts';
import { closes, type Tag, tagAt } from './scan-tags.ts';
import { MAX_DEPTH, type Tree, tooDeep } from './tree.ts';

const [OPEN, CLOSE, SLASH, EQUALS, DOUBLE, SINGLE, BANG, QUESTION] = [60, 62, 47, 61, 34, 39, 33, 63];
const isSpace = (code: number): boolean =>
  code <= 32 && (code === 32 || code === 10 || code === 9 || code === 13 || code === 12);
const isLetter = (code: number): boolean => ((code | 32) - 97) >>> 0 < 26;

/** The next place of a byte, or the page's length. A loop beats the call into `indexOf` over a short way. */
function find(bytes: Buffer, code: number | undefined, from: number): number {
  const near = Math.min(from + 48, bytes.length);
  for (let at = from; at < near; at++) if (bytes[at] === code) return at;
  const far = bytes.indexOf(code as number, near);
  return far < 0 ? bytes.length : far;
}

function nameEnd(bytes: Buffer, from: number, stopsAtSlash: boolean): number {
  let at = from;
  for (; at < bytes.length; at++) {
    const code = bytes[at] as number;
    if (code === CLOSE || isSpace(code) || (code === SLASH && stopsAtSlash)) break;
  }
  return at;
}

/** Reads up to the tag's `>`, and notes where its attributes lie. Returns whether the tag closes itself. */
function readAttributes(bytes: Buffer, element: ScannedElement): boolean {
  const { length } = bytes;
  let at = element.from;
  let hasSlash = false;
  while (at < length && bytes[at] !== CLOSE) {
    const start = at++;
    if (isSpace(bytes[start] as number)) continue;
    hasSlash = bytes[start] === SLASH;
    if (hasSlash) continue;
    while (
      at < length &&
      bytes[at] !== EQUALS &&
      bytes[at] !== CLOSE &&
      bytes[at] !== SLASH &&
      !isSpace(bytes[at] as number)
    )
      at++;
    // By first letter and length: "class" and "id", and harmlessly a few others.
    const isKey = ((bytes[start] as number) | 32) === (at - start === 5 ? 0x63 : at - start === 2 ? 0x69 : 0);
    if (isKey && at - start === 2) element.hasId = true;
    while (at < length && isSpace(bytes[at] as number)) at++;
    if (at === length || bytes[at] !== EQUALS) continue;
    do at++;
    while (at < length && isSpace(bytes[at] as number));
    if (isKey && element.keysTo === 0) element.keysFrom = at;
    at = bytes[at] === DOUBLE || bytes[at] === SINGLE ? find(bytes, bytes[at], at + 1) + 1 : nameEnd(bytes, at, false);
    if (isKey) element.keysTo = at;
  }
  element.to = at;
  return hasSlash;
}

/** Where the end tag of a script, or of other raw text, begins. */
function rawTextEnd(bytes: Buffer, from: number, tag: Tag): number {
  let at = find(bytes, OPEN, from);
  for (; at < bytes.length; at = find(bytes, OPEN, at + 1)) {
    const end = at + 2 + tag.name.length;
    if (
      bytes[at + 1] === SLASH &&
      (bytes[end] === CLOSE || isSpace(bytes[end] ?? 0)) &&
      tagAt(bytes, at + 2, end) === tag
    )
      break;
  }
  return at;
}

class Scanner {
  readonly root = new Document([]);
  readonly nodes: AnyNode[] = [this.root];
  readonly names = [''];
  #bytes: Buffer;
  #open: ScannedElement[] = [];
  /** htmlparser2's own stack: true in SVG and MathML, where `/>` closes an element. */
  #isForeign = [false];
  #lastText: ScannedText | undefined;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  #add(added: object, name = ''): void {
    const depth = this.#open.length;
    if (depth > MAX_DEPTH) throw tooDeep();
    const node = added as ChildNode;
    const parent = (depth > 0 ? this.#open[depth - 1] : this.root) as ParentNode;
    if (parent.children.length > 0) {
      node.prev = parent.children[parent.children.length - 1] as ChildNode;
      node.prev.next = node;
      parent.children.push(node);
    } else parent.children = [node];
    node.parent = parent;
    node.startIndex = this.nodes.push(node) - 1;
    this.names.push(name);
    this.#lastText = undefined;
  }

  #closeTo(depth: number): void {
    while (this.#open.length > depth) (this.#open.pop() as ScannedElement).endIndex = this.nodes.length - 1;
    this.#lastText = undefined;
  }

  #element(element: ScannedElement): void {
    const open = this.#open;
    while (open.length > 0 && closes(element.tag, (open[open.length - 1] as ScannedElement).tag))
      this.#closeTo(open.length - 1);
    this.#add(element, element.name);
    open.push(element);
    if (element.tag.isForeign !== undefined) this.#isForeign.push(element.tag.isForeign);
  }

  #text(from: number, to: number, isRaw: boolean): void {
    if (from === to) return;
    const text = new ScannedText(this.#bytes, from, to, isRaw);
    const last = this.#lastText;
    // An end tag that closes nothing does not part the text around it.
    if (last) last.decoded = last.data + text.data;
    else this.#add(text);
    this.#lastText = last ?? text;
  }

  // Each of the next three reads what starts at a `<` and returns where it ends, or 0 to hand the page over.

  #startTag(start: number): number {
    const bytes = this.#bytes;
    const from = nameEnd(bytes, start + 1, true);
    const tag = tagAt(bytes, start + 1, from);
    if (!tag) return 0;
    const element = new ScannedElement(bytes, from, tag);
    const hasSlash = readAttributes(bytes, element);
    const end = element.to + 1;
    if (end > bytes.length) return 0;
    this.#element(element);
    if (tag.isVoid || (hasSlash && this.#isForeign.at(-1))) this.#closeTo(this.#open.length - 1);
    if (hasSlash || !tag.isRaw) return end;
    const close = rawTextEnd(bytes, end, tag);
    if (close === bytes.length || (tag.name === 'title' && find(bytes, OPEN, end) < close)) return 0;
    this.#text(end, close, tag.name !== 'title');
    return close;
  }

  #endTag(start: number): number {
    const bytes = this.#bytes;
    const to = nameEnd(bytes, start + 2, false);
    const tag = isLetter(bytes[start + 2] ?? 0) && tagAt(bytes, start + 2, to);
    const end = find(bytes, CLOSE, to) + 1;
    if (!tag || end > bytes.length) return 0;
    if (tag.isForeign !== undefined) this.#isForeign.pop();
    let depth = this.#open.length - 1;
    while (depth >= 0 && this.#open[depth]?.tag !== tag) depth--;
    if (depth < 0 && (tag.name === 'p' || tag.name === 'br')) {
      this.#element(new ScannedElement(bytes, to, tag));
      depth = this.#open.length - 1;
    }
    if (depth >= 0) this.#closeTo(depth);
    return end;
  }

  #markup(start: number): number {
    const head = this.#bytes.toString('latin1', start, start + 9);
    const closer = head.startsWith('<!--') ? '-->' : head === '<![CDATA[' ? ']]>' : '>';
    const end = this.#bytes.indexOf(closer, start + 2, 'latin1');
    if (end < 0 || (closer === '>' && !/^<(\?|![a-z[])/i.test(head))) return 0;
    const data = this.#bytes.toString('utf8', start + (closer === '-->' ? 4 : 1), end);
    if (closer === '>') this.#add(new ProcessingInstruction(data.split(/[\s/]/, 1)[0]?.toLowerCase() ?? '', data));
    else this.#add(new Comment(closer === '-->' ? data : `${data.slice(1)}]]`));
    return end + closer.length;
  }

  run(): boolean {
    const bytes = this.#bytes;
    let textFrom = 0;
    for (let at = find(bytes, OPEN, 0); at < bytes.length - 1; at = find(bytes, OPEN, at)) {
      const code = bytes[at + 1] as number;
      if (isLetter(code) || code === SLASH || code === BANG || code === QUESTION) {
        this.#text(textFrom, at, false);
        at = textFrom = code === SLASH ? this.#endTag(at) : isLetter(code) ? this.#startTag(at) : this.#markup(at);
        if (at === 0) return false;
      } else at++;
    }
    this.#text(textFrom, bytes.length, false);
    this.#closeTo(0);
    this.root.endIndex = this.nodes.length - 1;
    return true;
  }
}

/** The tree that `parseTree` would build from these UTF-8 bytes, or undefined if that has to do it. */
export function scanTree(bytes: Buffer): Tree | undefined {
  // htmlparser2 can take these two for `<` and `/` in a script.
  if (bytes.includes(0x1c) || bytes.includes(0x0f)) return undefined;
  const scanner = new Scanner(bytes);
  return scanner.run() ? { root: scanner.root, nodes: scanner.nodes, names: scanner.names } : undefined;
}
