// The living site as real sites are: it differs on every visit, and is often wrong for a day. Each ad keeps a list of
// what really happened to it, which is all that a notifier should hear.
import { json } from './api.ts';
import { range } from './files.ts';
import { serve } from './site.ts';

const PER_PAGE = 6;
/** An ad stays as it is for this long, so that each of its events can be told before the next. */
const QUIET_DAYS = 7;
/** Longer than any wait before an ad is called gone. */
const DAYS_AWAY = 19;
const AMENITIES = ['Balcony', 'Parking', 'Pool', 'Generator'];
const NAMES = ['Sunny', 'Quiet', 'Bright', 'Modern', 'Cosy', 'Spacious', 'Charming'];
const CHALLENGE = '<title>Moment</title><h1>Bitte bestätigen Sie, dass Sie ein Mensch sind</h1>';
const ELSEWHERE = range(PER_PAGE).map((n) => ({ id: 9000 + n, price: 400, born: 0, isElsewhere: true }));

/** What the site does wrong, and for how many days. */
export const NOISE = {
  'a fifth of requests get a layout with no price': 3,
  'a redesign hides the price': 1,
  'ads ask whether you are a person': 2,
  'lists ask whether you are a person from page 3 on': 2,
  'the search finds only its first third': 1,
  'pages are cached': 1,
  'a price is 0': 1,
  'ads of one week are ordered anew for each request': 2,
};

export const titleOf = ({ id, isLet }) => `${NAMES[id % 7]} flat number ${id} in Osu${isLet ? ' LET AGREED' : ''}`;

function ageOf(days) {
  if (days < 14) return days < 2 ? ['today', 'yesterday'][days] : `${days} days ago`;
  return days < 60 ? `${Math.floor(days / 7)} weeks ago` : `${Math.floor(days / 30)} months ago`;
}

export class NoisySite {
  ads = [];
  day = 0;
  /** A key of NOISE. */
  noise = undefined;
  /** From some day on, links carry a search's id. */
  hasSearchIds = false;
  priceName = 'price';
  #requests = 0;
  #cached = new Set();

  static async open(random) {
    const site = new NoisySite(random);
    site.server = await serve((path) => site.#answer(new URL(path, 'http://site.invalid')));
    site.url = site.server.url;
    for (const age of range(22)) site.#add(age - 23).events.length = 0;
    return site;
  }

  constructor(random) {
    this.random = random;
  }

  /** Newest first. */
  get live() {
    return this.ads.filter(({ left }) => left === undefined).reverse();
  }

  #add(born) {
    const id = 101 + this.ads.length;
    // A plot of land has no photo and no amenities.
    const ad = { id, price: 1500 + 10 * id, born, changed: born, isPlot: id % 11 === 0, events: [] };
    this.ads.push(ad);
    return this.#note(ad, `new at ${ad.price}`);
  }

