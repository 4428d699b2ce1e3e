// npm run bench:report -- the report's size, and how soon it opens and answers in Chromium. Give sizes to take others.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { execute, MAIN } from '../support/cli.ts';
import { folder, range, seeded } from '../support/files.ts';
import { PORTALS, town } from '../support/homes.ts';
import { AD_FIELDS, portalSpider, portals } from '../support/portals.ts';
import { launch, openReport } from '../support/report.ts';
import { closeServers } from '../support/site.ts';
import { machine, measure, windrowCommand } from './support.ts';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [20_000, 200_000];
const EDITS = [
  ['is.bedrooms', '2'],
  ['is.bedrooms', ''],
  ['min.price', '900'],
  ['q', '2 bedrooms road'],
  ['q', 'flat'],
  ['min.price', ''],
  ['show', 'all'],
];

/** In the browser: how long until the table and the figures are painted, and until the charts are too. No edit times the opening. */
async function timeEdit([name, value]) {
  const started = name ? performance.now() : 0;
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  if (name) {
    const control = Object.assign(document.querySelector(`[name="${name}"]`), { value });
    control.dispatchEvent(new Event('input', { bubbles: true }));
  }
  await painted();
  const table = performance.now() - started;
  while (document.querySelector('[aria-busy]')) await painted();
  return [table, performance.now() - started].map(Math.round);
}

async function reportOf(size) {
  const { home } = town(seeded(1), size);
  const adOf = (id, one) => ({
    ...PORTALS.exact(one),
    id,
    locality: one.street.slice(0, 4),
    amenities: one.features.map(([name]) => name),
  });
  const site = await portals({ flats: range(size).map((id) => adOf(id, home())) }, 500);
  const spider = portalSpider(site, 'flats', [...AD_FIELDS, 'locality', 'amenities']);
  spider.callbacks.list.extract.amenities.get_all = true;
  const cwd = folder({ 'spiders/flats.json': spider });
  const crawled = await execute(process.execPath, [MAIN, 'crawl', 'flats'], { cwd });
  if (crawled.code !== 0) throw new Error(crawled.all);
  return { file: join(cwd, 'flats-report.html'), ...(await measure(windrowCommand('report flats'), cwd)) };
}

console.log(machine());
const table = {};
const browser = await launch();
for (const size of SIZES) {
  const { file, cpuMs, peakMb } = await reportOf(size);
  const { page } = await openReport(browser, file);
  const opened = await page.evaluate(timeEdit, []);
  await page.waitForTimeout(2000);
  const times = [];
  for (const edit of EDITS) times.push(await page.evaluate(timeEdit, edit));
  table[size] = {
    MB: Number((statSync(file).size / 1e6).toFixed(1)),
    holds: await page.textContent('#count'),
    'opens ms': opened.join(' / '),
    'table ms': times.map(([table]) => table).join(' '),
    'with charts ms': times.map(([, all]) => all).join(' '),
    'CPU s to write': Number((cpuMs / 1000).toFixed(1)),
    'peak MB': peakMb,
  };
}
console.table(table);
await browser.close();
closeServers();
