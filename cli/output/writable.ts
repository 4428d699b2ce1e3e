import { existsSync, mkdtempSync, realpathSync, rmdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PLACEHOLDER } from '../../functions/export/plan.ts';
import { diskError, UsageError } from '../../functions/support/errors.ts';

const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

/** So that a long crawl does not end on an `-o` that cannot be written. It leaves nothing behind. */
export function checkWritable(path: string): void {
  if (path === '-' || path.startsWith('s3://')) return;
  const file = path.replace(PLACEHOLDER, 'x');
  try {
    const existing = statSync(file, { throwIfNoEntry: false });
    if (existing?.isDirectory() || /[/\\]$/.test(file)) throw Object.assign(new Error(), { code: 'EISDIR' });
    // A device or a pipe is written in place. A file is made beside the old one, and renamed.
    if (existing && !existing.isFile()) return;
    rmdirSync(mkdtempSync(join(nearestExisting(dirname(existing ? realpathSync(file) : file)), '.windrow-')));
  } catch (error) {
    throw diskError(path, error);
  }
}

/** A `file:` URL or a `~` that no shell has filled in, as a path. Any other text is returned as it is. */
export function localPath(given: string): string {
  if (/^~[/\\]/.test(given)) return homedir() + given.slice(1);
  if (!/^file:\//i.test(given)) return given;
  try {
    return fileURLToPath(given.replace(/[?#]/g, encodeURIComponent));
  } catch {
    throw new UsageError(`${given} is no file on this machine. Write file:///folder/name, or just the path.`);
  }
}
