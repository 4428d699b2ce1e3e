// Limits that AWS enforces and the test servers do not, checked on the calls themselves.
import { describe, expect, test } from 'vitest';
import { messagesOf } from '../../functions/ledger/message.ts';
import { Spider } from '../../functions/spider/spider.ts';
import { digest } from '../../functions/support/values.ts';
import { useBackend } from '../support/backends.ts';
import { range } from '../support/files.ts';
import { World } from '../support/simulation.ts';
import { ad, links, listingSite, serve, spiderFor } from '../support/site.ts';

describe('on the wire', () => {
  const backend = useBackend('aws');
  const inputs = (wanted) =>
    backend.aws.calls.filter(({ operation }) => operation === wanted).map(({ input, bytes }) => ({ ...input, bytes }));

  test('a send has ten entries, 1 MiB, ASCII, a delay of 900 s at most, and its host as the group', async () => {
    const parcel = {
      host: 'a.example',
      keys: range(25_000).map((n) => digest(String(n))),
      notBefore: Date.now() + 86_400_000,
    };
    const messages = messagesOf([parcel], { project: 'p', name: 's', epoch: 1 }, new Spider({ allowed_domains: [] }));
    await backend.queue.send([...messages, { ...messages[0], letter: { token: 't', url: 'x', reason: '\ufffe' } }]);
    const sends = inputs('SendMessageBatch');
    expect(sends.map(({ Entries, bytes }) => [Entries.length, bytes < 2 ** 20]).sort()).toEqual([
      [10, true],
      [10, true],
      [6, true],
    ]);
    const kinds = sends.flatMap(({ Entries }) =>
      Entries.map(
        ({ DelaySeconds, MessageGroupId, MessageBody }) =>
          `${DelaySeconds} ${MessageGroupId} ${/^[ -~]+$/.test(MessageBody)}`,
      ),
    );
    expect(new Set(kinds)).toEqual(new Set(['900 a.example true']));
  });

  test('long URLs get short keys over many partitions, and a known link costs no write', async () => {
    const hrefs = range(40).map((n) => `/ad/${n}?q=${'x'.repeat(1500)}`);
    const site = await serve((path) => ad(1) + links(...hrefs.slice(path.startsWith('/list') ? 0 : 20)));
    const world = new World(backend);
    await world.start(spiderFor(site, { rules: [{ allow: '/ad/', callback: 'ad' }] }));
    await world.runToEnd({ chaos: false });
    const writes = inputs('PutItem').map(({ Item }) => Item);
    const rows = writes.filter(({ pk }) => pk.S.startsWith('listings/'));
    // Insert, claim and mark.
    expect(rows).toHaveLength(3 * 40);
    expect(writes.length - rows.length).toBeLessThan(30);
    expect(new Set(rows.map(({ sk }) => sk.S.length))).toEqual(new Set([22]));
    expect(new Set(rows.map(({ pk }) => pk.S)).size).toBeGreaterThan(8);
  });

  test('the listings of many list pages are queued in one message', async () => {
    const site = await listingSite(50);
    const world = new World(backend);
    await world.start(spiderFor(site, { start_urls: range(5).map((page) => `${site.url}/list?page=${page}`) }));
    await world.deliver();
    expect(world.messages.map(({ body }) => JSON.parse(body).keys.length)).toEqual([50]);
  });
});
