// dynalite, local-aws-sqs and fauxqs behind one loopback endpoint, which records calls and can spoil replies.
import { randomUUID } from 'node:crypto';
import { createServer, request as forward } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { CreateQueueCommand, GetQueueAttributesCommand, SQSClient } from '@aws-sdk/client-sqs';
import dynalite from 'dynalite';
import { buildApp } from 'fauxqs';
import { createSqsServer } from 'local-aws-sqs';
import { listen } from './site.ts';

const SERVICES = { DynamoDB_20120810: 'dynamodb', AmazonSQS: 'sqs', secretsmanager: 'secretsmanager' };

function s3Operation(method, { searchParams }) {
  if (searchParams.has('list-type')) return 'ListObjectsV2';
  if (method === 'DELETE') return searchParams.has('uploadId') ? 'AbortMultipartUpload' : 'DeleteObject';
  if (method === 'POST') return searchParams.has('uploads') ? 'CreateMultipartUpload' : 'CompleteMultipartUpload';
  return method === 'GET' ? 'GetObject' : searchParams.has('partNumber') ? 'UploadPart' : 'PutObject';
}

function describeCall(request, body) {
  const url = new URL(request.url, 'http://127.0.0.1');
  // Each function signs with a key of its own, which tells whose role a call needs.
  const signature = request.headers.authorization ?? `Credential=${url.searchParams.get('X-Amz-Credential')}`;
  const [, caller, signedFor] = /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(signature) ?? [];
  const [prefix, target] = request.headers['x-amz-target']?.split('.') ?? [];
  if (target) return { caller, service: SERVICES[prefix], operation: target, input: JSON.parse(body) };
  if (signedFor === 's3')
    return {
      caller,
      service: 's3',
      operation: s3Operation(request.method, url),
      path: decodeURIComponent(url.pathname),
    };
  const input = Object.fromEntries(new URLSearchParams(body.toString()));
  return { caller, service: signedFor, operation: input.Action, input };
}

const xml = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

export async function startAws() {
  const s3 = buildApp({ logger: false });
  await s3.listen({ port: 0, host: '127.0.0.1' });
  const sqs = await createSqsServer({ port: 0, hostname: '127.0.0.1', emulateQueueCreationLifecycle: false });
  const ports = {
    dynamodb: await listen(dynalite({ createTableMs: 0 })),
    sqs: sqs.address().port,
    s3: s3.server.address().port,
  };

  const aws = { calls: [], notices: [], stacks: {}, secrets: {}, tamper: undefined };
  // Lambda's own services have no test server, and need only a line each.
  const standIns = {
    sns({ input }) {
      aws.notices.push({ subject: input.Subject, ...JSON.parse(input.Message) });
      return { body: '<PublishResponse><PublishResult><MessageId>1</MessageId></PublishResult></PublishResponse>' };
    },
    secretsmanager: ({ input }) => ({ body: JSON.stringify({ SecretString: aws.secrets[input.SecretId] }) }),
    cloudformation({ input }) {
      const outputs = aws.stacks[input.StackName];
      if (!outputs)
        return {
          status: 400,
          body: `<ErrorResponse><Error><Code>ValidationError</Code><Message>Stack with id ${input.StackName} does not exist</Message></Error></ErrorResponse>`,
        };
      const members = Object.entries(outputs).map(
        ([key, value]) => `<member><OutputKey>${key}</OutputKey><OutputValue>${xml(value)}</OutputValue></member>`,
      );
      return {
        body: `<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs>${members.join('')}</Outputs></member></Stacks></DescribeStacksResult></DescribeStacksResponse>`,
      };
    },
  };

  const front = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const call = { ...describeCall(request, body), bytes: body.length };
    aws.calls.push(call);
    const pass = (input) =>
      standIns[call.service]?.(call) ??
      new Promise((resolve, reject) => {
        const sent = input ? Buffer.from(JSON.stringify(input)) : body;
        const { expect: _answered, ...headers } = { ...request.headers, 'content-length': sent.length };
        const options = {
          host: '127.0.0.1',
          port: ports[call.service],
          path: request.url,
          method: request.method,
          headers,
        };
        forward(options, async (reply) =>
          resolve({ status: reply.statusCode, headers: reply.headers, body: await buffer(reply) }),
        )
          .on('error', reject)
          .end(sent);
      });
    try {
      const reply = (await aws.tamper?.(call, pass)) ?? (await pass());
      call.reply = aws.keepReplies && reply.body;
      // Under a fake clock the SDK would blame every error on a skew, and try again with long pauses.
      const headers = { ...reply.headers, date: new Date().toUTCString() };
      response.writeHead(reply.status ?? 200, headers).end(reply.body);
    } catch {
      response.destroy();
    }
  });
  front.keepAliveTimeout = 120_000;
  const endpoint = `http://127.0.0.1:${await listen(front)}`;
  process.env.AWS_ENDPOINT_URL = endpoint;

  return Object.assign(aws, {
    endpoint,
    sqs: new SQSClient({ useQueueUrlAsEndpoint: false }),
    async createTable(
      TableName,
      KeySchema = [
        { AttributeName: 'pk', KeyType: 'HASH' },
        { AttributeName: 'sk', KeyType: 'RANGE' },
      ],
    ) {
      const AttributeDefinitions = KeySchema.map(({ AttributeName }) => ({ AttributeName, AttributeType: 'S' }));
      await new DynamoDBClient().send(
        new CreateTableCommand({ TableName, KeySchema, AttributeDefinitions, BillingMode: 'PAY_PER_REQUEST' }),
      );
      return TableName;
    },
    createBucket: (Bucket) => new S3Client().send(new CreateBucketCommand({ Bucket })).then(() => Bucket),
    async createQueue(QueueName, Attributes) {
      const { QueueUrl: url } = await aws.sqs.send(new CreateQueueCommand({ QueueName, Attributes }));
      return { url, arn: (await aws.attributes(url)).QueueArn };
    },
    attributes: async (QueueUrl) =>
      (await aws.sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }))).Attributes,
    /** Resources for tests that need no template. */
    async resources() {
      const name = `w-${randomUUID().slice(0, 8)}`;
      const queue = await aws.createQueue(name);
      const dead = await aws.createQueue(`${name}-dead`);
      return {
        table: await aws.createTable(name),
        bucket: await aws.createBucket(name),
        queueUrl: queue.url,
        deadLetterUrl: dead.url,
        quietSeconds: 0,
      };
    },
    close: () => Promise.all([s3.close(), sqs.close()]),
  });
}
