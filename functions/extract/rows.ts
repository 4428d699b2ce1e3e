// Where fields are read from: a page, the data in it, and the rows of either.
import type { AnyNode } from 'domhandler';
import type { SiteRow } from '../support/csv.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { type Item, toList } from '../support/values.ts';
import type { Match } from './css.ts';
import { follow, type Holders, jsonValues, parsePath } from './json.ts';
import type { Page } from './page.ts';
import type { Surroundings } from './processors.ts';
import { select } from './select.ts';
import { jsonLd, structuredValues } from './structured.ts';
import { tools } from './tools.ts';

/** The page, or one row of it. */
export interface Scope extends Surroundings {
  node?: AnyNode;
  /** A row of data. */
  data?: unknown;
  /** `data` is part of the app's state, whose objects may refer to each other in a circle. */
  isInApp?: boolean;
  /** What the rows of data lie in. */
  holders?: Holders;
  /** Set while rows are being found. */
  finding?: { holders: Holders };
  /** `data` is a row of a CSV, whose headings match in upper or lower case. */
  isCsv?: boolean;
  overflowing?: SiteRow['overflowing'];
  known: Item;
  /** What `parse_article` finds, if a field asks for it. */
  article?: Item;
}

type Paths = string | string[];

export interface RowSource {
  selector?: string;
  json?: Paths;
  app?: Paths;
  jsonld?: Paths;
  csv?: boolean | string;
}

const pageJson = (page: Page): unknown[] => jsonValues(page.text);

/** Each `^` at the start of a path goes to the object that the row lies in. */
function inRow({ data, holders, isCsv, finding }: Scope, path: string): unknown[] {
  const steps = parsePath(path);
  let start = data;
  let ups = 0;
  for (; steps[ups]?.name === '^'; ups++) start = holders?.get(start);
  return follow([start], ups > 0 ? steps.slice(ups) : steps, { anyCase: isCsv, holders: finding?.holders });
}

/** `scripts` holds the JSON if given; otherwise the row or the response does. */
export function jsonAt(scope: Scope, path: string, scripts?: Match[]): unknown[] {
  const steps = parsePath(path);
  if (!scripts && scope.data !== undefined) return inRow(scope, path);
  const { dataIn, pageData, sourceIn } = tools.scripts;
  const found = follow(scripts ? dataIn(scope.page, scripts) : scope.page.view(pageData), steps, scope.finding);
  if (found.length > 0) return found;
  // JSON may also lie inside other data, or in markup.
  return follow(scripts?.map(sourceIn).flatMap(jsonValues) ?? scope.page.view(pageJson), steps, scope.finding);
}

/** A path starts inside any of the page's values, or else at the name of one. */
export function appAt(scope: Scope, path: string): unknown[] {
  const steps = parsePath(path.replace(/^window\./, ''));
  if (scope.isInApp) return inRow(scope, path);
  const { values, named } = scope.page.view(tools.app.appData);
  const found = follow(values, steps, scope.finding);
  return found.length > 0 ? found : follow([named], steps, scope.finding);
}

const isHtml = (value: unknown): value is string => typeof value === 'string' && /<[a-z]/i.test(value);

/** Each string of HTML among some values, as a page of its own. */
export const fragmentsOf = (scope: Scope, values: unknown[]): Scope[] =>
  values
    .flatMap(toList)
    .filter(isHtml)
    .map((html) => ({ ...scope, page: scope.page.fragment(html), node: undefined, data: undefined, isInApp: false }));

/** Undefined where a web page came in its place. */
function csvOf({ page }: Scope, csv: true | string): SiteRow[] | undefined {
  if (/^\s*(<|\{\s*")/.test(page.text)) return undefined;
  try {
    return tools.csv.siteRows(tools.csv.csvRows(page.text, csv === true ? undefined : csv));
  } catch (error) {
    throw new PageError('not valid CSV', { detail: messageOf(error).slice(0, 200), retry: true });
  }
}

const elementsOf = (scope: Scope, selector: string): Scope[] =>
  select(scope, selector).flatMap((node) => (typeof node === 'string' ? [] : { ...scope, node }));

/** An app often holds one list twice: in its page's props, and in its store. */
function withoutCopies(values: unknown[]): unknown[] {
  const outline = (value: unknown, depth: number): unknown => {
    if (typeof value === 'string') return value.length > 200 ? value.length + value.slice(0, 200) : value;
    if (typeof value !== 'object' || !value) return value;
    return depth > 0 && Object.values(value).map((inner) => outline(inner, depth - 1));
  };
  const seen = new Set<string>();
  return values.filter((value) => {
    const mark = Array.isArray(value) && JSON.stringify(outline(value, 4));
    return !mark || (!seen.has(mark) && seen.add(mark));
  });
}

function dataAt(scope: Scope, { json, app, jsonld }: RowSource, scripts?: Match[]): unknown[] {
  return [
    ...toList(json).flatMap((path) => jsonAt(scope, path, scripts)),
    ...toList(app).flatMap((path) => withoutCopies(appAt(scope, path))),
    ...toList(jsonld).flatMap((path) => structuredValues(scope.page.view(jsonLd), path)),
  ];
}

/** With both a selector and a path, the selector names a script, or else the path names HTML to select in. */
export function rowsOf(scope: Scope, source: RowSource): Scope[] {
  const { selector, json, app, jsonld, csv } = source;
  if (csv) return (csvOf(scope, csv) ?? []).map((row) => ({ ...scope, ...row, isCsv: true }));
  if (!json && !app && !(jsonld && !selector)) return selector ? elementsOf(scope, selector) : [];
  const holders: Holders = scope.holders ?? new Map();
  const finder = { ...scope, finding: { holders } };
  const values = selector ? dataAt(finder, { json }, select(scope, selector)) : dataAt(finder, source);
  if (selector && values.length === 0)
    return fragmentsOf(scope, dataAt(scope, { json, app })).flatMap((inner) => elementsOf(inner, selector));
  const isInApp = scope.isInApp || app !== undefined;
  return values
    .flatMap(toList)
    .map((data) =>
      isHtml(data)
        ? { ...scope, data, page: scope.page.fragment(data), node: undefined }
        : { ...scope, data, isInApp, holders },
    );
}

/** For data that gave no rows: is the list there and empty, or not there at all? */
export function whyNoRows(scope: Scope, { selector, json, app, csv }: RowSource): 'empty list' | 'no list' | undefined {
  if (csv) return csvOf(scope, csv) && /[,;\t|]/.test(scope.page.text) ? 'empty list' : 'no list';
  if (!json && !app) return undefined;
  const whole = (paths: Paths | undefined): string[] =>
    toList(paths).map((path) => path.replace(/\[\*\].*|\.\*.*/, ''));
  const lists = { json: whole(json), app: whole(app) };
  const html = selector ? dataAt(scope, lists).filter((value) => typeof value === 'string') : [];
  if (html.length > 0) return html.some((text) => text.trim()) ? undefined : 'empty list';
  return dataAt(scope, lists, selector ? select(scope, selector) : undefined).some(Array.isArray)
    ? 'empty list'
    : 'no list';
}
