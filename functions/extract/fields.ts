import { type AnyNode, isTag } from 'domhandler';
import { nextElementSibling, textContent } from 'domutils';
import type { Field, Fields } from '../spider/field-schema.ts';
import { type Item, isBlank, merged, remember, squeeze, toList } from '../support/values.ts';
import type { Match } from './css.ts';
import { follow, jsonValues, parsePath } from './json.ts';
import type { Page } from './page.ts';
import { priceText } from './price/shown.ts';
import { applyProcessors, type Surroundings } from './processors.ts';
import { select } from './select.ts';
import { jsonLd, metaValues, microdata, structuredValues } from './structured.ts';
import { sourceOf, textOf } from './text.ts';
import { tools } from './tools.ts';
import { parseTree } from './tree.ts';

/** What a field is read from: the page, or one row of it. */
export interface Scope extends Surroundings {
  node?: AnyNode;
  /** A row of JSON. */
  data?: unknown;
  /** Carried fields, and those extracted so far. */
  known: Item;
}

const pageJson = (page: Page): unknown[] => jsonValues(page.text);

/** `scripts` holds the JSON if given; otherwise the row or the response does. */
function jsonAt(scope: Scope, path: string, scripts?: Match[]): unknown[] {
  const steps = parsePath(path);
  if (!scripts && scope.data !== undefined) return follow([scope.data], steps);
  const { dataIn, pageData, sourceIn } = tools.scripts;
  const found = follow(scripts ? dataIn(scope.page, scripts) : scope.page.view(pageData), steps);
  if (found.length > 0) return found;
  // JSON may also lie inside other data, or in markup.
  return follow(scripts?.map(sourceIn).flatMap(jsonValues) ?? scope.page.view(pageJson), steps);
}

export function rowsOf(scope: Scope, { selector, json }: { selector?: string; json?: string | string[] }): Scope[] {
  const matches = selector ? select(scope, selector) : undefined;
  if (!json) return (matches ?? []).flatMap((node) => (typeof node === 'string' ? [] : { ...scope, node }));
  return toList(json)
    .flatMap((path) => jsonAt(scope, path, matches))
    .flatMap(toList)
    .map((data) => ({ ...scope, data }));
}

/** Whether the list that the rows would come from is there, even if it is empty. */
export function hasJsonList(scope: Scope, { selector, json = '' }: { selector?: string; json?: string }): boolean {
  const list = json.replace(/\[\*\].*|\.\*.*/, '');
  return jsonAt(scope, list, selector ? select(scope, selector) : undefined).some(Array.isArray);
}

function present(match: Match, field: Field): string {
  if (field.to_markdown) return tools.markdown.toMarkdown(sourceOf(match));
  if (!field.to_text) return sourceOf(match);
  const isPrice = field.processors?.some(({ type }) => type === 'price');
  return isPrice && typeof match !== 'string' ? priceText(match) : textOf(match);
}

/** Text from JSON may hold HTML too. */
function presentData(values: unknown[], field: Field): unknown[] {
  const isHtml = field.to_text || field.to_markdown;
  return (field.get_all ? values.flatMap(toList) : values).map((value) =>
    isHtml && typeof value === 'string' ? present(parseTree(value).root, field) : value,
  );
}

/** A feed's description is HTML, written as text. */
function htmlInside(match: Match): Match {
  const text = typeof match === 'string' ? match : textContent(match);
  return /<\/\w+>|<(br|img)\b/i.test(text) ? parseTree(text).root : match;
}

type Source = (scope: Scope) => unknown[];

function selectorSources(field: Field, selector: string, asXpath: boolean): Source[] {
  if (field.json)
    return toList(field.json).map(
      (path) => (scope) => presentData(jsonAt(scope, path, select(scope, selector, asXpath)), field),
    );
  const read: Source = (scope) => {
    const found = select(scope, selector, asXpath, !field.get_all);
    const matches = scope.page.isXml && (field.to_text || field.to_markdown) ? found.map(htmlInside) : found;
    if (!field.get_all) return matches.slice(0, 1).map((match) => present(match, field));
    return matches.map((match) => present(match, field)).filter((text) => text || !field.to_text);
  };
  return [read];
}

