import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { findChromium } from '../../functions/fetch/browser.ts';
import { crawled } from '../support/cli.ts';
import { idsOf, range } from '../support/files.ts';
import { listingSite, spiderFor } from '../support/site.ts';

test.skipIf(!findChromium() && !process.env.CI)(
  'waiting for a free tab does not use up DOWNLOAD_TIMEOUT',
  async () => {
    const site = await listingSite(24, 24);
    // Six rounds of four tabs take longer than the timeout, and one round takes far less.
    site.override = (path) => (path.startsWith('/ad/') ? sleep(3000) : undefined);
    const settings = {
      BROWSER_ENABLED: true,
      DOWNLOAD_TIMEOUT: 14,
      RETRY_TIMES: 0,
      CONCURRENT_REQUESTS_PER_DOMAIN: 32,
    };
    const { items } = await crawled(spiderFor(site, { settings }));
    expect(idsOf(items)).toEqual(range(24));
  },
  120_000,
);
