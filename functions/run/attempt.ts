// One try at a step of a run. The step may kill the process, fail, or run out of time and go on in the next tick.
import { deserialize, serialize } from 'node:v8';
import type { PieceCache } from '../items/packs.ts';
import { folderOf } from '../items/parts.ts';
import { OutOfTime, Reader, type ReaderProgress } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import type { Run } from '../ledger/run.ts';
import { putOne, update } from '../ledger/tables.ts';
import { own } from '../support/values.ts';

/** The next state of the run, and whether this tick can take it further. */
export type TickOutcome = { run: Run | undefined; goOn: boolean };

/** What the steps of one spider share within a tick. */
export interface Tick {
  mustStop(): boolean;
  pieces: PieceCache;
}

export const MAX_TRIES = 3;

/**
 * Raise the number whenever something that a step keeps in its `Reader` gets another shape. The run names the file
 * without this ending, so no other release finds it, not even an older one after a rollback. That release starts the
 * step again, as it would after a kill.
 */
const PROGRESS_ENDING = '.2';

export const triesAt = ({ tries }: Run, step: string): number => own(tries, step) ?? 0;

export function withTries(run: Run, step: string, count: number): Run {
  const others = Object.entries(run.tries ?? {}).filter(([name]) => name !== step);
  const all = count > 0 ? [...others, [step, count]] : others;
  return { ...run, tries: all.length > 0 ? Object.fromEntries(all) : undefined };
}

/** `work` has to save the run that it is given, which takes the try off the count. */
export async function attempt(
  job: Job,
  step: string,
  { mustStop, pieces }: Tick,
  work: (job: Job, reader: Reader) => Promise<TickOutcome>,
): Promise<TickOutcome> {
  const { env, store } = job;
  const { saved, ...finishing } = job.run.finishing ?? { step: 0 };
  // Counted first, since a process that dies writes nothing. Saved progress is used once, since the work that follows makes it stale.
  const counted = await putOne(store.runs, {
    ...withTries(job.run, step, triesAt(job.run, step) + 1),
    finishing: job.run.phase === 'finishing' ? finishing : undefined,
  });
  if (!counted) return { run: undefined, goOn: false };
  const run = withTries(counted, step, 0);
  const progress = saved && (await env.bucket.get(saved + PROGRESS_ENDING));
  // Earlier releases wrote the file with no ending.
  if (saved) await env.bucket.remove(progress ? saved + PROGRESS_ENDING : saved);
  const reader = new Reader(progress ? (deserialize(progress) as ReaderProgress) : undefined, mustStop, pieces);
  const move = await work({ ...job, run }, reader).catch(async (error: unknown): Promise<TickOutcome> => {
    if (!(error instanceof OutOfTime)) throw error;
    const path = `${folderOf('work', store.id)}${run.rev}.bin`;
    await env.bucket.put(path + PROGRESS_ENDING, serialize(reader.progress));
    return { run: await putOne(store.runs, { ...run, finishing: { ...finishing, saved: path } }), goOn: false };
  });
  // Someone else changed the run meanwhile, as a redrive does. That is no fault of the step's.
  if (!move.run) await update(store.runs, store.key, (last) => last && withTries(last, step, 0));
  return move;
}
