// One stored line, held against what its page gives today.
import type { Line } from '../items/parts.ts';
import { withoutBookkeeping } from '../items/parts.ts';
import { type Item, isBlank, own, sortedJson, toList } from '../support/values.ts';

export interface Correction {
  line: Line;
  /** The fields that differ now, and those that found nothing and so keep their stored value. */
  changed: string[];
  kept: string[];
}

const isNothing = (value: unknown): boolean => toList(value).every(isBlank);

export interface Source {
  /** It names the page. */
  hash: string;
  /** The fields for which the page gave nothing, though a default may have filled them. */
  empty: string[];
  accept?: boolean;
}

/** A selector for today's layout finds nothing in a page from before a redesign, so only `accept` empties a value. */
export function corrected(line: Line, found: Item, { hash, empty, accept }: Source): Correction {
  const { scraped_at, ...stored } = withoutBookkeeping(line);
  const unfound = new Set([...empty, ...Object.keys(found).filter((name) => isNothing(found[name]))]);
  const isLost = (name: string): boolean =>
    !isNothing(own(stored, name)) && sortedJson(own(found, name)) !== sortedJson(stored[name]);
  const kept = accept ? [] : [...unfound].filter(isLost);
  const item: Item = { ...found, ...Object.fromEntries(kept.map((name) => [name, stored[name]])) };
  const pageUrl = line._source ?? line.url;
  const place = { url: (item.url ?? pageUrl) as string, _source: item.url == null ? undefined : pageUrl };
  const fresh: Item = { ...item, url: place.url };
  const differs = (name: string): boolean => sortedJson(own(fresh, name)) !== sortedJson(own(stored, name));
  const names = Object.keys({ ...fresh, ...stored });
  const isSame = !names.some((name) => differs(name) || Object.hasOwn(fresh, name) !== Object.hasOwn(stored, name));
  if (isSame) return { line, changed: [], kept };

  const changed = names.filter(differs);
  const fields = {
    ...Object.fromEntries(changed.map((name) => [name, own(stored, name) ?? null])),
    ...line._was?.fields,
  };
  const bookkeeping = Object.fromEntries(Object.entries(line).filter(([name]) => name[0] === '_'));
  const rewritten = { ...fresh, scraped_at, ...bookkeeping, ...place, _was: { hash, fields } };
  return { line: rewritten as Line, changed, kept };
}
