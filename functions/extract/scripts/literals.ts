// The data that a script spells out, found by parsing it. Nothing is run.
import type { AnyNode, AssignmentExpression, MemberExpression, Options } from 'acorn';
import { isLongInteger } from '../../support/json.ts';
import { keepShape } from '../../support/shapes.ts';
import { isRecord } from '../../support/values.ts';
import { exactJson, type ReadJson } from '../json.ts';
import { parserWith } from './parser.ts';

const OPTIONS: Options = { ecmaVersion: 'latest', allowReturnOutsideFunction: true, allowImportExportEverywhere: true };

const isNode = (value: unknown): value is AnyNode => isRecord(value) && typeof value.type === 'string';

function nameOf(node: AnyNode): string {
  if (node.type === 'Identifier') return node.name;
  return node.type === 'MemberExpression' ? `${nameOf(node.object)}.${nameOf(node.property)}` : '';
}

function called(name: string, argument: unknown, readJson: ReadJson): unknown {
  if (typeof argument !== 'string') return name === 'Object.freeze' ? argument : undefined;
  if (/(^|\.)(JSON\.parse|parseJSON)$/.test(name)) return readJson(argument)[0];
  try {
    if (name === 'decodeURIComponent') return decodeURIComponent(argument);
    return name === 'atob' ? Buffer.from(argument, 'base64').toString() : undefined;
  } catch {
    return undefined;
  }
}

export interface Literals {
  /** Objects and arrays that are inside no other. Those written as JSON come first: the others are often options. */
  values: unknown[];
  /** What the script pushes of a Next.js flight stream. */
  flight: string;
  /** What it gives to a name, as in `window.STATE =` and `var state =`. */
  named?: [path: string[], value: unknown][];
}

class Reader {
  json: unknown[] = [];
  others: unknown[] = [];
  flight = '';
  named: [string[], unknown][] = [];
  #sharesValues: boolean;
  #readJson: ReadJson;
  #parameters = new Map<string, unknown>();

  constructor(sharesValues: boolean, readJson: ReadJson) {
    this.#readJson = readJson;
    this.#sharesValues = sharesValues;
  }

