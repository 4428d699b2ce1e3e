import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildSpider } from '../../functions/config/load.ts';
import { parseExpression } from '../../functions/spider/expression/expression.ts';
import { parseFilter } from '../../functions/spider/filter.ts';
import { UsageError } from '../../functions/support/errors.ts';
import { cardSpider } from '../support/daily.ts';

const FLAT = {
  price: 1200,
  area: '60',
  charges: '100',
  town: 'Leeds',
  title: 'Flat with Überdachung, 2 beds',
  none: null,
  blank: '',
  furnished: 'no',
  tags: ['lift', 'pool'],
  sizes: [3, '1', 2],
  specs: { 'Living area': 55 },
  'asking price': 5,
  posted: '2026-03-04T10:00:00Z',
  id: '90071992547409931',
  currency: 'USD',
  settings: { RATES: { USD: 15 } },
};
test('white space in a scraped text does not make it another text', () => {
  const item = { place: '\n  New\u00a0York\n' };
  const passes = (filter) => parseFilter(filter).test(item);
  expect({
    where: passes({ where: 'place=New York' }),
    not: passes({ where: 'place!=New York' }),
    expression: passes({ if: "place == 'New York'" }),
    includes: passes({ if: "includes(place, 'New York')" }),
  }).toEqual({ where: true, not: false, expression: true, includes: true });
});

const resultOf = (text, fields = FLAT) => parseExpression(text).evaluate(fields);

test.each([
  ['price / area', 20],
  ['area + charges', 160],
  ['town + ", " + price', 'Leeds, 1200'],
  ['town + none + "!"', null],
  ['0.1 + 0.2', 0.3],
  ['1140 < 0.95 * price', false],
  ['-2 ** 2 + 7 % 4', 7],
  ['price / 0', null],
  ['price * none', null],
  ['price + town', null],
  ['none < 5 || none >= 5 || blank < 5 || town > 5', false],
  ['none == null && blank == null && price != null && none != 0', true],
  ['none ?? blank ?? 7', 7],
  ["town == 'York' || town === 'Leeds'", true],
  ['furnished ? 1 : 2', 2],
  ['furnished == false', true],
  ['price * settings.RATES[currency]', 18000],
  ['settings.RATES[town]', null],
  ['specs["Living area"] + this["asking price"]', 60],
  ['posted == "2026-03-04" && posted < "2026-03-04 11:00"', true],
  ['id == "90071992547409932"', false],
  ['round(1.005, 2) + Math.floor(2.7)', 3.01],
  ['[min(sizes), max(sizes, 9), sum(sizes, none), min(none), tags.length, tags[0]]', [1, 9, 6, null, 2, 'lift']],
  ['includes(tags, "pool") && title.toLowerCase().includes("flat") && !includes(none, "")', true],
  [String.raw`matches(title, '(?i)\büberdachung\b') && matches(title, "\\d beds")`, true],
  ['round(distance_km(51.5074, -0.1278, 48.8566, 2.3522))', 344],
  ['distance_km(none, 0, 0, 0)', null],
  ['days_since(town)', null],
  ['[constructor, specs.constructor, specs["__proto__"], town["length"]]', [null, null, null, 5]],
])('%s gives %j', (text, value) => {
  expect(resultOf(text)).toEqual(value);
});

test('days_since counts whole days', () => {
  const posted = new Date(Date.now() - 3.5 * 86_400_000).toISOString();
  expect(resultOf('days_since(posted)', { posted })).toBe(3);
});

