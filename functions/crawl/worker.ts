import type { Line } from '../export/parts.ts';
import { Fetcher } from '../fetch/fetcher.ts';
import { isHostFault } from '../fetch/http.ts';
import { Claims, MAX_CRASHES } from '../ledger/claims.ts';
import { contextOf, enqueue, type Job } from '../ledger/job.ts';
import { type Parcel, parcelsOf } from '../ledger/message.ts';
import { PartWriter, type Result } from '../ledger/part-writer.ts';
import { type Row, SKIPPED } from '../ledger/row.ts';
import type { Pause } from '../ledger/run.ts';
import { Access } from '../pace/access.ts';
import { type Gate, gapMs, readyAt } from '../pace/gate.ts';
import type { Hosts } from '../pace/hosts.ts';
import { Signals } from '../pace/signals.ts';
import { Wait } from '../pace/wait.ts';
import { hostOf } from '../spider/identity.ts';
import { Pipelines } from '../spider/pipelines.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { formatCount } from '../support/values.ts';
import { released, resultOf, Skip } from './failure.ts';
import { Frontier } from './frontier.ts';
import { Heartbeat } from './heartbeat.ts';
import { routeOf, startLinks } from './route.ts';
import { gone, type Holding, type Kit, visit } from './visit.ts';

export interface WorkerOptions {
  /** For a trial: which of a page's lines to keep. */
  admit?(lines: Line[]): Line[];
}

/** Claims are taken a few seconds ahead, so that little has to be given back when the worker stops. */
const CLAIM_AHEAD_MS = 4000;
const MAX_CLAIMS = 50;

/** Works through parcels of one spider. A Lambda makes one for each batch, a laptop one for the whole crawl. */
export class Worker {
  readonly counts = { done: 0, failed: 0, items: 0, pages: 0 };
  #kit: Kit;
  #hosts: Hosts;
  #claims: Claims;
  #options: WorkerOptions;
  #startKeys: Set<string>;
  #heartbeat: Heartbeat;
  #ticker: NodeJS.Timeout;
  #tasks = new Set<Promise<void>>();
  #suspects: Row[] = [];
  #failure: { error: unknown } | undefined;

  static async open(job: Job, hosts: Hosts, options: WorkerOptions = {}): Promise<Worker> {
    const [heartbeat, secrets] = await Promise.all([Heartbeat.open(job), job.env.secrets()]);
    return new Worker(job, hosts, heartbeat, new Fetcher(job.spider, secrets, heartbeat.session), options);
  }

