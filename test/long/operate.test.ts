// Watching and repairing a stack, as its owner would.
import { PurgeQueueCommand, SendMessageCommand, StartMessageMoveTaskCommand } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findChromium } from '../../functions/fetch/browser.ts';
import { hasCorpus, idsOf, jsonLines, range, read, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { expectedQuotes, quotesSite, sortedQuotes } from '../support/quotes.ts';
import { ad, listingSite, serve, spiderFor, until } from '../support/site.ts';

const SECRET = 'arn:aws:secretsmanager:us-east-1:123456789012:secret:proxy-AbCdEf';
let fleet;
let coded;
let proxy;

beforeAll(async () => {
  coded = await listingSite(3);
  proxy = await serve((path) => ad(path.split('/').at(-1)));
  const { callbacks: _selectors, ...config } = spiderFor(coded, {
    name: 'coded',
    feeds: ['all.xlsx', 'all.parquet', ...(process.env.WINDROW_LAMBDA_NODE ? ['all.sqlite'] : [])],
  });
  const source = `import { defineSpider, z } from 'windrow';
    export default defineSpider({ ...${JSON.stringify(config)}, item: z.object({ id: z.number() }),
      callbacks: { ad: async ({ $, state }) => { await state.update('n', (n = 0) => n + 1); return { id: Number($('#id').text()) }; } },
      async onFinish({ state, write }) { await write('count.json', [{ n: await state.get('n') }]); } });`;
  const browser = { executablePath: findChromium() ?? '/absent', args: [process.env.WINDROW_CHROMIUM_ARGS] };
  fleet = await deploy(
    { 'spiders/coded.ts': source },
    { timeoutSeconds: 10, maxConcurrency: 4, secretArn: SECRET, browser },
  );
  fleet.aws.secrets[SECRET] = JSON.stringify({ RESIDENTIAL_PROXY_URL: `http://user:hunter2@127.0.0.1:${proxy.port}` });
});
afterAll(() => fleet.destroy());

async function imported(name, site, extra = {}) {
  writeFiles(fleet.cwd, { [`${name}.json`]: spiderFor(site, { name, feeds: ['all.jsonl'], ...extra }) });
  expect((await fleet.windrow(`spiders import ${name}.json`)).code).toBe(0);
}

describe('the dead-letter queue', () => {
  test("50 URLs answer 500, reach it, and the console's redrive alone scrapes them", async () => {
    const site = await listingSite(70, 35);
    site.override = (path) => (/^\/ad\/(\d+)/.exec(path)?.[1] > 20 ? 500 : undefined);
    await imported('broken', site, { settings: { RETRY_TIMES: 1 } });
    expect((await fleet.windrow('crawl broken')).code).toBe(1);
    expect(await fleet.windrow.json('failures broken')).toMatchObject([{ reason: 'HTTP 500', count: 50 }]);
    await until(async () => (await fleet.deadLetters()) === 50);
    expect(site.hits(/ad/)).toHaveLength(20 + 50 * 2);

    site.override = undefined;
    site.log.length = 0;
    await fleet.aws.sqs.send(
      new StartMessageMoveTaskCommand({ SourceArn: fleet.arnOf(fleet.resources.deadLetterUrl) }),
    );
    await until(async () => jsonLines(await fleet.feed('broken', 'all.jsonl')).length === 70);
    expect(
      site
        .hits(/ad|list/)
        .map(({ path }) => path)
        .sort(),
    ).toEqual(
      range(50)
        .map((n) => `/ad/${n + 20}`)
        .sort(),
    );
    expect(idsOf(await fleet.rawLines('broken'))).toEqual(range(70));
  });

  test('windrow redrive empties it, and resume works after its messages are gone', async () => {
    const site = await listingSite(4);
    let refused = /^\/ad\/[34]/;
    site.override = (path) => (refused.test(path) ? 400 : undefined);
    await imported('mended', site);
    await fleet.windrow('crawl mended');
    await until(async () => (await fleet.deadLetters()) === 2);
    refused = /^\/ad\/4/;
    expect((await fleet.windrow('redrive mended')).code).toBe(1);
    await until(async () => (await fleet.deadLetters()) === 1);
    await fleet.aws.sqs.send(new PurgeQueueCommand({ QueueUrl: fleet.resources.deadLetterUrl }));
    site.override = undefined;
    expect((await fleet.windrow('resume mended')).code).toBe(0);
    expect(idsOf(jsonLines(await fleet.feed('mended', 'all.jsonl')))).toEqual(range(4));
  });
});

describe.concurrent('commands with --stack', () => {
  test('a malformed message goes to the dead-letter queue alone', async () => {
    await fleet.aws.sqs.send(
      new SendMessageCommand({ QueueUrl: fleet.resources.queueUrl, MessageBody: '{"v":1,"keys":7}' }),
    );
    await until(async () => (await fleet.deadLetters()) === 1);
    expect(fleet.logs).toContain('is not one that this Windrow wrote');
  });

  test.skipIf(!hasCorpus)('the saved quotes site gives its 100 quotes', async () => {
    writeFiles(fleet.cwd, { 'quotes.json': (await quotesSite()).spider });
    expect((await fleet.windrow('crawl quotes.json -o quotes.jsonl')).code).toBe(0);
    expect(sortedQuotes(jsonLines(read(fleet.cwd, 'quotes.jsonl')))).toEqual(expectedQuotes());
  });

  test('a deployed TypeScript spider runs its code, state, feeds and hook', async () => {
    expect((await fleet.windrow('crawl coded')).code).toBe(0);
    expect((await fleet.windrow.json('show coded')).map(({ id }) => id).sort()).toEqual([1, 2, 3]);
    expect(JSON.parse(await fleet.feed('coded', 'count.json'))).toEqual([{ n: 3 }]);
    expect({
      xlsx: (await fleet.feed('coded', 'all.xlsx')).slice(0, 2),
      parquet: (await fleet.feed('coded', 'all.parquet')).slice(0, 4),
    }).toEqual({ xlsx: 'PK', parquet: 'PAR1' });
  });

  test('Ctrl+C detaches, pause stops the fleet, and only resume takes up a newer config', async () => {
    const site = await listingSite(40, 40);
    await imported('slow', site, { settings: { DOWNLOAD_DELAY: 0.5 } });
    const watching = fleet.windrow('crawl slow');
    await until(() => site.hits(/ad/).length > 0);
    watching.child.kill('SIGINT');
    expect(await watching).toMatchObject({ code: 130, err: expect.stringContaining('The run goes on') });
    const atDetach = site.log.length;
    await until(() => site.log.length > atDetach);

    await imported('slow', site, {
      callbacks: { ad: { extract: { id: { css: '#id::text' }, title: { css: 'h1::text' } } } },
    });
    await fleet.windrow('pause slow');
    await until(() => Date.now() - site.log.at(-1).at > 4000);
    const before = await fleet.rawLines('slow');
    expect(before.length).toBeLessThan(40);
    expect(before.some((line) => 'title' in line)).toBe(false);
    expect((await fleet.windrow('resume slow')).code).toBe(0);
    const after = await fleet.rawLines('slow');
    expect({ ids: idsOf(after), withTitle: after.filter(({ title }) => title).length }).toEqual({
      ids: range(40),
      withTitle: 40 - before.length,
    });
  });

  test('the page cap pauses a run, is announced, and can be resumed', async () => {
    await imported('capped', await listingSite(12, 12), { settings: { CLOSESPIDER_PAGECOUNT: 8 } });
    expect(await fleet.windrow('crawl capped')).toMatchObject({
      code: 1,
      out: expect.stringContaining('cap of 8 pages'),
    });
    await until(() => fleet.aws.notices.some(({ subject }) => subject === 'Windrow capped: paused'));
    await until(async () => (await fleet.rawLines('capped')).length >= 7);
    await fleet.windrow('resume capped');
    expect(idsOf(await fleet.rawLines('capped'))).toEqual(range(12));
  });

  test('Retry-After is waited out in the queue, and uses no try', async () => {
    const site = await listingSite(1);
    site.override = (path) =>
      path === '/ad/1' && site.hits(path).length === 1 ? { status: 429, headers: { 'retry-after': '11' } } : undefined;
    await imported('patient', site, { settings: { RETRY_TIMES: 0 } });
    expect((await fleet.windrow('crawl patient')).code).toBe(0);
    // The function's timeout is 10 s, so no invocation can have sat through it.
    const [first, second] = site.hits('/ad/1');
    expect(second.at - first.at).toBeGreaterThanOrEqual(11_000);
  });

  test('collect, files, export to s3:// and reset, and a proxy from Secrets Manager whose password shows nowhere', async () => {
    const site = await listingSite(5);
    await imported('phases', site);
    writeFiles(fleet.cwd, { 'old.csv': `url,id\n${site.url}/ad/1,1\n` });
    await fleet.windrow('collect phases');
    expect((await fleet.feed('phases', 'phases_urls.csv')).trim().split('\n')).toHaveLength(6);
    const resumed = await fleet.windrow(
      'resume phases --data old.csv --proxy-type residential --set ROBOTSTXT_OBEY=false',
    );
    expect({
      code: resumed.code,
      directRequests: site.hits(/ad/).length,
      proxiedRequests: proxy.hits(/ad/).length,
    }).toEqual({ code: 0, directRequests: 0, proxiedRequests: 4 });
    await fleet.windrow(`export phases -o s3://${fleet.resources.bucket}/exports/project=default/spider=phases/x.json`);
    expect(idsOf(JSON.parse(await fleet.feed('phases', 'x.json')))).toEqual(range(5));
    expect((await fleet.windrow('reset phases')).out).toContain('no unfinished run');
    expect(
      fleet.logs + resumed.all + JSON.stringify([fleet.stack.template, fleet.aws.calls.map(({ input }) => input)]),
    ).not.toContain('hunter2');
  });
});

test.skipIf(!findChromium())('a browser spider runs in the browser function', async () => {
  const site = await serve(() => `<script>document.write('<i id="id">' + 6 * 7 + '</i>')</script>`);
  await imported('rendered', site, {
    start_urls: [`${site.url}/ad/1`],
    settings: { BROWSER_ENABLED: true, PLAYWRIGHT_WAIT_SELECTOR: '#id' },
  });
  expect((await fleet.windrow('crawl rendered')).code).toBe(0);
  expect(idsOf(await fleet.rawLines('rendered'))).toEqual([42]);
});

test('each call was allowed by its role', () => {
  const { allowed, denied } = fleet.permissions();
  expect(denied).toEqual([]);
  expect(allowed).toEqual(expect.arrayContaining(['sqs:ChangeMessageVisibility', 'secretsmanager:GetSecretValue']));
});
