import { describe, expect, test } from 'vitest';
import { Page } from '../../functions/extract/page.ts';
import { parseProperty } from '../../functions/extract/property/property.ts';
import { corpus, hasCorpus } from '../support/files.ts';

const read = (body, { head = '', lang = 'en', url = 'https://example.com/ad/1' } = {}) =>
  parseProperty(
    new Page(url, Buffer.from(`<html lang="${lang}"><head>${head}</head><body><h1>A home by the sea</h1>${body}`)),
  );
const jsonLd = (value) =>
  `<script type="application/ld+json">${JSON.stringify({ '@context': 'https://schema.org', ...value })}</script>`;

test.each([
  [
    'de',
    '<dl><dt>Kaltmiete<dd>1.250 €<dt>Nebenkosten<dd>200 €<dt>Zimmer<dd>4<dt>Schlafzimmer<dd>3<dt>Badezimmer<dd>2<dt>Grundstück<dd>600 m²<dt>Wohnfläche<dd>95,5 m²</dl>',
    'EUR',
  ],
  [
    'fr',
    '<p>1 250 €</p><p>13 €/m²</p><p>4 pièces • 3 chambres • 2 salles de bain • 95,5 m² • 600 m² de terrain</p>',
    'EUR',
  ],
  [
    'it',
    '<p>€ 1.250/mese</p><table><tr><td>Locali<td>4<tr><td>Camere da letto<td>3<tr><td>Bagni<td>2<tr><td>Superficie<td>95,5 m²</table>',
    'EUR',
  ],
  [
    'nl',
    '<p>Huurprijs: € 1.250<br>Slaapkamers: 3<br>Badkamers: 2<br>Perceel: 600 m²<br>Woonoppervlakte: 95,5 m²</p>',
    'EUR',
  ],
  ['sv', '<b>1 250 kr</b><ul><li><b>3</b><i>sovrum</i><li><b>2</b><i>badrum</i><li><b>95,5</b><i>kvm</i></ul>', 'SEK'],
  [
    'en-AU',
    '<b>$1,250</b><p>Est. mortgage $90/mo</p><p><span>3</span><span>Beds</span><span>2</span><span>Baths</span></p><p>95.5 sqm</p>',
    'AUD',
  ],
  ['es', '<b>$1.250</b><ul><li title="Dormitorios">3<li title="Baños">2<li>95,5 m²</ul>', null],
])('labelled text in %s', (lang, body, currency) => {
  expect(read(body, { lang })).toMatchObject({
    price: 1250,
    currency,
    bedrooms: 3,
    bathrooms: 2,
    area: 95.5,
    area_unit: 'sqm',
  });
});

test('the agent and similar homes are not the listing', () => {
  const agent = jsonLd({
    '@type': 'RealEstateAgent',
    address: '1 Office Road, Leeds',
    geo: { latitude: 53.8, longitude: -1.5 },
  });
  const others = [1, 2, 3].map((n) => ({ price: n * 1000, bedrooms: n, lat: 50.1 + n, lng: 1.1 }));
  const cards = others.map(
    ({ price, bedrooms }) => `<li><a href="/homes/${price}">Flat</a><b>£${price}</b><i>${bedrooms} beds</i></li>`,
  );
  const body = `${agent}<p>Price on request</p><ul>${cards.join('')}</ul><script>window.S = ${JSON.stringify({ more: others })}</script>`;
  expect(read(body)).toMatchObject({ price: null, currency: null, address: null, latitude: null, bedrooms: null });
});

test.each([
  ['<section><h2>Also here</h2><div><a href="/ad/2">House</a> £999,000 <b>7 bedrooms</b></div></section>', {}],
  ['<div><h3>También te puede interesar</h3><div>Piso <b>4 habitaciones</b> <b>140 m²</b></div></div>', {}],
  ['<div><h3>Anbieter</h3><address>Müller GmbH, Ring 1, 10115 Berlin</address></div>', { address: null }],
  ['<p>£450,000</p><p>Bedrooms 3 Bathrooms 2 Receptions 1</p>', { price: 450_000, bedrooms: 3, bathrooms: 2 }],
  ['<p>Spese condominiali: € 150</p><ul><li>mq 210</li></ul>', { area: 210 }],
  ['<ul><li>Bedroom 1: 14 sq m</li><li>Bedroom 2: 11 sq m</li><li>Garage 18 sq m</li></ul>', {}],
  ['<a title="Plot size"><span>1 596 m²</span></a>', {}],
])('a figure belongs to its own label and its own home: %s', (body, wanted) => {
  expect(read(body)).toMatchObject({ price: null, bedrooms: null, area: null, ...wanted });
});

test('sources that disagree give null, and two that agree outweigh a third', () => {
  const body = `${jsonLd({ '@type': 'House', numberOfBedrooms: 4 })}<p>3 bedrooms</p>`;
  expect(read(body).bedrooms).toBeNull();
  expect(read(body, { head: '<title>3 bedroom house</title>' }).bedrooms).toBe(3);
});

describe.skipIf(!hasCorpus)('the real pages', () => {
  test('at least 90% of the labelled figures are right, and at most 2% wrong', () => {
    const verdicts = JSON.parse(corpus('property', 'truth.json')).flatMap(({ file, expected, accept = {} }) => {
      const item = parseProperty(new Page('https://example.com/ad/1', corpus('property', file)));
      const figures = Object.entries(expected).filter(
        ([name, value]) => typeof value === 'number' || name === 'currency',
      );
      return figures.map(([name, value]) => {
        const wanted = [value, ...(accept[name] ?? []), ...(name === 'area' ? [value * 10.7639, value / 10.7639] : [])];
        const slack = name === 'area' ? Math.max(1, item.area / 500) : 0.001;
        if (item[name] === null) return 'missing';
        return wanted.some((one) => one === item[name] || Math.abs(one - item[name]) < slack) ? 'right' : 'wrong';
      });
    });
    const share = (verdict) => verdicts.filter((one) => one === verdict).length / verdicts.length;
    expect(share('right')).toBeGreaterThanOrEqual(0.9);
    expect(share('wrong')).toBeLessThanOrEqual(0.02);
  });
});

test.each([
  ['$450,000', 'CAD'],
  ['€450,000', 'EUR'],
  ['Rs. 450,000', 'INR'],
])('a script that names only a currency settles the sign in %s if it is open', (price, currency) => {
  const tracker = '<script>function seen() { track("view", { currency: "CAD" }) }</script>';
  expect(read(`<p class="price">${price}</p>${tracker}`)).toMatchObject({ price: 450_000, currency });
});
