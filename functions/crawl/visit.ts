// The visit of one claimed task, from the request to the result that the part writer stores.

import { isHostFault } from '../fetch/faults.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { retryAfterMs } from '../fetch/http.ts';
import { isListPage, type Task } from '../ledger/ledger.ts';
import type { Result } from '../ledger/part-writer.ts';
import type { Gate } from '../pace/gate.ts';
import { HAND_ON, isRefusal, type Refusal } from '../pace/refusal.ts';
import { Interrupted } from '../pace/signals.ts';
import type { PageError } from '../support/errors.ts';
import type { Crawler } from './crawler.ts';
import { failed, faultOf, notReady, refused, waited } from './failure.ts';
import { loggedIn } from './logged-in.ts';
import type { HeldPass } from './polite.ts';
import { readList } from './read-list.ts';
import { readListing } from './read-listing.ts';
import { type PageRoute, type Route, requestOf } from './route.ts';

/** A wait that the user should hear of, since the crawl seems stuck. */
const LONG_WAIT_MS = 10_000;

async function download(crawler: Crawler, task: Task, route: Route, pass: HeldPass): Promise<Fetched | Refusal> {
  const { fetcher, spider, signals, starts } = crawler;
  const url = new URL(task.url);
  const plain =
    route.kind === 'sitemap' ? { maxBytes: (await import('../extract/sitemap.ts')).SITEMAP_MAX_BYTES } : undefined;
  return loggedIn(crawler, task, pass, async (watch, isRepeat) => {
    const refusal = isRepeat && (await pass.moveTo(url));
    if (refusal) return refusal;
    const options = { signal: signals.abort, request: requestOf(spider, task, starts), plain };
    return fetcher.fetch(url, options, async (next) => (await watch(next)) ?? pass.moveTo(next));
  });
}

/** A URL that has failed before says little about its host. */
function isFirstTry(task: Task): boolean {
  const hasFailed = task.state.kind === 'failed' || (!isListPage(task) && task.setback?.outcome === 'failed');
  return !task.tries && !hasFailed;
}

function blameHost(task: Task, gate: Gate | undefined): void {
  if (gate && isFirstTry(task)) gate.pace.failures++;
}

/** The site has answered with an error or a block page. That may slow its host down, or bring in a proxy. */
async function afterFault(
  crawler: Crawler,
  task: Task,
  gate: Gate | undefined,
  response: Fetched,
  fault: PageError,
): Promise<Result> {
  const { env, store, spider, fetcher } = crawler;
  const isBusy = response.status === 429 || response.status === 503;
  const waitMs = retryAfterMs(response);
  if (waitMs && gate && gate.pace.nextAt < Date.now() + waitMs - LONG_WAIT_MS)
    env.log('info', `${response.url.host} asks us to wait ${Math.round(waitMs / 1000)} s.`, store.id);
  await gate?.holdFor(waitMs ?? 0);
  const switched = (isBusy || response.blocked || response.status === 403) && fetcher.switchToProxy(response);
  if (!switched) blameHost(task, gate);
  if (!switched && isBusy && isFirstTry(task) && !task.waits) gate?.refused(response.elapsedMs, spider.settings);
  const isFree = switched || (isBusy && waitMs !== undefined);
  return (isFree && waited(task, Date.now() + (waitMs ?? 0))) || failed(crawler, task, fault);
}

export async function visit(crawler: Crawler, task: Task, route: Route, pass: HeldPass): Promise<Result> {
  const { spider } = crawler;
  const response = await download(crawler, task, route, pass).catch((error: unknown) => {
    if (error instanceof Interrupted) return HAND_ON;
    if (isHostFault(error)) blameHost(task, pass.gate);
    throw error;
  });
  // After a wait the next try starts from the first hop again, so uncounted waits could go on for ever.
  if (isRefusal(response))
    return refused(crawler, task, response.kind === 'wait' ? { ...response, isCounted: true } : response);

  const fault = faultOf(response, spider.settings) ?? (isListPage(task) && notReady(response));
  if (fault) return afterFault(crawler, task, pass.gate, response, fault);
  // The time of a hundred clicks says nothing about the host.
  pass.gate?.answered(response.elapsedMs / (response.views?.length ?? 1));
  // Its files need places at the gate.
  if (spider.hasDownloads) pass.stepOut();
  if ((task.origin === 'start' || task.origin === 'page') && response.status < 400)
    await crawler.origins.join(new URL(task.url).origin, response.permanentUrl.origin);
  return isListPage(task)
    ? readList(crawler, task, route, response)
    : readListing(crawler, task, route as PageRoute, response);
}
