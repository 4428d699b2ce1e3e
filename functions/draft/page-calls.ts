// Loads a page in the browser, and finds the requests by which its scripts fetch listings as JSON.

import { Probe } from '../crawl/probe.ts';
import { Page } from '../extract/page.ts';
import type { Call } from '../fetch/http.ts';
import type { Spider } from '../spider/spider.ts';
import { PageError } from '../support/errors.ts';
import { findDataLists, isJsonReply } from './data-lists.ts';
import { areSisters } from './sisters.ts';

const MAX_CALLS = 3;

/** The likeliest first. */
export async function callsOfPage(spider: Spider, url: URL, warn: (message: string) => void): Promise<Call[]> {
  const request = { browser: { responses: '.', isSurvey: true } };
  const response = await Probe.use(spider, warn, (probe) => probe.fetch(url, undefined, request)).catch(
    (error: unknown) => {
      if (!(error instanceof PageError)) throw error;
    },
  );
  const calls = (response?.views ?? []).flatMap(({ call, body }) => {
    const page = call && new Page(call.url, body);
    const [list] = page && isJsonReply(page) ? findDataLists(page, 1) : [];
    const host = call && new URL(call.url).hostname;
    // Another company's API, such as a search service, has to look like listings beyond doubt.
    const isOwn = host === url.hostname || areSisters(url.hostname, host ?? '');
    return call && list && (isOwn || list.priced > 0.5) && list.count > 2 ? { call, score: list.score } : [];
  });
  return calls
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_CALLS)
    .map(({ call }) => call);
}
