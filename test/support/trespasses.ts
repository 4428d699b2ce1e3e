import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { folder, read } from './files.ts';

const notes = join(folder({ notes: '' }), 'notes');
process.env.WINDROW_TEST_TRESPASSES = notes;

export const { isLoopback } = createRequire(import.meta.url)('./loopback-only.cjs');

/** Throws if this process, or one that it started, has tried to reach beyond loopback since the last call. */
export function refuseTrespasses() {
  const hosts = new Set(read(notes).split('\n').filter(Boolean));
  writeFileSync(notes, '');
  if (hosts.size > 0) throw new Error(`The test reached beyond loopback: ${[...hosts].join(', ')}`);
}
