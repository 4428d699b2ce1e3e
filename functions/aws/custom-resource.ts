// Lets a function do work during a deploy, and tell CloudFormation whether that work succeeded.

import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { sleep } from '../support/async.ts';
import { messageOf } from '../support/errors.ts';

/** Runs a task on each create and update of a custom resource. CloudFormation waits until it has an answer. */
export async function answerCloudFormation(
  event: CloudFormationCustomResourceEvent,
  task: () => Promise<unknown>,
): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const outcome = await (event.RequestType === 'Delete' ? Promise.resolve() : task()).then(
    () => ({ Status: 'SUCCESS' }),
    (error: unknown) => ({ Status: 'FAILED', Reason: messageOf(error).slice(0, 1000) }),
  );
  // As bytes, since a Content-Type header would break the URL's signature.
  const body = Buffer.from(
    JSON.stringify({ ...outcome, StackId, RequestId, LogicalResourceId, PhysicalResourceId: LogicalResourceId }),
  );
  for (let attempt = 1; attempt <= 3; attempt++) {
    if ((await fetch(ResponseURL, { method: 'PUT', body }).catch(() => undefined))?.ok) return;
    await sleep(1000 * attempt);
  }
  throw new Error('CloudFormation did not take the answer.');
}
