// The README's 15-minute job, on a site whose ads come and go, and a clock that can be put forward for it.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { folder, range, seeded } from '../support/files.ts';
import { serve, spiderFor } from '../support/site.ts';

const WORDS =
  'bright quiet spacious furnished balcony garden kitchen station school market modern new parking water view'.split(
    ' ',
  );
const PADDING = '<div class="a"><p>Some words</p><b>and more</b></div>'.repeat(2000);

function adPage(id, price) {
  const random = seeded(id);
  const text = range(70).map(() => WORDS[Math.floor(random() * WORDS.length)]);
  return `<h1>${id % 5} bedroom flat with a balcony, number ${id}</h1><b>${price}</b><i>Town ${id % 90}</i><p id="text">${text.join(' ')}</p>`;
}

/** Ads from `oldest` to `newest`, 20 on a page. With `isSlow`, each page is 100 KB and takes 500 ms. */
export async function agingSite(count) {
  const cuts = new Map();
  const priceOf = (id) => 500 + ((id * 37) % 4000) - (cuts.get(id) ?? 0);
  const site = await serve(async (path) => {
    if (site.isSlow) await sleep(500);
    const [, page, id] = /^\/list\?page=(\d+)$|^\/ad\/(\d+)$/.exec(path) ?? [];
    if (!page && !id) return 404;
    const ids = range(site.perPage).map((n) => site.newest + 1 - (page - 1) * site.perPage - n);
    const cards = ids
      .filter((n) => n >= site.oldest)
      .map((n) => `<li><a href="/ad/${n}">See</a><b>${priceOf(n)}</b></li>`);
    const list = `<p id="total">${site.newest + 1 - site.oldest}</p><ul>${cards.join('')}</ul>`;
    return (id ? adPage(Number(id), priceOf(Number(id))) : list) + (site.isSlow ? PADDING : '');
  });
  /** So many ads come and leave, and for each eight of them a recent one gets cheaper. */
  const move = (ads) => {
    site.log.length = 0;
    for (const _ad of range(ads)) {
      site.oldest++;
      if (++site.newest % 8 === 0) cuts.set(site.newest - ads - 20, 50);
    }
  };
  return Object.assign(site, { newest: count, oldest: 1, perPage: 20, move });
}

export const agingSpider = (site, settings) =>
  spiderFor(site, {
    start_urls: [],
    rules: [],
    schedule: { rate: '15 minutes' },
    pagination: { url: `${site.url}/list?page={page}`, total: { css: '#total' }, callback: 'list' },
    callbacks: {
      list: {
        iterate: { selector: 'li', follow: { url: { css: 'a::attr(href)' }, callback: 'ad', revisit_on: ['price'] } },
        extract: { price: { css: 'b::text', type: 'number' } },
      },
      ad: {
        extract: {
          title: { css: 'h1::text' },
          price: { css: 'b::text', type: 'number' },
          town: { css: 'i::text' },
          text: { css: '#text::text' },
        },
      },
    },
    feeds: ['all.csv', 'report.html'],
    settings: { STOP_AFTER_KNOWN_PAGES: 2, ...settings },
  });

const SHIFT = `const Real = Date;
const now = () => Real.now() + Number(process.env.CLOCK_AHEAD_MS ?? 0);
globalThis.Date = new Proxy(Real, {
  construct: (target, args) => (args.length > 0 ? new target(...args) : new target(now())),
  get: (target, name) => (name === 'now' ? now : target[name]),
});`;
const SHIFT_FILE = join(folder({ 'shift.cjs': SHIFT }), 'shift.cjs');

/** For this process, and for the commands that `shifted` makes. */
export function shiftClock() {
  new Function(SHIFT)();
  const advance = (ms) => {
    process.env.CLOCK_AHEAD_MS = String(Number(process.env.CLOCK_AHEAD_MS ?? 0) + ms);
  };
  return { advance };
}

export const shifted = ([node, ...words]) => [node, '--require', SHIFT_FILE, ...words];
