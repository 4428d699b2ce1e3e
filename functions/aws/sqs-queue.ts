// The `Queue` port on SQS: sends messages to the work, browser and dead-letter queues, and clears dead letters.

import {
  ChangeMessageVisibilityBatchCommand,
  DeleteMessageBatchCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
  type SendMessageBatchRequestEntry,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { type Lock, withLock } from '../ledger/lock.ts';
import { parseMessage } from '../ledger/message.ts';
import type { Message, Queue, SpiderId, Table } from '../ledger/ports.ts';
import { mapLimit } from '../support/async.ts';
import { UsageError } from '../support/errors.ts';
import { chunks, escapeUnits, groupBy } from '../support/values.ts';
import { call, clientOptions, untilAllDone } from './client.ts';

export interface QueueUrls {
  queueUrl: string;
  deadLetterUrl: string;
  browserQueueUrl?: string;
}

const MAX_DELAY_SECONDS = 900;
const DISCARD_SECONDS = 20;

function entryOf(message: Message, index: number): SendMessageBatchRequestEntry {
  // A booked parcel comes a little early, so that its host is not left idle.
  const seconds = (message.booked ? Math.floor : Math.ceil)(((message.notBefore ?? 0) - Date.now()) / 1000);
  return {
    Id: String(index),
    // SQS refuses some characters, U+FFFE among them, so the body is ASCII.
    MessageBody: JSON.stringify(message).replace(/[^ -~]/g, escapeUnits),
    DelaySeconds: Math.max(0, Math.min(MAX_DELAY_SECONDS, seconds)),
    // On a standard queue, a group keeps one host's backlog from starving the others.
    MessageGroupId: message.host.slice(-128),
  };
}

export class SqsQueue implements Queue {
  #client = new SQSClient({ ...clientOptions(), useQueueUrlAsEndpoint: false });
  #urls: QueueUrls;
  #locks: Table<Lock>;

  constructor(urls: QueueUrls, locks: Table<Lock>) {
    this.#urls = urls;
    this.#locks = locks;
  }

  #urlFor({ browser }: Pick<Message, 'browser'>): string {
    const url = browser ? this.#urls.browserQueueUrl : this.#urls.queueUrl;
    if (!url)
      throw new UsageError('This spider needs a browser, and the stack has none. Deploy it with the `browser` prop.');
    return url;
  }

  /** A message is under 30 KB, so ten of them stay far below the 1 MiB of a batch. */
  async send(messages: Message[]): Promise<void> {
    for (const [QueueUrl, group] of groupBy(messages, (message) => this.#urlFor(message))) {
      await mapLimit(chunks(group, 10), 8, (some) =>
        untilAllDone('SQS SendMessageBatch', some.map(entryOf), async (Entries) => {
          const { Failed = [] } = await this.#client.send(new SendMessageBatchCommand({ QueueUrl, Entries }));
          return Entries.filter(({ Id }) => Failed.some((failure) => failure.Id === Id));
        }),
      );
    }
  }

  /**
   * Without this, a dead letter would wait out five visibility timeouts before SQS moved it to the dead-letter queue.
   */
  redeliverSoon(receipts: string[], browser: boolean): Promise<void> {
    return this.#showAgain(this.#urlFor({ browser }), receipts, 1);
  }

  async #showAgain(QueueUrl: string, receipts: string[], VisibilityTimeout: number): Promise<void> {
    for (const some of chunks(receipts, 10)) {
      const Entries = some.map((ReceiptHandle, index) => ({ Id: String(index), ReceiptHandle, VisibilityTimeout }));
      await call(
        'SQS ChangeMessageVisibilityBatch',
        this.#client.send(new ChangeMessageVisibilityBatchCommand({ QueueUrl, Entries })),
      );
    }
  }

  /** Only one sweep runs at a time in a stack: a sweep hides other spiders' letters, so a second would miss its own. */
  discardDeadLetters(id: SpiderId): Promise<void> {
    return withLock(this.#locks, 'dead letters', (DISCARD_SECONDS + 5) * 1000, () => this.#sweep(id));
  }

  async #sweep({ project, name }: SpiderId): Promise<void> {
    const QueueUrl = this.#urls.deadLetterUrl;
    const others: string[] = [];
    for (const stopAt = Date.now() + DISCARD_SECONDS * 1000; Date.now() < stopAt; ) {
      const receive = new ReceiveMessageCommand({
        QueueUrl,
        MaxNumberOfMessages: 10,
        WaitTimeSeconds: 1,
        VisibilityTimeout: DISCARD_SECONDS,
      });
      const { Messages = [] } = await call('SQS ReceiveMessage', this.#client.send(receive));
      if (Messages.length === 0) break;
      const Entries = Messages.flatMap(({ Body = '', ReceiptHandle = '' }, index) => {
        const message = parseMessage(Body);
        if (message?.project === project && message.spider === name) return { Id: String(index), ReceiptHandle };
        others.push(ReceiptHandle);
        return [];
      });
      if (Entries.length > 0)
        await call('SQS DeleteMessageBatch', this.#client.send(new DeleteMessageBatchCommand({ QueueUrl, Entries })));
    }
    await this.#showAgain(QueueUrl, others, 0);
  }
}
