// Sends a notice at its service's pace, and tries again while that is worth it.
import { OutOfTime } from '../items/reader.ts';
import { sleep } from '../support/async.ts';
import { remember } from '../support/values.ts';
import type { Address } from './address.ts';
import { messageOf } from './message.ts';
import type { Notice } from './notice.ts';
import { send } from './send.ts';
import { SERVICES } from './services.ts';

export class Undelivered extends Error {
  /** When the service wants to hear from us again. */
  readonly notBefore: number | undefined;

  constructor(reason: string, waitMs?: number) {
    super(reason);
    this.notBefore = waitMs && Date.now() + waitMs;
  }
}

export interface Course {
  /** How many items were sent before. */
  from?: number;
  /** Called after each message but the last, with how many items are sent now. */
  save?(sent: number): Promise<unknown>;
  /** Takes the items of a message that the service will never accept, so that the rest can go. */
  setAside?(from: number, count: number, reason: string): Promise<unknown>;
  mustStop?(): boolean;
}

/** A run does not stay open for a longer wait. The notice goes after the next one. */
const MAX_WAIT_MS = 30_000;
const RETRY_WAITS_MS = [500, 2000];
const MAX_ASKED_WAITS = 5;

/** By URL, when its allowance is whole again, on a clock that cannot jump. Notifiers and spiders that share a URL share its rate. */
const paces = new Map<string, { freeAt: number }>();

async function inTurn<T>(address: Address, task: () => Promise<T>): Promise<T> {
  const { gapMs, burst } = SERVICES[address.type];
  const gap = gapMs(address);
  const pace = remember(paces, address.url.href, () => ({ freeAt: 0 }));
  const waitMs = pace.freeAt - (burst - 1) * gap - performance.now();
  pace.freeAt = Math.max(pace.freeAt, performance.now()) + gap;
  await sleep(waitMs);
  // The service counts from when a request reached it, which may be just before its answer.
  return task().finally(() => {
    pace.freeAt = Math.max(pace.freeAt, performance.now() + gap);
  });
}

/** Throws `Undelivered`, or `OutOfTime` between two messages. */
export async function deliver(
  notice: Notice,
  address: Address,
  { from = 0, save, setAside, mustStop }: Course,
): Promise<void> {
  let [sent, tries] = [from, 0];
  let most: number | undefined;
  for (;;) {
    const message = messageOf(notice, address, sent, most);
    const result = await inTurn(address, () => send(address, message));
    const isHopeless = result.kind === 'rejected' || (result.kind === 'too large' && message.count <= 1);
    if (isHopeless) await setAside?.(sent, message.count, result.reason);
    if (result.kind === 'sent' || (isHopeless && setAside)) {
      [sent, tries] = [sent + message.count, 0];
      if (sent >= notice.items.length) return;
      await save?.(sent);
    } else if (result.kind === 'too large' && message.count > 1) most = Math.floor(message.count / 2);
    else if (result.kind === 'busy') {
      const waitMs = (tries < MAX_ASKED_WAITS ? result.waitMs : undefined) ?? RETRY_WAITS_MS[tries];
      if (waitMs === undefined || waitMs > MAX_WAIT_MS) throw new Undelivered(result.reason, result.waitMs);
      tries++;
      await sleep(waitMs);
    } else throw new Undelivered(result.reason);
    if (mustStop?.()) throw new OutOfTime();
  }
}
