// The steps of a run's end that keep an old job as cheap as a new one.
import { refreshSnapshot } from '../history/refresh.ts';
import { missingParts } from '../history/snapshot.ts';
import type { Reader } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import type { Report } from '../ledger/report.ts';
import { erase } from '../upkeep/erase.ts';
import { planExpiry } from '../upkeep/expire.ts';
import { fold, LOGS } from '../upkeep/fold.ts';
import { firstPeriodOwed } from './database.ts';

export async function keepHistory(job: Job, reader: Reader): Promise<void> {
  const { store, run } = job;
  const { snapshot, missing } = await refreshSnapshot(store, run, reader);
  if (missing.length > 0) throw missingParts(store, missing);
  await planExpiry(job, snapshot);
  await erase(store, snapshot);
}

/** Each log is folded once in so many runs, so that no run reads many files. */
const RUNS_TO_A_TURN = 8;
const FEW_SIGHTINGS = 5;

export async function foldLogs(job: Job, { known }: Report, mustStop: () => boolean): Promise<void> {
  const { store, run } = job;
  // Feeds read the latest sightings in every run, so those cannot wait for a turn.
  await fold(store, { log: 'sightings', keepFrom: run.firstWalk ?? run.walk, least: FEW_SIGHTINGS, mustStop });
  const log = LOGS[run.period % RUNS_TO_A_TURN];
  if (!log || log === 'sightings' || run.period < RUNS_TO_A_TURN) return;
  const keepFrom = log === 'runs' ? run.firstEpoch : Math.min(known?.reported ?? 0, await firstPeriodOwed(job));
  await fold(store, { log, keepFrom, least: 2, mustStop });
}
