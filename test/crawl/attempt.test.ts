// A step that runs out of time goes on in the next tick.
import { serialize } from 'node:v8';
import { describe, expect, test } from 'vitest';
import { PieceCache } from '../../functions/items/packs.ts';
import { Store } from '../../functions/ledger/store.ts';
import { putOne } from '../../functions/ledger/tables.ts';
import { attempt } from '../../functions/run/attempt.ts';
import { BACKENDS, useBackend } from '../support/backends.ts';

describe.each(BACKENDS)('%s', (kind) => {
  const backend = useBackend(kind);

  async function newRun(name, fields) {
    const store = new Store(backend, { project: 'default', name });
    await putOne(store.runs, { key: store.key, rev: 0, phase: 'finishing', ...fields });
    /** Counts one more in what the step keeps, and then finds that its time is up. */
    return async () => {
      let kept;
      const job = { env: backend, store, run: await store.run() };
      await attempt(job, 'feed', { mustStop: () => true, pieces: new PieceCache() }, async (_job, reader) => {
        kept = reader.keep(() => ({ ticks: 0 }));
        kept.ticks++;
        reader.stopIfLate();
      });
      return kept;
    };
  }

  test('a step goes on from what it kept', async () => {
    const tick = await newRun('flats');
    await tick();
    expect(await tick()).toEqual({ ticks: 2 });
  });

  test('after a rollback, an earlier release finds no progress where the run says', async () => {
    await (await newRun('boats'))();
    const { finishing } = await new Store(backend, { project: 'default', name: 'boats' }).run();
    expect(finishing.saved).toMatch(/^work/);
    expect(await backend.bucket.get(finishing.saved)).toBeUndefined();
  });

  test('a step starts again if an earlier release saved its progress in another shape', async () => {
    const saved = 'work/project=default/spider=cars/7.bin';
    await backend.bucket.put(saved, serialize({ passesDone: 1, kept: [{ census: 9 }] }));
    const tick = await newRun('cars', { finishing: { step: 0, saved } });
    expect(await tick()).toEqual({ ticks: 1 });
    expect(await backend.bucket.get(saved)).toBeUndefined();
  });
});
