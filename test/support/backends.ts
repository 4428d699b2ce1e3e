import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { awsBackend } from '../../functions/aws/backend.ts';
import { Folder } from '../../functions/local/folder.ts';
import { LocalQueue } from '../../functions/local/queue.ts';
import { Sqlite } from '../../functions/local/sqlite.ts';
import { startAws } from './aws.ts';
import { folder } from './files.ts';

export const BACKENDS = ['local', 'aws'];

/** Call it inside `describe`. The result is filled in before the first test. */
export function useBackend(kind) {
  const backend = {};
  beforeAll(async () => {
    if (kind === 'aws') {
      backend.aws = await startAws();
      backend.resources = await backend.aws.resources();
      return void Object.assign(backend, awsBackend(backend.resources));
    }
    const root = folder();
    const database = new Sqlite(join(root, 'ledger.db'));
    Object.assign(backend, {
      file: join(root, 'ledger.db'),
      table: (name) => database.table(name),
      bucket: new Folder(root, join(root, 'work')),
      queue: new LocalQueue(),
    });
  });
  afterAll(() => backend.aws?.close());
  return backend;
}
