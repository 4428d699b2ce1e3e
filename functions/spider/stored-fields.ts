// The fields that a spider's items have, as far as its config shows.
import { own } from '../support/values.ts';
import type { SpiderConfig } from './schema.ts';

const names = (text: string): string[] => text.split(' ');

/** The fields that each built-in callback gives. */
export const BUILT_IN_FIELDS = {
  parse_article: names('title content author published_date'),
  parse_product: names('name price currency sku brand availability'),
  parse_property: names(
    'title price currency description images address latitude longitude bedrooms bathrooms area area_unit',
  ),
};

/** ScrapAI's `date` is stored as `published_date`. */
export const customArticleFields = (settings: SpiderConfig['settings']): string[] =>
  Object.keys(settings?.CUSTOM_SELECTORS ?? {}).filter((name) => name !== 'date');

export function builtInFields({
  rules = [],
  start_urls = [],
  pagination,
  callbacks = {},
  settings,
}: SpiderConfig): string[] {
  const follows = Object.values(callbacks).map(({ iterate }) => iterate?.follow);
  const used = [...rules, ...start_urls, pagination, ...follows].map((one) => typeof one === 'object' && one.callback);
  return Object.entries(BUILT_IN_FIELDS)
    .filter(([name]) => used.includes(name) && !own(callbacks, name))
    .flatMap(([name, fields]) => (name === 'parse_article' ? [...fields, ...customArticleFields(settings)] : fields));
}

/** The name that a field has after the pipelines. */
export const storedName = ({ pipelines = [] }: SpiderConfig, field: string): string =>
  pipelines.reduce((name, step) => (step.type === 'rename' ? (own(step.fields, name) ?? name) : name), field);

export function storedFields(config: SpiderConfig): string[] {
  const { callbacks = {}, fields } = config;
  const maps = [fields, ...Object.values(callbacks).map(({ extract }) => extract)];
  const all = [...maps.flatMap((map) => Object.keys(map ?? {})), ...builtInFields(config)];
  return all.map((field) => storedName(config, field));
}
