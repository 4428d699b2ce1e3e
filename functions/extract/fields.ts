// The value of each field: its source, its processors and its fallbacks.

import { type AnyNode, isTag } from 'domhandler';
import { nextElementSibling, textContent } from 'domutils';
import { parseExpression } from '../spider/expression/expression.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import { type Item, isBlank, merged, own, remember, squeeze, toList } from '../support/values.ts';
import { newBudget } from './budget.ts';
import type { Match } from './css.ts';
import { follow, parsePath } from './json.ts';
import type { Page } from './page.ts';
import { priceText } from './price/shown.ts';
import { applyProcessors } from './processors.ts';
import { appAt, fragmentsOf, jsonAt, rowsOf, type Scope } from './rows.ts';
import { detached } from './scripts/graph.ts';
import { select } from './select.ts';
import { largestIn } from './srcset.ts';
import { jsonLd, metaValues, microdata, structuredValues } from './structured.ts';
import { sourceOf, textOf } from './text.ts';
import { tools } from './tools.ts';
import { parseTree } from './tree.ts';

function present(match: Match, field: Field): string {
  if (field.to_markdown) return tools.markdown.toMarkdown(sourceOf(match));
  if (!field.to_text) return sourceOf(match);
  const isPrice = field.processors?.some(({ type }) => type === 'price');
  return isPrice && typeof match !== 'string' ? priceText(match) : textOf(match);
}

/** Text from JSON may hold HTML too. */
function presentData({ page }: Scope, found: unknown[], field: Field): unknown[] {
  const values = field.get_all ? found : found.slice(0, 1);
  page.view(newBudget).spend(values);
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
  const read: Source = (scope) => {
    const found = select(scope, selector, asXpath, !field.get_all);
    const matches = scope.page.isXml && (field.to_text || field.to_markdown) ? found.map(htmlInside) : found;
    if (!field.get_all) return matches.slice(0, 1).map((match) => present(match, field));
    return matches.map((match) => present(match, field)).filter((text) => text || !field.to_text);
  };
  const inScript =
    (path: string): Source =>
    (scope) =>
      presentData(scope, jsonAt(scope, path, select(scope, selector, asXpath)), field);
  const inHtmlAt =
    (at: typeof jsonAt) =>
    (path: string): Source =>
    (scope) =>
      fragmentsOf(scope, at(scope, path)).flatMap(read);
  const json = toList(field.json);
  const app = toList(field.app);
  return json.length + app.length === 0
    ? [read]
    : [...json.map(inScript), ...json.map(inHtmlAt(jsonAt)), ...app.map(inHtmlAt(appAt))];
}

/** Each source of a field, in the order in which they are tried. */
function sourcesOf(field: Field): Source[] {
  const data = (paths: Field['json'], read: (scope: Scope, path: string) => unknown[]): Source[] =>
    toList(paths).map((path) => (scope) => presentData(scope, read(scope, path), field));
  const whole = (values: unknown[]): unknown[] => (field.get_all ? values : values.slice(0, 1)).map(detached);
  const appValues = (scope: Scope, path: string): unknown[] => whole(appAt(scope, path));
  const rowJson = (scope: Scope, path: string): unknown[] =>
    scope.isInApp ? whole(jsonAt(scope, path)) : jsonAt(scope, path);
  const selectors = [
    ...toList(field.css).flatMap((css) => selectorSources(field, css, false)),
    ...toList(field.xpath).flatMap((path) => selectorSources(field, path, true)),
  ];
  return [
    ...(selectors.length > 0 ? selectors : [...data(field.json, rowJson), ...data(field.app, appValues)]),
    ...data(field.jsonld, ({ page }, path) => structuredValues(page.view(jsonLd), path)),
    ...data(field.microdata, ({ page }, path) => structuredValues(page.view(microdata), path)),
    ...data(field.opengraph, ({ page }, name) => metaValues(page, name)),
    ...data(field.header, ({ page }, name) => toList(own(page.served.sent?.headers, name.toLowerCase()))),
    ...data(field.cookie, ({ page }, name) => toList(own(page.served.sent?.cookies, name))),
    ...data(field.article, ({ article }, name) => toList(own(article, name))),
    ...data(field.product, ({ page }, name) => [own(page.view(tools.product.parseProduct), name) ?? null]),
    ...data(field.property, ({ page }, name) => [tools.property.propertyFor(page, name, field.processors)]),
    ...data(field.from, ({ known }, path) => follow([known], parsePath(path), { anyCase: true })),
    ...data(field.compute, ({ known }, text) => [parseExpression(text).evaluate(known)]),
  ];
}

const sources = new WeakMap<Field, Source[]>();

/** Text that runs on, as in `120 m<sup>2</sup>`. */
const runsOn = (node: AnyNode): boolean => !isTag(node) || node.name === 'sup' || node.name === 'sub';

/** The label and value of a table row, a list item or a `dt`, when the field does not say where they are. */
function cellsOf(node: AnyNode): (string | null | undefined)[] {
  if (!isTag(node)) return [];
  if (node.name === 'dt' || node.name === 'th')
    return [node, nextElementSibling(node)].map((cell) => cell && textOf(cell));
  const [label, value] = node.children.filter(
    (child) => /[^\s:：]/.test(textOf(child)) || (isTag(child) && child.name === 'td'),
  );
  if (!value || isTag(value)) return [label && textOf(label), value && textOf(value)];
  let text = '';
  for (let piece: AnyNode | null = value; piece && runsOn(piece); piece = piece.next) text += textContent(piece);
  return [label && textOf(label), squeeze(text.replace(/^\s*[:：]/, ''))];
}

function pairsOf(scope: Scope, field: Field, name: string): Item {
  const pairs = new Map<string, unknown>();
  const keyField = field.key && { to_text: true, ...field.key };
  const valueField = field.value && { to_text: true, ...field.value };
  for (const row of rowsOf(scope, field)) {
    let [label, value]: unknown[] = row.node ? cellsOf(row.node) : [];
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
  const href = typeof value === 'string' && value.trim() ? largestIn(value) : undefined;
  return href && URL.canParse(href, page.base) ? new URL(page.encoded(href), page.base).href : value;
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
