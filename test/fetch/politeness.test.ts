import { describe, expect, test } from 'vitest';
import { crawled } from '../support/cli.ts';
import { idsOf, range } from '../support/files.ts';
import { ONCE, withOdd } from '../support/odd.ts';
import { ad, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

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
    expect({ ids: idsOf(items), skippedByRobots: outcomes['skipped: robots.txt'], requests: site.log.length }).toEqual({
      ids: [1],
      skippedByRobots: 2,
      requests: 4,
    });
    expect(site.log.at(-1).at - site.log[0].at).toBeGreaterThanOrEqual(1000);
  });

  test('a Crawl-delay too long to sit out is waited in the queue, and a redirect still ends', async () => {
    const site = await listingSite(1);
    site.override = (path) =>
      ({ '/robots.txt': 'User-agent: *\nCrawl-delay: 2.3', '/ad/1': redirect('/ad/9'), '/ad/9': ad(9) })[path];
    expect(idsOf((await crawled(spiderFor(site))).items)).toEqual([9]);
    expect(site.log).toHaveLength(4);
    expect(site.log.at(-1).at - site.log[0].at).toBeGreaterThan(6000);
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
    const stuck = await listingSite(9);
    const sound = await listingSite(9);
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
    expect({ items: items.length, mostInFlight: stuck.mostInFlight }).toEqual({ items: 18, mostInFlight: 3 });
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
