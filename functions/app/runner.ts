// Runs spiders to their end, for the commands and for programs alike.

import { proxiesFor } from '../fetch/proxy.ts';
import { Vault } from '../fetch/vault.ts';
import { folderOf } from '../items/parts.ts';
import { type Job, jobOf, newJob } from '../ledger/job.ts';
import { isUnfinished, type Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { update } from '../ledger/tables.ts';
import type { Counts } from '../local/loop.ts';
import { addressOf } from '../notify/address.ts';
import { countPool, countRun } from '../run/counts.ts';
import { dispatch } from '../run/dispatch.ts';
import type { Order } from '../run/open.ts';
import { Spider } from '../spider/spider.ts';
import { allEnded } from '../support/async.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { formatCount, isEmpty, plural } from '../support/values.ts';
import { findingsOf } from './findings.ts';
import { addToLog, checkLogFile, isLogged } from './log.ts';
import { waitForOthers } from './members.ts';
import type { Place } from './place.ts';
import type { Summary } from './summary.ts';
import { describeSummary, exitCodeOf } from './summary.ts';
import type { Workspace } from './workspace.ts';

export interface RunRequest {
  spider: Spider;
  store: Store;
  order: Order;
}

/** Refuses what would otherwise fail after the run had been opened. */
export async function preflight(workspace: Workspace, spiders: Spider[], isLocal: boolean): Promise<void> {
  for (const [index, spider] of spiders.entries()) {
    if (spiders.findIndex(({ name }) => name === spider.name) < index)
      throw new UsageError(`Two of these spiders are named ${spider.name}.`);
    checkLogFile(spider.settings);
    if (isLocal) new Vault(spider, process.env);
    for (const notifier of isLocal ? (spider.config.notify ?? []) : []) addressOf(notifier, process.env);
    if (isLocal) proxiesFor(spider.settings.PROXY_TYPE, process.env);
    if (isLocal && spider.usesBrowser) await (await import('../fetch/browser.ts')).requireChromium();
    if (!isLocal) await workspace.place.checkRunnable?.(spider);
  }
}

async function begin(
  workspace: Workspace,
  place: Place,
  entry: RunRequest,
  signal: AbortSignal,
  resumed?: Run,
): Promise<Job> {
  const { spider, store, order } = entry;
  let { config } = spider;
  // On a stack a run keeps its config until `resume`, and `crawl` only joins one that is going.
  if (resumed && place.isRemote) {
    const isSame =
      Object.keys(workspace.overrides).length === 0 && order.command === 'crawl' && resumed.scope === 'all';
    if (!resumed.paused && isSame) return jobOf(store, resumed);
    if (order.command !== 'resume')
      config = workspace.withOverrides(new Spider(await store.configOf(resumed), spider.code)).config;
  }
  return (await dispatch(store, config, order, place.isRemote ? undefined : () => signal.aborted)) as Job;
}

const describeResumed = ({ name, id }: Run, { done, total, items }: Counts): string =>
  `${name}: resuming run ${id}: ${plural(done, 'page')} done (${plural(items, 'listing')}), ${formatCount(total - done)} pending.`;

async function summarise({ store, spider }: Job, isTrial: boolean, startedAt: number): Promise<Summary> {
  const run = (await store.run()) as Run;
  const report = run.phase === 'finished' ? await store.lastReport(run) : undefined;
  const { outcomes, dropped, done, open, written, fields, unread } =
    report ?? (await countRun(newJob(store, run, spider)));
  return {
    spider: spider.name,
    runId: run.id,
    state: report ? 'finished' : isTrial && !run.paused ? 'trial' : 'paused',
    paused: run.paused,
    ...(report?.tally ?? (await countPool(store, run, spider))),
    ...findingsOf(report),
    restless: report?.restless,
    failure: report?.failure,
    market: report?.market,
    ...{ done, open, written, outcomes, dropped, unread },
    itemsIn: store.env.bucket.locate(folderOf('items', store.id)),
    neverFilled: Object.entries(fields).flatMap(([name, { hits }]) => (hits === 0 ? name : [])),
    drift: report?.drift ?? [],
    files: report?.files ?? [],
    errors: report?.errors ?? [],
    elapsedMs: Date.now() - startedAt,
  };
}

/**
 * Side by side. If one fails, the others still run to their end before its error is thrown. A market begins once its
 * spiders have, and merges once they have ended. Their errors are then its problems, and are not thrown.
 */
export async function runAll(
  workspace: Workspace,
  place: Place,
  entries: RunRequest[],
  signal: AbortSignal,
  limit?: number,
): Promise<Summary[]> {
  const { listener } = workspace;
  const begun = new Map<string, Promise<unknown>>();
  const ended = new Map<string, Promise<unknown>>();
  const faultsAmong = async (steps: typeof begun, { members }: Spider): Promise<Record<string, string>> => {
    const faults: Record<string, string> = {};
    for (const name of members) {
      await steps.get(name)?.catch((error: unknown) => {
        faults[name] = messageOf(error).slice(0, 500);
      });
    }
    return faults;
  };
  const open = async (entry: RunRequest): Promise<{ job: Job; resumed?: Run }> => {
    const last = await entry.store.checkedRun();
    const resumed = isUnfinished(last) && !entry.order.fresh ? last : undefined;
    await faultsAmong(begun, entry.spider);
    return { job: await begin(workspace, place, entry, signal, resumed), resumed };
  };
  const awaitMembers = async ({ store, spider }: RunRequest): Promise<void> => {
    const faults = await faultsAmong(ended, spider);
    await waitForOthers(
      place,
      spider.members.filter((name) => !ended.has(name)),
      signal,
    );
    if (isEmpty(faults)) return;
    await update(store.runs, store.key, (run) => run && { ...run, memberFaults: { ...run.memberFaults, ...faults } });
  };
  const runOne = async (entry: RunRequest): Promise<Summary> => {
    const startedAt = Date.now();
    const opening = open(entry);
    begun.set(entry.spider.name, opening);
    const { job, resumed } = await opening;
    if (entry.spider.isMarket) await awaitMembers(entry);
    let latest: Counts | undefined;
    await place.follow(job, {
      signal,
      progress(counts) {
        if (entry.spider.isMarket) return;
        if (resumed && !latest) workspace.say(describeResumed(resumed, counts));
        latest = counts;
        listener.progress?.(job.spider.name, counts, isLogged('info', entry.spider.settings));
      },
    });
    const summary = await summarise(job, limit !== undefined, startedAt);
    // A trial cuts its last page short, which the ledger does not know.
    return limit === undefined || entry.spider.isMarket ? summary : { ...summary, written: latest?.items ?? 0 };
  };
  const runLogged = async (entry: RunRequest): Promise<Summary> => {
    const { name, settings } = entry.spider;
    addToLog('info', `${name}: ${entry.order.command} started.`, settings);
    const summary = await runOne(entry).catch((error: unknown) => {
      addToLog('error', `${name}: ${messageOf(error)}`, settings);
      throw error;
    });
    const text = describeSummary(workspace, summary, entry.spider, limit !== undefined);
    addToLog(exitCodeOf(summary) === 1 ? 'error' : 'info', text, settings);
    return summary;
  };
  const isMember = (name: string): boolean => entries.some(({ spider }) => spider.members.includes(name));
  const runs = entries.map((entry) => {
    const { name } = entry.spider;
    const run = runLogged(entry);
    ended.set(name, run);
    return isMember(name) ? run.catch(() => undefined) : run;
  });
  const summaries = await allEnded(runs).finally(() => listener.endProgress?.());
  return summaries.filter((summary) => summary !== undefined);
}

/** A trial's spider writes no feed, and tells nobody. */
export const forTrial = ({ config, code }: Spider): Spider =>
  new Spider({ ...config, feeds: [], notify: undefined }, code);
