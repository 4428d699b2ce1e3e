// The spiders that were imported into a project, by name.

import type { SpiderConfig } from '../spider/schema.ts';
import { digest } from '../support/values.ts';
import { loadParamRows, storeParamRows } from './param-rows.ts';
import type { Backend, Stored, Table } from './ports.ts';
import { getOne, readAll, update } from './tables.ts';

interface CatalogRecord extends Stored {
  /** Absent once the spider is deleted. */
  config?: SpiderConfig;
  deletedAt?: number;
  /** A hash of what the last deploy published. */
  deployed?: string;
}

/** The stored spiders of one project. */
export class Catalog {
  #backend: Pick<Backend, 'table'>;
  #table: Table<CatalogRecord>;

  constructor(backend: Pick<Backend, 'table'>, project: string) {
    this.#backend = backend;
    this.#table = backend.table(`spiders/${project}`);
  }

  async get(name: string): Promise<SpiderConfig | undefined> {
    const config = (await getOne(this.#table, name))?.config;
    return config && loadParamRows(this.#backend, config);
  }

  async list(): Promise<SpiderConfig[]> {
    return (await readAll(this.#table)).flatMap(({ config }) => config ?? []);
  }

  async put(whole: SpiderConfig): Promise<void> {
    const config = await storeParamRows(this.#backend, whole);
    await update(this.#table, config.name, (entry) => ({ ...entry, config }));
  }

  /** A deploy that leaves a spider's file as it was does not undo a later import. */
  async publish(whole: SpiderConfig): Promise<void> {
    const config = await storeParamRows(this.#backend, whole);
    const deployed = digest(JSON.stringify(config));
    await update(this.#table, config.name, (entry) =>
      entry?.config && entry.deployed === deployed ? undefined : { config, deployed },
    );
  }

  /** The time stays, so that `status --check` knows that nobody expects its runs any more. */
  async delete(name: string): Promise<void> {
    await update(this.#table, name, () => ({ deletedAt: Date.now() }));
  }

  async deletedAt(name: string): Promise<number | undefined> {
    return (await getOne(this.#table, name))?.deletedAt;
  }
}

/** Its one record names the TypeScript files that are in a stack's functions. */
export const deployedCodeOf = (backend: Pick<Backend, 'table'>): Table<Stored & { modules: string[] }> =>
  backend.table('deployed');
export const DEPLOYED = 'code';

/** Format 1 wrote no such record, so a stack that lacks it is new, or in the middle of its upgrade. */
export const isPublished = async (backend: Pick<Backend, 'table'>): Promise<boolean> =>
  (await getOne(deployedCodeOf(backend), DEPLOYED)) !== undefined;
