// The fast path: an expression as functions over the page's own tree, which make only the nodes that they need.
// test/extract/xpath.test.ts holds it to the xpath package's results.
import type { AnyNode } from 'domhandler';
import { groupBy, own } from '../../support/values.ts';
import { firstOf, lastOf, type Tree } from '../tree.ts';
import { along, eachBelow, hintIn } from './axes.ts';
import { Unusual, type XpathExpression, type XpathPath, type XpathStep } from './syntax.ts';
import {
  compare,
  FUNCTIONS,
  inOrder,
  isAttribute,
  type Node,
  toBoolean,
  toNumber,
  type Value,
  type XpathContext,
} from './values.ts';

/** With `firstOnly`, nodes after the first may be left out. */
export type Evaluate = (context: XpathContext, firstOnly?: boolean) => Value;
type Filter = (tree: Tree, nodes: Node[]) => Node[];
/** `gives` says whether a node leads to a result, where only the first is wanted. */
type Move = (tree: Tree, nodes: Node[], gives?: (node: Node) => boolean) => Node[];

const SELF: XpathPath = { is: 'path', steps: [] };

const givesNodes = (expression: XpathExpression | undefined): boolean =>
  expression?.is === 'path' || (expression?.is === 'operation' && expression.operator === '|');

function readsPosition(expression: XpathExpression): boolean {
  if (expression.is === 'call')
    return /^(position|last)$/.test(expression.name) || expression.given.some(readsPosition);
  if (expression.is === 'operation') return readsPosition(expression.left) || readsPosition(expression.right);
  return false;
}

function givesNumber(expression: XpathExpression): boolean {
  if (expression.is === 'value') return typeof expression.value === 'number';
  if (expression.is === 'call') return /^(position|last|count)$/.test(expression.name);
  return expression.is === 'operation' && /^[+-]$/.test(expression.operator);
}

const isPositional = (predicate: XpathExpression): boolean => givesNumber(predicate) || readsPosition(predicate);

function filterBy(predicates: XpathExpression[]): Filter {
  const tests = predicates.map(compile);
  return (tree, given) => {
    let nodes = given;
    for (const test of tests) {
      const size = nodes.length;
      nodes = nodes.filter((node, index) => {
        const value = test({ tree, node, position: index + 1, size });
        return typeof value === 'number' ? value === index + 1 : toBoolean(value);
      });
    }
    return nodes;
  };
}

function hintOf({ name, predicates: [first] }: XpathStep) {
  return { name, ...(first && !isPositional(first) ? hintIn(first) : undefined) };
}

function plainMove(step: XpathStep): Move {
  const filter = filterBy(step.predicates);
  const hint = hintOf(step);
  return (tree, nodes) => inOrder(nodes.flatMap((node) => filter(tree, along(tree, node, step, hint))));
}

/** `//` and a child step as one search. It never makes the nodes in between. */
function searchMove(child: XpathStep): Move {
  const step: XpathStep = { ...child, axis: 'descendant' };
  const filter = filterBy(step.predicates);
  const hint = hintOf(step);
  const countsPlaces = step.predicates.some(isPositional);
  return (tree, tops, gives) => {
    const found: AnyNode[] = [];
    let covered = -1;
    let end = Number.POSITIVE_INFINITY;
    const take = (node: AnyNode): number => {
      if (!countsPlaces && filter(tree, [node]).length === 0) return end;
      found.push(node);
      // The search goes on to this node's last descendant, since a node inside may still give an earlier result.
      if (!countsPlaces && end === Number.POSITIVE_INFINITY && gives?.(node)) end = lastOf(node);
      return end;
    };
    for (const top of tops) {
      if (isAttribute(top) || firstOf(top) <= covered || firstOf(top) > end) continue;
      covered = lastOf(top);
      eachBelow(tree, top, step, hint, take);
    }
    if (!countsPlaces) return found;
    const families = groupBy(found, ({ parent }) => String(firstOf(parent as AnyNode)));
    return inOrder([...families.values()].flatMap((siblings) => filter(tree, siblings)));
  };
}

const isAnyDepth = (step: XpathStep | undefined): boolean =>
  step?.axis === 'descendant-or-self' && step.kind === 'node' && step.predicates.length === 0;

function movesOf(steps: XpathStep[]): Move[] {
  return steps.flatMap((step, n) => {
    if (isAnyDepth(step) && steps[n + 1]?.axis === 'child') return [];
    return isAnyDepth(steps[n - 1]) && step.axis === 'child' ? searchMove(step) : plainMove(step);
  });
}

function startOf({ from }: XpathPath): (context: XpathContext) => Node[] {
  if (typeof from !== 'object') return ({ tree, node }) => [from ? tree.root : node];
  if (!givesNodes(from.nodes)) throw new Unusual();
  const nodes = compile(from.nodes);
  const filter = filterBy(from.predicates);
  const [first] = from.predicates;
  const needsOne = first?.is === 'value' && first.value === 1;
  return (context) => filter(context.tree, nodes(context, needsOne) as Node[]);
}

function compilePath(path: XpathPath): Evaluate {
  const { steps } = path;
  const start = startOf(path);
  const moves = movesOf(steps);
  // The last search can end early if no step after it leads out of what it found.
  const lastSearch = steps.findLastIndex((step, n) => isAnyDepth(step) && steps[n + 1]?.axis === 'child');
  const after = steps.slice(lastSearch + 2);
  const mayEndEarly = lastSearch >= 0 && after.every(({ axis }) => axis === 'child' || axis === 'attribute');
  const tail = mayEndEarly ? moves.slice(moves.length - after.length) : [];
  const search = mayEndEarly ? moves.at(-after.length - 1) : undefined;
  return (context, firstOnly) => {
    const { tree } = context;
    const gives = (node: Node): boolean => tail.reduce((nodes, move) => move(tree, nodes), [node]).length > 0;
    let nodes = start(context);
    for (const move of moves) nodes = move(tree, nodes, firstOnly && move === search ? gives : undefined);
    return nodes;
  };
}

function compileCall(name: string, given: XpathExpression[]): Evaluate {
  const known = own(FUNCTIONS, name);
  const fits = known && given.length >= known.least && given.length <= known.most;
  if (!fits || (name === 'count' && !givesNodes(given[0]))) throw new Unusual();
  const parts = (given.length === 0 && known.most === 1 ? [SELF] : given).map(compile);
  return (context) =>
    known.call(
      parts.map((part) => part(context, name !== 'count')),
      context,
    );
}

/** Throws `Unusual` for what only the package can evaluate. */
export function compile(expression: XpathExpression): Evaluate {
  if (expression.is === 'value') return () => expression.value;
  if (expression.is === 'path') return compilePath(expression);
  if (expression.is === 'call') return compileCall(expression.name, expression.given);
  const left = compile(expression.left);
  const right = compile(expression.right);
  const { operator } = expression;
  switch (operator) {
    case 'and':
      return (context) => toBoolean(left(context, true)) && toBoolean(right(context, true));
    case 'or':
      return (context) => toBoolean(left(context, true)) || toBoolean(right(context, true));
    case '+':
      return (context) => toNumber(left(context)) + toNumber(right(context));
    case '-':
      return (context) => toNumber(left(context)) - toNumber(right(context));
    case '|':
      if (!givesNodes(expression.left) || !givesNodes(expression.right)) throw new Unusual();
      return (context, firstOnly) =>
        inOrder([...(left(context, firstOnly) as Node[]), ...(right(context, firstOnly) as Node[])]);
    default:
      return (context) => compare(operator, left(context), right(context));
  }
}
