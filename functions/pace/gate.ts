// One host's pace inside one worker: how many requests at once, how far apart, and how to back off.

import type { Settings } from '../spider/settings.ts';
import { Semaphore, sleep } from '../support/async.ts';

/** What is known of a host. It passes from worker to worker with the host's turn. */
export interface Pace {
  lastStart: number;
  /** No request before this, whichever spider makes it. */
  nextAt: number;
  crawlDelayMs: number;
  /** Extra spacing while the host is refusing requests or slow. */
  backoffMs: number;
  backedOffAt: number;
  /** Response times, averaged over a long and a short while. */
  usualMs: number;
  recentMs: number;
  /** URLs that failed since the last one that did not. */
  failures: number;
}

export const NEW_PACE: Pace = {
  lastStart: 0,
  nextAt: 0,
  crawlDelayMs: 0,
  backoffMs: 0,
  backedOffAt: 0,
  usualMs: 0,
  recentMs: 0,
  failures: 0,
};

const MIN_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 5000;

export type HostLimits = Pick<Settings, 'DOWNLOAD_DELAY' | 'CONCURRENT_REQUESTS_PER_DOMAIN'>;

export const delayMs = (pace: Pace, settings: HostLimits): number =>
  Math.max(settings.DOWNLOAD_DELAY * 1000, pace.crawlDelayMs);
export const spacingMs = (pace: Pace, settings: HostLimits): number =>
  Math.max(delayMs(pace, settings), pace.backoffMs);
export const readyAt = (pace: Pace, settings: HostLimits): number =>
  Math.max(pace.nextAt, pace.lastStart + spacingMs(pace, settings));

/** The other workers that hold the host. */
export interface Partners {
  /** This worker's part of the host's concurrency. */
  places: number;
  /** Reads the pace that all share, and writes what `change` gives, if anything. Returns it as it was read. */
  agree(change: (stored: Pace) => Pace | undefined): Promise<Pace>;
  /** How many more workers could join, and should be sent work now. */
  takeOffers(): number;
}

export type Admission = { kind: 'in'; leave(): void } | { kind: 'later'; at: number };

/** The same host's gate in another process, which several crawls pass after their own. */
export interface OuterGate {
  enter(limits: HostLimits, maxWaitMs: number, stop: AbortSignal): Promise<Admission>;
  holdFor(waitMs: number): void;
}

/** Spaces and counts the requests to one host, for a worker whose turn it is. */
export class Gate {
  readonly pace: Pace;
  readonly partners: Partners | undefined;
  #places = new Semaphore();
  #line = new Semaphore();
  #outer: OuterGate | undefined;

  constructor(pace: Pace, partners?: Partners, outer?: OuterGate) {
    this.pace = { ...pace };
    this.partners = partners;
    this.#outer = outer;
  }

