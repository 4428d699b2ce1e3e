import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CORPUS = resolve(ROOT, process.env.WINDROW_CORPUS ?? '../shared/data');
export const hasCorpus = existsSync(CORPUS);

export function corpus(...path) {
  const bytes = readFileSync(join(CORPUS, ...path));
  return path.at(-1).endsWith('.html.gz') ? gunzipSync(bytes) : bytes;
}

export const corpusFiles = (...path) => readdirSync(join(CORPUS, ...path)).sort();

const scratch = mkdtempSync(join(tmpdir(), 'windrow-test-'));
export const removeScratch = () => rmSync(scratch, { recursive: true, force: true });
process.once('exit', removeScratch);

/** A new folder holding these files. An object is written as JSON. */
export function folder(files = {}) {
  const root = mkdtempSync(join(scratch, 'd'));
  writeFiles(root, files);
  return root;
}

export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(
      join(root, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
    );
  }
}

export const read = (...path) => readFileSync(join(...path), 'utf8');
export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Every line of every file under items/, as `cat` would give them. */
export function rawLines(root) {
  const items = join(root, 'data', 'items');
  const files = existsSync(items)
    ? readdirSync(items, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
    : [];
  return files.flatMap((entry) => jsonLines(read(entry.parentPath, entry.name)));
}

/** The bytes of every file in a folder, for searching. */
export const allText = (root) =>
  readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'))
    .join('');

export const range = (count) => Array.from({ length: count }, (_, n) => n + 1);
export const idsOf = (items) => items.map(({ id }) => Number(id)).sort((a, b) => a - b);

/** mulberry32: a small generator that is the same everywhere. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
