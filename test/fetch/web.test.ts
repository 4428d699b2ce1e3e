// Small inputs that break other scrapers, each in a whole crawl.
import { createServer as createSecureServer } from 'node:https';
import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { crawled, execute } from '../support/cli.ts';
import { corpus, corpusFiles, folder, hasCorpus, idsOf, range, read } from '../support/files.ts';
import { ad, links, listen, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

const ONCE = { RETRY_TIMES: 0 };
const paths = (site) =>
  site
    .hits(/^(?!\/robots|\/list)/)
    .map(({ path }) => path)
    .sort();

/** Listing 1 answers like this, and listing 2 is sound. */
async function withOdd(answer, settings, rest) {
  const site = await listingSite(2);
  site.override = (path, request, response) => (path.startsWith('/ad/1') ? answer(request, response, site) : undefined);
  return { site, ...(await crawled(spiderFor(site, { ...rest, settings: { ...ONCE, ...settings } }))) };
}

test.each([
  [links('/ad/AB', '/ad/ab'), ['/ad/AB', '/ad/ab']],
  [links('/ad/a', '/ad/a?utm_source=x', '/ad/a#top', ' /ad/a\n'), ['/ad/a']],
  [`<base href="/ad/x/">${links('p')}`, ['/ad/x/p']],
  [
    links('http://[bad', 'javascript:go(/ad/)', 'mailto:a@b/ad/', '/ad/%zz', '/ad/é?a=1&amp;b=2'),
    ['/ad/%C3%A9?a=1&b=2', '/ad/%zz'],
  ],
  [links(`/ad/${'x'.repeat(3000)}`, '/ad/photo.jpg', '/ad/1'), ['/ad/1']],
])('links %#', async (html, fetched) => {
  const site = await serve((path) => (path.startsWith('/list') ? html : ad(1)));
  await crawled(spiderFor(site));
  expect(paths(site)).toEqual(fetched);
});

test.each([
  [
    'only <meta> says windows-1251',
    iconv.encode('<meta charset="windows-1251"><i id="id">Привет</i>', 'win1251'),
    { 'content-type': 'text/html' },
    'Привет',
  ],
  [
    'a late <meta>',
    iconv.encode(`${' '.repeat(5000)}<meta charset="koi8-r"><i id="id">Привет</i>`, 'koi8-r'),
    { 'content-type': 'text/html' },
    'Привет',
  ],
  [
    '0x80 as iso-8859-1',
    Buffer.from('<i id="id">\x80</i>', 'latin1'),
    { 'content-type': 'text/html; charset=ISO-8859-1' },
    '€',
  ],
  [
    'an unknown label on UTF-8',
    Buffer.from('<i id="id">₵</i>'),
    { 'content-type': 'text/html; charset=nonsense' },
    '₵',
  ],
  ['no label, and not UTF-8', Buffer.from('<i id="id">caf\xe9</i>', 'latin1'), { 'content-type': 'text/html' }, 'café'],
  ['a byte-order mark against the header', Buffer.from('\ufeff<i id="id">₵</i>', 'utf16le'), {}, '₵'],
  [
    'Shift_JIS',
    iconv.encode('<i id="id">東京①</i>', 'cp932'),
    { 'content-type': 'text/html; charset="x-sjis"' },
    '東京①',
  ],
  ['two codings', brotliCompressSync(gzipSync(ad(7))), { 'content-encoding': 'gzip, br' }, '7'],
  ['raw deflate', deflateRawSync(ad(7)), { 'content-encoding': 'Deflate' }, '7'],
])('%s', async (_name, body, headers, id) => {
  const { items } = await withOdd(() => ({ body, headers }));
  expect(items.find(({ url }) => url.endsWith('/1')).id).toBe(id);
});

describe('a limit or a fault costs that URL alone', () => {
  const trickle = (_request, response) => {
    const timer = setInterval(() => response.write('x'), 20);
    return response.on('close', () => clearInterval(timer));
  };
  const backtracking = {
    callbacks: { ad: { extract: { id: { css: '#id::text', processors: [{ type: 'regex', pattern: '^((a+)+)$' }] } } } },
  };
  test.each([
    ['timeout', trickle, { DOWNLOAD_TIMEOUT: 1.5 }],
    [
      'body too large',
      () => ({ body: gzipSync(Buffer.alloc(5e7)), headers: { 'content-encoding': 'gzip' } }),
      { DOWNLOAD_MAXSIZE: 1e6 },
    ],
    [
      'body too large',
      (_request, response) => response.write(Buffer.alloc(2e6)) === null || response,
      { DOWNLOAD_MAXSIZE: 1e6 },
    ],
    ['too many redirects', () => redirect('/ad/1')],
    ['redirect to a bad URL', () => redirect('file:///etc/passwd')],
    [
      'connection lost',
      (_request, response) => {
        response.writeHead(200, { 'content-length': 999 }).write(ad(1), () => response.destroy());
        return response;
      },
    ],
    ['broken gzip body', () => ({ body: 'plain', headers: { 'content-encoding': 'gzip' } })],
    ['HTTP 500', () => ({ status: 500, body: Buffer.alloc(65_536), headers: { connection: 'close' } })],
    ['nested deeper than 2000 elements', () => '<div>'.repeat(50_000)],
    ['extraction took too long', () => `<i id="id">${'a'.repeat(60)}!</i>`, { EXTRACT_TIMEOUT: 1 }, backtracking],
  ])('%s %#', async (reason, answer, settings, rest) => {
    const { items, outcomes } = await withOdd(answer, settings, rest);
    expect([idsOf(items), outcomes[`failed: ${reason}`]]).toEqual([[2], 1]);
  });

  test('a link on which a rule backtracks', async () => {
    const site = await serve((path) => (path.startsWith('/list') ? links(`/ad/${'1'.repeat(60)}!`, '/ad/2') : ad(2)));
    const { items } = await crawled(
      spiderFor(site, { rules: [{ allow: '/ad/(\\d+)+$', callback: 'ad' }], settings: { EXTRACT_TIMEOUT: 0.5 } }),
    );
    expect(idsOf(items)).toEqual([2]);
  });

  test('a certificate that nobody signed', async () => {
    const root = folder();
    await execute(
      'openssl',
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=127.0.0.1'.split(
        ' ',
      ),
      { cwd: root },
    );
    const port = await listen(
      createSecureServer({ key: read(root, 'key'), cert: read(root, 'cert') }, (_request, response) =>
        response.end(ad(1)),
      ),
    );
    const { items, outcomes } = await withOdd(() => redirect(`https://127.0.0.1:${port}/ad/1`));
    expect([idsOf(items), outcomes['failed: TLS error']]).toEqual([[2], 1]);
  });
});

