// Connecting to real servers: one that insists on TLS under a private CA, as RDS does, and one with no TLS.
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { checkDatabase } from '../../functions/export/postgres/connect.ts';
import { cli, project } from '../support/cli.ts';
import { homes, rowSpider } from '../support/daily.ts';
import { hasPostgres, PASSWORD, startPostgres } from '../support/postgres.ts';

describe.skipIf(!hasPostgres && !process.env.CI)('connecting to PostgreSQL', () => {
  let secure;
  let plain;
  let cwd;
  const as = (db, user) => db.url.replace('//me:', `//${user}:`);

  beforeAll(async () => {
    const access = [
      'hostnossl all old 127.0.0.1/32 scram-sha-256',
      'hostssl all old 127.0.0.1/32 reject',
      'hostssl all all 127.0.0.1/32 scram-sha-256',
    ];
    secure = await startPostgres({ tls: true, access });
    plain = await startPostgres({
      access: ['host all banned 127.0.0.1/32 reject', 'host all all 127.0.0.1/32 scram-sha-256'],
    });
    await secure.rows(`CREATE USER old SUPERUSER PASSWORD '${PASSWORD}'`);
    const windrow = project(rowSpider(await homes(3)));
    await windrow('crawl flats');
    cwd = windrow.cwd;
  });
  afterAll(() => Promise.all([secure?.stop(), plain?.stop()]));

  /** The exit code, and the lines that are not the count of what was written. */
  async function exportTo(url, env) {
    const { code, all } = await cli(cwd, env)(['export', 'flats', '-o', url]);
    expect(all).not.toContain('w0rd');
    return { code, lines: all.split('\n').filter((line) => line && !line.startsWith('Wrote 3 listings')) };
  }
  const QUIET = { code: 0, lines: [] };
  const oneLine = (code, pattern) => ({ code, lines: [expect.stringMatching(pattern)] });

  test("a program is told that the fault is the database's", async () => {
    const { code, out } = await cli(cwd)(['export', 'flats', '-o', as(plain, 'nobody'), '--json']);
    expect({ code, ...JSON.parse(out) }).toMatchObject({
      code: 1,
      error: { code: 'database', hint: 'Check the user and the password.' },
    });
  });

  test('with no sslmode TLS comes first, and a certificate that is not verified is told of', async () => {
    expect(await exportTo(secure.url)).toEqual(oneLine(0, /not verified.*WINDROW_POSTGRES_CA/));
    expect(await secure.rows('SELECT FROM flats')).toHaveLength(3);
    expect(await exportTo(secure.url, { WINDROW_POSTGRES_CA: secure.ca })).toEqual(QUIET);
  });

  test('with no sslmode a server that has no TLS, or refuses it to this user, still connects', async () => {
    expect(await exportTo(plain.url)).toEqual(QUIET);
    expect(await exportTo(as(secure, 'old'))).toEqual(QUIET);
  });

  test.each(['sslmode=require', 'sslmode=prefer', 'sslmode=verify-ca', 'ssl=true', 'sslrootcert=system'])(
    '%s verifies, and says in one line what to do',
    async (query) => {
      const url = `${secure.url}?${query}`;
      expect(await exportTo(url)).toEqual(oneLine(1, /cannot be verified.*sslrootcert=.*WINDROW_POSTGRES_CA/));
      expect(await exportTo(url, { WINDROW_POSTGRES_CA: secure.ca })).toEqual(QUIET);
    },
  );

  test('each way to give the CA works, and one does not hide another', async () => {
    const url = `${secure.url}?sslmode=verify-full`;
    const other = await startPostgres({ tls: true });
    await other.stop();
    expect(await exportTo(`${url}&sslrootcert=${secure.caFile}`)).toEqual(QUIET);
    expect(await exportTo(`${url}&sslrootcert=system`, { SSL_CERT_FILE: secure.caFile })).toEqual(QUIET);
    expect(await exportTo(url, { NODE_EXTRA_CA_CERTS: secure.caFile })).toEqual(QUIET);
    expect(await exportTo(url, { NODE_EXTRA_CA_CERTS: secure.caFile, WINDROW_POSTGRES_CA: other.ca })).toEqual(QUIET);
    expect(await exportTo(url, { WINDROW_POSTGRES_CA: other.ca })).toEqual(oneLine(1, /cannot be verified/));
  });

  test('PGSSLMODE counts where the address names no mode', async () => {
    expect(await exportTo(secure.url, { PGSSLMODE: 'require' })).toEqual(oneLine(1, /cannot be verified/));
    expect(await exportTo(`${secure.url}?sslmode=no-verify`, { PGSSLMODE: 'require' })).toEqual(QUIET);
  });

  const faultOf = (url, secrets = {}, table = undefined) =>
    checkDatabase(url, secrets, table).then(
      () => 'none',
      ({ message }) => (/w0rd|wr0ng|\n/.test(message) ? 'a password, or two lines' : message),
    );

  test('a CA whose line ends were lost in a console or a shell is still read', async () => {
    for (const lineEnd of [' ', '\\n', '', '\r\n']) {
      const WINDROW_POSTGRES_CA = secure.ca.replaceAll('\n', lineEnd);
      expect(await faultOf(`${secure.url}?sslmode=require`, { WINDROW_POSTGRES_CA })).toBe('none');
    }
  });

  test('a certificate for another name passes only under the libpq rules that were asked for', async () => {
    const url = `${secure.url.replace('127.0.0.1', 'localhost')}?sslrootcert=${secure.caFile}`;
    expect(await faultOf(`${url}&sslmode=verify-ca`)).toMatch(/for another name.*Use the name/);
    expect(await faultOf(`${url}&sslmode=verify-ca&uselibpqcompat=true`)).toBe('none');
    expect(await faultOf(`${secure.url}?sslmode=require&uselibpqcompat=true`)).toBe('none');
  });

  test('the check names each cause and its remedy', async () => {
    const faults = [
      [secure.url.replace(/:[^:]*@/, ':wr0ng@'), /authentication failed.*Check the user and the password/],
      [`${plain.url.replace(/:[^:]*@/, '@')}?password=wr0ng`, /authentication failed/],
      [as(secure, 'old').replace(/:[^:]*@/, ':wr0ng@'), /authentication failed/],
      [as(plain, 'banned'), /pg_hba.conf rejects.*lets in/],
      [plain.url.replace(/postgres$/, 'absent'), /"absent" does not exist.*Create/],
      [`${plain.url}?sslmode=require`, /has no TLS.*sslmode=disable/],
      [`${secure.url}?sslmode=disable`, /no encryption.*sslmode/],
      [`${secure.url}?sslrootcert=absent.pem`, /sslrootcert.*no such file.*WINDROW_POSTGRES_CA/],
      [`${plain.url}?table=absent.flats`, /no schema.*Create/],
      [`${plain.url}?options=-c%20default_transaction_read_only%3Don`, /read-only.*primary/],
      ['mysql://me:wr0ng@127.0.0.1/db', /Write postgres:/],
    ];
    for (const [url, pattern] of faults) expect(await faultOf(url)).toMatch(pattern);
    expect(await faultOf(secure.url, { WINDROW_POSTGRES_CA: 'ca.pem' })).toMatch(/must hold.*BEGIN CERTIFICATE/);
  });

  test('the check finds missing rights, and changes nothing', async () => {
    await plain.rows(`CREATE USER guest PASSWORD '${PASSWORD}'; REVOKE CREATE ON SCHEMA public FROM PUBLIC`);
    await plain.rows('CREATE TABLE theirs (listing_key text PRIMARY KEY); CREATE TABLE other (id int)');
    const url = as(plain, 'guest');
    expect(await faultOf(url)).toContain('GRANT USAGE, CREATE ON SCHEMA public TO guest');
    await plain.rows('GRANT CREATE ON SCHEMA public TO guest');
    expect(await faultOf(url, {}, 'theirs')).toContain('ALTER TABLE "theirs" OWNER TO guest');
    expect(await faultOf(`${plain.url}?table=other`)).toContain('no column listing_key');
    expect(await faultOf(`${url}?table=fresh`)).toBe('none');
    expect(await plain.rows("SELECT FROM pg_tables WHERE tablename = 'fresh'")).toEqual([]);
  });

  test('the check gives up on a server that never answers, and names one that is down', async () => {
    const silent = createServer((socket) => socket.resume());
    await new Promise((resolve) => silent.listen(0, '127.0.0.1', resolve));
    const url = `postgres://me:wr0ng@127.0.0.1:${silent.address().port}/db`;
    expect(await faultOf(url)).toMatch(/did not answer.*firewall/);
    await new Promise((resolve) => silent.close(resolve));
    expect(await faultOf(url)).toMatch(/ECONNREFUSED.*Check the host/);
  });
});
