// Requests within a visit, after its first: redirects, a login, files. Each asks robots.txt and waits its turn.

import type { BeforeRedirect, Fetched, Fetcher, FetchOptions } from '../fetch/fetcher.ts';
import { retryAfterMs } from '../fetch/http.ts';
import { SKIPPED } from '../ledger/task.ts';
import type { Access, Pass } from '../pace/access.ts';
import type { Gate } from '../pace/gate.ts';
import { isRefusal, type Refusal, skip } from '../pace/refusal.ts';
import type { Signals } from '../pace/signals.ts';
import type { Spider } from '../spider/spider.ts';
import { sleep } from '../support/async.ts';
import { PageError } from '../support/errors.ts';
import { backoffMs, faultOf } from './failure.ts';
import { whyOffLimits } from './route.ts';

export interface Client {
  access: Access;
  fetcher: Fetcher;
  signals: Signals;
  spider: Spider;
}

/** The pass that a chain of requests holds. Each request trades it for its own, and the chain leaves the last one. */
export class HeldPass {
  #client: Client;
  #pass: Pass | undefined;

  constructor(client: Client, first?: Pass) {
    this.#client = client;
    this.#pass = first;
  }

  /** Of the host that was asked last. */
  get gate(): Gate | undefined {
    return this.#pass?.gate;
  }

  /** Gets the pass for the next request of the chain, or says why there is none. */
  async moveTo(url: URL): Promise<Refusal | undefined> {
    const { access, spider } = this.#client;
    const offLimits = whyOffLimits(spider, url);
    if (offLimits) return skip(offLimits);
    const earlier = this.#pass;
    earlier?.stepOut();
    const robots = await access.robots(url, true);
    if (isRefusal(robots)) return robots;
    if (robots?.allows(url) === false) return skip(SKIPPED.robots);
    const pass = await access.enter(url, robots, true);
    if (isRefusal(pass)) return pass;
    this.#pass = pass;
    await earlier?.leave();
    return undefined;
  }

  stepOut(): void {
    this.#pass?.stepOut();
  }

  async leave(): Promise<void> {
    await this.#pass?.leave();
  }
}

/** For a request that has no record of its own to be queued by. A status that is not worth a retry is returned. */
export async function fetchWithRetries(
  client: Client,
  url: URL,
  options: FetchOptions,
  watch?: BeforeRedirect<Refusal>,
): Promise<Fetched | Refusal> {
  const { fetcher, signals, spider } = client;
  const pass = new HeldPass(client);
  const beforeRedirect: BeforeRedirect<Refusal> = async (next) => (await watch?.(next)) ?? pass.moveTo(next);
  try {
    for (let tries = 1; ; tries++) {
      try {
        const refusal = await pass.moveTo(url);
        if (refusal) return refusal;
        const response = await fetcher.fetch(url, { ...options, signal: signals.abort }, beforeRedirect);
        if (isRefusal(response)) return response;
        const fault = faultOf(response, spider.settings);
        if (!fault?.retry) return response;
        await pass.gate?.holdFor(retryAfterMs(response) ?? 0);
        throw fault;
      } catch (error) {
        const isWorthIt = error instanceof PageError && error.retry && !signals.abort.aborted;
        if (!isWorthIt || tries > spider.settings.RETRY_TIMES) throw error;
        pass.stepOut();
        await sleep(backoffMs(tries), signals.abort);
      }
    }
  } finally {
    await pass.leave();
  }
}
