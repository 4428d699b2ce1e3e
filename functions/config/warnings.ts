// What is valid in a config, and most likely a mistake.

import { toFeed } from '../export/plan.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import type { FilterText } from '../spider/filter.ts';
import { listingNamesIn } from '../spider/notify-body.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import type { Path, Problem } from '../spider/problems.ts';
import type { Callback, SpiderConfig, SpiderFile } from '../spider/schema.ts';
import { doubtsAbout, filteredFields, listFields, storedFields, unknownFields } from '../spider/stored-fields.ts';
import { namesIn, rootOf } from '../spider/template.ts';
import { suggest } from '../support/suggest.ts';
import { isRecord, toList } from '../support/values.ts';

/** `//b`, also after a bracket or a bar, as in `string(//b)`. */
const FROM_THE_TOP = /(?<=^\s*|[(|]\s*)\/\//g;

function inField(field: Field, path: Path, isInRow: boolean): Problem[] {
  const own = (['xpath', 'selector'] as const).flatMap((key) =>
    toList(isInRow ? field[key] : undefined).flatMap((xpath) => {
      const relative = xpath.replace(FROM_THE_TOP, './/');
      const message = `"${xpath}" searches the whole page, so every row gets the same value. For the row's own, write "${relative}"`;
      return relative === xpath ? [] : { path: [...path, key], message };
    }),
  );
  return [
    ...own,
    ...inFields(field.extract, [...path, 'extract'], true),
    ...(['key', 'value'] as const).flatMap((key) => (field[key] ? inField(field[key], [...path, key], true) : [])),
    ...(field.fallback ?? []).flatMap((other, index) => inField(other, [...path, 'fallback', index], isInRow)),
  ];
}

const inFields = (fields: Fields | undefined, path: Path, isInRow: boolean): Problem[] =>
  Object.entries(fields ?? {}).flatMap(([name, field]) => inField(field, [...path, name], isInRow));

function inCallback({ extract, iterate }: Callback, path: Path): Problem[] {
  const hasRows = iterate?.selector !== undefined && iterate.json === undefined;
  const url = iterate?.follow?.url;
  return [
    ...inFields(extract, [...path, 'extract'], hasRows),
    ...(isRecord(url) ? inField(url, [...path, 'iterate', 'follow', 'url'], hasRows) : []),
  ];
}

function inNotifier(notifier: Notifier, path: Path, config: SpiderConfig): Problem[] {
  const photo = typeof notifier.photo === 'string' ? [notifier.photo] : [];
  const named = [...filteredFields(notifier), ...namesIn(notifier.text), ...listingNamesIn(notifier.body), ...photo];
  const unknown = unknownFields(
    named.filter((name) => name !== 'photo' || photo.includes(name)),
    config,
  );
  const lists = toList(notifier.if_lower)
    .filter((name) => listFields(config).includes(name))
    .map((name) => `if_lower never fires, since "${name}" is a list. Use "if": "min(${name}) < min(previous.${name})"`);
  return [...doubtsAbout(notifier.where, config), ...unknown, ...lists].map((message) => ({ path, message }));
}

const inConditions = (where: FilterText['where'], path: Path, config: SpiderConfig): Problem[] =>
  doubtsAbout(where, config).map((message) => ({ path, message }));

/** A key is looked up in the stored item, so one that no item has keeps every duplicate. */
function inItemKey(key: SpiderFile['item_key'], config: SpiderConfig): Problem[] {
  const known = [...storedFields(config), 'url'];
  return toList(config.modules ? undefined : key)
    .filter((name) => !known.includes(name))
    .map((name) => ({
      path: ['item_key'],
      message: `no stored listing has a field "${name}". ${suggest(name, known)}`,
    }));
}

/** A misspelt name would leave the noise in. */
function inIgnored(names: SpiderFile['ignore_changes'], config: SpiderConfig): Problem[] {
  const known = [...storedFields(config), 'url'];
  return toList(config.modules ? undefined : names)
    .filter((name) => !known.includes(name) && !known.includes(rootOf(name)))
    .map((name) => ({
      path: ['ignore_changes'],
      message: `no stored listing has a field "${name}". ${suggest(name, known)}`,
    }));
}

export const warningsOf = (
  { callbacks = {}, sections = [], notify = [], feeds = [], pipelines = [], item_key, ignore_changes }: SpiderFile,
  config: SpiderConfig,
): Problem[] => [
  ...inItemKey(item_key, config),
  ...inIgnored(ignore_changes, config),
  ...notify.flatMap((notifier, index) => inNotifier(notifier, ['notify', index], config)),
  ...feeds.flatMap((feed, index) => inConditions(toFeed(feed).where, ['feeds', index], config)),
  ...pipelines.flatMap((step, index) =>
    step.type === 'drop' ? inConditions(step.when, ['pipelines', index], config) : [],
  ),
  ...Object.entries(callbacks).flatMap(([name, callback]) => inCallback(callback, ['callbacks', name])),
  ...sections.flatMap(({ extract, iterate }, index) =>
    inCallback({ extract: isRecord(extract) ? extract : undefined, iterate }, ['sections', index]),
  ),
];
