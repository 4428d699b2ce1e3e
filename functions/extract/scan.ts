// The fast path. It finds only where tags begin and end in a page's bytes, and decodes a text or an element's
// attributes when a selector first asks. htmlparser2 still decides what nests in what, and gets the whole page
// whenever it holds something unusual. test/extract/scan.test.ts holds both paths to the same tree.
import { type AnyNode, type ChildNode, Comment, Document, type ParentNode, ProcessingInstruction } from 'domhandler';
import { decodeHTML, decodeHTMLAttribute } from 'entities/decode';
import { Parser, type Tokenizer } from 'htmlparser2';
import { remember } from '../support/values.ts';
import { MAX_DEPTH, type Tree, tooDeep } from './tree.ts';

const [SLASH, EQUALS, CLOSE, DOUBLE, SINGLE] = [0x2f, 0x3d, 0x3e, 0x22, 0x27];
const isSpace = (code: number): boolean =>
  code <= 32 && (code === 32 || code === 10 || code === 9 || code === 13 || code === 12);
const isLetter = (code: number): boolean => ((code | 32) - 97) >>> 0 < 26;

const ATTRIBUTE =
  /([^ \t\n\f\r/>][^ \t\n\f\r/>=]*)(?:[ \t\n\f\r]*=[ \t\n\f\r]*(?:"([^"]*)"|'([^']*)'|([^ \t\n\f\r>]*)))?/g;
