import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { WARCParser } from 'warcio';
import { cli, project } from '../support/cli.ts';
import { cardSpider, FIELDS, homes, NO_CHANGES, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { idsOf, range, rawLines, writeFiles } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { until } from '../support/site.ts';

const ARCHIVE = { ARCHIVE_PAGES: true };
const filesIn = (root, area) =>
  readdirSync(join(root, 'data', area), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name))
    .sort();

/** Runs a command with the job's spider as it is now, and fails if the site hears of it. */
async function offline(site, job, words) {
  writeFiles(job.root, { 'spiders/flats.json': job.spider });
  site.log.length = 0;
  const result = await cli(job.root).json(words);
  expect(site.log).toEqual([]);
  return result;
}
const withFields = (job, fields) => {
  job.spider.callbacks.ad = { extract: { ...job.spider.callbacks.ad.extract, ...fields } };
};
const NUMBER = { css: 'h1::text', processors: [{ type: 'regex', pattern: '\\d+' }], type: 'integer' };
const spans = (rows) => rows.map(({ id, valid_from, valid_to, changed }) => [id, valid_from, valid_to, changed]);

test('a new field reaches every version, gone ones too, and no run, history or notifier sees a change', async () => {
  const hook = await service('webhook');
  const more = { settings: { ...ARCHIVE, ...RECHECK }, notify: [hook.notifier] };
  const { site, job } = await stored(cardSpider, more, await homes(4));
  site.prices[1] = 90;
  site.remove(2);
  await job.day();
  const before = await job.export({ history: true });
  withFields(job, { number: NUMBER });
  expect(await offline(site, job, 'reparse flats --dry-run')).toMatchObject({ corrected: 5 });
  expect(await job.export({ history: true })).toEqual(before);
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ corrected: 5, changed: { number: 5 } });
  expect(await job.export({ history: true })).toEqual(before.map((row) => ({ ...row, number: Number(row.id) })));
  expect(await job.export({ only: 'gone' })).toMatchObject([{ number: 2 }]);
  expect({ changes: (await job.day()).changes, notifications: hook.got.length }).toEqual({
    changes: NO_CHANGES,
    notifications: 2,
  });

  withFields(job, { price: { css: '.price::text' } });
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ changed: { price: 5 }, notArchived: 0 });
  site.prices[3] = 80;
  await job.day();
  expect(hook.got[2].items).toMatchObject([{ id: '3', previous: { price: '100' } }]);
});

test('a version from before the archive does not make the correction a change', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK }, await homes(2));
  site.prices[1] = 90;
  await job.day({ settings: ARCHIVE });
  const before = spans(await job.export({ history: true }));
  withFields(job, { number: NUMBER });
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ corrected: 2, notArchived: 1 });
  expect(spans(await job.export({ history: true }))).toEqual(before);
});

test('a selector that finds nothing empties no value unasked, and a relative date counts from its fetch', async () => {
  const site = await homes(1);
  site.override = (path) =>
    path === '/ad/1' ? '<h1>Flat</h1><i id="id">1</i><b class="price">9</b><u>yesterday</u>' : undefined;
  const { job, first } = await stored(ruleSpider, { settings: ARCHIVE }, site);
  withFields(job, {
    price: { css: '.cost::text' },
    posted: { css: 'u::text', processors: [{ type: 'parse_datetime' }] },
  });
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ kept: { price: 1 } });
  const yesterday = new Date(Date.parse(first.items[0].scraped_at) - 86_400_000).toISOString().slice(0, 10);
  expect(await job.export()).toMatchObject([{ price: 9, posted: expect.stringContaining(yesterday) }]);
  await offline(site, job, 'reparse flats --accept-changes');
  expect(await job.export()).toMatchObject([{ price: null }]);
});

test('each version is read from its own visit, and the last from the latest', async () => {
  const site = await homes(1);
  const show = (price, note) => {
    site.override = (path) =>
      path === '/ad/1' ? `<h1>Flat</h1><b class="price">${price}</b><u>${note}</u>` : undefined;
  };
  show(1, 'first');
  const { job } = await stored(ruleSpider, { settings: { ...ARCHIVE, ...RECHECK } }, site);
  for (const [price, note] of [
    [2, 'second'],
    [1, 'third'],
    [1, 'fourth'],
  ]) {
    show(price, note);
    await job.day();
  }
  withFields(job, { note: { css: 'u::text' } });
  await offline(site, job, 'reparse flats');
  expect((await job.export({ history: true })).map(({ note }) => note)).toEqual(['first', 'second', 'fourth']);
  expect((await job.day()).changes).toEqual(NO_CHANGES);
});

test('a default replaces no stored value, and a field that has left the card goes', async () => {
  const { site, job } = await stored(cardSpider, { settings: ARCHIVE }, await homes(1));
  withFields(job, { title: { css: '.new::text', default: 'unknown' } });
  job.spider.callbacks.list.extract = {};
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ kept: { title: 1 }, changed: { asked: 1 } });
  expect(await job.export()).toMatchObject([{ title: 'Flat 1' }]);
});