  private constructor(job: Job, hosts: Hosts, heartbeat: Heartbeat, fetcher: Fetcher, options: WorkerOptions) {
    const { env, spider } = job;
    const signals = new Signals(env.deadline, spider.settings.DOWNLOAD_TIMEOUT * 1000);
    const context = contextOf(job);
    this.#kit = {
      ...job,
      context,
      fetcher,
      signals,
      access: new Access(job, hosts, fetcher, signals),
      pipelines: new Pipelines(spider, context),
      frontier: new Frontier(job),
      writer: new PartWriter(job),
    };
    this.#hosts = hosts;
    this.#claims = new Claims(job);
    this.#options = options;
    this.#startKeys = new Set(startLinks(spider).map(({ key }) => key));
    this.#heartbeat = heartbeat;
    this.#ticker = setInterval(() => this.#spawn(this.#checkpoint()), env.checkpointMs);
  }

  get isStopped(): boolean {
    return this.#kit.signals.stop.aborted;
  }

  get isBusy(): boolean {
    return this.#tasks.size > 0;
  }

  /** URLs that it found, and that this run has to visit. */
  get added(): number {
    return this.#kit.frontier.added;
  }

  /** Starts nothing new. What is still in flight after `graceMs` is given back untried. */
  stop(graceMs: number): void {
    this.#kit.signals.end(graceMs);
  }

  #spawn(task: Promise<void>): Promise<void> {
    const tracked = task
      .catch((error: unknown) => {
        this.#failure ??= { error };
        this.stop(0);
      })
      .finally(() => this.#tasks.delete(tracked));
    this.#tasks.add(tracked);
    return tracked;
  }

  async #pause(paused: Pause): Promise<void> {
    if (this.isStopped) return;
    this.#kit.signals.end();
    await this.#kit.store.pause(paused, this.#kit.run.epoch);
  }

  /** Saves, tells the run that work goes on, and learns whether it should. */
  async #checkpoint(isLast = false): Promise<void> {
    const { store, run, writer } = this.#kit;
    await writer.flush();
    await this.#heartbeat.beat(this.counts.pages, writer.busyUntil);
    const current = isLast ? run : await store.run();
    if (current?.paused || current?.epoch !== run.epoch) this.stop(this.#kit.env.maxWaitMs);
  }

  #record(result: Result): Promise<void> {
    const { writer } = this.#kit;
    const lines = result.lines && (this.#options.admit?.(result.lines) ?? result.lines);
    this.counts.items += lines?.filter((line) => !line._gone).length ?? 0;
    if (result.againAt === undefined) this.counts.done++;
    if (result.againAt === undefined && result.row.state === 'failed') this.counts.failed++;
    if (writer.add({ ...result, lines })) this.#spawn(writer.flush());
    return writer.written;
  }

  async #checkHost(gate: Gate, host: string, result: Result): Promise<void> {
    const limit = this.#kit.spider.settings.HOST_FAILURE_LIMIT;
    if (limit === 0 || gate.pace.failures < limit) return;
    gate.pace.failures = 0;
    await this.#pause({
      by: 'host',
      message: `${host} is failing every request${result.fault ? ` (${result.fault})` : ''}.`,
    });
  }

  /** Resolves once the visit has begun. Throws `Wait` if it cannot begin now. */
  async #begin(row: Row): Promise<void> {
    const kit = this.#kit;
    const { spider, access } = kit;
    const url = new URL(row.url);
    const cap = spider.settings.CLOSESPIDER_PAGECOUNT;
    const holding: Holding = {};
    try {
      if ((row.crashes ?? 0) >= MAX_CRASHES) throw new PageError('its worker died each time');
      const route = routeOf(spider, row, this.#startKeys);
      if (route.kind === 'skip') throw new Skip(route.reason);
      if (route.kind === 'retire') return await this.#record(await gone(kit, row, 'past the last page'));
      if (cap > 0 && this.#heartbeat.pagesOfOthers + this.counts.pages >= cap) {
        await this.#pause({
          by: 'cap',
          message: `It reached its cap of ${formatCount(cap)} pages (CLOSESPIDER_PAGECOUNT).`,
        });
      }
      const robots = await access.robots(url);
      if (robots?.allows(url) === false) throw new Skip(SKIPPED.robots);
      holding.pass = await access.enter(url, robots);
      this.counts.pages++;
      const { gate } = holding.pass;
      const whole = async (): Promise<void> => {
        const result = await visit(kit, row, route, holding).catch((error: unknown) => resultOf(kit, row, error));
        await this.#checkHost(gate, hostOf(url), result);
        await this.#record(result);
      };
      this.#spawn(whole().finally(() => holding.pass?.leave()));
    } catch (error) {
      if (error instanceof Wait) throw error;
      const isOnlyHost =
        (spider.startUrls.length > 0 || spider.domains.length === 1) &&
        spider.startUrls.every((start) => hostOf(new URL(start)) === hostOf(url));
      if (!(isHostFault(error) && isOnlyHost)) return this.#record(resultOf(kit, row, error));
      await this.#pause({
        by: 'host',
        message: `${url.origin}/robots.txt cannot be read (${error.reason}: ${error.message}), so nothing was fetched there.`,
      });
      throw new Wait();
    }
  }

  async #handOn(parcels: Parcel[]): Promise<void> {
    const { writer } = this.#kit;
    writer.busyUntil = Math.max(writer.busyUntil, ...parcels.map(({ notBefore }) => notBefore ?? 0));
    await enqueue(this.#kit, parcels);
  }

  async #lane(parcel: Parcel, gate: Gate, alone: boolean): Promise<void> {
    const { env, spider, writer } = this.#kit;
    const keys = [...parcel.keys];
    let claimed: Row[] = [];
    try {
      while (keys.length > 0 && !this.isStopped && readyAt(gate.pace, spider.settings) - Date.now() <= env.maxWaitMs) {
        const size = Math.max(1, Math.min(MAX_CLAIMS, Math.floor(CLAIM_AHEAD_MS / gapMs(gate.pace, spider.settings))));
        const sorted = await this.#claims.take(keys.splice(0, size), writer.claim, alone);
        claimed = sorted.claimed;
        this.counts.done += sorted.recovered;
        this.#suspects.push(...sorted.suspects);
        const expiry = Math.max(0, ...sorted.busy.map(({ claim }) => claim?.until ?? 0));
        await this.#handOn(
          parcelsOf(sorted.busy, spider, Math.max(Date.now() + 1000, Math.min(Date.now() + 30_000, expiry + 1000))),
        );
        for (let row = claimed[0]; row; row = claimed[0]) {
          await this.#begin(row);
          claimed.shift();
        }
      }
    } catch (error) {
      if (!(error instanceof Wait)) throw error;
    }
    const notBefore = readyAt(gate.pace, spider.settings);
    for (const row of claimed) await this.#record(released(row, notBefore));
    await this.#handOn([{ ...parcel, keys, booked: true, notBefore }]);
  }

  /** Resolves once each URL has been begun, or handed on. It never rejects: `close` does. */
  feed(parcel: Parcel, alone = false): Promise<void> {
    const work = async (): Promise<void> => {
      if (this.isStopped) return this.#handOn([parcel]);
      const turn = await this.#hosts.take(parcel, this.#kit.spider.settings, this.#kit.signals.stopAt);
      if (turn.kind === 'later') return this.#handOn([{ ...parcel, booked: true, notBefore: turn.at }]);
      await this.#lane(parcel, turn.gate, alone).finally(turn.release);
    };
    return this.#spawn(work());
  }

  /** Waits for every visit, and saves. */
  async settle(): Promise<void> {
    while (this.isBusy) await Promise.all(this.#tasks);
    await this.#spawn(this.#kit.writer.flush());
  }

  /** Visits, one at a time, the URLs that were in flight when workers died. */
  async trySuspects(): Promise<void> {
    for (let row = this.#suspects.shift(); row; row = this.#suspects.shift()) {
      for (const parcel of parcelsOf(this.isStopped ? [row, ...this.#suspects.splice(0)] : [row], this.#kit.spider))
        await this.feed(parcel, true);
      await this.settle();
    }
  }

  /** Throws whatever stopped the worker. */
  async close(): Promise<void> {
    const { env, store, pipelines, fetcher, signals } = this.#kit;
    await this.settle();
    clearInterval(this.#ticker);
    await this.#spawn(this.#checkpoint(true));
    await pipelines
      .close()
      .catch((error: unknown) => env.log('warn', `A pipeline failed to close: ${messageOf(error)}`, store.id));
    await fetcher.close();
    signals.close();
    if (this.#failure) throw this.#failure.error;
  }
}
