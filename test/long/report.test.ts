// The report in Chromium, held against the export of the same data.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { photo } from '../../demo/photo.ts';
import { findChromium } from '../../functions/fetch/browser.ts';
import { cli } from '../support/cli.ts';
import { FIELDS, homes, json, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { range, read, seeded } from '../support/files.ts';
import { PORTALS, town } from '../support/homes.ts';
import { dailyMarket } from '../support/portals.ts';
import { launch, openReport } from '../support/report.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const feedOf = ({ root }, name = 'flats') => join(root, `data/exports/project=default/spider=${name}/report.html`);
const titlesOf = (rows) => rows.map(({ title }) => title).sort();

const flat = (id) => ({
  id,
  title: `Flat ${id}`,
  price: 1000 + 50 * id,
  currency: id === 7 ? 'USD' : 'GHS',
  locality: ['Osu', 'Tema', 'Dzorwulu'][id % 3],
  bedrooms: 1 + (id % 4),
  area: 40 + id,
  amenities: id % 5 ? [] : ['pool'],
  latitude: 5.5 + id / 1000,
  longitude: -0.2 + (id % 7) / 500,
});

/** Forty flats through four days. */
async function livedJob() {
  const site = await homes(1);
  let ads = range(40).map(flat);
  site.override = () => json({ ads });
  const extract = Object.fromEntries(Object.keys(flat(1)).map((name) => [name, { json: name }]));
  extract.amenities.get_all = true;
  const more = { item_key: 'id', feeds: ['report.html'], callbacks: { rows: { iterate: { json: 'ads' }, extract } } };
  const setPrices = (...prices) => {
    for (const [place, price] of prices.entries()) ads[place].price = price;
  };
  setPrices(2000, 3000, 1500);
  ads[6].price = 900;
  const { job } = await stored(rowSpider, more, site);
  setPrices(1900, null, 1500);
  ads.push(flat(41));
  ads = ads.filter(({ id }) => id !== 30);
  await job.days(2);
  setPrices(2600, 2000, 1400);
  ads.push(flat(42), { ...flat(43), title: '=HYPERLINK("http://x";"y")' });
  await job.day();
  return job;
}

describe.skipIf(!findChromium() && !process.env.CI)('the report', () => {
  let browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());

  test('filters as the export does, keeps its view through reload and Back, and saves its rows', async () => {
    const job = await livedJob();
    const { page, faults, titles, texts } = await openReport(browser, feedOf(job));
    const shown = async () => (await titles()).sort();
    const listed = async (where) => await job.export({ lifecycle: true, where: ['listing_status=listed', ...where] });

    await page.selectOption('[name="is.locality"]', 'Osu');
    await page.locator('[name="max.area"]').pressSequentially('70');
    const small = await listed(['locality=Osu', 'area<=70']);
    expect(await shown()).toEqual(titlesOf(small));
    expect((await texts('.tiles b')).slice(0, 6)).toEqual(['9', '0', '1', '0', '1', '1,750']);
    await page.reload();
    expect({ shown: await shown(), maxArea: await page.inputValue('[name="max.area"]') }).toEqual({
      shown: titlesOf(small),
      maxArea: '70',
    });
    await page.goto('about:blank');
    await page.goBack();
    expect(await shown()).toEqual(titlesOf(small));
    await page.goBack();
    await expect.poll(shown).toEqual(titlesOf(await listed(['locality=Osu'])));
    expect(await page.inputValue('[name="max.area"]')).toBe('');

    await page.click('#clear');
    await page.click('.tiles .new');
    await expect.poll(shown).toEqual(titlesOf(await job.export({ only: 'new' })));
    await page.click('.tiles .fell');
    await expect.poll(shown).toEqual(['Flat 2', 'Flat 3']);
    await page.click('#days tr:last-child [data-kind=new]');
    await expect.poll(() => page.textContent('#count')).toBe('40 of 43');

    await page.click('#clear');
    await page.click('#prices a >> nth=0');
    await expect.poll(shown).toEqual(titlesOf(await listed(['currency=GHS', 'price<1400'])));
    await page.click('#clear');
    await expect.poll(() => page.textContent('#count')).toBe('42 of 43');
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
    const saved = parse(readFileSync(await download.path()), { columns: true, bom: true });
    const brief = ({ id, title, price, area }) => `${id} ${title.replace(/^=/, "'=")} ${price} ${area}`;
    expect(saved.map(brief).sort()).toEqual((await listed([])).map(brief).sort());
    expect(saved.find(({ id }) => id === '43').title).toMatch(/^'=/);

    await page.waitForSelector('#compare:not([aria-busy])');
    const osu = (await listed(['locality=Osu'])).map(({ price }) => price).sort((a, b) => a - b);
    expect((await texts('#compare tr:nth-child(3) > *')).slice(0, 3)).toEqual([
      'Osu',
      '13',
      osu[6].toLocaleString('en'),
    ]);
    expect(await page.locator('#map circle').count()).toBe(42);
    expect(await page.textContent('#filled tr:nth-child(2)')).toMatch(/^amenities17% 7 of 42/);

    await page.focus('[id="sort:price"]');
    await page.keyboard.press('Enter');
    expect((await texts('#rows b'))[0], '900 USD is not the cheapest').toBe('1,200 GHS');
    expect(await page.evaluate('document.activeElement.id')).toBe('sort:price');
    expect(faults).toEqual([]);

    await cli(job.root)('report flats --where locality=Osu -o osu.html');
    expect(read(job.root, 'osu.html')).toContain('narrowed to: locality=Osu');
  });

  test.each([
    ['light', 1360],
    ['dark', 360],
  ])(
    'in %s at %i pixels has no fault that axe-core finds, and its listings are on the first screen',
    async (colorScheme, width) => {
      const { page } = await openReport(browser, feedOf(await livedJob()), {
        colorScheme,
        viewport: { width, height: 700 },
      });
      await page.waitForSelector('#map');
      await page.evaluate(AXE);
      expect(await page.evaluate('axe.run().then(({ violations }) => violations.map(({ id }) => id))')).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
      expect((await page.locator('#rows tr').first().boundingBox()).y).toBeLessThan(600);
      for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
      expect(await page.evaluate('[document.activeElement.id, location.hash]')).toEqual(['listings', '']);
    },
  );

  test('warns of failed pages beside the figure, keeps scraped text as text, and knows when it is old', async () => {
    const site = await homes(10, 10);
    const hostile = '&lt;/script&gt;&lt;img src=x onerror=alert(1)&gt; Café';
    site.override = (path) => {
      if (path === '/ad/31') return `<h1>${hostile}</h1><i id="id">31</i><b class="price">500</b><img src="/1.png">`;
      if (/^\/ad\/3[2-4]/.test(path)) return 500;
      return path === '/1.png' ? { body: photo(1), headers: { 'content-type': 'image/png' } } : undefined;
    };
    const extract = { ...FIELDS, photo: { css: 'img::attr(src)', absolute: true, download: true } };
    const settings = { ...RECHECK, RETRY_TIMES: 0 };
    const more = { feeds: ['report.html'], callbacks: { ad: { extract } }, schedule: { rate: '1 day' }, settings };
    const { job } = await stored(ruleSpider, more, site);
    site.ads.push(31, 32, 33, 34);
    await job.day();
    const { page, faults, titles } = await openReport(browser, feedOf(job), { hash: '#q=CAFE' });
    expect(await page.textContent('#verdict')).toMatch(/^Health: failed: 3 URLs failed: HTTP 500/);
    expect(await page.textContent('.tiles .new')).toMatch(/^1new.*Maybe more: 3 pages failed/s);
    expect(await titles()).toEqual(['</script><img src=x onerror=alert(1)> Café']);
    expect(await page.locator('#rows img').evaluate((image) => image.decode().then(() => image.naturalWidth))).toBe(
      176,
    );
    expect({ faults, showsOverdue: await page.isVisible('#overdue') }).toEqual({ faults: [], showsOverdue: false });
    await page.clock.setFixedTime(Date.now() + 2 * 86_400_000);
    await page.reload();
    expect(await page.isVisible('#overdue')).toBe(true);
  });

  test("of a market links to each of a row's ads, and a new leading ad is no fall in price", async () => {
    const home = { ...town(seeded(3)).home(), price: 1000 };
    const job = await dailyMarket(
      { a: [{ id: 1, ...PORTALS.exact(home) }], b: [{ id: 2, title: 'Villa' }] },
      { feeds: ['report.html'] },
    );
    job.site.ads.b.push({ id: 1, ...PORTALS.rounded(home), price: 990 });
    await job.day();
    const { page } = await openReport(browser, feedOf(job, 'homes'));
    const links = await page.locator('.ad').evaluateAll((ads) => ads.map(({ href }) => href));
    expect({ links, fell: await page.textContent('.fell b') }).toEqual({
      links: [job.site.urlOf('b', 1), job.site.urlOf('a', 1)],
      fell: '0',
    });
  });
});
