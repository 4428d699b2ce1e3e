// An upgrade as a user makes it: the released command and the released stack, then today's.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { Catalog } from '../../functions/ledger/catalog.ts';
import { execute, project } from '../support/cli.ts';
import { homes, NO_CHANGES, rowSpider, ruleSpider } from '../support/daily.ts';
import { idsOf, jsonLines, range, rawLines } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { checkOutFormat1, hasFormat1 } from '../support/format-1.ts';
import { until } from '../support/site.ts';

describe.skipIf(!hasFormat1)('from the release that wrote format 1', () => {
  let root;
  beforeAll(() => {
    root = checkOutFormat1();
    execFileSync(process.execPath, ['scripts/setup.mjs'], { cwd: root });
  });

  test.each([
    ['rule', ruleSpider, /ad\//],
    ['row', rowSpider, /api/],
  ])('a %s crawl that was killed exports the same, and resumes', async (_kind, spiderOf, counted) => {
    const site = await homes(200, 10);
    const windrow = project(spiderOf(site, { settings: { CHECKPOINT_INTERVAL: 5 } }));
    const released = (words) =>
      execute(process.execPath, [join(root, 'dist/bin/main.js'), ...words.split(' ')], { cwd: windrow.cwd });
    const killed = released('crawl flats');
    site.override = () =>
      void (site.hits(counted).length >= 15 && rawLines(windrow.cwd).length > 0 && killed.child.kill('SIGKILL'));
    await killed;
    site.override = undefined;

    const { out } = await released('export flats');
    expect((await windrow('export flats')).out).toBe(out);
    expect(jsonLines(out).length).toBeLessThan(200);
    expect(await windrow.json('status')).toMatchObject(JSON.parse((await released('status --json')).out));
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: { ...NO_CHANGES, new: 200 } }]);
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(200));
    expect(await windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES, complete: true }]);
    expect((await windrow('verify')).all).toContain('flats: whole');
    expect((await released('crawl flats')).err).toContain('Upgrade Windrow');
  });

  test('a stack that is deployed anew in the middle of a run ends it, and goes on day by day', {
    timeout: 400_000,
  }, async () => {
    const site = await homes(60, 20);
    const rows = await homes(12);
    const feeds = [{ path: 'new-{batch}.jsonl', only: 'new', batch_size: 25 }, 'life.jsonl'];
    const files = {
      'spiders/flats.json': ruleSpider(site, { feeds, schedule: { rate: '1 day' }, settings: { DOWNLOAD_DELAY: 0.3 } }),
      'spiders/rows.json': rowSpider(rows, { name: 'rows' }),
    };
    const props = { timeoutSeconds: 10, maxConcurrency: 2 };
    const old = await (await import(join(root, 'test/support/fleet.ts'))).deploy(files, props);
    await old.windrow('crawl rows');
    const { out } = await old.windrow('export rows');
    await old.fire('flats', '2026-12-01T02:00:00Z');
    await until(async () => (await old.rawLines('flats')).length > 0);
    old.isPolling = false;
    const today = project(files['spiders/rows.json']);
    expect((await today('crawl rows --stack Test')).err).toContain('Run cdk deploy');
    expect((await today('export rows --stack Test')).out).toBe(out);
    // Its functions go on for a while, as they do after a deploy.
    old.isUp = false;
    expect((await old.rawLines('flats')).length).toBeLessThan(60);

    feeds[1] = { path: 'life.jsonl', lifecycle: true };
    const fleet = await deploy(files, props, 1000, old);
    // With the same logical ids and properties, an update replaces none of them.
    const stores = ({ stack }) =>
      ['DynamoDB::Table', 'S3::Bucket', 'SQS::Queue'].flatMap((type) =>
        stack.ofType(`AWS::${type}`).map(({ id, Properties }) => [id, Properties]),
      );
    expect(stores(fleet)).toEqual(stores(old));
    await fleet.finished('flats', 200_000);
    expect({
      flatIds: idsOf(await fleet.rawLines('flats')),
      exportedRows: (await fleet.windrow('export rows')).out,
    }).toEqual({ flatIds: range(60), exportedRows: out });
    expect(fleet.aws.notices.at(-1)).toMatchObject({ newItemCount: 60 });

    site.ads = [61, ...site.ads.slice(1)];
    rows.remove(2);
    const days = [];
    for (const _day of range(2)) days.push(await fleet.windrow.json('crawl flats rows --set DOWNLOAD_DELAY=0'));
    expect(days.map((day) => day.map(({ changes }) => changes))).toEqual([
      [{ ...NO_CHANGES, new: 1 }, NO_CHANGES],
      [
        { ...NO_CHANGES, unlisted: 1 },
        { ...NO_CHANGES, gone: 1 },
      ],
    ]);
    expect(await fleet.backend.bucket.list('exports/')).toEqual(['exports/project=default/spider=flats/life.jsonl']);
    // The servers are the old release's, which knew of one DELETE only.
    for (const call of fleet.aws.calls) if (call.operation === 'AbortMultipartUpload') call.operation = 'DeleteObject';
    const { allowed, denied } = fleet.permissions();
    expect({ allowed, denied }).toEqual({
      allowed: expect.arrayContaining(['s3:DeleteObject', 'dynamodb:BatchWriteItem']),
      denied: [],
    });
    await old.destroy();
    await fleet.destroy();
  });

  test('a deploy writes nothing that the old release cannot read until it is complete, and loses no start', {
    timeout: 400_000,
  }, async () => {
    const site = await homes(30, 10);
    const rows = await homes(5);
    const schedule = { rate: '1 day' };
    const files = {
      'spiders/flats.json': ruleSpider(site, { schedule, settings: { DOWNLOAD_DELAY: 0.1 } }),
      'spiders/rows.json': rowSpider(rows, { name: 'rows', schedule }),
    };
    const props = { timeoutSeconds: 10, maxConcurrency: 2 };
    const old = await (await import(join(root, 'test/support/fleet.ts'))).deploy(files, props, Infinity);
    const { aws } = old;
    const oldOutputs = aws.stacks.Test;
    let status = 'UPDATE_IN_PROGRESS';
    aws.tamper = async (call, pass) => {
      if (call.service !== 'cloudformation') return undefined;
      return { body: (await pass()).body.replace('<Outputs>', `<StackStatus>${status}</StackStatus><Outputs>`) };
    };
    const oldTicksUntilFinished = (name) =>
      until(async () => {
        expect(await old.finish.invoke({})).not.toHaveProperty('error');
        await sleep(500);
        return (await old.run(name))?.phase === 'finished';
      });
    /** Fires a schedule, and returns once the function has looked at the deploy or has ended. */
    async function fireDuringDeploy(fleet, time) {
      const looks = () =>
        aws.calls.filter(
          ({ caller, service }) => caller === fleet.dispatch.definition.id && service === 'cloudformation',
        );
      const before = looks().length;
      const start = { outcome: undefined };
      start.ended = fleet.fire('rows', time).then((outcome) => Object.assign(start, { outcome }));
      await until(() => start.outcome || looks().length > before);
      return start;
    }

    // The new functions take the messages of a run that has only been queued.
    old.isPolling = false;
    await old.fire('flats', '2026-12-01T02:00:00Z');
    const edited = { ...files, 'spiders/rows.json': { ...files['spiders/rows.json'], description: 'Edited' } };
    const undone = await deploy(edited, props, Infinity, old);
    await until(() => undone.scrape.invocations.length > 0);
    const first = await fireDuringDeploy(undone, '2026-12-01T03:00:00Z');
    for (status of ['UPDATE_IN_PROGRESS', 'UPDATE_FAILED', 'UPDATE_ROLLBACK_IN_PROGRESS'])
      expect(await undone.finish.invoke({})).not.toHaveProperty('error');
    const refused = await undone.windrow('reset flats');
    aws.stacks.Test = oldOutputs;
    status = 'UPDATE_ROLLBACK_COMPLETE';
    await undone.finish.invoke({});
    await first.ended;
    await undone.destroy();

    // Lambda gives a failed event to the function again, which by then is the old one.
    old.isPolling = true;
    expect(await old.fire('rows', '2026-12-01T03:00:00Z')).not.toHaveProperty('error');
    expect(first.outcome.error).toContain('rolled back');
    expect(refused).toMatchObject({ code: 2, err: expect.stringContaining('has not finished its upgrade') });
    await oldTicksUntilFinished('flats');
    await oldTicksUntilFinished('rows');
    expect(idsOf(await old.rawLines('flats'))).toEqual(range(30));
    old.isUp = false;

    status = 'UPDATE_IN_PROGRESS';
    rows.ads.push(6);
    const fleet = await deploy(edited, props, 1000, old);
    const second = await fireDuringDeploy(fleet, '2026-12-02T03:00:00Z');
    status = 'UPDATE_COMPLETE';
    expect((await second.ended).outcome).not.toHaveProperty('error');
    await until(() => aws.notices.at(-1).runId.startsWith('20261202T03'));
    expect(aws.notices.at(-1)).toMatchObject({ name: 'rows', newItemCount: 1 });
    expect((await new Catalog(fleet.backend, 'default').get('rows')).description).toBe('Edited');
    expect(await fleet.windrow.json('crawl flats')).toMatchObject([{ changes: NO_CHANGES }]);
    for (const call of aws.calls) if (call.operation === 'AbortMultipartUpload') call.operation = 'DeleteObject';
    expect(fleet.permissions().denied).toEqual([]);
    await fleet.destroy();
    await old.destroy();
  });
});
