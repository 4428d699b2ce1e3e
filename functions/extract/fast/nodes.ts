// The scanner's table, read as a tree. A node is made when it is asked for, with the fields of domhandler's own.
import type { AnyNode, Document, Element, Text } from 'domhandler';
import { decodeHTML, decodeHTMLAttribute } from 'entities/decode';
import type { Hint, Tree } from '../tree.ts';
import { tags, tagsByName } from './tags.ts';

/**
 * The columns of a node's row. `LAST` is the number of its last descendant, or its own. `BYTES`, `CLASS` and `ID` each
 * take two columns: where those bytes begin and end in the page, or 0 if there are none. `INITIALS` has a bit for the
 * first character of each attribute's name, unless that name is as short as `id`.
 */
export const KIND = 0;
export const PARENT = 1;
export const LAST = 2;
export const BYTES = 3;
export const CLASS = 5;
export const ID = 7;
export const INITIALS = 9;
export const WIDTH = 10;

/** The same for a letter in either case. */
export const bitOf = (code: number): number => 1 << (code & 31);

function bitsOf(initials: string): number {
  let bits = 0;
  for (let at = 0; at < initials.length; at++) bits |= bitOf(initials.charCodeAt(at));
  return bits;
}

/** An element's kind is its tag's id, and its bytes are its attributes. These are the other kinds. */
export const ROOT = -1;
export const TEXT = -2;
export const RAW_TEXT = -3;
export const COMMENT = -4;
export const DIRECTIVE = -5;
const TYPES = ['root', 'text', 'text', 'comment', 'directive'];

const ATTRIBUTE =
  /([^ \t\n\f\r/>][^ \t\n\f\r/>=]*)(?:[ \t\n\f\r]*=[ \t\n\f\r]*(?:"([^"]*)"|'([^']*)'|([^ \t\n\f\r>]*)))?/g;

const decoded = (value: string): string => (value.includes('&') ? decodeHTMLAttribute(value) : value);

function parseAttributes(source: string): Record<string, string> {
  const attribs: Record<string, string> = {};
  for (let match = ATTRIBUTE.exec(source); match; match = ATTRIBUTE.exec(source)) {
    const name = (match[1] ?? '').toLowerCase();
    if (!Object.hasOwn(attribs, name)) attribs[name] = decoded(match[2] ?? match[3] ?? match[4] ?? '');
  }
  return attribs;
}

/** False if an ASCII word is surely not in these bytes. An entity could spell anything. */
function mayHold(bytes: Buffer, from: number, to: number, word: string): boolean {
  const first = word.charCodeAt(0);
  for (let at = from; at < to; at++) {
    const code = bytes[at];
    if (code === 0x26) return true;
    if (code !== first) continue;
    let length = 1;
    while (length < word.length && bytes[at + length] === word.charCodeAt(length)) length++;
    if (length === word.length) return true;
  }
  return false;
}

