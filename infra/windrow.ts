// The CDK construct: wires the storage, functions, schedules and monitoring together, and grants their rights.

import { existsSync } from 'node:fs';
import { CfnOutput, CustomResource, Duration, Stack } from 'aws-cdk-lib';
import type { Table } from 'aws-cdk-lib/aws-dynamodb';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { Architecture, Code, type Function as Lambda, RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Bucket } from 'aws-cdk-lib/aws-s3';
import type { Topic } from 'aws-cdk-lib/aws-sns';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { Resources } from '../functions/aws/backend.ts';
import { FORMAT } from '../functions/ledger/tables.ts';
import { losesOldFiles } from '../functions/run/split-feeds.ts';
import type { SpiderConfig } from '../functions/spider/schema.ts';
import { Spider } from '../functions/spider/spider.ts';
import { digest } from '../functions/support/values.ts';
import { LOGS } from '../functions/upkeep/fold.ts';
import { addAthenaTables } from './athena.ts';
import { addBudget } from './budget.ts';
import { modulesOf, readSpiders, withBundle } from './bundle.ts';
import { type Grant, type WorkerProps, workerFunction } from './lambda.ts';
import { addMonitoring, notificationTopic } from './monitoring.ts';
import { browserPropsOf, type FilledProps, type WindrowProps, withDefaults } from './props.ts';
import { addSchedules } from './schedules.ts';
import { deadLetterQueue, itemsBucket, ledgerTable, workQueue } from './storage.ts';
import { warnOfMissingSecrets, warnOfUnheardTopic } from './warnings.ts';

const LONGEST = Duration.minutes(15);

/** Lambda has RDS's CAs in this file, but from Node 20 on it does not load them unasked. */
const AMAZON_CAS = '/var/runtime/ca-cert.pem';

function spidersOf(options: FilledProps, props: WindrowProps): SpiderConfig[] {
  if (props.spidersDir && !existsSync(props.spidersDir))
    throw new Error(`Windrow: spidersDir ${props.spidersDir} does not exist.`);
  const spiders = readSpiders(options.spidersDir, options.project);
  const needy = spiders.find((config) => new Spider(config).usesBrowser);
  if (needy && !options.browser)
    throw new Error(
      `Windrow: ${needy.name} needs a browser. Give the prop browser: true, or move the spider out of ${options.spidersDir}.`,
    );
  return spiders;
}

/** The objects in other buckets that the spiders' feeds name. */
function feedObjects(stack: Stack, spiders: SpiderConfig[], isWanted = (_path: string): boolean => true): string[] {
  const paths = spiders.flatMap(({ feeds = [] }) => feeds.map((feed) => (typeof feed === 'string' ? feed : feed.path)));
  return paths
    .filter((path) => path.startsWith('s3://') && isWanted(path))
    .map((path) => `arn:${stack.partition}:s3:::${path.slice(5).replace(/\{[^{}]+\}/g, '*')}`);
}

/** Everything that Windrow needs on AWS. Put one in a stack, and name that stack with `--stack`. */
export class Windrow extends Construct {
  readonly table: Table;
  readonly bucket: Bucket;
  readonly queue: Queue;
  readonly deadLetterQueue: Queue;
  readonly topic: Topic;
  readonly dispatchFunction: Lambda;
  readonly scrapeFunction: Lambda;
  readonly finishFunction: Lambda;
  readonly browserFunction: Lambda | undefined;

