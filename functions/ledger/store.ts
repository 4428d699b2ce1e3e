// All that is stored about one spider: its tables, its runs and its reports.

import { folderOf, type Line } from '../items/parts.ts';
import { listParts, readLines, readPart, readVersions, type VersionAt } from '../items/reader.ts';
import type { State } from '../spider/code.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { Spider } from '../spider/spider.ts';
import { LedgerDamage, PageError, StoreError } from '../support/errors.ts';
import { digest } from '../support/values.ts';
import type { ListPage } from './list-page.ts';
import type { Listing } from './listing.ts';
import { storeParamRows } from './param-rows.ts';
import type { Env, SpiderId, Stored, Table } from './ports.ts';
import { type Report, reportKey } from './report.ts';
import { type HeartbeatRecord, isUnfinished, type Pause, type Run } from './run.ts';
import { Sightings } from './sightings.ts';
import { getOne, putOne, readAll, update } from './tables.ts';
import { dayOf } from './task.ts';

const MAX_STATE_BYTES = 64 * 1024;

/** A spider's tables that a backup holds. The listings come before the work that names them. */
export const KEPT_TABLES = [
  'listings',
  'remembered',
  'origins',
  'reports',
  'configs',
  'twins',
  'outbox',
  'state',
  'files',
  'found',
  'unwanted',
  'databases',
  'folded',
  'erasing',
  'expired',
  'rewrites',
  'matching',
] as const;

/** A new table must be named here or above, so that no backup misses it by chance. */
export type TableOfSpider = (typeof KEPT_TABLES)[number] | 'login' | 'failed-starts' | 'urls';

export const runsOf = (env: Env): Table<Run> => env.table('runs');

/** The keys of some listings that a period has written, or has yet to visit. They spare a scan of all listings. */
export interface Work extends Stored {
  keys: string[];
}

export class Store {
  readonly env: Env;
  readonly id: SpiderId;
  readonly key: string;
  readonly listings: Table<Listing>;
  /** The list pages that only listings link to. */
  readonly remembered: Table<ListPage>;
  readonly origins: Table<Stored & { groups: string[][] }>;
  /** By a hash of its URL, where each downloaded file is. */
  readonly downloads: Table<Stored & { path: string }>;
  readonly sightings: Sightings;
  readonly runs: Table<Run>;
  readonly reports: Table<Report>;
  #heartbeats: Table<HeartbeatRecord>;
  #configs: Table<Stored & { config: SpiderConfig }>;

  constructor(env: Env, { project, name }: SpiderId) {
    this.env = env;
    this.id = { project, name };
    this.key = `${project}/${name}`;
    this.listings = this.table('listings');
    this.remembered = this.table('remembered');
    this.origins = this.table('origins');
    this.downloads = this.table('files');
    this.sightings = new Sightings(env.bucket, this.id);
    this.reports = this.table('reports');
    this.#configs = this.table('configs');
    this.runs = runsOf(env);
    this.#heartbeats = env.table('pulses');
  }

  table<T extends Stored>(name: TableOfSpider): Table<T> {
    return this.env.table(`${name}/${this.key}`);
  }

  pagesOf(walk: number): Table<ListPage> {
    return this.env.table(`pages/${this.key}/${walk}`);
  }

  workOf(period: number): Table<Work> {
    return this.env.table(`work/${this.key}/${period}`);
  }

  run(): Promise<Run | undefined> {
    return getOne(this.runs, this.key);
  }

  async hasAnything(): Promise<boolean> {
    return Boolean(await this.run()) || (await listParts(this.env.bucket, this.id)).length > 0;
  }

  /** The report of a finished run, or else that of the last run before it that finished. */
  async lastReport(run: Run | undefined): Promise<Report | undefined> {
    const key = run?.phase === 'finished' ? reportKey(run) : run?.previousReport;
    return key ? getOne(this.reports, key) : undefined;
  }

  /** `part` lies within the spider's items folder. */
  readPart(part: string): Promise<Line[]> {
    return readPart(this.env.bucket, this.id, part);
  }

  readVersions(wanted: VersionAt[]): Promise<Map<string, Line[]>> {
    return readVersions(this.env.bucket, this.id, wanted);
  }

