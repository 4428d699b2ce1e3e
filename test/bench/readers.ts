// The part of npm run bench about pages with no selectors, and about what a crawl costs apart from its pages.
import { join } from 'node:path';
import { folder, ROOT, range } from '../support/files.ts';
import { ad } from '../support/site.ts';
import { benchSpider, machine, measure, measureCrawl, median, savedPages, siteOf, windrowCommand } from './support.ts';

const PAGES = Number(process.env.PAGES ?? 1000);
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const CRAWL = windrowCommand('crawl ./spider.json');
const THREE = { title: { css: 'h1::text' }, price: { css: '[class*=price]::text' }, image: { css: 'img::attr(src)' } };

const bySelectors = (site) => ({ 'spider.json': benchSpider(site, { callbacks: { ad: { extract: THREE } } }) });
const by = (site, callback) => ({
  'spider.json': benchSpider(site, {
    rules: [{ allow: '/ad/', callback, follow: false }, { allow: '/list' }],
    callbacks: {},
  }),
});

/** Each round runs all of them, since the machine's speed drifts. */
async function compare(cases, count) {
  const chosen = Object.entries(cases).filter(([name]) => name.match(process.env.ONLY ?? ''));
  const runs = Object.fromEntries(chosen.map(([name]) => [name, []]));
  for (const _round of range(ROUNDS)) for (const [name, run] of chosen) runs[name].push(await run());
  const row = (all) => ({
    [count > 1 ? 'CPU ms/page' : 'CPU ms']: +(median(all.map(({ cpuMs }) => cpuMs)) / count).toFixed(2),
    'peak MB': median(all.map(({ peakMb }) => peakMb)),
  });
  if (chosen.length > 0) console.table(Object.fromEntries(Object.entries(runs).map(([name, all]) => [name, row(all)])));
}

export async function readers() {
  for (const [callback, path] of [
    ['parse_property', ['property']],
    ['parse_product', ['products', 'html']],
  ]) {
    const site = await siteOf(await savedPages(...path), PAGES);
    const extruct = [
      '/usr/bin/python3',
      join(ROOT, 'test', 'bench', 'rivals', 'extruct_loop.py'),
      site.url,
      PAGES,
      'out',
    ];
    console.log(`${PAGES} pages of ${site.meanKb} KB on average, median of ${ROUNDS}. ${machine()}.`);
    await compare(
      {
        [`Three selectors (${path[0]})`]: () => measureCrawl(bySelectors(site), PAGES),
        [callback]: () => measureCrawl(by(site, callback), PAGES),
        [`extruct (${path[0]})`]: () => measure(extruct, folder()),
      },
      PAGES,
    );
  }
}

export async function overheads() {
  const count = 2000;
  const small = await siteOf(
    range(100).map((id) => ad(id) + '<p>Some words about it.</p>'.repeat(35)),
    count,
  );
  await compare({ '2,000 pages of 1 KB': () => measureCrawl(bySelectors(small), count) }, count);
  const few = await siteOf([ad(1)], 200, 20);
  const cwd = folder(bySelectors(few));
  await measure(CRAWL, cwd);
  await compare({ 'A run that finds nothing in 200 listings': () => measure(CRAWL, cwd) }, 1);
}
