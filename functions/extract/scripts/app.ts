// All the data that a page embeds for its app, whichever framework put it there.
import { type Item, isEmpty, isRecord, own } from '../../support/values.ts';
import { exactJson, jsonValues, objectsIn, roughJson } from '../json.ts';
import type { Page } from '../page.ts';
import { linkedFlightValues } from './flight.ts';
import { relink } from './graph.ts';
import { type Literals, literalsIn } from './literals.ts';
import { unflatten } from './nuxt.ts';
import { jsonInside } from './parser.ts';
import { sourceIn } from './scripts.ts';

export interface AppData {
  /** A framework's own state comes first, and what is more often a tracker's or an option last. */
  values: unknown[];
  /** By the id of their script, or the name that they are assigned to. */
  named: Item;
}

/** Where Inertia, Vue and others put a component's props. */
const PROPS = /^(data-|:|v-bind:|props$)/;
const PROPS_INITIALS = 'd:vp';
const IS_STATE = /^_+[A-Za-z]|state|apollo/i;

/** Apollo's cache holds each object once, under its id. */
function linkApollo(cache: Item): void {
  relink(cache, (value) => {
    const id = isRecord(value) && (value.__ref ?? (value.type === 'id' && value.id));
    if (typeof id === 'string') return own(cache, id) ?? null;
    return isRecord(value) && value.type === 'json' && 'json' in value ? value.json : value;
  });
  // `search({"page":1})` can be read as `search`, if it was asked only once.
  for (const object of objectsIn(cache)) {
    const asked = Object.keys(object).filter((key) => /^\w+\(/.test(key));
    const names = asked.map((key) => key.slice(0, key.indexOf('(')));
    for (const [index, name] of names.entries())
      if (!(name in object) && names.indexOf(name) === names.lastIndexOf(name))
        Object.defineProperty(object, name, { value: object[asked[index] as string] });
  }
}

function propsIn(page: Page): unknown[] {
  const isData = ([name, text]: [string, string]): boolean => PROPS.test(name) && /^\s*(\{\s*"|\[\s*\{)/.test(text);
  return page.elementsWith(/[[{]\s*["&{]|&#(123|91|x[57]b);/i, PROPS_INITIALS).flatMap(({ attribs }) =>
    Object.entries(attribs)
      .filter(isData)
      .flatMap(([, text]) => exactJson(text)),
  );
}

/** `window.STATE = {…}`, or a later `STATE.search.ads = […]`. */
function assign(named: Map<string, unknown>, path: string[], value: unknown): void {
  const [first = '', ...rest] = /^(window|self|globalThis)$/.test(path[0] ?? '') ? path.slice(1) : path;
  const key = rest.pop();
  const holder = rest.reduce((outer, name) => (isRecord(outer) ? own(outer, name) : undefined), named.get(first));
  if (key !== undefined && key !== '__proto__' && isRecord(holder)) holder[key] = value;
  // A later script often only makes sure that the name exists.
  else if (isEmpty(named.get(key ?? first))) named.set(key ?? first, value);
}

/** Which scripts to read: by their text and their `type`. Next.js's always are, since they belong together. */
export type IsWanted = (text: string, type: string) => boolean;

const FUNCTION = /function\b|=>/g;
const PROGRAM_CHARACTERS = 12_000;

/** A library that is written into the page: long, and with a function in every few lines. */
export function isProgram(script: string): boolean {
  if (script.length < PROGRAM_CHARACTERS) return false;
  const many = Math.max(25, script.length / 1500);
  let count = 0;
  for (FUNCTION.lastIndex = 0; count < many && FUNCTION.test(script); ) count++;
  return count >= many;
}

const isFlight = (script: string): boolean => script.includes('__next_f');

export const appData = (page: Page): AppData => read(page);

/**
 * Reads only the wanted scripts. To save more time it takes only the JSON of a library, and may round long integers.
 */
export const someAppData = (page: Page, isWanted: IsWanted): AppData => read(page, isWanted);

function read(page: Page, isWanted?: IsWanted): AppData {
  const readJson = isWanted ? roughJson : exactJson;
  const isHtml = /^\s*(<|$)/.test(page.bytes.toString('utf8', 0, 4096));
  const every = isHtml
    ? page
        .elements('script')
        .flatMap((script) => (script.children.length > 0 ? { text: sourceIn(script), attribs: script.attribs } : []))
    : [{ text: page.text, attribs: {} as Record<string, string> }];
  const scripts = every.filter(
    ({ text, attribs }) => text && (!isWanted || isWanted(text, attribs.type ?? '') || isFlight(text)),
  );
  const json: unknown[] = [];
  const others: unknown[] = [];
  const named = new Map<string, unknown>();
  let flight = '';
  for (const { text, attribs } of scripts) {
    const [parsed] = readJson(text);
    const isNuxt = attribs.id === '__NUXT_DATA__' || 'data-nuxt-data' in attribs;
    const value = isNuxt && Array.isArray(parsed) ? unflatten(parsed) : parsed;
    if (value !== undefined && attribs.id) named.set(attribs.id, value);
    if (value !== undefined) (/ld\+json/i.test(attribs.type ?? '') ? others : json).push(value);
    if (value !== undefined) continue;
    const isSkimmed = isWanted && isProgram(text) && !isFlight(text);
    const literals: Literals = (!isSkimmed && literalsIn(text, true, readJson)) || {
      values: isSkimmed ? jsonInside(text) : jsonValues(text),
      flight: '',
    };
    for (const one of literals.values) others.push(one);
    for (const [path, one] of literals.named ?? []) assign(named, path, one);
    flight += literals.flight;
  }
  const state = [...named].flatMap(([name, value]) => (IS_STATE.test(name) ? [value] : []));
  const all = [...state, ...linkedFlightValues(flight, readJson), ...json, ...(isHtml ? propsIn(page) : []), ...others];
  const values = [...new Set(all)].filter((value) => typeof value === 'object' && value !== null);
  const hasApollo = !isWanted || scripts.some(({ text }) => text.includes('_QUERY'));
  for (const object of hasApollo ? objectsIn(values) : []) if (isRecord(object.ROOT_QUERY)) linkApollo(object);
  return { values, named: Object.fromEntries(named) };
}
