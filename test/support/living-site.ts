// A listing site whose ads come, change, move and expire. What it knows of them is the simulation's oracle.
import { text } from 'node:stream/consumers';
import { json } from './api.ts';
import { range } from './files.ts';
import { links, redirect, serve } from './site.ts';

export const PER_PAGE = 4;
/** An ad stays as it is for this long, so that a job which misses a day or two still sees each of its versions. */
const QUIET_DAYS = 4;
const TOWNS = ['Osu', 'Tema', 'Teshie'];

const pathOf = (ad) => `/ad/${ad.slug}-${ad.id}`;
const fieldsOf = ({ id, prices }) => ({ id, title: `Flat ${id}`, town: TOWNS[id % 3], price: prices.at(-1) });
const BACK_SOON = '<h1>Back soon</h1><p>We are making the site better.</p>';

/** What the site answers on each kind of bad day. `page` is a list page's number, and `ad` the ad that was asked for. */
export const TROUBLE = {
  'every page is 404': () => 404,
  'every page says back soon': () => BACK_SOON,
  'robots.txt forbids everything': ({ path }) => path === '/robots.txt' && 'User-agent: *\nDisallow: /',
  'ads are 404': ({ ad }) => ad && 404,
  'ads say back soon': ({ ad }) => ad && BACK_SOON,
  'ads redirect home': ({ ad }) => ad && redirect('/'),
  'ads redirect to consent': ({ ad }) => ad && redirect('/consent'),
  'ads are forbidden': ({ ad }) => ad && 403,
  'new ads are not ready': ({ ad, day }) => ad?.born === day && [404, 202, redirect('/')][ad.id % 3],
  'page 2 is empty': ({ page, path }) => page === 2 && (path.startsWith('/api') ? json({ ads: [] }) : '<ul></ul>'),
  'page 2 says back soon': ({ page }) => page === 2 && BACK_SOON,
  'page 2 is 404': ({ page }) => page === 2 && 404,
};

export class LivingSite {
  /** Oldest first. */
  ads = [];
  day = 0;
  /** A key of TROUBLE. */
  trouble = undefined;
  /** Called once, just before the second list page is answered. */
  whileRead = undefined;
  #searches = 0;

  static async open(random) {
    const site = new LivingSite(random);
    site.servers = await Promise.all(
      [0, 1].map((n) =>
        serve(async (path, request) => site.#answer(path, site.servers[n].url, await text(request).catch(() => ''))),
      ),
    );
    site.firstUrl = site.url = site.servers[0].url;
    for (const _ad of range(14)) site.add();
    return site;
  }

  constructor(random) {
    this.random = random;
  }

  /** Newest first. */
  get live() {
    return this.ads.filter(({ expired }) => expired === undefined).reverse();
  }

  add() {
    const id = this.ads.length + 1;
    this.ads.push({ id, slug: 'flat', prices: [1000 + id], born: this.day, changed: this.day, shownOn: new Set() });
  }

  /** Does something to one of the ads that have been as they are for long enough. */
  #toOne(ads, change) {
    const settled = ads.filter(({ changed }) => this.day - changed >= QUIET_DAYS);
    const ad = settled[Math.floor(this.random() * settled.length)];
    if (ad) change(ad);
  }

  expire(among = this.live) {
    this.#toOne(among, (ad) => Object.assign(ad, { expired: this.day }));
  }

  /** A day's ordinary life. */
  change() {
    for (const _chance of range(2)) {
      if (this.random() < 0.5 && this.live.length < 18) this.add();
      if (this.random() < 0.5 && this.live.length > 11) this.expire();
    }
    this.#toOne(this.live, (ad) => Object.assign(ad, { changed: this.day }).prices.push(ad.prices.at(-1) - 10));
  }

  /** Its old URL is 404 from then on, so a run that misses its card takes it for gone. It happens on calm days only. */
  changeSlug() {
    this.#toOne(this.live, (ad) => Object.assign(ad, { slug: `flat${this.day}` }));
  }

  moveToOtherOrigin() {
    this.url = this.servers[1].url;
  }

  #shownOn(page, among = this.live) {
    const ads = among.slice((page - 1) * PER_PAGE, page * PER_PAGE);
    for (const ad of ads) ad.shownOn.add(this.day);
    return ads;
  }

  #list(pathname, page) {
    const ads = this.#shownOn(page);
    const pages = Math.ceil(this.live.length / PER_PAGE);
    if (pathname === '/api') return json({ ads: ads.map(fieldsOf) });
    if (pathname === '/map')
      return `<urlset>${ads.map((ad) => `<url><loc>${this.url}${pathOf(ad)}</loc></url>`).join('')}</urlset>`;
    const cards = ads.map((ad) => `<li><a href="${pathOf(ad)}">See</a><b>${ad.prices.at(-1)}</b></li>`);
    const next = page < pages ? links(`${pathname}?search=${++this.#searches}&page=${page + 1}`) : '';
    return `<p id="total">${this.live.length} results</p><ul>${cards.join('')}</ul>${next}`;
  }

  /** The API has two searches, which share a third of the ads. */
  #search(without, page) {
    const found = this.live.filter(({ id }) => id % 3 !== without);
    const ads = this.#shownOn(page, found).map(({ id, prices }) => ({ id, price: prices.at(-1) }));
    return json({
      ads,
      count: found.length,
      next: page * PER_PAGE < found.length ? `${page + 1}-${++this.#searches}` : null,
    });
  }

  #adPage(ad, pathname) {
    if (ad.expired !== undefined) return ad.id % 2 ? 404 : redirect('/');
    if (pathname === '/api/ad') return json(fieldsOf(ad));
    if (pathname !== pathOf(ad)) return 404;
    const { id, title, town, price } = fieldsOf(ad);
    return `<h1>${title}</h1><i id="id">${id}</i><p class="town">${town}</p><b class="price">${price}</b>`;
  }

  #answer(path, origin, body) {
    if (origin !== this.url) return { status: body ? 308 : 301, headers: { location: this.url + path } };
    const { pathname, searchParams } = new URL(path, origin);
    const { id, without, after } = JSON.parse(body || '{}');
    const isList = /^\/(list|search|api|api\/find|map)$/.test(pathname);
    const page = isList ? Number.parseInt(searchParams.get('page') ?? after ?? 1, 10) : undefined;
    const ad = this.ads[(id ?? /^\/ad\/.*-(\d+)$/.exec(pathname)?.[1]) - 1];
    if (page === 2) {
      this.whileRead?.();
      this.whileRead = undefined;
    }
    const trouble = TROUBLE[this.trouble]?.({ path, page, ad, day: this.day });
    if (trouble) return trouble;
    if (page) return body ? this.#search(without, page) : this.#list(pathname, page);
    if (ad) return this.#adPage(ad, pathname);
    if (pathname === '/index.xml') {
      const maps = range(Math.ceil(this.live.length / PER_PAGE)).map((n) => `${this.url}/map?page=${n}`);
      return `<sitemapindex>${maps.map((url) => `<sitemap><loc>${url}</loc></sitemap>`).join('')}</sitemapindex>`;
    }
    return { '/': '<h1>Welcome to Homes</h1>', '/consent': '<h1>We value your privacy</h1>' }[pathname];
  }

  /** The fields that an ad had at each of its prices. */
  versionsOf(ad) {
    return ad.prices.map((price) => ({ ...fieldsOf(ad), price }));
  }
}
