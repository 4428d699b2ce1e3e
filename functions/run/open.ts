// Which run an order leads to: the last one taken up again, a new one, or none.

import { hasPassed } from '../ledger/due.ts';
import { refuseIfHeld } from '../ledger/hold.ts';
import { migrate } from '../ledger/migration/migrate.ts';
import type { PoolCounts } from '../ledger/report.ts';
import { NOTHING_KNOWN, newPoolCounts, type Report, reportKey } from '../ledger/report.ts';
import { isUnfinished, type Run, waitsForPerson } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { putOne } from '../ledger/tables.ts';
import { type Definitions, nextDefinitions } from '../spider/definitions.ts';
import { reachOf } from '../spider/reach.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { DEFAULT_SETTINGS, durationMs, type Settings } from '../spider/settings.ts';
import { digest, sortedJson, toList } from '../support/values.ts';

export interface Order {
  /** `resume` and `redrive` take only what is pending. The others also revisit stored listings that are due. */
  command: 'crawl' | 'collect' | 'scrape' | 'resume' | 'redrive';
  /** Scrape everything again. */
  fresh?: boolean;
  /** Try the skipped URLs again. */
  skipped?: boolean;
  accept?: boolean;
  batch?: string;
  /** Why the run cannot be complete, such as a flag that leaves out pages. */
  partial?: string;
  memberFaults?: Run['memberFaults'];
  trialLimit?: number;
  /** From a schedule: an ISO time. */
  scheduledAt?: string;
}

type NextRun = Omit<Run, 'key' | 'rev'>;

/** What is stored when an order comes. */
interface LastRun {
  last?: Run;
  report?: Report;
  /** When the last run last fetched a page. */
  activeAt: number;
}

const SCOPES = { crawl: 'all', collect: 'lists', scrape: 'listings', resume: 'all', redrive: 'all' } as const;
const LONG_BREAK_MS = 2 * 3_600_000;

const walksLists = ({ command }: Order): boolean => command === 'crawl' || command === 'collect';
const revisits = ({ command }: Order): boolean => command !== 'resume' && command !== 'redrive';

/** Whether listings become due by their age. Only a scan of the whole ledger finds those. */
export const rechecksByAge = ({ revisit, fresh }: Run, { settings }: { settings: Settings }): boolean =>
  revisit && (fresh || durationMs(settings.RECRAWL_AFTER) > 0);

function continues(last: Run, { report }: LastRun, { command, fresh }: Order): boolean {
  if (fresh || last.phase === 'discarded') return false;
  if (last.phase !== 'finished' || command === 'redrive') return true;
  // A `resume` that only retries failures adds to that run's feeds.
  if (command !== 'resume' || !report || last.hasImports || report.failures === 0) return false;
  const areOnlyFailuresLeft = report.tally.pending === report.tally.failed;
  return last.scope === 'lists' || areOnlyFailuresLeft;
}

/** What changes about a run when a `crawl` or a `collect` takes it up. */
function withWalk(last: Run, activeAt: number): Partial<Run> {
  if (last.firstWalk === undefined) return { walk: last.walk + 1, firstWalk: last.walk + 1, mayRecheck: false };
  if (Date.now() - activeAt <= LONG_BREAK_MS) return {};
  const afterBreak = { asOf: Date.now(), mayRecheck: false, breaks: (last.breaks ?? 0) + 1 };
  // Walking again after every break would never end a job that gets an hour a day.
  return last.breaks ? { ...afterBreak, partial: 'it was broken off twice' } : { ...afterBreak, walksAgain: true };
}

function continued(last: Run, { activeAt }: LastRun, order: Order): NextRun {
  const { paused: _paused, finishing: _finishing, stranded: _stranded, hasAsked: _hasAsked, ...kept } = last;
  return {
    ...kept,
    revisit: last.revisit || revisits(order),
    partial: order.partial ?? last.partial,
    mayRecheck: last.mayRecheck || order.command === 'scrape',
    ...(walksLists(order) ? withWalk(last, activeAt) : {}),
  };
}

/** Undefined where the pool has to be counted afresh. */
function poolAtPeriodStart(
  { last, report }: Pick<LastRun, 'last' | 'report'>,
  isNewPeriod: boolean,
): PoolCounts | undefined {
  if (!last) return newPoolCounts();
  // Imported listings are in no run's counts.
  if (last.hasImports) return undefined;
  return isNewPeriod ? report?.listingTally : last.tallyBefore;
}

function begun({ last, report }: LastRun, order: Order, config: SpiderConfig, epoch: number) {
  const settings = { ...DEFAULT_SETTINGS, ...config.settings };
  const isFinished = last?.phase === 'finished';
  const known = (isFinished ? report?.known : undefined) ?? last?.known ?? NOTHING_KNOWN;
  const isReported = !last || (isFinished && known.reported === last.period);
  const walk = (last?.walk ?? 0) + Number(walksLists(order));
  const isReachEdited = known.reach !== undefined && known.reach !== reachOf(config);
  const isFullRunDue = isReachEdited || hasPassed(durationMs(settings.FULL_RUN_EVERY), known.fullAt ?? 0, Date.now());
  return {
    id: `${(order.scheduledAt ?? new Date().toISOString()).replace(/[-:]|\.\d+/g, '')}-${epoch}`,
    startedAt: Date.now(),
    asOf: Date.now(),
    firstEpoch: epoch,
    walk,
    firstWalk: walksLists(order) ? walk : undefined,
    period: (last?.period ?? 0) + Number(isReported),
    revisit: revisits(order),
    fresh: order.fresh ?? false,
    stopsEarly: walksLists(order) && settings.STOP_AFTER_KNOWN_PAGES > 0 && !order.fresh && !isFullRunDue,
    partial: order.partial,
    mayRecheck: !walksLists(order),
    hasImports: last?.hasImports,
    previousReport: isFinished ? reportKey(last) : last?.previousReport,
    known,
    tallyBefore: poolAtPeriodStart({ last, report }, isReported),
  } satisfies Partial<Run>;
}

