import type { CloudFormationCustomResourceEvent, Context } from 'aws-lambda';
import { answerCloudFormation } from './aws/custom-resource.ts';
import { type Deployed, lambdaEnv } from './aws/lambda.ts';
import { Catalog, DEPLOYED, deployedCodeOf } from './ledger/catalog.ts';
import type { Env, Stored } from './ledger/ports.ts';
import { Store } from './ledger/store.ts';
import { update } from './ledger/tables.ts';
import { dispatch } from './run/dispatch.ts';
import { messageOf } from './support/errors.ts';

/** From a schedule, or from anyone who invokes the function to start a crawl. */
export interface DispatchEvent {
  spider: string;
  project?: string;
  scheduledAt?: string;
}

async function startRun(store: Store, scheduledAt: string): Promise<void> {
  const { env, id } = store;
  const config = await new Catalog(env, id.project).get(id.name);
  if (!config) throw new Error(`Project ${id.project} has no spider named ${id.name}.`);
  const job = await dispatch(store, config, { command: 'crawl', scheduledAt });
  const message = job
    ? `Dispatched run ${job.run.id}.`
    : 'Started nothing: a run is going, or this time has had its run.';
  env.log('info', message, id);
}

/** It relies on nothing that is stored, since that may be what is wrong. */
async function announceFailure(
  store: Store,
  { spiders }: Deployed,
  scheduledAt: string,
  error: unknown,
): Promise<void> {
  const { env, id } = store;
  // Lambda tries a failed event twice more.
  const isNews = await update(store.table<Stored & { at: string }>('failed-starts'), 'last', (last) =>
    last?.at === scheduledAt ? undefined : { at: scheduledAt },
  ).then(Boolean, () => true);
  if (!isNews) return;
  const failure = messageOf(error);
  await env.notify?.(`${id.name}: could not start`, { ...id, scheduledAt, failure });
  const stored = await new Catalog(env, id.project).get(id.name).catch(() => undefined);
  const { notify } = stored ?? spiders.find(({ name }) => name === id.name) ?? {};
  if (notify) await (await import('./notify/tell.ts')).tellOfProblem(store, notify, `It could not start: ${failure}`);
}

async function publish(env: Env, { project, spiders, modules }: Deployed): Promise<void> {
  const catalog = new Catalog(env, project);
  await Promise.all(spiders.map((config) => catalog.publish(config)));
  await update(deployedCodeOf(env), DEPLOYED, () => ({ modules: Object.keys(modules) }));
}

/** It also publishes the deploy's spiders, which spares the stack a fourth function. */
export function createHandler(
  deployed: Deployed,
): (event: DispatchEvent | CloudFormationCustomResourceEvent, context: Context) => Promise<void> {
  const envOf = lambdaEnv(deployed);
  return async (event, context) => {
    const env = envOf(context);
    if ('RequestType' in event) return answerCloudFormation(event, () => publish(env, deployed));
    const store = new Store(env, { project: event.project ?? deployed.project, name: String(event.spider) });
    const scheduledAt = new Date(event.scheduledAt ?? Date.now()).toISOString();
    await startRun(store, scheduledAt).catch(async (error: unknown) => {
      await announceFailure(store, deployed, scheduledAt, error).catch((other: unknown) =>
        env.log('warn', `Telling of the failure failed too: ${messageOf(other)}`, store.id),
      );
      throw error;
    });
  };
}
