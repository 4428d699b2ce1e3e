// A lock between processes, as one record of a table.

import { sleep } from '../support/async.ts';
import type { Stored, Table } from './ports.ts';
import { putOne, update } from './tables.ts';

export type Lock = Stored & { until: number };

const POLL_MS = 200;

/** Runs the task while no other process does. A holder that has died is waited out for `longestMs`. */
export async function withLock<T>(
  table: Table<Lock>,
  key: string,
  longestMs: number,
  task: () => Promise<T>,
): Promise<T> {
  for (;;) {
    const now = Date.now();
    const lock = await update(table, key, (held) =>
      held && held.until > now ? undefined : { until: now + longestMs },
    );
    if (lock) return task().finally(() => putOne(table, { ...lock, until: 0 }));
    await sleep(POLL_MS);
  }
}
