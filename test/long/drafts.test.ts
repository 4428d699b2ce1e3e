// init, inspect and field on the data and markup of real kinds of site.
import { describe, expect, test } from 'vitest';
import { apiSite, json, pageOf } from '../support/api.ts';
import { cli } from '../support/cli.ts';
import { folder, range } from '../support/files.ts';

const FAST = '--set DOWNLOAD_DELAY=0';

async function drafted(routes) {
  const site = await apiSite(routes);
  const windrow = cli(folder());
  const draft = await windrow.json(`init shop ${site.url}/list ${FAST}`);
  const items = async () => {
    expect((await windrow('crawl shop')).code).toBe(0);
    return windrow.json('export shop');
  };
  return { ...draft, site, windrow, items, list: draft.config.callbacks.parse_list };
}

const reply = (rows) => ({ '/list': ({ query }) => json({ rows: pageOf(rows, query.page ?? 1, 30) }) });
const valuesOf = (items, name) => items.map((item) => item[name]).sort((a, b) => a - b);
const nextPage = (props) =>
  `<div id="__next"></div><script id="__NEXT_DATA__" type="application/json">${JSON.stringify({ props })}</script>`;

describe.concurrent('init on data', () => {
  test("Apollo's keys with arguments", async () => {
    const ad = (id) => ({
      id: 500 + id,
      title: `Flat number ${id}`,
      price: 100 * id,
      'images({"limit":5})': [{ url: `/${id}.jpg` }],
    });
    const ROOT_QUERY = { 'search({"page":1,"q":"it\'s"})': { 'ads({"first":9})': range(9).map(ad) } };
    const { items, list } = await drafted({ '/list': () => nextPage({ apolloState: { ROOT_QUERY } }) });
    expect(list.iterate.app).toBe('..search.ads');
    expect((await items())[0]).toMatchObject({ id: 501, price: 100, image: '/1.jpg' });
  });

  test('prices in cents', async () => {
    const row = (id) => ({
      id: 500 + id,
      name: `Kettle ${id}`,
      prices: { price: `${7523 + id}`, currency_minor_unit: 2 },
    });
    expect((await (await drafted(reply(range(5).map(row)))).items())[0].price).toBe(75.24);
  });

  test('a list price gives way to the price, and that to a discounted one', async () => {
    const cents = (centAmount) => ({ value: { centAmount, fractionDigits: 2 } });
    const row = (id) => ({
      id: 500 + id,
      name: `Kettle ${id}`,
      listPrice: 50 + id,
      price: { ...cents(3000 + id), discounted: id === 2 ? cents(1999) : null },
    });
    expect(valuesOf(await (await drafted(reply(range(3).map(row)))).items(), 'price')).toEqual([19.99, 30.01, 30.03]);
  });

  test('`id` is the key, though another comes first and is unique on the first page', async () => {
    const row = (id) => ({ internal_job_id: 900 + Math.min(id, 54), id: 4000 + id, title: `Job ${id}` });
    expect(await (await drafted(reply(range(55).map(row)))).items()).toHaveLength(55);
  });

  test.each([
    ['in `text`', (id) => ({ id: `a-${id}`, text: `Engineer ${id}`, categories: { team: 'A' } }), 'Engineer 1'],
    [
      'that repeats',
      (id) => ({ id: `a-${id}`, title: id > 18 ? 'Cook' : 'Driver', location: { name: `Town ${id}` } }),
      'Driver',
    ],
  ])('a title %s', async (_name, row, title) => {
    expect((await drafted(reply(range(20).map(row)))).rows[0].title).toBe(title);
  });

  test('each variant is a row, with its stock and its product', async () => {
    const variant = (id) => (size) => ({
      id: 1000 * id + size,
      title: `Size ${size}`,
      price: `${id}.${size}0`,
      available: true,
    });
    const product = (id) => ({
      id: 500 + id,
      title: `Shirt ${id}`,
      handle: `s${id}`,
      variants: range(1 + (id % 3)).map(variant(id)),
    });
    const { items, windrow, site } = await drafted(reply(range(33).map(product)));
    const all = await items();
    expect(all).toHaveLength(66);
    expect(all.find(({ id }) => id === 2003)).toMatchObject({
      title: 'Shirt 2',
      variant: 'Size 3',
      price: 2.3,
      available: true,
    });
    const { fields } = await windrow.json(`field shop ${site.url}/list?page=1 slug=s2 cost=$1.20`);
    expect(fields.map(({ field }) => field.json)).toEqual(['^.handle', 'price']);
  });

  test('rents with their period in a key', async () => {
    const row = (id) => ({
      id: 500 + id,
      title: `Flat ${id}`,
      price: { amount: 600, frequency: id > 1 ? 'monthly' : 'weekly' },
    });
    expect(valuesOf(await (await drafted(reply(range(3).map(row)))).items(), 'price')).toEqual([600, 600, 2600]);
  });

  test('wages by the hour and by the year', async () => {
    const pay = (id) =>
      id > 1 ? { min: 60_000, interval: 'per-year-salary' } : { min: 25, interval: 'per-hour-wage' };
    const { items } = await drafted(
      reply(range(3).map((id) => ({ id: `a-${id}`, text: `Cook ${id}`, salaryRange: pay(id) }))),
    );
    expect(valuesOf(await items(), 'salary')).toEqual([52_000, 60_000, 60_000]);
  });

  test('inspect shows the paths of a reply and of a Next.js page, which needs no browser', async () => {
    const ads = range(4).map((id) => ({ id, title: `Flat ${id}`, price: { amount: id } }));
    const site = await apiSite({
      '/api': () => json({ total: 4, ads }),
      '/page': () => nextPage({ pageProps: { ads } }),
    });
    const windrow = cli(folder());
    expect((await windrow(`inspect ${site.url}/api ${FAST}`)).out).toMatch(
      /4 × \{"json":"ads"\}.*price\.amount +1.*total +4/s,
    );
    expect(await windrow.json(`inspect ${site.url}/page ${FAST}`)).toMatchObject({
      needsBrowser: false,
      data: [{ iterate: { app: '..pageProps.ads' }, count: 4, paths: { title: 'Flat 1' } }],
    });
  });
});