describe('cookies and headers', () => {
  test('a page that sets a cookie and redirects to itself, beside a configured Cookie header', async () => {
    const gate = ({ headers }) =>
      headers.cookie === 'mine=1; ok=1' ? ad(1) : redirect('/ad/1', { 'set-cookie': 'ok=1; Path=/' });
    const first = await withOdd(gate, { DEFAULT_REQUEST_HEADERS: { Cookie: 'mine=1' } });
    expect(idsOf(first.items)).toEqual([1, 2]);
    await first.again();
    expect(first.site.log.at(-1).headers).toMatchObject({
      cookie: 'mine=1; ok=1',
      'user-agent': expect.stringMatching(/^Windrow/),
    });
  });

  test("credentials, ours or a middleware's, never follow a redirect to another host", async () => {
    const other = await serve(() => ad(1));
    const middleware = [
      (request, next) => next({ ...request, headers: { ...request.headers, 'x-api-key': 'secret' } }),
    ];
    const headers = { Authorization: 'secret', Cookie: 'a=secret', 'X-Lang': 'tw' };
    const { site } = await withOdd(
      () => redirect(`${other.url}/ad/1`),
      { DEFAULT_REQUEST_HEADERS: headers },
      { middleware },
    );
    expect(site.hits('/ad/1')[0].headers).toMatchObject({ authorization: 'secret', 'x-api-key': 'secret' });
    expect(other.hits('/ad/1')[0].headers['x-lang']).toBe('tw');
    expect(JSON.stringify(other.hits('/ad/1'))).not.toContain('secret');
  });

  test('middleware runs in order, and may answer without a request', async () => {
    const cache = async (request, next) =>
      request.url.pathname === '/ad/1' ? { status: 200, headers: {}, body: Buffer.from(ad(7)) } : next(request);
    const { site, items } = await withOdd(
      () => 500,
      {},
      { middleware: [cache, (request, next) => (request.url.pathname === '/ad/1' ? undefined.x : next(request))] },
    );
    expect([idsOf(items), paths(site)]).toEqual([[2, 7], ['/ad/2']]);
  });
});

