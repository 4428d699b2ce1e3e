// What is stored about a spider's health, gathered for its verdict.

import { numbered } from '../items/parts.ts';
import { failedStartOf } from '../ledger/failed-start.ts';
import { statusOf } from '../ledger/listing.ts';
import type { Report } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import { isUnfinished } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { pages } from '../ledger/tables.ts';
import { Outbox } from '../notify/outbox.ts';
import { recentReports } from '../run/counts.ts';
import type { HealthEvidence, Judgement, RunState } from '../run/verdict.ts';
import { judge, RECENT_RUNS, readLists, wasGood } from '../run/verdict.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { faultsOfFilter } from '../spider/stored-fields.ts';
import { plural, toList } from '../support/values.ts';
import type { Subject, Workspace } from './workspace.ts';

export interface Standing extends Judgement {
  /** When its last run began, and the last that ended with nothing wrong. */
  lastRun: string | null;
  lastGoodRun: string | null;
  /** Listings that have an item, and have not left. */
  live: number;
  /** Of its files, and on this machine of its ledger too. */
  sizeBytes: number;
  failedFeeds: string[];
  failedNotices: string[];
}

const REPORTS_AT_ONCE = 100;

/** Reports are numbered, so many can be read at once. A job may have been failing every few minutes for weeks. */
async function lastGoodReport({ reports }: Store, recent: Report[]): Promise<Report | undefined> {
  const hasLists = recent.some(readLists);
  const isGood = (report: Report): boolean => wasGood(report) && (readLists(report) || !hasLists);
  let good = recent.find(isGood);
  for (let top = Number(recent.at(-1)?.previous ?? 0); !good && top > 0; top -= REPORTS_AT_ONCE) {
    const keys = Array.from({ length: Math.min(top, REPORTS_AT_ONCE) }, (_, back) => numbered(top - back));
    const found = await reports.get(keys);
    good = keys.flatMap((key) => found.get(key) ?? []).find(isGood);
  }
  return good;
}

async function countLive(store: Store): Promise<number> {
  let count = 0;
  for await (const listings of pages(store.listings))
    count += listings.filter((listing) => listing.item && statusOf(listing) === 'listed').length;
  return count;
}

const NOTIFY_FAILED = 'notify failed: ';

/** The outbox has the last word, since `notify` may have sent what the run could not. */
async function failedNoticesOf({ store, spider }: Subject, errors: string[]): Promise<string[]> {
  const outboxes = await Outbox.openAll(store, spider.config.notify ?? []);
  const owed = outboxes.filter(({ waiting, setAside }) => waiting + setAside > 0);
  const causes = errors.filter((error) => error.startsWith(NOTIFY_FAILED));
  if (owed.length === 0) return causes.filter((cause) => !/kept for later|To try again/.test(cause));
  if (causes.length > 0) return causes;
  return owed.map(
    ({ notifier, waiting, setAside }) => `${notifier.type}: ${plural(waiting + setAside, 'notice')} not sent`,
  );
}

function deafNotifiers(config: SpiderConfig, last: Report | undefined): string[] {
  // A URL file's columns are in no config.
  const seen = config.start_urls || config.pagination || config.merge ? [] : Object.keys(last?.baseline.fields ?? {});
  return (config.notify ?? []).flatMap((one) =>
    faultsOfFilter(one, config, seen).map((fault) => `${one.type}: ${fault}`),
  );
}

/** A feed that met a full disk has ended its process, and is in no report until it has had all its tries. */
function unendedSteps(run: Run | undefined, state: RunState): string[] {
  if (state !== 'stopped' || run?.phase !== 'finishing') return [];
  return Object.keys(run.tries ?? {}).map((step) => `${step} did not end, and the next crawl tries it again`);
}

const isoOf = (time: number | undefined): string | null => (time === undefined ? null : new Date(time).toISOString());

export function stateOf({ place }: Workspace, { run, spider }: Subject): RunState {
  if (!run || run.epoch === 0) return 'never run';
  if (!isUnfinished(run)) return run.phase === 'finished' ? 'finished' : 'reset';
  if (run.paused) return 'paused';
  return place.isAtWork?.(spider.name) === false ? 'stopped' : 'running';
}

/** Why the spider's file does not load. Undefined if it has no file. */
type SpiderFile = { fault?: string } | undefined;

export async function evidenceOf(workspace: Workspace, subject: Subject, file: SpiderFile): Promise<HealthEvidence> {
  const { place } = workspace;
  const { spider, store } = subject;
  const state = stateOf(workspace, subject);
  const run = state === 'never run' ? undefined : subject.run;
  const reports = await recentReports(store, run, RECENT_RUNS);
  const errors = reports[0]?.errors ?? [];
  const failedFeeds = [...errors.filter((error) => !error.startsWith(NOTIFY_FAILED)), ...unendedSteps(run, state)];
  const failedNotices = [...(await failedNoticesOf(subject, errors)), ...deafNotifiers(spider.config, reports[0])];
  const heartbeat = run && (await store.heartbeat(run));
  return {
    now: Date.now(),
    state,
    pause: run?.paused?.message,
    startedAt: run?.asOf,
    // Ending a large run, or waiting as a host has asked, fetches no page.
    activeAt: run?.phase === 'running' && heartbeat ? Math.max(heartbeat.progressAt, heartbeat.busyUntil) : undefined,
    reports,
    schedule: place.scheduleOf?.(spider.config) ?? spider.config.schedule,
    hasNoFile: !file,
    faults: toList(file?.fault ?? (await failedStartOf(store, run))),
    failedFeeds,
    failedNotices,
  };
}

export async function standingOf(workspace: Workspace, subject: Subject, file: SpiderFile): Promise<Standing> {
  const { spider, store } = subject;
  const evidence = await evidenceOf(workspace, subject, file);
  const { reports, startedAt, failedFeeds, failedNotices } = evidence;
  return {
    ...judge(evidence),
    lastRun: isoOf(startedAt),
    lastGoodRun: isoOf((await lastGoodReport(store, reports))?.startedAt),
    live: await countLive(store),
    sizeBytes: await workspace.place.sizeOf(spider.name),
    failedFeeds,
    failedNotices,
  };
}
