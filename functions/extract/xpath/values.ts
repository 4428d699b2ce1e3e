// XPath 1.0's four types, its comparisons, and the functions that scrapers use.
import { type AnyNode, isComment, isText } from 'domhandler';
import { firstOf, type Tree } from '../tree.ts';
import { numberText, type Operator } from './syntax.ts';

/** An attribute stands just after its element. */
export interface Attribute {
  type: 'attribute';
  name: string;
  parent: AnyNode;
  data: string;
  place: number;
}

export type Node = AnyNode | Attribute;
export type Value = Node[] | string | number | boolean;

export interface XpathContext {
  tree: Tree;
  node: Node;
  position: number;
  size: number;
}

export const isAttribute = (node: Node): node is Attribute => node.type === 'attribute';
const placeOf = (node: Node): number => (isAttribute(node) ? node.place : firstOf(node));

/** In document order, and each once. */
export function inOrder(nodes: Node[]): Node[] {
  if (nodes.every((node, n) => n === 0 || placeOf(nodes[n - 1] as Node) < placeOf(node))) return nodes;
  const sorted = nodes.toSorted((a, b) => placeOf(a) - placeOf(b));
  return sorted.filter((node, n) => n === 0 || placeOf(sorted[n - 1] as Node) < placeOf(node));
}

function textIn(node: Node): string {
  if (isAttribute(node) || isText(node) || isComment(node)) return node.data;
  let text = '';
  for (const child of 'children' in node ? node.children : []) if (!isComment(child)) text += textIn(child);
  return text;
}

export function toText(value: Value): string {
  if (Array.isArray(value)) return value[0] ? textIn(value[0]) : '';
  return typeof value === 'number' ? numberText(value) : String(value);
}

export const toBoolean = (value: Value): boolean => (Array.isArray(value) ? value.length > 0 : Boolean(value));

const NUMBER = /^[ \t\r\n]*-?(\d+\.?\d*|\.\d+)[ \t\r\n]*$/;

export function toNumber(value: Value): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const text = toText(value);
  return NUMBER.test(text) ? Number(text) : Number.NaN;
}

function areEqual(left: Value, right: Value): boolean {
  if (typeof left === 'boolean' || typeof right === 'boolean') return toBoolean(left) === toBoolean(right);
  if (typeof left === 'number' || typeof right === 'number') return toNumber(left) === toNumber(right);
  return toText(left) === toText(right);
}

/** A set of nodes compares as true if any of its nodes does. */
export function compare(operator: Operator, a: Value, b: Value): boolean {
  const isLogical = typeof a === 'boolean' || typeof b === 'boolean';
  const left = isLogical && Array.isArray(a) ? toBoolean(a) : a;
  const right = isLogical && Array.isArray(b) ? toBoolean(b) : b;
  if (Array.isArray(left)) return left.some((node) => compare(operator, textIn(node), right));
  if (Array.isArray(right)) return right.some((node) => compare(operator, left, textIn(node)));
  if (operator === '=') return areEqual(left, right);
  if (operator === '!=') return !areEqual(left, right);
  const x = toNumber(left);
  const y = toNumber(right);
  if (operator === '<') return x < y;
  if (operator === '>') return x > y;
  return operator === '<=' ? x <= y : x >= y;
}

function around(text: string, mark: string, side: 'before' | 'after'): string {
  const at = text.indexOf(mark);
  if (at < 0) return '';
  return side === 'before' ? text.slice(0, at) : text.slice(at + mark.length);
}

const ofText = (call: (...texts: string[]) => Value) => (given: Value[]) => call(...given.map(toText));

interface Builtin {
  least: number;
  most: number;
  call(given: Value[], context: XpathContext): Value;
}

const takes = (least: number, most: number, call: Builtin['call']): Builtin => ({ least, most, call });

/** Those that take no argument or one are given the context node in place of none. */
export const FUNCTIONS: Record<string, Builtin> = {
  position: takes(0, 0, (_given, { position }) => position),
  last: takes(0, 0, (_given, { size }) => size),
  count: takes(1, 1, ([nodes]) => (nodes as Node[]).length),
  not: takes(1, 1, ([value]) => !toBoolean(value as Value)),
  boolean: takes(1, 1, ([value]) => toBoolean(value as Value)),
  string: takes(0, 1, ofText(String)),
  'normalize-space': takes(
    0,
    1,
    ofText((text) => text.replace(/[ \t\r\n]+/g, ' ').replace(/^ | $/g, '')),
  ),
  concat: takes(
    2,
    99,
    ofText((...texts) => texts.join('')),
  ),
  contains: takes(
    2,
    2,
    ofText((text, part) => text.includes(part)),
  ),
  'starts-with': takes(
    2,
    2,
    ofText((text, start) => text.startsWith(start)),
  ),
  'substring-before': takes(
    2,
    2,
    ofText((text, mark) => around(text, mark, 'before')),
  ),
  'substring-after': takes(
    2,
    2,
    ofText((text, mark) => around(text, mark, 'after')),
  ),
};
