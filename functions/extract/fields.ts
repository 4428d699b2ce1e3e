import { type AnyNode, isTag } from 'domhandler';
import { nextElementSibling, textContent } from 'domutils';
import type { SpiderCode } from '../spider/code.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import { type Item, isBlank, squeeze, toList } from '../support/values.ts';
import { type Match, selectCss } from './css.ts';
import { follow, jsonValues, parsePath } from './json.ts';
import type { Page } from './page.ts';
import { process } from './processors.ts';
import { jsonLd, metaValues, microdata, structuredValues } from './structured.ts';
import { sourceOf, textOf } from './text.ts';
import { isXpath, tools } from './tools.ts';
import { parseTree } from './tree.ts';

/** What a field is read from: the page, or one row of it. */
export interface Scope {
  page: Page;
  code: SpiderCode;
  node?: AnyNode;
  /** A row of JSON. */
  data?: unknown;
  /** Carried fields, and those extracted so far. */
  known: Item;
}

const nodeOf = ({ node, page }: Scope): AnyNode => node ?? page.tree.root;
const pageJson = (page: Page): unknown[] => jsonValues(page.text);

export function select(scope: Scope, selector: string, asXpath = isXpath(selector), firstOnly = false): Match[] {
  return asXpath
    ? tools.xpath.selectXpath(nodeOf(scope), selector)
    : selectCss(scope.page.tree, nodeOf(scope), selector, firstOnly);
}

/** `scripts` holds the JSON if given; otherwise the row or the response does. */
function jsonAt(scope: Scope, path: string, scripts?: Match[]): unknown[] {
  const start = scripts
    ? scripts.flatMap((match) => jsonValues(typeof match === 'string' ? match : textContent(match)))
    : scope.data === undefined
      ? scope.page.view(pageJson)
      : [scope.data];
  return follow(start, parsePath(path));
}

export function rowsOf(scope: Scope, { selector, json }: { selector?: string; json?: string | string[] }): Scope[] {
  const matches = selector ? select(scope, selector) : undefined;
  if (!json) return (matches ?? []).flatMap((node) => (typeof node === 'string' ? [] : { ...scope, node }));
  return toList(json)
    .flatMap((path) => jsonAt(scope, path, matches))
    .flatMap(toList)
    .map((data) => ({ ...scope, data }));
}

function present(match: Match, field: Field): string {
  if (field.to_markdown) return tools.markdown.toMarkdown(sourceOf(match));
  return field.to_text ? textOf(match) : sourceOf(match);
}

/** Text from JSON may hold HTML too. */
function presentData(value: unknown, field: Field): unknown {
  if (typeof value !== 'string' || !(field.to_text || field.to_markdown)) return value;
  return present(parseTree(value).root, field);
}

/** Each source of a field, in the order in which they are tried. */
function* candidates(scope: Scope, field: Field): Generator<unknown[]> {
  const data = (values: unknown[]): unknown[] =>
    (field.get_all ? values.flatMap(toList) : values).map((value) => presentData(value, field));
  const selectors = [
    ...toList(field.css).map((css) => [css, false] as const),
    ...toList(field.xpath).map((path) => [path, true] as const),
  ];
  for (const [selector, asXpath] of selectors) {
    const matches = select(scope, selector, asXpath, !field.get_all && !field.json);
    if (field.json) for (const path of toList(field.json)) yield data(jsonAt(scope, path, matches));
    else if (field.get_all)
      yield matches.map((match) => present(match, field)).filter((text) => text || !field.to_text);
    else yield matches.slice(0, 1).map((match) => present(match, field));
  }
  if (selectors.length === 0) for (const path of toList(field.json)) yield data(jsonAt(scope, path));
  for (const path of toList(field.jsonld)) yield data(structuredValues(scope.page.view(jsonLd), path));
  for (const path of toList(field.microdata)) yield data(structuredValues(scope.page.view(microdata), path));
  for (const name of toList(field.opengraph)) yield data(metaValues(scope.page, name));
  for (const path of toList(field.from)) yield data(follow([scope.known], parsePath(path), true));
}

/** The label and value of a table row, a list item or a `dt`, when the field does not say where they are. */
function cellsOf(node: AnyNode): (AnyNode | null | undefined)[] {
  if (!isTag(node)) return [];
  if (node.name === 'dt' || node.name === 'th') return [node, nextElementSibling(node)];
  const cells = node.children.filter((child) => textOf(child) || (isTag(child) && child.name === 'td'));
  return [cells[0], cells[1]];
}

function pairsOf(scope: Scope, field: Field): Item {
  const pairs = new Map<string, unknown>();
  for (const row of rowsOf(scope, field)) {
    let [label, value]: unknown[] = row.node ? cellsOf(row.node).map((cell) => cell && textOf(cell)) : [];
    if (value == null && typeof label === 'string') [, label, value] = /^(.+?):\s*(.+)$/.exec(label) ?? [];
    if (field.key) label = extractField(row, { to_text: true, ...field.key });
    if (field.value) value = extractField(row, { to_text: true, ...field.value });
    const key = squeeze(String(label ?? '')).replace(/ ?[:：]$/, '');
    if (key && value != null && isBlank(pairs.get(key))) pairs.set(key, value);
  }
  return Object.fromEntries(pairs);
}

function rawValue(scope: Scope, field: Field): unknown {
  if (field.type === 'nested_list') return rowsOf(scope, field).map((row) => extractFields(row, field.extract ?? {}));
  if (field.type === 'pairs') return pairsOf(scope, field);
  let blank: unknown;
  for (const values of candidates(scope, field)) {
    const value = field.get_all ? values : values[0];
    if (!isBlank(value)) return value;
    blank ??= value;
  }
  return blank ?? (field.get_all ? [] : null);
}

function absolute(value: unknown, base: string): unknown {
  if (Array.isArray(value)) return value.map((entry) => absolute(entry, base));
  return typeof value === 'string' && value.trim() && URL.canParse(value, base) ? new URL(value, base).href : value;
}

export function extractField(scope: Scope, field: Field): unknown {
  let value = rawValue(scope, field);
  for (const other of field.fallback ?? []) if (isBlank(value)) value = extractField(scope, other);
  value = process(value, field.processors, scope.code);
  if (field.default !== undefined && isBlank(value)) value = field.default;
  return field.absolute ? absolute(value, scope.page.base) : value;
}

export function extractFields(scope: Scope, fields: Fields): Item {
  const item: Item = {};
  const inner = { ...scope, known: { ...scope.known } };
  for (const [name, field] of Object.entries(fields)) item[name] = inner.known[name] = extractField(inner, field);
  return item;
}
