// Snapshots and folded logs change what is read, and never what comes out.
import { readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fold } from '../../functions/upkeep/fold.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { FIELDS, homes, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { idsOf, jsonLines, range, read, seeded } from '../support/files.ts';
import { World } from '../support/simulation.ts';

const SEEDS = range(2 * Number(process.env.SEEDS ?? 1));

function liveADay(site, random, away) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  site.ads.unshift(Math.max(...site.ads, ...away) + 1);
  for (const _change of range(2)) site.prices[pick(site.ads)] = 90 + Math.floor(random() * 4);
  if (random() < 0.7) {
    away.push(pick(site.ads));
    if (random() < 0.5) site.hidden.push(away.at(-1));
    site.remove(away.at(-1));
  }
  if (random() < 0.3 && away.length > 0) site.ads.push(away.shift());
}

const several = (site) => ({
  ad: ({ url }) => {
    const id = Number(/\d+$/.exec(url)[0]);
    const price = site.prices[id] ?? 100;
    return range(1 + (price % 3)).map((unit) => ({ id: `${id}.${unit}`, price }));
  },
});
const twins = {
  ad: { extract: { ...FIELDS, home: { css: '#id::text', processors: [{ type: 'regex', pattern: '(\\d)$' }] } } },
};

const KINDS = {
  pages: () => [ruleSpider, { settings: RECHECK }],
  rows: () => [rowSpider, { item_key: 'id' }],
  twins: () => [ruleSpider, { callbacks: twins, item_key: 'home', settings: RECHECK }],
  'several items': (site) => [ruleSpider, { callbacks: several(site), item_key: 'id', settings: RECHECK }],
};

describe.each(Object.keys(KINDS))('a spider of %s', (kind) => {
  test.each(SEEDS)('exports the same from its snapshot as from its parts alone, seed %i', async (seed) => {
    const random = seeded(seed);
    const site = await homes(8);
    const { job } = await stored(...KINDS[kind](site), site);
    const away = [];
    const history = join(job.root, 'data', 'history');
    for (const day of range(12)) {
      liveADay(site, random, away);
      // A clock that was wrong puts a part among the older ones.
      if (day === 7 && seed % 2 === 0) job.clock.advance(-3 * 86_400_000);
      expect((await job.day()).errors).toEqual([]);
      const as_of = new Date(Date.now() - 2 * 86_400_000).toISOString();
      const selections = [{}, { lifecycle: true }, { history: true, lifecycle: true }, { as_of }];
      const all = async () => {
        const exports = [];
        for (const selection of selections) exports.push(await job.export(selection));
        return exports;
      };
      const fromSnapshot = await all();
      renameSync(history, `${history}-away`);
      expect(fromSnapshot, `day ${day}`).toEqual(await all());
      if (day === 9) rmSync(`${history}-away`, { recursive: true });
      else renameSync(`${history}-away`, history);
    }
    expect(readdirSync(history, { recursive: true }).join()).toContain('current-');
  });
});

test('--as-of gives what the site listed on each day, at the price of that day', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK });
  const days = [];
  const steps = [
    () => site.ads.unshift(21),
    () => Object.assign(site.prices, { 2: 90 }),
    () => [site.hidden.push(3), site.remove(3)],
    () => site.remove(4),
    () => Object.assign(site.prices, { 2: 80 }),
    ...range(3).map(() => () => undefined),
    () => site.ads.push(3),
  ];
  for (const step of steps) {
    step();
    await job.day();
    const listed = site.ads.map((id) => `${id} ${site.prices[id] ?? 100}`).sort();
    days.push({ as_of: new Date().toISOString().slice(0, 10), listed });
  }
  for (const { as_of, listed } of days)
    expect((await job.export({ as_of })).map(({ id, price }) => `${id} ${price}`).sort(), as_of).toEqual(listed);
  expect(await job.export({ as_of: '2020-01-01' })).toEqual([]);
  await expect(job.export({ as_of: 'May' })).rejects.toThrow('"May" is not a date');
  await expect(job.export({ as_of: '2020-01-01', history: true })).rejects.toThrow('does not go with');
});

test('logs are folded into a few files, and keep each line once', async () => {
  const { site, job } = await stored(rowSpider, { item_key: 'id' });
  for (const day of range(29)) {
    site.ads.unshift(100 + day);
    await job.day();
  }
  const filesOf = (log) =>
    readdirSync(join(job.root, 'data', log), { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
  const linesOf = (log) => filesOf(log).flatMap((entry) => jsonLines(read(entry.parentPath, entry.name)));
  for (const log of ['runs', 'changes', 'sightings']) expect(filesOf(log).length, log).toBeLessThan(10);
  expect(linesOf('runs').map(({ run }) => run)).toEqual(range(30));
  expect(linesOf('changes')).toHaveLength(20 + 29);
  expect(new Set(linesOf('sightings').map(({ walk }) => walk)).size).toBe(30);
  expect(idsOf(await job.export({ only: 'new' }))).toEqual([129]);
});

describe.each(BACKENDS)('folding on the %s back end', (kind) => {
  const backend = useBackend(kind);

  test('loses and repeats no line, wherever it is killed', async () => {
    const folding = { log: 'runs', keepFrom: 6, least: 2, mustStop: () => false };
    for (let at = 0, wasKilled = true; wasKilled; at++) {
      const world = new World(backend);
      const folder = `runs/project=${world.id.project}/spider=flats/`;
      const padding = 'x'.repeat(400_000);
      for (const run of range(6))
        await backend.bucket.put(`${folder}0000000${run}.jsonl`, `${JSON.stringify({ run, padding })}\n`);
      world.fate = ({ index }, when) => index === at && when === 'after';
      wasKilled = !(await world.invoke((store) => fold(store, folding)));
      for (const _again of range(2)) await world.invoke((store) => fold(store, folding));
      const paths = await backend.bucket.list(folder);
      const files = await Promise.all(paths.map(async (path) => jsonLines(String(await backend.bucket.get(path)))));
      expect(
        files.map((lines) => lines.map(({ run }) => run)),
        `killed at ${at}`,
      ).toEqual([[1, 2, 3], [4, 5], [6]]);
    }
  });
});

test('a table has the columns of the items that stand, in whichever piece they first appear', async () => {
  const filler = 'x'.repeat(50_000);
  const fieldsOf = { 1: { dropped: 1 }, 200: { late: 1 } };
  const site = await homes(200, 50);
  const ad = ({ url }) => {
    const id = Number(/\d+$/.exec(url)[0]);
    return { id, filler, ...fieldsOf[id] };
  };
  const { job } = await stored(ruleSpider, { callbacks: { ad }, feeds: ['all.csv'], settings: RECHECK }, site);
  const columns = () => {
    const text = read(job.root, 'data', 'exports', 'project=default', 'spider=flats', 'all.csv');
    return text.slice(1, text.indexOf('\n')).split(',').sort();
  };
  expect(columns()).toEqual(['dropped', 'filler', 'id', 'late', 'scraped_at', 'url']);
  site.remove(1);
  fieldsOf[2] = { added: 1 };
  await job.day();
  expect(columns()).toEqual(['added', 'filler', 'id', 'late', 'scraped_at', 'url']);
});
