// The `Place` for commands that work on this computer: it opens and locks the spiders' stores in a data folder.

import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { loadLocalCode } from '../config/files.ts';
import { AREAS, folderOf } from '../items/parts.ts';
import type { Job } from '../ledger/job.ts';
import type { Backend, Env } from '../ledger/ports.ts';
import { Store } from '../ledger/store.ts';
import { Folder } from '../local/folder.ts';
import { withHosts } from '../local/hosts.ts';
import type { Watch } from '../local/loop.ts';
import { LocalQueue } from '../local/queue.ts';
import { IN_MEMORY, isLocked, Sqlite, tryLock } from '../local/sqlite.ts';
import type { SpiderCode } from '../spider/code.ts';
import { StoreError } from '../support/errors.ts';
import { type Intent, openedFor, type Place } from './place.ts';

export interface LocalOptions {
  dataDir: string;
  project: string;
  log: Env['log'];
  /** The code of a spider that is loaded already. */
  codeOf(name: string): SpiderCode | undefined;
  /** Makes it a trial of this many items. */
  limit?: number;
}

export const trialsIn = (dataDir: string): string => join(dataDir, 'trials');

function removeLedger(file: string): void {
  for (const path of [file, `${file}-wal`, `${file}-shm`]) rmSync(path, { force: true });
}

function isSound(file: string): boolean {
  let database: Sqlite | undefined;
  try {
    database = new Sqlite(file);
    database.verify();
    return true;
  } catch {
    return false;
  } finally {
    database?.close();
  }
}

/** A run may remove a file or a folder meanwhile. */
function bytesIn(path: string): number {
  try {
    const found = statSync(path);
    return found.isDirectory()
      ? readdirSync(path).reduce((sum, name) => sum + bytesIn(join(path, name)), 0)
      : found.size;
  } catch {
    return 0;
  }
}

/** A data folder. Each spider has a ledger file of its own, and one process at a time may crawl it. */
export class LocalPlace implements Place {
  readonly isRemote = false;
  readonly loadCode: Env['loadCode'];
  #options: LocalOptions;
  #worker = randomUUID().slice(0, 8);
  #closers: (() => void)[] = [];
  #owned: Sqlite[] = [];

  constructor(options: LocalOptions) {
    this.#options = options;
    this.loadCode = async (config) => (config.modules && options.codeOf(config.name)) || loadLocalCode(config);
  }

  /** Reading what does not exist must not create it. */
  #database(file: string, create: boolean): Sqlite {
    const database = new Sqlite(create || existsSync(file) ? file : IN_MEMORY);
    this.#closers.push(() => database.close());
    return database;
  }

  shared(create = false): Pick<Backend, 'table'> {
    return this.#database(join(this.#options.dataDir, 'catalog.db'), create);
  }

  #folder(area: Parameters<typeof folderOf>[0], name: string): string {
    return join(this.#options.dataDir, folderOf(area, { project: this.#options.project, name }));
  }

  async open(name: string, intent: Intent): Promise<Store> {
    const { dataDir, project, limit, log } = this.#options;
    const ledger = join(this.#folder('ledger', name), 'ledger.db');
    const work = this.#folder('work', name);
    const isOwner = intent === 'own' || intent === 'replace';
    if (isOwner) {
      const release = tryLock(join(dirname(ledger), 'lock'));
      if (!release)
        throw new StoreError(
          `${name} is already running in another process. Wait for it, or stop it with: windrow pause ${name}`,
        );
      this.#closers.push(release, () => rmSync(work, { recursive: true, force: true }));
      if (limit !== undefined) this.remove(name);
    }
    if (intent === 'replace' && !isSound(ledger)) removeLedger(ledger);
    const database = this.#database(ledger, isOwner);
    if (isOwner || intent === 'check') database.verify();
    if (isOwner) this.#owned.push(database);
    const env: Env = {
      table: (space) => database.table(space),
      bucket: new Folder(dataDir, work),
      queue: new LocalQueue(limit !== undefined),
      lease: { worker: this.#worker, until: 0 },
      // Whoever holds the lock knows that every other claim is a dead process's.
      isOver: ({ worker }) => isOwner && worker !== this.#worker,
      deadline: Number.POSITIVE_INFINITY,
      checkpointMs: 2000,
      maxWaitMs: 2000,
      quietMs: Number.NEGATIVE_INFINITY,
      secrets: async () => process.env,
      loadCode: this.loadCode,
      openOther: async (other) => (await this.open(other, 'look')).env,
      log,
    };
    return openedFor(intent, new Store(env, { project, name }));
  }

  isAtWork(name: string): boolean {
    return isLocked(join(this.#folder('ledger', name), 'lock'));
  }

  /** Removes a spider's items and ledger. Only ever for a trial. */
  remove(name: string): void {
    const ledger = join(this.#folder('ledger', name), 'ledger.db');
    const areas = AREAS.filter((area) => area !== 'ledger').map((area) => this.#folder(area, name));
    for (const path of areas) rmSync(path, { recursive: true, force: true });
    removeLedger(ledger);
  }

  async sizeOf(name: string): Promise<number> {
    return AREAS.reduce((sum, area) => sum + bytesIn(this.#folder(area, name)), 0);
  }

  async names(): Promise<string[]> {
    // One that has lost its ledger must not be passed over in silence.
    const folders = [this.#folder('ledger', 'any'), this.#folder('items', 'any')].map((folder) => dirname(folder));
    const entries = folders.flatMap((folder) => (existsSync(folder) ? readdirSync(folder) : []));
    return [...new Set(entries.flatMap((entry) => /^spider=(.+)/.exec(entry)?.[1] ?? []))];
  }

  async follow(job: Job, watch: Watch): Promise<void> {
    const { runLocally } = await import('../local/loop.ts');
    await withHosts(job.env, (hosts) =>
      runLocally(job, job.env.queue as LocalQueue, hosts, watch, this.#options.limit),
    );
  }

  wipeDeleted(): void {
    for (const database of this.#owned) database.wipeDeleted();
  }

  close(): void {
    for (const close of this.#closers.splice(0).reverse()) close();
  }
}
