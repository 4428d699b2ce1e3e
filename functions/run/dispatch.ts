// Opens a run, and queues whatever the ledger says that it has to visit.

import { Frontier } from '../crawl/frontier.ts';
import { startLinks } from '../crawl/route.ts';
import { firstOfEach } from '../extract/links.ts';
import { Claims } from '../ledger/claims.ts';
import { enqueue, type Job, jobOf } from '../ledger/job.ts';
import { parcelsOf } from '../ledger/message.ts';
import { timeIsUp } from '../ledger/ports.ts';
import { reportKey } from '../ledger/report.ts';
import { isOpen, type Row, settled } from '../ledger/row.ts';
import { isUnfinished, type Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { pages, putOne, update } from '../ledger/tables.ts';
import { Hosts } from '../pace/hosts.ts';
import { hostOf } from '../spider/identity.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { chunks } from '../support/values.ts';

export interface Order {
  /** `resume` and `redrive` take what is pending. The others also visit again what a new run should. */
  command: 'crawl' | 'collect' | 'scrape' | 'resume' | 'redrive';
  /** Scrape everything again. */
  fresh?: boolean;
  /** Try the skipped URLs again. */
  skipped?: boolean;
  accept?: boolean;
  batch?: string;
  /** From a schedule: an ISO time. */
  scheduledAt?: string;
}

const SCOPES = { crawl: 'all', collect: 'lists', scrape: 'listings', resume: 'all', redrive: 'all' } as const;

function nextRun(
  last: Run | undefined,
  order: Order,
  config: string,
  store: Store,
): Omit<Run, 'key' | 'rev'> | undefined {
  const { command, scheduledAt, fresh = false } = order;
  const isGoing = isUnfinished(last) && last.paused?.by !== 'host' && last.paused?.by !== 'fault';
  if (scheduledAt && (isGoing || scheduledAt <= (last?.trigger ?? ''))) return undefined;

  const epoch = (last?.epoch ?? 0) + 1;
  const revisit = command !== 'resume' && command !== 'redrive';
  const common = {
    ...store.id,
    config,
    epoch,
    trigger: scheduledAt ?? last?.trigger,
    skippedEpoch: order.skipped ? epoch : (last?.skippedEpoch ?? 0),
    scope: command === 'redrive' ? (last?.scope ?? 'all') : SCOPES[command],
    accept: order.accept,
    batch: order.batch,
    phase: 'dispatching' as const,
    lease: store.env.lease,
  };
  if (last && !fresh && (isUnfinished(last) || (command === 'redrive' && last.phase === 'finished'))) {
    const { id, startedAt, firstEpoch, previousReport } = last;
    return {
      ...common,
      id,
      startedAt,
      firstEpoch,
      previousReport,
      revisit: last.revisit || revisit,
      fresh: last.fresh,
    };
  }
  const id = `${(scheduledAt ?? new Date().toISOString()).replace(/[-:]|\.\d+/g, '')}-${epoch}`;
  const previousReport = last?.phase === 'finished' ? reportKey(last) : last?.previousReport;
  return { ...common, id, startedAt: Date.now(), firstEpoch: epoch, previousReport, revisit, fresh };
}

/** Continues an unfinished run, or starts one. Undefined means that a schedule had nothing to start. */
async function openRun(store: Store, config: SpiderConfig, order: Order): Promise<Run | undefined> {
  const last = await store.checkedRun();
  if (last && JSON.stringify((await store.configOf(last)).url_key) !== JSON.stringify(config.url_key)) {
    store.env.log(
      'warn',
      'url_key has changed. A stored listing whose key changes with it will be scraped a second time; item_key keeps one of each in exports.',
      store.id,
    );
  }
  const key = await store.saveConfig(config);
  return update(store.runs, store.key, (current) => nextRun(current, order, key, store));
}

async function seed(job: Job): Promise<void> {
  const { run, spider, env } = job;
  const links = firstOfEach(startLinks(spider));
  for (const host of new Set(links.slice(0, 100).map(({ url }) => hostOf(new URL(url)))))
    await new Hosts(env).clearCalendar(host);
  // An imported pool needs no start page.
  if (!run.revisit || run.scope === 'listings') return;
  for (const some of chunks(links, 500)) await new Frontier(job).record(some);
}

const SEND_ROWS = 5000;

/**
 * Queues the open rows, from the run's cursor on, for as long as time allows. The caller holds the run's lease.
 * Returns the run as it was saved, or undefined if someone else has changed it.
 */
export async function fanOut(job: Job, mustStop = timeIsUp(job.env)): Promise<Run | undefined> {
  const { store, spider } = job;
  let run: Run | undefined = job.run;
  if (run.cursor === undefined) await seed(job);
  do {
    const rows: Row[] = [];
    let cursor: string | undefined = run.cursor;
    do {
      const page = await store.ledger.scan(cursor);
      rows.push(...page.records.filter((row) => isOpen(row, job.run, spider)));
      cursor = page.cursor;
    } while (cursor !== undefined && rows.length < SEND_ROWS && !mustStop());
    // The ledger is in the order of its hashes. The site's own order makes a better crawl and export.
    rows.sort((a, b) => a.depth - b.depth || (a.page ?? 0) - (b.page ?? 0));
    await enqueue(job, parcelsOf(rows, spider));
    await store.beat(job.run, 0);
    run = await putOne(store.runs, { ...run, cursor, phase: cursor === undefined ? 'running' : 'dispatching' } as Run);
  } while (run?.phase === 'dispatching' && !mustStop());
  return run;
}

export async function releaseRun({ env, runs, key }: Store): Promise<void> {
  await update(runs, key, (run) =>
    run?.lease?.worker === env.lease.worker ? { ...run, lease: undefined } : undefined,
  );
}

/** What is left when time runs out is queued by the next tick of `finish`. */
export async function dispatch(
  store: Store,
  config: SpiderConfig,
  order: Order,
  mustStop?: () => boolean,
): Promise<Job | undefined> {
  const run = await openRun(store, config, order);
  if (!run) return undefined;
  const job = await jobOf(store, run);
  // Before the failed URLs are queued again, since they may fail anew.
  if (run.epoch > 1 && run.scope === 'all') await store.env.queue.discardDeadLetters(store.id);
  await fanOut(job, mustStop);
  await releaseRun(store);
  return job;
}

/** Discards the unfinished run and keeps its items. Returns how many URLs it gave up, or undefined if there is no such run. */
export async function reset(store: Store): Promise<number | undefined> {
  await store.checkedRun();
  // Paused first and discarded last, so that a reset which dies half way can be run again.
  const run = await update(store.runs, store.key, (last) =>
    isUnfinished(last) ? { ...last, paused: { by: 'user' as const, message: 'It is being reset.' } } : undefined,
  );
  if (!run) return undefined;
  const claims = new Claims(await jobOf(store, run));
  let count = 0;
  for await (const rows of pages(store.ledger)) {
    const writes: Row[] = [];
    for (const row of rows) {
      if (row.claim && !store.env.isOver(row.claim)) continue;
      const found = row.claim && (await claims.findInPart(row, row.claim));
      // A pool that was collected or imported earlier is not this run's to give up.
      const isGivenUp = row.state === 'pending' && row.epoch >= run.firstEpoch;
      if (found || isGivenUp) writes.push(settled(row, run.epoch, found ?? { state: 'discarded' }));
    }
    count += (await store.ledger.put(writes)).filter((row) => row?.state === 'discarded').length;
  }
  await update(store.runs, store.key, (last) =>
    last?.epoch === run.epoch
      ? { ...last, epoch: run.epoch + 1, phase: 'discarded' as const, paused: undefined }
      : undefined,
  );
  return count;
}
