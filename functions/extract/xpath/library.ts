// Any XPath 1.0, by the xpath package. It makes a view of every node that it passes, which is slow.
import { type AnyNode, isComment, isDirective, isDocument, isTag, isText } from 'domhandler';
import xpath from 'xpath';
import { remember } from '../../support/values.ts';
import type { Match } from '../css.ts';
import { firstOf, lastOf } from '../tree.ts';

interface Result {
  toArray?(): Placed[];
  stringValue(): string;
}
interface Expression {
  evaluate(options: { node: Placed; isHtml: true; namespaces(prefix: string): string }): Result;
}

// The classes below give the xpath package the part of the W3C DOM that it reads.
abstract class Placed {
  abstract readonly place: number;
  abstract readonly match: Match;

  compareDocumentPosition(other: Placed): number {
    return other.place < this.place ? 2 : 4;
  }
}

class AttributeView extends Placed {
  readonly nodeType = 2;
  readonly ownerElement: NodeView;
  readonly place: number;
  readonly match: string;
  readonly nodeName: string;
  readonly localName: string;
  readonly nodeValue: string;

  constructor(owner: NodeView, [name, value]: [string, string], index: number) {
    super();
    this.ownerElement = owner;
    this.place = owner.place + 1 - 1 / (index + 2);
    this.nodeName = this.localName = name;
    this.match = this.nodeValue = value;
  }

  get ownerDocument(): NodeView | null {
    return this.ownerElement.ownerDocument;
  }
}

/** One view for each node of a tree, since the package compares nodes by identity. */
class Views {
  readonly root: AnyNode;
  #made: (NodeView | undefined)[];

  constructor(root: AnyNode) {
    this.root = root;
    this.#made = new Array(lastOf(root) + 1);
  }

  of(node: AnyNode | null | undefined): NodeView | null {
    if (!node) return null;
    this.#made[firstOf(node)] ??= new NodeView(node, this);
    return this.#made[firstOf(node)] as NodeView;
  }

  /** A doctype is no node to XPath. */
  pastDirectives(from: AnyNode | null | undefined, way: 'next' | 'prev'): NodeView | null {
    let node = from;
    while (node && isDirective(node)) node = node[way];
    return this.of(node);
  }
}

const NODE_TYPES = { element: 1, text: 3, comment: 8, document: 9 };

function nodeTypeOf(node: AnyNode): number {
  if (isTag(node)) return NODE_TYPES.element;
  if (isText(node)) return NODE_TYPES.text;
  return isDocument(node) ? NODE_TYPES.document : NODE_TYPES.comment;
}

class NodeView extends Placed {
  readonly match: AnyNode;
  readonly place: number;
  readonly nodeType: number;
  readonly nodeName: string;
  readonly localName: string;
  /** A prefix stands for its own namespace, so `dc:creator` needs no declaration. */
  readonly namespaceURI: string | undefined;
  #views: Views;
  #attributes: (AttributeView[] & { item(index: number): AttributeView | undefined }) | undefined;

  constructor(node: AnyNode, views: Views) {
    super();
    this.#views = views;
    this.match = node;
    this.place = firstOf(node);
    this.nodeType = nodeTypeOf(node);
    this.nodeName = isTag(node) ? node.name : '';
    const colon = this.nodeName.indexOf(':');
    this.localName = this.nodeName.slice(colon + 1);
    this.namespaceURI = colon > 0 ? this.nodeName.slice(0, colon) : undefined;
  }

  get nodeValue(): string | null {
    return isText(this.match) || isComment(this.match) ? this.match.data : null;
  }
  get parentNode(): NodeView | null {
    return this.#views.of(this.match.parent);
  }
  get firstChild(): NodeView | null {
    return this.#views.pastDirectives('children' in this.match ? this.match.children[0] : null, 'next');
  }
  get nextSibling(): NodeView | null {
    return this.#views.pastDirectives(this.match.next, 'next');
  }
  get previousSibling(): NodeView | null {
    return this.#views.pastDirectives(this.match.prev, 'prev');
  }
  get ownerDocument(): NodeView | null {
    return this.#views.of(this.#views.root);
  }
  get attributes(): AttributeView[] | null {
    if (!isTag(this.match)) return null;
    if (!this.#attributes) {
      const list = Object.entries(this.match.attribs).map((pair, index) => new AttributeView(this, pair, index));
      this.#attributes = Object.assign(list, { item: (index: number) => list[index] });
    }
    return this.#attributes;
  }

  getAttribute(name: string): string | null {
    return this.attributes?.find(({ nodeName }) => nodeName === name)?.nodeValue ?? null;
  }
  getAttributeNS(_namespace: string, name: string): string | null {
    return this.getAttribute(name);
  }
}

/** Of the latest tree. A WeakMap would keep every tree alive until the next full collection. */
let views: Views | undefined;
const expressions = new Map<string, Expression>();

export function selectByLibrary(root: AnyNode, start: AnyNode, path: string): Match[] {
  const expression = remember(expressions, path, () => xpath.parse(path) as unknown as Expression);
  if (views?.root !== root) views = new Views(root);
  const result = expression.evaluate({
    node: views.of(start) as NodeView,
    isHtml: true,
    namespaces: (prefix) => prefix.toLowerCase(),
  });
  if (result.toArray) return result.toArray().map(({ match }) => match);
  return ['b' in result ? String(Number(result.b)) : result.stringValue()];
}
