import { type AnyNode, type ChildNode, type Document, DomHandler, isTag } from 'domhandler';
import { Parser } from 'htmlparser2';
import { PageError } from '../support/errors.ts';

/** Parsing slows with the square of the depth, and recursive walks overflow the stack near 5,000. */
export const MAX_DEPTH = 2000;

export const tooDeep = (): PageError => new PageError(`nested deeper than ${MAX_DEPTH} elements`);

/**
 * cheerio's tree, and its nodes in document order. A node's `startIndex` is its place in `nodes`, and an
 * element's `endIndex` is that of its last descendant, so "everything inside" is a range.
 */
export interface Tree {
  root: Document;
  nodes: AnyNode[];
  /** Each node's tag name, or ''. Searching this is several times quicker than asking the nodes. */
  names: string[];
}

export const firstOf = (node: AnyNode): number => node.startIndex ?? 0;
export const lastOf = (node: AnyNode): number => node.endIndex ?? firstOf(node);
export const inside = (tree: Tree, node: AnyNode): AnyNode[] => tree.nodes.slice(firstOf(node), lastOf(node) + 1);

class NumberingHandler extends DomHandler {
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
}

/** The reference: the parser and handler that cheerio/slim uses. */
export function parseTree(html: string): Tree {
  const handler = new NumberingHandler();
  new Parser(handler).end(html);
  handler.root.endIndex = handler.nodes.length - 1;
  return {
    root: handler.root,
    nodes: handler.nodes,
    names: handler.nodes.map((node) => (isTag(node) ? node.name : '')),
  };
}
