// Opens a run, and queues whatever it has to visit.
import { startLinks } from '../crawl/route.ts';
import { firstOfEach } from '../extract/links.ts';
import { isOpen } from '../ledger/due.ts';
import { enqueue, type Job, jobOf } from '../ledger/job.ts';
import { KEYS_AT_ONCE, type Task } from '../ledger/ledger.ts';
import { newListPage } from '../ledger/list-page.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { parcelsOf } from '../ledger/message.ts';
import { Origins } from '../ledger/origins.ts';
import { timeIsUp } from '../ledger/ports.ts';
import { momentOf, type Run, readsLists } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import type { Store } from '../ledger/store.ts';
import { putOne } from '../ledger/tables.ts';
import { Hosts } from '../pace/hosts.ts';
import { hostOf } from '../spider/identity.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { chunks } from '../support/values.ts';
import { type Order, openRun } from './open.ts';

/** Start URLs are visited in every run, those that are listings too. */
async function seed(job: Job): Promise<void> {
  const { run, spider, env, ledger } = job;
  const links = firstOfEach(startLinks(spider));
  for (const host of new Set(links.slice(0, 100).map(({ url }) => hostOf(new URL(url)))))
    await new Hosts(env).clearCalendar(host);
  if (!readsLists(run)) return;

  const pages = links
    .filter(({ callback }) => !spider.isListing(callback))
    .map((link) => newListPage(link, 0, run.epoch));
  const stored = await ledger.pages.get(pages.map(({ key }) => key));
  await ledger.pages.put(pages.filter(({ key }) => !stored.has(key)));

  const now = momentOf(run);
  for (const some of chunks(
    links.filter(({ callback }) => spider.isListing(callback)),
    KEYS_AT_ONCE,
  )) {
    const resolved = await (await Origins.load(job)).resolve(some);
    const byKey = new Map(resolved.links.map((link) => [link.key, link]));
    const started = (listing: Listing | undefined, key: string): Listing | undefined => {
      const link = byKey.get(key);
      if (!link || !listing) return link && newListing(link, 0, now);
      if (listing.claim || (listing.epoch >= run.firstEpoch && (listing.checkedAt ?? run.asOf) >= run.asOf))
        return undefined;
      return {
        ...next(listing, { kind: 'reopened' }, now),
        origin: 'start',
        callback: link.callback,
        outside: undefined,
      };
    };
    await ledger.change([...byKey.keys()], started, resolved.stored);
  }
}

/** Adds to the run's work what is due, or may become so, among the listings of one page of the ledger. */
async function scanOnce({ store, run, spider, ledger }: Job): Promise<Run> {
  const { records, cursor } = await store.listings.scan(run.scan?.cursor);
  const isWork = (listing: Listing): boolean =>
    isOpen(listing, run, spider) ||
    (!listing.isRow && (listing.state.kind === 'pending' || listing.state.kind === 'failed'));
  await ledger.note(records.filter(isWork).map(({ key }) => key));
  return cursor === undefined
    ? { ...run, scan: undefined, hasImports: undefined, tookImports: run.hasImports ?? run.tookImports }
    : { ...run, scan: { cursor } };
}

const SEND_TASKS = 5000;

async function queueOpen(job: Job): Promise<number> {
  const { run, spider, ledger } = job;
  const open: Task[] = [];
  let queued = 0;
  const send = async (): Promise<void> => {
    // The ledger is in the order of its hashes. The site's own order makes a better crawl and export.
    open.sort((a, b) => a.depth - b.depth || (a.page ?? 0) - (b.page ?? 0));
    queued += open.length;
    await enqueue(job, parcelsOf(open.splice(0)));
  };
  for await (const tasks of ledger.tasks()) {
    if (open.push(...tasks.filter((task) => isOpen(task, run, spider))) >= SEND_TASKS) await send();
  }
  await send();
  return queued;
}

/**
 * Queues the run's open tasks. A scan of the ledger goes on for as long as time allows. The caller holds the run's
 * lease. `run` is as it was saved, or undefined if someone else has changed it.
 */
export async function fanOut(job: Job, mustStop = timeIsUp(job.env)): Promise<{ run?: Run; queued?: number }> {
  const { store } = job;
  let { run } = job;
  if (run.scan?.cursor === undefined) await seed(job);
  while (run.scan) {
    run = await scanOnce({ ...job, run });
    if (run.scan && mustStop()) return { run: await putOne(store.runs, run) };
  }
  const queued = await queueOpen(job);
  await store.beat(run, 0);
  return { run: await putOne(store.runs, { ...run, phase: 'running' }), queued };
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
  await store.release();
  return job;
}