class ScannedNode {
  // domhandler takes only an own property for children, so a getter on the class would not do.
  static #CHILDREN = {
    get(this: ScannedNode): AnyNode[] {
      this.#children ??= this.#tree.childrenOf(this.startIndex);
      return this.#children;
    },
  };

  type: string;
  name: string | undefined;
  startIndex: number;
  endIndex: number | null;
  notes: unknown;
  #tree: ScannedTree;
  #children: AnyNode[] | undefined;
  #attribs: Record<string, string> | undefined;
  #data: string | undefined;

  constructor(tree: ScannedTree, index: number) {
    const kind = tree.cell(index, KIND);
    const tag = kind >= 0 ? tags[kind] : undefined;
    this.#tree = tree;
    this.type = tag?.type ?? (TYPES[ROOT - kind] as string);
    this.name = kind === DIRECTIVE ? tree.dataOf(index).split(/[\s/]/, 1)[0]?.toLowerCase() : tag?.name;
    this.startIndex = index;
    this.endIndex = kind >= ROOT ? tree.cell(index, LAST) : null;
    if (kind >= ROOT) Object.defineProperty(this, 'children', ScannedNode.#CHILDREN);
  }

  get parent(): AnyNode | null {
    return this.startIndex > 0 ? this.#tree.nodeAt(this.#tree.cell(this.startIndex, PARENT)) : null;
  }

  get next(): AnyNode | null {
    const tree = this.#tree;
    const after = tree.cell(this.startIndex, LAST) + 1;
    return after <= tree.cell(tree.cell(this.startIndex, PARENT), LAST) ? tree.nodeAt(after) : null;
  }

  get prev(): AnyNode | null {
    const tree = this.#tree;
    const parent = tree.cell(this.startIndex, PARENT);
    let before = this.startIndex - 1;
    if (before <= parent) return null;
    while (tree.cell(before, PARENT) !== parent) before = tree.cell(before, PARENT);
    return tree.nodeAt(before);
  }

  get attribs(): Record<string, string> | undefined {
    if (this.#tree.cell(this.startIndex, KIND) >= 0)
      this.#attribs ??= parseAttributes(this.#tree.dataOf(this.startIndex));
    return this.#attribs;
  }

  get data(): string | undefined {
    if (this.endIndex === null) this.#data ??= this.#tree.dataOf(this.startIndex);
    return this.#data;
  }
}

const BLOCK_BITS = 13;

export class ScannedTree implements Tree {
  readonly root: Document;
  #bytes: Buffer;
  #blocks: string[] = [];
  #rows: Int32Array;
  #laterText: Map<number, string>;
  #nodes: (AnyNode | undefined)[];

  /** `laterText` holds what a node's data has after its bytes. */
  constructor(bytes: Buffer, rows: Int32Array, laterText: Map<number, string>) {
    this.#bytes = bytes;
    this.#rows = rows;
    this.#laterText = laterText;
    this.#nodes = new Array(rows.length / WIDTH);
    this.root = this.nodeAt(0) as Document;
  }

  cell(index: number, column: number): number {
    return this.#rows[index * WIDTH + column] as number;
  }

  nodeAt(index: number): AnyNode {
    this.#nodes[index] ??= new ScannedNode(this, index) as unknown as AnyNode;
    return this.#nodes[index];
  }

  childrenOf(index: number): AnyNode[] {
    // Most elements have one child, and a list that grows by `push` takes room for 17.
    if (this.cell(index, LAST) > index && this.cell(index + 1, LAST) === this.cell(index, LAST))
      return [this.nodeAt(index + 1)];
    const children: AnyNode[] = [];
    for (let at = index + 1; at <= this.cell(index, LAST); at = this.cell(at, LAST) + 1) children.push(this.nodeAt(at));
    return children;
  }

  dataOf(index: number): string {
    const source = this.#bytes.toString('utf8', this.cell(index, BYTES), this.cell(index, BYTES + 1));
    return (this.cell(index, KIND) === TEXT ? decodeHTML(source) : source) + (this.#laterText.get(index) ?? '');
  }

  /** Only the blocks that have tags are copied, since most of a large page is scripts and styles. */
  #source(from: number, to: number): string {
    const block = from >> BLOCK_BITS;
    const start = block << BLOCK_BITS;
    if (to >> BLOCK_BITS !== block) return this.#bytes.toString('latin1', from, to);
    this.#blocks[block] ??= this.#bytes.toString('latin1', start, start + (1 << BLOCK_BITS));
    return this.#blocks[block].slice(from - start, to - start);
  }

  markupOf({ startIndex }: Element): string {
    return this.#source(this.cell(startIndex ?? 0, BYTES), this.cell(startIndex ?? 0, BYTES + 1));
  }

  #isBlank(index: number): boolean {
    const end = this.cell(index, BYTES + 1);
    for (let at = this.cell(index, BYTES); at < end; at++) if ((this.#bytes[at] as number) > 32) return false;
    return !this.#laterText.has(index);
  }

  texts(without: ReadonlySet<string>): Text[] {
    const texts: Text[] = [];
    for (let index = 1; index < this.#nodes.length; index++) {
      const kind = this.cell(index, KIND);
      if (kind >= 0 && without.has(tags[kind]?.name ?? '')) index = this.cell(index, LAST);
      else if ((kind === TEXT || kind === RAW_TEXT) && !this.#isBlank(index)) texts.push(this.nodeAt(index) as Text);
    }
    return texts.filter(({ data }) => data.trim());
  }

  seek(first: number, last: number, { name, word, attribute, markup, initials }: Hint): Element | undefined {
    const id = name === undefined ? undefined : tagsByName.get(name)?.id;
    if (name !== undefined && id === undefined) return undefined;
    const rows = this.#rows;
    const column = attribute === 'class' ? CLASS : attribute === 'id' ? ID : BYTES;
    const bits = initials === undefined ? 0 : bitsOf(initials);
    for (let row = first * WIDTH, end = last * WIDTH; row <= end; row += WIDTH) {
      const kind = rows[row + KIND] as number;
      if (id === undefined ? kind < 0 : kind !== id) continue;
      if (bits !== 0 && ((rows[row + INITIALS] as number) & bits) === 0) continue;
      const from = rows[row + column] as number;
      const to = rows[row + column + 1] as number;
      if (markup && (to - from < 4 || !markup.test(this.#source(from, to)))) continue;
      if (!word || (from > 0 && mayHold(this.#bytes, from, to, word))) return this.nodeAt(row / WIDTH) as Element;
    }
    return undefined;
  }
}
