// What a deploy meets with people's own spiders, or after something has gone wrong.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll, describe, expect, test } from 'vitest';
import { openStack } from '../../functions/app/stack.ts';
import { update } from '../../functions/ledger/tables.ts';
import { folder, idsOf, range, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { service } from '../support/notifiers.ts';
import { listingSite, serve, spiderFor, until } from '../support/site.ts';

describe('a stack with two spiders', async () => {
  const site = await listingSite(4);
  const hook = await service('webhook');
  const more = { schedule: { rate: '1 day' }, settings: { RETRY_TIMES: 0 } };
  const fleet = await deploy(
    {
      'spiders/a.json': spiderFor(site, { name: 'a', ...more }),
      'spiders/b.json': spiderFor(site, { name: 'b', ...more, notify: [hook.notifier] }),
    },
    { timeoutSeconds: 10, lean: true },
  );
  afterAll(() => fleet.destroy());

  test('one redrive of both empties the dead-letter queue, also when nothing is pending', async () => {
    site.override = (path) => (path.startsWith('/ad') ? 500 : undefined);
    await fleet.windrow('crawl a b');
    await until(async () => (await fleet.deadLetters()) === 8);
    site.override = undefined;
    expect((await fleet.windrow('redrive a b')).code).toBe(0);
    expect({ deadLetters: await fleet.deadLetters(), ids: idsOf(await fleet.rawLines('b')) }).toEqual({
      deadLetters: 0,
      ids: range(4),
    });

    const MessageBody = JSON.stringify({ v: 2, project: 'default', spider: 'b', epoch: 1, host: 'h', keys: ['k'] });
    await fleet.aws.sqs.send(new SendMessageCommand({ QueueUrl: fleet.resources.deadLetterUrl, MessageBody }));
    expect((await fleet.windrow('redrive a b')).err).toContain('nothing is pending');
    expect(await fleet.deadLetters()).toBe(0);
    expect(fleet.logs).not.toMatch(/"Name":"(Pages|ActiveRuns)"/);
  });

  test('a scheduled run that cannot start is told of, once however often its event comes', async () => {
    await fleet.windrow('spiders delete a');
    await update(fleet.backend.table('runs'), 'default/b', (run) => ({ ...run, config: 'lost', keyedBy: 'other' }));
    fleet.aws.notices.length = 0;
    for (const name of ['a', 'a', 'b']) expect((await fleet.fire(name, '2027-01-01T06:00:00Z')).error).toBeDefined();
    expect(fleet.aws.notices).toMatchObject([
      { name: 'a', failure: expect.stringContaining('no spider named a') },
      { name: 'b', failure: expect.stringContaining('damaged') },
    ]);
    expect(hook.got.at(-1).problems).toEqual([expect.stringContaining('could not start')]);
    expect(fleet.permissions().denied).toEqual([]);
  });

  test('code that was never deployed is refused before a run is opened, wherever its file lies', async () => {
    const source = `export default { ...${JSON.stringify(spiderFor(site, { name: 'own' }))}, callbacks: { ad: () => ({}) } };`;
    writeFiles(fleet.cwd, { 'spiders/own.ts': source });
    expect(await fleet.windrow('crawl own')).toMatchObject({ code: 2, err: expect.stringContaining('cdk deploy') });
    expect(await fleet.run('own')).toBeUndefined();
    // In a clone, a user's own file lies among the bundled ones, and gets an id like theirs.
    const place = await openStack('Test', 'default', () => undefined);
    await expect(place.checkRunnable({ config: { modules: ['windrow:own.ts'] } })).rejects.toThrow('cdk deploy');
  });
});

test.skipIf(!process.env.WINDROW_LAMBDA_NODE)('browser: true runs its own Chromium, on Node 24', async () => {
  const script = `document.write('<i id="id">' + location.pathname.slice(4) + '</i>')`;
  const site = await serve((path) => (path.startsWith('/ad') ? `<script>${script}</script>` : 404));
  const spider = spiderFor(site, {
    start_urls: range(9).map((id) => `${site.url}/ad/${id}`),
    settings: { BROWSER_ENABLED: true },
  });
  const scratch = folder();
  const env = { TMPDIR: scratch, AWS_EXECUTION_ENV: 'AWS_Lambda_nodejs24.x', AWS_LAMBDA_FUNCTION_NAME: 'browser' };
  const fleet = await deploy({ 'spiders/flats.json': spider }, { browser: true, env });
  try {
    expect((await fleet.windrow('crawl flats')).code, fleet.logs).toBe(0);
    expect({ ids: idsOf(await fleet.rawLines('flats')), hasChromium: existsSync(join(scratch, 'chromium')) }).toEqual({
      ids: range(9),
      hasChromium: true,
    });
  } finally {
    await fleet.destroy();
  }
});
