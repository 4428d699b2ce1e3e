// Puts the three ports together on a deployed stack: tables on DynamoDB, the bucket on S3 and the queue on SQS.

import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { Backend, Lease } from '../ledger/ports.ts';
import { clientOptions } from './client.ts';
import { DynamoTable } from './dynamo-table.ts';
import { S3Bucket } from './s3-bucket.ts';
import { type QueueUrls, SqsQueue } from './sqs-queue.ts';

/** What a deployed stack consists of. Its functions find it in WINDROW_STACK, and the CLI in the stack's output. */
export interface Resources extends QueueUrls {
  table: string;
  bucket: string;
  topicArn: string;
  quietSeconds: number;
  /** The format that its functions write. Format 1 left this out. */
  format?: number;
  /** For the functions to ask whether their deploy is complete. */
  stackId?: string;
  proxySecretArn?: string;
  /** The event source's `maxConcurrency`. */
  workers?: number;
  /** It has no dashboard, so only the alarm's metric is published. */
  isLean?: boolean;
  /** Its functions do errands for `doctor` and `notify --test`. Only the stack's output has this. */
  doesErrands?: boolean;
  /** Its schedules, tick and event sources are all off, whatever `schedules` says. Only the stack's output has this. */
  isStopped?: boolean;
  /** By spider, the schedules that the deploy turned on or off, whatever their files say. Only the stack's output has this. */
  schedules?: Record<string, boolean>;
}

export function awsBackend(resources: Resources): Backend & { queue: SqsQueue } {
  const dynamo = new DynamoDBClient(clientOptions());
  return {
    table: (name) => new DynamoTable(dynamo, resources.table, name),
    bucket: new S3Bucket(resources.bucket),
    queue: new SqsQueue(resources, new DynamoTable(dynamo, resources.table, 'locks')),
  };
}

/** Covers a request that was in flight when its function was killed, and clocks that differ. */
export const LEASE_SLACK_MS = 10_000;

export const hasExpired = ({ until }: Lease): boolean => until < Date.now();
