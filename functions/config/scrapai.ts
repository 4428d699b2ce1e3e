// ScrapAI's own ways to say things, rewritten in Windrow's.

import * as z from 'zod';
import { type Fields, fieldsSchema, text } from '../spider/field-schema.ts';
import { KEPT_NAMES, type Param } from '../spider/params-schema.ts';
import { type ConfigFile, describe, validate } from '../spider/problems.ts';
import type { Callback, StartRequest } from '../spider/schema.ts';
import { BUILT_IN_FIELDS } from '../spider/stored-fields.ts';
import { type Item, isRecord, toList } from '../support/values.ts';

const ARTICLE_FIELDS = BUILT_IN_FIELDS.parse_article;

const variableSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('list'), values: z.array(z.unknown()).min(1) }),
  z.strictObject({ type: z.literal('range'), from: z.int(), to: z.int(), step: z.int().min(1).optional() }),
  z.strictObject({
    type: z.literal('date'),
    from: z.iso.date(),
    to: z.iso.date(),
    step_days: z.int().min(1).optional(),
    format: text.optional(),
  }),
]);

const generatedSchema = z.looseObject({
  template: text,
  vars: z.record(text, variableSchema),
  callback: text.optional(),
});

const paginatedSchema = z.looseObject({
  url: text,
  link_selector: text,
  next_selector: text,
  wait_selector: text.nullish(),
  max_pages: z.int().min(1).default(100),
  click_delay: z.number().min(0).default(1.5),
});

const schema = z.object({
  settings: z.looseObject({
    FIELDS: fieldsSchema.optional(),
    FIELD_EXTRACT: fieldsSchema.optional(),
    GENERATED_URLS: z.array(generatedSchema).optional(),
    PAGINATED_LISTINGS: z.array(paginatedSchema).optional(),
  }),
});

const mapValues = <T, R>(record: Record<string, T>, change: (value: T, key: string) => R): Record<string, R> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));

function withAuto(owner: unknown): unknown {
  if (!isRecord(owner) || !isRecord(owner.extract)) return owner;
  return {
    ...owner,
    extract: mapValues(owner.extract, (field, name) => (field === 'auto' ? { article: name } : field)),
  };
}

function paramOf(variable: z.infer<typeof variableSchema>): Param {
  if (variable.type === 'list') return variable.values;
  const { from, to } = variable;
  return variable.type === 'range'
    ? { from, to, step: variable.step }
    : { from, to, step: variable.step_days, format: variable.format };
}

/** ScrapAI's variables may have names that Windrow reserves, such as `page`. Those get a trailing `_`. */
function generatedStart({ template, vars, callback = 'parse_article' }: z.infer<typeof generatedSchema>): StartRequest {
  const nameOf = (name: string): string => (KEPT_NAMES.includes(name) ? `${name}_` : name);
  const url = Object.keys(vars).reduce((result, name) => result.replaceAll(`{${name}}`, `{${nameOf(name)}}`), template);
  const params = Object.fromEntries(Object.entries(vars).map(([name, variable]) => [nameOf(name), paramOf(variable)]));
  return { url, params, callback, once: true };
}

function clickedList(
  list: z.infer<typeof paginatedSchema>,
  index: number,
): { start: StartRequest; callback: Callback } {
  const { url, link_selector, next_selector, wait_selector, max_pages, click_delay } = list;
  const browser = {
    click: next_selector,
    max_clicks: max_pages - 1,
    delay: click_delay,
    wait_for: wait_selector ?? undefined,
  };
  const follow = { url: { xpath: 'descendant-or-self::*/@href' }, callback: 'parse_article' };
  return {
    start: { url, browser, callback: `paginated_listing_${index + 1}` },
    callback: { iterate: { selector: link_selector.replace(/::attr\(href\)$/, ''), follow } },
  };
}

/** A selector goes first, and the article's own value stands in where it finds nothing. */
function articleWith(fields: Fields, custom: unknown): Callback {
  const others = Object.keys(isRecord(custom) ? custom : {}).filter((name) => name !== 'date');
  const found = [...new Set([...ARTICLE_FIELDS, ...others])].map((name) => {
    const given = fields[name];
    const field = given ? { ...given, fallback: [...(given.fallback ?? []), { article: name }] } : { article: name };
    return [name, name === 'content' ? { required: true, ...field } : field];
  });
  const own = Object.entries(fields).filter(([name]) => !found.some(([known]) => known === name));
  return { extract: Object.fromEntries([...found, ...own]) };
}

export function translate(given: unknown, source: ConfigFile, warn: (message: string) => void): unknown {
  if (!isRecord(given)) return given;
  const data: Item = { ...given };
  if (isRecord(data.callbacks)) data.callbacks = mapValues(data.callbacks, withAuto);
  if (Array.isArray(data.sections)) data.sections = data.sections.map(withAuto);
  if (!isRecord(data.settings)) return data;

  const {
    FIELDS,
    FIELD_EXTRACT,
    GENERATED_URLS = [],
    PAGINATED_LISTINGS = [],
    ...settings
  } = validate(schema, data, source).settings;
  const lists = [
    ['GENERATED_URLS', GENERATED_URLS, generatedSchema],
    ['PAGINATED_LISTINGS', PAGINATED_LISTINGS, paginatedSchema],
  ] as const;
  for (const [name, entries, { shape }] of lists)
    for (const [index, entry] of entries.entries())
      for (const key of Object.keys(entry).filter((one) => !(one in shape)))
        warn(
          describe(source, {
            path: ['settings', name, index, key],
            message: 'Windrow has no such key, and ignores it.',
          }),
        );

  const fields = FIELDS ?? FIELD_EXTRACT;
  const clicked = PAGINATED_LISTINGS.map(clickedList);
  const starts = [...GENERATED_URLS.map(generatedStart), ...clicked.map(({ start }) => start)];
  const callbacks = Object.fromEntries(clicked.map(({ start, callback }) => [start.callback, callback]));
  if (fields) callbacks.parse_article = articleWith(fields, settings.CUSTOM_SELECTORS);
  // A clicked list's URL is often a plain start URL too. The two would share a key, so the plain copy is left out.
  const plain = toList(data.start_urls).filter((url) => !PAGINATED_LISTINGS.some((list) => list.url === url));
  if (starts.length > 0) data.start_urls = [...plain, ...starts];
  if (Object.keys(callbacks).length > 0) data.callbacks = { ...callbacks, ...(data.callbacks as Item) };
  return { ...data, settings };
}