test('listings that a broken required field dropped get their items', async () => {
  const callbacks = { ad: { extract: { ...FIELDS, title: { css: 'h2::text', required: true } } } };
  const { site, job } = await stored(ruleSpider, { callbacks, settings: ARCHIVE }, await homes(3));
  withFields(job, { title: FIELDS.title });
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ added: 3 });
  const day = await job.day();
  expect({ ids: idsOf(day.items), fetched: day.fetched, changes: day.changes }).toEqual({
    ids: range(3),
    fetched: [],
    changes: NO_CHANGES,
  });
});

test('rows are corrected from their list page', async () => {
  const { site, job } = await stored(rowSpider, { item_key: 'id', settings: ARCHIVE }, await homes(7));
  job.spider.callbacks.rows.extract.again = { json: 'id' };
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ corrected: 7 });
  const { items, changes } = await job.day();
  expect({ again: items.map(({ again }) => again).sort(), changes }).toEqual({ again: range(7), changes: NO_CHANGES });
});

test('old days are removed, and parse reads what is left', async () => {
  const { site, job } = await stored(ruleSpider, { settings: { ...ARCHIVE, ARCHIVE_KEEP_FOR: '2d' } }, await homes(1));
  await job.days(2);
  site.ads.push(2);
  await job.day();
  const files = filesIn(job.root, 'archive');
  for (const target of [`${site.url}/ad/2 --archived`, ...files])
    expect((await offline(site, job, `parse flats ${target}`)).items).toMatchObject([{ id: '2' }]);
  site.remove(2);
  expect(await cli(job.root)(`parse flats ${site.url}/ad/2`)).toMatchObject({
    code: 0,
    err: expect.stringContaining('archived'),
  });
  expect((await cli(job.root)(`parse flats ${site.url}/ad/1 --archived`)).code).toBe(2);
});

test('another reader opens the archive, and finds no cookie or secret in it', async () => {
  const site = await homes(3);
  const headers = { 'set-cookie': 'sid=c00kie', 'x-token': 'c00kie', 'content-encoding': 'gzip' };
  site.override = (path, request) =>
    path.startsWith('/ad')
      ? { headers, body: gzipSync(`<h1>é</h1><i id="id">${request.headers['x-key']}</i>`) }
      : undefined;
  const settings = { ...ARCHIVE, DEFAULT_REQUEST_HEADERS: { 'x-key': '{secret.KEY}' } };
  const windrow = project(ruleSpider(site, { settings }), {}, { WINDROW_SECRET_KEY: 's3cret-key' });
  await windrow('crawl flats');
  const bytes = Buffer.concat(filesIn(windrow.cwd, 'archive').map((file) => readFileSync(file)));
  const records = [];
  for await (const record of new WARCParser([bytes]))
    records.push([record.warcTargetURI, record.httpHeaders.statusCode, await record.contentText()]);
  expect(records.sort()).toEqual(
    range(3).map((id) => [`${site.url}/ad/${id}`, 200, '<h1>é</h1><i id="id">{secret.KEY}</i>']),
  );
  expect(String(gunzipSync(bytes))).not.toMatch(/c00kie|s3cret/);
});

test('killed and run again it corrects each line once, and a damaged file costs only its own pages', async () => {
  const settings = { ...ARCHIVE, CHECKPOINT_INTERVAL: 3 };
  const { site, job } = await stored(ruleSpider, { settings }, await homes(150, 50));
  withFields(job, { number: NUMBER });
  writeFiles(job.root, { 'spiders/flats.json': job.spider });
  const killed = cli(job.root)('reparse flats');
  await until(() => rawLines(job.root).some(({ number }) => number));
  killed.child.kill('SIGKILL');
  await killed;
  await offline(site, job, 'reparse flats');
  expect(
    rawLines(job.root)
      .map(({ number }) => number)
      .sort((a, b) => a - b),
  ).toEqual(range(150));
  expect((await job.day({ resume: false })).changes).toEqual(NO_CHANGES);
  expect(rawLines(job.root)).toHaveLength(150);
  writeFileSync(filesIn(job.root, 'archive')[0], 'junk');
  expect(await cli(job.root)('reparse flats')).toMatchObject({ code: 0, err: expect.stringContaining('is damaged') });
});

test('a row keeps the found_on of its list page, on whatever day it came', async () => {
  const extract = { id: { json: 'id' }, day: { from: 'found_on' } };
  const callbacks = { rows: { iterate: { json: 'ads' }, extract } };
  const { site, job } = await stored(rowSpider, { settings: ARCHIVE, item_key: 'id', callbacks }, await homes(2));
  site.ads.push(3);
  await job.days(2);
  expect(await offline(site, job, 'reparse flats')).toMatchObject({ corrected: 0 });
  expect((await job.day()).changes).toEqual(NO_CHANGES);
});
