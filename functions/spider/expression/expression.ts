// Expressions such as `price / area < 20`. jsep parses one, and each node becomes a function. None is run as code.

import jsep from 'jsep';
import { messageOf, UsageError } from '../../support/errors.ts';
import { suggest } from '../../support/suggest.ts';
import { fieldAt, type Item, isBlank, isRecord, own, remember } from '../../support/values.ts';
import { regex } from '../regex.ts';
import { FUNCTIONS, ofNumbers, takes } from './functions.ts';
import { areEqual, isTrue, orderOf } from './values.ts';

export interface Expression {
  /** The fields that it reads, such as `price`, `previous.price` or `settings.RATES`. */
  paths: string[];
  /** Its value changes with the clock alone. */
  readsClock: boolean;
  evaluate(fields: Item): unknown;
}

interface Compiled {
  evaluate: Expression['evaluate'];
  /** Set where the node is a field, or a fixed path into one. */
  path?: string;
  /** Only then does `+` join. Two fields that hold numbers as text must be added. */
  isText?: boolean;
}

type Node = jsep.CoreExpression;
type Notes = Omit<Expression, 'evaluate'>;

const MAX_LENGTH = 2000;

const OPERATORS: Record<string, (left: unknown, right: unknown) => unknown> = {
  '+': ofNumbers((a, b) => a + b),
  '-': ofNumbers((a, b) => a - b),
  '*': ofNumbers((a, b) => a * b),
  '/': ofNumbers((a, b) => a / b),
  '%': ofNumbers((a, b) => a % b),
  '**': ofNumbers((a, b) => a ** b),
  '==': areEqual,
  '===': areEqual,
  '!=': (left, right) => !areEqual(left, right),
  '!==': (left, right) => !areEqual(left, right),
  '<': (left, right) => orderOf(left, right) < 0,
  '<=': (left, right) => orderOf(left, right) <= 0,
  '>': (left, right) => orderOf(left, right) > 0,
  '>=': (left, right) => orderOf(left, right) >= 0,
  '&&': (left, right) => (isTrue(left) ? right : left),
  '||': (left, right) => (isTrue(left) ? left : right),
  '??': (left, right) => (isBlank(left) ? right : left),
};

const SIGNS: Record<string, (value: unknown) => unknown> = {
  '!': (value) => !isTrue(value),
  '-': ofNumbers((number) => -number),
  '+': ofNumbers((number) => number),
};

/** JavaScript's names for some of ours. */
const METHODS: Record<string, string> = { toLowerCase: 'lower', toUpperCase: 'upper' };

function refuse(message: string): never {
  throw new Error(message);
}

const joinTexts = (left: unknown, right: unknown): string | null =>
  left === null || right === null ? null : `${left}${right}`;

const isOrder = (node: jsep.Expression): boolean =>
  node.type === 'BinaryExpression' && /^[<>]=?$/.test(`${node.operator}`);
const isQuoted = (node: jsep.Expression): boolean => node.type === 'Literal' && typeof node.value === 'string';

/** Each of these is valid JavaScript, and does not do what it seems to. */
function refuseTraps(node: jsep.BinaryExpression): void {
  if (isOrder(node) && isOrder(node.left)) refuse('Compare one thing at a time, as in: 1 < a && a < 5');
  const sides = [node.left, node.right];
  const isDay = ({ operator, left }: jsep.Expression): boolean =>
    operator === '-' && /^(19|20)\d\d$/.test(`${(left as jsep.BinaryExpression | undefined)?.left?.raw}`);
  if (sides.some(isDay)) refuse("Put a date in quotes, as in: '2026-01-31'");
  if (isOrder(node) && sides.some((side) => isQuoted(side) && /^\d+(,\d{3})+$/.test(`${side.value}`)))
    refuse('Write numbers with no quotes and no commas');
  const comparesFirst = isQuoted(node.left) || /^[=!]==?$/.test(`${node.left.operator}`);
  if (node.operator === '||' && comparesFirst && node.right.type === 'Literal')
    refuse('Name the field on both sides of ||, or write: includes(["a", "b"], field)');
}

function compileBinary(node: jsep.BinaryExpression, notes: Notes): Compiled {
  refuseTraps(node);
  const left = compile(node.left, notes);
  const right = compile(node.right, notes);
  const isText = node.operator === '+' && Boolean(left.isText || right.isText);
  const apply = isText ? joinTexts : own(OPERATORS, node.operator);
  if (!apply) refuse(`There is no operator ${node.operator}. Write && for and, || for or, and ** for a power`);
  return { isText, evaluate: (fields) => apply(left.evaluate(fields), right.evaluate(fields)) };
}

function field(path: string, notes: Notes): Compiled {
  notes.paths.push(path);
  return { path, evaluate: (fields) => fieldAt(fields, path) ?? null };
}

