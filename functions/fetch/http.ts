import type { Dispatcher } from 'undici';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { codeOf, messageOf, PageError } from '../support/errors.ts';
import { toList } from '../support/values.ts';
import { decompress, tooLarge } from './decompress.ts';

export interface Limits {
  maxBytes: number;
  /** Fires at the timeout, or when the worker stops. */
  signal: AbortSignal;
}

export const header = (response: Pick<HttpResponse, 'headers'>, name: string): string =>
  toList(response.headers[name])[0] ?? '';

const NETWORK_FAULTS: [RegExp, string, retry: boolean][] = [
  [/ENOTFOUND|EAI_AGAIN/, 'host not found', true],
  [/ECONNREFUSED/, 'connection refused', true],
  [/TIMEOUT|ETIMEDOUT/, 'timeout', true],
  [/CERT|UNABLE_TO_VERIFY|ERR_SSL|ERR_TLS/, 'TLS error', false],
  [/UND_ERR_INVALID_ARG/, 'bad request', false],
];

/** It says that the host is in trouble, and not that this URL is odd. */
export const isHostFault = (error: unknown): error is PageError =>
  error instanceof PageError && (error.retry || error.reason === 'TLS error');

function explain(error: Error): PageError {
  if (error instanceof PageError) return error;
  const [, reason = 'connection lost', retry = true] =
    NETWORK_FAULTS.find(([codes]) => codes.test(codeOf(error))) ?? [];
  return new PageError(reason, { detail: messageOf(error) || codeOf(error), retry });
}

/** One request. The body is always read to its end or cut off, since undici can crash on one that is left unread. */
export async function send(
  dispatcher: Dispatcher,
  { url, headers }: HttpRequest,
  { maxBytes, signal }: Limits,
): Promise<HttpResponse> {
  const response = await new Promise<HttpResponse>((resolve, reject) => {
    const pieces: Buffer[] = [];
    let head: Omit<HttpResponse, 'body'> = { status: 0, headers: {} };
    let size = 0;
    dispatcher.dispatch(
      {
        origin: url.origin,
        path: url.pathname + url.search,
        method: 'GET',
        headers,
        headersTimeout: 0,
        bodyTimeout: 0,
      },
      {
        onRequestStart(controller) {
          if (signal.aborted) controller.abort(signal.reason);
          else signal.addEventListener('abort', () => controller.abort(signal.reason));
        },
        onResponseStart(controller, status, headers) {
          head = { status, headers };
          if (Number(headers['content-length']) > maxBytes) controller.abort(tooLarge(maxBytes));
        },
        onResponseData(controller, piece) {
          size += piece.length;
          if (size > maxBytes) controller.abort(tooLarge(maxBytes));
          else pieces.push(piece);
        },
        onResponseEnd: () => resolve({ body: Buffer.concat(pieces.splice(0), size), ...head }),
        onResponseError: (_controller, error) => reject(explain(error)),
      },
    );
  });
  return {
    ...response,
    body: decompress(response.body, toList(response.headers['content-encoding']).join(), maxBytes),
  };
}

const MAX_RETRY_AFTER_MS = 86_400_000;

/** Seconds or a date. A date is measured by the server's clock, which may differ from ours. */
export function retryAfterMs(response: HttpResponse): number | undefined {
  const value = header(response, 'retry-after').trim();
  const now = Date.parse(header(response, 'date')) || Date.now();
  const waitMs = /^\d+(\.\d+)?$/.test(value)
    ? Number(value) * 1000
    : Date.parse(/GMT|[+-]\d{4}$/.test(value) ? value : `${value} GMT`) - now;
  return value && waitMs > 0 ? Math.min(waitMs, MAX_RETRY_AFTER_MS) : undefined;
}
