import { createServer } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SiteSession } from '../../functions/fetch/session.ts';
import { crawled, project } from '../support/cli.ts';
import { corpus, corpusFiles, hasCorpus, idsOf, range } from '../support/files.ts';
import { listingPaths, ONCE, selfSigned, withOdd } from '../support/odd.ts';
import { ad, links, listen, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

describe('cookies and headers', () => {
  test('Max-Age counts from when a cookie was set, however often it is used or saved', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const url = 'http://127.0.0.1/';
    let session = new SiteSession();
    await session.setCookies(url, ['short=1; Max-Age=100', 'long=1; Max-Age=99999999999999999']);
    const sent = [];
    for (const _step of range(2)) {
      vi.setSystemTime(Date.now() + 60_000);
      sent.push(await session.cookieHeader(url));
      session = new SiteSession(await session.save());
    }
    expect(sent).toEqual(['short=1; long=1', 'long=1']);
  });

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
    expect({ ids: idsOf(items), fetched: listingPaths(site) }).toEqual({ ids: [2, 7], fetched: ['/ad/2'] });
  });
});

describe('blocks and proxies', () => {
  test.skipIf(!hasCorpus).each([200, 403, 404, 503])(
    'real block pages with status %i are blocked, never items',
    async (status) => {
      for (const name of corpusFiles('blocked').filter((file) => file.endsWith('.html'))) {
        const { items, outcomes } = await withOdd(() => ({ status, body: corpus('blocked', name) }));
        expect({ ids: idsOf(items), outcomes: Object.keys(outcomes) }).toEqual({
          ids: [2],
          outcomes: expect.arrayContaining([expect.stringMatching(/^failed: blocked by/)]),
        });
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
      expect({ ids: idsOf(first.items), fetched: listingPaths(site), residentialLog: residential.log }).toEqual({
        ids: [1, 2],
        fetched: ['/ad/1'],
        residentialLog: [],
      });
      expect(datacenter.log[0].headers['proxy-authorization']).toBe(`Basic ${btoa('user:p@ss')}`);
      await first.again();
      expect(site.hits(/list/)).toHaveLength(1);
      const last = await first.again(spider, { settings: { PROXY_TYPE: 'residential' } });
      expect({ ids: idsOf(last.items), residentialRequests: residential.hits(/ad/).length }).toEqual({
        ids: [1, 2, 3],
        residentialRequests: 1,
      });
    } finally {
      for (const name of ['DATACENTER_PROXY_URL', 'RESIDENTIAL_PROXY_HOST', 'RESIDENTIAL_PROXY_PORT'])
        delete process.env[name];
    }
  });

  test('a list of proxies is used in turn, and those that fail are set aside', async () => {
    const site = await listingSite(40, 40);
    const relay = (url) =>
      url.includes('/ad/') ? ad(url.split('/').at(-1)) : links(...range(40).map((n) => `/ad/${n}`));
    const [one, two, unpaid, banned] = await Promise.all([relay, relay, () => 407, () => 403].map(serve));
    const dead = createServer();
    const urls = [one, { port: await listen(dead) }, two, unpaid, banned].map(
      ({ port }) => `http://u:se,cret@127.0.0.1:${port}`,
    );
    dead.close();
    const settings = { ...ONCE, CONCURRENT_REQUESTS: 1, PROXY_TYPE: 'datacenter', ROBOTSTXT_OBEY: false };
    const windrow = project(spiderFor(site, { settings }), {}, { DATACENTER_PROXY_URL: urls.join(', ') });
    const { code, all } = await windrow('crawl flats');
    expect({ code, setAside: all.match(/set aside/g).length, showsPassword: all.includes('se,cret') }, all).toEqual({
      code: 0,
      setAside: 3,
      showsPassword: false,
    });
    expect({
      viaUnpaid: unpaid.log.length,
      viaBanned: banned.log.length,
      viaWorking: one.log.length + two.log.length,
      siteLog: site.log,
    }).toEqual({ viaUnpaid: 1, viaBanned: 1, viaWorking: 41, siteLog: [] });
    expect(Math.abs(one.log.length - two.log.length)).toBeLessThan(5);
  });

  test('an https page goes through a tunnel, in the built command', async () => {
    const { port, certificate } = await selfSigned(ad(1));
    const tunnels = [];
    const proxy = createServer().on('connect', ({ url }, client) => {
      tunnels.push(url);
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(client, connect(port, '127.0.0.1'), client, () => undefined);
    });
    const env = { DATACENTER_PROXY_URL: `http://127.0.0.1:${await listen(proxy)}`, NODE_EXTRA_CA_CERTS: certificate };
    const windrow = project(spiderFor({}, { start_urls: [`https://127.0.0.1:${port}/ad/1`] }), {}, env);
    const [{ scraped }] = await windrow.json('crawl flats --proxy-type datacenter');
    expect({ scraped, tunnels: [...new Set(tunnels)] }).toEqual({ scraped: 1, tunnels: [`127.0.0.1:${port}`] });
  });
});
