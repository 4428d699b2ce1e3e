// parse_product: the price that the buyer pays, and whether it can be bought.
import { describe, expect, test } from 'vitest';
import { Page } from '../../functions/extract/page.ts';
import { parseProduct } from '../../functions/extract/product.ts';
import { fieldOf } from '../support/extract.ts';
import { corpus, hasCorpus } from '../support/files.ts';

const parse = (html, url = 'https://example.com/p/kettle') => parseProduct(new Page(url, Buffer.from(html)));
const read = (body, head = '', query = '') =>
  parse(`<head>${head}</head><body><main><h1>Blue Kettle</h1>${body}</main>`, `https://example.com/p/kettle${query}`);
const data = (more) =>
  `<script type="application/ld+json">${JSON.stringify({ '@type': 'Product', name: 'Blue Kettle', ...more })}</script>`;
const offer = (price) => data({ offers: { price } });
const meta = (price) => `<meta property="product:price:amount" content="${price}">`;

test.each([
  ['"was" in a longer class', '<div class="washer-info"><b>$499</b></div><p>Hose</p><p><span>$30</span></p>', '', 499],
  ['"basket" in a longer class', '<div class="basketball-buy"><b>$499</b></div>', '', 499],
  ['a link to its maker', '<div><h2><a href="/brands/acme">Acme</a></h2><b>$499</b></div>', '', 499],
  ['the foot of a card', '<div class="card-footer"><b>$499</b></div>', '', 499],
  ['a class in camel case', '<p><span class="wasPrice">$100</span> <span class="nowPrice">$80</span>', '', 80],
  ['a sale that the data lacks', '<p><del>$100</del><ins>$80</ins></p>', offer(100) + meta(100), 80],
  ['the same in words', '<p>Was $100 Now $80</p>', offer(100), 80],
  ['the same in German', '<p><span>UVP 100,00 €</span></p><p><span>80,00 €</span></p>', offer(100), 80],
  ['the same with generated classes', '<p><span class="x1">$80</span> <span class="y2">$100</span>', offer(100), 80],
  ['a former price on a line of its own', '<p class="price"><s>$100</s><br>$80</p>', offer(100), 80],
  [
    'microdata on the former price',
    '<div itemscope itemtype="https://schema.org/Product"><p itemprop="offers" itemscope><s itemprop="price">100,00 zł</s> <b>80,00 zł</b></div>',
    '',
    80,
  ],
  ['a meta tag before tax', '<p class="price">119,00 € inkl. 19% MwSt. zzgl. Versand</p>', meta('100.00'), 119],
  ['a small line before tax', '<p><small class="price">£100 ex VAT</small></p><p class="price">£120</p>', '', 120],
  [
    'both before tax',
    '<p class="price">121 Kč</p><p>bez DPH: <i class="price">100 Kč</i>',
    offer(100) + meta(100),
    121,
  ],
  [
    'a trade price in large type',
    '<p style="font-size:30px">£100.00 ex VAT</p><p><small>£120.00 inc VAT</small></p>',
    offer(120),
    100,
  ],
  ['a class that says there is a list price', '<p class="price with-list-price">9,90 €</p><p>13,20 €</p>', '', 9.9],
  ['data in cents', '<p>$19.99</p>', offer(1999), 19.99],
  ['only an extra', '<label><input type=checkbox> Ribbon <b class=price>$4.99</b></label>', '', null],
  ['a saving', '<p>You save <b class="price">$20</b></p><p><span>$80</span></p>', '', 80],
  ['a saving in French', '<p class="price">Économisez 20 €</p><p class="price">80 €</p>', '', 80],
  ['a hidden price', '<p class="price" style="display:none">$100</p><p class="price">$80</p>', '', 80],
  ['an instalment, where a script shows the price', '<p><span class="price">$9</span> a month</p>', offer(100), 100],
  [
    'a list price first',
    '',
    data({
      offers: { priceSpecification: [{ price: 100, priceType: 'https://schema.org/ListPrice' }, { price: 80 }] },
    }),
    80,
  ],
])('the price beside %s', (_name, body, head, price) => expect(read(body, head).price).toBe(price));

describe('a variant in the URL', () => {
  const offers = [11, 22, 33].map((id) => ({
    sku: `K${id}`,
    price: 2 * id,
    url: `/p/kettle?variant=${id}`,
    availability: id === 22 ? 'OutOfStock' : 'InStock',
  }));
  const group = { '@type': 'ProductGroup', hasVariant: offers.map(({ sku, ...rest }) => ({ sku, offers: rest })) };

  test.each([
    ['offers', data({ offers })],
    ['variants', data(group)],
    ['products', offers.map(({ sku, ...rest }) => data({ sku, offers: rest })).join('')],
  ])('is found among %s', (_name, head) => {
    const wanted = { price: 44, sku: 'K22', availability: 'OutOfStock' };
    expect(read('<p class="price">$22</p>', head + meta(22), '?variant=22&utm_source=a')).toMatchObject(wanted);
    expect(read('', head, '?sku=K22')).toMatchObject(wanted);
    expect(read('<p class="price">$22</p>', head).price).toBe(22);
  });
});

