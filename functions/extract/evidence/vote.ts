// Several sources say what a value is. They are weighed against each other, and a tie gives none.
import { groupBy, merged, remember } from '../../support/values.ts';

export interface Vote<T> {
  value: T;
  /** Sources of one kind tend to copy each other, so a value gains most by being in several kinds. */
  source: 'structured' | 'app' | 'meta' | 'headline' | 'text';
  weight: number;
}

const ENOUGH = 1.5;
const ENOUGH_UNOPPOSED = 1.1;
/** A rival with this share of the winner's weight leaves the matter open. */
const TOO_CLOSE = 0.75;
const REPEAT_BONUS = 0.1;
const MAX_REPEATS = 4;

const heaviestFirst = (a: { weight: number }, b: { weight: number }): number => b.weight - a.weight;

function weightOf<T>(claims: Vote<T>[]): number {
  const bySource = [...groupBy(claims, ({ source }) => source).values()];
  const ofSource = ([first, ...rest]: Vote<T>[]): number =>
    (first?.weight ?? 0) * (1 + REPEAT_BONUS * Math.min(MAX_REPEATS, rest.length));
  return bySource.reduce((sum, same) => sum + ofSource(same), 0);
}

/** The claims that agree on the winning value, the heaviest first. Empty if there is no clear winner. */
export function vote<C extends Vote<unknown>>(
  claims: C[],
  agree: (a: C, b: C) => boolean = (a, b) => a.value === b.value,
): C[] {
  const camps: C[][] = [];
  for (const claim of claims.toSorted(heaviestFirst).slice(0, 300)) {
    const camp = camps.find(([first]) => agree(first as C, claim));
    if (camp) camp.push(claim);
    else camps.push([claim]);
  }
  const [best, second] = camps.map((camp) => ({ camp, weight: weightOf(camp) })).sort(heaviestFirst);
  const isClear =
    best && best.weight >= (second ? ENOUGH : ENOUGH_UNOPPOSED) && (second?.weight ?? 0) < TOO_CLOSE * best.weight;
  return isClear ? best.camp : [];
}

/** What a page shows first is its own. Each further value that it shows counts for less. */
export function inOrder<C extends Vote<unknown>>(claims: C[]): C[] {
  const sorted = claims.toSorted(heaviestFirst);
  const ranks = new Map<string, number>();
  return sorted.map((claim) => {
    const rank = remember(ranks, JSON.stringify(claim.value), () => ranks.size);
    return merged(claim, { weight: claim.weight * 0.6 ** rank }) as C;
  });
}
