// Sends one HTTP request, within limits of size and time. Redirects and retries are left to the caller.

import type { Dispatcher } from 'undici';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { DAY_MS } from '../support/times.ts';
import { toList } from '../support/values.ts';
import type { Cutoff } from './cutoff.ts';
import { decompress, tooLarge } from './decompress.ts';
import { explain } from './faults.ts';
import { tidyNextAnswer } from './tidy.ts';
import { withOthers } from './together.ts';

export interface Limits {
  maxBytes: number;
  /** It is cut at the timeout, or when the worker stops. */
  cutoff: Cutoff;
  /** Gives the next step, such as a click, the whole timeout again. */
  restart?(): void;
  /** No timeout comes until `restart` is called. */
  hold?(): void;
}

/** A request that a page's own script made. */
export interface Call {
  url: string;
  method?: string;
  headers: Record<string, string>;
  body?: string;
}

export interface LoadedPage extends HttpResponse {
  /** From a browser that clicked: the page after each click, or the responses that it was told to read. */
  views?: (Pick<HttpResponse, 'headers' | 'body'> & { call?: Call })[];
  /** Why the browser may not have seen all of a list. */
  cut?: 'clicks' | 'scrolls' | 'failedScroll';
}

export const header = (response: Pick<HttpResponse, 'headers'>, name: string): string =>
  toList(response.headers[name])[0] ?? '';

const joined = (pieces: Buffer[]): Buffer => (pieces.length === 1 && pieces[0]) || Buffer.concat(pieces);

/** One request. The body is always read to its end or cut off, since undici can crash on one that is left unread. */
export async function send(
  dispatcher: Dispatcher,
  { url, headers, method = 'GET', body }: HttpRequest,
  { maxBytes, cutoff }: Limits,
): Promise<HttpResponse> {
  const response = await new Promise<HttpResponse>((resolve, reject) => {
    const pieces: Buffer[] = [];
    let head: Omit<HttpResponse, 'body'> = { status: 0, headers: {} };
    let size = 0;
    dispatcher.dispatch(
      {
        origin: url.origin,
        path: url.pathname + url.search,
        method: body !== undefined && method === 'GET' ? 'POST' : method.toUpperCase(),
        headers,
        body,
        headersTimeout: 0,
        bodyTimeout: 0,
      },
      {
        onRequestStart(controller) {
          tidyNextAnswer();
          cutoff.onCut((reason) => controller.abort(reason as Error));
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
        onResponseEnd: () => resolve({ body: joined(pieces.splice(0)), status: head.status, headers: head.headers }),
        onResponseError: (_controller, error) => reject(explain(error)),
      },
    );
  });
  response.body = decompress(response.body, toList(response.headers['content-encoding']).join(), maxBytes);
  await withOthers(response.body.length);
  return response;
}

const MAX_RETRY_AFTER_MS = DAY_MS;

/** Seconds or a date. A date is measured by the server's clock, which may differ from ours. */
export function retryAfterMs(response: Pick<HttpResponse, 'headers'>): number | undefined {
  const value = header(response, 'retry-after').trim();
  const now = Date.parse(header(response, 'date')) || Date.now();
  const waitMs = /^\d+(\.\d+)?$/.test(value)
    ? Number(value) * 1000
    : Date.parse(/GMT|[+-]\d{4}$/.test(value) ? value : `${value} GMT`) - now;
  return value && waitMs > 0 ? Math.min(waitMs, MAX_RETRY_AFTER_MS) : undefined;
}
