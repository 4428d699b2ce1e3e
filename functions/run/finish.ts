// A periodic tick that moves a run on: it goes on dispatching, finds stranded URLs, proves the run over, and ends it.
import { deserialize, serialize } from 'node:v8';
import { folderOf } from '../items/parts.ts';
import { OutOfTime, type Progress, Reader } from '../items/reader.ts';
import { type Job, jobOf, newJob } from '../ledger/job.ts';
import { tryToMigrate } from '../ledger/migration/migrate.ts';
import { type Env, isHeldByOther, timeIsUp } from '../ledger/ports.ts';
import { type Report, reportKey } from '../ledger/report.ts';
import { isFormat1, isUnfinished, type Run } from '../ledger/run.ts';
import { runsOf, Store } from '../ledger/store.ts';
import { getOne, putOne, readAll } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { messageOf, StoreError } from '../support/errors.ts';
import { advance } from './advance.ts';
import { fanOut } from './dispatch.ts';
import { finishingSteps } from './feeds.ts';
import { takeStock } from './stock.ts';

/** The next state of the run, and whether this tick can take it further. */
type Move = { run: Run | undefined; goOn: boolean };

/** A step that fails this often is reported and passed over, so that the spider's schedule is not held up for good. */
const MAX_ATTEMPTS = 3;

const save = ({ store }: Job, run: Run): Promise<Run | undefined> => putOne(store.runs, run);

/** Queueing the same URLs for ever would run up a bill. */
const MAX_STRANDINGS = 10;

/** Something is open. If the workers have gone quiet, it has lost its message. */
async function waitOrRequeue(job: Job): Promise<Move> {
  const { env, store, run } = job;
  const { pages = 0, busyUntil = 0 } = (await store.pulse(run)) ?? {};
  if (Date.now() < busyUntil + env.quietMs) return { run, goOn: false };
  const stranded = { pages, times: run.stranded?.pages === pages ? run.stranded.times + 1 : 1 };
  if (stranded.times <= MAX_STRANDINGS)
    return {
      run: await save(job, { ...run, stranded, phase: 'dispatching' }),
      goOn: true,
    };
  const message = `Its URLs were queued ${MAX_STRANDINGS} times, and none was fetched. See the scrape function's log.`;
  return { run: await save(job, { ...run, paused: { by: 'fault', message } }), goOn: false };
}

async function goOnDispatching(job: Job, mustStop: () => boolean): Promise<Move> {
  const { run, queued } = await fanOut(job, mustStop);
  return { run, goOn: queued === 0 };
}

async function check(job: Job): Promise<Move> {
  const stock = await takeStock(job);
  return stock ? { run: await save(job, await advance(job, stock)), goOn: true } : waitOrRequeue(job);
}

async function takeStep(job: Job, mustStop: () => boolean): Promise<Move> {
  const { env, store } = job;
  const { step: index = 0, suspended, attempts = 0 } = job.run.finishing ?? {};
  const step = finishingSteps(job)[index];
  const report = await getOne(store.reports, reportKey(job.run));
  if (!step || !report)
    return { run: await save(job, { ...job.run, phase: 'finished', finishing: undefined }), goOn: false };

  // Counted first, since the step may kill the process. Its saved progress is used once: the upload moves on from it.
  const run = await save(job, { ...job.run, finishing: { step: index, attempts: attempts + 1 } });
  if (!run) return { run, goOn: false };
  const saved = suspended && (await env.bucket.get(suspended));
  const reader = new Reader(saved ? (deserialize(saved) as Progress) : undefined, mustStop);
  const outcome: Pick<Report, 'files' | 'errors'> = { files: [], errors: [] };
  try {
    if (attempts >= MAX_ATTEMPTS) throw new Error(`it did not end in ${MAX_ATTEMPTS} attempts`);
    outcome.files = (await step.run(reader, report)).map((path) => env.bucket.locate(path));
  } catch (error) {
    if (error instanceof OutOfTime) {
      const path = `${folderOf('work', store.id)}${run.rev}.bin`;
      await env.bucket.put(path, serialize(reader.progress));
      return { run: await save(job, { ...run, finishing: { step: index, attempts, suspended: path } }), goOn: false };
    }
    if (error instanceof StoreError && attempts + 1 < MAX_ATTEMPTS) throw error;
    outcome.errors = [`${step.name} failed: ${messageOf(error).slice(0, 500)}`];
  }
  const files = [...new Set([...report.files, ...outcome.files])].slice(0, 100);
  await putOne(store.reports, { ...report, files, errors: [...report.errors, ...outcome.errors] });
  return { run: await save(job, { ...run, finishing: { step: index + 1 } }), goOn: true };
}

export async function announcePause(store: Store, run: Run): Promise<void> {
  const { paused } = run;
  if (!paused || paused.by === 'user' || paused.notified) return;
  await store.env.notify?.(`${run.name}: paused`, { ...store.id, runId: run.id, paused: paused.message });
  const { notify } = await store.configOf(run);
  if (notify) await (await import('../notify/tell.ts')).tellOfProblem(store, notify, `Paused. ${paused.message}`);
  await putOne(store.runs, { ...run, paused: { ...paused, notified: true } });
}

/** Takes a run as far as it can go now. Every step is saved, so the next tick goes on wherever this one ends. */
export async function finish(store: Store, mustStop = timeIsUp(store.env)): Promise<void> {
  const { env } = store;
  let found = await store.run();
  if (isFormat1(found)) found = (await tryToMigrate(store)) ? await store.run() : undefined;
  if (!isUnfinished(found) || isHeldByOther(found.lease, env)) return;
  if (found.paused) return announcePause(store, found);
  const job = await jobOf(store, found);
  let move: Move = { run: await save(job, { ...found, lease: env.lease }), goOn: true };
  try {
    while (move.run && move.goOn) {
      const { phase } = move.run;
      const step = phase === 'dispatching' ? goOnDispatching : phase === 'running' ? check : takeStep;
      move = await step(newJob(store, move.run, job.spider), mustStop);
      move.goOn &&= !mustStop();
    }
  } finally {
    await store.release();
  }
}

const STALLED_MS = 30 * 60_000;

/** The tick for every spider. A run is stalled if it paused itself, or has fetched nothing for half an hour. */
export async function finishAll(env: Env): Promise<{ active: number; stalled: number }> {
  const mustStop = timeIsUp(env);
  const runs = (await readAll(runsOf(env))).filter((run) => isFormat1(run) || isUnfinished(run));
  const stalled = await mapLimit(runs, 4, async (found) => {
    const store = new Store(env, found);
    if (!mustStop())
      await finish(store, mustStop).catch((error: unknown) =>
        env.log('warn', `Finishing failed: ${messageOf(error)}`, store.id),
      );
    const run = await store.run();
    if (!isUnfinished(run) || run.paused) return Boolean(run?.paused && run.paused.by !== 'user');
    return Date.now() - ((await store.pulse(run))?.progressAt ?? run.startedAt) > STALLED_MS;
  });
  return { active: runs.length, stalled: stalled.filter(Boolean).length };
}
