// The past of the listings that have one: when each version held, what it changed, and which items have left.

import { itemKeyOf } from '../items/identity.ts';
import { contentHash, type Line, withoutBookkeeping } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import { digest, groupBy, type Item, remember, sortedJson } from '../support/values.ts';
import type { Current } from './current.ts';
import { type History, lineId } from './source.ts';

/** A line in brief: a short hash for each field, and none for a tombstone. */
interface Version {
  id: string;
  version: number;
  at: string;
  run: number;
  fields?: Record<string, string>;
  /** The same as it was scraped, if reparse has corrected it. */
  scraped?: Record<string, string>;
  /** What tells it from the other items of its listing. */
  identity: string;
  isOneOfMany: boolean;
}

export interface Span {
  valid_from: string;
  valid_to: string | null;
  changed: string[];
}

/** Each of these is by line id. */
export interface Past {
  /** A line that only repeats the one before it has none. */
  spans: Map<string, Span>;
  /** For the items of a listing that gives several: when each came if it came later, and when it left if it has. */
  stays: Map<string, { from?: string; to?: string; isLast: boolean }>;
  hasPast(key: string): boolean;
}

/** Versions of one run that lie closer than this are one listing shown in two ways, and no change. */
const SAME_LOOK_MS = 2 * 3_600_000;

function hashesOf(line: Item): Record<string, string> {
  const { scraped_at: _at, url, ...item } = withoutBookkeeping(line);
  const filled = Object.entries(line._source ? { ...item, url } : item).filter(([, value]) => value !== null);
  return Object.fromEntries(filled.map(([name, value]) => [name, digest(sortedJson(value)).slice(0, 8)]));
}

function versionOf(line: Line, { itemKey }: History): Version {
  return {
    id: lineId(line),
    version: line._version,
    at: line.scraped_at,
    run: line._run,
    fields: line._gone ? undefined : hashesOf(line),
    scraped: line._was && hashesOf({ ...line, ...line._was.fields }),
    identity: itemKeyOf(line, itemKey) ?? contentHash([line]),
    isOneOfMany: line._row !== undefined,
  };
}

/** A listing's lines by item. An item that a version lacks gets a tombstone there. */
function byItem(lines: Version[]): Map<string, Version[]> {
  const sorted = lines.toSorted((a, b) => a.version - b.version);
  if (!lines.some(({ isOneOfMany }) => isOneOfMany)) return new Map([['', sorted]]);
  const items = new Map<string, Version[]>();
  for (const version of groupBy(sorted, ({ version }) => String(version)).values()) {
    const present = groupBy(
      version.filter(({ fields }) => fields),
      ({ identity }) => identity,
    );
    // Identical items stay apart.
    const lineOf = new Map(
      [...present].flatMap(([identity, same]) => same.map((line, n) => [n > 0 ? `${identity} ${n}` : identity, line])),
    );
    for (const [identity, past] of items)
      if (!lineOf.has(identity) && past.at(-1)?.fields) past.push({ ...(version[0] as Version), fields: undefined });
    for (const [identity, line] of lineOf) remember(items, identity, () => []).push(line);
  }
  return items;
}

/** One line of versions from the listings that share an item key: each holds until a higher one begins. */
function chainOf(listings: Version[][]): Version[] {
  let chain: Version[] = [];
  for (const versions of listings) chain = [...chain.filter(({ at }) => at <= (versions[0]?.at ?? at)), ...versions];
  return chain.filter((version, index) => {
    const later = chain[index + 1];
    const isSameLook = later?.fields && later.run === version.run;
    return !(isSameLook && Date.parse(later.at) - Date.parse(version.at) < SAME_LOOK_MS);
  });
}

/** A correction is no change, though the version before it may have had no page to be corrected from. */
function changedBetween(before: Version, after: Version): string[] {
  const [old = {}, now = {}] = [before.fields, before.scraped ? after.fields : (after.scraped ?? after.fields)];
  return Object.keys({ ...now, ...old }).filter(
    (name) => now[name] !== old[name] && after.fields?.[name] !== old[name],
  );
}

function addSpans(chain: Version[], spans: Past['spans']): void {
  let last: Version | undefined;
  let open: Span | undefined;
  for (const version of chain) {
    const { id, at, fields } = version;
    const changed = last && fields ? changedBetween(last, version) : [];
    if (open && fields && changed.length === 0) continue;
    if (open) open.valid_to = at;
    open = fields && { valid_from: at, valid_to: null, changed };
    if (open) spans.set(id, open);
    if (fields) last = version;
  }
}

function addStays(versions: Version[], stays: Past['stays']): void {
  const [first, last] = [versions[0] as Version, versions.at(-1) as Version];
  const lines = versions.filter(({ fields }) => fields);
  for (const line of lines)
    stays.set(line.id, {
      from: first.version > 1 ? first.at : undefined,
      to: last.fields ? undefined : last.at,
      isLast: line === lines.at(-1),
    });
}

export async function readPast(
  history: History,
  parts: string[],
  reader: Reader,
  { versioned, twins }: Current,
): Promise<Past> {
  const groups = [...twins]
    .map(([itemKey, keys]) => ({ itemKey, keys: [...new Set(keys)] }))
    .filter(({ keys }) => keys.length > 1);
  const shared = new Set(groups.flatMap(({ keys }) => keys));
  const hasPast = (key: string): boolean => versioned.has(key) || shared.has(key);
  const found = reader.keep(() => new Map<string, Version[]>());
  for await (const [lines] of reader.pass(history.bucket, parts))
    for (const line of lines)
      if (hasPast(line._key)) remember(found, line._key, () => []).push(versionOf(line, history));

  const past: Past = { spans: new Map(), stays: new Map(), hasPast };
  const listings = new Map([...found].map(([key, lines]) => [key, byItem(lines)]));
  const chained = new Set<Version[]>();
  for (const { itemKey, keys } of groups) {
    const members = keys.map((key) => listings.get(key)?.get(itemKey) ?? listings.get(key)?.get('') ?? []);
    addSpans(chainOf(members), past.spans);
    for (const versions of members) chained.add(versions);
  }
  for (const items of listings.values()) {
    for (const [identity, versions] of items) {
      if (!chained.has(versions)) addSpans(chainOf([versions]), past.spans);
      if (identity !== '') addStays(versions, past.stays);
    }
  }
  return past;
}