  /** Books a start among those of the other workers, and waits for it. False if it is too far off. */
  async #book(partners: Partners, spacing: number, maxWaitMs: number, stop: AbortSignal): Promise<boolean> {
    let at = 0;
    const stored = await partners.agree((pace) => {
      at = Math.max(Date.now(), pace.nextAt, pace.lastStart + spacing);
      return spacing > 0 && at - Date.now() <= maxWaitMs ? { ...pace, lastStart: at } : undefined;
    });
    const waitMs = at - Date.now();
    if (waitMs > maxWaitMs) {
      this.pace.nextAt = Math.max(this.pace.nextAt, at);
      return false;
    }
    if (waitMs > 0) await sleep(waitMs, stop);
    const { nextAt } = waitMs > 0 ? await partners.agree(() => undefined) : stored;
    this.pace.nextAt = Math.max(this.pace.nextAt, nextAt);
    return true;
  }

  /** Returns the function that leaves the outer gate, or undefined if its next start is too far off. */
  async #passOuter(settings: HostLimits, maxWaitMs: number, stop: AbortSignal): Promise<(() => void) | undefined> {
    if (!this.#outer) return () => undefined;
    const spacing = spacingMs(this.pace, settings);
    const { CONCURRENT_REQUESTS_PER_DOMAIN } = settings;
    // The request waits out the usual spacing, however long. If it were sent away, the other crawls would take its place in line.
    const limits = { CONCURRENT_REQUESTS_PER_DOMAIN, DOWNLOAD_DELAY: spacing / 1000 };
    const admission = await this.#outer.enter(limits, maxWaitMs + spacing, stop);
    if (admission.kind === 'in') return admission.leave;
    this.pace.nextAt = Math.max(this.pace.nextAt, admission.at);
    return undefined;
  }

  /**
   * Waits for a place and for the right moment, and returns the function that leaves. It returns undefined
   * rather than wait longer than `maxWaitMs`. `all` holds the worker's places for every host.
   */
  async enter(
    settings: HostLimits,
    all: Semaphore,
    maxWaitMs: number,
    stop: AbortSignal,
  ): Promise<(() => void) | undefined> {
    const { partners } = this;
    this.#places.resize(
      Math.min(settings.CONCURRENT_REQUESTS_PER_DOMAIN, partners?.places ?? Number.POSITIVE_INFINITY),
    );
    await this.#places.acquire();
    const leaveOuter = await this.#line.run(async () => {
      for (;;) {
        const waitMs = readyAt(this.pace, settings) - Date.now();
        if (stop.aborted || waitMs > maxWaitMs) return undefined;
        if (waitMs > 0) await sleep(waitMs, stop);
        await all.acquire();
        const isBooked = !partners || (await this.#book(partners, spacingMs(this.pace, settings), maxWaitMs, stop));
        const leave = isBooked ? await this.#passOuter(settings, maxWaitMs, stop) : undefined;
        // A Retry-After may have come meanwhile.
        if (leave && !stop.aborted && readyAt(this.pace, settings) <= Date.now()) {
          this.pace.lastStart = Date.now();
          this.pace.nextAt = this.pace.lastStart + delayMs(this.pace, settings);
          return leave;
        }
        leave?.();
        all.release();
      }
    });
    if (!leaveOuter) return void this.#places.release();
    return () => {
      leaveOuter();
      all.release();
      this.#places.release();
    };
  }

  async holdFor(waitMs: number): Promise<void> {
    const nextAt = Date.now() + waitMs;
    this.pace.nextAt = Math.max(this.pace.nextAt, nextAt);
    if (waitMs <= 0) return;
    this.#outer?.holdFor(waitMs);
    await this.partners?.agree((stored) => (stored.nextAt < nextAt ? { ...stored, nextAt } : undefined));
  }

  /** The host said 429 or 503. Requests that were already in flight count as one refusal. */
  refused(elapsedMs: number, settings: Settings): void {
    const { pace } = this;
    if (Date.now() - elapsedMs < pace.backedOffAt) return;
    // Each failure costs five seconds by now, so the run should pause sooner.
    if (pace.backoffMs >= MAX_BACKOFF_MS) pace.failures += 10;
    pace.backoffMs = Math.min(MAX_BACKOFF_MS, Math.max(MIN_BACKOFF_MS, 2 * spacingMs(pace, settings)));
    pace.backedOffAt = Date.now();
  }

  answered(elapsedMs: number): void {
    const { pace } = this;
    pace.failures = 0;
    pace.usualMs = pace.usualMs ? 0.98 * pace.usualMs + 0.02 * elapsedMs : Math.max(1, elapsedMs);
    // Capped, so that a single slow page does not count as a slow host.
    pace.recentMs = 0.7 * pace.recentMs + 0.3 * Math.min(elapsedMs, Math.max(2000, 8 * pace.usualMs));
    const isSlow = pace.recentMs > Math.max(1000, 4 * pace.usualMs);
    const eased = pace.backoffMs > 20 ? pace.backoffMs * 0.8 : 0;
    pace.backoffMs = Math.min(MAX_BACKOFF_MS, Math.max(eased, isSlow ? pace.recentMs / 2 : 0));
  }
}
