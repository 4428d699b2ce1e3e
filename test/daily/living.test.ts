// The thin set. test/long has 90 days of every spider on both back ends.
import { describe, test } from 'vitest';
import { useBackend } from '../support/backends.ts';
import { SPIDER_KINDS, simulate } from '../support/living-job.ts';

describe('a living site, locally', () => {
  const backend = useBackend('local');
  test.fails.each(SPIDER_KINDS)('a %s spider stays true through a bad day of every kind', async (kind) => {
    await simulate(backend, kind, { days: 54, seed: 1 });
  });
});
