import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { homes, json, rowSpider, stored } from '../support/daily.ts';
import { read } from '../support/files.ts';
import { dataIn } from '../support/report.ts';

const EXPORTS = 'data/exports/project=default/spider=flats';

test('{date} and {run} name a file for each day, quiet ones too, and a field of that name wins', async () => {
  const feeds = [{ path: 'new-{date}.csv', only: 'new' }, '{run}.html'];
  const { site, job, first } = await stored(rowSpider, { feeds }, await homes(2));
  const second = await job.day();
  const days = [first, second].map(({ runId }) => runId.replace(/^(....)(..)(..).*/, '$1-$2-$3'));
  expect(readdirSync(join(job.root, EXPORTS))).toEqual([
    ...[first, second].map(({ runId }) => `${runId}.html`),
    ...days.map((day) => `new-${day}.csv`),
  ]);
  job.spider.callbacks.rows.extract.date = { json: 'id' };
  site.ads.push(3);
  await job.day();
  expect(read(job.root, EXPORTS, 'new-3.csv')).toContain('Flat 3');
});

test("the table's columns may be nested fields and lists, under their headings", async () => {
  const site = await homes(1);
  site.override = () => json({ ads: [{ title: 'Flat', specs: { beds: 3 }, tags: ['pool'] }] });
  const extract = { title: { json: 'title' }, specs: { json: 'specs' }, tags: { json: 'tags', get_all: true } };
  const feeds = [{ path: 'report.html', fields: { 'specs.beds': 'Beds', tags: 'Tags' } }];
  const { job } = await stored(rowSpider, { feeds, callbacks: { rows: { iterate: { json: 'ads' }, extract } } }, site);
  const page = read(job.root, EXPORTS, 'report.html');
  const { fields, entries } = dataIn(page);
  expect({ labels: fields.map(({ label }) => label), cells: entries[0].cells }).toEqual({
    labels: ['Beds', 'Tags'],
    cells: [3, ['pool']],
  });
});

test('the price is what is paid now, through a rename, and its currency is found under any name', async () => {
  const site = await homes(1);
  let ads = [1, 2, 3].map((id) => ({ id, was: 900, now: 500, money: id < 3 ? 'ghs' : 'USD' }));
  site.override = () => json({ ads });
  const extractWith = (name) => ({
    id: { json: 'id' },
    old_price: { json: 'was' },
    [name]: { json: 'now' },
    priceCurrency: { json: 'money' },
  });
  const callbacks = { rows: { iterate: { json: 'ads' }, extract: extractWith('sale_price') } };
  const { job } = await stored(rowSpider, { item_key: 'id', feeds: ['report.html'], callbacks }, site);
  ads = ads.slice(0, 2);
  await job.days(3);
  job.spider.callbacks.rows.extract = extractWith('rent');
  await job.day();
  ads[0].now = 400;
  await job.day();
  const { entries, roles } = dataIn(read(job.root, EXPORTS, 'report.html'));
  const brief = ({ prices, move, cells }) =>
    `${prices.map(([, price]) => price)} ${cells[roles.currency]} ${move?.[1]}`;
  expect(entries.map(brief)).toEqual(['500,400 GHS 500', '500 GHS undefined', '500 USD undefined']);
});
