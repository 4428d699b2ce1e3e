// The visit of one claimed task, from the request to the result that the part writer stores.

import { isHostFault } from '../fetch/faults.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { retryAfterMs } from '../fetch/http.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { Result } from '../ledger/part-writer.ts';
import { SKIPPED } from '../ledger/task.ts';
import type { Pass } from '../pace/access.ts';
import { Wait } from '../pace/wait.ts';
import type { Crawler } from './crawler.ts';
import { failed, faultOf, Skip, waited } from './failure.ts';
import { readList } from './read-list.ts';
import { readListing } from './read-listing.ts';
import { type PageRoute, type Route, refusalOf, requestOf } from './route.ts';

/** The pass that a visit holds. It changes at each redirect, and the caller leaves the last one. */
export interface Holding {
  pass?: Pass;
}

/** A wait that the user should hear of, since the crawl seems stuck. */
const LONG_WAIT_MS = 10_000;

async function download(
  { access, fetcher, spider, signals, starts }: Crawler,
  task: Task,
  route: Route,
  holding: Holding,
): Promise<Fetched> {
  return fetcher.fetch(new URL(task.url), {
    signal: signals.abort,
    request: requestOf(spider, task, starts),
    plain:
      route.kind === 'sitemap' ? { maxBytes: (await import('../extract/sitemap.ts')).SITEMAP_MAX_BYTES } : undefined,
    async beforeRedirect(url) {
      const refusal = refusalOf(spider, url);
      if (refusal) throw new Skip(refusal);
      const { pass } = holding;
      pass?.stepOut();
      const robots = await access.robots(url, true);
      if (robots?.allows(url) === false) throw new Skip(SKIPPED.robots);
      holding.pass = await access.enter(url, robots, true);
      await pass?.leave();
    },
  });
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
  const response = await download(crawler, task, route, holding).catch((error: unknown) => {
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
  holding.pass?.gate.answered(response.elapsedMs);
  if ((task.origin === 'start' || task.origin === 'page') && response.status < 400)
    await crawler.origins.join(new URL(task.url).origin, response.permanentUrl.origin);
  return isListPage(task)
    ? readList(crawler, task, route, response)
    : readListing(crawler, task, route as PageRoute, response);
}
