import { renameSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, project } from '../support/cli.ts';
import { cardSpider, FIELDS, homes, rowSpider, ruleSpider } from '../support/daily.ts';
import { allText, folder, read, writeFiles } from '../support/files.ts';
import { withClock } from '../support/watch.ts';

const edit = ({ cwd }, spider) => writeFiles(cwd, { [`spiders/${spider.name}.json`]: spider });

describe.concurrent('test', () => {
  test("replays with no request, shows a card's field that broke, and takes a change that is meant", async () => {
    const site = await homes(8);
    const spider = cardSpider(site);
    const windrow = project(spider);
    expect(await windrow('test flats')).toMatchObject({ code: 2, err: expect.stringContaining('--record') });
    expect(await windrow.json('test flats --record --pages 2')).toMatchObject([
      { result: 'recorded', pages: 3, items: 2 },
    ]);
    const requests = site.log.length;
    expect(await windrow('test')).toMatchObject({ code: 0, out: expect.stringContaining('flats: passed') });

    spider.callbacks.list.extract.asked.css = 'u::text';
    edit(windrow, spider);
    expect(await windrow('test')).toMatchObject({
      code: 1,
      out: expect.stringContaining(`${site.url}/ad/2\n    - asked: 100\n    + asked: null`),
    });
    expect(await windrow.json('test flats --accept-changes')).toMatchObject([{ result: 'accepted' }]);
    expect(await windrow('test')).toMatchObject({ code: 0 });
    expect(site.log).toHaveLength(requests);
  });

  test('fails where a card and its page fill in for each other, and where the spider starts elsewhere', async () => {
    const site = await homes(2);
    const spider = cardSpider(site);
    spider.callbacks.list.extract.price = spider.callbacks.list.extract.asked;
    const windrow = project(spider);
    await windrow('test flats --record');
    const faultsWith = async (change) => {
      const edited = structuredClone(spider);
      change(edited);
      edit(windrow, edited);
      const [{ differences, error }] = await windrow.json('test');
      return error ?? [...new Set(differences.map(({ at }) => at))];
    };
    const nowhere = { css: 'u::text', type: 'number' };
    expect(await faultsWith(({ callbacks }) => Object.assign(callbacks.list.extract, { price: nowhere }))).toEqual([
      'cards[0].price',
      'cards[1].price',
      'unfilled',
    ]);
    expect(await faultsWith(({ callbacks }) => Object.assign(callbacks.ad.extract, { price: nowhere }))).toEqual([
      'unfilled',
    ]);
    expect(await faultsWith((edited) => Object.assign(edited, { settings: { USE_SITEMAP: false } }))).toEqual([]);
    expect(
      await faultsWith(({ pagination }) => Object.assign(pagination, { url: `${site.url}/no?p={page}` })),
    ).toContain('no longer starts');
    renameSync(`${windrow.cwd}/spiders/flats.test`, `${windrow.cwd}/spiders/old.test`);
    expect(await windrow('test')).toMatchObject({ code: 1, out: expect.stringContaining('belongs to no spider') });
  });

  test('a new recording names what it lacks, and is refused where own code throws', async () => {
    const site = await homes(3);
    site.override = (path) => (path === '/ad/2' ? 500 : undefined);
    const start_urls = [1, 2, 3].map((id) => `${site.url}/ad/${id}`);
    const spider = ruleSpider(site, { start_urls, callbacks: { ad: { extract: { ...FIELDS, pets: { css: 'u' } } } } });
    const thrower = `export default { ...${JSON.stringify(spider)}, name: 'own', callbacks: { ad: ({ url }) => ({ id: url.endsWith('3') ? null.id : 1 }) } };`;
    const windrow = project(spider, { 'spiders/own.ts': thrower });
    expect(await windrow.json('test --record')).toMatchObject([
      { result: 'recorded', pages: 2, unmatched: ['pets'], leftOut: [expect.stringContaining('/ad/2')] },
      { result: 'failed', error: expect.stringContaining('/ad/3') },
    ]);
  });

  test('tells of a lost link and of a lost row, and a broken file fails alone', async () => {
    const site = await homes(8);
    const links = ruleSpider(site);
    const rows = rowSpider(site, { name: 'rows' });
    const windrow = project(links, { 'spiders/rows.json': rows });
    await windrow('test --record');
    edit(windrow, { ...links, rules: links.rules.slice(0, 1) });
    edit(windrow, { ...rows, pipelines: [{ type: 'drop', when: 'id=2' }] });
    writeFiles(windrow.cwd, { 'spiders/torn.json': '{', 'spiders/young.json': { ...links, name: 'young' } });
    expect(await windrow.json('test')).toMatchObject([
      { result: 'failed', differences: [{ at: 'links', expected: `${site.url}/list?page=2` }] },
      { result: 'failed', differences: [{ at: 'dropped' }, { at: 'items', expected: { id: 2 } }] },
      { result: 'failed', error: expect.stringContaining('torn.json') },
      { result: 'not recorded' },
    ]);
  });

  test("passes a month later, with an age on the page and the clock in the spider's own pipeline", async () => {
    const site = await homes(1);
    site.override = (path) => (path === '/ad/1' ? '<h1>Flat</h1><time>3 days ago</time>' : undefined);
    const extract = { ...FIELDS, posted: { css: 'time::text', processors: [{ type: 'parse_datetime' }] } };
    const config = JSON.stringify(ruleSpider(site, { callbacks: { ad: { extract } } }));
    const code = (sign) =>
      `export default { ...${config}, pipelines: [{ process: (item) => ({ ...item, read: ${sign}Date.now(), on: new Date() }) }] };`;
    const windrow = withClock([], { 'spiders/flats.ts': code('') });
    await windrow('test flats --record');
    const [item] = JSON.parse(read(windrow.cwd, 'spiders/flats.test/expected.json')).pages[1].items;
    expect(Math.floor((item.read - Date.parse(item.posted)) / 86_400_000)).toBe(3);
    windrow.sleepFor(30 * 24);
    expect(await windrow('test flats')).toMatchObject({ code: 0 });
    writeFiles(windrow.cwd, { 'spiders/flats.ts': code('-') });
    expect(await windrow.json('test flats')).toMatchObject([{ differences: [{ at: 'read', actual: -item.read }] }]);
  });

  test('records no secret, and nothing at all from a site that gives no item', async () => {
    const site = await homes(1);
    const spider = ruleSpider(site, { start_urls: [`${site.url}/list?page=1&key={secret.KEY}`] });
    const windrow = cli(folder({ 'spiders/flats.json': spider }), { WINDROW_SECRET_KEY: 'hush-hush' });
    await windrow('test flats --record');
    const recorded = allText(`${windrow.cwd}/spiders/flats.test`);
    expect(recorded).toContain('Flat 1');
    expect(recorded).not.toContain('hush-hush');
    site.override = (path) => (path.startsWith('/list') ? 403 : undefined);
    expect(await windrow('test flats --record')).toMatchObject({ code: 1, err: expect.stringContaining('HTTP 403') });
    expect(allText(`${windrow.cwd}/spiders/flats.test`)).toBe(recorded);
    expect(await cli(windrow.cwd)('test flats')).toMatchObject({ code: 0 });
  });
});
