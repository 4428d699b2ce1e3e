// The past of the listings that have one: when each version held, what it changed, and which items have left.

import { itemKeyOf, lastingJson } from '../items/identity.ts';
import { shrunk, withoutIgnored } from '../items/meaning.ts';
import { contentHash, type Line } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import { instantOf } from '../support/times.ts';
import { digest, groupBy, type Item, remember } from '../support/values.ts';
import { changedFields } from './compare.ts';
import type { Current } from './current.ts';
import type { Rules } from './rules.ts';
import { type History, lineId } from './source.ts';

interface Version {
  id: string;
  version: number;
  at: string;
  run: number;
  /** Its line in brief. A tombstone has none. */
  fields?: Line;
  hash: string;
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
  /** Of lines in a row between which the site changed nothing, only the last that differs has one. */
  spans: Map<string, Span>;
  /** For the items of a listing that gives several: when each came if it came later, and when it left if it has. */
  stays: Map<string, { from?: string; to?: string; isLast: boolean }>;
  hasPast(key: string): boolean;
}

/** Versions of one run that lie closer than this are one listing shown in two ways, and no change. */
const SAME_LOOK_MS = 2 * 3_600_000;

/** All versions are held in memory, so each long value gives way to a hash that compares as it does. */
function briefOf(line: Line, { ignored }: Rules): Line {
  const brief = (fields: Item): Item =>
    Object.fromEntries(
      Object.entries(withoutIgnored(fields, ignored)).map(([name, value]) => [
        name,
        name[0] === '_' ? value : shrunk(value),
      ]),
    );
  const _was = line._was && { ...line._was, fields: brief(line._was.fields) };
  return Object.assign(brief(line), { _was }) as Line;
}

function versionOf(line: Line, { itemKey, rules }: History): Version {
  return {
    id: lineId(line),
    version: line._version,
    at: line.scraped_at,
    run: line._run,
    fields: line._gone ? undefined : briefOf(line, rules),
    hash: contentHash([line]),
    identity: itemKeyOf(line, itemKey) ?? digest(lastingJson(line, rules.ignored)),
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
  // By their runs, since a clock may have been wrong.
  const isBy = (version: Version, first = version): boolean =>
    version.run === first.run ? version.at <= first.at : version.run < first.run;
  let chain: Version[] = [];
  for (const versions of listings) chain = [...chain.filter((version) => isBy(version, versions[0])), ...versions];
  return chain.filter((version, index) => {
    const later = chain[index + 1];
    const isSameLook = later?.fields && later.run === version.run;
    return !(isSameLook && instantOf(later.at) - instantOf(version.at) < SAME_LOOK_MS);
  });
}

function addSpans(chain: Version[], spans: Past['spans'], rules: Rules): void {
  let last: Version | undefined;
  let open: Span | undefined;
  for (const version of chain) {
    const { id, at, fields } = version;
    const changed = last?.fields && fields ? changedFields(last.fields, fields, rules) : [];
    if (open && fields && version.hash === last?.hash) continue;
    // A correction takes over the row of the line that it corrects.
    if (last && open && fields && changed.length === 0) spans.delete(last.id);
    else {
      if (open) open.valid_to = at;
      open = fields && { valid_from: at, valid_to: null, changed };
    }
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
    addSpans(chainOf(members), past.spans, history.rules);
    for (const versions of members) chained.add(versions);
  }
  for (const items of listings.values()) {
    for (const [identity, versions] of items) {
      if (!chained.has(versions)) addSpans(chainOf([versions]), past.spans, history.rules);
      if (identity !== '') addStays(versions, past.stays);
    }
  }
  return past;
}
