// What the first release of format 2 stored opens as it is, and that release still opens what today's adds.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { execute, project } from '../support/cli.ts';
import { cardSpider, homes, json, NO_CHANGES, rowSpider, ruleSpider } from '../support/daily.ts';
import { range } from '../support/files.ts';
import { idIn, onPaths } from '../support/news.ts';
import { service } from '../support/notifiers.ts';
import { checkOutRelease, hasRelease } from '../support/releases.ts';

const RECHECK = { settings: { RECRAWL_AFTER: 0.001 } };

describe.skipIf(!hasRelease(2))('from the first release of format 2', () => {
  let root;
  beforeAll(() => {
    root = checkOutRelease(2);
    execFileSync(process.execPath, ['scripts/setup.mjs'], { cwd: root });
  });

  function both(spider) {
    const windrow = project(spider);
    const released = (words) =>
      execute(process.execPath, [join(root, 'dist/bin/main.js'), ...words.split(' ')], { cwd: windrow.cwd });
    return { windrow, released };
  }

  test.each([
    ['rule', ruleSpider, RECHECK],
    ['card', cardSpider, { follow: { revisit_on: 'asked' } }],
    ['row', rowSpider, { item_key: 'id' }],
  ])('a %s job exports the same, finds no news, goes on, and can be rolled back', async (_kind, spiderOf, more) => {
    const site = await homes();
    const hook = await service('webhook');
    const { windrow, released } = both(spiderOf(site, { ...more, notify: [hook.notifier] }));
    await released('crawl flats');
    site.prices[3] = 90;
    await released('crawl flats');
    for (const words of ['export flats', 'export flats --history --lifecycle', 'export flats --only changed'])
      expect((await windrow(words)).out).toBe((await released(words)).out);

    hook.got.length = 0;
    expect((await windrow('verify')).all).toContain('flats: whole');
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES, complete: true, written: 0 }]);
    expect(hook.got).toEqual([]);
    site.prices[3] = 80;
    site.ads.unshift(21);
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: { ...NO_CHANGES, new: 1, changed: 1 } }]);
    expect(JSON.parse((await released('crawl flats --json')).out)).toMatchObject([{ changes: NO_CHANGES }]);
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES }]);
  });

  test('a listing that its last run missed once is unlisted by the next', async () => {
    const site = await homes();
    const { windrow, released } = both(ruleSpider(site));
    await released('crawl flats');
    site.remove(2);
    await released('crawl flats');
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: { ...NO_CHANGES, unlisted: 1 } }]);
  });

  test('rows with no key, and with noise that was part of their old keys, stay the same rows', async () => {
    const site = await homes(0);
    let visit = 0;
    const rowOf = (id) => ({ title: `Flat ${id}`, tags: ['pool', 'gym'], photo: `/${id}.jpg?sig=${visit}` });
    site.override = onPaths(/^\/api/, (path) => json({ ads: idIn(path) === 1 ? range(8).map(rowOf) : [] }));
    const extract = { title: { json: 'title' }, tags: { json: 'tags' }, photo: { json: 'photo' } };
    const { windrow, released } = both(rowSpider(site, { callbacks: { rows: { iterate: { json: 'ads' }, extract } } }));
    await released('crawl flats');
    for (visit = 0; visit < 3; visit++)
      expect(await windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES }]);
    expect(await windrow.json('export flats --lifecycle')).toHaveLength(8);
  });
});
