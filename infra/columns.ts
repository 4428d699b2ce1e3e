// A column of Athena's for each field that the deployed spiders store.
import { hash } from 'node:crypto';
import { BUILT_IN_FIELDS } from '../functions/spider/built-ins.ts';
import type { SpiderConfig } from '../functions/spider/schema.ts';
import { own, unusedName } from '../functions/support/values.ts';

const PARTITIONS = ['project', 'spider', 'date'];

function builtInFields({ rules = [], start_urls = [], pagination, callbacks = {}, settings }: SpiderConfig): string[] {
  const follows = Object.values(callbacks).map(({ iterate }) => iterate?.follow);
  const used = [...rules, ...start_urls, pagination, ...follows].map((one) => typeof one === 'object' && one.callback);
  const custom = Object.keys(settings?.CUSTOM_SELECTORS ?? {}).filter((name) => name !== 'date');
  return Object.entries(BUILT_IN_FIELDS)
    .filter(([name]) => used.includes(name) && !own(callbacks, name))
    .flatMap(([name, fields]) => (name === 'parse_article' ? [...fields, ...custom] : fields));
}

/** Under the names that they have after the pipelines. */
function storedFields(config: SpiderConfig): string[] {
  const { callbacks = {}, fields, pipelines = [] } = config;
  const maps = [fields, ...Object.values(callbacks).map(({ extract }) => extract)];
  const renames = pipelines.filter((step) => step.type === 'rename');
  return [...maps.flatMap((map) => Object.keys(map ?? {})), ...builtInFields(config)].map((field) =>
    renames.reduce((name, step) => own(step.fields, name) ?? name, field),
  );
}

/** Athena takes only lower case, digits and `_`. A name in another script is known by its hash. */
function columnFor(field: string): string {
  const plain = field.toLowerCase().replace(/[^a-z0-9]/g, '_');
  if (!/[a-z]/.test(plain) && /\p{L}/u.test(field)) return `field_${hash('sha256', field).slice(0, 6)}`;
  return PARTITIONS.includes(plain) ? `${plain}_field` : plain.slice(0, 240);
}

/** From column to field. Of fields that would share a column, the one that is spelt like it keeps it. */
export function fieldColumns(spiders: SpiderConfig[], reserved: string[]): Map<string, string> {
  const fields = [...new Set(spiders.flatMap(storedFields))].filter((field) => !reserved.includes(field));
  const exact = fields.filter((field) => columnFor(field) === field);
  const columns = new Map<string, string>();
  const isTaken = (name: string): boolean => columns.has(name) || exact.includes(name) || reserved.includes(name);
  for (const field of fields) columns.set(exact.includes(field) ? field : unusedName(columnFor(field), isTaken), field);
  return columns;
}
