// The nodes that one step reaches from one node, in the axis's own order.
import { type AnyNode, isDirective, isTag, isText } from 'domhandler';
import { firstOf, type Hint, lastOf, type Tree } from '../tree.ts';
import type { XpathExpression, XpathStep } from './syntax.ts';
import { isAttribute, type Node } from './values.ts';

function passes({ kind, name }: XpathStep, node: Node): boolean {
  // The package lets a name match an attribute on any axis.
  if (isAttribute(node)) return kind !== 'text' && node.name === (name ?? node.name);
  if (kind === 'element') return isTag(node) && node.name === (name ?? node.name);
  return kind === 'text' ? isText(node) : !isDirective(node);
}

/** The attribute whose text an expression is: `@class`, also with its spaces tidied or added. */
function attributeIn(expression: XpathExpression | undefined): string | undefined {
  if (expression?.is === 'path') {
    const [step, another] = expression.steps;
    return !expression.from && !another && step?.axis === 'attribute' ? step.name : undefined;
  }
  if (expression?.is !== 'call' || !/^(concat|normalize-space)$/.test(expression.name)) return undefined;
  const [only, another] = expression.given.filter((part) => part.is !== 'value' || part.value !== ' ');
  return another ? undefined : attributeIn(only);
}

/** The two sides of `a = b`, `contains(a, b)` or `starts-with(a, b)`. Empty for any other predicate. */
function comparedIn(predicate: XpathExpression | undefined): XpathExpression[] {
  if (predicate?.is === 'operation' && predicate.operator === '=') return [predicate.left, predicate.right];
  if (predicate?.is === 'call' && /^(contains|starts-with)$/.test(predicate.name)) return predicate.given;
  return [];
}

/** A word that an element's attribute must hold to pass this predicate, so that the tree can skip the others. */
export function hintIn(predicate: XpathExpression | undefined): Hint | undefined {
  if (predicate?.is === 'operation' && predicate.operator === 'and')
    return hintIn(predicate.left) ?? hintIn(predicate.right);
  const [subject, wanted] = comparedIn(predicate);
  const text = wanted?.is === 'value' && typeof wanted.value === 'string' ? wanted.value : '';
  const attribute = attributeIn(subject);
  const word = text.match(/[\w-]+/g)?.sort((a, b) => b.length - a.length)[0];
  return attribute && word ? { attribute, word } : undefined;
}

/** `take` returns the last place that is still of interest, if that has become less. */
export function eachBelow(
  tree: Tree,
  top: AnyNode,
  step: XpathStep,
  hint: Hint,
  take: (node: AnyNode) => number | undefined,
): void {
  let last = lastOf(top);
  for (let at = firstOf(top) + Number(step.axis === 'descendant'); at <= last; at++) {
    const node = step.kind === 'element' ? tree.seek(at, last, hint) : tree.nodeAt(at);
    if (!node) return;
    at = firstOf(node);
    if (passes(step, node)) last = Math.min(last, take(node) ?? last);
  }
}

function chain(first: Node | null, way: 'parent' | 'next' | 'prev'): Node[] {
  const nodes: Node[] = [];
  for (let node = first; node; node = (node as AnyNode)[way] ?? null) nodes.push(node);
  return nodes;
}

function attributeOf(node: Node, name = ''): Node[] {
  const attribs = !isAttribute(node) && isTag(node) ? node.attribs : {};
  if (!Object.hasOwn(attribs, name)) return [];
  const place = firstOf(node as AnyNode) + 1 - 1 / (Object.keys(attribs).indexOf(name) + 2);
  return [{ type: 'attribute', name, parent: node as AnyNode, data: attribs[name] as string, place }];
}

function unfiltered(node: Node, { axis }: XpathStep): Node[] {
  if (axis === 'child') return 'children' in node ? node.children : [];
  if (axis === 'parent') return node.parent ? [node.parent] : [];
  if (axis === 'ancestor' || axis === 'ancestor-or-self')
    return chain(axis === 'ancestor' ? node.parent : node, 'parent');
  if (axis === 'following-sibling' || axis === 'preceding-sibling') {
    const way = axis === 'following-sibling' ? 'next' : 'prev';
    return isAttribute(node) ? [] : chain(node[way], way);
  }
  return axis === 'descendant' ? [] : [node];
}

export function along(tree: Tree, node: Node, step: XpathStep, hint: Hint): Node[] {
  if (step.axis === 'attribute') return attributeOf(node, step.name);
  if (isAttribute(node) || !step.axis.startsWith('descendant'))
    return unfiltered(node, step).filter((other) => passes(step, other));
  const found: Node[] = [];
  eachBelow(tree, node, step, hint, (other) => void found.push(other));
  return found;
}