describe.concurrent('politeness', () => {
  test.each([
    ['seconds', () => '3'],
    ['a date', () => new Date(Date.now() + 4000).toUTCString()],
  ])('Retry-After in %s is waited out, and uses no try', async (_name, value) => {
    const { site, items } = await withOdd((_request, _response, site) =>
      site.hits('/ad/1').length > 1 ? ad(1) : { status: 429, headers: { 'retry-after': value() } },
    );
    const [first, second] = site.hits('/ad/1');
    expect(idsOf(items)).toEqual([1, 2]);
    expect(second.at - first.at).toBeGreaterThanOrEqual(3000);
  });

  test('robots.txt is read once, and its rules and Crawl-delay hold on redirects too', async () => {
    const site = await listingSite(3);
    site.override = (path) =>
      ({
        '/robots.txt': 'User-agent: *\nDisallow: /\n\nUser-agent: windrow\nDisallow: /ad/2\nCrawl-delay: 0.4',
        '/ad/3': redirect('/ad/2'),
      })[path];
    const { items, outcomes } = await crawled(spiderFor(site));
    expect([idsOf(items), outcomes['skipped: robots.txt'], site.log.length]).toEqual([[1], 2, 4]);
    expect(site.log.at(-1).at - site.log[0].at).toBeGreaterThanOrEqual(1000);
  });

  test('a Crawl-delay too long to sit out is waited in the queue, and a redirect still ends', async () => {
    const site = await listingSite(1);
    site.override = (path) =>
      ({ '/robots.txt': 'User-agent: *\nCrawl-delay: 2.3', '/ad/1': redirect('/ad/9'), '/ad/9': ad(9) })[path];
    expect(idsOf((await crawled(spiderFor(site))).items)).toEqual([9]);
    expect([site.log.length, site.log.at(-1).at - site.log[0].at > 6000]).toEqual([4, true]);
  });

  test('while robots.txt answers 503, nothing is fetched and nothing fails', async () => {
    const site = await listingSite(2);
    site.override = () => 503;
    const paused = await crawled(spiderFor(site, { start_urls: [`${site.url}/ad/1`], settings: { RETRY_TIMES: 1 } }));
    expect(paused).toMatchObject({
      state: 'paused',
      pending: 1,
      failed: 0,
      paused: { message: expect.stringContaining('HTTP 503') },
    });
    expect(site.log.map(({ path }) => path)).toEqual(['/robots.txt', '/robots.txt']);
    site.override = undefined;
    expect(idsOf((await paused.again()).items)).toEqual([1]);
  });

  test('a host that drops every connection pauses the run at robots.txt', async () => {
    const site = await serve((_path, _request, response) => response.destroy());
    const result = await crawled(
      spiderFor(site, { start_urls: range(5).map((id) => `${site.url}/ad/${id}`), settings: ONCE }),
    );
    expect(result).toMatchObject({ state: 'paused', pending: 5, failed: 0 });
  });

  test('a host gets its concurrency and no more, and a stuck one holds up no other', async () => {
    const [stuck, sound] = [await listingSite(9), await listingSite(9)];
    stuck.override = async (path) => {
      while (path.startsWith('/ad') && (sound.hits(/ad/).length < 9 || stuck.mostInFlight < 3))
        await new Promise((resolve) => setTimeout(resolve, 20));
    };
    const { items } = await crawled(
      spiderFor(stuck, {
        start_urls: [stuck, sound].map(({ url }) => `${url}/list?page=1`),
        settings: { CONCURRENT_REQUESTS_PER_DOMAIN: 3 },
      }),
    );
    expect([items.length, stuck.mostInFlight]).toEqual([18, 3]);
  });

  test('a host that answers 503 is given room, and the crawl recovers', async () => {
    const site = await listingSite(30, 30);
    site.override = () => (site.log.length > 4 && site.log.length < 8 ? 503 : undefined);
    expect(idsOf((await crawled(spiderFor(site, { settings: { CONCURRENT_REQUESTS: 1 } }))).items)).toEqual(range(30));
    expect(site.log[7].at - site.log[4].at).toBeGreaterThanOrEqual(1500);
  });

  test('a host that fails everything pauses the run before tries are used up', async () => {
    const site = await listingSite(300, 300);
    site.override = (path) => (path.startsWith('/ad') ? 500 : undefined);
    const paused = await crawled(spiderFor(site));
    expect(paused).toMatchObject({
      state: 'paused',
      pending: 300,
      failed: 0,
      paused: { message: expect.stringContaining('failing every request (HTTP 500)') },
    });
    expect(site.log.length).toBeLessThan(100);
    site.override = undefined;
    expect((await paused.again()).scraped).toBe(300);
  });
});

