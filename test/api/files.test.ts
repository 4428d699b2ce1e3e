import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { apiSite, apiSpider, json } from '../support/api.ts';
import { crawled } from '../support/cli.ts';
import { read } from '../support/files.ts';
import { ad, links, serve, spiderFor } from '../support/site.ts';

const file = (body, type = 'image/gif') => ({ body, headers: { 'content-type': type } });

test('files are named by content, fetched politely, and one that fails leaves its item', async () => {
  const sources = [
    '/a',
    '/same.jpg',
    '/404.jpg',
    '/private/a.jpg',
    '/big.jpg',
    '/soft.jpg',
    'http://other.invalid/a.jpg',
    '/flaky.txt',
  ];
  const site = await serve((path) => {
    const pages = {
      '/robots.txt': 'User-agent: *\nDisallow: /private',
      '/list?page=1': links('/ad/1'),
      '/ad/1': ad(1) + sources.map((src) => `<img src="${src}">`).join(''),
      '/a': file('GIF89a one'),
      '/same.jpg': file('GIF89a one'),
      '/big.jpg': file('x'.repeat(2000)),
      '/soft.jpg': '<h1>Not found</h1>',
      '/flaky.txt': site.hits(path).length > 1 ? file('plan', 'text/plain') : 500,
    };
    return pages[path];
  });
  const { items, unread, root, failed } = await crawled(
    spiderFor(site, {
      callbacks: { ad: { extract: { images: { css: 'img::attr(src)', get_all: true, download: true } } } },
      pipelines: [{ type: 'rename', fields: { images: 'photos' } }],
      settings: { DOWNLOAD_MAXSIZE: 1000, DOWNLOAD_DELAY: 0.05, CONCURRENT_REQUESTS: 1 },
    }),
  );
  const [{ photos }] = items;
  expect(photos.map((path) => path && read(root, 'data', path))).toEqual([
    'GIF89a one',
    'GIF89a one',
    null,
    null,
    null,
    null,
    null,
    'plan',
  ]);
  expect(photos[0]).toMatch(/^files\/project=default\/spider=flats\/[\da-f]{32}\.gif$/);
  expect({
    filesStored: readdirSync(dirname(join(root, 'data', photos[0]))).length,
    failed,
    mostInFlight: site.mostInFlight,
  }).toEqual({ filesStored: 2, failed: 0, mostInFlight: 1 });
  expect(Object.keys(unread).map((name) => /download: (.*)\)/.exec(name)[1])).toEqual([
    'HTTP 404',
    'robots.txt',
    'body too large',
    'not a file',
    'not in allowed_domains',
  ]);
  expect(site.hits(/private/)).toEqual([]);
});

test("a row's file is fetched once, and not at all for a row that is dropped", async () => {
  const ads = [1, 2].map((id) => ({ id, plans: [{ src: `/file/${id}` }] }));
  const site = await apiSite({ '/search': () => json({ ads }), '/file/*': ({ path }) => file(path) });
  const plans = { type: 'nested_list', json: 'plans', extract: { file: { json: 'src', download: true } } };
  const first = await crawled(
    apiSpider(site, {
      start_urls: [{ url: `${site.url}/search`, callback: 'list' }],
      callbacks: { list: { iterate: { json: 'ads' }, extract: { id: { json: 'id' }, plans } } },
      pipelines: [{ type: 'drop', when: 'id=2' }],
    }),
  );
  expect(read(first.root, 'data', first.items[0].plans[0].file)).toBe('/file/1');
  expect({ written: (await first.again()).written, fileRequests: site.hits(/file/).length }).toEqual({
    written: 0,
    fileRequests: 1,
  });
});
