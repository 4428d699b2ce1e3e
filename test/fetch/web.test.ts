import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { crawled } from '../support/cli.ts';
import { idsOf } from '../support/files.ts';
import { listingPaths, selfSigned, withOdd } from '../support/odd.ts';
import { ad, links, redirect, serve, spiderFor } from '../support/site.ts';

test.each([
  [links('/ad/AB', '/ad/ab'), ['/ad/AB', '/ad/ab']],
  [links('/ad/a', '/ad/a?utm_source=x', '/ad/a#top', ' /ad/a\n'), ['/ad/a']],
  [`<base href="/ad/x/">${links('p')}`, ['/ad/x/p']],
  [
    links('http://[bad', 'javascript:go(/ad/)', 'mailto:a@b/ad/', '/ad/%zz', '/ad/é?a=1&amp;b=2'),
    ['/ad/%C3%A9?a=1&b=2', '/ad/%zz'],
  ],
  [links('/ad/developer-node.js', '/list.js'), ['/ad/developer-node.js']],
  [links(`/ad/${'x'.repeat(3000)}`, '/ad/photo.jpg', '/ad/1'), ['/ad/1']],
])('links %#', async (html, fetched) => {
  const site = await serve((path) => (path.startsWith('/list') ? html : ad(1)));
  await crawled(spiderFor(site));
  expect(listingPaths(site)).toEqual(fetched);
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
    expect({ ids: idsOf(items), failedForReason: outcomes[`failed: ${reason}`] }).toEqual({
      ids: [2],
      failedForReason: 1,
    });
  });

  test('a link on which a rule backtracks', async () => {
    const site = await serve((path) => (path.startsWith('/list') ? links(`/ad/${'1'.repeat(60)}!`, '/ad/2') : ad(2)));
    const { items } = await crawled(
      spiderFor(site, { rules: [{ allow: '/ad/(\\d+)+$', callback: 'ad' }], settings: { EXTRACT_TIMEOUT: 0.5 } }),
    );
    expect(idsOf(items)).toEqual([2]);
  });

  test('a certificate that nobody signed', async () => {
    const { port } = await selfSigned(ad(1));
    const { items, outcomes } = await withOdd(() => redirect(`https://127.0.0.1:${port}/ad/1`));
    expect({ ids: idsOf(items), tlsErrors: outcomes['failed: TLS error'] }).toEqual({ ids: [2], tlsErrors: 1 });
  });
});
