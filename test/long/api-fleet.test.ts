import { afterAll, expect, test } from 'vitest';
import { json, membersSite, SECRETS } from '../support/api.ts';
import { idsOf, jsonLines, range } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';

const SECRET = 'arn:aws:secretsmanager:us-east-1:123456789012:secret:site-AbCdEf';
let fleet;
afterAll(() => fleet?.destroy());

test('the bundles log in, post searches from a file, download, survive a kill and show no secret', {
  timeout: 240_000,
}, async () => {
  const { site, spider, count } = await membersSite(120, 70);
  const photo = {
    from: 'id',
    download: true,
    processors: [
      { type: 'cast', to: 'str' },
      { type: 'regex', pattern: '\\d$' },
    ],
  };
  spider.callbacks.ad.extract.photo = photo;
  Object.assign(spider.pagination, { json: { town: '{town}', key: '{secret.PASSWORD}' } });
  Object.assign(spider, { params: { town: { file: 'towns.txt' } }, schedule: { rate: '1 day' }, feeds: ['all.jsonl'] });
  fleet = await deploy(
    { 'spiders/flats.json': spider, 'spiders/towns.txt': 'Osu\nTema\n' },
    { timeoutSeconds: 10, secretArn: SECRET },
  );
  fleet.aws.secrets[SECRET] = JSON.stringify(SECRETS);
  site.override = (path, { headers }) => {
    if (site.log.length === 50) for (const child of fleet.scrape.busy) child.kill('SIGKILL');
    return headers.accept === '*/*' ? json({ photo: path }) : undefined;
  };
  await fleet.fire('flats', '2026-12-01T02:00:00Z');
  await fleet.finished('flats', 200_000);

  const items = jsonLines(await fleet.feed('flats', 'all.jsonl'));
  expect({ feedIds: idsOf(items), rawIds: idsOf(await fleet.rawLines('flats')) }).toEqual({
    feedIds: range(count),
    rawIds: range(count),
  });
  expect(new Set(items.map(({ photo }) => /^files\/.*[\da-f]{32}\.json$/.exec(photo)[0])).size).toBe(10);
  expect(fleet.aws.notices).toMatchObject([{ scraped: expect.any(Number), failed: 0, complete: true }]);
  expect(fleet.scrape.invocations.some(({ error }) => error)).toBe(true);
  expect(site.to('/session').length).toBeLessThanOrEqual(4);
  const everything = JSON.stringify([fleet.aws.calls, fleet.aws.notices, fleet.logs, fleet.stack.template, items]);
  expect(everything).toContain('secret.PASSWORD');
  expect(Object.values(SECRETS).filter((secret) => everything.includes(secret))).toEqual([]);
  expect(fleet.permissions().denied).toEqual([]);
});
