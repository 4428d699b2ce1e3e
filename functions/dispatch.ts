import type { CloudFormationCustomResourceEvent, Context } from 'aws-lambda';
import { answerCloudFormation } from './aws/custom-resource.ts';
import { type Deployed, lambdaEnv } from './aws/lambda.ts';
import { Catalog } from './ledger/catalog.ts';
import { Store } from './ledger/store.ts';
import { dispatch } from './run/dispatch.ts';

/** From a schedule, or from anyone who invokes the function to start a crawl. */
export interface DispatchEvent {
  spider: string;
  project?: string;
  scheduledAt?: string;
}

/** It also publishes the deploy's spiders, which spares the stack a fourth function. */
export function createHandler(
  deployed: Deployed,
): (event: DispatchEvent | CloudFormationCustomResourceEvent, context: Context) => Promise<void> {
  const envOf = lambdaEnv(deployed);
  return async (event, context) => {
    const env = envOf(context);
    if ('RequestType' in event) {
      return answerCloudFormation(event, () =>
        Promise.all(deployed.spiders.map((config) => new Catalog(env, deployed.project).publish(config))),
      );
    }
    const id = { project: event.project ?? deployed.project, name: String(event.spider) };
    const config = await new Catalog(env, id.project).get(id.name);
    if (!config) throw new Error(`Project ${id.project} has no spider named ${id.name}.`);
    const job = await dispatch(new Store(env, id), config, {
      command: 'crawl',
      scheduledAt: new Date(event.scheduledAt ?? Date.now()).toISOString(),
    });
    env.log(
      'info',
      job ? `Dispatched run ${job.run.id}.` : 'Started nothing: a run is going, or this time has had its run.',
      id,
    );
  };
}
