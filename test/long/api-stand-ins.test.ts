import { describe, expect, test } from 'vitest';
import { SECRETS, STAND_INS } from '../support/api.ts';
import { project } from '../support/cli.ts';
import { allText, idsOf, jsonLines, range, rawLines, read } from '../support/files.ts';

describe.concurrent('each listing once, through two SIGKILLs', () => {
  test.each(Object.keys(STAND_INS))('%s', async (name) => {
    const { site, spider, count } = await STAND_INS[name]();
    const windrow = project(spider, {}, SECRETS);
    for (const requests of [15, 40]) {
      const running = windrow('crawl flats');
      site.override = () => void (site.log.length >= requests && running.child.kill('SIGKILL'));
      expect((await running).code).toBeNull();
    }
    site.override = undefined;
    const { code, out, all } = await windrow('crawl flats -o out.jsonl --json');
    expect({ code, incomplete: JSON.parse(out)[0].incomplete }, all).toEqual({ code: 0, incomplete: [] });

    const items = jsonLines(read(windrow.cwd, 'out.jsonl'));
    expect(idsOf(items)).toEqual(range(count));
    expect(items.filter(({ id, price }) => price !== 10 * id)).toEqual([]);
    expect(idsOf(rawLines(windrow.cwd))).toEqual(range(count));
    for (const secret of Object.values(SECRETS)) expect(allText(windrow.cwd) + all).not.toContain(secret);
  });
});
