// What only the end of a run can decide: which listings have left the lists, and which answers to believe.

import { oldestOpenWalk } from '../history/from-ledger.ts';
import { Claims } from '../ledger/claims.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import type { Listing } from '../ledger/listing.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { type Answer, next } from '../ledger/states.ts';
import { linesOf, versioned } from '../ledger/versions.ts';
import { chunks } from '../support/values.ts';
import { type Evidence, type Verdict, verdictOn } from './belief.ts';

/** For a complete run. Returns the keys of the listings that it found unlisted. */
export async function markUnlisted({ store, run, ledger }: Job, looks: 1 | 2): Promise<string[]> {
  const since = looks === 1 ? run.firstWalk : run.known.completeWalks.find((walk) => walk !== run.firstWalk);
  if (since === undefined) return [];
  const latest = await store.sightings.latestSince(oldestOpenWalk(run.known));
  const missed = [...latest].filter(([, { walk }]) => walk < since).map(([key]) => key);
  const unlisted: string[] = [];
  for (const keys of chunks(missed, KEYS_AT_ONCE)) {
    const written = await ledger.change(keys, (listing, key) => {
      const lastSeen = latest.get(key)?.at ?? 0;
      return listing && !listing.claim ? next(listing, { kind: 'missed', lastSeen }, momentOf(run)) : undefined;
    });
    unlisted.push(...written.map(({ key }) => key));
  }
  return unlisted;
}

/** Writes the verdicts by the same claim, write, mark as a visit, so that a kill repeats no tombstone. */
export async function applyVerdicts(job: Job, keys: string[], evidence: Evidence): Promise<void> {
  const { run } = job;
  const [claims, writer] = [new Claims(job), new PartWriter(job)];
  const now = momentOf(run);
  for (const some of chunks([...new Set(keys)], KEYS_AT_ONCE)) {
    const verdicts = new Map<string, Verdict>();
    const written = await claims.change(some, (listing, key) => {
      const verdict = listing && verdictOn(listing, evidence, run, now);
      if (!verdict) return undefined;
      if (!verdict.items) return decided(listing, verdict.answer);
      verdicts.set(key, verdict);
      return { ...listing, claim: writer.claim };
    });
    for (const claimed of written.filter(({ claim }) => claim)) {
      const { answer, items = [], search } = verdicts.get(claimed.key) as Verdict;
      const lines = linesOf(claimed, items, claimed.url, run.firstEpoch);
      const version = versioned({ ...decided(claimed, answer), ...search }, lines, run.firstEpoch);
      writer.add({ task: version.listing, lines: version.lines });
    }
    await writer.flush();
  }

  function decided(listing: Listing, answer: Answer): Listing {
    return next(listing, { kind: 'decided', answer }, now);
  }
}
