import { describe, expect, test } from 'vitest';
import { Page } from '../../functions/extract/page.ts';
import { parsePrice, readPrice } from '../../functions/extract/price/price.ts';
import { fieldOf } from '../support/extract.ts';
import { range, seeded } from '../support/files.ts';

const pageIn = (language, body = '') =>
  new Page('https://example.com/', Buffer.from(`<html lang="${language}">${body}`));

const reads = (cases) =>
  test.each(Object.entries(cases))('%s', (text, amount) => expect(parsePrice(text)).toBe(amount));

describe('scale words', () =>
  reads({
    '1,2 Mio €': 1_200_000,
    '1,250 Mio. EUR': 1_250_000,
    '$1.2 M': 1_200_000,
    '$1.250M': 1_250_000,
    '$1,250K': 1_250_000,
    '£1.15m': 1_150_000,
    '1,5 M€': 1_500_000,
    '350 k€': 350_000,
    '$2 billion': 2e9,
    'R$ 350 mil': 350_000,
    'R$ 1,2 mi': 1_200_000,
    'R$ 1 milhão e 200 mil': 1_200_000,
    '$ 1.250 millones': 1_250_000_000,
    '2 mil millones de pesos': 2e9,
    "1,3 million d'euros": 1_300_000,
    '250 mila €': 250_000,
    '5,9 mil. Kč': 5_900_000,
    '450 tys. zł': 450_000,
    '1,2 mln zł': 1_200_000,
    '3,5 mkr': 3_500_000,
    '49,9 M Ft': 49_900_000,
    '12,5 млн ₽': 12_500_000,
    '850 тыс. руб.': 850_000,
    '2,5 milyon TL': 2_500_000,
    '₹ 1.5 Cr': 15_000_000,
    '₹85 L': 8_500_000,
    'Rs. 45.5 Lakh': 4_550_000,
    'PKR 1 Crore 20 Lakh': 12_000_000,
    'Rp 850 Juta': 850_000_000,
    'Rp 1,5 M': 1_500_000_000,
    '2 tỷ 500 triệu': 2_500_000_000,
    '3,980万円': 39_800_000,
    '1億2000万円': 120_000_000,
    '1万5000円': 15_000,
    '3억 5천만원': 350_000_000,
    '3.5 ล้านบาท': 3_500_000,
    '١٫٥ مليون': 1_500_000,
    '$1.2-1.5M': 1_200_000,
    '1,2 - 1,5 Mio €': 1_200_000,
    '₹ 45 - 60 Lakh': 4_500_000,
    '$900 - $1.2k': 900,
  }));

describe('words that only look like scales', () =>
  reads({
    '€ 350.000 k.k.': 350_000,
    '500 Kč': 500,
    '€ 12 m²': 12,
    '$900/m': 900,
    '$4,500 5 mi away': 4500,
    '€ 3 L': 3,
    '$1.2M 3 beds': 1_200_000,
    '$2 million 3 beds': 2_000_000,
  }));

describe('where an amount ends', () =>
  reads({
    '$1,200 750 sqft': 1200,
    '$900 750 sq ft': 900,
    '1.200 € 85 m²': 1200,
    '85 m² 1 200 €': 1200,
    'T3 250 000 €': 250_000,
    '85 m2 250 000 €': 250_000,
    'R1 200 000': 1_200_000,
    '₹ 12,34,567': 1_234_567,
    '$19⁹⁹': 19.99,
    'KWD 12.500': 12.5,
    '1,250.750 BHD': 1250.75,
    'KD 12,500': 12_500,
    '12,500 DT': 12.5,
    '12.500 €': 12_500,
  }));

describe('what is not sure is null', () =>
  reads({
    '$350 mil': null,
    '$900 m': null,
    '1.250 M': null,
    '2 tỷ 5': null,
    '3억 5,000': null,
    '₹ 85 - 1.2 Cr': null,
    '$1,200750': null,
    '12.03.2026': null,
    '45,000 DT': null,
    '85 m²': null,
  }));

test.each([
  ['$350 mil', 'es-MX', 350_000],
  ['$1.2 mil', 'en', 1_200_000],
  ['1.250 M', 'de', 1_250_000_000],
  ['1.250 M', 'en', 1_250_000],
])('%s on a page in %s', (text, language, amount) => expect(readPrice(text, pageIn(language))).toBe(amount));

test.each([
  ['$19<sup>99</sup>', 19.99],
  ['<sup>$</sup>1,299 <sup>00</sup>', 1299],
  ['1.299<sup>95</sup> €', 1299.95],
  ['<b>19</b><span>99</span> €', 19.99],
  ['19,<sup>99</sup> €', 19.99],
  ['$499<sup>1</sup>', 499],
  ['<span>$1,200</span><span>750 sqft</span>', 1200],
  ['<span>$1,200</span><span>2 beds</span>', 1200],
  ['$<i>1</i><i>2</i><i>0</i>', 120],
  ['<del>$25</del> <ins>$19</ins>', 19],
  ['<s>$25</s>', 25],
])('the element %s', async (html, amount) => {
  for (const to_text of [true, false])
    expect(await fieldOf({ css: 'p', to_text, processors: [{ type: 'price' }] }, `<p id="p7">${html}</p>`)).toBe(
      amount,
    );
});

test('an amount is read back from how any language writes it', () => {
  const random = seeded(14);
  const markets = 'en-US:USD de:EUR fr:EUR de-CH:CHF pt-BR:BRL en-IN:INR pl:PLN sv:SEK ru:RUB ja:JPY en:KWD ar-EG:USD';
  for (const [locale, currency] of markets.split(' ').map((market) => market.split(':'))) {
    const format = new Intl.NumberFormat(locale, { style: 'currency', currency });
    const parts = 10 ** format.resolvedOptions().maximumFractionDigits;
    for (const _try of range(200)) {
      const amount = Math.ceil(10 ** (random() * 9)) / parts;
      expect(parsePrice(format.format(amount)), format.format(amount)).toBe(amount);
    }
  }
});

