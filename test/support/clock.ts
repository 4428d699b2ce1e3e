import { onTestFinished, vi } from 'vitest';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

/** A clock that runs as the real one does, and can be put forward. It lasts for the current test. */
export function fakeClock() {
  const RealDate = Date;
  let aheadMs = 0;
  const now = () => RealDate.now() + aheadMs;
  vi.stubGlobal(
    'Date',
    new Proxy(RealDate, {
      construct: (target, args) => (args.length > 0 ? new target(...args) : new target(now())),
      get: (target, name) => (name === 'now' ? now : target[name]),
    }),
  );
  onTestFinished(() => vi.unstubAllGlobals());
  const advance = (ms) => {
    aheadMs += ms;
  };
  /** Moves on to six in the morning, UTC. */
  const nextDay = () => advance(DAY_MS + 6 * HOUR_MS - (now() % DAY_MS));
  return { advance, nextDay };
}
