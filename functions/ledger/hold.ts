// Keeps runs from beginning while a command changes what is stored. On a stack, a schedule may fire at any time.
import { StoreError } from '../support/errors.ts';
import { isHeldByOther } from './ports.ts';
import type { Run } from './run.ts';
import type { Store } from './store.ts';
import { update } from './tables.ts';

const RENEW_MS = 30_000;

export function refuseIfHeld({ env, id }: Store, run: Run | undefined): void {
  if (run?.hold && isHeldByOther(run.hold.lease, env))
    throw new StoreError(`windrow ${run.hold.by} is at work on ${id.name}. Try again once it has ended.`);
}

/** `check` may refuse the run as it stands at the moment of taking the hold. */
export async function holding<T>(
  store: Store,
  by: NonNullable<Run['hold']>['by'],
  check: (run: Run) => void,
  task: () => Promise<T>,
): Promise<T> {
  const { env } = store;
  const setHold = (isHeld: boolean) =>
    update(store.runs, store.key, (run) => run && { ...run, hold: isHeld ? { by, lease: env.lease } : undefined });
  await update(store.runs, store.key, (run) => {
    refuseIfHeld(store, run);
    if (run) check(run);
    return run && { ...run, hold: { by, lease: env.lease } };
  });
  let renewing: Promise<unknown> = Promise.resolve();
  const timer = setInterval(() => {
    renewing = setHold(true).catch(() => undefined);
  }, RENEW_MS);
  try {
    return await task();
  } finally {
    clearInterval(timer);
    await renewing;
    await setHold(false);
  }
}
