// One pace for each host among the crawls that `watch` starts. The watch keeps the gates, and its children ask to pass.

import type { ChildProcess } from 'node:child_process';
import type { Admission, HostLimits, OuterGate } from '../pace/gate.ts';
import { Gate, NEW_PACE, readyAt } from '../pace/gate.ts';
import { CLOCK_JUMP_MS } from '../pace/hosts.ts';
import { Semaphore } from '../support/async.ts';
import { remember } from '../support/values.ts';

type Ask =
  | { kind: 'enter'; id: number; host: string; limits: HostLimits; maxWaitMs: number }
  | { kind: 'leave'; id: number }
  | { kind: 'hold'; host: string; waitMs: number };

/** The watch's reply to a child that asks to pass. `at` is set if the child has to wait. */
interface Answer {
  id: number;
  at?: number;
}

/** A channel that has closed is no error: its other end has ended, and holds nothing. */
const ignore = (): void => undefined;

/** The watch's side. */
export class Gatekeeper {
  #gates = new Map<string, Gate>();
  #anyNumber = new Semaphore(Number.POSITIVE_INFINITY);
  #children = 0;

  #gateOf(host: string): Gate {
    return remember(this.#gates, host, () => new Gate(NEW_PACE));
  }

  /** A watch runs for months, and times from a clock that was ahead would keep a host closed. */
  #forgetStaleGates(): void {
    const now = Date.now();
    for (const [host, { pace }] of this.#gates) {
      const isIdle = this.#children === 0 && pace.nextAt < now - CLOCK_JUMP_MS;
      if (isIdle || pace.lastStart > now + CLOCK_JUMP_MS) this.#gates.delete(host);
    }
  }

  /** When the child ends, however it ends, its places are free again. */
  serve(child: ChildProcess): void {
    this.#forgetStaleGates();
    this.#children++;
    const visits = new Map<number, AbortController>();
    const leave = (id: number): void => {
      visits.get(id)?.abort();
      visits.delete(id);
    };
    const enter = async ({ id, host, limits, maxWaitMs }: Extract<Ask, { kind: 'enter' }>): Promise<void> => {
      const visit = new AbortController();
      visits.set(id, visit);
      const gate = this.#gateOf(host);
      const stepOut = await gate.enter(limits, this.#anyNumber, maxWaitMs, visit.signal);
      if (visit.signal.aborted) return stepOut?.();
      if (stepOut) visit.signal.addEventListener('abort', stepOut);
      else visits.delete(id);
      const answer: Answer = stepOut ? { id } : { id, at: readyAt(gate.pace, limits) };
      child.send(answer, ignore);
    };
    child.on('message', (ask: Ask) => {
      if (ask.kind === 'enter') void enter(ask);
      if (ask.kind === 'leave') leave(ask.id);
      if (ask.kind === 'hold') void this.#gateOf(ask.host).holdFor(ask.waitMs);
    });
    child.once('close', () => {
      this.#children--;
      for (const id of visits.keys()) leave(id);
    });
  }
}

export const WATCHED = 'WINDROW_WATCHING';

/** A child's side. Undefined in a process that no watch has started. If the watch is killed, it goes on alone. */
export function gatesOfWatch(): ((host: string) => OuterGate) | undefined {
  if (!process.env[WATCHED] || !process.send) return undefined;
  const send = (ask: Ask): unknown => process.connected && process.send?.(ask, undefined, {}, ignore);
  const waiting = new Map<number, (at?: number) => void>();
  let lastId = 0;
  process.on('message', ({ id, at }: Answer) => waiting.get(id)?.(at));
  process.on('disconnect', () => {
    for (const answer of waiting.values()) answer();
  });

  const enter = (host: string, limits: HostLimits, maxWaitMs: number, stop: AbortSignal): Promise<Admission> =>
    new Promise((resolve) => {
      const id = ++lastId;
      const leave = (): void => void send({ kind: 'leave', id });
      const answer = (at?: number): void => {
        waiting.delete(id);
        stop.removeEventListener('abort', giveUp);
        resolve(at === undefined ? { kind: 'in', leave } : { kind: 'later', at });
      };
      const giveUp = (): void => {
        leave();
        answer(0);
      };
      if (stop.aborted) return answer(0);
      if (!process.connected) return answer();
      waiting.set(id, answer);
      stop.addEventListener('abort', giveUp);
      send({ kind: 'enter', id, host, limits, maxWaitMs });
    });
  return (host) => ({
    enter: (limits, maxWaitMs, stop) => enter(host, limits, maxWaitMs, stop),
    holdFor: (waitMs) => void send({ kind: 'hold', host, waitMs }),
  });
}
