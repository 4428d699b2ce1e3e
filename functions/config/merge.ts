// Resolves a spider file's `sections` and `extends`, so that the engine sees only plain rules and callbacks.

import type { Callback, Rule, SpiderFile } from '../spider/schema.ts';

/** Turns each section into a rule, and a callback if it extracts. */
export function expandSections({ sections = [], ...file }: SpiderFile, owner: string): SpiderFile {
  const callbacks = { ...file.callbacks };
  const rules = sections.map(({ match, extract, iterate, ...filter }, index): Rule => {
    if (extract === 'auto') return { ...filter, allow: match, callback: 'parse_article' };
    if (!extract && !iterate) return { ...filter, allow: match };
    const callback = `${owner}_section_${index + 1}`;
    callbacks[callback] = { extract, iterate };
    return { ...filter, allow: match, callback };
  });
  return { ...file, callbacks, rules: [...(file.rules ?? []), ...rules] };
}

const both = <T extends object>(base: T | undefined, own: T | undefined): T | undefined =>
  (base || own) && ({ ...base, ...own } as T);

/** `extends`: maps merge by key, the spider's rules go before its base's, and its pipelines after. */
export function mergeFiles(
  { name: _name, schedule: _schedule, description: _description, ...base }: SpiderFile,
  own: SpiderFile,
): SpiderFile {
  const callbacks = Object.entries(own.callbacks ?? {}).map(([name, callback]): [string, Callback] => {
    const inherited = base.callbacks?.[name];
    return [
      name,
      callback.code || inherited?.code
        ? callback
        : { ...inherited, ...callback, extract: both(inherited?.extract, callback.extract) },
    ];
  });
  return {
    ...base,
    ...own,
    rules: [...(own.rules ?? []), ...(base.rules ?? [])],
    pipelines: [...(base.pipelines ?? []), ...(own.pipelines ?? [])],
    callbacks: { ...base.callbacks, ...Object.fromEntries(callbacks) },
    params: both(base.params, own.params),
    fields: both(base.fields, own.fields),
    pagination: both(base.pagination, own.pagination),
    settings: both(base.settings, own.settings),
  };
}
