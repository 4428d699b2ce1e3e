import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { crawled } from '../support/cli.ts';
import { idsOf, range } from '../support/files.ts';
import { listingSite, spiderFor } from '../support/site.ts';

describe('sitemaps', () => {
  const urlset = (site, ids, date = '') =>
    `<?xml version="1.0"?><urlset>${ids.map((id) => `<url><loc><![CDATA[${site.url}/ad/${id}]]></loc><lastmod>${date}</lastmod></url>`).join('')}</urlset>`;

  test('from robots.txt through an index to XML, gzip and text, as the rules and SITEMAP_SINCE allow', async () => {
    const site = await listingSite(9);
    const files = {
      '/robots.txt': `Sitemap: ${site.url}/index.xml`,
      '/index.xml': `<sitemapindex>${['plain.xml.gz', 'packed.xml', 'urls.txt', 'old.xml', 'index.xml'].map((name) => `<sitemap><loc>${site.url}/${name}</loc></sitemap>`).join('')}</sitemapindex>`,
      '/plain.xml.gz': urlset(site, [1, 2]) + ' '.repeat(5000),
      '/packed.xml': gzipSync(urlset(site, [3], '2026-06-01')),
      '/urls.txt': `\ufeff${site.url}/ad/4\r\n${site.url}/about\r\n`,
      '/old.xml': urlset(site, [5], '2020-01-01'),
    };
    site.override = (path) => files[path];
    const settings = { USE_SITEMAP: true, SITEMAP_SINCE: '2026-01-01', DOWNLOAD_MAXSIZE: 1000 };
    expect(idsOf((await crawled(spiderFor(site, { start_urls: [`${site.url}/robots.txt`], settings }))).items)).toEqual(
      range(4),
    );
    expect(site.hits('/about')).toEqual([]);
  });

  test('a crawl that is stopped while a large one is being recorded resumes the rest', async () => {
    const site = await listingSite(1200);
    const stop = new AbortController();
    site.override = (path) => {
      if (path !== '/map.xml') return undefined;
      stop.abort();
      return urlset(site, range(1200));
    };
    const spider = spiderFor(site, { start_urls: [`${site.url}/map.xml`], settings: { USE_SITEMAP: true } });
    const stopped = await crawled(spider, { signal: stop.signal });
    expect(stopped).toMatchObject({ state: 'paused', pool: 500 });
    expect(idsOf((await stopped.again()).items)).toEqual(range(1200));
  });
});