test.each([
  ['price = 5', 'Write =='],
  ['a < 1 and b < 2', '&&'],
  ['price < 1,000', 'no commas'],
  ['1 < a < 5', 'one thing at a time'],
  ['town == "a" || "b"', 'both sides'],
  ['a | b', 'no operator |'],
  ['rond(a)', 'Did you mean "round"'],
  ['distance_km(a, b)', 'Write distance_km('],
  ['matches(a, "(")', 'regular expression'],
  ['a.constructor("x")()', 'no function'],
  [' ', 'Join its parts'],
  ['posted > 2026-12-01', 'date in quotes'],
  ["price < '1,200'", 'no commas'],
  ["includes(town, ['Osu', 'Tema'])", 'includes(list, value)'],
  ["town == ('Osu' || 'Tema')", 'both sides'],
])('%s is refused', (text, words) => {
  expect(() => parseExpression(text)).toThrow(words);
});

test('any text is refused in words, or gives a value that JSON can hold', () => {
  const pieces = [
    ...Object.keys(FLAT),
    ...'+-*/%<>!?:.,()[]'.split(''),
    '==',
    '&&',
    '0',
    '1e308',
    '"x"',
    'min',
    'round',
  ];
  const text = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 7 }).map((words) => words.join(' '));
  const holds = (given) => {
    try {
      parseExpression(given);
    } catch (error) {
      return expect(error).toBeInstanceOf(UsageError);
    }
    expect(JSON.parse(JSON.stringify(resultOf(given)))).toEqual(resultOf(given));
  };
  fc.assert(
    fc.property(text, (given) => void holds(given)),
    { seed: 26, numRuns: 5000 },
  );
});

test('a field that did not change has its present value in previous', () => {
  const { test: passes } = parseFilter({ if: 'price / area < previous.price / previous.area' });
  expect({ changed: passes(FLAT, { price: 1300 }), isNew: passes(FLAT) }).toEqual({ changed: true, isNew: false });
});

describe('as a spider loads', () => {
  const hook = (more) => ({ notify: [{ type: 'webhook', url: 'http://127.0.0.1/', ...more }] });
  async function load(more, fields = {}) {
    const spider = cardSpider({ url: 'http://127.0.0.1' }, more);
    spider.callbacks.ad = { extract: { ...spider.callbacks.ad.extract, ...fields } };
    const warnings = [];
    await buildSpider(spider, { project: 'default', warn: (message) => warnings.push(message) });
    return warnings.join('\n');
  }

  test.each([
    [hook({ if: 'prise < 5' }), {}, 'Did you mean "price"'],
    [hook({ if: 'price < previous.prise' }), {}, 'Did you mean "price"'],
    [hook({ if: 'price < settings.MOST' }), {}, 'no setting "MOST"'],
    [{ feeds: [{ path: 'a.csv', if: 'price < previous.price' }] }, {}, '--only changed'],
    [{ pipelines: [{ type: 'drop', if: 'titel == null' }] }, {}, 'Did you mean "title"'],
    [{ pipelines: [{ type: 'drop' }] }, {}, '"when" or "if"'],
    [{}, { half: { compute: 'later / 2' }, later: { css: 'b' } }, 'no earlier field is named "later"'],
  ])('an unknown name is an error: %j', (more, fields, words) => expect(load(more, fields)).rejects.toThrow(words));

  test.each([
    hook({ where: 'price<asked' }),
    hook({ where: 'price<was' }),
    hook({ where: 'price=previous.price' }),
    hook({ if_lower: 'sizes' }),
    { feeds: [{ path: 'a.csv', where: 'title=Leeds or title=York' }] },
    { feeds: [{ path: 'a.csv', where: 'price/asked<2' }] },
    { pipelines: [{ type: 'drop', when: 'title=Leeds|York' }] },
  ])('a condition that looks like a mistake points to if: %j', async (more) => {
    expect(await load(more, { sizes: { css: 'b', get_all: true } })).toContain('"if"');
  });

  test('sound ones pass in silence', async () => {
    const more = { ...hook({ where: ['title>M', 'title~a|b'], if: 'cut > settings.CUT' }), settings: { CUT: 5 } };
    expect(await load(more, { cut: { compute: 'asked - price' } })).toBe('');
  });
});
