import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { beforeAll, expect, test } from 'vitest';
import { fieldColumns } from '../../infra/columns.ts';
import { Windrow } from '../../infra/index.ts';
import { folder, read } from '../support/files.ts';
import { synth } from '../support/template.ts';

let stack;
const only = (type) => {
  expect(stack.ofType(type)).toHaveLength(1);
  return stack.ofType(type)[0];
};

// The app runs cdk-nag, and cdk.json turns on the built-in validator. A finding of either fails the synth.
beforeAll(async () => {
  stack = await synth({ context: ['email=ops@example.com', 'enable=meqasa'] });
});

test('three functions on Node 24 and arm64, each with a log group that expires', () => {
  expect(
    stack
      .ofType('AWS::Lambda::Function')
      .map(({ Handler, Runtime, Architectures, ReservedConcurrentExecutions }) => [
        Handler,
        Runtime,
        ...Architectures,
        ReservedConcurrentExecutions,
      ]),
  ).toEqual(['dispatch', 'scrape', 'finish'].map((name) => [`${name}.handler`, 'nodejs24.x', 'arm64', undefined]));
  expect(stack.ofType('AWS::Logs::LogGroup').map(({ RetentionInDays }) => RetentionInDays)).toEqual([30, 30, 30]);
});

test('the scrape function starts without the libraries that only some spiders need', () => {
  const asset = join(stack.out, `asset.${stack.ofType('AWS::Lambda::Function')[0].Code.S3Key.replace('.zip', '')}`);
  const atStart = new Set(['scrape.mjs']);
  for (const file of atStart)
    for (const [, chunk] of read(asset, file).matchAll(/(?:from|import)"\.\/([^"]+)"/g)) atStart.add(chunk);
  const signs = {
    charsets: 'cp936',
    zod: 'ZodError',
    xpath: 'XPathParser',
    articles: 'readability-page',
    markdown: 'bulletListMarker',
    dates: 'ParsingComponents',
    sitemaps: 'not a sitemap',
    cookies: 'tough-cookie@',
    proxy: 'Proxy uri is mandatory',
    parquet: 'RLE_DICTIONARY',
    browser: 'Fetch.requestPaused',
    dynamo: 'ConditionalCheckFailed',
  };
  const foundIn = (files) => {
    const code = [...files].map((file) => read(asset, file)).join();
    return Object.keys(signs).filter((name) => code.includes(signs[name]));
  };
  expect({ inAsset: foundIn(readdirSync(asset)), atStart: foundIn(atStart) }).toEqual({
    inAsset: Object.keys(signs),
    atStart: ['dynamo'],
  });
});

test("the queue and its consumer avoid Lambda's traps", () => {
  const scrape = stack.ofType('AWS::Lambda::Function').find(({ Handler }) => Handler === 'scrape.handler');
  const [dead, queue] = stack.ofType('AWS::SQS::Queue');
  const source = only('AWS::Lambda::EventSourceMapping');
  expect(source).toMatchObject({
    BatchSize: 10,
    FunctionResponseTypes: ['ReportBatchItemFailures'],
    ScalingConfig: { MaximumConcurrency: 5 },
  });
  expect({
    MaximumBatchingWindowInSeconds: source.MaximumBatchingWindowInSeconds,
    RecursiveLoop: scrape.RecursiveLoop,
  }).toEqual({ MaximumBatchingWindowInSeconds: undefined, RecursiveLoop: 'Allow' });
  expect({ VisibilityTimeout: queue.VisibilityTimeout, maxReceiveCount: queue.RedrivePolicy.maxReceiveCount }).toEqual({
    VisibilityTimeout: 6 * scrape.Timeout,
    maxReceiveCount: 5,
  });
  expect(dead.MessageRetentionPeriod).toBeGreaterThan(queue.MessageRetentionPeriod);
});

test('data is encrypted, private, reached by TLS alone and kept on destroy', () => {
  expect(only('AWS::DynamoDB::Table')).toMatchObject({
    DeletionPolicy: 'RetainExceptOnCreate',
    UpdateReplacePolicy: 'Retain',
    SSESpecification: { SSEEnabled: true },
    PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
  });
  expect(only('AWS::DynamoDB::Table').GlobalSecondaryIndexes).toBeUndefined();
  expect(only('AWS::S3::Bucket')).toMatchObject({
    DeletionPolicy: 'RetainExceptOnCreate',
    UpdateReplacePolicy: 'Retain',
    BucketEncryption: {},
    PublicAccessBlockConfiguration: { BlockPublicPolicy: true, RestrictPublicBuckets: true },
  });
  const policies = ['S3::BucketPolicy', 'SQS::QueuePolicy', 'SNS::TopicPolicy'].flatMap((type) =>
    stack.ofType(`AWS::${type}`),
  );
  expect(policies.map((policy) => JSON.stringify(policy).includes('aws:SecureTransport'))).toEqual([
    true,
    true,
    true,
    true,
  ]);
});

