import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ascending, askingsOf, medianOn, priceBins } from '../../functions/report/browser/figures.ts';
import { TextSearch } from '../../functions/report/browser/search.ts';
import { axisOf } from '../../functions/report/charts.ts';
import { pack, unpack } from '../../functions/report/data.ts';
import { range } from '../support/files.ts';

const FIELDS = Object.entries({ bedrooms: 'number', bathrooms: 'number', ref: 'text', amenities: 'list' }).map(
  ([name, kind]) => ({ name, label: name, kind }),
);
const entry = (title, cells, more = {}) => ({
  title,
  urls: [`https://example.com/ad/${title.length}/`],
  status: 'listed',
  first: 1,
  last: 9,
  price: null,
  prices: [],
  changes: [],
  cells,
  ...more,
});
const HOMES = [
  entry('1 bedroom flat in Osu', [1, 2, 'AB-2', ['pool']]),
  entry('2 bedroom flat in Osu', [2, 1, 'AB-12', null]),
  entry('Two-bed house, Dzorwulu', [2, 2, null, ['Roof terrace', 'garden']]),
  entry('12 bedroom hostel with an enclosure, Café', [12, 4, null, null]),
  entry('東京のアパート', [3, 1, null, null]),
  entry('Unfurnished, Łódź, for a C++ coder', [3, 1, null, null]),
  entry('Furnished, mit Südbalkon, block C', [3, 1, null, null]),
];

test.each([
  ['2 bedroom Osu', [1]],
  ['2 bedrooms Dzorwulu', [2]],
  ['2-bed', [1, 2]],
  ['2 bathrooms', [0, 2]],
  ['osu', [0, 1]],
  ['terraces', [2]],
  ['CAFE', [3]],
  ['アパート', [4]],
  ['pool garden', []],
  ['( .* [', [0, 1, 2, 3, 4, 5, 6]],
  ['furnished', [6]],
  ['balkon', [6]],
  ['lodz c++', [5]],
  ['c', [6]],
  ['bedrooms 2', [1, 2]],
])('the search "%s"', (query, places) => {
  expect(HOMES.filter(new TextSearch(HOMES, FIELDS).testFor(query))).toEqual(places.map((place) => HOMES[place]));
});

test('every price is in one bin, and the bins are few', () => {
  const prices = fc.array(fc.oneof(fc.integer({ min: -5, max: 5000 }), fc.constantFrom(0.1, 0.3, 1e9)), {
    minLength: 1,
  });
  const holds = (some) => {
    const bins = priceBins(ascending(some));
    return bins.reduce((sum, { count }) => sum + count, 0) === some.length && bins.length < 15;
  };
  fc.assert(fc.property(prices, holds), { seed: 1 });
});

test('one huge price among 24 has a bin of its own, and the others are spread', () => {
  const bins = priceBins(ascending([...range(23).map((n) => 1000 + 100 * n), 9e6]));
  expect(bins.at(-1)).toMatchObject({ count: 1, least: 9e6, to: Infinity });
  expect(Math.max(...bins.map(({ count }) => count))).toBeLessThan(5);
});

test('a move of 2% takes less than a tenth of the axis', () => {
  const axis = axisOf([2000, 2040]);
  expect(40 / (axis[0] - axis.at(-1))).toBeLessThan(0.1);
});

test("a day's median is of what was listed then, at that day's prices", () => {
  const askings = askingsOf([
    entry('cut', [], {
      prices: [
        [1, 300],
        [5, 100],
      ],
    }),
    entry('left', [], { prices: [[1, 500]], status: 'gone', last: 6 }),
    entry('late', [], { prices: [[8, 200]], first: 8 }),
  ]);
  expect([4, 5, 7, 9].map((day) => medianOn(askings, day))).toEqual([400, 300, 100, 150]);
});

test('packed listings unpack as they were, and stop at the room that they have', () => {
  const layout = { fields: FIELDS, roles: {} };
  const sizeOf = (value) => JSON.stringify(value).length;
  const all = [...HOMES, entry('x', ['studio', null, '', []], { changes: [[2, 'price']], photo: 'a/b.png', left: 3 })];
  expect(unpack({ ...layout, ...pack(all, layout, Infinity, sizeOf) })).toEqual(all);
  const { rows } = pack(all, layout, 300, sizeOf);
  expect(rows).toHaveLength(3);
  expect(sizeOf(rows)).toBeLessThan(300);
});
