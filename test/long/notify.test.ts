import { describe, expect, test } from 'vitest';
import { filterOf } from '../../functions/notify/notice.ts';
import { crawled, project } from '../support/cli.ts';
import { cardSpider, homes, RECHECK, rowSpider, ruleSpider, stored } from '../support/daily.ts';
import { range } from '../support/files.ts';
import { mailServer, service } from '../support/notifiers.ts';
import { serve, until } from '../support/site.ts';

const HOSTILE = '<!channel> @everyone *bold* [a](http://evil.test) <b>&\r\nBcc: thief@evil.test';
const briefly = ({ items }) => items.map(({ change, id }) => `${change} ${id}`).sort();

/** A second run that finds `count` listings with long, hostile titles. */
async function flood(notifier, count) {
  const ads = [];
  const site = await serve(() => ({ body: JSON.stringify({ ads }) }));
  const spider = { ...rowSpider(site), pagination: undefined, start_urls: [{ url: site.url, callback: 'rows' }] };
  const first = await crawled(spider);
  ads.push(...range(count).map((id) => ({ id, title: `№${id}. ${HOSTILE} ${'é'.repeat(300)}`, price: id })));
  return first.again({ ...spider, notify: [notifier] });
}
const numbersIn = (texts) => [...texts.join().matchAll(/№(\d+)\./g)].map(([, id]) => Number(id)).sort((a, b) => a - b);

