// What happens to a job that nobody looks at, after its files or its clock have changed.
import { lstatSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { FIELDS, homes, ruleSpider } from '../support/daily.ts';
import { folder, read, writeFiles } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { until } from '../support/site.ts';
import { said, withClock } from '../support/watch.ts';

const HOURLY = { schedule: { rate: '1 hour' } };

describe.concurrent('status --check', () => {
  test('a filter on a field that was renamed is told to its notifier, and fails the check and doctor', async () => {
    const site = await homes(3);
    const hook = await service('webhook');
    const spider = ruleSpider(site, { notify: [{ ...hook.notifier, where: 'price<2000' }] });
    const windrow = withClock([spider]);
    await windrow('crawl flats');
    const { price: rent, ...others } = FIELDS;
    writeFiles(windrow.cwd, {
      'spiders/flats.json': { ...spider, callbacks: { ad: { extract: { ...others, rent } } } },
    });
    site.ads.push(4);
    await windrow('crawl flats');
    const fault = expect.stringContaining('no listing has a field "price"');
    expect(hook.got.at(-1).problems).toEqual([fault]);
    expect(await windrow.json('status --check')).toMatchObject([{ verdict: 'failed', failedNotices: [fault] }]);
    expect(await windrow('doctor')).toMatchObject({ code: 1, out: fault });
  });

  test('a scrape does not clear a list that failed', async () => {
    const site = await homes(3);
    const windrow = withClock([ruleSpider(site)]);
    await windrow('crawl flats');
    site.override = () => 404;
    await windrow('crawl flats');
    site.override = undefined;
    await windrow('scrape flats');
    expect(await windrow.json('status --check')).toMatchObject([{ verdict: 'failed' }]);
    await windrow('crawl flats');
    expect(await windrow.json('status --check')).toMatchObject([{ verdict: 'ok' }]);
  });

  test('a spider whose file is gone is overdue until it is deleted, and counts again once it runs', async () => {
    const windrow = withClock([ruleSpider(await homes(1), HOURLY)]);
    await windrow('crawl flats');
    expect(await windrow('spiders delete flats')).toMatchObject({ code: 2 });
    rmSync(join(windrow.cwd, 'spiders', 'flats.json'));
    windrow.sleepFor(5);
    expect(await windrow('status --check')).toMatchObject({ code: 1, out: expect.stringContaining('spiders delete') });
    await windrow('spiders delete flats');
    expect(await windrow.json('status --check')).toEqual([]);
    await windrow('crawl flats');
    expect(await windrow.json('status --check')).toMatchObject([{ verdict: 'ok' }]);
  });
});

describe.concurrent('a running watch', () => {
  test('goes on after the clock is set back', async () => {
    const windrow = withClock([ruleSpider(await homes(1), HOURLY)]);
    const watching = windrow('watch');
    for (const [index, hours] of [240, 0].entries()) {
      await until(() => said(watching, /next run at/g) === index + 1);
      windrow.sleepFor(hours);
    }
    await until(() => said(watching, /the run has ended/g) === 3);
    watching.child.kill();
    expect(await watching).toMatchObject({ code: 0 });
  });

  test('tries a broken spider again, since what it lacked may lie anywhere', async () => {
    const spider = ruleSpider(await homes(1), HOURLY);
    const windrow = withClock([spider, { name: 'child', extends: '../bases/base.json', ...HOURLY }]);
    const watching = windrow('watch');
    await until(() => said(watching, /next run at/g) === 1);
    writeFiles(windrow.cwd, { 'bases/base.json': spider });
    windrow.sleepFor(0.05);
    await until(() => said(watching, /child: the run has ended/g) === 1);
    watching.child.kill();
    expect(await watching).toMatchObject({ code: 0 });
  });
});

describe.concurrent('alert', () => {
  test('writes through a link, keeps a filter unless told, and refuses one that is mistyped', async () => {
    const hook = await service('webhook');
    const windrow = cli(folder({ 'spiders/flats.json': ruleSpider(await homes(1)) }));
    const link = join(windrow.cwd, 'spiders', 'flats.json');
    const real = join(windrow.cwd, 'real.json');
    renameSync(link, real);
    symlinkSync(real, link);
    const alert = (...more) => windrow(['alert', 'flats', '--every', '1h', '--to', hook.url, ...more]);
    await alert('--where', 'price<5', '--only', 'new');
    await alert();
    expect(JSON.parse(read(real)).notify).toMatchObject([{ where: 'price<5', only: 'new' }]);
    await alert('--where', '');
    expect(JSON.parse(read(real)).notify).toEqual([{ ...hook.notifier, only: 'new' }]);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
    for (const where of ['title=Osu and price<5', 'title!=Osu or id=1', 'price=<5', 'price<id'])
      expect(await alert('--where', where)).toMatchObject({ code: 2, err: expect.stringContaining('with the text') });
    expect(await alert('--where', 'title=Bed and breakfast')).toMatchObject({ code: 0 });
  });

  test('says how to put a file to work that the watch would not read', async () => {
    const hook = await service('webhook');
    const windrow = cli(folder({ 'jobs/flats.json': ruleSpider(await homes(1)) }));
    const next = async () => (await windrow.json(`alert jobs/flats.json --every 1h --to ${hook.url}`)).next;
    expect(await next()).toBe('windrow watch jobs/flats.json');
    await windrow('spiders import jobs/flats.json');
    expect(await next()).toBe('windrow spiders import jobs/flats.json');
  });
});
