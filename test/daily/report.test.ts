import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, test } from 'vitest';
import { photo } from '../../demo/photo.ts';
import { findChromium } from '../../functions/fetch/browser.ts';
import { priceBins } from '../../functions/report/figures.ts';
import { FIELDS, homes, json, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { range, read } from '../support/files.ts';

const EXPORTS = 'data/exports/project=default/spider=flats';

test.skipIf(!findChromium() && !process.env.CI)('the report feed, in a browser', async () => {
  const site = await homes(30, 10);
  const hostile = '&lt;/script&gt;&lt;img src=x onerror=alert(1)&gt; Café';
  site.override = (path) => {
    if (path === '/ad/31') return `<h1>${hostile}</h1><i id="id">31</i><b class="price">500</b><img src="/1.png">`;
    return path === '/1.png' ? { body: photo(1), headers: { 'content-type': 'image/png' } } : undefined;
  };
  const extract = { ...FIELDS, photo: { css: 'img::attr(src)', absolute: true, download: true } };
  const more = { feeds: ['report.html'], callbacks: { ad: { extract } }, settings: RECHECK };
  const { job } = await stored(ruleSpider, more, site);
  site.ads.push(31);
  site.remove(2, 3);
  site.prices[1] = 90;
  expect((await job.day()).errors).toEqual([]);

  const args = ['--host-resolver-rules=MAP * ~NOTFOUND'];
  const browser = await chromium.launch({ executablePath: findChromium(), args });
  try {
    const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
    const faults = [];
    for (const event of ['console', 'pageerror', 'dialog']) page.on(event, (fault) => faults.push(String(fault)));
    await page.goto(pathToFileURL(join(job.root, EXPORTS, 'report.html')).href);
    const titles = () => page.locator('#rows a').allTextContents();
    expect((await page.locator('.tiles b').allTextContents()).slice(0, 5)).toEqual(['29', '1', '1', '2', '100']);
    expect([(await titles()).length, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([25, 360]);
    await page.click('#heads >> text=price');
    expect(await page.locator('#rows tr').first().innerText()).toMatch(/Flat 1\n[\s\S]*90 from[\s\S]*100 from/);
    await page.fill('[name=search]', 'CAFE');
    expect(await titles()).toEqual(['</script><img src=x onerror=alert(1)> Café']);
    await page.locator('#rows img').scrollIntoViewIfNeeded();
    expect(await page.locator('#rows img').evaluate((image) => image.decode().then(() => image.naturalWidth))).toBe(
      176,
    );
    await page.locator('[data-kind=gone]').first().click();
    expect((await titles()).sort()).toEqual(['Flat 2', 'Flat 3']);
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
});

test.each([[[5]], [[7, 7, 7]], [[0.1, 0.2, 0.3]], [[...range(200), 1e9]], [[-5, 0, 1e6]]])(
  'every price is in one bin: %#',
  (prices) => {
    const bins = priceBins(prices);
    expect([bins.reduce((sum, { count }) => sum + count, 0), bins.length < 17]).toEqual([prices.length, true]);
  },
);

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
  expect(page).toContain('"columns":["Beds","Tags"]');
  expect(page).toMatch(/"cells":\[3,"[^,]*pool/);
});
