// The release that wrote format 1.

import { join } from 'node:path';
import { checkOutRelease, hasRelease } from './releases.ts';

export const hasFormat1 = hasRelease(1);
export const checkOutFormat1 = () => checkOutRelease(1);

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
