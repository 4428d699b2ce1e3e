import { expect, test } from 'vitest';
import { Fetcher } from '../../functions/fetch/fetcher.ts';
import { guardedLookup, isAllowedAddress } from '../../functions/fetch/guard.ts';
import { Spider } from '../../functions/spider/spider.ts';
import { redirect, serve } from '../support/site.ts';

const PRIVATE = [
  '127.0.0.1',
  '10.1.2.3',
  '172.16.0.1',
  '192.168.0.1',
  '169.254.1.1',
  '100.64.0.1',
  '0.0.0.0',
  '::1',
  '::',
  'fe80::1',
  'fd00::1',
  '::ffff:10.0.0.1',
  '::a00:1',
  '64:ff9b::a00:1',
  '2002:a00:1::',
];

test('an address is allowed if it is public, or is the very one that is named', () => {
  expect(PRIVATE.filter((address) => isAllowedAddress(address, ['example.com']))).toEqual([]);
  expect(PRIVATE.filter((address) => isAllowedAddress(address, ['localhost', '10.1.2.3', '[fd00::1]']))).toEqual([
    '127.0.0.1',
    '10.1.2.3',
    '::1',
    'fd00::1',
  ]);
  expect(['93.184.215.14', '2606:4700::1'].map((address) => isAllowedAddress(address, []))).toEqual([true, true]);
});

test('a name is judged by the address that it resolves to', async () => {
  const error = await new Promise((resolve) => guardedLookup(['example.com'])('localhost', {}, resolve));
  expect(error.reason).toBe('private address');
});

test('no request reaches an address that is not named: directly, by name, by redirect or through a proxy', async () => {
  const site = await serve(() => 'inside');
  const proxy = await serve(() => 'proxied');
  const fetchWith = (url, { code, settings } = {}) => {
    const spider = new Spider({ name: 'a', allowed_domains: ['example.com'], settings }, code);
    return new Fetcher(spider, { DATACENTER_PROXY_URL: proxy.url }).fetch(new URL(url));
  };
  // Stands in for a public site, which no test can reach.
  const middleware = [
    async (request, next) =>
      request.url.hostname === 'example.com' ? { ...redirect(site.url), body: Buffer.alloc(0) } : next(request),
  ];
  for (const attempt of [
    () => fetchWith(site.url),
    () => fetchWith(`http://2130706433:${site.port}`),
    () => fetchWith(`http://localhost:${site.port}`),
    () => fetchWith('http://example.com', { code: { middleware } }),
    () => fetchWith(`http://localhost:${site.port}`, { settings: { PROXY_TYPE: 'datacenter' } }),
  ]) {
    await expect(attempt()).rejects.toMatchObject({ reason: 'private address' });
  }
  expect({ siteLog: site.log, proxyLog: proxy.log }).toEqual({ siteLog: [], proxyLog: [] });
});
