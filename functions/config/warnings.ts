// What is valid in a config, and most likely a mistake.
import type { Field, Fields } from '../spider/field-schema.ts';
import type { Path, Problem } from '../spider/problems.ts';
import type { Callback, SpiderFile } from '../spider/schema.ts';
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

export const warningsOf = ({ callbacks = {}, sections = [] }: SpiderFile): Problem[] => [
  ...Object.entries(callbacks).flatMap(([name, callback]) => inCallback(callback, ['callbacks', name])),
  ...sections.flatMap(({ extract, iterate }, index) =>
    inCallback({ extract: isRecord(extract) ? extract : undefined, iterate }, ['sections', index]),
  ),
];
