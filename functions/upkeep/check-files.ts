// Reads every file of a spider, and says which are damaged. What is sound in such a file is kept apart from the rest.
import { hash } from 'node:crypto';
import { archiveFiles, pagesIn } from '../archive/archive.ts';
import { type Area, folderOf, type Line } from '../items/parts.ts';
import { isCopyOfPart, listFiles } from '../items/reader.ts';
import type { Store } from '../ledger/store.ts';
import { parseEntry } from '../notify/outbox.ts';
import { mapLimit } from '../support/async.ts';
import { wellFormed } from '../support/json.ts';
import { isRecord, plural } from '../support/values.ts';
import { LOGS } from './fold.ts';

export interface BadFile {
  path: string;
  /** Such as "is empty". */
  fault: string;
  /** The undamaged part of the file, which a repair keeps. */
  sound: string | Buffer;
}

function parsed(text: string): object | undefined {
  try {
    const value: unknown = wellFormed(JSON.parse(text));
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export const isLine = (value: object): boolean =>
  typeof (value as Line)._key === 'string' && Number.isInteger((value as Line)._version);

/** The lines that can be read, and the fault if there are others. */
export function soundLines<T = Line>(path: string, text: string, isSound: (value: object) => boolean = () => true) {
  const all = text.split('\n').filter((line) => line.trim());
  const good = all.flatMap((line) => {
    const value = parsed(line);
    return value && isSound(value) ? { line, value: value as T } : [];
  });
  const sound = good.map(({ line }) => `${line}\n`).join('');
  const fault = `has ${plural(all.length - good.length, 'line')} that cannot be read`;
  const bad: BadFile | undefined = good.length < all.length ? { path, fault, sound } : undefined;
  return { lines: good.map(({ value }) => value), bad };
}

/** Checks all but the parts and the snapshot. A file that vanishes meanwhile is no damage: a crawl removed it. */
export async function checkOtherFiles({ env: { bucket }, id }: Store): Promise<BadFile[]> {
  const bad: BadFile[] = [];
  const each = async (area: Area, ending: string, check: (path: string, bytes: Buffer) => BadFile | undefined) => {
    const paths = await listFiles(bucket, folderOf(area, id), ending);
    await mapLimit(paths, 8, async (path) => {
      const bytes = await bucket.get(path);
      const found = bytes && check(path, bytes);
      if (found) bad.push(found);
    });
  };
  for (const log of [...LOGS, 'presence'] as const)
    await each(log, '.jsonl', (path, bytes) => soundLines(path, String(bytes)).bad);
  await each('outbox', '.json', (path, bytes) =>
    parseEntry(bytes) ? undefined : { path, fault: 'is damaged', sound: '' },
  );
  await each('files', '', (path, bytes) => {
    const name = /\/([\da-f]{32})(\.\w+)?$/.exec(path)?.[1];
    return name && !hash('sha256', bytes).startsWith(name) ? { path, fault: 'is damaged', sound: '' } : undefined;
  });
  for (const path of (await listFiles(bucket, folderOf('items', id), '.jsonl')).filter(isCopyOfPart))
    bad.push({ path, fault: 'is a copy of another file, which Athena would count twice', sound: '' });
  await mapLimit(await archiveFiles(bucket, id), 4, async (path) => {
    let isDamaged = false;
    const last = (
      await pagesIn(bucket, path, () => {
        isDamaged = true;
      })
    ).at(-1);
    const bytes = isDamaged ? await bucket.get(path) : undefined;
    if (bytes) bad.push({ path, fault: 'is damaged', sound: bytes.subarray(0, last?.end ?? 0) });
  });
  return bad.sort((a, b) => a.path.localeCompare(b.path));
}

/** The lines that pass, as they are written. The text must be sound. */
export function linesWhere(text: string, isKept: (line: Line) => boolean): string {
  const lines = text.split('\n').filter((line) => line.trim() && isKept(JSON.parse(line) as Line));
  return lines.map((line) => `${line}\n`).join('');
}
