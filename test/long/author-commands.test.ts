import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { serveDemo } from '../../demo/site.ts';
import { Backlog } from '../../functions/app/backlog.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { cli, project } from '../support/cli.ts';
import { corpus, folder, hasCorpus, range, rawLines, read, writeFiles } from '../support/files.ts';
import { expectedQuotes, quotesSite, sortedQuotes } from '../support/quotes.ts';
import { ad, listingSite, redirect, serve, spiderFor } from '../support/site.ts';

const FAST = '--set DOWNLOAD_DELAY=0';
const demos = [];
afterAll(() => demos.forEach(({ server }) => void server.close()));

async function demo(options = { listings: 30, priceClass: 'price' }) {
  demos.push(await serveDemo(options));
  return demos.at(-1).url;
}

describe.concurrent('from a URL to a spider', () => {
  test('the demo site; then a renamed class is named by health, by the next run and in the report', async () => {
    const options = { listings: 30, priceClass: 'price' };
    const windrow = cli(folder());
    expect((await windrow(`init homes ${await demo(options)}/rent ${FAST}`)).out).toContain('Found 12 listings');
    expect(read(windrow.cwd, 'spiders/homes.json')).toContain('// The list pages');
    expect((await windrow('crawl homes')).code).toBe(0);
    expect(rawLines(windrow.cwd)).toHaveLength(30);
    expect(rawLines(windrow.cwd).find(({ url }) => url.endsWith('/1'))).toMatchObject({
      title: '4 bedroom apartment in East Legon',
      price: 4450,
      details: { Bedrooms: '4' },
      amenities: ['Balcony', 'Wi-Fi'],
    });
    expect((await windrow('health')).code).toBe(0);

    // The card's price would stand in for the page's.
    const file = read(windrow.cwd, 'spiders/homes.json');
    writeFiles(windrow.cwd, {
      'spiders/homes.json': file.replace('"price": {', '"asked": {').replace('["price",', '["asked",'),
    });
    Object.assign(options, { listings: 32, priceClass: 'cost' });
    for (const words of ['health homes', 'crawl homes'])
      expect(await windrow(words)).toMatchObject({
        code: 1,
        out: expect.stringContaining('field "price" is filled in 0%'),
      });
    expect((await windrow('report homes -o -')).out).toMatch(/class="low">0%/);
    expect((await windrow('crawl homes --no-resume --accept-changes')).code).toBe(0);
  });

  test.skipIf(!hasCorpus)('the saved quotes site', async () => {
    const windrow = cli(folder());
    await windrow(`init quotes ${(await quotesSite()).site.url}/ ${FAST}`);
    expect((await windrow('crawl quotes')).code).toBe(0);
    const folded = expectedQuotes().map((quote) => quote.replace(/\s+/g, ' '));
    expect(sortedQuotes(rawLines(windrow.cwd))).toEqual(folded.sort());
  });

  test.skipIf(!hasCorpus)('the real Jiji list page', async () => {
    const site = await serve((path) => (/^\/cars(\?|$)/.test(path) ? corpus('accra', 'jiji-ng-list.html.gz') : 404));
    const windrow = cli(folder());
    const { config } = await windrow.json(`init cars ${site.url}/cars ${FAST}`);
    const { links, total } = await windrow.json(`parse cars ${site.url}/cars`);
    expect({
      pageUrl: config.pagination.url,
      linksWithCallback: links.filter(({ callback }) => callback).length,
      total,
    }).toEqual({ pageUrl: `${site.url}/cars?page={page}`, linksWithCallback: 20, total: 85_766 });
  });

  test('a table, whose pages have no page 1', async () => {
    const rows = (page) =>
      range(3)
        .map((n) => `<tr><td>Job ${page}${n}</td><td>£${page}${n},000</td></tr>`)
        .join('');
    const page = (n) =>
      `<table><tr><th>Role</th><th>Pay</th></tr>${rows(n)}</table>${n < 3 ? `<a href="/jobs-${n + 1}.html">Next</a>` : ''}`;
    const site = await serve((path) => ({ '/jobs': page(1), '/jobs-2.html': page(2), '/jobs-3.html': page(3) })[path]);
    const windrow = cli(folder());
    await windrow(`init jobs ${site.url}/jobs ${FAST}`);
    await windrow('crawl jobs');
    expect({ rawLines: rawLines(windrow.cwd).length, firstLine: rawLines(windrow.cwd)[0] }).toMatchObject({
      rawLines: 9,
      firstLine: { role: 'Job 11', pay: 11_000 },
    });
  });

  test('a job board, with a long list of filters, a link to each company, and another category on page 2', async () => {
    const kind = (n) => (n > 4 ? 'sales' : 'tech');
    const card = (n) =>
      `<div class="job"><h2>Role ${n}</h2><a class="firm" href="/firm/f${n}">Firm ${n}</a><p>Pays £${n}0,000</p><a class="go" href="/${kind(n)}/r${n}x">View job</a></div>`;
    const facets = range(40)
      .map((n) => `<div class="facet"><a href="/tag/t${n}">Tag ${n}</a><span>${n} ads</span></div>`)
      .join('');
    const site = await serve((path) => {
      const page = /^\/jobs/.test(path) && Number(path.split('=')[1] ?? 1);
      if (!page) return `<h1>${path.startsWith('/firm') ? 'Firm' : 'Role'} ${/\d+/.exec(path)}</h1>`;
      return page > 2
        ? 404
        : `<div>${facets}</div><main>${range(4)
            .map((n) => card(4 * page - 4 + n))
            .join('')}</main><a href="/jobs?page=${page + 1}">Next</a>`;
    });
    const windrow = cli(folder());
    await windrow(`init jobs ${site.url}/jobs ${FAST}`);
    await windrow('crawl jobs');
    expect(
      rawLines(windrow.cwd)
        .map(({ title }) => title)
        .sort(),
    ).toEqual(range(8).map((n) => `Role ${n}`));
  });

  test('inspect', async () => {
    const url = await demo();
    const windrow = cli(folder({ 'app.html': '<div id="root"></div><script src="/app.js"></script>' }));
    expect(await windrow.json(`inspect ${url}/rent ${FAST}`)).toMatchObject({
      needsBrowser: false,
      links: expect.arrayContaining([expect.objectContaining({ pattern: '/property/{n}', count: 12 })]),
      pagination: { template: `${url}/rent?page={page}` },
      blocks: [{ selector: 'li.card', count: 12, sample: { price: 4450 } }],
    });
    expect((await windrow('inspect app.html')).out).toContain('Browser: seems to be needed');
  });

  test('parse names what matched nothing, and stores nothing', async () => {
    const site = await listingSite(2);
    const windrow = project(spiderFor(site), { 'saved.html': '<i id="id">7</i>' });
    expect(await windrow.json('parse flats saved.html')).toMatchObject({
      callback: 'ad',
      items: [{ id: '7' }],
      unmatched: ['price (.price::text)'],
    });
    expect(await windrow.json(`parse flats ${site.url}/list?page=1`)).toMatchObject({
      items: [],
      links: [{ callback: 'ad' }, {}],
      unmatched: ['rules[1]'],
    });
    expect(existsSync(join(windrow.cwd, 'data'))).toBe(false);
  });

  test('a run whose list pages stop showing listings is flagged, and the report escapes scraped text', async () => {
    const site = await listingSite(10);
    site.override = (path) => (path === '/ad/1' ? ad('&lt;script&gt;alert(1)&lt;/script&gt;', 1) : undefined);
    const windrow = project(spiderFor(site));
    await windrow('crawl flats');
    site.override = (path) => (path.startsWith('/list') ? '<p>New look</p>' : undefined);
    expect(await windrow('crawl flats')).toMatchObject({
      code: 1,
      out: expect.stringContaining('list pages show 0.0 listings each, down from 10.0'),
    });
    const { out } = await windrow('report flats -o -');
    expect(out).not.toContain('<script>alert');
    expect(out).toContain('\\u003cscript\\u003ealert(1)');
  });

  test('the catalog, by project; deleting a spider keeps its items', async () => {
    const windrow = cli(folder({ 'a.json': spiderFor(await listingSite(2)) }));
    await windrow('spiders import a.json --project homes');
    expect({
      inDefault: await windrow.json('spiders list'),
      inHomes: await windrow.json('spiders list --project homes'),
    }).toMatchObject({ inDefault: [], inHomes: [{ name: 'flats' }] });
    await windrow('crawl flats --project homes');
    await windrow('spiders delete flats --project homes');
    expect({
      showSpiderCode: (await windrow('spiders show flats --project homes')).code,
      itemsKept: (await windrow.json('show flats --project homes')).length,
    }).toEqual({ showSpiderCode: 2, itemsKept: 2 });
  });

  test('the backlog', async () => {
    const windrow = cli(
      folder({
        'sites.csv':
          'URL;Priority;Note\na.example;1;\nhttps://www.a.example/;9;again\nb.example;7;has an API\n???;1;\n',
      }),
    );
    expect(await windrow.json('queue bulk sites.csv')).toEqual({ added: 2, known: 1, bad: 1 });
    expect(await windrow.json('queue next --by me')).toMatchObject({ id: 2, note: 'has an API', claimedBy: 'me' });
    await windrow('queue fail 2 -m login');
    await windrow('queue remove a.example');
    expect(await windrow.json('queue list')).toMatchObject([{ id: 2, state: 'failed', error: 'login' }]);
  });
});

describe.each(BACKENDS)('on %s', (kind) => {
  const backend = useBackend(kind);
  test('two people never claim the same site', async () => {
    const backlog = new Backlog(backend, 'p');
    for (const n of range(5)) await backlog.add(new URL(`https://s${n}.example`), 5);
    const claimed = await Promise.all(range(6).map((n) => backlog.claim(`person ${n}`)));
    expect(claimed.map((site) => site?.id).sort()).toEqual([...range(5), undefined]);
  });
});

test('a robots.txt that redirects for ever is no rule to parse, as it is none to a crawl', async () => {
  const site = await listingSite(1);
  site.override = (path) => (path === '/robots.txt' ? redirect(path) : undefined);
  const windrow = project(spiderFor(site));
  expect((await windrow.json(`parse flats ${site.url}/ad/1`)).items).toEqual([{ id: '1', price: 100 }]);
  expect(await windrow.json('crawl flats')).toMatchObject([{ scraped: 1 }]);
});
