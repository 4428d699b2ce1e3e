// Checks that an output file can be written, before the work that fills it begins.

import { existsSync, mkdtempSync, realpathSync, rmdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PLACEHOLDER } from '../export/plan.ts';
import { diskError } from '../support/errors.ts';

export const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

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
