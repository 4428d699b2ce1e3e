// Sends a notice at its service's pace, and tries again while that is worth it.

import { OutOfTime } from '../items/reader.ts';
import { sleep } from '../support/async.ts';
import { remember } from '../support/values.ts';
import type { Address } from './address.ts';
import { canTell, messageOf, type OutgoingMessage } from './message.ts';
import type { Notice } from './notice.ts';
import type { Shortfall } from './recipients.ts';
import { type SendOutcome, send } from './send.ts';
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
  /** The marks of the recipients who have this notice already. */
  had?: string[];
  /** Called after each message but the last, with how many items are sent now. */
  save?(sent: number): Promise<unknown>;
  /** Takes the items of a message that was not accepted, or not for everyone, so that the rest can go. */
  keep?(from: number, count: number, shortfall: Shortfall): Promise<unknown>;
  mustStop?(): boolean;
}

/** A run does not stay open for a longer wait. The notice goes after the next one. */
const MAX_WAIT_MS = 30_000;
export const RETRY_WAITS_MS = [500, 2000];
const MAX_ASKED_WAITS = 5;

/** By URL, when its allowance is whole again, on a clock that cannot jump. Notifiers and spiders that share a URL share its rate. */
const paces = new Map<string, { freeAt: number }>();

async function inTurn<T>(address: Address, task: () => Promise<T>): Promise<T> {
  const { spacingMs, burst } = SERVICES[address.type];
  const intervalMs = spacingMs(address);
  const pace = remember(paces, address.url.href, () => ({ freeAt: 0 }));
  const waitMs = pace.freeAt - (burst - 1) * intervalMs - performance.now();
  pace.freeAt = Math.max(pace.freeAt, performance.now()) + intervalMs;
  await sleep(waitMs);
  // The service counts from when a request reached it, which may be just before its answer.
  return task().finally(() => {
    pace.freeAt = Math.max(pace.freeAt, performance.now() + intervalMs);
  });
}

/** A photo that the service will not take must not cost the listing. */
async function sendInTurn(
  address: Address,
  message: OutgoingMessage,
  had: string[],
  plain: () => OutgoingMessage,
): Promise<SendOutcome> {
  const result = await inTurn(address, () => send(address, message, had));
  return result.kind === 'rejected' && message.photo ? inTurn(address, () => send(address, plain(), had)) : result;
}

/** Undefined if the message has gone, or may yet go as it is or in halves. */
function shortfallOf(result: SendOutcome, message: OutgoingMessage, had: string[]): Shortfall | undefined {
  if (result.kind === 'short') return result;
  const isHopeless = result.kind === 'rejected' || (result.kind === 'too large' && message.count <= 1);
  return isHopeless ? { had, reason: result.reason, isPassing: false } : undefined;
}

/** Throws `Undelivered`, or `OutOfTime` between two messages. */
export async function deliver(
  notice: Notice,
  address: Address,
  { from = 0, had = [], save, keep, mustStop }: Course,
): Promise<void> {
  let sent = from;
  let tries = 0;
  let most: number | undefined;
  if (!canTell(notice, address)) return;
  for (;;) {
    const message = messageOf(notice, address, sent, most);
    const result = await sendInTurn(address, message, had, () =>
      messageOf(notice, { ...address, photo: false }, sent, 1),
    );
    const shortfall = shortfallOf(result, message, had);
    if (shortfall) await keep?.(sent, message.count, shortfall);
    if (result.kind === 'sent' || (shortfall && keep)) {
      sent += message.count;
      tries = 0;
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
