// Keeps schedules on this machine: one loop that notices edits, and starts the runs that are due.

import { messageOf } from '../../support/errors.ts';
import { HOUR_MS } from '../../support/times.ts';
import type { Workspace } from '../workspace.ts';
import { Diary } from './diary.ts';
import { heartbeatTo, heartbeatUrl } from './heartbeat.ts';
import type { Lineup } from './lineup.ts';
import { checkLineup, readLineup, stampOfFiles } from './lineup.ts';

export interface WatchOptions {
  /** How many spiders may run at once. */
  jobs?: number;
  heartbeat?: string;
}

const DEFAULT_JOBS = 4;
const REREAD_BROKEN_MS = 60_000;

/** Throws for what would stop a watch from starting. */
export async function lineupToWatch(
  workspace: Workspace,
  references: string[],
  options: WatchOptions,
): Promise<Lineup> {
  if (options.heartbeat !== undefined) heartbeatUrl(options.heartbeat);
  const lineup = await workspace.briefly((own) => readLineup(own, references));
  checkLineup(lineup, references.length > 0);
  return lineup;
}

/** Resolves once the signal has fired and all work is saved, or no schedule has a time left. */
export async function keepSchedules(
  workspace: Workspace,
  references: string[],
  options: WatchOptions,
  signal: AbortSignal,
): Promise<void> {
  const { jobs = DEFAULT_JOBS, heartbeat } = options;
  const diary = new Diary(workspace, signal);
  let stamp = stampOfFiles(workspace, references);
  await diary.take(await lineupToWatch(workspace, references, options));
  const beat = heartbeat === undefined ? undefined : heartbeatTo(heartbeatUrl(heartbeat), workspace.warn);
  let readAt = Date.now();
  const takeUpEdits = async (): Promise<void> => {
    const last = stamp;
    stamp = stampOfFiles(workspace, references);
    // A spider may rest on any file, or on a browser that has yet to be installed.
    const isTime = Math.abs(Date.now() - readAt) > (diary.hasFaults ? REREAD_BROKEN_MS : HOUR_MS);
    if (stamp === last && !isTime) return;
    readAt = Date.now();
    await diary.take(await workspace.briefly((own) => readLineup(own, references, diary.watched)));
  };
  while (!signal.aborted && !diary.isOver) {
    beat?.();
    diary.startDue(jobs);
    await diary.rest();
    await takeUpEdits().catch((error: unknown) => workspace.warn(`The spiders stay as they were: ${messageOf(error)}`));
  }
  await diary.ended();
}