describe('blocks and proxies', () => {
  test.skipIf(!hasCorpus).each([200, 403, 404, 503])(
    'real block pages with status %i are blocked, never items',
    async (status) => {
      for (const name of corpusFiles('blocked').filter((file) => file.endsWith('.html'))) {
        const { items, outcomes } = await withOdd(() => ({ status, body: corpus('blocked', name) }));
        expect([idsOf(items), Object.keys(outcomes)]).toEqual([
          [2],
          expect.arrayContaining([expect.stringMatching(/^failed: blocked by/)]),
        ]);
      }
    },
  );

  test('auto goes direct, then remembers the datacenter proxy; residential is used only when asked', async () => {
    const site = await listingSite(3);
    site.override = (path) => (path.startsWith('/ad') ? 403 : undefined);
    const datacenter = await serve((url) =>
      url.endsWith('/ad/3') ? 403 : url.includes('/ad/') ? ad(url.at(-1)) : 'nothing new',
    );
    const residential = await serve((url) => ad(url.at(-1)));
    process.env.DATACENTER_PROXY_URL = `http://user:p%40ss@127.0.0.1:${datacenter.port}`;
    Object.assign(process.env, { RESIDENTIAL_PROXY_HOST: '127.0.0.1', RESIDENTIAL_PROXY_PORT: residential.port });
    try {
      const spider = spiderFor(site, { settings: { ...ONCE, CONCURRENT_REQUESTS: 1 } });
      const first = await crawled(spider);
      expect([idsOf(first.items), paths(site), residential.log]).toEqual([[1, 2], ['/ad/1'], []]);
      expect(datacenter.log[0].headers['proxy-authorization']).toBe(`Basic ${btoa('user:p@ss')}`);
      await first.again();
      expect(site.hits(/list/)).toHaveLength(1);
      const last = await first.again(spider, { settings: { PROXY_TYPE: 'residential' } });
      expect([idsOf(last.items), residential.hits(/ad/).length]).toEqual([[1, 2, 3], 1]);
    } finally {
      for (const name of ['DATACENTER_PROXY_URL', 'RESIDENTIAL_PROXY_HOST', 'RESIDENTIAL_PROXY_PORT'])
        delete process.env[name];
    }
  });
});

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
