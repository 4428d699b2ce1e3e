// Opens the stores of a market's spiders, and says for each whether its run is still going or cannot be read.

import type { Job } from '../ledger/job.ts';
import { problemsOf, type Report } from '../ledger/report.ts';
import { isFormat1, isUnfinished, type Run } from '../ledger/run.ts';
import { Store } from '../ledger/store.ts';
import { Spider } from '../spider/spider.ts';
import { messageOf, StoreError } from '../support/errors.ts';
import { own } from '../support/values.ts';

export interface Member {
  name: string;
  store: Store;
  /** Absent where it cannot be read now. Its ads then stay as the market has them. */
  read?: { run: Run; spider: Spider; report?: Report };
  problems: string[];
  /** Why what it shows may not be all that its site has. */
  incomplete: string[];
}

const storeOf = async ({ env, store }: Job, name: string): Promise<Store> =>
  new Store((await env.openOther?.(name)) ?? env, { project: store.id.project, name });

const STALLED_MS = 30 * 60_000;

async function isAtWork(store: Store): Promise<boolean> {
  const run = await store.run();
  if (!isUnfinished(run) || run.paused) return false;
  const { progressAt = run.asOf, busyUntil = 0 } = (await store.heartbeat(run)) ?? {};
  return Date.now() - Math.max(progressAt, busyUntil) < STALLED_MS;
}

/** On a stack, each member's run goes on by itself. One that has paused or stalled holds up nothing. */
export async function waitsForMembers(job: Job): Promise<boolean> {
  if (job.env.openOther) return false;
  for (const name of job.spider.members) if (await isAtWork(await storeOf(job, name)).catch(() => false)) return true;
  return false;
}

/** Until a run has ended, nothing tells its news from copies and bad readings. */
async function readRun(store: Store, mayBeUnfinished: boolean): Promise<Omit<Member, 'name' | 'store'>> {
  const run = await store.checkedRun();
  const unread = (problem: string): Omit<Member, 'name' | 'store'> => ({
    problems: [problem],
    incomplete: ['it was not read'],
  });
  if (!run || isFormat1(run)) return unread('It has not run yet.');
  if (run.phase !== 'finished' && !mayBeUnfinished)
    return unread(run.paused ? `Paused. ${run.paused.message}` : 'Its run has not ended.');
  const report = await store.lastReport(run);
  const spider = new Spider(await store.configOf(run));
  // Its own feeds and notifiers are its own affair.
  const problems = report ? problemsOf({ ...report, errors: [] }) : [];
  return { read: { run, spider, report }, problems, incomplete: report?.gaps ?? [] };
}

/** A member whose store is damaged is told of, and does not stop the merge. */
export function unreadable({ name, store }: Pick<Member, 'name' | 'store'>, error: unknown): Member {
  if (!(error instanceof StoreError) || error.code !== 'damaged') throw error;
  return { name, store, problems: [messageOf(error)], incomplete: ['it was not read'] };
}

export async function openMembers(job: Job): Promise<Member[]> {
  const members: Member[] = [];
  for (const name of job.spider.members) {
    const store = await storeOf(job, name);
    const member = await readRun(store, job.run.trialLimit !== undefined).then(
      (found): Member => ({ name, store, ...found }),
      (error: unknown) => unreadable({ name, store }, error),
    );
    const fault = own(job.run.memberFaults, name);
    members.push(
      fault ? { ...member, problems: [`It could not run: ${fault}`], incomplete: ['it did not run'] } : member,
    );
  }
  return members;
}