  /** Undefined for what only running could tell. Any data inside that is noted by itself. */
  valueOf(node: AnyNode): unknown {
    switch (node.type) {
      case 'Literal':
        if (node.bigint !== undefined) return isLongInteger(node.bigint) ? node.bigint : Number(node.bigint);
        if (node.regex) return undefined;
        return isLongInteger(node.raw ?? '') ? node.raw : node.value;
      case 'TemplateLiteral':
        return node.expressions.length === 0 ? node.quasis[0]?.value.cooked : undefined;
      case 'ArrayExpression':
        return node.elements.map((element) => (element && this.valueOf(element)) ?? null);
      case 'ObjectExpression':
        return Object.fromEntries(node.properties.flatMap((property) => this.#entryOf(property)));
      case 'UnaryExpression': {
        const value = this.#keep(node.argument);
        if (typeof value !== 'number') return undefined;
        if (node.operator === '-') return -value;
        return node.operator === '!' ? !value : undefined;
      }
      case 'BinaryExpression': {
        const left = this.#keep(node.left);
        const right = this.#keep(node.right);
        return node.operator === '+' && typeof left === 'string' && typeof right === 'string'
          ? left + right
          : undefined;
      }
      case 'CallExpression':
        return this.#unpacked(node.callee, node.arguments) ?? this.#resultOf(node.callee, node.arguments);
      case 'NewExpression': {
        const [first] = node.arguments.map((argument) => this.#keep(argument));
        this.#keep(node.callee);
        const isDate = this.#sharesValues && nameOf(node.callee) === 'Date' && node.arguments.length === 1;
        if (!isDate) return undefined;
        return typeof first === 'number' ? new Date(first).toJSON() : first;
      }
      case 'Identifier':
        return this.#parameters.get(node.name);
      case 'AssignmentExpression':
        return this.#name(node.left, node.right);
      case 'VariableDeclarator':
        return node.init ? this.#name(node.id, node.init) : undefined;
      default:
        return this.#keepAllIn(node);
    }
  }

  /** Most of a script is code, so this is where the time goes. */
  #keepAllIn(node: AnyNode): undefined {
    for (const key in node) {
      const child: unknown = node[key as keyof AnyNode];
      if (typeof child !== 'object') continue;
      if (isNode(child)) this.#keep(child);
      else if (Array.isArray(child)) for (const one of child) if (isNode(one)) this.#keep(one);
    }
  }

  #keyOf({ computed, property }: MemberExpression): string {
    return computed ? String(this.valueOf(property)) : nameOf(property);
  }

  #name(target: AnyNode, source: AnyNode): undefined {
    const value = this.#keep(source);
    const pathOf = (node: AnyNode): string[] =>
      node.type === 'MemberExpression' ? [...pathOf(node.object), this.#keyOf(node)] : [nameOf(node)];
    if (value !== undefined && this.#sharesValues) this.named.push([pathOf(target), value]);
  }

  /** Nuxt 2 writes `(function (a, b) { a.x = b; return {...} })(...)`, with each repeated value as a parameter. */
  #unpacked(callee: AnyNode, given: AnyNode[]): unknown {
    if (!this.#sharesValues || callee.type !== 'FunctionExpression') return undefined;
    const last = callee.body.body.at(-1);
    const steps = callee.body.body.slice(0, -1).map((step) => step.type === 'ExpressionStatement' && step.expression);
    const assignments = steps.filter((step) => step && step.type === 'AssignmentExpression') as AssignmentExpression[];
    if (last?.type !== 'ReturnStatement' || !last.argument || assignments.length < steps.length) return undefined;
    const outer = this.#parameters;
    const emptyList = (node: AnyNode): unknown =>
      node.type === 'CallExpression' && nameOf(node.callee) === 'Array' ? [] : undefined;
    const values = given.map((argument) => emptyList(argument) ?? this.valueOf(argument));
    this.#parameters = new Map(callee.params.map((parameter, index) => [nameOf(parameter), values[index]]));
    for (const { left, right } of assignments) {
      if (left.type !== 'MemberExpression') continue;
      const target = this.valueOf(left.object);
      const key = this.#keyOf(left);
      const mayHold = Array.isArray(target) ? /^\d{1,5}$/.test(key) : isRecord(target) && key !== '__proto__';
      if (mayHold) Reflect.set(target as object, key, this.valueOf(right) ?? null);
    }
    const result = this.valueOf(last.argument);
    this.#parameters = outer;
    return result;
  }

  #entryOf(property: AnyNode): [string, unknown][] {
    if (property.type !== 'Property' || property.computed) {
      this.#keep(property);
      return [];
    }
    return [[nameOf(property.key) || String(this.valueOf(property.key)), this.valueOf(property.value) ?? null]];
  }

  #resultOf(callee: AnyNode, given: AnyNode[]): unknown {
    const name = nameOf(callee);
    this.#keep(callee);
    const values = given.map((argument) => this.valueOf(argument));
    const [first] = values;
    if (name.endsWith('__next_f.push') && Array.isArray(first)) {
      if (first[0] === 1 && typeof first[1] === 'string') this.flight += first[1];
      return undefined;
    }
    const result = called(name, first, this.#readJson);
    if (result === undefined) for (const [index, argument] of given.entries()) this.#note(argument, values[index]);
    return result;
  }

  #note(node: AnyNode, value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    const first = node.type === 'ObjectExpression' ? node.properties[0] : undefined;
    const isPlainJs = first?.type === 'Property' && !(first.key.type === 'Literal' && first.key.raw?.[0] === '"');
    (isPlainJs ? this.others : this.json).push(value);
  }

  #keep(node: AnyNode): unknown {
    const value = this.valueOf(node);
    this.#note(node, value);
    return value;
  }

  read(node: AnyNode): Literals {
    this.#keep(node);
    return { values: [...this.json, ...this.others], flight: this.flight, named: this.named };
  }
}

/** A parsed token takes about 200 bytes, so a larger script could use up a function's memory. */
const MAX_TOKENS = 500_000;

function optionsFor(script: string): Options {
  if (script.length <= MAX_TOKENS) return OPTIONS;
  let tokens = 0;
  const onToken = (): void => {
    if (++tokens > MAX_TOKENS) throw new RangeError('too many tokens');
  };
  return { ...OPTIONS, onToken };
}

/** Next.js writes hundreds of these into a page, and they need no parser. */
const FLIGHT_START = 'self.__next_f.push([1,';

/** Undefined if it is no JavaScript, or too much of it. With `sharesValues`, an object may be reached in many ways, and from itself. */
export function literalsIn(script: string, sharesValues = false, readJson = exactJson): Literals | undefined {
  const [pushed] =
    script.startsWith(FLIGHT_START) && script.endsWith('])') ? readJson(script.slice(FLIGHT_START.length, -2)) : [];
  if (typeof pushed === 'string') return { values: [], flight: pushed };
  const parser = parserWith(readJson);
  // At the start of a statement, a brace would open a block.
  const parsers = script.trimStart()[0] === '{' ? [() => parser.parseExpressionAt(script, 0, optionsFor(script))] : [];
  for (const toTree of [...parsers, () => parser.parse(script, optionsFor(script))]) {
    try {
      return keepShape(new Reader(sharesValues, readJson)).read(keepShape(toTree()));
    } catch (error) {
      if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    }
  }
  return undefined;
}
