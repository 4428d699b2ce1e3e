// Earlier releases, taken from this repository's history, so that their data is what they really wrote.
import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, ROOT } from './files.ts';

/** By the format that each wrote. */
const COMMITS = { 1: '0294c91', 2: '4e0b496' };

/** False in a shallow clone. */
export const hasRelease = (format) =>
  spawnSync('git', ['cat-file', '-e', `${COMMITS[format]}^{commit}`], { cwd: ROOT }).status === 0;

/** Its source in a new folder, with today's libraries. */
export function checkOutRelease(format) {
  const root = folder();
  execFileSync('tar', ['-x'], {
    cwd: root,
    input: execFileSync('git', ['archive', COMMITS[format]], { cwd: ROOT, maxBuffer: 2 ** 28 }),
  });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  return root;
}
