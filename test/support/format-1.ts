// The release that wrote format 1, taken from this repository's history, so that its data is what it really wrote.
import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, ROOT } from './files.ts';

const COMMIT = '0294c91';

/** False in a shallow clone. */
export const hasFormat1 = spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: ROOT }).status === 0;

/** Its source in a new folder, with today's libraries. */
export function checkOutFormat1() {
  const root = folder();
  execFileSync('tar', ['-x'], {
    cwd: root,
    input: execFileSync('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: 2 ** 28 }),
  });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  return root;
}

/** Its engine on the tables and the bucket of one of today's back ends. */
export async function engineOfFormat1(root, backend) {
  const load = (path) => import(join(root, path));
  const [{ World }, { readItems }, { Reader }] = await Promise.all(
    ['test/support/simulation.ts', 'functions/export/history.ts', 'functions/export/reader.ts'].map(load),
  );
  const database = backend.file && new (await load('cli/local/sqlite.ts')).Sqlite(backend.file);
  const ports = database
    ? { table: (name) => database.table(name), bucket: backend.bucket }
    : (await load('functions/aws/backend.ts')).awsBackend(backend.resources);
  return { newWorld: () => new World(ports), readItems, Reader };
}
