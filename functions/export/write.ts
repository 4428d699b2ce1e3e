// Writes a feed's items to its file or files.

import type { Items } from '../history/views.ts';
import type { Bucket } from '../items/parts.ts';
import { OutOfTime, Reader } from '../items/reader.ts';
import { UsageError } from '../support/errors.ts';
import { nearest } from '../support/suggest.ts';
import { fieldAt, type Item, own } from '../support/values.ts';
import { type Columns, gathered, noteColumns } from './columns.ts';
import { OutputFile } from './file.ts';
import { PLACEHOLDER, type Plan } from './plan.ts';
import { cellText } from './shape.ts';

export type Destination = Pick<Bucket, 'upload' | 'get' | 'locate'>;

export interface WriteOptions {
  to: Destination;
  append?: boolean;
  /** What `{date}` and `{run}` stand for. */
  names?: Item;
  /** The reader behind `items`. Give it if the export may have to stop at a deadline and go on later. */
  reader?: Reader;
  warn(message: string): void;
}

export interface Written {
  path: string;
  count: number;
}

interface FileState extends Written {
  suspended?: unknown;
  isDone?: boolean;
}

const MAX_FILES = 10_000;

/** One safe piece of a file name on any system, so that no value leads out of the folder. */
function safeName(value: unknown): string {
  const name = [...cellText(value, '+').trim()]
    .slice(0, 60)
    .join('')
    .replace(/[\p{Cc}\p{Cs}/\\:*?"<>|]|^[.~]+|[. ]+$/gu, '_');
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name) ? `_${name}` : name || 'none';
}

/** Fills a path's placeholders. A field of the item wins over an entry of `names`, such as `date`. */
export const fillPath = (path: string, line: Item, names: Item): string =>
  path.replace(PLACEHOLDER, (whole, name: string) => {
    if (name === 'batch') return whole;
    if (name === 'page') return safeName(line._page ?? line.page);
    const value = fieldAt(line, name);
    return safeName(value === undefined ? own(names, name) : value);
  });

const placeholdersIn = (path: string): string[] => [...path.matchAll(PLACEHOLDER)].map(([, name = '']) => name);

/** The lines that pass the feed's filters, up to its limit. */
export async function* accepted(items: Items, { feed, shape }: Plan, reader: Reader): AsyncGenerator<Item[]> {
  const left = reader.keep(() => ({ count: feed.limit ?? Number.POSITIVE_INFINITY }));
  for await (const lines of items()) {
    const taken = lines.filter(shape.accepts).slice(0, left.count);
    left.count -= taken.length;
    yield taken;
    if (left.count === 0) return;
  }
}

export async function findColumns(items: Items, plan: Plan, reader: Reader): Promise<Columns> {
  const { format, feed, shape } = plan;
  const named = shape.headings?.filter((name) => !(shape.spreads && name.endsWith('*')));
  const columns: Columns = reader.keep(() => new Map(named?.map((name) => [name, undefined])));
  const areKnown = shape.headings && !shape.spreads;
  if (!format.binary && (areKnown || !(format.tabular || feed.empty === 'fill'))) return columns;
  // A binary format needs each column's type too, and only the items can tell what is inside an object.
  const possible = format.binary || shape.spreads ? undefined : items.fields;
  for await (const lines of accepted(items, plan, reader)) {
    for (const line of lines) noteColumns(columns, shape.apply(line), shape.dates);
    if (possible?.every((name) => columns.has(name))) break;
  }
  const isLast = ([name]: [string, unknown]): number => (shape.headings ? 0 : ['url', 'scraped_at'].indexOf(name));
  return new Map(
    [...(shape.spreads ? gathered(columns, shape.headings) : columns)].sort((a, b) => isLast(a) - isLast(b)),
  );
}

/** Notes the fields that go by, to warn of a name in the options that no item has. */
export function watchNames(items: Items, plan: Plan, reader: Reader): { items: Items; warnings(): string[] } {
  const placeholders = placeholdersIn(plan.feed.path).filter((name) => !/^(batch|page|date|run)$/.test(name));
  const names = [...new Set([...plan.shape.mentions, ...placeholders])];
  const seen = reader.keep(() => new Set<string>());
  const unseen = (): string[] => names.filter((name) => !seen.has(name));
  return {
    async *items() {
      for await (const lines of items()) {
        for (const line of unseen().length > 0 ? lines : []) {
          for (const name of [...Object.keys(line), ...names.filter((name) => fieldAt(line, name) !== undefined)])
            seen.add(name);
        }
        yield lines;
      }
    },
    warnings: () =>
      (seen.size > 0 ? unseen() : []).map((name) => {
        const meant = nearest(name, [...seen]);
        return `No listing has a field "${name}".${meant ? ` Did you mean "${meant}"?` : ''}`;
      }),
  };
}

/** Writes a feed's files, each replaced at once or not at all. Throws `OutOfTime` if the reader says so. */
export async function writeFeed(
  source: Items,
  plan: Plan,
  { to, append, names = {}, reader = new Reader(), warn }: WriteOptions,
): Promise<Written[]> {
  const { feed } = plan;
  if (plan.kind !== 'file') throw new UsageError(`${plan.name} is only for a spider's stored listings.`);
  const { items, warnings } = watchNames(source, plan, reader);
  const columns = await findColumns(Object.assign(items, { fields: source.fields }), plan, reader);
  const blank = feed.empty === 'fill' && Object.fromEntries([...columns.keys()].map((name) => [name, null]));
  const isSplit = feed.path.search(PLACEHOLDER) >= 0;
  // By lower-case path, since many disks take Osu.csv and osu.csv for one file.
  const groups = reader.keep(() => new Map<string, { pattern: string; files: FileState[] }>());
  const open = new Map<FileState, OutputFile>();

  const fileFor = async (state: FileState): Promise<OutputFile> => {
    const context = { feed: { ...feed, path: state.path }, columns: [...columns.keys()], count: state.count, warn };
    const file = new OutputFile(
      plan,
      await plan.format.create(columns, plan.shape.dates),
      await to.upload(state.path, state.suspended),
      context,
    );
    open.set(state, file);
    const existing = append && (await to.get(state.path));
    if (!state.suspended) await (existing ? file.startAfter(existing) : file.start());
    return file;
  };
  const close = async (state: FileState): Promise<void> => {
    await (open.get(state) ?? (await fileFor(state))).finish();
    Object.assign(state, { isDone: true, suspended: undefined });
    open.delete(state);
  };
  const stateFor = (pattern: string): FileState => {
    const group = groups.get(pattern.toLowerCase()) ?? { pattern, files: [] };
    if (groups.set(pattern.toLowerCase(), group).size > MAX_FILES)
      throw new UsageError(`${feed.path} would make over 10,000 files.`);
    if (group.files.at(-1)?.isDone !== false) {
      group.files.push({
        path: group.pattern.replaceAll('{batch}', String(group.files.length + 1)),
        count: 0,
        isDone: false,
      });
    }
    return group.files.at(-1) as FileState;
  };

  if (!plan.resumable) reader.isOutOfTime = () => false;
  try {
    const only = isSplit ? undefined : stateFor(feed.path);
    for await (const lines of accepted(items, plan, reader)) {
      for (const line of lines) {
        const state = only ?? stateFor(fillPath(feed.path, line, names));
        const item = plan.shape.apply(line);
        const writing = (open.get(state) ?? (await fileFor(state))).add(blank ? { ...blank, ...item } : item);
        if (writing) await writing;
        if (++state.count === feed.batch_size) await close(state);
      }
    }
    // With no items, as on a day with nothing new, the file is still written unless its path needs an item's field.
    if (groups.size === 0 && placeholdersIn(feed.path).every((name) => name in names))
      stateFor(fillPath(feed.path, {}, names));
    const files = [...groups.values()].flatMap((group) => group.files);
    for (const state of files) if (!state.isDone) await close(state);
    for (const warning of warnings()) warn(warning);
    return files.map(({ path, count }) => ({ path: to.locate(path), count }));
  } catch (error) {
    for (const [state, file] of open) {
      if (error instanceof OutOfTime) state.suspended = await file.suspend();
      else await file.abort().catch(() => undefined);
    }
    throw error;
  }
}
