import type { Context, SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { type Deployed, lambdaEnv, logger, publishMetrics } from './aws/lambda.ts';
import { scrape } from './crawl/scrape.ts';
import { messageOf } from './support/errors.ts';

export function createHandler(deployed: Deployed): (event: SQSEvent, context: Context) => Promise<SQSBatchResponse> {
  const envOf = lambdaEnv(deployed);
  return async ({ Records }, context) => {
    const env = envOf(context);
    const deliveries = Records.map(({ messageId, body, attributes }) => ({
      id: messageId,
      body,
      receiveCount: Number(attributes.ApproximateReceiveCount),
    }));
    const { failed, dead, counts } = await scrape(env, deliveries);

    const receipts = Records.filter(({ messageId }) => dead.includes(messageId)).map(
      ({ receiptHandle }) => receiptHandle,
    );
    await env.queue
      .redeliverSoon(receipts, Boolean(process.env.WINDROW_CHROMIUM))
      .catch((error: unknown) => logger.warn(messageOf(error)));
    if (counts.pages > 0 || failed.length > 0)
      publishMetrics({
        Pages: counts.pages,
        Items: counts.items,
        FailedUrls: counts.failed,
        FailedMessages: failed.length,
      });
    return { batchItemFailures: [...failed, ...dead].map((itemIdentifier) => ({ itemIdentifier })) };
  };
}
