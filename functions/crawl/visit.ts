// The crawl of one claimed URL, from the request to the result that the part writer stores.
import { contentHash } from '../export/parts.ts';
import { type Extracted, extractPage } from '../extract/extract.ts';
import { allUrls, firstOfEach, type Link } from '../extract/links.ts';
import { Page } from '../extract/page.ts';
import { toUtf8 } from '../fetch/charset.ts';
import type { Fetched, Fetcher } from '../fetch/fetcher.ts';
import { header, isHostFault, retryAfterMs } from '../fetch/http.ts';
import { enqueue, type Job } from '../ledger/job.ts';
import { parcelsOf } from '../ledger/message.ts';
import type { PartWriter, Result } from '../ledger/part-writer.ts';
import { isDue, newRow, type Row, SKIPPED, settled } from '../ledger/row.ts';
import { getOne, putOne } from '../ledger/tables.ts';
import type { Access, Pass } from '../pace/access.ts';
import type { Signals } from '../pace/signals.ts';
import { Wait } from '../pace/wait.ts';
import type { SpiderContext } from '../spider/code.ts';
import type { Pipelines } from '../spider/pipelines.ts';
import { PageError } from '../support/errors.ts';
import { merged } from '../support/values.ts';
import { failed, faultOf, Skip, waited } from './failure.ts';
import type { Frontier } from './frontier.ts';
import { harvest, linesOf, withLines } from './harvest.ts';
import { nextPages, pageNumber, retireNext } from './pagination.ts';
import { type Route, refusalOf, routeAfterRedirect } from './route.ts';

/** A worker's tools. */
export interface Kit extends Job {
  access: Access;
  context: SpiderContext;
  fetcher: Fetcher;
  frontier: Frontier;
  pipelines: Pipelines;
  writer: PartWriter;
  signals: Signals;
}

/** The pass that a visit holds. It changes at each redirect, and the caller leaves the last one. */
export interface Holding {
  pass?: Pass;
}

/** A wait that the user should hear of, since the crawl seems stuck. */
const LONG_WAIT_MS = 10_000;
const NOT_TEXT = /^\s*(image|audio|video|font)\/|^\s*application\/(pdf|zip)/i;

const sitemaps = (): Promise<typeof import('../extract/sitemap.ts')> => import('../extract/sitemap.ts');

const warnOf =
  ({ env, store }: Kit) =>
  (message: string) =>
    env.log('warn', message, store.id);

