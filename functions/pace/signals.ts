// When a worker must begin nothing new, and when it must break off what is in flight.

import { setMaxListeners } from 'node:events';
import { PageError } from '../support/errors.ts';

/** Breaks off the work of a worker that is stopping. Its URL is not at fault. */
export class Interrupted extends Error {}

/** How a worker ends: it first starts nothing new, and later gives up what is in flight. */
export class Signals {
  /** When it will start nothing new, if nothing stops it sooner. */
  readonly stopAt: number;
  #stop = new AbortController();
  #abort = new AbortController();
  #timers: NodeJS.Timeout[] = [];

  /** The last request must have time to end before the deadline, and the last part time to be written. */
  constructor(deadline: number, requestMs: number) {
    setMaxListeners(0, this.stop, this.abort);
    const budgetMs = Math.max(0, deadline - Date.now());
    const abortInMs = budgetMs - Math.min(10_000, budgetMs / 4);
    const stopInMs = abortInMs - Math.min(requestMs, abortInMs / 2);
    this.stopAt = Date.now() + stopInMs;
    if (!Number.isFinite(budgetMs)) return;
    const timeout = new PageError('timeout', { detail: 'the function ran out of time', retry: true });
    this.#timers.push(
      setTimeout(() => this.#stop.abort(), stopInMs),
      setTimeout(() => this.#abort.abort(timeout), abortInMs),
    );
  }

  /** Start nothing new. */
  get stop(): AbortSignal {
    return this.#stop.signal;
  }

  /** End what is in flight. */
  get abort(): AbortSignal {
    return this.#abort.signal;
  }

  /** What is still in flight after `graceMs` is given back untried. With no `graceMs`, it is left to finish. */
  end(graceMs?: number): void {
    this.#stop.abort();
    if (graceMs !== undefined) this.#timers.push(setTimeout(() => this.#abort.abort(new Interrupted()), graceMs));
  }

  close(): void {
    for (const timer of this.#timers) clearTimeout(timer);
  }
}
