// The visit of one claimed task, from the request to the result that the part writer stores.

import { isHostFault } from '../fetch/faults.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { retryAfterMs } from '../fetch/http.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { Result } from '../ledger/part-writer.ts';
import { Wait } from '../pace/wait.ts';
import type { Crawler } from './crawler.ts';
import { failed, faultOf, waited } from './failure.ts';
import { stillLoggedOut } from './logins.ts';
import { type Holding, moveTo } from './polite.ts';
import { readList } from './read-list.ts';
import { readListing } from './read-listing.ts';
import { type PageRoute, type Route, requestOf } from './route.ts';
import { isLoggedOut, isLoginUrl } from './sign-in.ts';

/** A wait that the user should hear of, since the crawl seems stuck. */
const LONG_WAIT_MS = 10_000;

/** A page may meet several expiries if the site's sessions are short. */
const MAX_LOGINS = 3;

class SentToLogin extends Error {}

async function download(crawler: Crawler, task: Task, route: Route, holding: Holding): Promise<Fetched> {
  const { fetcher, spider, signals, starts } = crawler;
  const { login } = spider.config;
  const start = new URL(task.url);
  return fetcher.fetch(start, {
    signal: signals.abort,
    request: requestOf(spider, task, starts),
    plain:
      route.kind === 'sitemap' ? { maxBytes: (await import('../extract/sitemap.ts')).SITEMAP_MAX_BYTES } : undefined,
    beforeRedirect(url) {
      // Before robots.txt is asked, which often forbids the login page.
      if (login && isLoginUrl(login, url) && !isLoginUrl(login, start)) throw new SentToLogin();
      return moveTo(crawler, url, holding);
    },
  });
}

async function downloadLoggedIn(crawler: Crawler, task: Task, route: Route, holding: Holding): Promise<Fetched> {
  const { spider, logins } = crawler;
  const { login } = spider.config;
  if (!login) return download(crawler, task, route, holding);
  for (let tries = 0; tries <= MAX_LOGINS; tries++) {
    const { count } = logins;
    const response = await download(crawler, task, route, holding).catch((error: unknown) => {
      if (!(error instanceof SentToLogin)) throw error;
    });
    const isOut = !response || (await isLoggedOut(login, response));
    // Its first hop went with the last login's cookies, so where it ended says nothing.
    const isMixed = count !== logins.count && response?.url.href !== task.url;
    if (response && !isOut && !isMixed) {
      if (response.status < 400) await logins.worked(count, task);
      return response;
    }
    holding.pass?.stepOut();
    if (tries < MAX_LOGINS) await logins.expired(count, task);
    await moveTo(crawler, new URL(task.url), holding);
  }
  throw stillLoggedOut();
}

/** Throws `Wait`, `Skip`, or whatever failed. */
export async function visit(crawler: Crawler, task: Task, route: Route, holding: Holding): Promise<Result> {
  const { spider, fetcher } = crawler;
  // A URL that failed before says little about its host.
  const hasFailed = task.state.kind === 'failed' || (!isListPage(task) && task.setback?.outcome === 'failed');
  const isFirstTry = !task.tries && !hasFailed;
  const blameHost = (): void => {
    if (holding.pass && isFirstTry) holding.pass.gate.pace.failures++;
  };
  const response = await downloadLoggedIn(crawler, task, route, holding).catch((error: unknown) => {
    if (isHostFault(error)) blameHost();
    // The next try starts from the first hop again, so this could go on for ever.
    if (error instanceof Wait) throw new Wait(error.at, true);
    throw error;
  });

  const fault = faultOf(response, spider.settings);
  if (fault) {
    const isBusy = response.status === 429 || response.status === 503;
    const waitMs = retryAfterMs(response);
    const gate = holding.pass?.gate;
    if (waitMs && gate && gate.pace.nextAt < Date.now() + waitMs - LONG_WAIT_MS)
      crawler.env.log('info', `${response.url.host} asks us to wait ${Math.round(waitMs / 1000)} s.`, crawler.store.id);
    gate?.holdFor(waitMs ?? 0);
    const switched = (isBusy || response.blocked || response.status === 403) && fetcher.switchToProxy(response);
    if (!switched) blameHost();
    if (!switched && isBusy && isFirstTry && !task.waits) gate?.refused(response.elapsedMs, spider.settings);
    const isFree = switched || (isBusy && waitMs !== undefined);
    return (isFree && waited(task, Date.now() + (waitMs ?? 0))) || failed(crawler, task, fault);
  }
  // The time of a hundred clicks says nothing about the host.
  holding.pass?.gate.answered(response.elapsedMs / (response.views?.length ?? 1));
  // Its files need places at the gate.
  if (spider.hasDownloads) holding.pass?.stepOut();
  if ((task.origin === 'start' || task.origin === 'page') && response.status < 400)
    await crawler.origins.join(new URL(task.url).origin, response.permanentUrl.origin);
  return isListPage(task)
    ? readList(crawler, task, route, response)
    : readListing(crawler, task, route as PageRoute, response);
}
