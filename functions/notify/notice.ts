// What a run has to tell, and which of it one notifier wants.

import { type Change, lineId, withColumns } from '../history/source.ts';
import { type Line, withoutBookkeeping } from '../items/parts.ts';
import type { ChangeCounts } from '../ledger/report.ts';
import type { Store } from '../ledger/store.ts';
import { parseCondition } from '../spider/condition.ts';
import type { ChangeKind } from '../spider/feed-schema.ts';
import { CONVERT } from '../spider/items.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import { fieldAt, type Item, own, sortedJson, toList } from '../support/values.ts';

/** `previous` has the old values of the fields that changed. */
export type NoticeItem = Item & { change: ChangeKind; previous?: Item };

/** A webhook gets this as it is. */
export interface Notice {
  spider: string;
  runId?: string;
  counts?: ChangeCounts;
  complete?: boolean;
  /** A spider's first run, whose every listing would be new. */
  first?: true;
  test?: true;
  /** Why the run failed, or was flagged. */
  problems: string[];
  items: NoticeItem[];
}

export interface News {
  /** The same however often its run is taken up and ended again. */
  id: string;
  item: NoticeItem;
}

function oldValues(before: Line, after: Line): Item {
  const isContent = (name: string): boolean => name !== 'scraped_at' && (name !== 'url' || Boolean(after._source));
  const names = Object.keys(withoutBookkeeping({ ...before, ...after })).filter(isContent);
  const changed = names.filter((name) => sortedJson(own(before, name)) !== sortedJson(own(after, name)));
  return Object.fromEntries(changed.map((name) => [name, own(before, name) ?? null]));
}

/** Reads only the parts that hold these lines. */
export async function newsOf(store: Store, changes: Change[]): Promise<News[]> {
  const places = changes.flatMap((change) => [change, ...toList(change.was)]);
  const versions = await store.readVersions(places);
  const lines = new Map([...versions.values()].flat().map((line) => [lineId(line), line]));
  return changes.flatMap((found): News | [] => {
    const { change, was } = found;
    const [line, before] = [lines.get(lineId(found)), was && lines.get(lineId(was))];
    if (!line) return [];
    const columns = before ? { change, previous: oldValues(before, line) } : { change };
    return { id: `${change} ${lineId(found)}`, item: withColumns(withoutBookkeeping(line), columns) as NoticeItem };
  });
}

function isChangeWanted({ if_changed, if_lower }: Notifier, item: NoticeItem): boolean {
  if (item.change !== 'changed' || !(if_changed ?? if_lower)) return true;
  const before = { ...item, ...item.previous };
  const valuesOf = (name: string): unknown[] => [fieldAt(before, name) ?? null, fieldAt(item, name) ?? null];
  const hasChanged = ([old, now]: unknown[]): boolean => sortedJson(old) !== sortedJson(now);
  // An amount in another currency is not lower or higher.
  const hasFallen = (values: unknown[]): boolean => {
    const [old = Number.NaN, now = Number.NaN] = values.map((value) => CONVERT.number(value) as number | undefined);
    return now < old && !item.previous?.currency;
  };
  return toList(if_changed).map(valuesOf).some(hasChanged) || toList(if_lower).map(valuesOf).some(hasFallen);
}

export const wantsKind = ({ only }: Notifier, change: ChangeKind): boolean => !only || toList(only).includes(change);

export function filterOf(notifier: Notifier): (item: NoticeItem) => boolean {
  const conditions = toList(notifier.where).map(parseCondition);
  return (item) =>
    wantsKind(notifier, item.change) && conditions.every(({ test }) => test(item)) && isChangeWanted(notifier, item);
}
