// A small site and a job on it, for stating what one kind of day does. Each crawl is a day after the last.
import { join } from 'node:path';
import { crawl } from '../../cli/library.ts';
import { Session } from '../../cli/session.ts';
import { planExport } from '../../functions/app/exporter.ts';
import { exitCodeOf } from '../../functions/app/summary.ts';
import { json } from './api.ts';
import { fakeClock } from './clock.ts';
import { folder, jsonLines, range, read } from './files.ts';
import { links, serve, spiderFor } from './site.ts';

export const FIELDS = {
  id: { css: '#id::text' },
  title: { css: 'h1::text' },
  price: { css: '.price::text', type: 'number' },
};
export const RECHECK = { RECRAWL_AFTER: '1d' };
export { json };

/** `ads` are its ids in list order, `prices` the ones that are not 100, and `hidden` ads have a page but no card. */
export async function homes(count = 20, perPage = 5) {
  const state = { ads: range(count), hidden: [], prices: {}, perPage };
  const priceOf = (id) => site.prices[id] ?? 100;
  const site = await serve((path) => {
    const { pathname, searchParams } = new URL(path, 'http://site.invalid');
    const page = Number(searchParams.get('page') ?? 1);
    const ids = site.ads.slice((page - 1) * site.perPage, page * site.perPage);
    const id = Number(/^\/ad\/\D*(\d+)$/.exec(pathname)?.[1]);
    if ([...site.ads, ...site.hidden].includes(id))
      return `<h1>Flat ${id}</h1><i id="id">${id}</i><b class="price">${priceOf(id)}</b>`;
    if (pathname === '/api') return json({ ads: ids.map((id) => ({ id, title: `Flat ${id}`, price: priceOf(id) })) });
    if (pathname !== '/list')
      return { '/': '<h1>Welcome to Homes</h1>', '/consent': '<h1>Your privacy</h1>' }[pathname];
    const cards = ids.map((id) => `<li><a href="${site.pathOf(id)}">See</a><b>${priceOf(id)}</b></li>`);
    const next = page * site.perPage < site.ads.length ? links(site.nextOf(page + 1)) : '';
    return `<p id="total">${site.ads.length}</p><ul>${cards.join('')}</ul>${next}`;
  });
  return Object.assign(site, state, {
    pathOf: (id) => `/ad/${id}`,
    nextOf: (page) => `/list?page=${page}`,
    remove(...ids) {
      site.ads = site.ads.filter((id) => !ids.includes(id));
    },
  });
}

export const ruleSpider = (site, more) => spiderFor(site, { callbacks: { ad: { extract: FIELDS } }, ...more });

export const cardSpider = (site, { follow, list = 'list', pagination, ...more } = {}) =>
  spiderFor(site, {
    start_urls: [],
    rules: [],
    pagination: { url: `${site.url}/list?page={page}`, callback: list, ...pagination },
    callbacks: {
      [list]: {
        iterate: { selector: 'li', follow: { url: { css: 'a::attr(href)' }, callback: 'ad', ...follow } },
        extract: { asked: { css: 'b::text', type: 'number' } },
      },
      ad: { extract: FIELDS },
    },
    ...more,
  });

export const rowSpider = (site, { pagination, ...more } = {}) =>
  spiderFor(site, {
    start_urls: [],
    rules: [],
    pagination: { url: `${site.url}/api?page={page}`, callback: 'rows', ...pagination },
    callbacks: {
      rows: {
        iterate: { json: 'ads' },
        extract: { id: { json: 'id' }, title: { json: 'title' }, price: { json: 'price' } },
      },
    },
    ...more,
  });

export function dailyJob(site, spider) {
  const clock = fakeClock();
  const root = folder();
  const dataDir = join(root, 'data');
  const job = { clock, root, spider };
  job.export = (feed = {}) =>
    Session.use({ dataDir, project: 'default', quiet: true }, async (session) => {
      const loaded = await session.spider(job.spider);
      const store = await session.place.open(loaded.name, 'look');
      await planExport(session, [loaded], { ...feed, path: join(root, 'out.jsonl') })([{ spider: loaded, store }]);
      return jsonLines(read(root, 'out.jsonl'));
    });
  job.run = async (options) => {
    site.log.length = 0;
    const summary = await crawl(job.spider, {
      dataDir,
      ...options,
      settings: { RETRY_TIMES: 1, ...options?.settings },
    });
    const fetched = site.hits(/^\/ad\//).map(({ path }) => path);
    return {
      ...summary,
      code: exitCodeOf(summary),
      items: await job.export(),
      fetched,
      lists: site.hits(/list|api/).length,
    };
  };
  job.day = (options) => {
    clock.nextDay();
    return job.run(options);
  };
  job.days = async (count) => {
    const days = [];
    for (const _day of range(count)) days.push(await job.day());
    return days;
  };
  return job;
}

/** A job whose first crawl is done. */
export async function stored(spiderOf, more, site = undefined) {
  const homesSite = site ?? (await homes());
  const job = dailyJob(homesSite, spiderOf(homesSite, more));
  return { site: homesSite, job, first: await job.day() };
}

export const NO_CHANGES = { new: 0, changed: 0, unlisted: 0, gone: 0 };
