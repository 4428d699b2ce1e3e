// A worker takes parcels of URLs, claims them, begins each visit when its host allows, and saves the results.
// `feed` is the way in. One visit is in visit.ts.

import { loadTools } from '../extract/tools.ts';
import { isHostFault } from '../fetch/faults.ts';
import { Fetcher } from '../fetch/fetcher.ts';
import { weigherOf } from '../history/reading.ts';
import type { Line } from '../items/parts.ts';
import { Claims, MAX_CRASHES } from '../ledger/claims.ts';
import { contextOf, enqueue, type Job, warnOf } from '../ledger/job.ts';
import type { Task } from '../ledger/ledger.ts';
import { parcelsOf } from '../ledger/message.ts';
import { Origins } from '../ledger/origins.ts';
import { PartWriter, type Result, withOnly } from '../ledger/part-writer.ts';
import type { Parcel } from '../ledger/ports.ts';
import type { Pause } from '../ledger/run.ts';
import { SKIPPED } from '../ledger/task.ts';
import type { Pass } from '../pace/access.ts';
import { Access } from '../pace/access.ts';
import { type Gate, readyAt, spacingMs } from '../pace/gate.ts';
import type { Hosts } from '../pace/hosts.ts';
import { isRefusal, type Refusal, skip } from '../pace/refusal.ts';
import { Interrupted, Signals } from '../pace/signals.ts';
import { hostOf } from '../spider/identity.ts';
import { logRank } from '../spider/log-level.ts';
import { Pipelines } from '../spider/pipelines.ts';
import type { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { formatCount } from '../support/values.ts';
import type { Crawler } from './crawler.ts';
import { describeResult, failed, refused, released, resultOfError } from './failure.ts';
import { Frontier } from './frontier.ts';
import { Heartbeat } from './heartbeat.ts';
import { CannotLogIn, Logins } from './logins.ts';
import { HeldPass } from './polite.ts';
import { type Route, routeOf, startsOf } from './route.ts';
import { SharedSession } from './shared-session.ts';
import { visit } from './visit.ts';

export interface WorkerOptions {
  /** For a trial: which of a page's lines to keep. */
  admit?(lines: Line[]): Line[];
}

/** Claims are taken a few seconds ahead, so that little has to be given back when the worker stops. */
const CLAIM_AHEAD_MS = 4000;
const MAX_CLAIMS = 50;

/** Whether a claimed task may be fetched now. `result` is the end of one that never will be. */
type Clearance = { kind: 'go'; route: Route; pass: Pass } | { kind: 'wait' } | { kind: 'ended'; result: Result };

/** After a failed login, or when the worker stops, the task is given back with no try counted. */
const isNoFaultOfPage = (error: unknown): boolean => error instanceof CannotLogIn || error instanceof Interrupted;

const isOnlyHost = ({ startUrls, domains }: Spider, url: URL): boolean =>
  (startUrls.length > 0 || domains.length === 1) && startUrls.every((start) => hostOf(new URL(start)) === hostOf(url));

/** Works through parcels of one spider. A Lambda makes one for each batch, a laptop one for the whole crawl. */
export class Worker {
  readonly counts = { done: 0, failed: 0, items: 0, pages: 0 };
  #crawler: Crawler;
  #hosts: Hosts;
  #options: WorkerOptions;
  #heartbeat: Heartbeat;
  #shared: SharedSession;
  #ticker: NodeJS.Timeout;
  #running = new Set<Promise<void>>();
  #suspects: Task[] = [];
  #failure: { error: unknown } | undefined;

  static async open(job: Job, hosts: Hosts, options: WorkerOptions = {}): Promise<Worker> {
    const [heartbeat, secrets, origins] = await Promise.all([
      Heartbeat.open(job),
      job.env.secrets(),
      Origins.load(job),
      loadTools(job.spider.config),
    ]);
    const shared = await SharedSession.open(job, secrets);
    return new Worker({ ...job, origins }, hosts, { heartbeat, secrets, shared }, options);
  }

  private constructor(
    job: Job & Pick<Crawler, 'origins'>,
    hosts: Hosts,
    { heartbeat, secrets, shared }: { heartbeat: Heartbeat; secrets: Secrets; shared: SharedSession },
    options: WorkerOptions,
  ) {
    const { env, spider, origins } = job;
    const fetcher = new Fetcher(spider, secrets, shared.session, warnOf(job));
    const signals = new Signals(env.deadline, spider.settings.DOWNLOAD_TIMEOUT * 1000);
    const context = contextOf(job);
    const access = new Access(job, hosts, fetcher, signals);
    const writer = new PartWriter(job);
    const weigher = weigherOf(job);
    this.#crawler = {
      ...weigher,
      origins,
      context,
      signals,
      starts: startsOf(spider),
      claims: new Claims(job),
      access,
      fetcher,
      logins: new Logins(job, { access, signals, spider }, secrets, shared),
      pipelines: new Pipelines(spider, context),
      frontier: new Frontier(weigher, origins, writer, signals.stop),
      writer,
    };
    this.#hosts = hosts;
    this.#options = options;
    this.#heartbeat = heartbeat;
    this.#shared = shared;
    this.#ticker = setInterval(() => this.#spawn(this.#checkpoint()), env.checkpointMs);
  }

  get isStopped(): boolean {
    return this.#crawler.signals.stop.aborted;
  }

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  /** URLs that it found, and that this run has to visit. */
  get added(): number {
    return this.#crawler.frontier.added;
  }

  /** Starts nothing new. What is still in flight after `graceMs` is given back untried. */
  stop(graceMs: number): void {
    this.#crawler.signals.end(graceMs);
  }

  #spawn(work: Promise<void>): Promise<void> {
    const tracked = work
      .catch((error: unknown) => {
        this.#failure ??= { error };
        this.stop(0);
      })
      .finally(() => this.#running.delete(tracked));
    this.#running.add(tracked);
    return tracked;
  }

  async #pause(paused: Pause): Promise<void> {
    if (this.isStopped) return;
    this.#crawler.signals.end();
    await this.#crawler.store.pause(paused, this.#crawler.run.epoch);
  }

  /** Saves, tells the run that work goes on, and learns whether it should. */
  async #checkpoint(isLast = false): Promise<void> {
    const { store, run, writer } = this.#crawler;
    await writer.flush();
    await this.#heartbeat.beat(this.counts.pages, writer.busyUntil);
    await this.#shared.save();
    const current = isLast ? run : await store.run();
    if (current?.paused || current?.epoch !== run.epoch) this.stop(this.#crawler.env.maxWaitMs);
  }

  #record(result: Result): Promise<void> {
    const { writer, spider, env, store } = this.#crawler;
    if (logRank(spider.settings.LOG_LEVEL) <= logRank('debug')) env.log('debug', describeResult(result), store.id);
    const { admit } = this.#options;
    const admitted = admit && result.lines ? withOnly(result, admit(result.lines)) : result;
    this.counts.items += admitted.lines?.filter((line) => !line._gone).length ?? 0;
    if (result.againAt === undefined) this.counts.done++;
    if (result.againAt === undefined && result.task.state.kind === 'failed') this.counts.failed++;
    if (writer.add(admitted)) this.#spawn(writer.flush());
    return writer.written;
  }

  async #checkHost(gate: Gate, host: string, result: Result): Promise<void> {
    const limit = this.#crawler.spider.settings.HOST_FAILURE_LIMIT;
    if (limit === 0 || gate.pace.failures < limit) return;
    gate.pace.failures = 0;
    await this.#pause({
      by: 'host',
      message: `${host} is failing every request${result.fault ? ` (${result.fault})` : ''}.`,
    });
  }

  async #pauseIfLoginFailed(error: unknown): Promise<void> {
    if (error instanceof CannotLogIn) await this.#pause(error.pause);
  }

  async #pauseAtCap(): Promise<void> {
    const cap = this.#crawler.spider.settings.CLOSESPIDER_PAGECOUNT;
    if (cap === 0 || this.#heartbeat.pagesOfOthers + this.counts.pages < cap) return;
    await this.#pause({
      by: 'cap',
      message: `It reached its cap of ${formatCount(cap)} pages (CLOSESPIDER_PAGECOUNT).`,
    });
  }

  /** What becomes of a task whose robots.txt or login failed. */
  async #notAdmitted(task: Task, url: URL, error: unknown): Promise<Clearance> {
    await this.#pauseIfLoginFailed(error);
    if (isNoFaultOfPage(error)) return { kind: 'wait' };
    if (!(isHostFault(error) && isOnlyHost(this.#crawler.spider, url)))
      return { kind: 'ended', result: resultOfError(this.#crawler, task, error) };
    await this.#pause({
      by: 'host',
      message: `${url.origin}/robots.txt cannot be read (${error.reason}: ${error.message}), so nothing was fetched there.`,
    });
    return { kind: 'wait' };
  }

  /** Asks robots.txt, logs in if need be, and waits for the host's delay. */
  async #passFor(url: URL): Promise<Pass | Refusal> {
    const { access, logins } = this.#crawler;
    await this.#pauseAtCap();
    const robots = await access.robots(url);
    if (isRefusal(robots)) return robots;
    if (robots?.allows(url) === false) return skip(SKIPPED.robots);
    const wait = this.isStopped ? undefined : await logins.ensure();
    return wait ?? access.enter(url, robots);
  }

  async #admit(task: Task): Promise<Clearance> {
    const crawler = this.#crawler;
    const url = new URL(task.url);
    if ((task.crashes ?? 0) >= MAX_CRASHES)
      return { kind: 'ended', result: failed(crawler, task, new PageError('its worker died each time')) };
    try {
      const route = routeOf(crawler.spider, task, crawler.starts);
      const pass = route.kind === 'skip' ? route : await this.#passFor(url);
      if (isRefusal(pass))
        return pass.kind === 'wait' ? { kind: 'wait' } : { kind: 'ended', result: refused(crawler, task, pass) };
      this.counts.pages++;
      return { kind: 'go', route, pass };
    } catch (error) {
      return this.#notAdmitted(task, url, error);
    }
  }

  async #visit(task: Task, route: Route, first: Pass): Promise<void> {
    const crawler = this.#crawler;
    const pass = new HeldPass(crawler, first);
    try {
      const result = await visit(crawler, task, route, pass).catch(async (error: unknown) => {
        await this.#pauseIfLoginFailed(error);
        return isNoFaultOfPage(error) ? released(task, 0) : resultOfError(crawler, task, error);
      });
      await this.#checkHost(first.gate, hostOf(new URL(task.url)), result);
      await this.#record(result);
    } finally {
      await pass.leave();
    }
  }

  /** Begins their visits in turn, and does not wait for them. Returns the tasks that cannot begin now. */
  async #begin(tasks: Task[]): Promise<Task[]> {
    for (const [place, task] of tasks.entries()) {
      const clearance = await this.#admit(task);
      if (clearance.kind === 'wait') return tasks.slice(place);
      if (clearance.kind === 'go') this.#spawn(this.#visit(task, clearance.route, clearance.pass));
      else await this.#record(clearance.result);
    }
    return [];
  }

  async #handOn(parcels: Parcel[]): Promise<void> {
    const { writer } = this.#crawler;
    writer.busyUntil = Math.max(writer.busyUntil, ...parcels.map(({ notBefore }) => notBefore ?? 0));
    await enqueue(this.#crawler, parcels);
  }

  /** Takes an equal share out of `keys` for each worker that could join in, since a batch may hold all of a host's work. */
  async #offer(parcel: Parcel, keys: string[], { partners }: Gate): Promise<void> {
    const count = partners && keys.length > 3 * partners.places ? partners.takeOffers() : 0;
    const size = Math.floor(keys.length / (count + 1));
    // Sent one at a time, so that the shares are less likely to reach one worker in one batch.
    for (let n = 0; n < count && size > 0; n++)
      await this.#handOn([{ ...parcel, keys: keys.splice(-size), booked: true, notBefore: undefined }]);
  }

  /** Takes the next few out of `keys`. Those that another worker holds are queued for when its claim may have ended. */
  async #claim(keys: string[], gate: Gate, alone: boolean): Promise<Task[]> {
    const { spider, writer, claims } = this.#crawler;
    // Few at a time on a shared host, since claimed URLs can no longer be offered to other workers.
    const most = gate.partners ? 2 * gate.partners.places : MAX_CLAIMS;
    const size = Math.max(1, Math.min(most, Math.floor(CLAIM_AHEAD_MS / spacingMs(gate.pace, spider.settings))));
    const { claimed, recovered, suspects, busy } = await claims.take(keys.splice(0, size), writer.claim, alone);
    this.counts.done += recovered;
    this.#suspects.push(...suspects);
    const expiry = Math.max(0, ...busy.map(({ claim }) => claim?.until ?? 0));
    await this.#handOn(parcelsOf(busy, Math.max(Date.now() + 1000, Math.min(Date.now() + 30_000, expiry + 1000))));
    return claimed;
  }

  /** Works through a parcel while it has the host's turn, and hands on what is left. */
  async #lane(parcel: Parcel, gate: Gate, alone: boolean): Promise<void> {
    const { env, spider } = this.#crawler;
    const keys = [...parcel.keys];
    const isHostReady = (): boolean => readyAt(gate.pace, spider.settings) - Date.now() <= env.maxWaitMs;
    let waiting: Task[] = [];
    while (keys.length > 0 && waiting.length === 0 && !this.isStopped && isHostReady()) {
      await this.#offer(parcel, keys, gate);
      waiting = await this.#begin(await this.#claim(keys, gate, alone));
    }
    const notBefore = readyAt(gate.pace, spider.settings);
    for (const task of waiting) await this.#record(released(task, notBefore));
    await this.#handOn([{ ...parcel, keys, booked: true, notBefore }]);
  }

  /** Resolves once each URL has been begun, or handed on. It never rejects: `close` does. */
  feed(parcel: Parcel, alone = false): Promise<void> {
    const work = async (): Promise<void> => {
      if (this.isStopped) return this.#handOn([parcel]);
      const turn = await this.#hosts.take(parcel, this.#crawler.spider.settings, this.#crawler.signals.stopAt);
      if (turn.kind === 'later') return this.#handOn([{ ...parcel, booked: true, notBefore: turn.at }]);
      await this.#lane(parcel, turn.gate, alone).finally(turn.release);
    };
    return this.#spawn(work());
  }

  /** Waits for every visit, and saves. */
  async settle(): Promise<void> {
    while (this.isBusy) await Promise.all(this.#running);
    await this.#spawn(this.#crawler.writer.flush());
  }

  /** Visits, one at a time, the URLs that were in flight when workers died. */
  async trySuspects(): Promise<void> {
    for (let task = this.#suspects.shift(); task; task = this.#suspects.shift()) {
      for (const parcel of parcelsOf(this.isStopped ? [task, ...this.#suspects.splice(0)] : [task]))
        await this.feed(parcel, true);
      await this.settle();
    }
  }

  /** Throws whatever stopped the worker. */
  async close(): Promise<void> {
    const { env, store, pipelines, fetcher, signals } = this.#crawler;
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
