// The `Table` port on DynamoDB: records with compare-and-set, by conditional writes.

import { randomBytes } from 'node:crypto';
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type DynamoDBClient,
  PutItemCommand,
  QueryCommand,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import type { Stored, Table } from '../ledger/ports.ts';
import { decodeRecord, encodeRecord } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { chunks } from '../support/values.ts';
import { call, untilAllDone } from './client.ts';

type Attributes = Record<string, AttributeValue>;

/** A partition takes 1,000 writes a second, so the tables with a record per URL are spread over several. */
const shardsOf = (name: string): number => (/^(listings|twins|urls)\//.test(name) ? 16 : 1);
const CALLS_AT_ONCE = 16;

/** One logical table inside the stack's DynamoDB table. It uses no index and no transaction. */
export class DynamoTable<T extends Stored> implements Table<T> {
  #client: DynamoDBClient;
  #tableName: string;
  #name: string;

  constructor(client: DynamoDBClient, tableName: string, name: string) {
    this.#client = client;
    this.#tableName = tableName;
    this.#name = name;
  }

  #keyOf(key: string): Attributes {
    const shard = Buffer.from(key).reduce((sum, byte) => sum + byte, 0) % shardsOf(this.#name);
    return { pk: { S: `${this.#name}#${shard}` }, sk: { S: key } };
  }

  #decode = ({ sk, rev, doc }: Attributes): T => decodeRecord(sk?.S ?? '', Number(rev?.N), doc?.S ?? '');

  async get(keys: string[]): Promise<Map<string, T>> {
    const items: Attributes[] = [];
    const wanted = [...new Set(keys)].map((key) => this.#keyOf(key));
    await mapLimit(chunks(wanted, 100), CALLS_AT_ONCE, (some) =>
      untilAllDone('DynamoDB BatchGetItem', some, async (Keys) => {
        const reply = await this.#client.send(
          new BatchGetItemCommand({ RequestItems: { [this.#tableName]: { Keys, ConsistentRead: true } } }),
        );
        items.push(...(reply.Responses?.[this.#tableName] ?? []));
        return reply.UnprocessedKeys?.[this.#tableName]?.Keys ?? [];
      }),
    );
    return new Map(items.map(this.#decode).map((record) => [record.key, record]));
  }

  async #putOne(record: T): Promise<T | undefined> {
    // The SDK repeats a write whose reply was lost. The token lets that repeat succeed, and no other write.
    const token = { S: randomBytes(9).toString('base64url') };
    const command = new PutItemCommand({
      TableName: this.#tableName,
      Item: {
        ...this.#keyOf(record.key),
        rev: { N: String(record.rev + 1) },
        doc: { S: encodeRecord(record) },
        tok: token,
      },
      ConditionExpression: `${record.rev === 0 ? 'attribute_not_exists(pk)' : 'rev = :rev'} OR tok = :tok`,
      ExpressionAttributeValues: { ':tok': token, ...(record.rev === 0 ? {} : { ':rev': { N: String(record.rev) } }) },
    });
    try {
      await this.#client.send(command);
      return { ...record, rev: record.rev + 1 };
    } catch (error) {
      if ((error as Error).name === 'ConditionalCheckFailedException') return undefined;
      throw error;
    }
  }

  put(records: T[]): Promise<(T | undefined)[]> {
    return mapLimit(records, CALLS_AT_ONCE, (record) => call('DynamoDB PutItem', this.#putOne(record)));
  }

  async remove(keys: string[]): Promise<void> {
    const requests = [...new Set(keys)].map((key): WriteRequest => ({ DeleteRequest: { Key: this.#keyOf(key) } }));
    await mapLimit(chunks(requests, 25), CALLS_AT_ONCE, (some) =>
      untilAllDone('DynamoDB BatchWriteItem', some, async (left) => {
        const reply = await this.#client.send(new BatchWriteItemCommand({ RequestItems: { [this.#tableName]: left } }));
        return reply.UnprocessedItems?.[this.#tableName] ?? [];
      }),
    );
  }

  async scan(cursor = '0:'): Promise<{ records: T[]; cursor?: string }> {
    const shard = Number.parseInt(cursor, 10);
    const after = cursor.slice(cursor.indexOf(':') + 1);
    const pk = { S: `${this.#name}#${shard}` };
    const command = new QueryCommand({
      TableName: this.#tableName,
      KeyConditionExpression: 'pk = :pk',
      ExpressionAttributeValues: { ':pk': pk },
      ExclusiveStartKey: after ? { pk, sk: { S: after } } : undefined,
      ConsistentRead: true,
    });
    const { Items = [], LastEvaluatedKey } = await call('DynamoDB Query', this.#client.send(command));
    const nextShard = shard + 1 < shardsOf(this.#name) ? `${shard + 1}:` : undefined;
    return {
      records: Items.map(this.#decode),
      cursor: LastEvaluatedKey ? `${shard}:${LastEvaluatedKey.sk?.S}` : nextShard,
    };
  }
}
