// The errands that a scrape function does.

import { loadParamRows } from '../ledger/param-rows.ts';
import type { Env } from '../ledger/ports.ts';
import { Spider } from '../spider/spider.ts';
import { doErrand, errandsOf } from './errands.ts';
import { checkFetching } from './fetching.ts';

export async function doScraperErrands(env: Env, keys: string[]): Promise<void> {
  const records = [...(await errandsOf(env).get([...new Set(keys)])).values()];
  // One at a time, since each may start a browser.
  for (const record of records) {
    const { errand } = record;
    if (errand.kind !== 'fetching') continue;
    await doErrand(env, record, async (secrets) => {
      const config = await loadParamRows(env, errand.config);
      const spider = new Spider(config, await env.loadCode(config));
      return checkFetching(spider, secrets, (message) => env.log('warn', message));
    });
  }
}
