import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { readAll } from '../../functions/ledger/tables.ts';
import { adsUpTo, apiSite, apiSpider, json, membersSite, SECRETS } from '../support/api.ts';
import { useBackend } from '../support/backends.ts';
import { crawled, project } from '../support/cli.ts';
import { idsOf, range } from '../support/files.ts';
import { World } from '../support/simulation.ts';

beforeEach(() => {
  for (const [name, value] of Object.entries(SECRETS)) vi.stubEnv(name, value);
});
afterEach(() => vi.unstubAllEnvs());

test.each([
  ['a redirect to the login', undefined, undefined],
  ['a 401', 401, undefined],
  ['a status', 403, { status: 403 }],
  ['an error in JSON', json({ errors: [{ message: 'Who?' }] }), { json: 'errors[message=Who?]' }],
  ['a selector', '<a class="sign-in">Sign in</a>', { css: '.sign-in' }],
])('an expiry that shows as %s costs one login, whatever is in flight', async (_name, loggedOut, expired) => {
  const { site, spider } = await membersSite(60, 40);
  site.loggedOut = loggedOut;
  const { items, complete } = await crawled({ ...spider, login: { ...spider.login, expired } });
  expect({
    pricedIds: idsOf(items.filter(({ price }) => price)),
    complete,
    logins: site.to('/session').length,
  }).toEqual({ pricedIds: range(60), complete: true, logins: 2 });
});

test.each([
  ['the form again', undefined, 'the site asked for a login again'],
  ['an error in JSON', json({ success: false }), 'its answer reports an error'],
  ['a 403', 403, 'the site answered HTTP 403'],
  ['a page that tells nothing', 'Thank you', 'asks for a login straight after one'],
])('a wrong password that gets %s pauses the run, and is tried once', async (_name, refusal, why) => {
  const { site, spider } = await membersSite(5);
  site.refusal = refusal;
  vi.stubEnv('WINDROW_SECRET_PASSWORD', 'wrong-password');
  const first = await crawled(spider);
  expect(first).toMatchObject({
    state: 'paused',
    failed: 0,
    paused: { by: 'login', message: expect.stringContaining(why) },
  });
  expect(site.to('/session')).toHaveLength(1);
  vi.stubEnv('WINDROW_SECRET_PASSWORD', SECRETS.WINDROW_SECRET_PASSWORD);
  expect(idsOf((await first.again()).items)).toEqual(range(5));
});

test('a page that is not for this account fails alone', async () => {
  const { site, spider } = await membersSite(30);
  site.override = (path) => (path === '/ad/7' ? 401 : undefined);
  const { items, outcomes } = await crawled(spider);
  expect({ items: items.length, loggedOut: outcomes['failed: logged out'] }).toEqual({ items: 29, loggedOut: 1 });
  expect(site.to('/session').length).toBeLessThanOrEqual(4);
});

test('a token goes into the headers of later requests, in parse too', async () => {
  const site = await apiSite({
    '/token': ({ body, headers }) => json(body.key && !headers.authorization ? { token: 't1' } : {}),
    '/search': ({ headers }) => (headers.authorization === 'Bearer t1' ? json({ ads: adsUpTo(2) }) : 401),
  });
  const spider = apiSpider(site, {
    login: { url: `${site.url}/token`, json: { key: '{secret.PASSWORD}' }, extract: { token: { json: 'token' } } },
    start_urls: [{ url: `${site.url}/search`, json: {}, callback: 'list' }],
    settings: { DEFAULT_REQUEST_HEADERS: { Authorization: 'Bearer {login.token}' } },
  });
  expect(idsOf((await crawled(spider)).items)).toEqual([1, 2]);
  expect(idsOf((await project(spider).json('parse flats')).items)).toEqual([1, 2]);
});

test('a token that the site repeats is stored in no item, and its links and files get the newest one', async () => {
  const token = () => `a-long-token-${site.to('/token').length}`;
  let used = 0;
  const guarded = (answer) => (request) => (request.query.t === token() && ++used % 3 ? answer(request) : 401);
  const site = await apiSite({
    '/token': () => json({ token: token() }),
    '/search': guarded(({ query: { p = 1 } }) =>
      json({ ads: [{ id: p, price: `/file?n=${p}&t=${token()}` }], next: p < 4 ? `?p=${+p + 1}&t=${token()}` : null }),
    ),
    '/file': guarded(({ query }) => json(query.n)),
  });
  const { items } = await crawled(
    apiSpider(site, {
      login: { url: `${site.url}/token`, extract: { token: { json: 'token' } } },
      pagination: { url: `${site.url}/search?t={login.token}`, next: { json: 'next' } },
      callbacks: {
        list: { iterate: { json: 'ads' }, extract: { id: { json: 'id' }, file: { json: 'price', download: true } } },
      },
      settings: { CONCURRENT_REQUESTS: 1 },
    }),
  );
  expect(idsOf(items.filter(({ file }) => file))).toEqual(range(4));
  expect(JSON.stringify(items)).not.toContain('a-long-token');
});

describe('in a fleet', () => {
  const backend = useBackend('local');
  function worldWith(secrets) {
    const world = new World(backend);
    const invoke = world.invoke.bind(world);
    return Object.assign(world, { invoke: (task) => invoke(task, { secrets: async () => secrets }) });
  }

  test('workers share each login, and the table holds no secret', async () => {
    const { site, spider } = await membersSite(60, 40);
    const world = worldWith(SECRETS);
    await world.start(spider);
    await world.runToEnd();
    expect({ ids: idsOf(await world.rawLines()), logins: site.to('/session').length }).toEqual({
      ids: range(60),
      logins: 2,
    });
    const stored = JSON.stringify([world.calls.map(({ args }) => args), await readAll(world.table('sessions'))]);
    expect(stored).toContain('sid');
    expect(Object.values(SECRETS).filter((secret) => stored.includes(secret))).toEqual([]);
  });

  test('a wrong password gives one message, and no schedule tries it again', async () => {
    const { site, spider } = await membersSite(5);
    const world = worldWith({ ...SECRETS, WINDROW_SECRET_PASSWORD: 'wrong-password' });
    for (const hour of range(3)) {
      await world.start(spider, { command: 'crawl', scheduledAt: `2026-01-01T0${hour}:00:00.000Z` });
      await Promise.all([world.deliver([...world.messages]), world.deliver()]);
      await world.tick();
    }
    expect({ logins: site.to('/session').length, notices: world.notices }).toMatchObject({
      logins: 1,
      notices: [{ paused: expect.stringContaining('The login failed') }],
    });
  });
});
