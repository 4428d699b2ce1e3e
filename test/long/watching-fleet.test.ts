import { afterAll, expect, test } from 'vitest';
import { photo } from '../../demo/photo.ts';
import { FIELDS, homes, ruleSpider } from '../support/daily.ts';
import { jsonLines, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { service } from '../support/notifiers.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { until } from '../support/site.ts';

const SECRET = 'arn:aws:secretsmanager:us-east-1:123456789012:secret:site-AbCdEf';
let fleet;
let db;
afterAll(() => Promise.all([fleet?.destroy(), db?.stop()]));

test('the bundles notify through a fault, archive, write the report and a table, and reparse works on them', {
  timeout: 300_000,
}, async () => {
  const site = await homes(3);
  const hook = await service('webhook');
  db = hasPostgres ? await startPostgres() : undefined;
  site.override = (path) => (path === '/a.png' ? { body: photo(1) } : undefined);
  const extract = { ...FIELDS, photo: { default: `${site.url}/a.png`, download: true } };
  const spider = ruleSpider(site, {
    callbacks: { ad: { extract } },
    schedule: { rate: '1 day' },
    notify: [{ type: 'webhook', url: '{secret.HOOK}' }],
    feeds: ['report.html', ...(db ? [{ path: '{secret.PG}', format: 'postgres' }] : [])],
    settings: { ARCHIVE_PAGES: true, ARCHIVE_KEEP_FOR: '30d' },
  });
  fleet = await deploy({ 'spiders/flats.json': spider }, { secretArn: SECRET });
  fleet.aws.secrets[SECRET] = JSON.stringify({ WINDROW_SECRET_HOOK: `${hook.url}/t0ken`, WINDROW_SECRET_PG: db?.url });
  await fleet.backend.bucket.put('archive/project=default/spider=flats/date=2020-01-01/a.warc.gz', '');
  const day = async (number) => {
    await fleet.fire('flats', `2026-12-0${number}T02:00:00Z`);
    await until(() => fleet.aws.notices.length === number);
    await fleet.finished('flats');
  };
  await day(1);
  site.ads.push(4);
  hook.override = () => 403;
  await day(2);
  site.ads.push(5);
  hook.override = undefined;
  await day(3);

  expect(hook.got.map(({ items }) => items.map(({ id }) => id))).toEqual([[], ['4'], ['5']]);
  expect(fleet.aws.notices.map(({ errors }) => errors.length)).toEqual([0, 1, 0]);
  expect(await fleet.feed('flats', 'report.html')).toMatch(/Flat 5[\s\S]*data:image\/png[\s\S]*"root":"..\/..\/..\/"/);
  if (db) expect(await db.rows('SELECT id FROM flats')).toHaveLength(5);
  expect(await fleet.backend.bucket.list('archive/')).not.toContainEqual(expect.stringContaining('2020'));
  expect(JSON.stringify([fleet.aws.calls, fleet.aws.notices, fleet.logs])).not.toMatch(/t0ken|w0rd/);
  expect(fleet.permissions().denied).toEqual([]);

  extract.again = FIELDS.id;
  writeFiles(fleet.cwd, { 'spiders/flats.json': spider });
  expect(await fleet.windrow.json('reparse spiders/flats.json')).toMatchObject({ corrected: 5 });
  const items = jsonLines((await fleet.windrow('export flats')).out);
  expect(items.filter(({ id, again }) => id === again)).toHaveLength(5);
});
