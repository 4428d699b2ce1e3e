import { compile } from 'css-select';
import { parse, type Selector } from 'css-what';
import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { nextElementSibling } from 'domutils';
import { own, remember, toList } from '../support/values.ts';
import { type Place, ScannedElement } from './scan-nodes.ts';
import { interned } from './scan-tags.ts';
import { firstOf, inside, lastOf, type Tree } from './tree.ts';

/** A node, or the value of an attribute or of an XPath function. */
export type Match = AnyNode | string;

interface Step {
  /** How it relates to the step before. The first step looks at the scope and all that is inside. */
  axis: string;
  test(element: Element): boolean;
  /** What a match must have, which rules most elements out before `test`: its tag, and a word of an attribute. */
  name?: string;
  word?: string;
  place: Place;
}

interface Query {
  steps: Step[];
  take?: { attribute: string } | { text: 'own' | 'all' };
}

const AXES = ['descendant', 'child', 'adjacent', 'sibling'];

function toStep({ axis, tokens }: { axis: string; tokens: Selector[] }): Step {
  // Some other attributes are compared without regard to case.
  const exact = tokens
    .filter((token) => token.type === 'attribute')
    .filter(
      ({ name, ignoreCase, action }) =>
        /^(class|id|name|property|itemprop|href|data-.*)$/.test(name) && ignoreCase !== true && action !== 'not',
    );
  const key = exact.find(({ name }) => name === 'class' || name === 'id');
  const word = (key ?? exact[0])?.value.match(/[\w-]+/g)?.sort((a, b) => b.length - a.length)[0];
  const name = tokens.find((token) => token.type === 'tag')?.name.toLowerCase();
  return {
    axis,
    name: name && interned(name),
    word,
    place: key ? (key.name as Place) : 'any',
    test: compile<AnyNode, Element>([tokens]),
  };
}

function toQuery(selector: Selector[]): Query {
  const tokens = [...selector];
  const last = tokens.at(-1);
  const pseudo = last?.type === 'pseudo-element' ? last : undefined;
  if (pseudo) tokens.pop();
  const compounds: { axis: string; tokens: Selector[] }[] = [{ axis: 'within', tokens: [] }];
  for (const token of tokens) {
    if (AXES.includes(token.type)) compounds.push({ axis: token.type, tokens: [] });
    else compounds.at(-1)?.tokens.push(token);
  }

  const [head, tail] = [compounds[0], compounds.at(-1)];
  if (!head || !tail || (!pseudo && tail.tokens.length === 0)) throw new Error('it ends too early');
  if (head.tokens.length === 1 && head.tokens[0]?.type === 'pseudo' && head.tokens[0].name === 'scope')
    head.tokens = [];
  if (head.tokens.length === 0 && (head !== tail || pseudo?.name === 'attr' || tokens.length > 0)) head.axis = 'self';
  // To parsel, `a ::text` and `a *::text` take in `a` itself.
  const open = pseudo && tail.tokens.every(({ type }) => type === 'universal') && /descendant|within/.test(tail.axis);
  if (open && pseudo.name === 'text') compounds.pop();
  else if (open) tail.axis = 'within';

  const steps = compounds.map(toStep);
  if (!pseudo) return { steps };
  if (pseudo.name === 'text' && !pseudo.data) return { steps, take: { text: open ? 'all' : 'own' } };
  const attribute = pseudo.data?.replace(/["'\s\\]/g, '').toLowerCase();
  if (pseudo.name === 'attr' && attribute) return { steps, take: { attribute } };
  throw new Error(`::${pseudo.name} is not ::text or ::attr(name)`);
}

const queries = new Map<string, Query[]>();

/** Throws if the selector is not valid. */
export const compileCss = (css: string): Query[] => remember(queries, css, () => parse(css.trim()).map(toQuery));

const inOrder = (nodes: AnyNode[]): AnyNode[] => [...new Set(nodes)].sort((a, b) => firstOf(a) - firstOf(b));

/** Leaves out the nodes that lie inside an earlier one. */
function outermost(nodes: AnyNode[]): AnyNode[] {
  let covered = -1;
  return nodes.filter((node) => {
    if (firstOf(node) <= covered) return false;
    covered = lastOf(node);
    return true;
  });
}

const childrenOf = (node: AnyNode): AnyNode[] => ('children' in node ? node.children : []);

function laterSiblings(nodes: AnyNode[]): AnyNode[] {
  const found = new Set<AnyNode>();
  for (const node of nodes) for (let next = node.next; next && !found.has(next); next = next.next) found.add(next);
  return [...found];
}

function matches(element: Element, { test, word, place }: Step): boolean {
  return (!word || !(element instanceof ScannedElement) || element.mayHold(word, place)) && test(element);
}

function collect({ nodes, names }: Tree, first: number, last: number, step: Step, found: AnyNode[]): void {
  // With no name to look for, it is every element: whatever is not ''.
  const [name, isWanted] = [step.name ?? '', step.name !== undefined];
  for (let at = first; at <= last; at++) {
    if ((names[at] === name) === isWanted && matches(nodes[at] as Element, step)) found.push(nodes[at] as Element);
  }
}

function advance(tree: Tree, from: AnyNode[], step: Step): AnyNode[] {
  const { axis } = step;
  if (axis === 'self') return from;
  if (axis === 'within' || axis === 'descendant') {
    const found: AnyNode[] = [];
    for (const node of outermost(from))
      collect(tree, firstOf(node) + Number(axis === 'descendant'), lastOf(node), step, found);
    return found;
  }
  const near =
    axis === 'child'
      ? from.flatMap(childrenOf)
      : axis === 'adjacent'
        ? from.flatMap((node) => nextElementSibling(node) ?? [])
        : laterSiblings(from);
  return inOrder(near.filter((node) => isTag(node) && matches(node, step)));
}

function run(tree: Tree, scope: AnyNode, { steps, take }: Query, firstOnly = false): [AnyNode, Match][] {
  let nodes = steps.reduce((from, step) => advance(tree, from, step), [scope]);
  if (take && 'attribute' in take) {
    const has = (node: AnyNode): boolean => isTag(node) && Object.hasOwn(node.attribs, take.attribute);
    return (firstOnly ? toList(nodes.find(has)) : nodes).flatMap((node): [AnyNode, Match][] => {
      const value = isTag(node) ? own(node.attribs, take.attribute) : undefined;
      return value === undefined ? [] : [[node, value]];
    });
  }
  if (take?.text === 'own') nodes = inOrder(nodes.flatMap(childrenOf).filter(isText));
  if (take?.text === 'all') nodes = outermost(nodes).flatMap((node) => inside(tree, node).filter(isText));
  return nodes.map((node) => [node, node]);
}

/**
 * Matches in document order. It steps from left to right as parsel's XPath does, so a selector on a row may
 * match the row itself and never depends on what is above it. With `firstOnly`, later matches may be left out.
 */
export function selectCss(tree: Tree, scope: AnyNode, css: string, firstOnly = false): Match[] {
  const list = compileCss(css);
  if (list.length === 1) return run(tree, scope, list[0] as Query, firstOnly).map(([, match]) => match);
  const unique = new Map<string, [AnyNode, Match]>();
  for (const query of list) {
    const attribute = query.take && 'attribute' in query.take ? query.take.attribute : '';
    for (const hit of run(tree, scope, query)) unique.set(`${firstOf(hit[0])} ${attribute}`, hit);
  }
  return [...unique.values()].sort(([a], [b]) => firstOf(a) - firstOf(b)).map(([, match]) => match);
}
