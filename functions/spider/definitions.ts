// How each stored field is defined, and when the user last edited that. An edit is not a change on the site.
import { digest, own, sortedJson, squeeze, toList } from '../support/values.ts';
import type { SpiderCode } from './code.ts';
import type { Field } from './field-schema.ts';
import type { SpiderConfig } from './schema.ts';
import { BUILT_IN_FIELDS, storedFields, storedName } from './stored-fields.ts';

/** By field, a hash of its definition and the edition that brought it. The first edition is 0. */
export type Definitions = Record<string, { mark: string; edition: number }>;

/** Stands for every field, since a spider's own code may make any. */
export const ANY_FIELD = '*';

/** A card's field is defined apart from the page's field of that name. */
export const onCard = (name: string): string => `_card.${name}`;

const markOf = (value: unknown): string => digest(sortedJson(value)).slice(0, 8);

/** Taken when the spider loads, since a bundle has the same code in other words. */
export function codeMarksOf({
  callbacks,
  pipelines = {},
  extractors,
  processors = {},
}: SpiderCode): SpiderConfig['codeMarks'] {
  const sourceOf = (code: unknown): string => squeeze(String(code));
  const steps = Object.values(pipelines).map(({ process }) => process);
  const general = [...Object.values({ ...callbacks }), ...Object.values({ ...extractors }), ...steps];
  const marks = Object.entries(processors).map(([name, code]) => [name, markOf(sourceOf(code))]);
  if (general.length > 0) marks.push([ANY_FIELD, markOf(general.map(sourceOf).sort())]);
  return marks.length > 0 ? Object.fromEntries(marks) : undefined;
}

/** A field with all that it takes its value from: other fields, settings and custom processors. */
function inFull(config: SpiderConfig, { required: _required, ...field }: Field, above: Field[] = []): unknown {
  const all = Object.values(config.callbacks ?? {}).flatMap(({ extract }) => Object.entries(extract ?? {}));
  const sources = [field, ...(field.fallback ?? [])]
    .flatMap(({ from }) => toList(from))
    .map((path) => {
      const [root = '', setting = ''] = path.split(/[.[]/);
      if (/^settings$/i.test(root)) return own<unknown>(config.settings, setting);
      const others = all.filter(([name, other]) => name.toLowerCase() === root.toLowerCase() && !above.includes(other));
      return others.map(([, other]) => inFull(config, other, [...above, other]));
    });
  const code = field.processors?.map((step) => step.type === 'custom' && own(config.codeMarks, step.name));
  return [field, sources, code];
}

function marksOf(config: SpiderConfig): Record<string, string> {
  const { callbacks = {}, fields = {}, pipelines = [], settings = {}, codeMarks } = config;
  const parts = new Map<string, Set<string>>(storedFields(config).map((name) => [name, new Set()]));
  const add = (name: string, part: unknown): unknown =>
    parts.set(name, (parts.get(name) ?? new Set()).add(markOf(part)));
  for (const { extract = {}, iterate } of Object.values(callbacks)) {
    for (const [field, definition] of Object.entries(extract)) {
      const name = storedName(config, field);
      add(iterate?.follow ? onCard(name) : name, inFull(config, definition, [definition]));
    }
  }
  for (const [field, { type, default: given }] of Object.entries(fields))
    if (type ?? given !== undefined) add(storedName(config, field), [type, given]);
  for (const step of pipelines) if (step.type === 'map') add(storedName(config, step.field), step.values);
  const { EXTRACTOR_ORDER: order, CUSTOM_SELECTORS: selectors } = settings;
  for (const field of (order ?? selectors) ? [...BUILT_IN_FIELDS.parse_article, ...Object.keys(selectors ?? {})] : [])
    add(storedName(config, field), [order, own(selectors, field === 'published_date' ? 'date' : field)]);
  add(ANY_FIELD, own(codeMarks, ANY_FIELD));
  return Object.fromEntries([...parts].map(([name, marks]) => [name, markOf([...marks].sort())]));
}

export const editionOf = (definitions: Definitions = {}): number =>
  Math.max(0, ...Object.values(definitions).map(({ edition }) => edition));

/** A field that was removed keeps its entry, with no mark. */
export function nextDefinitions(last: Definitions | undefined, config: SpiderConfig): Definitions {
  const marks = marksOf(config);
  const edition = last ? editionOf(last) + 1 : 0;
  const entries = Object.keys({ ...last, ...marks }).map((name) => {
    const mark = own(marks, name) ?? '';
    const known = own(last, name);
    return [name, known?.mark === mark ? known : { mark, edition }];
  });
  return Object.fromEntries(entries);
}

/** Whether a name of `Definitions` was added, removed or redefined after this edition. */
export const isEditedSince = (definitions: Definitions, name: string, edition: number): boolean =>
  [name, ANY_FIELD].some((one) => (own(definitions, one)?.edition ?? 0) > edition);
