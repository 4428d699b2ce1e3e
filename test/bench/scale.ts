// npm run bench:scale -- time and memory as jobs grow. Name some of: crawl, searches, init, reparse, report, large-pages, rows, export, resume.

import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findChromium } from '../../dist/functions/fetch/browser.js';
import { apiSpider, json } from '../support/api.ts';
import { cli } from '../support/cli.ts';
import { folder, range } from '../support/files.ts';
import { closeServers, listingSite, serve, spiderFor } from '../support/site.ts';
import { articleSite, benchSpider, machine, measure, measureCrawl, windrowCommand } from './support.ts';

async function crawls(counts, answer, rest) {
  for (const count of counts) {
    const site = await articleSite(count, 100, answer);
    const { cpuMs, seconds, peakMb } = await measureCrawl({ 'spider.json': benchSpider(site, rest) }, count);
    console.log(
      `  ${count} pages: ${(cpuMs / count).toFixed(2)} ms CPU and ${((1000 * seconds) / count).toFixed(2)} ms a page, ${peakMb} MB`,
    );
  }
}

const BENCHES = {
  crawl: () => crawls([10_000, 100_000]),

  async searches() {
    const site = await serve((path) => json({ count: 1, ads: [{ id: path, price: 1 }] }));
    const pagination = { url: `${site.url}/{town}?beds={beds}`, json: { page: '{page}' }, total: { json: 'count' } };
    const params = { town: { file: 'towns.txt' }, beds: { from: 1, to: 4 } };
    const cwd = folder({
      'towns.txt': range(25_000)
        .map((n) => `town ${n}\n`)
        .join(''),
      'spider.json': apiSpider(site, { params, pagination, settings: { ROBOTSTXT_OBEY: false } }),
    });
    const { out, seconds, cpuMs, peakMb } = await measure(windrowCommand('crawl ./spider.json'), cwd);
    console.log(`${out}  ${seconds} s, ${Math.round(cpuMs / 1000)} s of CPU, ${peakMb} MB`);
  },

  async init() {
    const card = (n) =>
      `<div class="col"><div class="card"><a href="/ad/${n}"><img src="/${n}.jpg"></a><h3>Flat number ${n}</h3><p class="town">Town ${n % 9}</p><b class="price">$${n}00</b></div></div>`;
    for (const count of [300, 1000, 3000]) {
      const site = await serve((path) =>
        path === '/list'
          ? range(count).map(card).join('')
          : path.startsWith('/ad/')
            ? `<h1>Flat number ${path.slice(4)}</h1>`
            : 404,
      );
      const { seconds } = await measure(windrowCommand(`init flats ${site.url}/list --set DOWNLOAD_DELAY=0`), folder());
      console.log(`  ${count} cards: ${seconds} s`);
    }
  },

  async reparse() {
    const site = await articleSite(10_000);
    const spider = benchSpider(site, { settings: { ARCHIVE_PAGES: true } });
    const cwd = folder({ 'spider.json': spider });
    const crawl = await measure(windrowCommand('crawl ./spider.json'), cwd);
    const size = String(execFileSync('du', ['-sm', join(cwd, 'data/archive')])).split('\t')[0];
    console.log(`  crawl: ${crawl.cpuMs / 10_000} ms of CPU a page, ${crawl.peakMb} MB. Archive: ${size} MB`);
    spider.callbacks.ad.extract.language = { css: 'html::attr(lang)' };
    writeFileSync(join(cwd, 'spider.json'), JSON.stringify(spider));
    const { out, seconds, peakMb } = await measure(windrowCommand('reparse ./spider.json'), cwd);
    console.log(`${out}  ${seconds} s, ${peakMb} MB`);
  },

  async report() {
    let day = 0;
    const ad = (id) => ({
      id,
      title: `${id % 5} bedroom flat with a balcony, number ${id}`,
      price: 500 + ((id * 37) % 4000) - (id % 7 ? 0 : 50 * day),
      town: `Town ${id % 90}`,
      link: `https://example.com/homes/for-rent/flat-with-a-balcony-${id}`,
    });
    const site = await serve(() => json({ ads: range(20_000).map((id) => ad(id + 300 * day)) }));
    const extract = Object.fromEntries(Object.keys(ad(1)).map((name) => [name, { json: name }]));
    const callbacks = { rows: { iterate: { json: 'ads' }, extract } };
    const start_urls = [{ url: site.url, callback: 'rows' }];
    const cwd = folder({ 'spiders/flats.json': spiderFor(site, { start_urls, rules: [], callbacks, item_key: 'id' }) });
    for (; day < 4; day++) await cli(cwd)('crawl flats');
    const { seconds, peakMb } = await measure(windrowCommand('report flats -o report.html'), cwd);
    console.log(`  written in ${seconds} s, ${peakMb} MB: ${statSync(join(cwd, 'report.html')).size} bytes`);
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND'];
    const browser = await chromium.launch({ executablePath: findChromium(), args });
    for (const rate of [1, 4]) {
      const page = await browser.newPage();
      await (await page.context().newCDPSession(page)).send('Emulation.setCPUThrottlingRate', { rate });
      const startedAt = performance.now();
      await page.goto(`file://${cwd}/report.html`);
      const count = await page.textContent('#count');
      console.log(`  ${count} open after ${Math.round(performance.now() - startedAt)} ms, at 1/${rate} of the CPU`);
    }
    await browser.close();
  },

  'large-pages'() {
    const large = Buffer.from(
      `<title>A title that is long enough to be a slice</title>${`<p>${'word '.repeat(200)}</p>`.repeat(3000)}`,
    );
    return crawls([200, 2000], (page) => (typeof page === 'string' ? page : large), {
      settings: { CONCURRENT_REQUESTS_PER_DOMAIN: 8 },
      callbacks: { ad: { extract: { title: { css: 'title::text' } } } },
    });
  },

  /** One CSV response, and then a million rows from an API with the heap held to 300 MB. */
  async rows() {
    const rowOf = (id) => ({ id, title: `Flat number ${id} in town`, price: 1000 + (id % 977) });
    const extract = Object.fromEntries(Object.keys(rowOf(1)).map((name) => [name, { json: name }]));
    const crawled = async (label, site, iterate, more, flags = []) => {
      const callbacks = { rows: { iterate, extract } };
      const spider = spiderFor(site, { start_urls: [], rules: [], callbacks, item_key: 'id', ...more });
      const [node, ...words] = windrowCommand('crawl ./spider.json');
      const { seconds, peakMb } = await measure([node, ...flags, ...words], folder({ 'spider.json': spider }));
      console.log(`  ${label}: ${seconds} s, ${peakMb} MB`);
    };
    for (const count of [5000, 50_000]) {
      const rows = range(count).map((id) => Object.values(rowOf(id)).join());
      const site = await serve(() => ['id,title,price', ...rows].join('\n'));
      await crawled(`${count} rows of CSV`, site, { csv: true }, { start_urls: [{ url: site.url, callback: 'rows' }] });
    }
    const site = await serve((path) => {
      const page = Number(/\d+$/.exec(path)?.[0]);
      return json({ ads: range(page <= 1000 ? 1000 : 0).map((n) => rowOf((page - 1) * 1000 + n)) });
    });
    const pagination = { url: `${site.url}/api?page={page}`, callback: 'rows' };
    const feeds = ['all.csv', { path: 'new.csv', only: 'new' }];
    await crawled('1000000 rows', site, { json: 'ads' }, { pagination, feeds }, ['--max-old-space-size=300']);
  },

  async export() {
    for (const count of [100_000, 1_000_000]) {
      // One real crawl makes the ledger. The other parts are written straight to the folder, dated before it.
      const cwd = folder({ 'spiders/flats.json': spiderFor(await listingSite(1)) });
      await cli(cwd)('crawl flats');
      const parts = join(cwd, 'data/items/project=default/spider=flats/date=2026-01-01');
      mkdirSync(parts);
      for (const part of range(count / 100)) {
        const line = (n) => ({
          ...{
            id: `${part}-${n}`,
            title: `${n % 5} bedroom flat in Osu, "furnished"`,
            price: 1000 + n,
            amenities: ['Wi-Fi', 'Balcony'],
            description: 'GH₵ a month. '.repeat(15),
          },
          ...{
            url: `https://example.com/ad/${part}-${n}`,
            scraped_at: '2026-01-01T00:00:00.000Z',
            _key: `${part}-${n}`,
            _version: 1,
            _run: 1,
          },
        });
        writeFileSync(
          join(parts, `${part}.jsonl`),
          range(100)
            .map((n) => `${JSON.stringify(line(n))}\n`)
            .join(''),
        );
      }
      for (const format of ['csv', 'jsonl']) {
        const { out, seconds, peakMb } = await measure(windrowCommand(`export flats -o out.${format}`), cwd);
        console.log(`  ${out.trim()}: ${seconds} s, ${peakMb} MB`);
      }
    }
  },

  async resume() {
    const cwd = folder({
      'urls.csv': 'url,page,fetch_date\n',
      'data.csv': 'url,Title,Price,Rate,Description,fetch_date,details\n',
    });
    for (const block of range(100)) {
      const urls = range(10_000).map(
        (n) => `https://meqasa.com/house-for-rent-at-East-Legon-${block * 10_000 + n}?y=${n}`,
      );
      appendFileSync(join(cwd, 'urls.csv'), urls.map((url) => `${url},${block},2026-02-24\n`).join(''));
      appendFileSync(
        join(cwd, 'data.csv'),
        urls
          .slice(0, 9000)
          .map(
            (url) => `${url},4 bedroom house,"GH₵ 18,537",/ month,Near the mall,2026-03-02,"{""Bedrooms"": ""4""}"\n`,
          )
          .join(''),
      );
    }
    const files = '--urls urls.csv --data data.csv';
    const { out, seconds, peakMb } = await measure(windrowCommand(`resume meqasa ${files} --dry-run`), cwd);
    console.log(`${out}  ${seconds} s, ${peakMb} MB`);
  },
};

console.log(machine());
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHES)) {
  console.log(name);
  await BENCHES[name]();
}
closeServers();
