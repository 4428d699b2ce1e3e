// The `Tree` that selectors search, helpers to walk it, and the parsers that build it with htmlparser2.

import {
  type AnyNode,
  type ChildNode,
  type Document,
  DomHandler,
  type Element,
  isTag,
  isText,
  type Text,
} from 'domhandler';
import { decodeHTMLStrict } from 'entities/decode';
import { Parser } from 'htmlparser2';
import { PageError } from '../support/errors.ts';
import { keepShape } from '../support/shapes.ts';
import { ENDINGS, endedAt } from './nesting.ts';

/** Parsing slows with the square of the depth, and recursive walks overflow the stack near 5,000. */
export const MAX_DEPTH = 2000;

export const tooDeep = (): PageError => new PageError(`nested deeper than ${MAX_DEPTH} elements`);

/** What an element must have to match a selector: its tag, and an ASCII word in one of its attributes. */
export interface Hint {
  name?: string;
  word?: string;
  attribute?: string;
  /** In place of a word: an ASCII pattern in the source of its attributes. */
  markup?: RegExp;
  /** One of its attributes has a name that starts with one of these characters, and is longer than `id`. */
  initials?: string;
}

/**
 * cheerio's tree, with its nodes numbered in document order. A node's `startIndex` is its number, and an element's
 * `endIndex` is that of its last descendant, so "everything inside" is a range.
 */
export interface Tree {
  root: Document;
  nodeAt(index: number): AnyNode;
  /** The first element of a range that has the hint's name. It may pass over those that lack its word or markup. */
  seek(first: number, last: number, hint: Hint): Element | undefined;
  /** An element's attributes as text, in which to look for an ASCII word before they are parsed. */
  markupOf(element: Element): string;
  /** The texts that are more than white space, outside the elements of these names. */
  texts(without: ReadonlySet<string>): Text[];
}

export const firstOf = (node: AnyNode): number => node.startIndex ?? 0;
export const lastOf = (node: AnyNode): number => node.endIndex ?? firstOf(node);

export const inside = (tree: Tree, node: AnyNode): AnyNode[] =>
  Array.from({ length: lastOf(node) - firstOf(node) + 1 }, (_, n) => tree.nodeAt(firstOf(node) + n));

/** All that `seek` finds in a node, itself included. */
export function seekAll(tree: Tree, top: AnyNode, hint: Hint): Element[] {
  const found: Element[] = [];
  const last = lastOf(top);
  for (
    let element = tree.seek(firstOf(top), last, hint);
    element;
    element = tree.seek(firstOf(element) + 1, last, hint)
  )
    found.push(element);
  return found;
}

export const parentOf = ({ parent }: AnyNode): Element | undefined => (parent && isTag(parent) ? parent : undefined);

/** An element and its ancestors, nearest first, and no more than `most` in all. */
export function nearest(element: Element | undefined, most: number): Element[] {
  const all: Element[] = [];
  for (let up = element; up && all.length < most; up = parentOf(up)) all.push(up);
  return all;
}

export const lineage = (element: Element | undefined): Element[] => nearest(element, Number.POSITIVE_INFINITY);

/** What has been worked out about a node. The readers with no selectors ask for the same many times. */
class Notes {
  plain: string | undefined;
  label: string | undefined;
  classes: string | undefined;
  before: string | undefined;
}

export function notesOf(node: AnyNode): Notes {
  const noted = node as { notes?: Notes };
  noted.notes ??= new Notes();
  return noted.notes;
}

export class NumberingHandler extends DomHandler {
  nodes: AnyNode[] = [this.root];

  protected override addNode(node: ChildNode): void {
    if (this.tagStack.length > MAX_DEPTH + 1) throw tooDeep();
    node.startIndex = this.nodes.push(node) - 1;
    super.addNode(node);
  }

  override onclosetag(): void {
    const element = this.tagStack.at(-1);
    if (element) element.endIndex = this.nodes.length - 1;
    super.onclosetag();
  }

  // What is in a CDATA section of XML is plain text.
  override oncdatastart(): void {}
  override oncdataend(): void {}

  /** The open elements, after the root, which has no name. */
  get open(): Element[] {
    return this.tagStack as Element[];
  }

  toTree(): Tree {
    const { root, nodes } = this;
    root.endIndex = nodes.length - 1;
    return {
      root,
      nodeAt: (index) => nodes[index] as AnyNode,
      markupOf: ({ attribs }) => Object.entries(attribs).flat().join(' '),
      texts(without) {
        const texts: Text[] = [];
        for (let index = 1; index < nodes.length; index++) {
          const node = nodes[index] as AnyNode;
          if (isTag(node) && without.has(node.name)) index = lastOf(node);
          else if (isText(node) && node.data.trim()) texts.push(node);
        }
        return texts;
      },
      seek(first, last, { name }) {
        for (let index = first; index <= last; index++) {
          const node = nodes[index] as AnyNode;
          if (isTag(node) && node.name === (name ?? node.name)) return node;
        }
        return undefined;
      },
    };
  }
}

/** htmlparser2, told of the end tags that the page left out. */
class HtmlParser extends Parser {
  #html: string;
  #handler: NumberingHandler;
  /** The parser takes a tag's name only as a place in the text. */
  #places = new Map<string, [start: number, end: number]>();

  constructor(html: string, handler: NumberingHandler) {
    super(handler);
    this.#html = html;
    this.#handler = handler;
  }

  override onopentagname(start: number, end: number): void {
    const name = this.#html.slice(start, end).toLowerCase();
    const { open } = this.#handler;
    for (const ending of ENDINGS.get(name) ?? [])
      for (let depth = endedAt(open, ending); depth >= 0; depth = endedAt(open, ending))
        this.onclosetag(...(this.#places.get((open[depth] as Element).name) as [number, number]));
    if (!this.#places.has(name)) this.#places.set(name, [start, end]);
    super.onopentagname(start, end);
  }
}

/** The reference that the fast path is held to. */
export function parseTree(html: string): Tree {
  const handler = new NumberingHandler();
  keepShape(new HtmlParser(html, handler)).end(html);
  return handler.toTree();
}

/** Names are in lower case, as in HTML. Feeds use HTML's entities too, though XML has none of them. */
export function parseXml(xml: string): Tree {
  const asNumbers = (entity: string): string =>
    decodeHTMLStrict(entity).replace(/[\s\S]/gu, (character) => `&#${character.codePointAt(0)};`);
  const handler = new NumberingHandler();
  new Parser(handler, { xmlMode: true, lowerCaseTags: true, lowerCaseAttributeNames: true }).end(
    xml.replace(/<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|&\w+;/g, (found) => (found[0] === '&' ? asNumbers(found) : found)),
  );
  return handler.toTree();
}
