// The fields that a spider's items have, as far as its config shows.

import { suggest } from '../support/suggest.ts';
import { own, toList } from '../support/values.ts';
import { doubtAbout } from './condition.ts';
import type { Field, Processor } from './field-schema.ts';
import type { FilterText } from './filter.ts';
import { parseFilter } from './filter.ts';
import type { Notifier } from './notify-schema.ts';
import type { SpiderConfig } from './schema.ts';
import { rootOf } from './template.ts';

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
  const { callbacks = {}, fields, members } = config;
  if (members) return ['market_id', ...members.fields, 'urls', 'spiders'];
  const maps = [fields, ...Object.values(callbacks).map(({ extract }) => extract)];
  const all = [...maps.flatMap((map) => Object.keys(map ?? {})), ...builtInFields(config)];
  return all.map((field) => storedName(config, field));
}

const ADDED_FIELDS = ['url', 'scraped_at', 'change', 'changes', 'previous', 'back'];

/** What an export's lines may have beside the item. */
export const EXPORT_COLUMNS = names('spider listing_status first_seen last_seen gone_at valid_from valid_to changed');

/** Those of the names that no notice will have, each with a suggestion. `seen` are fields that real items had. */
export function unknownFields(names: string[], config: SpiderConfig, seen: string[] = []): string[] {
  // Code may add any field.
  if (config.members ? config.members.mayHaveOthers : config.modules) return [];
  const known = [...storedFields(config), ...seen, ...ADDED_FIELDS];
  return names
    .map((name) => name.replace(/^previous\./, ''))
    .filter((name) => !known.includes(name) && !known.includes(rootOf(name)))
    .map((name) => `no listing has a field "${name}". ${suggest(name, known)}`);
}

export function filteredFields(notifier: Notifier): string[] {
  return [...parseFilter(notifier).fields, ...toList(notifier.if_changed), ...toList(notifier.if_lower)];
}

/** After a field is renamed, a filter on it would keep its notifier silent for good. */
export const faultsOfFilter = (notifier: Notifier, config: SpiderConfig, seen?: string[]): string[] =>
  unknownFields(filteredFields(notifier), config, seen).map((fault) => `Its filter cannot work, since ${fault}`);

const NUMBER_STEPS = /^(price|number|area)$/;

const definitionsOf = (config: SpiderConfig): [string, Field][] =>
  [config.fields, ...Object.values(config.callbacks ?? {}).map(({ extract }) => extract)]
    .flatMap((fields) => Object.entries(fields ?? {}))
    .map(([name, field]) => [storedName(config, name), field]);

function holdsNumber({ type, processors = [] }: Field): boolean {
  const makesNumber = (step: Processor): boolean =>
    step.type === 'cast' ? /^(int|float)$/.test(step.to) : NUMBER_STEPS.test(step.type);
  return type === 'number' || type === 'integer' || processors.some(makesNumber);
}

export function listFields(config: SpiderConfig): string[] {
  const isList = ({ type, get_all, processors = [] }: Field): boolean =>
    type === 'list' || type === 'nested_list' || Boolean(get_all && !processors.some((step) => step.type === 'join'));
  return definitionsOf(config).flatMap(([name, field]) => (isList(field) ? name : []));
}

/** What is likely a mistake in these conditions. */
export function doubtsAbout(where: FilterText['where'], config: SpiderConfig): string[] {
  const numbers = definitionsOf(config).flatMap(([name, field]) => (holdsNumber(field) ? name : []));
  const known = { all: storedFields(config), numbers: [...numbers, 'price'] };
  return toList(where).flatMap((text) => doubtAbout(text, known) ?? []);
}
