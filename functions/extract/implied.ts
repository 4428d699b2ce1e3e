// The page as a browser's inspector shows it: with the html, head, body, tbody and colgroup that its source leaves out.
// It is a second tree, so that selectors written against the source go on matching.
import { type AnyNode, type Element, isComment, isTag, isText } from 'domhandler';
import { NumberingHandler, seekAll, type Tree } from './tree.ts';

export const namesImpliedTag = (selector: string): boolean =>
  /(?<![\w.#@"'=-])(html|head|body|tbody|colgroup)(?![\w-])/i.test(selector);

/** An element that gets other children than it has in the source, or that is not there at all. */
interface Box {
  tag: string;
  source?: Element;
  content: (AnyNode | Box)[];
}

function nameOf(node: AnyNode | Box): string {
  if ('tag' in node) return node.tag;
  return isTag(node) ? node.name : '';
}

const isBlank = (node: AnyNode): boolean => (isText(node) ? node.data.trim() === '' : !isTag(node));
const IN_HEAD = /^(title|meta|link|style|script|base|noscript|template)$/;

function documentOf({ root }: Tree): Box {
  const head: Box = { tag: 'head', content: [] };
  const body: Box = { tag: 'body', content: [] };
  const html: Box = { tag: 'html', content: [head, body] };
  const place = (node: AnyNode): void => {
    const box = [html, head, body].find(({ tag }) => tag === nameOf(node));
    if (box && isTag(node)) {
      box.source ??= node;
      node.children.forEach(place);
    } else if (!body.source && body.content.length === 0 && (isBlank(node) || IN_HEAD.test(nameOf(node))))
      head.content.push(node);
    else body.content.push(node);
  };
  root.children.forEach(place);
  return html;
}

/** Puts each run of `inner` elements in an `outer` one. */
function wrapped(nodes: (AnyNode | Box)[], inner: RegExp, outer: string): (AnyNode | Box)[] {
  const result: (AnyNode | Box)[] = [];
  let box: Box | undefined;
  for (const node of nodes) {
    if (!box && inner.test(nameOf(node))) {
      box = { tag: outer, content: [] };
      result.push(box);
    } else if (!inner.test(nameOf(node)) && /^(thead|tbody|tfoot|caption|colgroup|col|tr)$/.test(nameOf(node)))
      box = undefined;
    (box?.content ?? result).push(node);
  }
  return result;
}

function contentOf({ name, children }: Element): (AnyNode | Box)[] {
  if (!/^(table|thead|tbody|tfoot)$/.test(name)) return children;
  // A form in a table is left empty, and its rows are the table's.
  const flat = children.flatMap((child): (AnyNode | Box)[] =>
    isTag(child) && child.name === 'form' ? [{ tag: 'form', source: child, content: [] }, ...child.children] : [child],
  );
  const rows = wrapped(flat, /^t[dh]$/, 'tr');
  return name === 'table' ? wrapped(wrapped(rows, /^col$/, 'colgroup'), /^tr$/, 'tbody') : rows;
}

function leavesTagsOut(tree: Tree): boolean {
  const parentsOf = (name: string): string[] =>
    seekAll(tree, tree.root, { name }).map(({ parent }) => nameOf(parent as AnyNode));
  const hasFrame = parentsOf('head')[0] === 'html' && parentsOf('body')[0] === 'html';
  return !hasFrame || ['tr', 'td', 'col'].flatMap(parentsOf).some((name) => name === 'table' || name === 'form');
}

export interface Implied {
  tree: Tree;
  /** From a node of the source's tree to its copy, and back. */
  copies: Map<AnyNode, AnyNode>;
  sources: Map<AnyNode, AnyNode>;
}

/** Undefined if the source leaves nothing out. */
export function withImpliedTags(source: Tree): Implied | undefined {
  if (!leavesTagsOut(source)) return undefined;
  const handler = new NumberingHandler();
  const copies = new Map<AnyNode, AnyNode>([[source.root, handler.root]]);
  const noteCopyOf = (node: AnyNode | undefined): unknown => node && copies.set(node, handler.nodes.at(-1) as AnyNode);
  const copy = (node: AnyNode | Box): void => {
    if ('tag' in node || isTag(node)) {
      const box = 'tag' in node ? node : { tag: node.name, source: node, content: contentOf(node) };
      handler.onopentag(box.tag, box.source?.attribs ?? {});
      noteCopyOf(box.source);
      box.content.forEach(copy);
      handler.onclosetag();
    } else if (isText(node)) handler.ontext(node.data);
    else if (isComment(node)) {
      handler.oncomment(node.data);
      handler.oncommentend();
    }
  };
  copy(documentOf(source));
  return { tree: handler.toTree(), copies, sources: new Map([...copies].map(([from, to]) => [to, from])) };
}
