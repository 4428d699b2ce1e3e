// For any two versions of a listing, all that report changes give one answer.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { homes, json, RECHECK, ruleSpider, stored } from '../support/daily.ts';
import { writeFiles } from '../support/files.ts';
import { idIn, onPaths } from '../support/news.ts';
import { service } from '../support/notifiers.ts';

/** For each field, its meanings, and for each meaning the ways to write it. */
const MEANINGS = {
  price: [[100, '100'], [90]],
  tags: [
    [
      ['a', 'b'],
      ['b', 'a'],
    ],
    [['a'], ['a', '']],
  ],
  photo: [['/1.jpg?sig=a', '/1.jpg?sig=b'], ['/2.jpg?sig=a']],
  specs: [
    [
      { beds: 1, rank: 1 },
      { rank: 2, beds: 1, pets: null },
    ],
    [{ beds: 2, rank: 1 }],
  ],
  note: [['Sea view', ' Sea  view'], ['Garden']],
  badge: [[null, '', undefined], [null, []], [null], ['Hot']],
  views: [[1, 2, 3]],
};
const NAMES = Object.keys(MEANINGS);
const meaningOf = (name, value) =>
  name === 'badge' ? value === 'Hot' : MEANINGS[name].findIndex((ways) => ways.includes(value));
const version = fc.record(Object.fromEntries(NAMES.map((name) => [name, fc.constantFrom(...MEANINGS[name].flat())])));

test.each([1, 2])('the summary, --only changed, --history, notices and reparse agree, seed %i', async (seed) => {
  // Half of the second versions are only the first with another count of views and one other field.
  const near = fc
    .tuple(version, version, fc.constantFrom(...NAMES))
    .map(([a, b, name]) => [a, { ...a, views: b.views, [name]: b[name] }]);
  const pairs = fc.sample(fc.oneof(fc.tuple(version, version), near), { seed, numRuns: 300 });
  const differing = pairs.map(([a, b]) =>
    NAMES.filter((name) => meaningOf(name, a[name]) !== meaningOf(name, b[name])),
  );
  const expected = Object.fromEntries(differing.flatMap((names, n) => (names.length > 0 ? [[n + 1, names]] : [])));

  const site = await homes(pairs.length, 100);
  let day = 0;
  site.override = onPaths(/^\/ad/, (path) => json({ id: idIn(path), title: 'Flat', ...pairs[idIn(path) - 1][day] }));
  const extract = Object.fromEntries(['id', 'title', ...NAMES].map((name) => [name, { json: name }]));
  const hook = await service('webhook');
  const settings = { ...RECHECK, ARCHIVE_PAGES: true };
  const more = {
    callbacks: { ad: { extract } },
    ignore_changes: ['views', 'specs.rank'],
    notify: [hook.notifier],
    settings,
  };
  const { job } = await stored(ruleSpider, more, site);
  day = 1;
  const { changes } = await job.day();

  const byId = (items, fieldsOf) => Object.fromEntries(items.map((item) => [item.id, fieldsOf(item)]));
  const inHistory = async () =>
    byId(
      (await job.export({ history: true })).filter(({ changed }) => changed.length > 0),
      ({ changed }) => changed,
    );
  expect(changes.changed).toBe(Object.keys(expected).length);
  expect(changes.changed).toBeLessThan(0.8 * pairs.length);
  expect(Object.keys(byId(await job.export({ only: 'changed' }), String))).toEqual(Object.keys(expected));
  expect(await inHistory()).toEqual(expected);
  expect(
    byId(
      hook.got.flatMap(({ items }) => items),
      ({ previous }) => Object.keys(previous),
    ),
  ).toEqual(expected);

  // It reads an unchanged listing from its second page, which differs in all but meaning.
  writeFiles(job.root, { 'spiders/flats.json': job.spider });
  expect(await cli(job.root).json('reparse flats')).toMatchObject({
    read: pairs.length + changes.changed,
    corrected: 0,
    notArchived: 0,
  });
  expect(await inHistory()).toEqual(expected);
});
