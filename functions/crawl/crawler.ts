// What one worker has at hand during a visit, and the step from an answer to its extracted fields and links.

import { type Extracted, extractPage } from '../extract/extract.ts';
import { withEchoes } from '../extract/follow.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched, Fetcher } from '../fetch/fetcher.ts';
import { header } from '../fetch/http.ts';
import type { Weigher } from '../history/reading.ts';
import type { Claims } from '../ledger/claims.ts';
import { warnOf } from '../ledger/job.ts';
import type { Task } from '../ledger/ledger.ts';
import type { Origins } from '../ledger/origins.ts';
import type { PartWriter } from '../ledger/part-writer.ts';
import type { Access } from '../pace/access.ts';
import { skip } from '../pace/refusal.ts';
import type { Signals } from '../pace/signals.ts';
import type { SpiderContext } from '../spider/code.ts';
import type { Pipelines } from '../spider/pipelines.ts';
import { merged } from '../support/values.ts';
import type { Frontier } from './frontier.ts';
import type { Logins } from './logins.ts';
import { pageFrom } from './page-of.ts';
import type { PageRoute, Starts } from './route.ts';

/** A job, with what one worker needs to visit its pages. */
export interface Crawler extends Weigher {
  access: Access;
  claims: Claims;
  context: SpiderContext;
  fetcher: Fetcher;
  frontier: Frontier;
  logins: Logins;
  origins: Origins;
  pipelines: Pipelines;
  writer: PartWriter;
  signals: Signals;
  starts: Starts;
}

const NOT_TEXT = /^\s*(image|audio|video|font)\/|^\s*application\/(pdf|zip)/i;

export const isWebPage = (response: Fetched): boolean => !NOT_TEXT.test(header(response, 'content-type'));

export const NOT_A_WEB_PAGE = skip('not a web page');

/** The URL that an item gets: where the page was found, without a password. */
export const itemUrlOf = ({ url }: Fetched): string => url.href.replace(/^(\w+:\/\/)[^/@]*@/, '$1');

export async function extractFrom(
  crawler: Crawler,
  response: Fetched,
  { carry, params }: Task,
  { callback, follow }: PageRoute,
  request: { foundOn: string; wantTotal?: boolean; wantCursor?: boolean },
): Promise<{ page: Page; found: Extracted }> {
  const page = await pageFrom(response);
  const asked = merged(request, { context: crawler.context, callback, carried: carry, params, followLinks: follow });
  const found = await extractPage(crawler.spider, page, asked, warnOf(crawler));
  if (response.echoed)
    for (const link of found.links) link.request = withEchoes(link.url, link.request, response.url, response.echoed);
  return { page, found };
}
