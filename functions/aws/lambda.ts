// The engine's surroundings inside a Lambda function.
import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import type { Context } from 'aws-lambda';
import type { Deploy, Env } from '../ledger/ports.ts';
import { codeOfAll, type SpiderDefinition } from '../spider/define.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import type { Secrets } from '../spider/template.ts';
import { UsageError } from '../support/errors.ts';
import { own } from '../support/values.ts';
import { awsBackend, hasExpired, LEASE_SLACK_MS, type Resources } from './backend.ts';
import { call, clientOptions } from './client.ts';
import { deployState } from './deploy-state.ts';
import type { SqsQueue } from './sqs-queue.ts';

/** What the deploy bundled with the functions. */
export interface Deployed {
  project: string;
  spiders: SpiderConfig[];
  modules: Record<string, () => Promise<{ default: SpiderDefinition }>>;
}

const resources = JSON.parse(process.env.WINDROW_STACK ?? '{}') as Resources;

export const logger = new Logger();
const metrics = new Metrics({ namespace: 'Windrow' });

/** The only dimension is the stack, since each combination of dimensions is billed. */
export function publishMetrics(counts: Record<string, number>): void {
  const billed = Object.entries(counts).filter(([name]) => !resources.isLean || name === 'StalledRuns');
  for (const [name, value] of billed) metrics.addMetric(name, 'Count', value);
  if (billed.length > 0) metrics.publishStoredMetrics();
}

const SECRET_TTL_MS = 300_000;

async function readSecret(SecretId: string): Promise<Secrets> {
  const { GetSecretValueCommand, SecretsManagerClient } = await import('@aws-sdk/client-secrets-manager');
  const { SecretString = '' } = await call(
    "Reading the stack's secret",
    new SecretsManagerClient(clientOptions()).send(new GetSecretValueCommand({ SecretId })),
  );
  try {
    return JSON.parse(SecretString) as Secrets;
  } catch {
    // The parser's own message would quote the secret.
    throw new UsageError(
      'The secret must be JSON, such as {"WINDROW_SECRET_PASSWORD": "…", "DATACENTER_PROXY_URL": "http://user:password@host:port"}.',
    );
  }
}

async function publish(TopicArn: string, subject: string, body: object): Promise<void> {
  const { PublishCommand, SNSClient } = await import('@aws-sdk/client-sns');
  const command = new PublishCommand({
    TopicArn,
    Subject: `Windrow ${subject}`.slice(0, 99),
    Message: JSON.stringify(body, null, 2),
  });
  await call('SNS Publish', new SNSClient(clientOptions()).send(command));
}

/** Call it once, when the function starts. The result makes each invocation's `Env`. */
export function lambdaEnv(deployed: Deployed): (context: Context) => Env & { queue: SqsQueue; deploy: Deploy } {
  const backend = awsBackend(resources);
  let secret = { values: {} as Secrets, readAt: 0 };

  const loadModule = async (id: string): Promise<SpiderDefinition> => {
    const load = own(deployed.modules, id);
    if (!load) throw new UsageError(`${id} is not in this stack's bundle. A TypeScript spider needs cdk deploy.`);
    return (await load()).default;
  };

  return (context) => {
    logger.appendKeys({ requestId: context.awsRequestId });
    const deadline = Date.now() + context.getRemainingTimeInMillis();
    return {
      ...backend,
      // A retried event keeps its request id. Without the deadline, the retry would pass for the worker that died.
      lease: {
        worker: `${context.awsRequestId.slice(0, 13)}-${deadline.toString(36)}`,
        until: deadline + LEASE_SLACK_MS,
      },
      isOver: hasExpired,
      deadline,
      // Each checkpoint is a PUT, which costs as much as a second of the function's time.
      checkpointMs: 15_000,
      workers: resources.workers,
      gathersLinks: true,
      maxWaitMs: 2000,
      quietMs: resources.quietSeconds * 1000,
      async secrets(options) {
        const arn = resources.proxySecretArn;
        if (arn && (options?.isFresh || Date.now() - secret.readAt > SECRET_TTL_MS))
          secret = { values: await readSecret(arn), readAt: Date.now() };
        return { ...process.env, ...secret.values };
      },
      loadCode: async ({ modules = [] }) => codeOfAll(await Promise.all(modules.map(loadModule))),
      // A debug line is made only if its spider asks for it.
      log: (level, message, id) =>
        logger[level === 'warn' ? 'warn' : 'info'](message, { project: id?.project, spider: id?.name }),
      logFailure: (message, id) => logger.error(message, { project: id.project, spider: id.name }),
      notify: (subject, body) => publish(resources.topicArn, subject, body),
      deploy: { ...deployed, modules: Object.keys(deployed.modules), state: () => deployState(resources) },
    };
  };
}
