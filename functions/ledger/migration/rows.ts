// Makes each row a listing of its own. Only the bookkeeping of its lines changes, and the parts as they were are kept.
import { type ItemKey, rowIdentities, rowKey } from '../../items/identity.ts';
import { folderOf, jsonLines, type Line, versionId } from '../../items/parts.ts';
import { listParts, readLines } from '../../items/reader.ts';
import { groupBy, remember } from '../../support/values.ts';
import type { Store } from '../store.ts';
import type { OldUrl } from './format-1.ts';

/** One line of one row. */
interface Copy {
  part: string;
  index: number;
  page: string;
  url: string;
  /** The first line of the page's next version. Absent if this is its newest. */
  replacedBy?: Pick<Line, 'scraped_at' | '_run'>;
}

type PageVersions = Map<string, Map<number, NonNullable<Copy['replacedBy']>>>;

const backupOf = ({ id }: Store, part: string): string => part.replace(folderOf('items', id), folderOf('format-1', id));

/** The part is read first: if it has been rewritten by then, its backup is there too. */
async function readOriginal(store: Store, part: string): Promise<Line[]> {
  const { bucket } = store.env;
  const current = await readLines(bucket, part);
  return (await readLines(bucket, backupOf(store, part))) ?? current ?? [];
}

async function findVersions(
  store: Store,
  pages: Map<string, OldUrl>,
): Promise<{ parts: string[]; versions: PageVersions }> {
  const parts: string[] = [];
  const versions: PageVersions = new Map();
  for (const part of await listParts(store.env.bucket, store.id)) {
    const lines = (await readOriginal(store, part)).filter(({ _key }) => pages.has(_key));
    if (lines.length > 0) parts.push(part);
    for (const { _key, _version, _run, scraped_at } of lines)
      remember(versions, _key, () => new Map()).set(_version, { scraped_at, _run });
  }
  return { parts, versions };
}

/** By row key, its lines in the order of their new versions. */
async function findCopies(
  store: Store,
  parts: string[],
  versions: PageVersions,
  itemKey: ItemKey,
): Promise<Map<string, Copy[]>> {
  const copies = new Map<string, Copy[]>();
  // Format 1 exported a row that two pages show twice. Counted across pages, the two stay apart.
  const currentCounts = {};
  for (const part of parts) {
    const rows = [...(await readOriginal(store, part)).entries()].filter(
      ([, line]) => versions.has(line._key) && !line._gone,
    );
    for (const group of groupBy(rows, ([, line]) => versionId(line)).values()) {
      const lines = group.map(([, line]) => line);
      const { _key: page, _version } = lines[0] as Line;
      const replacedBy = versions.get(page)?.get(_version + 1);
      const identities = rowIdentities(lines, itemKey, [], replacedBy ? {} : currentCounts);
      for (const [n, [index, { url }]] of group.entries())
        remember(copies, rowKey(identities[n] ?? ''), () => []).push({ part, index, page, url, replacedBy });
    }
  }
  for (const list of copies.values()) list.sort((a, b) => Number(!a.replacedBy) - Number(!b.replacedBy));
  return copies;
}

/** Returns, by row key, the page that showed the row last. Run again, it writes the same. */
export async function rekeyRows(
  store: Store,
  pages: Map<string, OldUrl>,
  itemKey: ItemKey,
): Promise<Map<string, OldUrl>> {
  const { bucket } = store.env;
  const mayHaveRows = [...pages.values()].some(({ version, claim }) => version || claim);
  if (!mayHaveRows) return new Map();
  const { parts, versions } = await findVersions(store, pages);
  const copies = await findCopies(store, parts, versions, itemKey);

  const renamed = new Map<string, Pick<Line, '_key' | '_version'>>();
  const tombstones = new Map<string, Line[]>();
  const lastPages = new Map<string, OldUrl>();
  for (const [_key, list] of copies) {
    for (const [n, { part, index }] of list.entries()) renamed.set(`${part} ${index}`, { _key, _version: n + 1 });
    const { part, page, url, replacedBy } = list.at(-1) as Copy;
    lastPages.set(_key, pages.get(page) as OldUrl);
    const tombstone = replacedBy && {
      url,
      ...replacedBy,
      _key,
      _version: list.length + 1,
      _gone: true as const,
      _state: 'gone',
    };
    if (tombstone) remember(tombstones, part, () => []).push(tombstone);
  }

  for (const part of parts) {
    const current = await bucket.get(part);
    const original = (await bucket.get(backupOf(store, part))) ?? current ?? '';
    const lines = await readOriginal(store, part);
    const rewritten = lines.flatMap((line, index) => {
      if (!pages.has(line._key)) return line;
      return line._gone ? [] : { ...line, ...renamed.get(`${part} ${index}`), _row: undefined };
    });
    await bucket.put(backupOf(store, part), original);
    await bucket.put(part, jsonLines([...rewritten, ...(tombstones.get(part) ?? [])]));
  }
  return lastPages;
}
