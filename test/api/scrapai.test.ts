import { expect, test } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { findChromium } from '../../functions/fetch/browser.ts';
import { crawled, project } from '../support/cli.ts';
import { extractWith, OPTIONS } from '../support/extract.ts';
import { folder } from '../support/files.ts';
import { listingSite, serve, spiderFor } from '../support/site.ts';

const TEXT = 'A fine flat by the sea. '.repeat(30).trim();
const article = (title) =>
  `<html><head><title>${title}</title><meta name=author content=Ama></head><body><b>900</b><article><p>${TEXT}</p></article>`;
const bare = (site, settings) => spiderFor(site, { start_urls: [], rules: [], callbacks: {}, settings });

test('a field that is "auto" comes from the article', async () => {
  const sections = [{ match: '/a', extract: { title: 'auto', price: { css: 'b::text' } } }];
  expect((await extractWith({ sections }, article('Flat'), 'test_section_1')).items).toEqual([
    { title: 'Flat', price: '900' },
  ]);
  await expect(extractWith({ sections: [{ extract: { price: 'auto' } }] }, '')).rejects.toThrow(
    'no field of an article "price"',
  );
});

test.each(['FIELDS', 'FIELD_EXTRACT'])("%s go before the article's own values, which stand in", async (name) => {
  const fields = { title: { css: 'b::text' }, author: { css: '.none::text' }, price: { css: 'b::text' } };
  const { items } = await extractWith({ settings: { [name]: fields } }, article('Flat'), 'parse_article');
  expect(items).toEqual([
    { title: '900', content: expect.stringContaining(TEXT), author: 'Ama', published_date: null, price: '900' },
  ]);
});

test('GENERATED_URLS are scraped once', async () => {
  const site = await serve((path) => (path.startsWith('/2021') ? article(path) : undefined));
  const vars = {
    day: { type: 'date', from: '2021-01-31', to: '2021-02-01' },
    page: { type: 'range', from: 0, to: 5, step: 5 },
  };
  const first = await crawled(bare(site, { GENERATED_URLS: [{ template: `${site.url}/{day}/{page}`, vars }] }));
  expect(first.items.map(({ title }) => title).sort()).toEqual([
    '/2021-01-31/0',
    '/2021-01-31/5',
    '/2021-02-01/0',
    '/2021-02-01/5',
  ]);
  await first.again();
  expect(site.hits(/2021/)).toHaveLength(4);
});

test.skipIf(!findChromium() && !process.env.CI)('PAGINATED_LISTINGS are clicked through', async () => {
  const list = `<a class=card href="/post/1">1</a><a class=next href="#" onclick="document.links[0].href='/post/2'; this.remove()">Next</a>`;
  const site = await serve((path) => (path === '/blog' ? list : article(path)));
  const listings = [{ url: `${site.url}/blog`, link_selector: 'a.card', next_selector: 'a.next', click_delay: 0 }];
  const { items, complete } = await crawled(bare(site, { PAGINATED_LISTINGS: listings, ROBOTSTXT_OBEY: false }));
  expect({ titles: items.map(({ title }) => title).sort(), complete }).toEqual({
    titles: ['/post/1', '/post/2'],
    complete: true,
  });
});

test('a key that is left out is a warning', async () => {
  const warnings = [];
  const GENERATED_URLS = [
    { template: 'https://example.com/{n}', vars: { n: { type: 'list', values: ['a'] } }, follow: true },
  ];
  const spider = { name: 'a', allowed_domains: ['example.com'], settings: { GENERATED_URLS } };
  await buildSpider(spider, { ...OPTIONS, warn: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringContaining('GENERATED_URLS[0].follow')]);
});

test("a spider's own settings reach its callbacks and pipelines, and a misspelt one of ours is an error", async () => {
  const site = await listingSite(3);
  const spider = spiderFor(site, {
    settings: { LEAST: 1, LABEL: 'x' },
    callbacks: { ad: ({ $, settings }) => ({ id: Number($('#id').text()), label: settings.LABEL }) },
    pipelines: [{ process: (item, { settings, drop }) => (item.id < settings.LEAST ? drop('small') : item) }],
  });
  expect((await crawled(spider, { settings: { LEAST: 3 } })).items).toMatchObject([{ id: 3, label: 'x' }]);
  await expect(crawled({ ...spider, settings: { DOWNLOAD_DELY: 0 } })).rejects.toThrow(
    'Did you mean "DOWNLOAD_DELAY"?',
  );
  await expect(crawled(spider, { settings: { MOST: 3 } })).rejects.toThrow('unknown key "MOST"');

  const plain = spiderFor(site, { settings: { LABEL: 'x' } });
  await expect(buildSpider(`${folder({ 'a.json': plain })}/a.json`, OPTIONS)).rejects.toThrow('no field reads it');
  const windrow = project({ ...plain, callbacks: { ad: { extract: { label: { from: 'settings.LABEL' } } } } });
  expect((await windrow.json(`parse flats ${site.url}/ad/1 --set LABEL=007`)).items).toEqual([{ label: '007' }]);
});
