// Turns Ctrl+C and SIGTERM into an abort signal, so that a long command can save its work before it ends.

import type { Session } from './session.ts';

/** The first Ctrl+C asks the task to save and stop. The second quits, which the ledger survives like any kill. */
export async function interruptible<T>(session: Session, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let firstAt = 0;
  const onSignal = (): void => {
    // npm passes on the signal that the terminal has already sent us.
    if (firstAt && process.env.npm_lifecycle_event && Date.now() - firstAt < 100) return;
    if (firstAt) session.say('Quitting. Nothing is lost: run the same command to go on.');
    if (firstAt) process.exit(130);
    firstAt = Date.now();
    session.say(session.place.isRemote ? 'Detaching. The run goes on.' : 'Saving. Press Ctrl+C again to quit at once.');
    controller.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return task(controller.signal).finally(() => process.off('SIGINT', onSignal).off('SIGTERM', onSignal));
}
