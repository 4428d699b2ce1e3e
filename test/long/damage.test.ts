// What happens when stored files are lost or cut short.
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rowSpider } from '../support/daily.ts';
import { watched } from '../support/news.ts';

const KEYED = { item_key: 'id' };

const filesIn = ({ root }, area) =>
  readdirSync(join(root, 'data', area), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

test('a notice that is cut short is set aside and named, and the later ones are sent', async () => {
  const { site, job, hook, told, problems } = await watched(rowSpider, KEYED);
  hook.override = () => 404;
  site.ads.unshift(21);
  await job.day();
  const waiting = filesIn(job, 'outbox').at(-1);
  truncateSync(waiting, 30);

  hook.override = undefined;
  site.ads.unshift(22);
  const { code, errors } = await job.day();
  expect({ code, errors }).toEqual({ code: 1, errors: [expect.stringContaining(waiting)] });
  expect(problems()).toEqual([expect.stringMatching(/was damaged, and is set aside as .*\.damaged/)]);
  expect(told()).toEqual(['new 22']);
  expect((await job.day()).code).toBe(0);
});
