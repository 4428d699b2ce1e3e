// A periodic tick that moves a run on: it goes on dispatching, finds stranded URLs, proves the run over, and ends it.

import { PieceCache } from '../items/packs.ts';
import { OutOfTime, type Reader } from '../items/reader.ts';
import { type Job, jobOf, newJob } from '../ledger/job.ts';
import { tryToMigrate } from '../ledger/migration/migrate.ts';
import { type Env, isHeldByOther, timeIsUp } from '../ledger/ports.ts';
import { reportKey } from '../ledger/report.ts';
import { isFormat1, isUnfinished, type Run } from '../ledger/run.ts';
import { runsOf, Store } from '../ledger/store.ts';
import { getOne, putOne, readAll, update } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { Damage, messageOf, StoreError } from '../support/errors.ts';
import { setFrugal } from '../support/frugal.ts';
import { advance } from './advance.ts';
import { attempt, MAX_TRIES, type Tick, type TickOutcome, triesAt, withTries } from './attempt.ts';
import { fanOut } from './dispatch.ts';
import { finishingSteps, snapshotStep } from './feeds.ts';
import { startHeld, tryToEndUpgrade } from './upgrade.ts';
import { surveyWork } from './work-done.ts';

const KILLED = 'Its process was killed each time, as happens when it runs out of memory or time.';

const save = ({ store }: Job, run: Run): Promise<Run | undefined> => putOne(store.runs, run);

/** Queueing the same URLs for ever would run up a bill. */
const MAX_STRANDINGS = 10;

/** Something is open. If the workers have gone quiet, it has lost its message. */
async function waitOrRequeue(job: Job): Promise<TickOutcome> {
  const { env, store, run } = job;
  const { pages = 0, busyUntil = 0 } = (await store.heartbeat(run)) ?? {};
  if (Date.now() < busyUntil + env.quietMs) return { run: await save(job, run), goOn: false };
  const stranded = { pages, times: run.stranded?.pages === pages ? run.stranded.times + 1 : 1 };
  if (stranded.times <= MAX_STRANDINGS)
    return {
      run: await save(job, { ...run, stranded, phase: 'dispatching' }),
      goOn: true,
    };
  const message = `Its URLs were queued ${MAX_STRANDINGS} times, and none was fetched. See the scrape function's log.`;
  return { run: await save(job, { ...run, paused: { by: 'fault', message } }), goOn: false };
}

async function goOnDispatching(job: Job, { isOutOfTime }: Reader): Promise<TickOutcome> {
  const { run, queued } = await fanOut(job, isOutOfTime);
  return { run, goOn: queued === 0 };
}

async function checkMarket(job: Job, reader: Reader): Promise<TickOutcome> {
  const { waitsForMembers } = await import('../market/member.ts');
  if (await waitsForMembers(job)) {
    // Waiting for spiders that are at work is no stall.
    await job.store.beat(job.run, 1);
    return { run: await save(job, job.run), goOn: false };
  }
  const { closeMarket } = await import('./close-market.ts');
  return { run: await save(job, await closeMarket(job, reader).finally(() => setFrugal(false))), goOn: true };
}

async function check(job: Job, reader: Reader): Promise<TickOutcome> {
  if (job.spider.isMarket) return checkMarket(job, reader);
  const work = await surveyWork(job, reader);
  return work ? { run: await save(job, await advance(job, work, reader)), goOn: true } : waitOrRequeue(job);
}

/** The run cannot do without these steps, so one that never ends pauses it. Whoever takes it up has three new tries. */
async function takeOwnStep(job: Job, tick: Tick): Promise<TickOutcome> {
  const { store, run } = job;
  const isDispatching = run.phase === 'dispatching';
  const name = isDispatching ? 'Queueing its URLs' : 'Ending the run';
  const work = isDispatching ? goOnDispatching : check;
  const paused = (last: Run, cause: string): Run => ({
    ...withTries(last, name, 0),
    paused: { by: 'fault', message: `${name} failed ${MAX_TRIES} times. ${cause}` },
  });
  if (triesAt(run, name) >= MAX_TRIES) return { run: await save(job, paused(run, KILLED)), goOn: false };
  return attempt(job, name, tick, work).catch(async (error: unknown) => {
    if (triesAt(run, name) + 1 >= MAX_TRIES)
      await update(store.runs, store.key, (last) =>
        last?.epoch === run.epoch ? paused(last, messageOf(error).slice(0, 500)) : undefined,
      );
    throw error;
  });
}

