// Whether a worker takes a host's turn now, waits a moment for it, or books a later one. It reads and writes nothing.

import type { Lease, Parcel } from '../ledger/ports.ts';
import type { Settings } from '../spider/settings.ts';
import { delayMs, readyAt, spacingMs } from './gate.ts';
import { freePlaces, type Holder, type HostRecord, type HostShare, placesFor } from './sharing.ts';

/** `isPatient` sits out the host's usual delay, however long. */
export type TurnRequest = Parcel & { isPatient?: boolean };

/** The worker that asks. */
export interface TurnSeeker {
  lease: Lease;
  /** The other workers that hold the host, and how many may run in all. */
  others: Holder[];
  workers: number;
  /** The longest wait that it sits out, when it stops waiting for this turn, and when it stops working. */
  maxWaitMs: number;
  giveUpAt: number;
  stopAt: number;
}

/** A plan holds only if its `record` can be written. */
export type TurnPlan =
  | { kind: 'take'; record: HostRecord; share?: HostShare }
  | { kind: 'wait'; ms: number }
  | { kind: 'book'; at: number; record?: HostRecord };

const POLL_MS = 40;

/** An estimate on the low side: coming back early costs a message, but coming late leaves the host idle. */
function costMsOf({ keys }: Parcel, { pace }: HostRecord, settings: Settings): number {
  const answerMs = (0.8 * pace.usualMs) / settings.CONCURRENT_REQUESTS_PER_DOMAIN;
  return keys.length * Math.max(delayMs(pace, settings), answerMs);
}

/** When the first holder should be done. If it is overdue by a minute, the next look comes in another minute. */
const firstEndOf = (holders: Holder[], now: number): number =>
  Math.min(...holders.map(({ until, expectedEnd }) => Math.min(until, now + Math.abs(expectedEnd - now))));

export function planTurn(
  record: HostRecord,
  request: TurnRequest,
  settings: Settings,
  seeker: TurnSeeker,
  now: number,
): TurnPlan {
  const { booked, notBefore = 0, isPatient } = request;
  const { others, maxWaitMs, giveUpAt } = seeker;
  const limit = settings.CONCURRENT_REQUESTS_PER_DOMAIN;
  const places = Math.min(placesFor(settings, record.pace, seeker.workers), freePlaces(others, limit));
  const freeAt = places > 0 ? readyAt(record.pace, settings) : firstEndOf(others, now);
  const costMs = costMsOf(request, record, settings);
  const bookedFrom = (start: number): HostRecord =>
    booked ? record : { ...record, bookedUntil: Math.max(record.bookedUntil, start) + costMs };

  const patienceMs = maxWaitMs + (isPatient ? spacingMs(record.pace, settings) : 0);
  if (places > 0 && freeAt - now <= patienceMs) {
    const share = places < limit ? { places, limit } : undefined;
    const own = { ...seeker.lease, expectedEnd: Math.min(seeker.stopAt, Math.max(now, freeAt) + costMs), share };
    return { kind: 'take', record: { ...bookedFrom(now), holder: undefined, holders: [...others, own] }, share };
  }

  const at = Math.max(freeAt, booked ? notBefore : record.bookedUntil);
  if (at < giveUpAt && now < giveUpAt)
    return { kind: 'wait', ms: Math.max(POLL_MS, Math.min(freeAt - now, 10 * POLL_MS)) };
  return { kind: 'book', at: Math.max(at, now + maxWaitMs), record: booked ? undefined : bookedFrom(at) };
}
