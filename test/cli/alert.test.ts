import { chmodSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { notifierFor, rateFrom } from '../../functions/config/wishes.ts';
import { sampleNotice, sendSample } from '../../functions/notify/sample.ts';
import { headline, subjectOf } from '../../functions/notify/wording.ts';
import { cli, project } from '../support/cli.ts';
import { homes, ruleSpider } from '../support/daily.ts';
import { folder, read } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { serve } from '../support/site.ts';
import { onTerminal } from '../support/terminal.ts';

test('an interval as people type it', () => {
  const typed = ['15m', '60 min', '1.5H', ' 2 days', 'hour', 'daily', '1w', '1000d'];
  expect(typed.map(rateFrom)).toEqual([
    '15 minutes',
    '1 hour',
    '90 minutes',
    '2 days',
    '1 hour',
    '1 day',
    '7 days',
    '1000 days',
  ]);
  for (const wrong of ['', '15', '30s', '0h', '0.5m', '1 month', '-1h'])
    expect(() => rateFrom(wrong)).toThrow('no interval');
});

test.each([
  [{ to: 'ntfy.sh/flats' }, { type: 'ntfy', url: 'https://ntfy.sh/flats' }],
  [{ to: 'https://hooks.slack.com/services/a' }, { type: 'slack' }],
  [{ to: '{secret.HOOK}' }, { type: 'discord', url: '{secret.HOOK}' }],
  [{ to: 'https://notdiscord.com/hook' }, { type: 'webhook' }],
  [{ to: 'https://push.example.com/a', type: 'ntfy' }, { type: 'ntfy' }],
  [
    { to: 'https://api.telegram.org/bot1:a/', chatId: '-5' },
    { url: 'https://api.telegram.org/bot1:a/sendMessage', chat_id: '-5' },
  ],
  [
    { to: 'https://api.telegram.org/bot1:a/sendMessage?chat_id=7' },
    { url: 'https://api.telegram.org/bot1:a/sendMessage', chat_id: '7' },
  ],
  [
    { to: 'smtps://me:p@mail.example.com', email: ['a@example.com'] },
    { type: 'email', to: ['a@example.com'] },
  ],
])('the notifier for %j', (destination, notifier) => {
  expect(notifierFor(destination, { WINDROW_SECRET_HOOK: 'https://discord.com/api/webhooks/1/a' })).toMatchObject(
    notifier,
  );
});

test.each([
  ['me@example.com', '--email me@example.com'],
  ['smtp://mail.example.com', '--email'],
  ['https://api.telegram.org/bot1:a', '--chat-id'],
  ['https://ntfy.sh', 'topic'],
  ['{secret.NONE}', 'WINDROW_SECRET_NONE'],
  ['flats', 'https://'],
])('%s is refused with what it lacks', (to, words) => {
  expect(() => notifierFor({ to }, {})).toThrow(words);
});

describe.concurrent('alert', () => {
  test('writes a second notifier beside the first, replaces a filter, and leaves the rest of the file', async () => {
    const site = await homes(4);
    const phone = await service('ntfy');
    const hook = await service('webhook');
    site.prices = { 2: 50 };
    const own = `  "notify": [\r\n    { "type": "ntfy", "url": "${phone.url}/a", "text": "{title}!" } // my phone\r\n  ]`;
    const text = JSON.stringify(ruleSpider(site)).replace(/}$/, `,\r\n${own}\r\n}`);
    const windrow = cli(folder({ 'spiders/flats.json': `\ufeff// Mine\r\n${text}` }));
    const file = join(windrow.cwd, 'spiders', 'flats.json');
    chmodSync(file, 0o600);

    const first = await windrow.json(`alert flats --every 1h --to ${hook.url} --where price<60 --only new,changed`);
    expect(first.matches).toMatchObject({ from: 'site', count: 1, of: 4, items: [{ title: 'Flat 2' }] });
    expect(hook.got).toMatchObject([{ test: true, items: [{ title: 'Flat 2' }, { change: 'changed' }] }]);
    await windrow('crawl flats');
    const second = await windrow(`alert flats --to ${phone.url}/a --where price>500`);
    expect(second).toMatchObject({
      code: 0,
      out: expect.stringMatching(/0 of 4 stored listings match.\n.*price: \[.*50/),
    });

    expect(await windrow.json('spiders show flats')).toMatchObject({
      schedule: { rate: '1 hour' },
      notify: [
        { type: 'ntfy', text: '{title}!', where: 'price>500' },
        { type: 'webhook', url: hook.url, where: 'price<60', only: ['new', 'changed'] },
      ],
    });
    expect(read(file)).toMatch(/^\ufeff\/\/ Mine\r\n[\s\S]*\/\/ my phone\r\n/);
    expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  test('writes nothing for a field that no item has, or an address that takes no sample', async () => {
    const site = await homes(1);
    const dead = await serve(() => 404);
    const windrow = project(ruleSpider(site));
    const before = read(windrow.cwd, 'spiders', 'flats.json');
    const refusal = (code, words) => ({ code, err: expect.stringContaining(words) });
    expect(await windrow(`alert flats --every 1h --to ${dead.url} --where prise<5`)).toMatchObject(
      refusal(2, '"price"'),
    );
    expect(await windrow(`alert flats --every 1h --to ${dead.url}`)).toMatchObject(refusal(1, 'HTTP 404'));
    expect(await windrow(`alert flats --to ${dead.url}`)).toMatchObject(refusal(2, '--every'));
    expect(read(windrow.cwd, 'spiders', 'flats.json')).toBe(before);
  });

  test("a market's alert warns of a spider that tells the same address, though another is broken", async () => {
    const hook = await service('webhook');
    const site = await homes(1);
    const notify = [{ type: 'webhook', url: hook.url }];
    const windrow = cli(
      folder({
        'spiders/flats.json': ruleSpider(site, { notify }),
        'spiders/agency.json': ruleSpider(site, { name: 'agency' }),
        'spiders/broken.json': ruleSpider(site, { name: 'broken', rulez: [] }),
        'spiders/town.json': { merge: ['broken', 'flats', 'agency'] },
      }),
    );
    const { code, err } = await windrow(`alert town --every 1h --to ${hook.url}`);
    expect({ code, warnings: err.match(/\w+ sends its own/g) }).toEqual({ code: 0, warnings: ['flats sends its own'] });
  });

  test.skipIf(process.platform !== 'linux')('asks on a terminal for what is missing', async () => {
    const hook = await service('webhook');
    const windrow = project(ruleSpider(await homes(1)));
    const answers = [
      ['How often?', '\r'],
      ['Where to?', `${hook.url}\r`],
      ['Which listings?', 'price<200\r'],
    ];
    expect(await onTerminal(windrow.cwd, 'alert flats', answers)).toMatchObject({ code: 0 });
    expect(await windrow.json('spiders show flats')).toMatchObject({
      schedule: { rate: '1 hour' },
      notify: [{ url: hook.url, where: 'price<200' }],
    });
  });
});

test.each(['alert flats', 'watch', 'service'])('%s refuses --stack before it asks AWS', async (command) => {
  const { code, err } = await cli(folder())(`${command} --stack Windrow`);
  expect({ code, err }).toEqual({ code: 2, err: expect.stringMatching(/(without|Leave out) --stack/) });
});

test('a heading counts what the message tells, and not what its filter left out', () => {
  const notice = { spider: 'flats', counts: { new: 2 }, items: [], problems: ['1 URL failed'] };
  expect(subjectOf(notice)).toBe('flats: needs attention');
  expect(subjectOf({ ...notice, first: true, problems: [] })).toBe('flats: first run, 2 new');
});

test('the sample has only the kinds that the notifier asks for', async () => {
  const hook = await service('webhook');
  await sendSample(sampleNotice('flats'), [{ ...hook.notifier, only: 'new' }], {});
  expect(hook.got[0].items.map(({ change }) => change)).toEqual(['new']);
});

test('a unit follows its value in a message', () => {
  const item = { title: 'Flat', price: 900, area: 72, area_unit: 'sqm', rooms: 2, sales_unit: 'north' };
  expect(headline(item)).toBe('Flat · 900 · area 72 sqm · rooms 2 · sales_unit north');
  expect(headline({ title: 'Room', price: 50, price_unit: 'night' })).toBe('Room · 50 · price_unit night');
});
