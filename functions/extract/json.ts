// Finds JSON in scripts, also where it is not quite valid, and follows paths such as `offers[0].price` through it.

import { PageError } from '../support/errors.ts';
import { parseJson, TooDeep } from '../support/json.ts';
import { isRecord, own, remember, toList } from '../support/values.ts';

const TOKEN = /"[^"\\]*(?:\\[\s\S][^"\\]*)*"|\/\*[\s\S]*?\*\/|\/\/[^\n]*|,(?=\s*[,}\]])|\bundefined\b|[{}[\]]/g;

/** Mends one token: raw line breaks and bad escapes in strings, comments, trailing commas. */
function mend(token: string): string {
  if (token === 'undefined') return 'null';
  if (token[0] === '/' || token === ',') return '';
  if (token[0] !== '"') return token;
  return token
    .replace(/\\(u[0-9a-fA-F]{4}|[\s\S])/g, (pair, rest: string) => (/^(["\\/bfnrt]|u.{4})$/.test(rest) ? pair : rest))
    .replace(/[^\u0020-\uffff]/g, (control) => JSON.stringify(control).slice(1, -1));
}

/** The value, or none if the text is no JSON. */
export function exactJson(text: string): unknown[] {
  // Most scripts are no JSON, and an error is slow to make.
  if (!/^\s*([[{"\d-]|true|false|null|NaN|Infinity)/.test(text)) return [];
  try {
    return [parseJson(text)];
  } catch (error) {
    if (error instanceof TooDeep) throw new PageError(`JSON ${error.message}`);
    return [];
  }
}

/** Each JSON object or array in a script, whatever surrounds it: an assignment, a `;`, CDATA, a comment. */
export function jsonValues(script: string): unknown[] {
  const clean = exactJson(script);
  if (clean.length > 0) return clean;
  const text = script.replace(/<!\[CDATA\[/g, '');
  const opening = /\{\s*(?:"|\/[/*])|\[\s*[{"\d]/g;
  const token = new RegExp(TOKEN);
  const values: unknown[] = [];
  for (let start = opening.exec(text); start; start = opening.exec(text)) {
    token.lastIndex = start.index;
    let depth = 0;
    for (let next = token.exec(text); next; next = token.exec(text)) {
      if (next[0] === '{' || next[0] === '[') depth++;
      else if (next[0] === '}' || next[0] === ']') depth--;
      if (depth === 0) break;
    }
    if (depth > 0) break;
    values.push(...exactJson(text.slice(start.index, token.lastIndex).replace(TOKEN, mend)));
    opening.lastIndex = token.lastIndex;
  }
  return values;
}

/** Every object in a value, outer ones first. `seen` holds those that an earlier value shares with it. */
export function objectsIn(value: unknown, seen = new Set<unknown>()): Record<string, unknown>[] {
  const pending = seen.has(value) ? [] : [value];
  seen.add(value);
  for (const next of pending) {
    for (const inner of typeof next === 'object' ? Object.values(next ?? {}) : [])
      if (typeof inner === 'object' && inner && !seen.has(inner) && seen.add(inner)) pending.push(inner);
  }
  return pending.filter(isRecord);
}

interface Step {
  name: string;
  deep: boolean;
  /** Makes it a filter: keeps the entries whose `name` has this value. */
  equals?: string;
}
const paths = new Map<string, Step[]>();

const STEP = /(\.{0,2})(?:\[(?:"((?:\\["\\]|[^"])*)"|'([^']*)'|(-?\d+|\*)|([^=\]"']+)=([^\]]*))\]|([^.[\]]+))/gy;

/** `a.b[0]`, `a[*].b`, `a[name=x].b`, `..b` at any depth, `["a.b"]`, with or without a leading `$`. */
export function parsePath(path: string): Step[] {
  return remember(paths, path, () => {
    const rest = path.trim().replace(/^\$(?=$|[.[])/, '');
    const found = [...rest.matchAll(STEP)];
    if (found.map(([all]) => all).join('') !== rest || found.some(([all]) => all.startsWith('[?(')))
      throw new Error('write a path such as offers[0].price or specs[name=Beds].value');
    return found.map(([, dots, double, single, index, key, value, plain]) => ({
      name: double?.replace(/\\(["\\])/g, '$1') ?? single ?? index ?? key?.trim() ?? plain ?? '',
      deep: dots === '..',
      equals: value?.trim().replace(/^(["'])(.*)\1$/, '$2'),
    }));
  });
}

/** The step of a path that leads to this key. */
export const stepTo = (key: string): string =>
  /^[\p{L}\p{N}_@$-]+$/u.test(key) ? `.${key}` : `["${key.replace(/["\\]/g, '\\$&')}"]`;

export const pathTo = (keys: string[]): string => keys.map(stepTo).join('').replace(/^\./, '') || '$';

/** For each object that a path has met, the object that it was found in. */
export type Holders = Map<unknown, unknown>;

export interface PathOptions {
  anyCase?: boolean;
  /** It is filled as the path is followed. */
  holders?: Holders;
}

function child(value: unknown, name: string, way: PathOptions): unknown[] {
  if (Array.isArray(value)) {
    if (name === '*') return value;
    return /^-?\d+$/.test(name) ? [value.at(Number(name))] : value.flatMap((entry) => child(entry, name, way));
  }
  // JSON is often a string inside other JSON.
  const [inner] = typeof value === 'string' && /^\s*[[{]/.test(value) ? exactJson(value) : [];
  if (inner && (name !== '0' || Array.isArray(inner))) return child(inner, name, way);
  if (!isRecord(value)) return name === '0' ? [value] : [];
  if (name === '*') return heldBy(value, Object.values(value), way);
  const key =
    way.anyCase &&
    !Object.hasOwn(value, name) &&
    Object.keys(value).find((key) => key.toLowerCase() === name.toLowerCase());
  // Structured data writes a list of one with or without its brackets.
  const found = own(value, key || name);
  return found == null && name === '0' ? [value] : heldBy(value, [found], way);
}

function heldBy(holder: unknown, values: unknown[], { holders }: PathOptions): unknown[] {
  for (const value of holders ? values.flatMap(toList) : []) if (isRecord(value)) holders?.set(value, holder);
  return values;
}

/** A name steps through lists, so `offers.price` reads one offer or many. */
export function follow(start: unknown[], steps: Step[], way: PathOptions = {}): unknown[] {
  return steps.reduce((given, { name, deep, equals }) => {
    const seen = new Set<unknown>();
    const values = deep ? given.flatMap((value) => objectsIn(value, seen)) : given;
    if (equals === undefined)
      return values.flatMap((value) => child(value, name, way)).filter((value) => value != null);
    return values
      .flatMap(toList)
      .filter((value) => child(value, name, way).some((one) => typeof one !== 'object' && String(one) === equals));
  }, start);
}

export const at = (start: unknown, path: string): unknown[] => follow([start], parsePath(path)).flatMap(toList);

/** Several times quicker, for a reader that needs no long integers and goes no deeper than it likes. */
export function roughJson(text: string): unknown[] {
  if (!/^\s*[[{"]/.test(text)) return exactJson(text);
  try {
    return [JSON.parse(text)];
  } catch {
    return /NaN|Infinity/.test(text) ? exactJson(text) : [];
  }
}

export type ReadJson = typeof exactJson;