describe('a product that is sold out', () => {
  const card = (id, marks = '') =>
    `<div ${marks}><a href="/p/${id}"><img src="/${id}.jpg"><h3>Red Kettle ${id}</h3></a><span class="price" itemprop="price">$3${id}</span><button>Add to cart</button></div>`;

  test.each([
    ['cards under a heading', `<section><h2>Customers also bought</h2>${card(1)}${card(2)}</section>`],
    ['one card with no heading', card(1)],
    ['a card with microdata', card(1, 'itemscope itemtype="https://schema.org/Product"')],
    ['data of another', data({ name: 'Toaster', url: '/p/2', offers: { price: 30, availability: 'InStock' } })],
  ])('takes nothing from %s', (_name, others) => {
    expect(read(`<p>Sold out</p>${others}`)).toMatchObject({ price: null, availability: 'OutOfStock' });
  });
});

test.each([
  [data({ offers: { availability: 'https://schema.org/PreSale' } }), 'PreOrder'],
  [data({ offers: { availability: 'http://schema.org/InStoreOnly' } }), 'InStock'],
  ['<button hidden>Sold out</button><button>Add to cart</button>', 'InStock'],
  ['<div class="d-none"><p class="stock">Sold out</p></div><button>Add to cart</button>', 'InStock'],
  ['<button><span>Add to cart</span><span style="display: none">Sold out</span></button>', 'InStock'],
  ['<button class="size">M - sold out</button><button>Add to cart</button>', 'InStock'],
  ['<button disabled>Add to cart</button><p>Sold out</p>', 'OutOfStock'],
  ['<button disabled>Add to cart</button>', null],
  ['<span class="price__badge-sold-out">Sold out</span><button>Add to cart</button>', 'InStock'],
  ...[
    'Back in stock soon',
    '0 in stock',
    'In stock: No',
    "Ce produit n'est plus en stock",
    'Bald wieder lieferbar',
    'Ej i lager',
  ].map((text) => [`<p class="stock">${text}</p>`, 'OutOfStock']),
  ...['Back in stock', '10 in stock', 'Available online. Out of stock in your local store'].map((text) => [
    `<p class="stock">${text}</p>`,
    'InStock',
  ]),
  ['<button>Pre-order now</button>', 'PreOrder'],
  ['<p class="availability">Nicht lieferbar</p><button>In den Warenkorb</button>', 'OutOfStock'],
])('the stock of %s', (body, availability) => expect(read(body).availability).toBe(availability));

test.each([
  ['<p class="price">€600 per week</p>', 'week'],
  ['<p><b class="price">£1,200</b> <span>pcm</span></p>', 'month'],
  [data({ offers: { priceSpecification: { price: 9000, unitCode: 'ANN' } } }), 'year'],
  ['<p class="price">€600,000</p>', null],
])('the period of %s', async (body, period) => {
  expect(await fieldOf({ property: 'price_period' }, `<h1>A home by the sea</h1>${body}`)).toBe(period);
});

test.skipIf(!hasCorpus)('real pages give the price that they show, when their data has it before tax', () => {
  const priced = Object.entries(JSON.parse(corpus('products', 'expected.json'))).filter(([, { price }]) => price);
  const right = priced.filter(([id, { url, price }]) => {
    const net = (price[0] / 1.2).toFixed(2);
    const html = String(corpus('products', 'html', `${id}.html.gz`))
      .replace(/<script[\s\S]*?<\/script>|<meta[^>]*>|itemprop/gi, '')
      .replace(/<\/head>/i, `${meta(net)}${data({ name: undefined, offers: { price: net } })}</head>`);
    return parse(html, url).price === Number(price[0]);
  });
  expect(right.length).toBeGreaterThanOrEqual(priced.length - 2);
});

test('the stock, the SKU and the currency are those of the price that is shown', () => {
  const offers = [
    { price: 30, sku: 'A', availability: 'OutOfStock', priceCurrency: 'USD' },
    { price: 35, sku: 'B', availability: 'InStock', priceCurrency: 'USD' },
  ];
  expect(read('<p class="price">$35</p>', data({ offers }))).toMatchObject({
    price: 35,
    sku: 'B',
    availability: 'InStock',
  });
  expect(read('<p class="price">€27,95</p>', data({ offers }))).toMatchObject({ price: 27.95, currency: 'EUR' });
});
