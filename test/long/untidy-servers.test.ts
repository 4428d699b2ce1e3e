// Servers and pages that a browser copes with.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { createServer as createHttps } from 'node:https';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, deflateSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { crawled, project } from '../support/cli.ts';
import { folder, idsOf, range } from '../support/files.ts';
import { listingPaths } from '../support/odd.ts';
import { ad, links, listen, serve, spiderFor } from '../support/site.ts';

const oneAd = (url, settings) =>
  spiderFor({ url }, { start_urls: [`${url}/ad/1`], settings: { ROBOTSTXT_OBEY: false, ...settings } });

describe('a refresh', () => {
  const meta = (content) => `<meta http-equiv="Refresh" content="${content}">`;
  test.each([
    [meta("0; URL='/ad/2?a=1&amp;b=2'"), '2'],
    ['<META CONTENT=1;url=/ad/2 HTTP-EQUIV=refresh>', '2'],
    [{ headers: { refresh: '0;url=/ad/2' } }, '2'],
    [`<noscript>${meta('0;url=/ad/2')}</noscript><!-- ${meta('0;url=/ad/2')} -->${ad(1)}`, '1'],
    [meta('900;url=/ad/2') + ad(1), '1'],
    [meta('5') + ad(1), '1'],
    [meta('5;url=/ad/1') + ad(1), '1'],
  ])('%j', async (answer, id) => {
    const site = await serve((path) => (path === '/ad/1' ? answer : ad(2)));
    expect((await crawled(oneAd(site.url))).items).toMatchObject([{ id }]);
  });
});

test("a link's query is sent in the page's encoding, and its path in UTF-8", async () => {
  const body = iconv.encode(links('/ad/дом?q=дом&#8377;'), 'win1251');
  const list = { body, headers: { 'content-type': 'text/html; charset=windows-1251' } };
  const site = await serve((path) => (path.startsWith('/list') ? list : ad(1)));
  await crawled(spiderFor(site));
  expect(listingPaths(site)).toEqual(['/ad/%D0%B4%D0%BE%D0%BC?q=%E4%EE%EC%26%238377%3B']);
});

test.each([
  [['#', '#', '/ad/3']],
  [['#!/1', '#!/2', '/ad/3']],
  [['/list?page=1#1', 'javascript:;', '/ad/3#/photos']],
  [['/app#/1', '/app#/2', '/app#/3']],
])('each row is an item: %j', async (hrefs) => {
  const rows = hrefs.map((href, index) => `<li><a href="${href}">${index + 1}</a>`).join('');
  const site = await serve((path) => (path.startsWith('/list') ? rows : ad(3)));
  const list = {
    iterate: { selector: 'li', follow: { url: { css: 'a::attr(href)' }, callback: 'ad' } },
    extract: { id: { css: 'a::text' } },
  };
  const { callbacks } = spiderFor(site);
  const spider = spiderFor(site, { rules: [{ allow: '/list', callback: 'list' }], callbacks: { ...callbacks, list } });
  expect(idsOf((await crawled(spider)).items)).toEqual([1, 2, 3]);
});

describe('a compressed body with no ending', () => {
  const page = `<html>${range(500).join(' ')}${ad(1)}</html>`;
  test.each([
    ['gzip', 'is cut', gzipSync(page).subarray(0, 300), 2],
    ['deflate', 'is cut', deflateSync(page).subarray(0, 300), 2],
    ['gzip', 'is cut in its second member', Buffer.concat([gzipSync('<p>'), gzipSync(page).subarray(0, 300)]), 2],
    ['gzip', 'lacks only its checksum', gzipSync(page).subarray(0, -8), 1],
    ['gzip', 'was flushed and never finished', gzipSync(page, { finishFlush: constants.Z_SYNC_FLUSH }), 1],
  ])('%s that %s', async (coding, _what, body, requests) => {
    const site = await serve(() => (site.log.length > 1 ? page : { body, headers: { 'content-encoding': coding } }));
    expect({ items: (await crawled(oneAd(site.url))).items, requests: site.log.length }).toMatchObject({
      items: [{ price: 100 }],
      requests,
    });
  });
});

