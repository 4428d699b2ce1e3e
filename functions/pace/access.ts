// Permission to make a request: robots.txt, the host's turn, and a place at its gate.

import type { Fetched, Fetcher } from '../fetch/fetcher.ts';
import { retryAfterMs } from '../fetch/http.ts';
import { ROBOTS_MAX_BYTES, type Robots, robotsFrom, rulesDespite } from '../fetch/robots.ts';
import type { Job } from '../ledger/job.ts';
import { hostOf } from '../spider/identity.ts';
import { Semaphore } from '../support/async.ts';
import { PageError } from '../support/errors.ts';
import { DAY_MS } from '../support/times.ts';
import { remember } from '../support/values.ts';
import { type Gate, readyAt, spacingMs } from './gate.ts';
import type { Hosts } from './hosts.ts';
import { isRefusal, type Wait, waitUntil } from './refusal.ts';
import type { Signals } from './signals.ts';

/** Leave to make one request. */
export interface Pass {
  gate: Gate;
  /** Frees its place at the gate, but keeps the host's turn. */
  stepOut(): void;
  leave(): Promise<void>;
}

interface CachedRobots {
  robots?: Promise<Robots | Wait>;
  expiresAt: number;
  refusals: number;
}

const ROBOTS_TTL_MS = DAY_MS;
const MAX_CACHED_ROBOTS = 2000;
// For the whole process, so that a warm Lambda keeps it from one batch to the next.
const robotsCache = new Map<string, CachedRobots>();

export class Access {
  #job: Job;
  #hosts: Hosts;
  #fetcher: Fetcher;
  #signals: Signals;
  #all: Semaphore;

  constructor(job: Job, hosts: Hosts, fetcher: Fetcher, signals: Signals) {
    this.#job = job;
    this.#hosts = hosts;
    this.#fetcher = fetcher;
    this.#signals = signals;
    this.#all = new Semaphore(job.spider.settings.CONCURRENT_REQUESTS);
  }

  /** A redirect sits out the host's usual delay, however long. If it were put off, it would start again from its first hop. */
  async enter(url: URL, robots: Robots | undefined, isRedirect = false): Promise<Pass | Wait> {
    const { env, spider } = this.#job;
    const turn = await this.#hosts.take(
      { host: hostOf(url), keys: [url.href], booked: true, isPatient: isRedirect },
      spider.settings,
      env.deadline,
    );
    if (turn.kind === 'later') return waitUntil(turn.at);
    const { gate } = turn;
    if (robots) gate.pace.crawlDelayMs = robots.delayMs;
    const maxWaitMs = env.maxWaitMs + (isRedirect ? spacingMs(gate.pace, spider.settings) : 0);
    const leave = await gate.enter(
      spider.settings,
      this.#all,
      maxWaitMs,
      isRedirect ? this.#signals.abort : this.#signals.stop,
    );
    if (!leave) {
      await turn.release();
      return waitUntil(readyAt(gate.pace, spider.settings));
    }
    let isInside = true;
    const stepOut = (): void => {
      if (isInside) leave();
      isInside = false;
    };
    return {
      gate,
      stepOut,
      leave() {
        stepOut();
        return turn.release();
      },
    };
  }

  async #fetchRobots(url: URL, cached: CachedRobots, isRedirect: boolean): Promise<Robots | Wait> {
    const { USER_AGENT, RETRY_TIMES } = this.#job.spider.settings;
    for (;;) {
      const pass = await this.enter(url, undefined, isRedirect);
      if (isRefusal(pass)) return pass;
      let response: Fetched | undefined;
      try {
        response = await this.#fetcher.fetch(url, {
          signal: this.#signals.abort,
          plain: { maxBytes: ROBOTS_MAX_BYTES },
        });
        const isRefused = response.blocked || [429, 503].includes(response.status);
        if (isRefused && this.#fetcher.switchToProxy(response)) continue;
        return robotsFrom(response, USER_AGENT);
      } catch (error) {
        if (!(error instanceof PageError && error.retry) || ++cached.refusals > RETRY_TIMES) return rulesDespite(error);
        await pass.gate.holdFor(250 * 2 ** cached.refusals);
      } finally {
        await pass.gate.holdFor((response && response.status >= 400 && retryAfterMs(response)) || 0);
        await pass.leave();
      }
    }
  }

  /** Undefined if the spider ignores robots.txt. The caller must hold no place at a gate, since fetching it needs one. */
  async robots({ origin }: URL, isRedirect = false): Promise<Robots | Wait | undefined> {
    const { store, run, spider, env } = this.#job;
    if (!spider.settings.ROBOTSTXT_OBEY) return undefined;
    if (robotsCache.size > MAX_CACHED_ROBOTS) robotsCache.clear();
    const cached = remember(
      robotsCache,
      `${env.bucket.locate(store.key)} ${run.startedAt} ${run.epoch} ${origin}`,
      (): CachedRobots => ({ expiresAt: 0, refusals: 0 }),
    );
    if (!cached.robots || cached.expiresAt < Date.now()) {
      cached.expiresAt = Date.now() + ROBOTS_TTL_MS;
      cached.robots = this.#fetchRobots(new URL('/robots.txt', origin), cached, isRedirect);
      // A failure is shared for a moment, so that a host's URLs do not each ask again.
      cached.robots.then(
        (robots) => {
          if (isRefusal(robots)) cached.expiresAt = 0;
        },
        (error: unknown) => {
          cached.expiresAt = error instanceof PageError ? Date.now() + 2000 : 0;
        },
      );
    }
    return cached.robots;
  }
}
