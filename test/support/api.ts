// A site with an API, whose handlers get the parsed request.
import { text } from 'node:stream/consumers';
import { range } from './files.ts';
import { redirect, serve, spiderFor } from './site.ts';

export const json = (value) => ({ headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) });

/** `routes` maps a path to `({ method, query, body, raw, headers }) => answer`. `site.requests` has them all. */
export async function apiSite(routes) {
  const requests = [];
  const site = await serve(async (path, incoming) => {
    const { pathname, searchParams } = new URL(path, 'http://site.invalid');
    const { method, headers } = incoming;
    const raw = await text(incoming).catch(() => '');
    const isJson = /json/.test(headers['content-type']) && raw;
    const body = isJson ? JSON.parse(raw) : Object.fromEntries(new URLSearchParams(raw));
    const request = { path, pathname, method, headers, raw, body, query: Object.fromEntries(searchParams) };
    if (pathname !== '/robots.txt') requests.push(request);
    return (routes[pathname] ?? routes[pathname.replace(/[^/]*$/, '*')])?.(request);
  });
  return Object.assign(site, { requests, to: (pathname) => requests.filter((one) => one.pathname === pathname) });
}

export const adsUpTo = (count) => range(count).map((id) => ({ id, price: 10 * id }));
export const pageOf = (all, page, size = 10) => all.slice((page - 1) * size, page * size);

export const ROWS = { iterate: { json: 'ads' }, extract: { id: { json: 'id' }, price: { json: 'price' } } };

export const apiSpider = (site, { pagination, callbacks, ...more }) =>
  spiderFor(site, {
    start_urls: [],
    rules: [],
    pagination: pagination && { url: `${site.url}/search`, callback: 'list', ...pagination },
    callbacks: { list: ROWS, ...callbacks },
    ...more,
  });

export const SECRETS = { WINDROW_SECRET_USER: 'ama-mensah', WINDROW_SECRET_PASSWORD: 'correct-horse-9' };

/** A form login with a token against forgery. A session lasts `site.lifetime` pages, and its cookie holds the user's name. */
export async function membersSite(count, lifetime = Number.POSITIVE_INFINITY) {
  const ads = adsUpTo(count);
  const sessions = new Map();
  const form =
    '<form><input type=hidden name=other value=1></form><form action=/session><input type=hidden name=csrf value="{secret.USER}&amp;"><input type=password name=password></form>';
  const forMembers = (answer) => (request) => {
    const { cookie } = request.headers;
    sessions.set(cookie, (sessions.get(cookie) ?? 0) - 1);
    return sessions.get(cookie) >= 0
      ? answer(request)
      : (site.loggedOut ?? redirect('/login', { 'set-cookie': 'sid=guest' }));
  };
  const site = await apiSite({
    '/login': () => ({ body: form, headers: { 'set-cookie': 'sid=form' } }),
    '/session': ({ body, headers }) => {
      const isRight =
        body.password === SECRETS.WINDROW_SECRET_PASSWORD &&
        body.csrf === '{secret.USER}&' &&
        headers.cookie === 'sid=form';
      if (!isRight) return site.refusal ?? form;
      const cookie = `sid=${body.user}|${site.to('/session').length}`;
      sessions.set(cookie, site.lifetime);
      return redirect('/welcome', { 'set-cookie': cookie });
    },
    '/welcome': () => 'Welcome',
    '/search': forMembers(({ query }) => json({ count, ads: pageOf(ads, query.page).map(({ id }) => ({ id })) })),
    '/ad/*': forMembers(({ pathname }) => json(ads[pathname.slice(4) - 1])),
  });
  site.lifetime = lifetime;
  const spider = apiSpider(site, {
    login: { page: `${site.url}/login`, form: { user: '{secret.USER}', password: '{secret.PASSWORD}' } },
    pagination: { url: `${site.url}/search?page={page}`, total: { json: 'count' } },
    callbacks: {
      list: { iterate: { json: 'ads', follow: { url: '/ad/{id}', callback: 'ad' } }, extract: { id: { json: 'id' } } },
      ad: { extract: { price: { json: 'price' } } },
    },
  });
  return { site, spider, count };
}

const TOWNS = range(20).map((n) => `town ${n}`);

