// How long a site's missed listings are waited for. Each spider learns that from how often they have come back.
import type { Absence, Returns } from '../ledger/presence.ts';
import { DAY_MS, HOUR_MS } from '../support/times.ts';

/** Times since a listing was last seen. They lie between whole days, so that a daily job's delays do not matter. */
const STEPS_MS = [
  ...[0, 0.6, 2.5, 7, 18].map((hours) => hours * HOUR_MS),
  ...Array.from({ length: 13 }, (_, days) => (days + 1.5) * DAY_MS),
];

/** An absence that lasts this long was no mistake, whatever happens later. */
export const LONGEST_WAIT_MS = 14 * DAY_MS;

/** The share of the listings found unlisted that may come back. */
const TOLERATED = 0.1;
/** A site's habits change, so what it did long ago counts less. */
const HALF_LIFE_MS = 60 * DAY_MS;

export const NO_RETURNS: Returns = { reached: [], returned: [], runs: 0 };

const stepOf = ({ missedAt, lastSeen }: Absence): number =>
  Math.max(
    0,
    STEPS_MS.findLastIndex((ms) => missedAt - lastSeen >= ms),
  );

const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

/** For each step, how many of these absences ended in it, and how many in it or later. */
function countByStep(absences: Absence[]): { at: number[]; from: number[] } {
  const at = STEPS_MS.map(() => 0);
  for (const absence of absences) at[stepOf(absence)] = (at[stepOf(absence)] ?? 0) + 1;
  return { at, from: at.map((_, step) => sum(at.slice(step))) };
}

/** Adds the absences that ended in a return, and the number of those that outlasted the longest wait. */
export function nextReturns(last: Returns, returned: Absence[], outlasted: number, elapsedMs: number): Returns {
  const weight = 0.5 ** (Math.max(0, elapsedMs) / HALF_LIFE_MS);
  const { at, from } = countByStep(returned);
  const add = (counts: number[], more: (step: number) => number): number[] =>
    STEPS_MS.map((_, step) => Math.round(1000 * (weight * (counts[step] ?? 0) + more(step))) / 1000);
  return {
    reached: add(last.reached, (step) => (from[step] ?? 0) + outlasted),
    returned: add(last.returned, (step) => at[step] ?? 0),
    runs: weight * last.runs + Number(returned.length > 0),
  };
}

/** One bad day is no habit, but pages that repeat listings explain why others are missed. */
function comesBackOften({ returned, runs }: Returns, pagesRepeat: boolean): boolean {
  return pagesRepeat ? sum(returned) > 1.5 : sum(returned) > 4.5 && runs > 2.5;
}

/**
 * The shortest wait after which few absences still end in a return. An absence that is `open` counts only for the
 * steps that it has outlasted, as in a Kaplan-Meier estimate.
 */
export function learntWaitMs(returns: Returns, open: Absence[], pagesRepeat: boolean): number {
  if (!comesBackOften(returns, pagesRepeat)) return 0;
  const { from } = countByStep(open);
  const chances: number[] = [];
  for (const step of STEPS_MS.keys()) {
    const reached = (returns.reached[step] ?? 0) + (from[step + 1] ?? 0);
    // Few absences last long, so the chance of the step before is counted as one more case. Else one return would decide.
    chances.push(((returns.returned[step] ?? 0) + (chances.at(-1) ?? 0)) / (reached + 1));
  }
  const returnsAfter = (step: number): number =>
    1 - chances.slice(step).reduce((stays, chance) => stays * (1 - chance), 1);
  return STEPS_MS.find((_, step) => returnsAfter(step) < TOLERATED) ?? (STEPS_MS.at(-1) as number);
}
