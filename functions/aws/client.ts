// What the AWS clients share: timeouts, retries, and errors that name the call which failed.

import { sleep } from '../support/async.ts';
import { messageOf, StoreError } from '../support/errors.ts';

// On Node 20 the first client warns that later releases need Node 22. The package brings its own release along.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** Region, credentials and endpoints come from the usual environment. */
export const clientOptions = (requestTimeout = 10_000) =>
  ({
    maxAttempts: 8,
    requestHandler: { connectionTimeout: 3000, requestTimeout, throwOnRequestTimeout: true },
  }) as const;

export async function call<T>(what: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    throw new StoreError(`${what} failed: ${(error as Error).name}: ${messageOf(error)}`, { cause: error });
  }
}

const MAX_IDLE_ROUNDS = 8;

/** For batch calls, whose 200 reply can list entries that were not done. `attempt` returns those. */
export async function untilAllDone<T>(
  what: string,
  entries: T[],
  attempt: (entries: T[]) => Promise<T[]>,
): Promise<void> {
  let left = entries;
  for (let idleRounds = 0; ; ) {
    const rest = await call(what, attempt(left));
    if (rest.length === 0) return;
    idleRounds = rest.length < left.length ? 0 : idleRounds + 1;
    if (idleRounds > MAX_IDLE_ROUNDS) throw new StoreError(`${what} kept refusing ${rest.length} entries.`);
    await sleep(Math.random() * 25 * 2 ** idleRounds);
    left = rest;
  }
}
