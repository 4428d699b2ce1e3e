import { describe, expect, test } from 'vitest';
import { cli, project } from '../support/cli.ts';
import { homes, ruleSpider } from '../support/daily.ts';
import { allText, folder } from '../support/files.ts';
import { mailServer, service } from '../support/notifiers.ts';
import { serve } from '../support/site.ts';

const CLOSED = '127.0.0.1:2';
const failures = ({ checks }) => checks.filter(({ ok }) => !ok);
const failure = (check, detail, remedy) => ({
  check,
  ok: false,
  detail: expect.stringContaining(detail),
  remedy: expect.stringContaining(remedy),
});

describe.concurrent('doctor', () => {
  test('passes a sound spider with one list page and one listing, and sends and stores nothing', async () => {
    const site = await homes(3);
    const hook = await service('webhook');
    const box = await mailServer();
    const mail = { type: 'email', url: `smtp://me:{secret.MAIL}@127.0.0.1:${box.port}`, to: 'a@example.com' };
    const windrow = project(
      ruleSpider(site, { notify: [hook.notifier, mail] }),
      {},
      { WINDROW_SECRET_MAIL: 'p@ss/wörd' },
    );
    const before = allText(windrow.cwd);
    const { code, out } = await windrow('doctor');
    expect({ code, checks: out.match(/(?<=ok {6})\w+/g) }).toEqual({
      code: 0,
      checks: ['disk', 'ledger', 'site', 'secrets', 'webhook', 'email'],
    });
    expect(site.log.map(({ path }) => path)).toEqual(['/robots.txt', '/list?page=1', expect.stringContaining('/ad/')]);
    expect({ posts: hook.log.length, mails: box.tries, files: allText(windrow.cwd) }).toEqual({
      posts: 0,
      mails: 0,
      files: before,
    });
  });

  test('fails where the list is fine and a crawl is not', async () => {
    const site = await homes(3);
    const closed = await homes(3);
    closed.override = (path) => (path === '/robots.txt' ? 'User-agent: *\nDisallow: /ad/' : undefined);
    const blank = { ad: { extract: { title: { css: 'h6::text' } } } };
    const windrow = project(ruleSpider(site, { feeds: ['out/all.csv'] }), {
      'data/exports/project=default/spider=flats/out': 'in the way',
      'data/ledger/project=default/spider=flats/ledger.db': 'no database'.repeat(100),
      'spiders/forbidden.json': ruleSpider(closed, { name: 'forbidden' }),
      'spiders/single.json': ruleSpider(site, { name: 'single', start_urls: [`${site.url}/ad/1`], callbacks: blank }),
    });
    expect((await windrow.json('doctor')).map(failures)).toEqual([
      [failure('disk', 'is a file', 'room'), failure('ledger', 'damaged', 'backup')],
      [failure('site', 'robots.txt', 'allows')],
      [failure('site', 'fills no field', 'parse single')],
    ]);
    expect(await windrow.json('status flats')).toMatchObject({ error: { code: 'damaged' } });
  });

  test('names each fault with its remedy, and shows no secret', async () => {
    const site = await homes(3);
    const box = await mailServer();
    const wall = await serve(() => 403);
    const chat = await serve(() => 401);
    const notify = [
      { type: 'ntfy', url: 'http://127.0.0.1/{secret.TOPIC}' },
      { type: 'slack', url: `http://${CLOSED}/{secret.TOKEN}` },
      { type: 'telegram', url: `${chat.url}/bot{secret.TOKEN}/sendMessage`, chat_id: 5 },
      { type: 'email', url: `smtp://me:{secret.TOKEN}@127.0.0.1:${box.port}`, to: 'a@example.com' },
    ];
    const spiders = {
      blocked: ruleSpider(wall, { settings: { PROXY_TYPE: 'none' } }),
      browser: ruleSpider(site, { settings: { BROWSER_ENABLED: true, PROXY_TYPE: 'none' } }),
      empty: ruleSpider(site, { rules: [{ allow: '/none/', callback: 'ad' }], settings: { PROXY_TYPE: 'none' } }),
      outlets: ruleSpider(site, {
        notify,
        feeds: [`postgres://me:{secret.TOKEN}@${CLOSED}/homes`],
        settings: { PROXY_TYPE: 'none' },
      }),
      proxied: ruleSpider(site),
      residential: ruleSpider(site, { settings: { PROXY_TYPE: 'residential' } }),
      torn: { nme: 1 },
    };
    const files = Object.entries(spiders).map(([name, spider]) => [`spiders/${name}.json`, { ...spider, name }]);
    const windrow = cli(folder(Object.fromEntries(files)), {
      WINDROW_SECRET_TOKEN: 'hush-hush',
      WINDROW_CHROMIUM: '/no/chromium',
      DATACENTER_PROXY_URL: `http://me:hush-hush@${CLOSED}`,
    });
    const { code, out, all } = await windrow('doctor --json');
    expect(Object.fromEntries(JSON.parse(out).map((one) => [one.spider, failures(one)]))).toEqual({
      blocked: [failure('site', '403', 'proxy')],
      browser: [failure('browser', 'No Chromium', 'WINDROW_CHROMIUM')],
      empty: [failure('site', 'no listing', 'parse empty')],
      outlets: [
        failure('secrets', '{secret.TOPIC}', 'WINDROW_SECRET_TOPIC'),
        failure('slack', 'ECONNREFUSED', 'address'),
        failure('telegram', 'HTTP 401', 'token'),
        failure('email', 'login', 'token'),
        failure('database', 'ECONNREFUSED', 'server is running'),
      ],
      proxied: [failure('proxy', `${CLOSED}: connection refused`, 'password')],
      residential: [failure('proxy', 'no residential proxy', 'RESIDENTIAL_PROXY_URL')],
      torn: [failure('config', '"nme"', 'file')],
    });
    expect({ code, isShown: all.includes('hush-hush') }).toEqual({ code: 1, isShown: false });
    expect(chat.log.map(({ path }) => path)).toEqual(['/bothush-hush/getChat?chat_id=5']);
  });
});