  /** Going on with a ledger that does not know the newest part would write its items a second time. */
  async checkedRun(
    table: Table<Stored & Pick<Listing, 'claim' | 'version'>> = this.listings,
  ): Promise<Run | undefined> {
    const { bucket } = this.env;
    // Parts from before the run began cannot be newer than its ledger. The run is read again in case it began meanwhile.
    const since = (await this.run())?.startedAt;
    const part = (await listParts(bucket, this.id, since ? `date=${dayOf(since)}` : undefined)).at(-1);
    const run = await this.run();
    if (run?.isRestoring)
      throw new StoreError(`A restore of ${this.id.name} has not ended. If it was cut off, run it again.`);
    if (!part) return run;
    const [line] = (await readLines(bucket, part)) ?? [];
    const items = `${this.id.name} has items in ${bucket.locate(folderOf('items', this.id))}`;
    const remedy = 'Restore the ledger, or move the items and the ledger away to start again.';
    if (!run) throw new LedgerDamage(`${items}, but its ledger is missing or empty. ${remedy}`);
    if (!line) return run;
    const listing = await getOne(table, String(line._key));
    const knowsPart = listing?.claim || (listing?.version ?? 0) >= line._version;
    if (knowsPart) return run;
    // Erasing takes listings out of the ledger first. The next run finishes it.
    if ((await readAll(this.table('erasing'))).length > 0) return run;
    const repair = `If you have no backup, try this first: windrow verify ${this.id.name} --repair`;
    throw new LedgerDamage(`${items}, but its ledger is damaged or older than they are. ${remedy} ${repair}`);
  }

  async saveConfig(whole: SpiderConfig): Promise<string> {
    const config = await storeParamRows(this.env, whole);
    const key = digest(JSON.stringify(config));
    await putOne(this.#configs, { key, rev: 0, config });
    return key;
  }

  async configOf(run: Pick<Run, 'config' | 'id'>): Promise<SpiderConfig> {
    const stored = await getOne(this.#configs, run.config);
    if (!stored)
      throw new LedgerDamage(`The ledger of ${this.key} is damaged: the config of run ${run.id} is missing.`);
    return stored.config;
  }

  async spiderOf(run: Run): Promise<Spider> {
    const config = await this.configOf(run);
    return new Spider(config, await this.env.loadCode(config));
  }

  async heartbeat(run: Run): Promise<HeartbeatRecord | undefined> {
    const heartbeat = await getOne(this.#heartbeats, this.key);
    return heartbeat?.epoch === run.epoch ? heartbeat : undefined;
  }

  /** When the run last fetched a page or was dispatched. */
  async activeAt(run: Run): Promise<number> {
    return Math.max(run.asOf, (await getOne(this.#heartbeats, this.key))?.progressAt ?? 0);
  }

  /** Lets go of the run's lease, if this worker holds it. */
  async release(): Promise<void> {
    await update(this.runs, this.key, (run) =>
      run?.lease?.worker === this.env.lease.worker ? { ...run, lease: undefined } : undefined,
    );
  }

  /** Returns the pages fetched in this epoch. */
  async beat(run: Run, pages: number, busyUntil = 0): Promise<number> {
    const now = Date.now();
    const heartbeat = await update(this.#heartbeats, this.key, (stored) => {
      if (stored && stored.epoch > run.epoch) return undefined;
      const last = stored?.epoch === run.epoch ? stored : { pages: 0, progressAt: now, busyUntil: 0 };
      return {
        epoch: run.epoch,
        pages: last.pages + pages,
        progressAt: pages > 0 ? now : last.progressAt,
        busyUntil: Math.max(last.busyUntil, busyUntil, now),
      };
    });
    return heartbeat?.pages ?? 0;
  }

  /** `epoch` keeps a worker of an earlier epoch from pausing a run that was resumed since. */
  pause(paused: Pause, epoch?: number): Promise<Run | undefined> {
    return update(this.runs, this.key, (run) =>
      isUnfinished(run) && !run.paused && run.epoch === (epoch ?? run.epoch) ? { ...run, paused } : undefined,
    );
  }

  get state(): State {
    const table = this.table<Stored & { value: unknown }>('state');
    const change = async <T>(key: string, next: (value: T | undefined) => T): Promise<T> => {
      const saved = await update(table, digest(key), (stored) => {
        const value = next(stored?.value as T | undefined);
        if (Buffer.byteLength(JSON.stringify(value) ?? '') > MAX_STATE_BYTES)
          throw new PageError(`state "${key}" is over 64 KiB`);
        return { value };
      });
      return saved?.value as T;
    };
    return {
      get: async <T>(key: string) => (await getOne(table, digest(key)))?.value as T | undefined,
      set: async (key, value) => void (await change(key, () => value)),
      update: change,
    };
  }
}