/** A trigger in the future is from a clock that was wrong, and would keep the schedule silent until then. */
function hasFired(last: Run | undefined, scheduledAt: string): boolean {
  const { trigger = '' } = last ?? {};
  return scheduledAt === trigger || (scheduledAt < trigger && Date.parse(trigger) <= Date.now());
}

function nextRun(past: LastRun, order: Order, config: string, whole: SpiderConfig, store: Store): NextRun | undefined {
  const { last } = past;
  const { command, scheduledAt } = order;
  const isGoing = isUnfinished(last) && (!last.paused || waitsForPerson(last));
  if (scheduledAt && (isGoing || hasFired(last, scheduledAt))) return undefined;

  const epoch = (last?.epoch ?? 0) + 1;
  const run = last && continues(last, past, order) ? continued(last, past, order) : begun(past, order, whole, epoch);
  const isSameRun = run.firstEpoch === last?.firstEpoch;
  const hasNewConfig = last !== undefined && last.config !== config;
  const mustScan = !walksLists(order) || run.hasImports || ('scan' in run && run.scan);
  return {
    ...run,
    ...store.id,
    config,
    epoch,
    trigger: scheduledAt ?? last?.trigger,
    skippedEpoch: order.skipped ? epoch : (last?.skippedEpoch ?? 0),
    scope: command === 'redrive' ? (last?.scope ?? 'all') : SCOPES[command],
    retriesFailures: !walksLists(order),
    isEdited: hasNewConfig || (isSameRun && last.isEdited),
    tries: isSameRun && !hasNewConfig ? last.tries : undefined,
    hasForgotten: last?.hasForgotten,
    hold: undefined,
    accept: order.accept,
    batch: order.batch,
    memberFaults: order.memberFaults,
    trialLimit: order.trialLimit,
    phase: 'dispatching',
    scan: mustScan ? {} : undefined,
    lease: store.env.lease,
  };
}

/** The definitions once the spider has this config. A run of an earlier release has only its own config to go by. */
export async function definitionsAfter(
  store: Store,
  last: Run | undefined,
  config: SpiderConfig,
): Promise<Definitions> {
  if (!last || last.definitions) return nextDefinitions(last?.definitions, config);
  const earlier = { codeMarks: config.codeMarks, ...(await store.configOf(last)) };
  return nextDefinitions(nextDefinitions(undefined, earlier), config);
}

const MAX_FORMER_KEYS = 5;

const keyMarkOf = ({ url_key, item_key }: SpiderConfig, idleParams?: string[]): string =>
  digest(sortedJson([url_key, toList(item_key), idleParams]));

/** What the keys of a run rest on, and whether the stored listings need new ones for that. */
async function keyingOf(
  store: Store,
  last: Run | undefined,
  run: NextRun,
  config: SpiderConfig,
): Promise<Partial<Run>> {
  const keyedBy = keyMarkOf(config, run.known.idleParams);
  const { rekeyedIn, rekey, formerItemKeys } = last ?? {};
  const earlier = last && last.keyedBy !== keyedBy ? await store.configOf(last) : undefined;
  // A run of an earlier release has no `keyedBy`, so its config is asked.
  const hasSameKeys = !earlier || (last?.keyedBy ?? keyMarkOf(earlier)) === keyedBy;
  if (hasSameKeys) return { keyedBy, rekeyedIn, rekey, formerItemKeys };
  const former = [toList(earlier.item_key), ...(formerItemKeys ?? [])].slice(0, MAX_FORMER_KEYS);
  return { keyedBy, rekeyedIn: run.firstEpoch, rekey: {}, formerItemKeys: former };
}

/** Undefined means that a schedule had nothing to start. */
export async function openRun(store: Store, config: SpiderConfig, order: Order): Promise<Run | undefined> {
  await migrate(store);
  let last = await store.checkedRun();
  const key = await store.saveConfig(config);
  const stored = await store.configOf({ config: key, id: 'next' });
  for (; ; last = await store.run()) {
    refuseIfHeld(store, last);
    const activeAt = isUnfinished(last) ? await store.activeAt(last) : 0;
    const run = nextRun({ last, report: await store.lastReport(last), activeAt }, order, key, stored, store);
    if (!run) return undefined;
    const keying = await keyingOf(store, last, run, config);
    const definitions = await definitionsAfter(store, last, config);
    const saved = await putOne(store.runs, { ...run, ...keying, definitions, key: store.key, rev: last?.rev ?? 0 });
    if (saved) return saved;
  }
}