/** A feed, a hook or a notifier that fails is reported and passed over, so that the schedule is not held up for good. */
async function takeFinishingStep(job: Job, tick: Tick): Promise<TickOutcome> {
  const { env, store } = job;
  // The snapshot has no number, since a run that an earlier release began to finish counts its steps without it.
  const { step: index = 0, needsSnapshot } = job.run.finishing ?? {};
  const step = needsSnapshot ? snapshotStep(job) : finishingSteps(job)[index];
  const report = await getOne(store.reports, reportKey(job.run));
  if (!step || !report)
    return { run: await save(job, { ...job.run, phase: 'finished', finishing: undefined }), goOn: false };

  const done = async (run: Run, paths: string[], failure?: string): Promise<TickOutcome> => {
    const files = [...new Set([...report.files, ...paths.map((path) => env.bucket.locate(path))])].slice(0, 100);
    const error = failure && `${step.name} failed: ${failure.slice(0, 500)}`;
    if (error) env.logFailure?.(error, store.id);
    const errors = error ? [...report.errors, error] : report.errors;
    if (paths.length > 0 || failure)
      await update(store.reports, report.key, (last) => last && { ...last, files, errors });
    return { run: await save(job, { ...run, finishing: { step: needsSnapshot ? index : index + 1 } }), goOn: true };
  };
  const tries = triesAt(job.run, step.name);
  if (tries >= MAX_TRIES) return done(job.run, [], `it did not end in ${MAX_TRIES} attempts. ${KILLED}`);
  return attempt(job, step.name, tick, async ({ run }, reader) => {
    let paths: string[];
    try {
      paths = await step.run(reader, report);
    } catch (error) {
      const mayRetry = error instanceof StoreError && !(error instanceof Damage) && tries + 1 < MAX_TRIES;
      if (mayRetry || error instanceof OutOfTime) throw error;
      return done(run, [], messageOf(error));
    }
    return done(run, paths);
  });
}

export async function announcePause(store: Store, run: Run): Promise<void> {
  const { paused } = run;
  if (!paused || paused.by === 'user' || paused.notified) return;
  store.env.logFailure?.(`Paused. ${paused.message}`, store.id);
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
  // The first step's first write takes the lease.
  let move: TickOutcome = { run: { ...found, lease: env.lease }, goOn: true };
  const pieces = new PieceCache();
  try {
    while (move.run && move.goOn) {
      const step = move.run.phase === 'finishing' ? takeFinishingStep : takeOwnStep;
      move = await step(newJob(store, move.run, job.spider), { mustStop, pieces });
      move.goOn &&= !mustStop();
    }
  } finally {
    await store.release();
  }
}

const STALLED_MS = 30 * 60_000;

/** Returns whether the run is stalled: it paused itself, or has fetched nothing for half an hour. */
async function tickFor(store: Store, mustStop: () => boolean): Promise<boolean> {
  const { env, id } = store;
  if (!mustStop())
    await finish(store, mustStop).catch((error: unknown) =>
      env.log('warn', `Finishing failed: ${messageOf(error)}`, id),
    );
  const run = await store.run();
  if (!isUnfinished(run) || run.paused) return Boolean(run?.paused && run.paused.by !== 'user');
  return Date.now() - ((await store.heartbeat(run))?.progressAt ?? run.startedAt) > STALLED_MS;
}

/** How often a step has killed the process. A step that has used up its tries is passed over, so it does not count. */
const deathsOf = ({ tries = {} }: Run): number => Math.max(0, ...Object.values(tries).filter((n) => n < MAX_TRIES));

/**
 * The tick for every spider. One spider's step may kill the process, and any that was at work may be the cause.
 * Those go last and one at a time, so that the next death counts only against the spider that caused it.
 */
export async function finishAll(env: Env): Promise<{ active: number; stalled: number }> {
  const isLate = timeIsUp(env);
  const mayWrite = await tryToEndUpgrade(env);
  // Runs that wait for a deploy are still looked at, so that the alarm tells of a deploy that is stuck.
  const mustStop = (): boolean => !mayWrite || isLate();
  const runs = (await readAll(runsOf(env))).filter((run) => isFormat1(run) || isUnfinished(run));
  const isStalled = (run: Run): Promise<boolean> => tickFor(new Store(env, run), mustStop).catch(() => true);
  const interrupted = runs.filter((run) => deathsOf(run) > 0).sort((a, b) => deathsOf(a) - deathsOf(b));
  const others = runs.filter((run) => deathsOf(run) === 0);
  const stalled = [...(await mapLimit(others, 4, isStalled)), ...(await mapLimit(interrupted, 1, isStalled))];
  await startHeld(env, mustStop);
  return { active: runs.length, stalled: stalled.filter(Boolean).length };
}
