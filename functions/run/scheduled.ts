// Starts the run that a schedule asks for, and tells someone if it cannot.

import { Catalog } from '../ledger/catalog.ts';
import { noteFailedStart } from '../ledger/failed-start.ts';
import type { Run } from '../ledger/run.ts';
import { Store } from '../ledger/store.ts';
import { messageOf } from '../support/errors.ts';
import { isEmpty, toList } from '../support/values.ts';
import { dispatch } from './dispatch.ts';

/** Starts a market's spiders, which its merge waits for. Returns, by name, why some could not start. */
async function startMembers({ env, id }: Store, names: string[], scheduledAt: string): Promise<Run['memberFaults']> {
  const faults: Record<string, string> = {};
  for (const name of names) {
    await startScheduled(new Store(env, { project: id.project, name }), scheduledAt).catch((error: unknown) => {
      faults[name] = messageOf(error).slice(0, 500);
    });
  }
  return isEmpty(faults) ? undefined : faults;
}

async function startRun(store: Store, scheduledAt: string): Promise<void> {
  const { env, id } = store;
  const config = await new Catalog(env, id.project).get(id.name);
  if (!config) throw new Error(`Project ${id.project} has no spider named ${id.name}.`);
  const memberFaults = await startMembers(store, toList(config.merge), scheduledAt);
  const job = await dispatch(store, config, { command: 'crawl', scheduledAt, memberFaults });
  const message = job
    ? `Dispatched run ${job.run.id}.`
    : 'Started nothing: a run is going, or this time has had its run.';
  env.log('info', message, id);
}

/** It relies on nothing that is stored, since that may be what is wrong. */
async function announceFailure(store: Store, scheduledAt: string, error: unknown): Promise<void> {
  const { env, id } = store;
  const failure = messageOf(error);
  // Lambda tries a failed event twice more.
  const isNews = await noteFailedStart(store, scheduledAt, failure).catch(() => true);
  if (!isNews) return;
  await env.notify?.(`${id.name}: could not start`, { ...id, scheduledAt, failure });
  const stored = await new Catalog(env, id.project).get(id.name).catch(() => undefined);
  const { notify } = stored ?? env.deploy?.spiders.find(({ name }) => name === id.name) ?? {};
  if (notify) await (await import('../notify/tell.ts')).tellOfProblem(store, notify, `It could not start: ${failure}`);
}

/** Tells of the error, and throws it. */
export async function failToStart(store: Store, scheduledAt: string, error: unknown): Promise<never> {
  await announceFailure(store, scheduledAt, error).catch((other: unknown) =>
    store.env.log('warn', `Telling of the failure failed too: ${messageOf(other)}`, store.id),
  );
  throw error;
}

export const startScheduled = (store: Store, scheduledAt: string): Promise<void> =>
  startRun(store, scheduledAt).catch((error: unknown) => failToStart(store, scheduledAt, error));
