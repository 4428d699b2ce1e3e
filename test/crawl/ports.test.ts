// One contract for both implementations of each port.
import { ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { describe, expect, test } from 'vitest';
import { parseMessage } from '../../functions/ledger/message.ts';
import { getOne, putOne, readAll, update } from '../../functions/ledger/tables.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';
import { range } from '../support/files.ts';
import { until } from '../support/site.ts';

describe.each(BACKENDS)('%s', (kind) => {
  const backend = useBackend(kind);

  test('a write holds only against the revision that was read', async () => {
    const table = backend.table('cas');
    const first = await putOne(table, { key: 'a', rev: 0, value: 1 });
    expect(await putOne(table, { key: 'a', rev: 0, value: 2 })).toBeUndefined();
    expect(await putOne(table, { key: 'missing', rev: 1 })).toBeUndefined();
    expect(
      await table.put([
        { ...first, value: 3 },
        { key: 'b', rev: 5 },
      ]),
    ).toEqual([{ key: 'a', rev: 2, value: 3 }, undefined]);
    expect(await putOne(table, { ...first, value: 4 })).toBeUndefined();
    expect(await getOne(table, 'a')).toEqual({ key: 'a', rev: 2, value: 3 });
  });

  test('concurrent updates all count', async () => {
    const table = backend.table('counter');
    await Promise.all(range(8).map(() => update(table, 'n', (record) => ({ n: (record?.n ?? 0) + 1 }))));
    expect((await getOne(table, 'n')).n).toBe(8);
  });

  test('get takes many and repeated keys, and scan pages through its own table only', async () => {
    const table = backend.table('listings/p/s');
    const records = range(1100).map((n) => ({ key: `k${n}`, rev: 0, text: `tab\t"${n}"\n₵\0` }));
    await table.put(records);
    await putOne(backend.table('listings/p/s2'), { key: 'other', rev: 0 });
    const found = await table.get([...range(250).map((n) => `k${n}`), 'k1', 'absent']);
    expect({ size: found.size, text: found.get('k7').text }).toEqual({ size: 250, text: records[6].text });
    expect((await readAll(table)).map(({ key }) => key).sort()).toEqual(records.map(({ key }) => key).sort());
    expect((await table.get([])).size).toBe(0);
  });

  test('remove takes many, repeated and missing keys', async () => {
    const table = backend.table('removable');
    await table.put(range(40).map((n) => ({ key: `k${n}`, rev: 0 })));
    await table.remove([...range(39).map((n) => `k${n}`), 'k1', 'absent']);
    await table.remove([]);
    expect(await readAll(table)).toEqual([{ key: 'k40', rev: 1 }]);
  });

  test('a bucket lists from a name on, and removes', async () => {
    const { bucket } = backend;
    for (const path of ['y/1/a.jsonl', 'y/2/a.jsonl', 'y/2/b.jsonl', 'y/3/a.jsonl']) await bucket.put(path, 'x');
    await bucket.remove('y/2/b.jsonl');
    await bucket.remove('y/absent.jsonl');
    expect(await bucket.list('y/', '2')).toEqual(['y/2/a.jsonl', 'y/3/a.jsonl']);
  });

  test('a bucket lists in order, and knows a missing object from an empty one', async () => {
    const { bucket } = backend;
    for (const path of ['x/spider=a/d=2/b.jsonl', 'x/spider=a/d=1/é z.jsonl', 'x/spider=ab/c.jsonl'])
      await bucket.put(path, Buffer.alloc(0));
    expect(await bucket.list('x/spider=a/')).toEqual(['x/spider=a/d=1/é z.jsonl', 'x/spider=a/d=2/b.jsonl']);
    expect(await bucket.list('none/')).toEqual([]);
    expect(await bucket.get('x/none')).toBeUndefined();
    expect(await bucket.get('x/spider=ab/c.jsonl')).toEqual(Buffer.alloc(0));
  });

  test('an upload is unseen until it is committed, and can go on elsewhere', async () => {
    const { bucket } = backend;
    await bucket.put('big.bin', 'old');
    const aborted = await bucket.upload('big.bin');
    await aborted.write(Buffer.from('never'));
    await aborted.abort();
    const pieces = [Buffer.alloc(9 * 2 ** 20, 1), Buffer.from('middle'), Buffer.from('end')];
    const first = await bucket.upload('big.bin');
    await first.write(pieces[0]);
    await first.write(pieces[1]);
    const second = await bucket.upload('big.bin', structuredClone(await first.suspend()));
    await second.write(pieces[2]);
    expect(String(await bucket.get('big.bin'))).toBe('old');
    await second.commit();
    expect((await bucket.get('big.bin')).equals(Buffer.concat(pieces))).toBe(true);
  });

  test('a queue delivers every key, and holds back a message that is not due', async () => {
    const { queue, aws, resources } = backend;
    const receive = async () => {
      if (!aws) return queue.readyHosts().flatMap((host) => queue.take(host, 1000).keys);
      const { Messages = [] } = await aws.sqs.send(
        new ReceiveMessageCommand({ QueueUrl: resources.queueUrl, MaxNumberOfMessages: 10 }),
      );
      return Messages.flatMap(({ Body }) => parseMessage(Body).keys);
    };
    const message = (key, notBefore) => ({
      v: 1,
      project: 'p',
      spider: 's',
      epoch: 1,
      host: 'a.test:80',
      keys: [key],
      notBefore,
    });
    const keys = range(25).map((n) => `k${n}\ufffe`);
    await queue.send([message('late', Date.now() + 3_600_000), ...keys.map((key) => message(key))]);
    const received = [];
    await until(async () => received.push(...(await receive())) >= keys.length);
    expect([...received, ...(await receive())].sort()).toEqual(keys.sort());
  });
});