const RAW_TEXT_END = new Map(
  ['script', 'style', 'title', 'textarea', 'xmp'].map((name) => [name, new RegExp(`</${name}[ \\t\\n\\f\\r>]`, 'gi')]),
);
/** htmlparser2 takes these for raw text too, by an accident of its state machine. */
const ODD_NAMES = new Set(['tmp', 'xitle', 'xextarea']);
/** The entities that can spell a letter, a digit, `_` or `-`. */
const HIDDEN_WORD = /&(?:#|lowbar|UnderBar|fjlig)/g;
const words = new Map<string, RegExp>();

/** An element or a text, with the fields of domhandler's own. */
class ScannedNode {
  parent: ParentNode | null = null;
  prev: ChildNode | null = null;
  next: ChildNode | null = null;
  startIndex = 0;
  endIndex: number | null = null;
  type: string;
  /** Its text or its attributes lie here. */
  bytes: Buffer;
  from: number;
  to: number;

  constructor(type: string, bytes: Buffer, from: number, to: number) {
    this.type = type;
    this.bytes = bytes;
    this.from = from;
    this.to = to;
  }
}

class ScannedText extends ScannedNode {
  isRaw = false;
  decoded: string | undefined;

  get data(): string {
    if (this.decoded !== undefined) return this.decoded;
    const source = this.bytes.toString('utf8', this.from, this.to);
    this.decoded = this.isRaw ? source : decodeHTML(source);
    return this.decoded;
  }
}

class ScannedElement extends ScannedNode {
  name = '';
  children: ChildNode[] = [];
  decoded: Record<string, string> | undefined;

  get attribs(): Record<string, string> {
    if (this.decoded) return this.decoded;
    const attribs: Record<string, string> = {};
    const source = this.bytes.toString('utf8', this.from, this.to);
    for (let match = ATTRIBUTE.exec(source); match; match = ATTRIBUTE.exec(source)) {
      const name = (match[1] ?? '').toLowerCase();
      if (!Object.hasOwn(attribs, name)) attribs[name] = decodeHTMLAttribute(match[2] ?? match[3] ?? match[4] ?? '');
    }
    this.decoded = attribs;
    return attribs;
  }
}

/** Where a tag's `>` is, negated if the tag closes itself. 0 if there is none. */
function tagEnd(bytes: Buffer, html: string, from: number): number {
  let [at, hasSlash] = [from, false];
  while (at < bytes.length) {
    let code = bytes[at] as number;
    if (code === CLOSE) return hasSlash ? -at : at;
    at++;
    if (isSpace(code)) continue;
    hasSlash = code === SLASH;
    if (hasSlash) continue;
    for (code = bytes[at] ?? CLOSE; code !== EQUALS && code !== CLOSE && code !== SLASH && !isSpace(code); )
      code = bytes[++at] ?? CLOSE;
    while (isSpace(code)) code = bytes[++at] ?? CLOSE;
    if (code !== EQUALS) continue;
    do code = bytes[++at] ?? CLOSE;
    while (isSpace(code));
    if (code === DOUBLE || code === SINGLE) at = html.indexOf(code === DOUBLE ? '"' : "'", at + 1) + 1 || bytes.length;
    else while (code !== CLOSE && !isSpace(code)) code = bytes[++at] ?? CLOSE;
  }
  return 0;
}

/** Where a tag's name ends. 0 if it is not ASCII, or never ends. */
function nameEnd(bytes: Buffer, from: number, stopsAtSlash: boolean): number {
  for (let at = from; at < bytes.length; at++) {
    const code = bytes[at] as number;
    if (code === CLOSE || isSpace(code) || (code === SLASH && stopsAtSlash)) return at;
    if (code > 127) return 0;
  }
  return 0;
}

/** Lets the parser hold the text without reading it. */
class IdleTokenizer {
  running = false;
}

class Scanner {
  readonly root = new Document([]);
  readonly nodes: AnyNode[] = [this.root];
  readonly elements: ScannedElement[] = [];
  readonly byName = new Map<string, AnyNode[]>();
  #bytes: Buffer;
  /** One character for each byte, for quick searches. */
  #html: string;
  #parser: Parser;
  #open: ParentNode[] = [this.root];
  #lastText: ScannedText | undefined;
  #attributesFrom = 0;
  #attributesTo = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#html = bytes.toString('latin1');
    this.#parser = new Parser(this, { Tokenizer: IdleTokenizer as unknown as typeof Tokenizer });
    this.#parser.write(this.#html);
  }

  #add(added: object): void {
    const [node, parent] = [added as ChildNode, this.#open[this.#open.length - 1] as ParentNode];
    if (this.#open.length > MAX_DEPTH + 1) throw tooDeep();
    const { children } = parent;
    if (children.length > 0) {
      node.prev = children[children.length - 1] as ChildNode;
      node.prev.next = node;
    }
    children.push(node);
    node.parent = parent;
    node.startIndex = this.nodes.push(node) - 1;
    this.#lastText = undefined;
  }

  onopentagname(name: string): void {
    const element = new ScannedElement(
      name === 'script' || name === 'style' ? name : 'tag',
      this.#bytes,
      this.#attributesFrom,
      this.#attributesTo,
    );
    element.name = name;
    this.#add(element);
    this.#open.push(element as unknown as ParentNode);
    this.elements.push(element);
    const namesakes = this.byName.get(name);
    if (namesakes) namesakes.push(element as unknown as AnyNode);
    else this.byName.set(name, [element as unknown as AnyNode]);
  }

  onclosetag(): void {
    (this.#open.pop() as ParentNode).endIndex = this.nodes.length - 1;
    this.#lastText = undefined;
  }

  #text(from: number, to: number, isRaw = false): void {
    if (from === to) return;
    const [text, last] = [new ScannedText('text', this.#bytes, from, to), this.#lastText];
    text.isRaw = isRaw;
    // An end tag that closes nothing does not part the text around it.
    if (last) last.decoded = last.data + text.data;
    else this.#add(text);
    this.#lastText = last ?? text;
  }

  // Each of the next three reads what starts at a `<` and returns where it ends, or 0 to hand the page over.

  #startTag(start: number): number {
    const from = nameEnd(this.#bytes, start + 1, true);
    const end = from && tagEnd(this.#bytes, this.#html, from);
    if (!end) return 0;
    [this.#attributesFrom, this.#attributesTo] = [from, Math.abs(end)];
    this.#parser.onopentagname(start + 1, from);
    const { name } = this.elements[this.elements.length - 1] as ScannedElement;
    if (end < 0) this.#parser.onselfclosingtag(-end);
    else this.#parser.onopentagend(end);

    const rawEnd = end > 0 && RAW_TEXT_END.get(name);
    if (!rawEnd) return ODD_NAMES.has(name) ? 0 : Math.abs(end) + 1;
    rawEnd.lastIndex = end;
    const close = rawEnd.exec(this.#html)?.index;
    if (!close || (name === 'title' && this.#html.indexOf('<', end) < close)) return 0;
    this.#text(end + 1, close, name !== 'title');
    return close;
  }

  #endTag(start: number): number {
    const to = isLetter(this.#bytes[start + 2] ?? 0) && nameEnd(this.#bytes, start + 2, false);
    if (!to) return 0;
    // A stray </p> or </br> makes an element, with no attributes.
    this.#attributesFrom = this.#attributesTo = to;
    this.#parser.onclosetag(start + 2, to);
    return this.#bytes[to] === CLOSE ? to + 1 : this.#html.indexOf('>', to) + 1;
  }

  #markup(start: number): number {
    const isComment = this.#html.startsWith('<!--', start);
    const closer = isComment ? '-->' : this.#html.startsWith('<![CDATA[', start) ? ']]>' : '>';
    const end = this.#html.indexOf(closer, start + 2);
    if (end < 0 || (closer === '>' && !/^<(\?|![a-z[])/i.test(this.#html.slice(start, start + 3)))) return 0;
    const data = this.#bytes.toString('utf8', start + (isComment ? 4 : 1), end);
    if (closer === '>') this.#add(new ProcessingInstruction(data.split(/[\s/]/, 1)[0]?.toLowerCase() ?? '', data));
    else this.#add(new Comment(isComment ? data : `${data.slice(1)}]]`));
    return end + closer.length;
  }

  run(): boolean {
    const [html, bytes] = [this.#html, this.#bytes];
    // htmlparser2 can read these two as `<` and `/` in a script.
    if (html.includes('\x1c') || html.includes('\x0f')) return false;
    let textFrom = 0;
    for (let at = html.indexOf('<'); at >= 0; at = bytes[at] === 0x3c ? at : html.indexOf('<', at)) {
      const code = bytes[at + 1] ?? 0;
      if (isLetter(code) || code === SLASH || code === 0x21 || code === 0x3f) {
        this.#text(textFrom, at);
        at = textFrom = code === SLASH ? this.#endTag(at) : isLetter(code) ? this.#startTag(at) : this.#markup(at);
        if (at === 0) return false;
      } else at++;
    }
    this.#text(textFrom, bytes.length);
    for (const open of this.#open) open.endIndex = this.nodes.length - 1;
    return true;
  }

  /** The elements whose attributes, as written, match. On a page's text a pattern is quicker than `indexOf`. */
  writtenWith(pattern: RegExp): ScannedElement[] {
    const { elements } = this;
    const found: ScannedElement[] = [];
    pattern.lastIndex = 0;
    for (let index = 0; pattern.test(this.#html); ) {
      const end = pattern.lastIndex;
      while (index < elements.length && (elements[index] as ScannedElement).to < end) index++;
      const element = elements[index];
      if (!element) break;
      if (element.from < end) found.push(element);
      pattern.lastIndex = element.from < end ? element.to : element.from;
    }
    return found;
  }
}

/** The tree that `parseTree` would build from these UTF-8 bytes, or undefined if that has to do it. */
export function scanTree(bytes: Buffer): Tree | undefined {
  const scanner = new Scanner(bytes);
  if (!scanner.run()) return undefined;
  const found = new Map<string, ScannedElement[]>();
  const hiding = (): ScannedElement[] => remember(found, '', () => scanner.writtenWith(HIDDEN_WORD));
  const mayHold = (word: string): ScannedElement[] =>
    [...new Set([...scanner.writtenWith(remember(words, word, () => new RegExp(word, 'g'))), ...hiding()])].sort(
      (a, b) => a.startIndex - b.startIndex,
    );
  return {
    root: scanner.root,
    nodes: scanner.nodes,
    named: (name) => scanner.byName.get(name) ?? [],
    mayHold: (word) => remember(found, word, () => mayHold(word)) as unknown as AnyNode[],
  };
}