  #note(ad, event) {
    ad.events.push(event);
    return Object.assign(ad, { changed: Math.max(this.day - (this.day ? 0 : QUIET_DAYS), ad.born) });
  }

  #pick(ads, quietDays = QUIET_DAYS) {
    const settled = ads.filter(({ changed }) => this.day - changed >= quietDays);
    return settled[Math.floor(this.random() * settled.length)];
  }

  /** A day's real events. `mayChange` is false on days when no reader could tell a change from the noise. */
  change({ mayChange }) {
    const chance = (share) => this.random() < share;
    if (chance(0.6) && this.live.length < 26) this.#add(this.day);
    const expired = chance(0.5) && this.live.length > 20 && this.#pick(this.live);
    if (expired) this.#note(expired, 'left').left = this.day;
    if (!mayChange) return;

    const reduced = this.#pick(this.live);
    if (reduced)
      Object.assign(this.#note(reduced, `price ${reduced.price} > ${reduced.price - 50}`), {
        was: reduced.price,
        price: reduced.price - 50,
      });
    const agreed = chance(0.15) && this.#pick(this.live.filter(({ isLet }) => !isLet));
    if (agreed) this.#note(agreed, 'title').isLet = true;
    const away = this.ads.filter(({ left }) => left !== undefined);
    const back = chance(0.1) && this.#pick(away, DAYS_AWAY);
    if (back)
      Object.assign(this.#note(back, `back at ${back.price - 70}`), { left: undefined, price: back.price - 70 });
  }

  #shuffled(list, groupOf = () => 0) {
    const places = list.map((entry) => ({ entry, place: groupOf(entry) + this.random() }));
    return places.sort((a, b) => a.place - b.place).map(({ entry }) => entry);
  }

  #fieldsOf(ad) {
    const signature = `Expires=${1_900_000_000 + ++this.#requests}&Signature=${this.#requests.toString(36)}`;
    return {
      id: ad.id,
      title: titleOf(ad),
      price: this.noise === 'a price is 0' && ad.id % 9 === 0 && ad.born < this.day ? 0 : ad.price,
      photo: ad.isPlot ? null : `${this.url}/photos/${ad.id}.jpg?${signature}`,
      amenities: ad.isPlot ? [] : this.#shuffled(AMENITIES.slice(ad.id % 2)),
      posted_ago: ageOf(this.day - ad.born),
      view_count: this.#requests + ad.id,
    };
  }

  /** The name of the price's class or key, in one answer. */
  #priceName() {
    const isOdd = this.noise === 'a fifth of requests get a layout with no price' && this.random() < 0.2;
    return isOdd ? 'other' : this.priceName;
  }

  #found() {
    if (this.noise === 'the search finds only its first third') return this.live.slice(0, 8);
    if (this.noise !== 'ads of one week are ordered anew for each request') return this.live;
    return this.#shuffled(this.live, ({ id }) => -Math.floor(id / 12));
  }

  #card(ad, priceName, hasLink) {
    const { id, title, price, posted_ago } = this.#fieldsOf(ad);
    const query = this.hasSearchIds ? `?searchId=s${this.day}` : '';
    const heading = hasLink ? `<a href="/ad/${id}${query}">${title}</a>` : title;
    const amount = priceName ? `<b class="${priceName}">GH₵ ${price}</b>` : '';
    return `<li class="card"><h2>${heading}</h2>${amount}<span class="age">${posted_ago}</span></li>`;
  }

  #list(pathname, page) {
    if (page >= 3 && this.noise === 'lists ask whether you are a person from page 3 on') return CHALLENGE;
    const found = this.#found();
    const ads = found.slice((page - 1) * PER_PAGE, page * PER_PAGE);
    const priceName = this.#priceName();
    if (pathname === '/api') {
      const rows = ads.map((ad) => this.#fieldsOf(ad)).map(({ price, ...row }) => ({ ...row, [priceName]: price }));
      return json({ total: Math.round(1.1 * this.live.length), ads: rows });
    }
    const cards = (ads.length > 0 ? ads : ELSEWHERE).map((ad) => this.#card(ad, priceName, true));
    const featured = this.live.find((ad) => ad.changed === this.day && ad.born < this.day);
    if (page === 1 && featured && this.day > 0) cards.unshift(this.#card(featured, undefined, true));
    const next = page * PER_PAGE < found.length ? `<a rel="next" href="/list?page=${page + 1}">Next</a>` : '';
    return `<h1>${ads.length > 0 ? 'Flats in Osu' : 'You may also like'}</h1><ul>${cards.join('')}</ul>${next}`;
  }

  #adPage(ad) {
    if (ad.left !== undefined) return ad.id % 2 ? 404 : { status: 301, headers: { location: '/ad/9001' } };
    if (this.noise === 'ads ask whether you are a person' && ad.id % 4 === 0) return CHALLENGE;
    const isStale =
      this.noise === 'pages are cached' && ad.changed === this.day && ad.events.at(-1)?.startsWith('price');
    const { id, title, price, photo, amenities, posted_ago, view_count } = this.#fieldsOf(
      isStale && !this.#cached.has(ad) ? { ...ad, price: ad.was } : ad,
    );
    if (isStale) this.#cached.add(ad);
    return `<link rel="canonical" href="/ad/${id}">${photo ? `<meta property="og:image" content="${photo}">` : ''}
      <h1>${title}</h1><b class="${this.#priceName()}">GH₵ ${price}</b>
      <table class="facts"><tr><th>Reference</th><td>R${id}</td></tr><tr><th>Posted</th><td>${posted_ago}</td></tr>
      <tr><th>Views</th><td>${view_count}</td></tr></table>
      <ul class="amenities">${amenities.map((name) => `<li>${name}</li>`).join('')}</ul>`;
  }

  #answer({ pathname, searchParams }) {
    if (pathname === '/list' || pathname === '/api') return this.#list(pathname, Number(searchParams.get('page') ?? 1));
    const ad = [...this.ads, ...ELSEWHERE].find(({ id }) => pathname === `/ad/${id}`);
    return ad && this.#adPage(ad);
  }
}
