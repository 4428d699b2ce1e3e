// What becomes of a task whose visit gave no page: another try, a wait, a skip or a failure.

import { randomUUID } from 'node:crypto';
import { wrongProxyPassword } from '../fetch/faults.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import type { Job } from '../ledger/job.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { Result } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { afresh, type Failed, type Skipped } from '../ledger/task.ts';
import type { Refusal } from '../pace/refusal.ts';
import type { Settings } from '../spider/settings.ts';
import { messageOf, PageError, StoreError, UsageError } from '../support/errors.ts';

const RETRY_BASE_MS = 500;
const MAX_RETRY_MS = 60_000;
/** Retry-After uses up no try, but a URL that gets nothing else has to end too. */
export const MAX_WAITS = 10;

export const backoffMs = (tries: number): number => Math.min(MAX_RETRY_MS, RETRY_BASE_MS * 2 ** (tries - 1));

export const BLOCKED = 'blocked';

export const isEmptyBody = (body: Buffer): boolean => body.length < 64 && !body.toString().trim();

/** Why a response is no page, if it is none. 404 and 410 are answers, not faults. */
export function faultOf({ status, blocked }: Fetched, settings: Settings): PageError | undefined {
  if (blocked) return new PageError(`${BLOCKED} by ${blocked}`, { detail: `HTTP ${status}` });
  if (status === 407) return wrongProxyPassword();
  if (status < 300 || status === 404 || status === 410) return undefined;
  return new PageError(`HTTP ${status}`, { retry: settings.RETRY_HTTP_CODES.includes(status) });
}

/** "Accepted" promises an answer for later, and bot walls send it too. For a list it would pass for the end. */
export const notReady = ({ status, body }: Fetched): PageError | undefined =>
  status === 202 && isEmptyBody(body) ? new PageError('HTTP 202 with no content', { retry: true }) : undefined;

export const released = (task: Task, againAt: number): Result => ({ task: { ...task, claim: undefined }, againAt });

/** A free retry, or undefined if the URL has had them all. */
export function waited(task: Task, againAt: number): Result | undefined {
  const waits = (task.waits ?? 0) + 1;
  return waits > MAX_WAITS ? undefined : released({ ...task, waits }, againAt);
}

function ended({ run }: Job, task: Task, state: Failed | Skipped): Task {
  if (isListPage(task)) return { ...afresh(task, run.epoch, Date.now()), state };
  const event =
    state.kind === 'failed' ? { kind: state.kind, failure: state } : { kind: 'answered' as const, answer: state };
  return next(task, event, momentOf(run));
}

const skipped = (job: Job, task: Task, reason: string): Result => ({
  task: ended(job, task, { kind: 'skipped', reason }),
});

/** Uses up a try. Anything but a `PageError` came from the spider's own code. */
export function failed(job: Job, task: Task, thrown: unknown): Result {
  const error =
    thrown instanceof PageError ? thrown : new PageError('error in spider code', { detail: messageOf(thrown) });
  const tries = (task.tries ?? 0) + 1;
  if (error.retry && tries <= job.spider.settings.RETRY_TIMES) {
    const againAt = Date.now() + backoffMs(tries);
    return { ...released({ ...task, tries }, againAt), fault: error.reason };
  }
  const failure: Failed = {
    kind: 'failed',
    reason: error.reason.slice(0, 200),
    detail: error.message === error.reason ? undefined : error.message.slice(0, 300),
    letter: { token: randomUUID() },
  };
  return { task: ended(job, task, failure), fault: error.reason };
}

/** The end of a visit that may not go on, now or ever. */
export function refused(job: Job, task: Task, refusal: Refusal): Result {
  if (refusal.kind === 'skip') return skipped(job, task, refusal.reason);
  if (!refusal.isCounted) return released(task, refusal.at);
  return waited(task, refusal.at) ?? failed(job, task, new PageError('its redirects never had time to end'));
}

/** The end of a visit that threw. A fault of the store or the setup is thrown on, and stops the worker. */
export function resultOfError(job: Job, task: Task, error: unknown): Result {
  if (error instanceof StoreError || error instanceof UsageError) throw error;
  return failed(job, task, error);
}

export function describeResult({ task: { url, state }, againAt, fault }: Result): string {
  const reason = fault ?? ('reason' in state ? state.reason : undefined);
  return `${url} ${againAt === undefined ? state.kind : 'to be tried again'}${reason ? `: ${reason}` : ''}`;
}

/** A site may serve a second layout to one request in five. Two readings may both get it by chance, but seven hardly do. */
const EXTRA_LOOKS = 5;

/** Another try at once, before a field is believed to be empty. There is none after a flagged run, when every page would need them. */
export function lookedAgain({ run }: Job, task: Task): Result | undefined {
  return !run.known.wasFlagged && (task.waits ?? 0) < EXTRA_LOOKS ? waited(task, Date.now()) : undefined;
}