/** The kinds of site that links do not reach. Each gives the site, its spider and how many listings it has. */
export const STAND_INS = {
  async 'a POST search'() {
    const ads = adsUpTo(240);
    const site = await apiSite({
      '/search': ({ method, body }) => (method === 'POST' ? json({ count: 240, ads: pageOf(ads, body.page) }) : 405),
      '/ad': ({ body }) => json(ads[body.id - 1]),
    });
    const list = {
      iterate: { json: 'ads', follow: { url: '/ad', json: { id: '{id}' }, callback: 'ad' } },
      extract: { id: { json: 'id' } },
    };
    const pagination = { json: { page: '{page}' }, total: { json: 'count' } };
    const callbacks = { list, ad: { extract: { price: { json: 'price' } } } };
    return { site, count: 240, spider: apiSpider(site, { pagination, callbacks }) };
  },

  async 'a form post'() {
    const cards = adsUpTo(600).map(({ id, price }) => `<li><i>${id}</i><b>${price}</b></li>`);
    const site = await apiSite({
      '/search': ({ body }) =>
        body.q === 'sea & sun' ? `<ul>${cards.slice(+body.from, +body.from + 10).join('')}</ul>` : 400,
    });
    const extract = { id: { css: 'i::text' }, price: { css: 'b::text', type: 'number' } };
    const pagination = { form: { q: 'sea & sun', from: '{offset}' }, per_page: 10 };
    const callbacks = { list: { iterate: { selector: 'li' }, extract } };
    return { site, count: 600, spider: apiSpider(site, { pagination, callbacks }) };
  },

  async 'GraphQL with a cursor'() {
    const query = 'query Ads($after: String) { ads(after: $after) { nodes {id price} pageInfo {cursor} } }';
    const ads = adsUpTo(600);
    let issued = 0;
    const site = await apiSite({
      '/search': ({ body }) => {
        if (body.query !== query || body.variables.after === '') return json({ errors: ['bad query'] });
        const from = Number.parseInt(body.variables.after ?? 0, 10);
        const cursor = from + 10 < ads.length ? `${from + 10}:"${++issued}"` : null;
        return json({ data: { ads: { nodes: ads.slice(from, from + 10), pageInfo: { cursor } } } });
      },
    });
    const pagination = {
      json: { query, variables: { after: '{cursor}' } },
      cursor: { json: 'data.ads.pageInfo.cursor' },
    };
    const callbacks = { list: { ...ROWS, iterate: { json: 'data.ads.nodes' } } };
    return { site, count: 600, spider: apiSpider(site, { pagination, callbacks }) };
  },

  async '20 towns that share listings'() {
    const ads = adsUpTo(215);
    const site = await apiSite({
      '/search': ({ query }) => {
        const from = 10 * TOWNS.indexOf(query.town);
        return json({ count: 25, ads: pageOf(ads.slice(from, from + 25), query.page) });
      },
      '/ad/*': ({ pathname }) => json(ads[pathname.slice(4) - 1]),
    });
    const list = {
      iterate: { json: 'ads', follow: { url: '/ad/{id}', callback: 'ad' } },
      extract: { id: { json: 'id' }, town: { from: 'params.town' } },
    };
    const pagination = { url: `${site.url}/search?town={town}&page={page}`, total: { json: 'count' } };
    const callbacks = { list, ad: { extract: { price: { json: 'price' } } } };
    return { site, count: 215, spider: apiSpider(site, { params: { town: TOWNS }, pagination, callbacks }) };
  },

  async 'a search capped at 1,000 that holds 25,000'() {
    const ads = adsUpTo(25_000);
    const site = await apiSite({
      '/search': ({
        body: {
          page,
          price: [min, max],
        },
      }) => {
        const found = ads.slice(Math.max(0, Math.ceil(min / 10) - 1), Math.floor(max / 10));
        return page > 5 ? 400 : json({ count: found.length, ads: pageOf(found, page, 200) });
      },
    });
    const pagination = {
      json: { page: '{page}', price: ['{min}', '{max}'] },
      total: { json: 'count' },
      split: { cap: 1000, min: 0, max: 1_000_000 },
    };
    return { site, count: 25_000, spider: apiSpider(site, { pagination, item_key: 'id' }) };
  },

  'a login that expires half way': () => membersSite(200, 110),
};
