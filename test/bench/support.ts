import { cpus } from 'node:os';
import { join } from 'node:path';
import { toUtf8 } from '../../dist/functions/fetch/charset.js';
import { execute, MAIN } from '../support/cli.ts';
import { corpus, corpusFiles, folder, ROOT, range, read } from '../support/files.ts';
import { links, serve, spiderFor } from '../support/site.ts';

export const FIELDS = JSON.parse(read(ROOT, 'test', 'bench', 'fields.json'));
export const machine = () => `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`;
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/** The whole process, start-up included, by GNU time. */
export async function measure([command, ...args], cwd) {
  const file = join(folder(), 'time');
  const result = await execute('/usr/bin/time', ['-o', file, '-f', '%e %U %S %M', command, ...args], { cwd });
  if (result.code !== 0) throw new Error(result.all);
  const [seconds, user, system, peakKb] = read(file).trim().split(' ').map(Number);
  return { ...result, seconds, cpuMs: 1000 * (user + system), peakMb: Math.round(peakKb / 1024) };
}

/** A first crawl, whose figures mean nothing unless it saves every listing. */
export async function measureCrawl(files, count) {
  const result = await measure(windrowCommand('crawl ./spider.json'), folder(files));
  if (!result.all.includes(` ${count.toLocaleString('en')} listings saved`)) throw new Error(result.all);
  return result;
}

export const windrowCommand = (words) => [process.execPath, MAIN, ...words.split(' ')];

/** The real pages in one folder of the public data. */
export const savedPages = (...path) =>
  Promise.all(
    corpusFiles(...path)
      .filter((name) => name.includes('.html'))
      .map((name) => toUtf8(corpus(...path, name), 'text/html; charset=utf-8')),
  );

export const articleSite = async (count, perPage = 100, answer = undefined) =>
  siteOf(await savedPages('articles', 'html'), count, perPage, answer);

/** Makes a page name its ad as canonical. Copies that all named one URL would be merged as one listing. */
export function asAd(page) {
  const bytes = Buffer.from(page);
  const tag = /<link\s[^>]*\brel=["']?canonical[^>]*>/i.exec(bytes.toString('latin1'));
  if (!tag) return () => page;
  const before = bytes.subarray(0, tag.index);
  const after = bytes.subarray(tag.index + tag[0].length);
  return (id) => Buffer.concat([before, Buffer.from(`<link rel="canonical" href="/ad/${id}">`), after]);
}

/** `/list` links to list pages, and those to `/ad/N`: these pages, over and over. */
export async function siteOf(pages, count, perPage = 100, answer = (page) => page) {
  const ads = pages.map(asAd);
  const site = await serve((path) => {
    const [, page, id] = /^\/list\/(\d+)$|^\/ad\/(\d+)$/.exec(path) ?? [];
    if (id) return answer(ads[id % ads.length](id));
    if (page)
      return answer(
        links(
          ...range(perPage).flatMap((n) =>
            (page - 1) * perPage + n <= count ? `/ad/${(page - 1) * perPage + n}` : [],
          ),
        ),
      );
    return path === '/list' ? links(...range(Math.ceil(count / perPage)).map((n) => `/list/${n}`)) : 404;
  });
  return Object.assign(site, {
    meanKb: Math.round(pages.reduce((sum, page) => sum + page.length, 0) / pages.length / 1000),
  });
}

export const benchSpider = (site, { settings, ...rest } = {}) =>
  spiderFor(site, {
    start_urls: [`${site.url}/list`],
    callbacks: { ad: { extract: Object.fromEntries(Object.entries(FIELDS).map(([name, css]) => [name, { css }])) } },
    settings: { CONCURRENT_REQUESTS_PER_DOMAIN: 32, ...settings },
    ...rest,
  });