test('no role has a managed policy, a wildcard action or every resource', () => {
  const statements = stack.ofType('AWS::IAM::Policy').flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
  expect(statements.length).toBeGreaterThan(10);
  expect(
    statements.filter(({ Action, Resource }) => String(Action).includes('*') || [Resource].flat().includes('*')),
  ).toEqual([]);
  expect(stack.ofType('AWS::IAM::Role').flatMap(({ ManagedPolicyArns = [] }) => ManagedPolicyArns)).toEqual([]);
});

test("the bundled spiders' schedules are off until they are turned on", () => {
  expect(stack.ofType('AWS::Scheduler::Schedule')).toMatchObject([
    { State: 'DISABLED', ScheduleExpression: 'cron(0 2 * * ? *)', ScheduleExpressionTimezone: 'Africa/Accra' },
    { State: 'ENABLED', Description: 'Crawls meqasa' },
  ]);
});

test('alarms, a dashboard, e-mail and Athena tables', () => {
  expect(stack.ofType('AWS::CloudWatch::Alarm')).toMatchObject([
    { MetricName: 'ApproximateNumberOfMessagesVisible', AlarmActions: [{}] },
    {
      MetricName: 'StalledRuns',
      Dimensions: [{ Name: 'service', Value: 'Windrow' }],
      TreatMissingData: 'notBreaching',
    },
    { MetricName: 'Errors', TreatMissingData: 'notBreaching' },
  ]);
  expect(only('AWS::SNS::Subscription').Endpoint).toBe('ops@example.com');
  expect(JSON.stringify(only('AWS::CloudWatch::Dashboard'))).toContain('Pages and items');
  const [items] = stack.ofType('AWS::Glue::Table').map(({ TableInput }) => TableInput.StorageDescriptor);
  expect({ Columns: items.Columns, Parameters: items.SerdeInfo.Parameters }).toMatchObject({
    Columns: expect.arrayContaining([expect.objectContaining({ Name: 'lease_options', Type: 'string' })]),
    Parameters: { 'case.insensitive': 'false', 'mapping.lease_options': 'Lease options' },
  });
});

test('each stored field has an Athena column of its own', () => {
  const extract = Object.fromEntries(
    ['URL', 'url', 'Цена', 'Этаж', 'Price', 'a b', 'a_b', 'old', 'date'].map((name) => [name, {}]),
  );
  const spiders = [
    { callbacks: { ad: { extract } }, pipelines: [{ type: 'rename', fields: { old: 'Rent' } }] },
    { rules: [{ callback: 'parse_product' }] },
  ];
  const columns = Object.fromEntries(fieldColumns(spiders, ['url']));
  const known = { url_2: 'URL', price_2: 'Price', price: 'price', a_b_2: 'a b', a_b: 'a_b', rent: 'Rent', sku: 'sku' };
  expect(columns).toMatchObject({ ...known, date_field: 'date' });
  expect(Object.values(columns)).toEqual(expect.arrayContaining(['Цена', 'Этаж']));
  expect(Object.keys(columns).filter((name) => !/^[a-z]\w*$/.test(name) || name === 'old')).toEqual([]);
});

test("in another bucket, only a split feed's files may be deleted, and a column's comment is one line", () => {
  const feeds = ['s3://other/all.csv', 's3://other/by/{town}.csv', 's3://other/days/{date}.csv'];
  const callbacks = { ad: { extract: { 'two\nlines': { css: 'h1' } } } };
  const spidersDir = folder({ 'a.json': { allowed_domains: ['a.example'], callbacks, feeds } });
  const own = new Stack(new App({ outdir: folder() }));
  new Windrow(own, 'W', { spidersDir });
  const resources = Object.values(Template.fromStack(own).toJSON().Resources).map(({ Properties }) => Properties);
  const deletes = resources
    .flatMap(({ PolicyDocument }) => PolicyDocument?.Statement ?? [])
    .filter(({ Action }) => String(Action).includes('s3:DeleteObject'));
  expect(JSON.stringify(deletes).match(/other\/[^"]+/g)).toEqual(['other/by/*.csv']);
  expect(JSON.stringify(resources)).toContain('"Comment":"two lines"');
});

test('a lean stack passes the same checks, with no dashboard and no key', async () => {
  const { ofType } = await synth({ context: ['lean=true'] });
  const types = ['CloudWatch::Dashboard', 'KMS::Key', 'CloudWatch::Alarm'];
  expect(types.map((type) => ofType(`AWS::${type}`).length)).toEqual([0, 0, 3]);
});

test.each([
  [{ browser: { executablePath: '/opt/chromium' } }, 'go together'],
  [{ maxConcurrency: 1 }, 'maxConcurrency must be'],
  [{ batchSize: 100 }, 'batchSize must be'],
  [{ spidersDir: 'absent' }, 'spidersDir absent does not exist'],
  [{ spidersDir: folder({ 'a.json': '{"allowed_domain": []}' }) }, 'a.json:1  unknown key "allowed_domain"'],
  [
    { spidersDir: folder({ 'a.json': { allowed_domains: ['a.example'], settings: { BROWSER_ENABLED: true } } }) },
    'a needs a browser',
  ],
])('a bad prop is named: %#', (props, message) => {
  expect(() => new Windrow(new Stack(new App({ outdir: folder() })), 'W', props)).toThrow(message);
});
