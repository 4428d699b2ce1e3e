// Sums up a finished run: how many listings had each kind of change, and whether the run was complete.

import type { ChangeCounts } from '../ledger/report.ts';
import { formatCount } from '../support/values.ts';

/** What a finished run found. All are absent until a run has finished under format 2. */
export interface Findings {
  changes?: ChangeCounts;
  complete?: boolean;
  /** Why it is not complete. */
  incomplete?: string[];
}

export const findingsOf = ({ changes, gaps }: { changes?: ChangeCounts; gaps?: string[] } = {}): Findings =>
  changes && gaps ? { changes, complete: gaps.length === 0, incomplete: gaps } : {};

export function describeFindings({ changes, incomplete = [] }: Findings): string | undefined {
  if (!changes) return undefined;
  const counts = Object.entries(changes).map(([kind, count]) => `${formatCount(count)} ${kind}`);
  return `${counts.join(', ')}. The run was ${incomplete.length > 0 ? `not complete: ${incomplete.join('; ')}` : 'complete'}.`;
}