/** Each source of a field, in the order in which they are tried. */
function sourcesOf(field: Field): Source[] {
  const data = (paths: Field['json'], read: (scope: Scope, path: string) => unknown[]): Source[] =>
    toList(paths).map((path) => (scope) => presentData(read(scope, path), field));
  const selectors = [
    ...toList(field.css).flatMap((css) => selectorSources(field, css, false)),
    ...toList(field.xpath).flatMap((path) => selectorSources(field, path, true)),
  ];
  return [
    ...(selectors.length > 0 ? selectors : data(field.json, jsonAt)),
    ...data(field.jsonld, ({ page }, path) => structuredValues(page.view(jsonLd), path)),
    ...data(field.microdata, ({ page }, path) => structuredValues(page.view(microdata), path)),
    ...data(field.opengraph, ({ page }, name) => metaValues(page, name)),
    ...data(field.from, ({ known }, path) => follow([known], parsePath(path), true)),
  ];
}

const sources = new WeakMap<Field, Source[]>();

/** The label and value of a table row, a list item or a `dt`, when the field does not say where they are. */
function cellsOf(node: AnyNode): (AnyNode | null | undefined)[] {
  if (!isTag(node)) return [];
  if (node.name === 'dt' || node.name === 'th') return [node, nextElementSibling(node)];
  const cells = node.children.filter((child) => textOf(child) || (isTag(child) && child.name === 'td'));
  return [cells[0], cells[1]];
}

function pairsOf(scope: Scope, field: Field, name: string): Item {
  const pairs = new Map<string, unknown>();
  const [keyField, valueField] = [field.key, field.value].map((cell) => cell && { to_text: true, ...cell });
  for (const row of rowsOf(scope, field)) {
    let [label, value]: unknown[] = row.node ? cellsOf(row.node).map((cell) => cell && textOf(cell)) : [];
    if (value == null && typeof label === 'string') [, label, value] = /^(.+?):\s*(.+)$/.exec(label) ?? [];
    if (keyField) label = extractField(row, keyField, name);
    if (valueField) value = extractField(row, valueField, name);
    const key = squeeze(String(label ?? '')).replace(/ ?[:：]$/, '');
    if (key && value != null && isBlank(pairs.get(key))) pairs.set(key, value);
  }
  return Object.fromEntries(pairs);
}

function rawValue(scope: Scope, field: Field, name: string): unknown {
  if (field.type === 'nested_list') return rowsOf(scope, field).map((row) => extractFields(row, field.extract ?? {}));
  if (field.type === 'pairs') return pairsOf(scope, field, name);
  let blank: unknown;
  for (const read of remember(sources, field, sourcesOf)) {
    const values = read(scope);
    const value = field.get_all ? values : values[0];
    if (!isBlank(value)) return value;
    blank ??= value;
  }
  return blank ?? (field.get_all ? [] : null);
}

function absolute(value: unknown, page: Page): unknown {
  if (Array.isArray(value)) return value.map((entry) => absolute(entry, page));
  if (typeof value !== 'string' || !value.trim() || !URL.canParse(value, page.base)) return value;
  return new URL(page.encoded(value), page.base).href;
}

export function extractField(scope: Scope, field: Field, name = 'value'): unknown {
  let value = rawValue(scope, field, name);
  for (const other of field.fallback ?? []) if (isBlank(value)) value = extractField(scope, other, name);
  if (field.processors) value = applyProcessors(value, field.processors, scope, name);
  if (field.default !== undefined && isBlank(value)) value = field.default;
  return field.absolute || field.download ? absolute(value, scope.page) : value;
}

export function extractFields(scope: Scope, fields: Fields): Item {
  const item: Item = {};
  const inner = merged(scope, { known: merged(scope.known, {}) });
  for (const [name, field] of Object.entries(fields)) item[name] = inner.known[name] = extractField(inner, field, name);
  return item;
}
