// A PostgreSQL cluster of the tests' own, on loopback, from Debian's package.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';

const VERSIONS = '/usr/lib/postgresql';
const bin = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
  .map((version) => join(VERSIONS, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')));

export const hasPostgres = bin !== undefined;
export const PASSWORD = 'p@ss:w0rd';

export async function startPostgres() {
  const root = mkdtempSync(join(tmpdir(), 'windrow-pg-'));
  chmodSync(root, 0o777);
  // It refuses to run as root.
  const user = process.getuid() === 0 ? { uid: Number(execFileSync('id', ['-u', 'postgres'])) } : {};
  const run = (name, ...words) => execFileSync(join(bin, name), ['-D', 'db', ...words], { ...user, cwd: root });
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  writeFileSync(join(root, 'password'), PASSWORD);
  run('initdb', '-U', 'me', '--pwfile=password', '-A', 'scram-sha-256', '-E', 'UTF8', '--locale=C', '--no-sync');
  run('pg_ctl', '-l', 'log', '-o', `-p ${port} -h 127.0.0.1 -k ${root} -F`, 'start');
  const url = `postgres://me:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`;
  const client = new pg.Client(url);
  await client.connect();
  return {
    url,
    rows: async (sql) => (await client.query(sql)).rows,
    async stop() {
      await client.end();
      run('pg_ctl', '-m', 'immediate', 'stop');
      rmSync(root, { recursive: true });
    },
  };
}
