// The names in a spider's expressions. A misspelt one would be null for ever, and its filter silent.

import type { SpiderCode } from '../spider/code.ts';
import { ANY_FIELD } from '../spider/definitions.ts';
import { parseExpression } from '../spider/expression/expression.ts';
import { CHANGES } from '../spider/feed-schema.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import { isSetting } from '../spider/filter.ts';
import type { Path, Problem } from '../spider/problems.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { DEFAULT_SETTINGS } from '../spider/settings.ts';
import { EXPORT_COLUMNS, storedFields, unknownFields } from '../spider/stored-fields.ts';
import { rootOf } from '../spider/template.ts';
import { suggest } from '../support/suggest.ts';
import { isRecord, own, toList } from '../support/values.ts';

/** An expression, and what is wrong with the fields that it names, if anything. */
interface Use {
  text: string;
  path: Path;
  faultsOf(fields: string[]): string[];
}

const IN_EVERY_ROW = ['url', 'found_on', 'params'];

const among =
  (known: string[], what: string) =>
  (fields: string[]): string[] =>
    fields
      .filter((name) => !known.includes(name) && !known.includes(rootOf(name)))
      .map((name) => `${what} "${rootOf(name)}". ${suggest(rootOf(name), known)}`);

function inField(field: Field, path: Path, earlier: string[]): Use[] {
  const faultsOf = among(earlier, 'no earlier field is named');
  return [
    ...toList(field.compute).map((text) => ({ text, path: [...path, 'compute'], faultsOf })),
    ...(field.fallback ?? []).flatMap((other, index) => inField(other, [...path, 'fallback', index], earlier)),
    ...inFields(field.extract, [...path, 'extract'], earlier),
  ];
}

function inFields(fields: Fields = {}, path: Path, outer: string[]): Use[] {
  const names = Object.keys(fields);
  return Object.entries(fields).flatMap(([name, field], index) =>
    inField(field, [...path, name], [...outer, ...names.slice(0, index)]),
  );
}

function inCallbacks({ callbacks = {} }: SpiderConfig): Use[] {
  const all = Object.values(callbacks);
  return Object.entries(callbacks).flatMap(([name, { extract }]) => {
    const lists = all.filter(({ iterate }) => iterate?.follow?.callback === name);
    const carried = lists.flatMap((list) => Object.keys(list.extract ?? {}));
    const uses = inFields(extract, ['callbacks', name, 'extract'], [...IN_EVERY_ROW, ...carried]);
    // Code may carry any field to a page.
    return all.some(({ code }) => code) ? uses.map((use) => ({ ...use, faultsOf: () => [] })) : uses;
  });
}

function unknownChanges(text = ''): string[] {
  const named = [...text.matchAll(/\bchange\s*[=!]==?\s*['"](\w*)/g)].map(([, kind = '']) => kind);
  const unknown = named.filter((kind) => !CHANGES.some((one) => one === kind));
  return unknown.map((kind) => `no change is called "${kind}". ${suggest(kind, [...CHANGES])}`);
}

function inFilters(config: SpiderConfig): Use[] {
  const { pipelines = [], feeds = [], notify = [] } = config;
  const use = (text: string | undefined, path: Path, faultsOf: Use['faultsOf']): Use[] =>
    toList(text).map((one) => ({ text: one, path: [...path, 'if'], faultsOf }));
  const inDrop = (index: number): Use['faultsOf'] => {
    const known = [...storedFields({ ...config, pipelines: pipelines.slice(0, index) }), 'url'];
    return config.modules ? () => [] : among(known, 'no listing has a field');
  };
  const inFeed = (fields: string[]): string[] => unknownFields(fields, config, EXPORT_COLUMNS);
  return [
    ...pipelines.flatMap((step, index) =>
      step.type === 'drop' ? use(step.if, ['pipelines', index], inDrop(index)) : [],
    ),
    ...feeds.flatMap((feed, index) => (isRecord(feed) ? use(feed.if, ['feeds', index], inFeed) : [])),
    ...notify.flatMap((one, index) =>
      use(one.if, ['notify', index], (fields) => [...unknownFields(fields, config), ...unknownChanges(one.if)]),
    ),
  ];
}

const usesIn = (config: SpiderConfig): Use[] => [...inCallbacks(config), ...inFilters(config)];

const settingsIn = (text: string): string[] =>
  parseExpression(text)
    .paths.filter(isSetting)
    .flatMap((path) => path.split('.')[1] ?? []);

export const settingsInExpressions = (config: SpiderConfig): string[] =>
  usesIn(config).flatMap(({ text }) => settingsIn(text));

export const unknownSettings = (text: string, config: SpiderConfig): string[] =>
  among(Object.keys({ ...config.settings, ...DEFAULT_SETTINGS }), 'there is no setting')(settingsIn(text));

export function checkExpressions(config: SpiderConfig, code: SpiderCode): Problem[] {
  const mayAddFields = own(config.codeMarks, ANY_FIELD) ?? code.item;
  return usesIn(mayAddFields ? config : { ...config, modules: undefined }).flatMap(({ text, path, faultsOf }) => {
    const fields = parseExpression(text).paths.filter((name) => !isSetting(name));
    return [...faultsOf([...new Set(fields)]), ...unknownSettings(text, config)].map((message) => ({ path, message }));
  });
}
