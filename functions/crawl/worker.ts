import { setMaxListeners } from 'node:events';
import type { Line } from '../export/parts.ts';
import { Fetcher } from '../fetch/fetcher.ts';
import { isHostFault } from '../fetch/http.ts';
import { type SavedSession, Session } from '../fetch/session.ts';
import { hostOf } from '../spider/identity.ts';
import { Pipelines } from '../spider/pipelines.ts';
import { messageOf, PageError, StoreError, UsageError } from '../support/errors.ts';
import { formatCount } from '../support/values.ts';
import { Access, Wait } from './access.ts';
import { Claims, MAX_CRASHES } from './claims.ts';
import { failed, released, waited } from './failure.ts';
import { Frontier } from './frontier.ts';
import { type Gate, gapMs, readyAt } from './gate.ts';
import type { Hosts } from './hosts.ts';
import { contextOf, enqueue, type Job } from './job.ts';
import { type Parcel, parcelsOf } from './message.ts';
import { PartWriter, type Result } from './part-writer.ts';
import { routeOf, startLinks } from './route.ts';
import { type Row, SKIPPED, settled } from './row.ts';
import type { Pause } from './run.ts';
import { getOne, update } from './tables.ts';
import { gone, type Holding, type Kit, Skip, visit } from './visit.ts';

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
  #stop = new AbortController();
  #abort = new AbortController();
  #stopAt: number;
  #timers: NodeJS.Timeout[] = [];
  #tasks = new Set<Promise<void>>();
  #suspects: Row[] = [];
  #failure: { error: unknown } | undefined;
  #pagesReported = 0;
  #pagesOfOthers: number;
  #savedSession: string;

  static async open(job: Job, hosts: Hosts, options: WorkerOptions = {}): Promise<Worker> {
    const { store, run, env } = job;
    const [session, pulse, secrets] = await Promise.all([
      getOne(store.sessions, store.key),
      store.pulse(run),
      env.secrets(),
    ]);
    const fetcher = new Fetcher(job.spider, secrets, new Session(session));
    return new Worker(job, hosts, fetcher, await fetcher.session.save(), pulse?.pages ?? 0, options);
  }

  private constructor(
    job: Job,
    hosts: Hosts,
    fetcher: Fetcher,
    session: SavedSession,
    pages: number,
    options: WorkerOptions,
  ) {
    const { env, spider } = job;
    const signals = { stop: this.#stop.signal, abort: this.#abort.signal };
    setMaxListeners(0, signals.stop, signals.abort);
    const access = new Access(job, hosts, fetcher, signals);
    const context = contextOf(job);
    const pipelines = new Pipelines(spider, context);
    this.#kit = {
      ...job,
      access,
      context,
      fetcher,
      pipelines,
      signals,
      frontier: new Frontier(job),
      writer: new PartWriter(job),
    };
    this.#hosts = hosts;
    this.#claims = new Claims(job);
    this.#options = options;
    this.#startKeys = new Set(startLinks(spider).map(({ key }) => key));
    this.#pagesOfOthers = pages;
    this.#savedSession = JSON.stringify(session);

    // The last request must have time to end, and the last part time to be written.
    const budgetMs = env.deadline - Date.now();
    const abortInMs = budgetMs - Math.min(10_000, budgetMs / 4);
    const stopInMs = abortInMs - Math.min(spider.settings.DOWNLOAD_TIMEOUT * 1000, abortInMs / 2);
    this.#stopAt = Date.now() + stopInMs;
    this.#timers.push(setInterval(() => this.#spawn(this.#checkpoint()), env.checkpointMs));
    if (!Number.isFinite(budgetMs)) return;
    const timeout = new PageError('timeout', { detail: 'the function ran out of time', retry: true });
    this.#timers.push(
      setTimeout(() => this.#stop.abort(), stopInMs),
      setTimeout(() => this.#abort.abort(timeout), abortInMs),
    );
  }

  get isStopped(): boolean {
    return this.#stop.signal.aborted;
  }

  get isBusy(): boolean {
    return this.#tasks.size > 0;
  }

  /** URLs that it found, and that this run has to visit. */
  get added(): number {
    return this.#kit.frontier.added;
  }

  /** Starts nothing new. What is still in flight after `graceMs` is given back untried. */
  stop(graceMs = 0): void {
    this.#stop.abort();
    this.#timers.push(setTimeout(() => this.#abort.abort(new Wait()), graceMs));
  }

  #spawn(task: Promise<void>): Promise<void> {
    const tracked = task
      .catch((error: unknown) => {
        this.#failure ??= { error };
        this.stop();
      })
      .finally(() => this.#tasks.delete(tracked));
    this.#tasks.add(tracked);
    return tracked;
  }

  async #pause(paused: Pause): Promise<void> {
    if (this.isStopped) return;
    this.#stop.abort();
    await this.#kit.store.pause(paused, this.#kit.run.epoch);
  }

  /** Saves, tells the run that work goes on, and learns whether it should. */
  async #checkpoint(isLast = false): Promise<void> {
    const { store, run, writer, fetcher } = this.#kit;
    await writer.flush();
    const pages = this.counts.pages - this.#pagesReported;
    this.#pagesReported += pages;
    const reported = this.#pagesReported;
    this.#pagesOfOthers = Math.max(this.#pagesOfOthers, (await store.beat(run, pages, writer.busyUntil)) - reported);
    const session = await fetcher.session.save();
    if (JSON.stringify(session) !== this.#savedSession) await update(store.sessions, store.key, () => session);
    this.#savedSession = JSON.stringify(session);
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

  /** A fault of the store or the setup stops the worker. Any other belongs to the URL. */
  #resultOf(row: Row, error: unknown): Result {
    if (error instanceof StoreError || error instanceof UsageError) throw error;
    if (error instanceof Wait && !error.isCounted) return released(row, error.at);
    if (error instanceof Wait)
      return waited(row, error.at) ?? failed(this.#kit, row, new PageError('its redirects never had time to end'));
    if (error instanceof Skip)
      return { row: settled(row, this.#kit.run.epoch, { state: 'skipped', reason: error.message }) };
    return failed(this.#kit, row, error);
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
      if (cap > 0 && this.#pagesOfOthers + this.counts.pages >= cap) {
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
        const result = await visit(kit, row, route, holding).catch((error: unknown) => this.#resultOf(row, error));
        await this.#checkHost(gate, hostOf(url), result);
        await this.#record(result);
      };
      this.#spawn(whole().finally(() => holding.pass?.leave()));
    } catch (error) {
      if (error instanceof Wait) throw error;
      const isOnlyHost =
        (spider.startUrls.length > 0 || spider.domains.length === 1) &&
        spider.startUrls.every((start) => hostOf(new URL(start)) === hostOf(url));
      if (!(isHostFault(error) && isOnlyHost)) return this.#record(this.#resultOf(row, error));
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
      const turn = await this.#hosts.take(parcel, this.#kit.spider.settings, this.#stopAt);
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
    const { env, store, pipelines, fetcher } = this.#kit;
    await this.settle();
    clearInterval(this.#timers[0]);
    await this.#spawn(this.#checkpoint(true));
    await pipelines
      .close()
      .catch((error: unknown) => env.log('warn', `A pipeline failed to close: ${messageOf(error)}`, store.id));
    await fetcher.close();
    for (const timer of this.#timers) clearTimeout(timer);
    if (this.#failure) throw this.#failure.error;
  }
}
