// Commands that could end with exit code 0 and have done nothing, or the wrong thing.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, project } from '../support/cli.ts';
import { folder, range, read, writeFiles } from '../support/files.ts';
import { ad, links, listingSite, serve, spiderFor } from '../support/site.ts';

describe.concurrent('a command says what it could not do', () => {
  test('mend, where no listing can be read', async () => {
    const site = await listingSite(3);
    const callbacks = {
      ...spiderFor(site).callbacks,
      list: { iterate: { selector: 'a', follow: { url: { css: '::attr(href)' }, callback: 'ad' } } },
    };
    const windrow = project(
      spiderFor(site, { start_urls: [{ url: `${site.url}/list?page=1`, callback: 'list' }], callbacks }),
    );
    await windrow('crawl flats');
    site.override = (path) => (path.startsWith('/ad/') ? 403 : undefined);
    expect(await windrow('mend flats')).toMatchObject({
      code: 1,
      out: expect.stringContaining('callbacks.ad was not checked'),
    });
  });

  test('mend and field, on rows of JSON', async () => {
    let key = 'price';
    const site = await serve((path) =>
      path === '/api' ? JSON.stringify({ ads: range(3).map((id) => ({ id, [key]: id })) }) : undefined,
    );
    const callbacks = {
      api: { iterate: { json: 'ads[*]' }, extract: { id: { json: 'id' }, price: { json: 'price' } } },
    };
    const windrow = project(
      spiderFor(site, { start_urls: [{ url: `${site.url}/api`, callback: 'api' }], rules: [], callbacks }),
    );
    await windrow('crawl flats');
    key = 'rent';
    expect(await windrow('mend flats')).toMatchObject({
      code: 1,
      out: expect.stringContaining('extract.price is empty in every row'),
    });
    expect((await windrow.json(`field flats ${site.url}/api rent=2`)).fields[0].field).toEqual({ json: 'rent' });
  });

  test('health, for a spider that is fed from a file', async () => {
    const site = await listingSite(3);
    const windrow = project(spiderFor(site, { start_urls: [] }), {
      'urls.txt': range(3)
        .map((id) => `${site.url}/ad/${id}`)
        .join('\n'),
    });
    expect(await windrow.json('health flats')).toMatchObject([
      { healthy: false, problems: ['there is no page to read'] },
    ]);
    await windrow('scrape flats --urls urls.txt');
    expect(await windrow.json('health flats')).toMatchObject([{ healthy: true, pages: 3 }]);
    site.override = () => '<i id="id">1</i>';
    expect(await windrow.json('health flats')).toMatchObject([{ healthy: false }]);
  });

  test('crawl, with the config of a last run that -a had narrowed', async () => {
    const site = await serve((path) => (path.startsWith('/ad/') ? ad(+path.slice(4)) : links(`/ad/${path.at(-1)}`)));
    const windrow = project(
      spiderFor(site, { start_urls: [`${site.url}/list?town={town}`], params: { town: [1, 2] } }),
    );
    await windrow('crawl flats');
    expect(await windrow('crawl flats -a town=1..2 -a town=3')).toMatchObject({
      code: 2,
      err: expect.stringContaining('the only -a'),
    });
    expect((await windrow('crawl flats -a town=1 --fields id')).err).toContain('do nothing without -o');
    rmSync(join(windrow.cwd, 'spiders'), { recursive: true });
    const { err, out } = await windrow('crawl flats');
    expect(err).toContain('the config of its last run');
    expect(err).not.toContain('without -o');
    expect(out).toContain('-a replaced some of its params');
  });

  test("export, which leaves today's file where nothing is stored", async () => {
    const windrow = project(spiderFor(await listingSite(1)));
    const file = `${new Date().toISOString().slice(0, 10)}.csv`;
    writeFiles(windrow.cwd, { [file]: 'kept' });
    expect({ code: (await windrow('export flats -o {date}.csv')).code, content: read(windrow.cwd, file) }).toEqual({
      code: 1,
      content: 'kept',
    });
  });
});

test("inspect and init ask with the project's settings", async () => {
  const site = await listingSite(10);
  const windrow = cli(folder({ 'windrow.json': { settings: { USER_AGENT: 'Ours/1', DOWNLOAD_DELAY: 0 } } }));
  await windrow(`inspect ${site.url}/list?page=1`);
  const { config } = await windrow.json(`init flats ${site.url}/list?page=1`);
  expect(new Set(site.log.map(({ headers }) => headers['user-agent']))).toEqual(new Set(['Ours/1']));
  expect(config.settings?.DOWNLOAD_DELAY).toBeUndefined();
});
