// Portals on loopback, each a JSON API of the ads that it is given, and a market of them.
import { join } from 'node:path';
import { crawl, items } from '../../cli/library.ts';
import { json } from './api.ts';
import { cli } from './cli.ts';
import { fakeClock } from './clock.ts';
import { folder, writeFiles } from './files.ts';
import { service } from './notifiers.ts';
import { serve } from './site.ts';

export const AD_FIELDS = 'id url title description price area bedrooms floor latitude longitude images'.split(' ');

/** `ads` has a list for each portal. A portal whose name is in `down` answers 503. */
export async function portals(ads, perPage = 50) {
  const site = await serve((path) => {
    const [, name, page] = /^\/(\w+)\?page=(\d+)$/.exec(path) ?? [];
    if (!site.ads[name]) return 404;
    if (site.down.includes(name)) return 503;
    const rows = site.ads[name].slice((page - 1) * perPage, page * perPage);
    return json({ total: site.ads[name].length, rows: rows.map((ad) => ({ url: site.urlOf(name, ad.id), ...ad })) });
  });
  return Object.assign(site, { ads, down: [], urlOf: (name, id) => `${site.url}/${name}/${id}` });
}

export const portalSpider = (site, name, fields = AD_FIELDS) => ({
  name,
  allowed_domains: ['127.0.0.1'],
  pagination: { url: `${site.url}/${name}?page={page}`, total: { json: 'total' }, callback: 'list' },
  callbacks: {
    list: { iterate: { json: 'rows' }, extract: Object.fromEntries(fields.map((field) => [field, { json: field }])) },
  },
  item_key: 'id',
  settings: { DOWNLOAD_DELAY: 0, RETRY_TIMES: 0 },
});

export const marketFiles = (site, market = {}, fields = undefined) => ({
  ...Object.fromEntries(
    Object.keys(site.ads).map((name) => [`spiders/${name}.json`, portalSpider(site, name, fields)]),
  ),
  'spiders/homes.json': { merge: Object.keys(site.ads), ...market },
});

const brief = ({ change, back, urls, previous = {}, price }) => {
  const ads = urls.map((url) => url.split('/').slice(-2).join('')).sort();
  return `${back ? 'back' : change} ${ads.join('+')}${'price' in previous ? ` ${previous.price}>${price}` : ''}`;
};

/** A market that is crawled in this process. `day()` gives what its webhook heard, as in "new a1+b1". */
export async function dailyMarket(ads, { filter, fields, ...more } = {}) {
  const site = await portals(ads);
  const hook = await service('webhook');
  const clock = fakeClock();
  const market = { notify: [{ ...hook.notifier, ...filter }], ...more };
  const root = folder(marketFiles(site, market, fields));
  const file = join(root, 'spiders', 'homes.json');
  const dataDir = join(root, 'data');
  const job = { site, hook, root, clock, dataDir, windrow: cli(root) };
  job.edit = (changes) =>
    writeFiles(root, { 'spiders/homes.json': { merge: Object.keys(ads), ...market, ...changes } });
  job.rows = async (options) => {
    const rows = [];
    for await (const row of items(file, { dataDir, ...options })) rows.push(row);
    return rows;
  };
  job.day = async () => {
    clock.nextDay();
    hook.got.length = 0;
    job.summary = await crawl(file, { dataDir });
    return hook.got.flatMap((notice) => notice.items.map(brief)).sort();
  };
  job.days = async (count) => {
    const heard = [];
    for (let day = 0; day < count; day++) heard.push(...(await job.day()));
    return heard;
  };
  await job.day();
  return job;
}
