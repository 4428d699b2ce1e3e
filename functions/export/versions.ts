// Every version of every listing, with when it held and what it changed.
import { digest, remember, sortedJson } from '../support/values.ts';
import type { Current } from './current.ts';
import { type Line, withoutBookkeeping } from './parts.ts';
import type { Reader } from './reader.ts';
import { type History, type View, withColumns } from './source.ts';

/** A version in brief: a short hash for each field, and none for a tombstone. */
interface Version {
  key: string;
  version: number;
  at: string;
  run: number;
  fields?: Record<string, string>;
}

interface Columns {
  valid_from: string;
  valid_to: string | null;
  changed: string[];
}

/** Versions of one run that lie closer than this are one listing shown in two ways, and no change. */
const SAME_LOOK_MS = 2 * 3_600_000;

function addLine(versions: Version[], line: Line): void {
  const { _key: key, _version: version, _run: run, scraped_at: at } = line;
  // The lines of a listing with several items lie together.
  if (versions.at(-1)?.version !== version)
    versions.push({ key, version, at, run, fields: line._gone ? undefined : {} });
  const { fields } = versions.at(-1) as Version;
  const { scraped_at: _at, url, ...item } = withoutBookkeeping(line);
  for (const [name, value] of Object.entries(line._source ? { ...item, url } : item))
    if (fields && value !== null) fields[name] = digest((fields[name] ?? '') + sortedJson(value)).slice(0, 8);
}

/** One line of versions from the listings that share an item key: each holds until a higher one begins. */
function chainOf(listings: Version[][]): Version[] {
  let chain: Version[] = [];
  for (const versions of listings) {
    const sorted = versions.toSorted((a, b) => a.version - b.version);
    chain = [...chain.filter(({ at }) => at <= (sorted[0]?.at ?? at)), ...sorted];
  }
  return chain.filter((version, index) => {
    const later = chain[index + 1];
    const isSameLook = later?.fields && later.run === version.run;
    return !(isSameLook && Date.parse(later.at) - Date.parse(version.at) < SAME_LOOK_MS);
  });
}

function describe(chain: Version[], into: Map<string, Columns>): void {
  let [last, open]: [Version['fields'], Columns | undefined] = [undefined, undefined];
  for (const { key, version, at, fields } of chain) {
    const names = last && fields ? [...new Set([...Object.keys(fields), ...Object.keys(last)])] : [];
    const changed = names.filter((name) => fields?.[name] !== last?.[name]);
    if (open && fields && changed.length === 0) continue;
    if (open) open.valid_to = at;
    open = fields && { valid_from: at, valid_to: null, changed };
    if (open) into.set(`${key} ${version}`, open);
    last = fields ?? last;
  }
}

/** In the order in which they were stored. `only` narrows them to these listings and their twins. */
export async function allVersions(
  { bucket }: History,
  parts: string[],
  reader: Reader,
  { versioned, twins }: Current,
  only?: ReadonlySet<string>,
): Promise<View> {
  const groups = [...twins.values()].map((keys) => [...new Set(keys)]).filter((keys) => keys.length > 1);
  const twinsOf = new Map(groups.flatMap((keys) => keys.map((key) => [key, keys])));
  const hasPast = (key: string): boolean => versioned.has(key) || twinsOf.has(key);
  const past = reader.keep(() => new Map<string, Version[]>());
  for await (const [lines] of reader.pass(bucket, parts))
    for (const line of lines)
      if (hasPast(line._key))
        addLine(
          remember(past, line._key, () => []),
          line,
        );

  const columns = new Map<string, Columns>();
  for (const keys of groups) describe(chainOf(keys.map((key) => past.get(key) ?? [])), columns);
  for (const [key, versions] of past) if (!twinsOf.has(key)) describe(chainOf([versions]), columns);

  const columnsOf = ({ _key, _version, scraped_at }: Line): Columns | undefined => {
    if (only && !(twinsOf.get(_key) ?? [_key]).some((key) => only.has(key))) return undefined;
    return hasPast(_key) ? columns.get(`${_key} ${_version}`) : { valid_from: scraped_at, valid_to: null, changed: [] };
  };
  return async function* () {
    for await (const [lines] of reader.pass(bucket, parts)) {
      yield lines.flatMap((line) => {
        const added = !line._gone && columnsOf(line);
        return added ? withColumns(line, added) : [];
      });
    }
  };
}
