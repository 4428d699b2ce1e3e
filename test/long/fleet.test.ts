import { afterAll, beforeAll, expect, test } from 'vitest';
import { idsOf, jsonLines, range, seeded } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { listingSite, spiderFor, until } from '../support/site.ts';

const schedule = { rate: '1 day' };
const sites = {};
let fleet;

beforeAll(async () => {
  Object.assign(sites, {
    big: await listingSite(2000, 50),
    polite: await listingSite(60, 15),
    faulty: await listingSite(60, 20),
  });
  const files = {
    'spiders/big.json': spiderFor(sites.big, { name: 'big', schedule, feeds: ['all.jsonl'] }),
    'spiders/faulty.json': spiderFor(sites.faulty, { name: 'faulty', schedule, feeds: ['all.jsonl'] }),
    ...Object.fromEntries(
      ['a', 'b'].map((name) => [
        `spiders/${name}.json`,
        spiderFor(sites.polite, { name, schedule, settings: { DOWNLOAD_DELAY: 0.1 } }),
      ]),
    ),
  };
  fleet = await deploy(files, { timeoutSeconds: 10, maxConcurrency: 8 });
});
afterAll(() => fleet.destroy());

test('a schedule, a chain of 40 list pages and 2,000 listings, with workers killed on the way', {
  timeout: 240_000,
}, async () => {
  const killAt = [400, 1300];
  sites.big.override = () => {
    if (sites.big.log.length < killAt[0] || !killAt.shift()) return;
    for (const child of fleet.scrape.busy) child.kill('SIGKILL');
  };
  await fleet.fire('big', '2026-12-01T02:00:00Z');
  await fleet.fire('big', '2026-12-01T02:00:00Z');
  await fleet.finished('big', 230_000);

  expect(fleet.scrape.invocations.filter(({ error }) => error).length).toBeGreaterThanOrEqual(2);
  expect(idsOf(await fleet.rawLines('big'))).toEqual(range(2000));
  expect(idsOf(jsonLines(await fleet.feed('big', 'all.jsonl')))).toEqual(range(2000));
  expect(fleet.aws.notices).toMatchObject([
    { runId: '20261201T020000Z-1', scraped: 2000, pending: 0, newItemCount: 2000 },
  ]);
  expect(await fleet.deadLetters()).toBe(0);
});

test('eight workers and two spiders share one rate on a host', async () => {
  await Promise.all(['a', 'b'].map((name) => fleet.fire(name, '2026-12-01T03:00:00Z')));
  await Promise.all(['a', 'b'].map((name) => fleet.finished(name)));
  const times = sites.polite.log.map(({ at }) => at);
  const busiest = Math.max(...times.map((start) => times.filter((at) => at >= start && at < start + 3000).length));
  expect(busiest).toBeLessThanOrEqual(33);
  expect(idsOf([...(await fleet.rawLines('a')), ...(await fleet.rawLines('b'))])).toEqual(
    range(60).flatMap((id) => [id, id]),
  );
  expect(await fleet.deadLetters()).toBe(0);
});

test('throttling, lost replies, unprocessed keys, failed entries and empty pages lose nothing', async () => {
  const random = seeded(3);
  const seen = new Set();
  const edited = (reply, change) => ({ body: JSON.stringify({ ...JSON.parse(reply.body), ...change }) });
  const throttle = async () => ({
    status: 400,
    body: JSON.stringify({ __type: 'ProvisionedThroughputExceededException' }),
  });
  const faults = {
    PutItem: [throttle, (_input, pass) => pass().then(() => ({ status: 500, body: '{}' }))],
    PutObject: [(_input, pass) => pass().then(() => ({ status: 503, body: '<Error><Code>SlowDown</Code></Error>' }))],
    BatchGetItem: [
      async ({ RequestItems }, pass) => {
        const [[table, { Keys, ...rest }]] = Object.entries(RequestItems);
        const reply =
          Keys.length > 1
            ? await pass({ RequestItems: { [table]: { ...rest, Keys: Keys.slice(0, 1) } } })
            : { body: '{}' };
        return edited(reply, { UnprocessedKeys: { [table]: { Keys: Keys.slice(Keys.length > 1 ? 1 : 0) } } });
      },
    ],
    Query: [
      async ({ ExclusiveStartKey, ExpressionAttributeValues }) =>
        edited(
          { body: '{}' },
          {
            Items: [],
            LastEvaluatedKey: ExclusiveStartKey ?? { pk: ExpressionAttributeValues[':pk'], sk: { S: '!' } },
          },
        ),
    ],
    SendMessageBatch: [
      async ({ Entries }) =>
        edited(
          { body: '{}' },
          { Successful: [], Failed: Entries.map(({ Id }) => ({ Id, SenderFault: false, Code: 'InternalError' })) },
        ),
    ],
  };
  fleet.aws.tamper = ({ caller, operation, input }, pass) => {
    const choices = caller !== 'test' && faults[operation];
    if (!choices || (seen.has(operation) && random() > 0.15)) return undefined;
    seen.add(operation);
    return choices[Math.floor(random() * choices.length)](input, pass);
  };
  await fleet.fire('faulty', '2026-12-01T04:00:00Z');
  await fleet.finished('faulty');
  fleet.aws.tamper = undefined;
  expect([...seen].sort()).toEqual(Object.keys(faults).sort());
  expect(idsOf(await fleet.rawLines('faulty'))).toEqual(range(60));
  expect(idsOf(jsonLines(await fleet.feed('faulty', 'all.jsonl')))).toEqual(range(60));
  expect(sites.faulty.hits(/ad/)).toHaveLength(60);
});

test('each call was allowed by its role, and logs are JSON with the stack as the only dimension', async () => {
  await until(() => fleet.logs.includes('StalledRuns'));
  const { allowed, denied } = fleet.permissions();
  expect(denied).toEqual([]);
  expect(allowed).toEqual(
    expect.arrayContaining(['s3:PutObject', 's3:GetObject', 'sns:Publish', 'dynamodb:Query', 'sqs:SendMessage']),
  );
  const metrics = jsonLines(fleet.logs.slice(0, fleet.logs.lastIndexOf('\n'))).filter((line) => line._aws);
  expect(new Set(metrics.map((line) => `${line._aws.CloudWatchMetrics[0].Dimensions} ${line.service}`))).toEqual(
    new Set(['service Test']),
  );
});