  constructor(scope: Construct, id: string, props: WindrowProps = {}) {
    super(scope, id);
    const options = withDefaults(props);
    const { scrapeTimeout, secret = options.proxySecret, lean } = options;
    const browser = browserPropsOf(options);
    const stack = Stack.of(this);
    const spiders = spidersOf(options, props);

    this.table = ledgerTable(this);
    this.bucket = itemsBucket(this);
    this.deadLetterQueue = deadLetterQueue(this);
    this.queue = workQueue(this, 'Queue', scrapeTimeout, this.deadLetterQueue);
    const browserQueue = browser && workQueue(this, 'BrowserQueue', scrapeTimeout, this.deadLetterQueue);
    const { topic, key } = notificationTopic(this, options.notificationEmail, lean);
    this.topic = topic;
    if (!secret) warnOfMissingSecrets(this, spiders);
    warnOfUnheardTopic(this, topic);

    const resources: Resources = {
      table: this.table.tableName,
      bucket: this.bucket.bucketName,
      queueUrl: this.queue.queueUrl,
      deadLetterUrl: this.deadLetterQueue.queueUrl,
      browserQueueUrl: browserQueue?.queueUrl,
      topicArn: topic.topicArn,
      format: FORMAT,
      stackId: stack.stackId,
      quietSeconds: 2 * scrapeTimeout.toSeconds(),
      proxySecretArn: secret?.secretArn,
      workers: options.maxConcurrency,
      isLean: lean,
    };
    const environment = { WINDROW_STACK: stack.toJsonString(resources), POWERTOOLS_SERVICE_NAME: stack.stackName };

    const objects = (...prefixes: string[]): string[] =>
      prefixes.map((prefix) => this.bucket.arnForObjects(`${prefix}/*`));
    const scanLedger: Grant = [['dynamodb:Query'], [this.table.tableArn]];
    const upgrading: Grant[] = [
      [['s3:GetObject', 's3:PutObject'], objects('format-1')],
      [['cloudformation:DescribeStacks'], [stack.stackId]],
    ];
    const everyone: Grant[] = [
      [['dynamodb:BatchGetItem', 'dynamodb:PutItem'], [this.table.tableArn]],
      [['sqs:SendMessage'], [this.queue, browserQueue].flatMap((queue) => queue?.queueArn ?? [])],
      [['s3:GetObject'], objects('items')],
      [['s3:PutObject'], objects('items', 'sightings')],
      // Without it, S3 answers "denied" where recovery needs to hear that a part is missing.
      [['s3:ListBucket'], [this.bucket.bucketArn]],
    ];
    const make = (name: string, code: Code, own: Omit<WorkerProps, 'code' | 'keepLogs'>): Lambda =>
      workerFunction(this, name, {
        ...own,
        code,
        keepLogs: options.logRetention,
        environment: { ...environment, ...own.environment },
        grants: [...everyone, ...own.grants],
      });
    const consumer = (name: string, code: Code, queue: Queue, own: Partial<WorkerProps>): Lambda => {
      // Lambda would otherwise stop a chain of "next" links at its 16th page. The page cap bounds the loop instead.
      const lambda = make(name, code, {
        handler: 'scrape.handler',
        timeout: scrapeTimeout,
        recursiveLoop: RecursiveLoop.ALLOW,
        grants: [[['s3:PutObject'], objects('files', 'archive')]],
        ...own,
      });
      lambda.addEventSource(
        new SqsEventSource(queue, {
          // Set even when true: an update that leaves `enabled` out may leave a stopped source off.
          enabled: !options.stopped,
          batchSize: options.batchSize,
          maxConcurrency: options.maxConcurrency,
          reportBatchItemFailures: true,
        }),
      );
      secret?.grantRead(lambda);
      return lambda;
    };

    [this.dispatchFunction, this.scrapeFunction, this.finishFunction] = withBundle(
      options.project,
      spiders,
      'none',
      (folder) => {
        const code = Code.fromAsset(folder);
        const clearLetters: Grant = [
          ['sqs:ReceiveMessage', 'sqs:DeleteMessage', 'sqs:ChangeMessageVisibility'],
          [this.deadLetterQueue.queueArn],
        ];
        const finishing: Grant[] = [
          [['dynamodb:BatchWriteItem'], [this.table.tableArn]],
          [['s3:GetObject'], objects('work', 'presence', 'feeds', 'files')],
          [['s3:GetObject', 's3:DeleteObject'], objects(...LOGS)],
          [['s3:PutObject'], objects('corrections', 'presence')],
          [['s3:GetObject', 's3:PutObject', 's3:DeleteObject'], objects('history', 'matching')],
          [
            ['s3:DeleteObject'],
            [
              ...objects('exports', 'archive', 'presence', 'work', 'items', 'files'),
              ...feedObjects(stack, spiders, losesOldFiles),
            ],
          ],
          [
            ['s3:PutObject', 's3:AbortMultipartUpload'],
            [...objects('exports', 'work', 'changes', 'statuses', 'runs', 'feeds'), ...feedObjects(stack, spiders)],
          ],
        ];
        const telling: Grant[] = [
          [['s3:GetObject', 's3:PutObject', 's3:DeleteObject'], objects('outbox')],
          [['sns:Publish'], [topic.topicArn]],
          ...(key ? [[['kms:Decrypt', 'kms:GenerateDataKey'], [key.keyArn]] satisfies Grant] : []),
        ];
        return [
          make('Dispatch', code, {
            handler: 'dispatch.handler',
            timeout: LONGEST,
            memorySize: 512,
            grants: [scanLedger, clearLetters, ...upgrading, ...telling],
          }),
          consumer('Scrape', code, this.queue, { memorySize: options.scrapeMemoryMb }),
          make('Finish', code, {
            handler: 'finish.handler',
            timeout: LONGEST,
            memorySize: options.finishMemoryMb,
            retryAttempts: 0,
            environment: { NODE_EXTRA_CA_CERTS: AMAZON_CAS },
            grants: [scanLedger, clearLetters, ...upgrading, ...finishing, ...telling],
          }),
        ] as const;
      },
    );
    for (const lambda of [this.dispatchFunction, this.finishFunction]) secret?.grantRead(lambda);
    this.browserFunction =
      browser &&
      browserQueue &&
      withBundle(options.project, spiders, browser.layers ? 'in a layer' : 'bundled', (folder) =>
        consumer('Browser', Code.fromAsset(folder), browserQueue, {
          layers: browser.layers,
          architecture: browser.architecture ?? (browser.layers ? Architecture.ARM_64 : Architecture.X86_64),
          memorySize: browser.memoryMb ?? 2048,
          environment: {
            HOME: '/tmp',
            WINDROW_CHROMIUM: browser.executablePath ?? 'bundled',
            WINDROW_CHROMIUM_ARGS: (browser.args ?? ['--single-process', '--no-zygote', '--disable-gpu']).join(' '),
          },
        }),
      );

    const published = new CustomResource(this, 'Spiders', {
      resourceType: 'Custom::WindrowSpiders',
      serviceToken: this.dispatchFunction.functionArn,
      serviceTimeout: Duration.minutes(5),
      properties: { Hash: digest(JSON.stringify([options.project, spiders, modulesOf(spiders)])) },
    });
    for (const schedule of addSchedules(this, this.dispatchFunction, spiders, options))
      schedule.node.addDependency(published);
    new Rule(this, 'Tick', {
      enabled: !options.stopped,
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaFunction(this.finishFunction, { retryAttempts: 0 })],
    });

    const functions = [this.dispatchFunction, this.scrapeFunction, this.finishFunction, this.browserFunction].flatMap(
      (lambda) => lambda ?? [],
    );
    addMonitoring(this, {
      topic,
      queue: this.queue,
      deadLetters: this.deadLetterQueue,
      functions,
      tick: this.finishFunction,
      lean,
    });
    if (options.monthlyBudgetUsd !== undefined) addBudget(this, options.monthlyBudgetUsd, topic, key);
    new CfnOutput(this, 'AthenaDatabase', { value: addAthenaTables(this, this.bucket, spiders) });
    new CfnOutput(this, 'BucketName', { value: this.bucket.bucketName });
    // The functions need none of these, and their environment holds only 4 KB.
    const output: Resources = {
      ...resources,
      doesErrands: true,
      isStopped: options.stopped,
      schedules: options.schedules,
    };
    new CfnOutput(this, 'WindrowResources', {
      value: stack.toJsonString(output),
      description: 'Read by windrow --stack',
    });
  }
}