describe.concurrent('init on markup', () => {
  const cards = (inner) => () =>
    range(6)
      .map(
        (id) =>
          `<div class="card"><a href="/ad/${id}"><img src="/${id}.jpg"></a><h3>Bright thing number ${id}</h3>${inner(id)}</div>`,
      )
      .join('');
  const idIn = ({ pathname }) => Number(pathname.slice(4));

  test('a price that has no element of its own is not taken from the whole page', async () => {
    const title = (id) => `Bright thing number ${id}${id === 6 ? ', now $200 off' : ''}`;
    const page = (id) =>
      `<main><h1>${title(id)}</h1><div>Price</div>$${id}00.50</main><meta property="product:price:amount" content="${id}00.50">`;
    const { items } = await drafted({
      '/list': cards((id) => `<b>$${id}00.50</b>`),
      '/ad/*': (request) => page(idIn(request)),
    });
    expect(valuesOf(await items(), 'price')).toEqual(range(6).map((id) => 100 * id + 0.5));
  });

  test('rents by the week and the month become rents by the month', async () => {
    const rent = (id) => `<p class="rent"><b class="price">€600</b> <i>per ${id > 4 ? 'week' : 'month'}</i></p>`;
    const page = (id) => `<h1>Bright thing number ${id}</h1>${rent(id)}<p>2 bedrooms</p>`;
    const { items, notes } = await drafted({ '/list': cards(rent), '/ad/*': (request) => page(idIn(request)) });
    expect(notes.join()).toContain('converted to one month');
    expect(valuesOf(await items(), 'price')).toEqual([600, 600, 600, 600, 2600, 2600]);
  });

  test.each([
    ['<span class="badge">Sale</span>', '<span class="badge">Sold out</span>'],
    ['<button>Add to cart</button>', '<button disabled>Sold out</button>'],
    ['<p class="stock">Only 3 left</p>', '<p class="stock">Out of stock</p>'],
  ])('a card that sells out or is back is a change: %s', async (inStock, soldOut) => {
    let out = 2;
    const { items, windrow } = await drafted({
      '/list': cards((id) => `<b class="price">$${id}0</b>${id === out ? soldOut : inStock}`),
      '/ad/*': (request) => `<h1>Bright thing number ${idIn(request)}</h1>`,
    });
    await items();
    out = 3;
    await items();
    const changed = await windrow.json('export shop --only changed');
    expect(
      Object.fromEntries(changed.map(({ price, stock, sold_out }) => [price, sold_out ?? stock === 'OutOfStock'])),
    ).toEqual({
      20: false,
      30: true,
    });
  });
});
