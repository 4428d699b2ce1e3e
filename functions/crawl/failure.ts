import { randomUUID } from 'node:crypto';
import type { Fetched } from '../fetch/fetcher.ts';
import type { Job } from '../ledger/job.ts';
import type { Result } from '../ledger/part-writer.ts';
import { type Row, settled } from '../ledger/row.ts';
import { Wait } from '../pace/wait.ts';
import type { Settings } from '../spider/settings.ts';
import { messageOf, PageError, StoreError, UsageError } from '../support/errors.ts';

const RETRY_BASE_MS = 500;
const MAX_RETRY_MS = 60_000;
/** Retry-After uses up no try, but a URL that gets nothing else has to end too. */
const MAX_WAITS = 10;

export const BLOCKED = 'blocked';

/** The spider may not go there. The message is the reason. */
export class Skip extends Error {}

/** Why a response is no page, if it is none. 404 and 410 are answers, not faults. */
export function faultOf({ status, blocked }: Fetched, settings: Settings): PageError | undefined {
  if (blocked) return new PageError(`${BLOCKED} by ${blocked}`, { detail: `HTTP ${status}` });
  if (status < 300 || status === 404 || status === 410) return undefined;
  return new PageError(`HTTP ${status}`, { retry: settings.RETRY_HTTP_CODES.includes(status) });
}

export const released = (row: Row, againAt: number): Result => ({ row: { ...row, claim: undefined }, againAt });

/** A free retry, or undefined if the URL has had them all. */
export function waited(row: Row, againAt: number): Result | undefined {
  const waits = (row.waits ?? 0) + 1;
  return waits > MAX_WAITS ? undefined : released({ ...row, waits }, againAt);
}

/** Uses up a try. Anything but a `PageError` came from the spider's own code. */
export function failed({ run, spider }: Job, row: Row, thrown: unknown): Result {
  const error =
    thrown instanceof PageError ? thrown : new PageError('error in spider code', { detail: messageOf(thrown) });
  const tries = (row.tries ?? 0) + 1;
  if (error.retry && tries <= spider.settings.RETRY_TIMES) {
    return {
      ...released({ ...row, tries }, Date.now() + Math.min(MAX_RETRY_MS, RETRY_BASE_MS * 2 ** (tries - 1))),
      fault: error.reason,
    };
  }
  const detail = error.message === error.reason ? undefined : error.message.slice(0, 300);
  return {
    row: settled(row, run.epoch, {
      state: 'failed',
      reason: error.reason.slice(0, 200),
      detail,
      letter: { token: randomUUID() },
    }),
    fault: error.reason,
  };
}

/** The end of a visit that threw. A fault of the store or the setup is thrown on, and stops the worker. */
export function resultOf(job: Job, row: Row, error: unknown): Result {
  if (error instanceof StoreError || error instanceof UsageError) throw error;
  if (error instanceof Skip) return { row: settled(row, job.run.epoch, { state: 'skipped', reason: error.message }) };
  if (!(error instanceof Wait)) return failed(job, row, error);
  if (!error.isCounted) return released(row, error.at);
  return waited(row, error.at) ?? failed(job, row, new PageError('its redirects never had time to end'));
}
