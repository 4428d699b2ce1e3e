// Has the site changed? A run's yields are held against those of the last good run.
import type { Rate, Yields } from '../ledger/report.ts';

export const NO_BASELINE: Yields = { fields: {}, shown: { hits: 0, of: 0 } };

const share = ({ hits, of }: Rate): number => hits / of;
const percent = (rate: Rate): string => `${Math.round(100 * share(rate))}%`;

/** Under half as often as before, and with less than one chance in 50 of being luck (Chernoff's bound). */
function hasCollapsed(now: Rate, before: Rate): boolean {
  const [seen, usual] = [share(now), (before.hits + 0.5) / (before.of + 1)];
  const divergence = (seen > 0 ? seen * Math.log(seen / usual) : 0) + (1 - seen) * Math.log((1 - seen) / (1 - usual));
  return before.hits > 0 && seen < usual / 2 && Math.exp(-now.of * divergence) < 0.02;
}

export function driftOf(now: Yields, baseline: Yields): string[] {
  const signs = Object.entries(now.fields).flatMap(([name, rate]) => {
    const before = Object.hasOwn(baseline.fields, name) && baseline.fields[name];
    return before && hasCollapsed(rate, before)
      ? `field "${name}" is filled in ${percent(rate)} of ${rate.of} items, down from ${percent(before)}`
      : [];
  });
  const [shown, usual] = [share(now.shown), share(baseline.shown)];
  if ((shown === 0 && usual > 0) || (usual >= 3 && shown < usual / 4)) {
    signs.push(`list pages show ${shown.toFixed(1)} listings each, down from ${usual.toFixed(1)}`);
  }
  return signs;
}

const ENOUGH_ITEMS = 20;

/** A run that scraped only a few new listings adds to what is known; it does not replace it. */
export function nextBaseline(now: Yields, baseline: Yields): Yields {
  const fields = Object.entries(now.fields).map(([name, rate]) => {
    const before = rate.of < ENOUGH_ITEMS && Object.hasOwn(baseline.fields, name) ? baseline.fields[name] : undefined;
    return [name, { hits: rate.hits + (before?.hits ?? 0), of: rate.of + (before?.of ?? 0) }];
  });
  return {
    fields: { ...baseline.fields, ...Object.fromEntries(fields) },
    shown: now.shown.of > 0 ? now.shown : baseline.shown,
  };
}