describe.concurrent('each service gets every listing once, as text, within its limits and through a 429', () => {
  const NEVER = {
    slack: /[<>]|@everyone|^Bcc/m,
    discord: /@everyone|(?<!\\)[*[]|^Bcc/m,
    telegram: /@everyone|^Bcc/m,
    ntfy: /^Bcc/m,
  };
  test.each(Object.keys(NEVER))('%s', async (type) => {
    const stand = Object.assign(await service(type), { busyAt: 2 });
    expect((await flood(stand.notifier, 18)).errors).toEqual([]);
    expect(numbersIn(stand.got)).toEqual(range(18));
    expect(stand.refused).toBe(0);
    expect(stand.got.length).toBeGreaterThan(1);
    expect(stand.got.join('\n')).not.toMatch(NEVER[type]);
    const off = { slack: '"mrkdwn":false', discord: '"allowed_mentions":{"parse":[]}', telegram: '"chat_id":42' };
    expect(stand.raw[0]).toContain(off[type] ?? 'flats: 18 new');
  });

  test('webhook', async () => {
    const hook = Object.assign(await service('webhook'), { busyAt: 2 });
    hook.override = (_path, { headers }) => (headers['content-length'] > 300_000 ? 413 : undefined);
    expect((await flood(hook.notifier, 1200)).errors).toEqual([]);
    expect(numbersIn(hook.raw)).toEqual(range(1200));
  });

  test('email', async () => {
    const box = await mailServer(20_000);
    process.env.WINDROW_SECRET_SMTP = 'p@ss/wörd';
    const url = `smtp://me:{secret.SMTP}@127.0.0.1:${box.port}`;
    expect((await flood({ type: 'email', url, to: 'me@example.com' }, 40)).errors).toEqual([]);
    expect(numbersIn(box.mails.map(({ text }) => text))).toEqual(range(40));
    for (const mail of box.mails)
      expect(mail).toMatchObject({ subject: 'flats: 40 new', recipients: ['me@example.com'], html: false });
  });
});

test('a first run sends counts, a quiet one nothing, and then each notifier gets what it asked for', async () => {
  const [all, cheaper, chat] = await Promise.all(['webhook', 'webhook', 'ntfy'].map(service));
  const notify = [
    all.notifier,
    { ...cheaper.notifier, only: ['new', 'changed'], where: ['price<2000'], if_lower: 'price' },
    { ...chat.notifier, only: 'changed', text: '{title}: {previous.price} to {price} ({changes})' },
  ];
  const { site, job, first } = await stored(ruleSpider, { notify, settings: RECHECK });
  await job.day();
  expect(all.got).toMatchObject([{ spider: 'flats', runId: first.runId, counts: { new: 20 }, items: [] }]);
  site.ads.push(21, 22);
  site.remove(3);
  Object.assign(site.prices, { 1: 90, 2: 110, 22: 5000 });
  await job.day();
  expect(briefly(all.got[1])).toEqual(['changed 1', 'changed 2', 'gone 3', 'new 21', 'new 22']);
  expect(briefly(cheaper.got[1])).toEqual(['changed 1', 'new 21']);
  expect(cheaper.got[1].items.find(({ id }) => id === '1')).toMatchObject({ price: 90, previous: { price: 100 } });
  expect(chat.got[1]).toContain('Flat 1: 100 to 90 (price: 100 → 90)');
});

test.each([
  [{ if_changed: 'specs.Status' }, { specs: { Beds: 2 } }, true],
  [{ if_changed: 'specs.Beds' }, { specs: { Beds: 2 } }, false],
  [{ if_changed: 'price' }, { specs: {} }, false],
  [{ if_lower: 'price' }, { price: null }, false],
  [{ if_lower: 'rent' }, { rent: 5 }, false],
])('%j after %j: %s', (filter, previous, isWanted) => {
  const item = { change: 'changed', price: 90, rent: null, specs: { Beds: 2, Status: 'Sold' }, previous };
  expect(filterOf(filter)({ item, gaps: {}, lastKnown: {} })).toEqual(isWanted ? item : undefined);
});

test('what could not be delivered goes after the next run, also to a URL that was mended', async () => {
  const hook = await service('webhook');
  const { site, job } = await stored(rowSpider, { notify: [{ type: 'webhook', url: `${hook.url}/old-token` }] });
  hook.override = (path) => (path === '/old-token' ? { status: 404, body: `No ${path}` } : undefined);
  for (const id of [21, 22]) {
    site.ads.push(id);
    expect(await job.day()).toMatchObject({ code: 1, errors: [expect.stringContaining('HTTP 404 No /…')] });
  }
  job.spider.notify = [hook.notifier];
  expect((await job.day()).code).toBe(0);
  await job.day();
  expect(hook.got.map(briefly)).toEqual([[], ['new 21'], ['new 22']]);
});

test('a failed run and a paused one are told of, whatever the filters', async () => {
  const hook = await service('webhook');
  const { site, job } = await stored(ruleSpider, { notify: [{ ...hook.notifier, only: 'new', where: 'price<1' }] });
  site.override = () => 404;
  const { failure } = await job.day();
  site.override = undefined;
  await job.day({ settings: { CLOSESPIDER_PAGECOUNT: 1 } });
  expect(hook.got.slice(1).map(({ problems }) => problems[0])).toEqual([failure, expect.stringMatching(/^Paused/)]);
});

describe.concurrent('from the command line', () => {
  async function watched() {
    const site = await homes(3);
    const hook = await service('webhook');
    const spider = ruleSpider(site, {
      notify: [{ type: 'webhook', url: '{secret.HOOK}' }],
      settings: { RETRY_TIMES: 0 },
    });
    return { site, hook, spider, windrow: project(spider, {}, { WINDROW_SECRET_HOOK: hook.url }) };
  }

  test.each(['crawl flats', 'reset flats', 'notify flats'])('a kill before delivery, then %s', async (next) => {
    const { site, hook, windrow } = await watched();
    await windrow('crawl flats');
    site.ads.push(4);
    hook.override = (_path, _request, response) => response;
    const killed = windrow('crawl flats');
    await until(() => hook.log.length === 2);
    killed.child.kill('SIGKILL');
    await killed;
    hook.override = undefined;
    await windrow(next);
    await windrow('crawl flats');
    expect(hook.got.flatMap(briefly)).toEqual(['new 4']);
  });

  test('collect and scrape tell of a cheaper card and of an ad that left, with nothing else pending', async () => {
    const site = await homes(3);
    const hook = await service('webhook');
    const notify = [{ ...hook.notifier, if_lower: ['price', 'prise'] }];
    const windrow = project(cardSpider(site, { follow: { revisit_on: 'asked' }, notify }));
    expect((await windrow('crawl flats')).err).toContain('no listing has a field "prise". Did you mean "price"?');
    for (const change of [() => Object.assign(site.prices, { 1: 5 }), () => site.remove(2)]) {
      change();
      await windrow('collect flats');
      await windrow('scrape flats');
    }
    expect(hook.got.map(briefly)).toEqual([[], ['changed 1'], ['unlisted 2']]);
  });

  test('a resume tells only of what it adds', async () => {
    const { site, hook, windrow } = await watched();
    await windrow('crawl flats');
    site.ads.push(4, 5);
    site.override = (path) => (path === '/ad/5' ? 500 : undefined);
    await windrow('crawl flats');
    site.override = undefined;
    await windrow('resume flats');
    expect(hook.got.slice(1).map((got) => [briefly(got), got.problems.length])).toEqual([
      [['new 4'], 1],
      [['new 5'], 0],
    ]);
  });

  test('--test sends a sample, a trial sends nothing, and a missing secret is refused first', async () => {
    const { site, hook, spider, windrow } = await watched();
    expect(await project(spider)('crawl flats')).toMatchObject({
      code: 2,
      err: expect.stringContaining('SECRET_HOOK'),
    });
    expect(site.log).toEqual([]);
    await windrow('crawl flats --limit 10');
    expect((await windrow('notify flats --test')).code).toBe(0);
    expect(hook.got).toMatchObject([{ test: true, items: [{ change: 'new' }, { previous: { price: 1100 } }] }]);
    hook.override = () => 403;
    expect(await windrow('notify flats --test')).toMatchObject({ code: 1, out: 'webhook: failed: HTTP 403\n' });
  });
});
