// Answers that arrive at the same moment go on together. Each step of a visit then runs for all of them in a row, while
// its code is in the processor's cache, which saves a fifth of the CPU for small pages.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** Pages that are read together are also in memory together, each at many times its size. */
const MAX_BYTES = 2 ** 20;

let group: { ready: Promise<void>; bytes: number } | undefined;

async function gather(): Promise<void> {
  await nextTurn();
  group = undefined;
}

/** Resolves when the other answers that have arrived are read, or at once if this one is too large to wait with them. */
export async function withOthers(bytes: number): Promise<void> {
  if ((group?.bytes ?? 0) + bytes > MAX_BYTES) return;
  group ??= { ready: gather(), bytes: 0 };
  group.bytes += bytes;
  await group.ready;
}
