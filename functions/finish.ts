import type { Context } from 'aws-lambda';
import { type Deployed, lambdaEnv, publishMetrics } from './aws/lambda.ts';
import { finishAll } from './run/finish.ts';

export function createHandler(deployed: Deployed): (event: unknown, context: Context) => Promise<void> {
  const envOf = lambdaEnv(deployed);
  return async (_tick, context) => {
    const { active, stalled } = await finishAll(envOf(context));
    publishMetrics({ ActiveRuns: active, StalledRuns: stalled });
  };
}
