import { once } from 'node:events';
import { createServer } from 'node:http';

const servers = [];

export async function listen(server) {
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export function closeServers() {
  for (const server of servers.splice(0)) {
    server.close();
    server.closeAllConnections?.();
  }
}

export const redirect = (location, headers = {}) => ({ status: 302, headers: { location, ...headers } });

/**
 * A site on loopback. `answer(path, request, response)` gives HTML, a status, `{ status, headers, body }`,
 * undefined for 404, or `response` if it has taken that over. `site.override` is asked first.
 */
export async function serve(answer) {
  const site = {
    log: [],
    override: undefined,
    inFlight: 0,
    mostInFlight: 0,
    hits: (pattern) =>
      site.log.filter(({ path }) => (typeof pattern === 'string' ? path === pattern : pattern.test(path))),
  };
  const server = createServer(async (request, response) => {
    site.log.push({ path: request.url, headers: request.headers, at: Date.now() });
    site.mostInFlight = Math.max(site.mostInFlight, ++site.inFlight);
    const given =
      (await site.override?.(request.url, request, response)) ?? (await answer(request.url, request, response)) ?? 404;
    site.inFlight--;
    if (given === response) return;
    const {
      status = 200,
      headers,
      body = '',
    } = typeof given === 'number'
      ? { status: given }
      : typeof given === 'string' || Buffer.isBuffer(given)
        ? { body: given }
        : given;
    response.writeHead(status, { 'content-type': 'text/html; charset=utf-8', ...headers }).end(body);
  });
  site.port = await listen(server);
  site.url = `http://127.0.0.1:${site.port}`;
  return site;
}

export const links = (...hrefs) => hrefs.map((href) => `<a href="${href}">link</a>`).join('');
export const ad = (id, price = 100 * id) => `<h1>Flat ${id}</h1><i id="id">${id}</i><b class="price">${price}</b>`;

export const AD_FIELDS = { id: { css: '#id::text' }, price: { css: '.price::text', type: 'number' } };

export const spiderFor = (site, { settings, ...rest } = {}) => ({
  name: 'flats',
  allowed_domains: ['127.0.0.1'],
  start_urls: [`${site.url}/list?page=1`],
  rules: [{ allow: '/ad/', callback: 'ad', follow: false }, { allow: '/list' }],
  callbacks: { ad: { extract: AD_FIELDS } },
  ...rest,
  settings: { DOWNLOAD_DELAY: 0, ...settings },
});

/** `/list?page=N`, each with a link to the next, and `/ad/N`. Change `site.count` to add or remove listings. */
export async function listingSite(count, perPage = 10) {
  const site = await serve((path) => {
    const [, page, id] = /^\/list\?page=(\d+)$|^\/ad\/(\d+)$/.exec(path) ?? [];
    if (id) return id <= site.count ? ad(Number(id)) : 404;
    const ids = Array.from({ length: perPage }, (_, n) => (page - 1) * perPage + n + 1).filter((n) => n <= site.count);
    if (ids.length === 0) return 404;
    const next = page * perPage < site.count ? [`/list?page=${Number(page) + 1}`] : [];
    return `<p id="total">${site.count} results</p>${links(...ids.map((n) => `/ad/${n}`), ...next)}`;
  });
  return Object.assign(site, { count });
}

export async function until(condition, what = String(condition), timeoutMs = 100_000) {
  for (const giveUpAt = Date.now() + timeoutMs; !(await condition()); ) {
    if (Date.now() > giveUpAt) throw new Error(`Gave up waiting for: ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
}
