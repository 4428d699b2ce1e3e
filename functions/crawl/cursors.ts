// Generated list pages where each says what the next one is: `pagination.cursor` and `pagination.next`.

import { withEchoes } from '../extract/follow.ts';
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { buildRequest, type Request } from '../spider/request.ts';
import type { Pagination } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { pageValues } from '../spider/starts.ts';
import { sortedJson } from '../support/values.ts';
import { faultOfNoCursor, stepAfterCursor } from './list-end.ts';
import {
  type Contents,
  CUT,
  generatedPage,
  lastAllowed,
  marksOf,
  type Onward,
  pageAt,
  pagesBefore,
  showsUnseen,
  stopsHere,
  wentFurther,
} from './pagination.ts';
import { buildPage } from './searches.ts';

/** A next link is a GET with the search's headers. An API's, which leads to the same path, needs the body again. */
function requestForNext(spider: Spider, page: ListPage, href: URL): Request {
  const pagination = spider.config.pagination as Pagination;
  const first = new URL(buildPage(spider, pageAt(page, spider.firstPage)).url);
  const isSameSearch = !pagination.form && href.pathname === first.pathname && href.host === first.host;
  const template = isSameSearch ? pagination : { headers: pagination.headers, browser: pagination.browser };
  const values = pageValues(pagination, pageAt(page, (page.page ?? 1) + 1));
  return buildRequest(template, values, { url: first.href, href })?.request ?? {};
}

export async function nextByCursor(job: Job, page: ListPage, contents: Contents): Promise<Onward> {
  const { spider } = job;
  const { cursor, shown } = contents;
  if (cursor === undefined) {
    const fault = await faultOfNoCursor({
      isBlank: shown.length === 0,
      mayTryAgain: !page.tries && spider.settings.RETRY_TIMES > 0,
      wasLonger: async () => (await wentFurther(job, [page])).has(page),
    });
    if (fault) throw fault;
    return { pages: [] };
  }
  const { next } = spider.config.pagination ?? {};
  const earlier = [page, ...(await pagesBefore(job, page))];
  const first = next ? [buildPage(spider, pageAt(page, spider.firstPage)).url] : [];
  const isRepeated = [...first, ...earlier.map((one) => one.cursor)].some(
    (one) => sortedJson(one) === sortedJson(cursor),
  );
  const idle = showsUnseen(earlier, shown) ? 0 : (page.idle ?? 0) + 1;
  const number = (page.page ?? 1) + 1;
  const step = stepAfterCursor({ isRepeated, idle, mayStopEarly: stopsHere(job, contents) });
  if (step === 'end') return { pages: [] };
  if (step === 'stop early') return { pages: [], cut: CUT.known };
  if (number > lastAllowed(spider)) return { pages: [], cut: CUT.limit };

  const following: ListPage = {
    ...generatedPage(job, { ...pageAt(page, number), cursor }, 'chain'),
    shownBefore: marksOf(shown).join(' '),
    knownInRow: contents.knownInRow,
    idle,
  };
  if (!next) return { pages: [following] };
  const url = String(cursor);
  const request = withEchoes(url, requestForNext(spider, page, new URL(url)), new URL(page.url), contents.echoed);
  return { pages: [{ ...following, url, request }] };
}