describe('an untidy head', () => {
  const length = `Content-Length: ${ad(1).length}`;
  const rawSite = async (head, pieceLength) => {
    const answer = `${head}${ad(1)}`;
    const server = createServer({ noDelay: true }, (socket) =>
      socket.on('error', socket.destroy).on('data', async () => {
        for (let at = 0; at < answer.length; at += pieceLength)
          await sleep(1, socket.write(answer.slice(at, at + pieceLength), 'latin1'));
      }),
    );
    return `http://127.0.0.1:${await listen(server)}`;
  };
  test.each([
    `HTTP/1.1 200 OK\r\nSet-Cookie: a=b\x01c\x7f\r\n${length}\r\n\r\n`,
    `HTTP/1.1 200 OK\r\n${length}\r\n${length}\r\n\r\n`,
    `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nLink: a\r\n\r\nHTTP/1.1 200 OK\r\n${length}\r\n\r\n`,
    `HTTP/1.1 200 OK\n${length}\n\n`,
    `HTTP/1.1 200 OK\r\n${length}\r\n\r\n`,
    `HTTP/1.1 200 OK\r\n${length}, ${ad(1).length}\r\n\r\n`,
    `HTTP/1.1 200 OK\r\n${length}\r\nServer: a\r\n${length.toUpperCase()}\r\n\r\n`,
    `HTTP/1.1 200 OK\r\nBad Name: a\r\nno colon\r\nServer : a\r\n folded\r\n${length}\r\n\r\n`,
  ])('%j is read, also on a connection that is used again', async (head) => {
    for (const pieceLength of [3, 1000]) {
      const url = await rawSite(head, pieceLength);
      const spider = oneAd(url, { RETRY_TIMES: 0, CONCURRENT_REQUESTS_PER_DOMAIN: 1 });
      const { items } = await crawled({ ...spider, start_urls: range(3).map((n) => `${url}/ad/${n}`) });
      expect(items.map(({ price }) => price)).toEqual([100, 100, 100]);
    }
  });

  test('two lengths that differ are refused', async () => {
    const url = await rawSite(`HTTP/1.1 200 OK\r\n${length}\r\nContent-Length: 3\r\n\r\n`, 1000);
    expect((await crawled(oneAd(url, { RETRY_TIMES: 0 }))).outcomes).toEqual({ 'failed: connection lost': 1 });
  });
});

describe('TLS', () => {
  const root = folder();
  const file = (name) => join(root, name);
  let leaf;
  beforeAll(() => {
    const issue = (name, by, extension) =>
      execFileSync(
        'openssl',
        `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem -addext ${extension}${by ? ` -CA ${by}.pem -CAkey ${by}.key` : ''}`.split(
          ' ',
        ),
        { cwd: root, stdio: 'ignore' },
      );
    issue('root', undefined, 'keyUsage=keyCertSign');
    issue('middle', 'root', 'keyUsage=keyCertSign');
    issue('leaf', 'middle', 'subjectAltName=IP:127.0.0.1');
    leaf = { key: readFileSync(file('leaf.key')), cert: readFileSync(file('leaf.pem')) };
    execFileSync('sh', ['-c', 'cat root.pem middle.pem > both.pem'], { cwd: root });
  });
  const answer = (request, response) => response.end(request.url === '/list?page=1' ? links('/ad/1') : ad(1));
  const crawl = async (server, env) => {
    const port = server.address()?.port ?? (await listen(server));
    return project(
      spiderFor({ url: `https://127.0.0.1:${port}` }, { settings: { RETRY_TIMES: 0 } }),
      {},
      env,
    )('crawl flats');
  };
  const trusting = { NODE_EXTRA_CA_CERTS: file('both.pem') };

  test('a missing intermediate certificate is named, and the remedy works', async () => {
    const server = createHttps(leaf, answer);
    const { code, all } = await crawl(server, { NODE_EXTRA_CA_CERTS: file('root.pem') });
    expect(code).toBe(1);
    expect(all).toMatch(/intermediate certificate.*NODE_EXTRA_CA_CERTS/);
    expect((await crawl(server, trusting)).all).toContain('1 listing saved');
  });

  test('TLS 1.0 is named, and the remedy works', async () => {
    const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'DEFAULT@SECLEVEL=0' };
    const server = createHttps({ ...leaf, ...old }, answer);
    const [, NODE_OPTIONS] = /only TLS 1\.0.*NODE_OPTIONS="(.*)"/.exec((await crawl(server, trusting)).all);
    expect((await crawl(server, { ...trusting, NODE_OPTIONS })).all).toContain('1 listing saved');
  });

  test('a server with HTTP/2 alone is read', async () => {
    expect((await crawl(createSecureServer(leaf, answer), trusting)).all).toContain('1 listing saved');
  });
});