test('and from its short form', () => {
  for (const locale of 'en de fr es pt it nl pl cs sv ru uk tr id vi ja ko zh hi ro hu'.split(' '))
    for (const compactDisplay of ['long', 'short'])
      for (const amount of [350_000, 1_200_000, 45_000_000]) {
        const text = new Intl.NumberFormat(locale, { notation: 'compact', compactDisplay }).format(amount);
        expect.soft([amount, null], `${locale}: ${text}`).toContain(readPrice(`${text} €`, pageIn(locale)));
      }
});

test("a page's other prices show that its dinars have three decimals", () => {
  expect(readPrice('45,000 DT', pageIn('fr', '<b>1 299,000 DT</b>'))).toBe(45);
  expect(readPrice('45,000 DT', pageIn('fr', '<b>120,500 DT</b>'))).toBeNull();
});

describe('several amounts', () =>
  reads({
    'Was $279 Now $254': 254,
    '£3.33/month or £40.00': 40,
    '24,96 € pro Monat oder 599 €': 599,
    '£3.33/month for 12 months or £40 inc. VAT': 40,
    '$41.62/mo. for 24 mo. or $999': 999,
    '£199 per month or £12,995 cash': 12995,
    '£950/month or £1,100': 950,
    '£50/month or £500 a year': 50,
    '£900 per month or £250,000 to buy': 900,
    'Was: $279.00 $254.00': 254,
    'Was $279 - $299 Now $254 - $264': 254,
    'Was $279 now 254': 254,
    'was 279 now 254': 254,
    'RRP £40, our price £31': 31,
    'Regular price $30 Sale price $24': 24,
    'Reduced from £250,000 to £240,000': 240_000,
    'Reduced from 279 to 254 €': 254,
    'UVP 279,00 € 254,00 €': 254,
    'statt 19,99 € nur 14,99 €': 14.99,
    '254 € au lieu de 279 €': 254,
    'De R$ 279,00 por R$ 254,00': 254,
    'Van €279 voor €254': 254,
    '$279 → $254': 254,
    'Save $25 $254': 254,
    '$25 off, now $254': 254,
    '$254 Save $25': 254,
    'Sie sparen 25 € Preis 254 €': 254,
    '(€19.90/kg) €7.96': 7.96,
    '19,90 €/100 g 7,96 €': 7.96,
    '1 kg = 19,90 € 7,96 €': 7.96,
    '£12 per sq ft £24,000 pa': 24_000,
    'Was €5/kg now €4/kg': 4,
    '$1,500 deposit, $900/month': 900,
    '$20 Shipping: $5': 20,
    '4 payments of $25 or $100': 100,
    '12x de R$ 25,00 ou R$ 280,00': 280,
    'Lowest price in 30 days: €39.99 €34.99': 34.99,
    'Ursprünglicher Preis war: 20,00 € Aktueller Preis ist: 18,00 €': 18,
    'zzgl. 4,95 € Versand 19,99 €': 19.99,
    '-10 € 39,90 €': 39.9,
    'Est. $2,100/mo $399,000': 399_000,
    '$0 down, $299/mo': 299,
    'Service charge £1,200 pa, Guide price £350,000': 350_000,
    '<span class=old-price>$40</span> <span class=special-price>$30</span>': 30,
    '<del>20 zł</del> <span class=screen-reader-text>Było to 20 zł.</span> <ins>18 zł</ins>': 18,
    // Alone, each is what its field asked for.
    'Was $279': 279,
    'Save $25': 25,
    '€19.90/kg': 19.9,
  }));

describe('no amount', () =>
  reads({
    'Competitive + 401k': null,
    'Great benefits and 401(k)': null,
    'Health, dental, 401k match': null,
    '401k match': null,
    'Competitive, 25 days holiday': null,
    'Negotiable + 13th month': null,
    '#DIV/0!': null,
    'Err:502': null,
    'Call 0800 123 456': null,
    '+44 20 7946 0958': null,
    'Price on request (ref 48213)': null,
    'Auction 14/03/2026 at 12:30': null,
    'Available 2026-03-14': null,
    'Auction 12 March 2027': null,
    'Available March 12, 2027': null,
    'Sold 2024': null,
    'Size S $20 M $22': null,
    'Rent 2000': 2000,
    '3 left': null,
    '401k': 401_000,
    'Asking 401k': 401_000,
    '90k + 401k': 90_000,
    'Competitive: $90,000': 90_000,
    '1 050 000 000': 1_050_000_000,
  }));

describe('other forms', () => {
  reads({
    '12 LPA': 1_200_000,
    '₹12.5-15 LPA': 1_250_000,
    '2.50050E+03': 2500.5,
    '1e3': 1000,
    '99¢': 0.99,
    '75p': 0.75,
    '$5 M&M pack': 5,
    '$250 K-Swiss': 250,
  });

  test.each([
    ['KWD', 12.5],
    ['CLP', 12_500],
  ])('"12.500" in the data of a page that is in %s', async (priceCurrency, amount) => {
    const data = { '@type': 'Product', offers: { price: '12.500', priceCurrency } };
    const html = `<script type="application/ld+json">${JSON.stringify(data)}</script>`;
    expect(await fieldOf({ jsonld: 'Product.offers.price', processors: [{ type: 'price' }] }, html)).toBe(amount);
    expect(await fieldOf({ product: 'price' }, html)).toBe(amount);
  });
});
