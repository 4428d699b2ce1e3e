import { type Extracted, extractPage } from '../extract/extract.ts';
import { Page } from '../extract/page.ts';
import { decodeBody } from '../fetch/charset.ts';
import type { Fetched, Fetcher } from '../fetch/fetcher.ts';
import { header } from '../fetch/http.ts';
import type { Claims } from '../ledger/claims.ts';
import type { Job } from '../ledger/job.ts';
import type { Task } from '../ledger/ledger.ts';
import type { Origins } from '../ledger/origins.ts';
import type { PartWriter } from '../ledger/part-writer.ts';
import type { Access } from '../pace/access.ts';
import type { Signals } from '../pace/signals.ts';
import type { SpiderContext } from '../spider/code.ts';
import type { Pipelines } from '../spider/pipelines.ts';
import { Skip } from './failure.ts';
import type { Frontier } from './frontier.ts';
import type { PageRoute } from './route.ts';

/** A job, with what one worker needs to visit its pages. */
export interface Crawler extends Job {
  access: Access;
  claims: Claims;
  context: SpiderContext;
  fetcher: Fetcher;
  frontier: Frontier;
  origins: Origins;
  pipelines: Pipelines;
  writer: PartWriter;
  signals: Signals;
}

const NOT_TEXT = /^\s*(image|audio|video|font)\/|^\s*application\/(pdf|zip)/i;

export const warnOf =
  ({ env, store }: Job) =>
  (message: string): void =>
    env.log('warn', message, store.id);

/** The URL that an item gets: where the page was found, without a password. */
export const itemUrlOf = ({ url }: Fetched): string => url.href.replace(/^(\w+:\/\/)[^/@]*@/, '$1');

export async function pageOf(url: string, body: Buffer, contentType: string): Promise<Page> {
  const decoded = await decodeBody(body, contentType);
  return new Page(url, decoded.bytes, decoded);
}

export async function extractFrom(
  crawler: Crawler,
  response: Fetched,
  { carry }: Task,
  { callback, follow }: PageRoute,
  request: { foundOn: string; wantTotal?: boolean },
): Promise<{ page: Page; found: Extracted }> {
  const contentType = header(response, 'content-type');
  if (NOT_TEXT.test(contentType)) throw new Skip('not a web page');
  const page = await pageOf(response.url.href, response.body, contentType);
  const { foundOn, wantTotal } = request;
  const asked = { context: crawler.context, callback, carried: carry, followLinks: follow, foundOn, wantTotal };
  return { page, found: await extractPage(crawler.spider, page, asked, warnOf(crawler)) };
}
