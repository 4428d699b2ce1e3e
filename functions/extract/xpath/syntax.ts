// The xpath package's parse of an expression, as plain data. Only the forms that the fast path knows come through.
import xpath from 'xpath';

const AXES = {
  0: 'ancestor',
  1: 'ancestor-or-self',
  2: 'attribute',
  3: 'child',
  4: 'descendant',
  5: 'descendant-or-self',
  7: 'following-sibling',
  9: 'parent',
  11: 'preceding-sibling',
  12: 'self',
} as const;
const KINDS = { 0: 'element', 2: 'element', 4: 'text', 6: 'node' } as const;
const OPERATORS = {
  OrOperation: 'or',
  AndOperation: 'and',
  BarOperation: '|',
  EqualsOperation: '=',
  NotEqualOperation: '!=',
  LessThanOperation: '<',
  GreaterThanOperation: '>',
  LessThanOrEqualOperation: '<=',
  GreaterThanOrEqualOperation: '>=',
  PlusOperation: '+',
  MinusOperation: '-',
} as const;

export type XpathAxis = (typeof AXES)[keyof typeof AXES];
export type Operator = (typeof OPERATORS)[keyof typeof OPERATORS];

export interface XpathStep {
  axis: XpathAxis;
  kind: (typeof KINDS)[keyof typeof KINDS];
  /** Of an element or an attribute, in lower case. Absent for any. */
  name?: string;
  predicates: XpathExpression[];
}

export interface XpathPath {
  is: 'path';
  /** Where it starts, if not at the context node. */
  from?: 'root' | { nodes: XpathExpression; predicates: XpathExpression[] };
  steps: XpathStep[];
}

export type XpathExpression =
  | XpathPath
  | { is: 'value'; value: string | number }
  | { is: 'call'; name: string; given: XpathExpression[] }
  | { is: 'operation'; operator: Operator; left: XpathExpression; right: XpathExpression };

/** It is valid, and for the package to evaluate. */
export class Unusual extends Error {}

/** What we read of the package's nodes. Their class says which of these they have. */
interface Parsed {
  filter?: Parsed;
  filterPredicates?: Parsed[];
  locationPath?: { absolute: boolean; steps: ParsedStep[] };
  lhs: Parsed;
  rhs: Parsed;
  functionName: string;
  arguments: Parsed[];
  str: string;
  num: number;
}

interface ParsedStep {
  axis: number;
  nodeTest: { type: number; name?: string };
  predicates: Parsed[];
}

const isA = (parsed: Parsed, name: string): boolean => parsed instanceof Reflect.get(xpath, name);

function stepOf({ axis: number, nodeTest: { type, name }, predicates }: ParsedStep): XpathStep {
  const axis = AXES[number as keyof typeof AXES];
  const kind = KINDS[type as keyof typeof KINDS];
  const isPlainAttribute = name !== undefined && predicates.length === 0;
  const hasNamespace = /:|^xmlns$/.test(name ?? '');
  if (!axis || !kind || hasNamespace) throw new Unusual();
  if (axis === 'attribute' && !isPlainAttribute) throw new Unusual();
  return { axis, kind, name: name?.toLowerCase(), predicates: predicates.map(expressionOf) };
}

function pathOf({ filter, filterPredicates = [], locationPath }: Parsed): XpathExpression {
  if (filter && !locationPath && filterPredicates.length === 0) return expressionOf(filter);
  const steps = locationPath?.steps.map(stepOf) ?? [];
  if (!filter) return { is: 'path', from: locationPath?.absolute ? 'root' : undefined, steps };
  return { is: 'path', from: { nodes: expressionOf(filter), predicates: filterPredicates.map(expressionOf) }, steps };
}

function expressionOf(parsed: Parsed): XpathExpression {
  if (isA(parsed, 'PathExpr')) return pathOf(parsed);
  if (isA(parsed, 'XString')) return { is: 'value', value: parsed.str };
  if (isA(parsed, 'XNumber')) return { is: 'value', value: parsed.num };
  if (isA(parsed, 'FunctionCall'))
    return { is: 'call', name: parsed.functionName, given: parsed.arguments.map(expressionOf) };
  const [, operator] = Object.entries(OPERATORS).find(([name]) => isA(parsed, name)) ?? [];
  if (!operator) throw new Unusual();
  return { is: 'operation', operator, left: expressionOf(parsed.lhs), right: expressionOf(parsed.rhs) };
}

/** Throws `Unusual`, or the package's error if the text is no XPath. */
export function parseXpath(text: string): XpathExpression {
  const parsed = xpath.parse(text) as unknown as { expression: { expression: Parsed } };
  return expressionOf(parsed.expression.expression);
}

/** XPath writes no exponent. */
export const numberText = (value: number): string => String(new (Reflect.get(xpath, 'XNumber'))(value));
