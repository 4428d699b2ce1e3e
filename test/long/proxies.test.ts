import { once } from 'node:events';
import { createServer as createWebServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { Fetcher } from '../../functions/fetch/fetcher.ts';
import { Spider } from '../../functions/spider/spider.ts';
import { project } from '../support/cli.ts';
import { listen, listingSite, serve, spiderFor } from '../support/site.ts';

/** RFC 1928 and 1929, for IPv4 targets. */
async function socksProxy() {
  const ports = [];
  const server = createServer(async (socket) => {
    socket.on('error', () => undefined);
    const answer = async (reply) => {
      const [bytes] = await once(socket, 'data');
      socket.write(Buffer.from(reply(bytes)));
      return bytes;
    };
    await answer(() => [5, 2]);
    await answer((bytes) => [1, Number(!bytes.includes('p@ss'))]);
    const port = (await answer(() => [5, 0, 0, 1, 0, 0, 0, 0, 0, 0])).readUInt16BE(8);
    ports.push(port);
    socket.pipe(connect(port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
  });
  await once(server.unref().listen(0, '127.0.0.1'), 'listening');
  return { ports, host: `127.0.0.1:${server.address().port}` };
}

test('a crawl goes through a SOCKS proxy, and says nothing of it', async () => {
  const site = await listingSite(3);
  const { host, ports } = await socksProxy();
  const env = { DATACENTER_PROXY_URL: `socks5h://me:p%40ss@${host}` };
  const { code, all } = await project(
    spiderFor(site, { settings: { PROXY_TYPE: 'datacenter' } }),
    {},
    env,
  )('crawl flats');
  expect({ code, ports: new Set(ports) }).toEqual({ code: 0, ports: new Set([site.port]) });
  expect(all).not.toMatch(/warning/i);
});

test.each(['socks5', 'http', 'https'])('a wrong password is named as the cause: %s', async (kind) => {
  const site = await serve(() => 'page');
  const web = createWebServer((_request, response) => response.writeHead(407).end());
  web.on('connect', (_request, socket) => socket.end('HTTP/1.1 407 No\r\ncontent-length: 0\r\n\r\n'));
  const proxy =
    kind === 'socks5' ? `socks5://me:no@${(await socksProxy()).host}` : `http://me:no@127.0.0.1:${await listen(web)}`;
  const spider = new Spider({ name: 'a', allowed_domains: ['127.0.0.1'], settings: { PROXY_TYPE: 'datacenter' } });
  const url = new URL(kind === 'https' ? site.url.replace('http', 'https') : site.url);
  await expect(new Fetcher(spider, { DATACENTER_PROXY_URL: proxy }).fetch(url)).rejects.toMatchObject({
    reason: 'the proxy refused its user name or password',
  });
});

test.each([
  [{}, 1],
  [{ NO_PROXY: 'localhost,127.0.0.1' }, 0],
])('HTTP_PROXY is not used, and with %j that is said %i times', async (more, times) => {
  const proxy = await serve(() => 'proxied');
  const env = { HTTP_PROXY: proxy.url, NO_PROXY: '', ...more };
  const { code, all } = await project(spiderFor(await listingSite(3)), {}, env)('crawl flats');
  expect({ code, asked: proxy.log, times: all.split('HTTP_PROXY is set').length - 1 }).toEqual({
    code: 0,
    asked: [],
    times,
  });
});