async function download(
  { access, fetcher, spider, signals }: Kit,
  row: Row,
  route: Route,
  holding: Holding,
): Promise<Fetched> {
  return fetcher.fetch(new URL(row.url), {
    signal: signals.abort,
    plain: route.kind === 'sitemap' ? { maxBytes: (await sitemaps()).SITEMAP_MAX_BYTES } : undefined,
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

async function addLinks(kit: Kit, links: Link[], row: Row): Promise<void> {
  if (!(await kit.frontier.add(links, row, () => kit.signals.stop.aborted))) throw new Wait();
}

/** Also ends a chain of generated pages. */
export async function gone(kit: Kit, row: Row, reason: string): Promise<Result> {
  if (row.origin === 'page' && row.expect !== undefined) await addLinks(kit, await retireNext(kit, row), row);
  return withLines(kit, row, [], { state: 'gone', reason });
}

async function readSitemapPage(kit: Kit, row: Row, response: Fetched): Promise<Result> {
  const { sitemapLinks } = await sitemaps();
  await addLinks(kit, await sitemapLinks(kit.spider, response.body, response.url.href, warnOf(kit)), row);
  return { row: settled(row, kit.run.epoch, { state: 'scraped' }) };
}

/** Records the page's links and the pages after it, and returns the number of listings that it shows. */
async function followUp(
  kit: Kit,
  row: Row,
  page: Page,
  found: Extracted,
): Promise<{ isRepeat?: boolean; shown?: number }> {
  const { spider } = kit;
  if (spider.isListing(row.callback) && row.origin !== 'start') {
    await addLinks(kit, found.links, row);
    return {};
  }
  const listings = found.links.filter(({ callback }) => spider.isListing(callback));
  for (const link of listings) link.page = pageNumber(row);
  const shown = [
    ...listings.map(({ key }) => key),
    ...found.items.map((item) => contentHash([{ ...item, _source: true }])),
  ];
  const paged =
    row.origin === 'page'
      ? await nextPages(kit, row, { shown, total: found.total, urls: () => page.view(allUrls) })
      : undefined;
  await addLinks(kit, firstOfEach([...(paged?.links ?? []), ...found.links]), row);
  return { isRepeat: paged?.isRepeat, shown: shown.length };
}

/** Claims the URL that a row redirected to. `taken`: its items are another visit's to write. */
async function claimTarget(kit: Kit, row: Row, url: URL): Promise<Row | 'taken' | 'no listing'> {
  const { store, run, spider, writer } = kit;
  const key = spider.keyOf(url);
  const stored = await getOne(store.ledger, key);
  if (stored && !stored.callback) return 'no listing';
  // Its holder may be dead, and it may never have had a message.
  if (stored?.claim) await enqueue(kit, parcelsOf([stored], spider));
  if (stored?.claim || (stored?.state === 'scraped' && !isDue(stored, run, spider))) return 'taken';
  const { callback, carry, page, depth, foundOn } = row;
  const link: Link = { url: url.href, key, origin: row.origin === 'file' ? 'file' : 'follow', callback, carry, page };
  const target = stored ?? { ...newRow(link, run.epoch), depth, foundOn };
  return (
    (await putOne(store.ledger, { ...target, state: 'pending', batch: row.batch, claim: writer.claim })) ??
    claimTarget(kit, row, url)
  );
}

async function readPage(kit: Kit, claimed: Row, route: Route & { kind: 'page' }, response: Fetched): Promise<Result> {
  const { spider, run } = kit;
  const contentType = header(response, 'content-type');
  if (NOT_TEXT.test(contentType)) throw new Skip('not a web page');
  const hasMoved = response.url.href !== claimed.url && spider.keyOf(response.url) !== claimed.key;
  const after = hasMoved
    ? routeAfterRedirect(spider, new URL(claimed.url), response.url, route.callback)
    : { callback: route.callback, isAway: false };
  const row = { ...claimed, callback: after.callback };
  if (after.isAway && spider.config.gone?.redirect) return gone(kit, row, 'redirected away');

  const page = new Page(response.url.href, await toUtf8(response.body, contentType));
  const request = {
    context: kit.context,
    callback: row.callback,
    carried: row.carry,
    foundOn: row.foundOn,
    followLinks: route.follow,
    wantTotal: row.origin === 'page' && row.page === spider.firstPage,
  };
  const found = await extractPage(spider, page, request, warnOf(kit));
  if (found.gone) return gone(kit, row, 'marked as removed');
  const { isRepeat, shown } = await followUp(kit, row, page, found);

  const url = response.url.href.replace(/^(\w+:\/\/)[^/@]*@/, '$1');
  const crop = await harvest(spider, kit.pipelines, isRepeat ? [] : found.items, { ...row, url });
  const [dropReason] = crop.items.length > 0 ? [] : Object.keys(crop.yield.dropped ?? {});
  const settlement = {
    state: dropReason ? 'skipped' : 'scraped',
    reason: dropReason && `dropped: ${dropReason}`,
    yield: merged(crop.yield, { shown }),
  } as const;
  const keep = (owner: Row): Result =>
    dropReason && crop.isBroken
      ? { row: settled(owner, run.epoch, settlement) }
      : withLines(kit, owner, linesOf(kit, owner, crop.items, url), settlement);

  const target =
    hasMoved && row.callback && !after.isAway && !isRepeat ? await claimTarget(kit, row, response.url) : undefined;
  if (target === 'no listing' && spider.config.gone?.redirect && spider.isListing(row.callback))
    return gone(kit, row, 'redirected away');
  if (!target || target === 'no listing') return keep(row);
  const moved = withLines(kit, row, [], { state: 'moved' });
  if (target === 'taken') return moved;
  const kept = keep(target);
  return {
    row: moved.row,
    target: kept.row,
    lines: [...(moved.lines ?? []), ...(kept.lines ?? []).map((line) => ({ ...line, _from: row.key }))],
  };
}

/** Throws `Wait`, `Skip`, or whatever failed. */
export async function visit(
  kit: Kit,
  row: Row,
  route: Route & { kind: 'page' | 'sitemap' },
  holding: Holding,
): Promise<Result> {
  const { spider, fetcher } = kit;
  // A URL that failed before says little about its host.
  const isFirstTry = !row.tries && row.state !== 'failed';
  const blameHost = (): void => {
    if (holding.pass && isFirstTry) holding.pass.gate.pace.failures++;
  };
  const response = await download(kit, row, route, holding).catch((error: unknown) => {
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
      kit.env.log('info', `${response.url.host} asks us to wait ${Math.round(waitMs / 1000)} s.`, kit.store.id);
    gate?.holdFor(waitMs ?? 0);
    const switched = (isBusy || response.blocked || response.status === 403) && fetcher.switchToProxy(response);
    if (!switched) blameHost();
    if (!switched && isBusy && isFirstTry && !row.waits) gate?.refused(response.elapsedMs, spider.settings);
    const isFree = switched || (isBusy && waitMs !== undefined);
    return (isFree && waited(row, Date.now() + (waitMs ?? 0))) || failed(kit, row, fault);
  }
  holding.pass?.gate.answered(response.elapsedMs);
  if (response.status >= 400) {
    // A start page that is missing is a broken spider, not a removed listing.
    const isEntry =
      (row.origin === 'start' && !spider.isListing(row.callback)) ||
      (row.origin === 'page' && row.page === spider.firstPage);
    if (isEntry) throw new PageError(`HTTP ${response.status}`);
    return gone(kit, row, `HTTP ${response.status}`);
  }
  return route.kind === 'sitemap' ? readSitemapPage(kit, row, response) : readPage(kit, row, route, response);
}