function entryOf(whole: unknown, key: unknown): unknown {
  if (Array.isArray(whole)) return typeof key === 'number' ? whole.at(key) : null;
  return isRecord(whole) && key !== null ? own(whole, String(key)) : null;
}

function compileMember({ object, property, computed }: jsep.MemberExpression, notes: Notes): Compiled {
  const isFixed = !computed || isQuoted(property);
  const name = String(computed ? property.value : property.name);
  if (object.type === 'ThisExpression' && isFixed) return field(name, notes);
  const whole = compile(object, notes);
  if (isFixed && name === 'length') {
    const lengthOf = (value: unknown): unknown =>
      isRecord(value) ? entryOf(value, name) : FUNCTIONS.length?.call(value);
    return { evaluate: (fields) => lengthOf(whole.evaluate(fields)) ?? null };
  }
  if (isFixed && whole.path) {
    notes.paths.pop();
    return field(`${whole.path}.${name}`, notes);
  }
  const key: Compiled = isFixed ? { evaluate: () => name } : compile(property, notes);
  return { evaluate: (fields) => entryOf(whole.evaluate(fields), key.evaluate(fields)) ?? null };
}

/** `title.includes("x")` is `includes(title, "x")`, and `Math.round(x)` is `round(x)`. */
function callIn({ callee, arguments: given }: jsep.CallExpression): { name: string; nodes: jsep.Expression[] } {
  if (callee.type !== 'MemberExpression') return { name: String(callee.name), nodes: given };
  const { object, property } = callee as jsep.MemberExpression;
  const name = String(property.name);
  return { name: own(METHODS, name) ?? name, nodes: object.name === 'Math' ? given : [object, ...given] };
}

/** Read as it was typed, since the escapes of a string would turn `\b` and `\d` into something else. */
function compilePattern(node: jsep.Expression | undefined): Compiled {
  if (!node || !isQuoted(node)) refuse('The pattern of matches must be in quotes');
  const pattern = String(node.raw).slice(1, -1).replaceAll('\\\\', '\\');
  regex(pattern);
  return { evaluate: () => pattern };
}

function compileCall(node: jsep.CallExpression, notes: Notes): Compiled {
  const { name, nodes } = callIn(node);
  const known = own(FUNCTIONS, name);
  if (!known) refuse(`There is no function "${name}". ${suggest(name, Object.keys(FUNCTIONS))}`);
  if (!takes(known, nodes.length)) refuse(`Write ${known.usage}`);
  if (name === 'includes' && nodes[1]?.type === 'ArrayExpression') refuse(`Write ${known.usage}`);
  if (known.readsClock) notes.readsClock = true;
  const parts = nodes.map((one, index) =>
    name === 'matches' && index === 1 ? compilePattern(one) : compile(one, notes),
  );
  return { isText: known.givesText, evaluate: (fields) => known.call(...parts.map((part) => part.evaluate(fields))) };
}

function compile(given: jsep.Expression, notes: Notes): Compiled {
  const node = given as Node;
  switch (node.type) {
    case 'Literal':
      return { isText: isQuoted(node), evaluate: () => node.value };
    case 'Identifier':
      return field(node.name, notes);
    case 'MemberExpression':
      return compileMember(node, notes);
    case 'CallExpression':
      return compileCall(node, notes);
    case 'BinaryExpression':
      return compileBinary(node, notes);
    case 'UnaryExpression': {
      const apply = own(SIGNS, node.operator) ?? refuse(`There is no operator ${node.operator}`);
      const { evaluate } = compile(node.argument, notes);
      return { evaluate: (fields) => apply(evaluate(fields)) };
    }
    case 'ConditionalExpression': {
      const test = compile(node.test, notes);
      const yes = compile(node.consequent, notes);
      const no = compile(node.alternate, notes);
      const evaluate = (fields: Item): unknown => (isTrue(test.evaluate(fields)) ? yes : no).evaluate(fields);
      return { isText: yes.isText && no.isText, evaluate };
    }
    case 'ArrayExpression': {
      const entries = node.elements.map((entry) => compile(entry ?? refuse('A list has a comma too many'), notes));
      return { evaluate: (fields) => entries.map((entry) => entry.evaluate(fields)) };
    }
    default:
      return refuse('Join its parts with && or ||, put text in quotes, and write numbers with no commas');
  }
}

const parsed = new Map<string, Expression>();

export function parseExpression(text: string): Expression {
  return remember(parsed, text, () => {
    if (text.length > MAX_LENGTH) throw new UsageError('An expression may have 2,000 characters.');
    try {
      const notes: Notes = { paths: [], readsClock: false };
      const { evaluate } = compile(jsep(text), notes);
      return { ...notes, evaluate };
    } catch (error) {
      const cause = messageOf(error).replace(/^Unexpected "=".*/, 'Write == to compare');
      throw new UsageError(`"${text}" is no valid expression. ${cause}${/[.?]$/.test(cause) ? '' : '.'}`);
    }
  });
}
