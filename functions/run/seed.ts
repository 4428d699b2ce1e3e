// Records the pages at which a walk begins. There may be a million, so it can stop and go on.
import { allStartLinks } from '../crawl/searches.ts';
import { firstOfEach } from '../extract/links.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { newListPage } from '../ledger/list-page.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { Origins } from '../ledger/origins.ts';
import { loadParamRows } from '../ledger/param-rows.ts';
import { momentOf, type Run, readsLists } from '../ledger/run.ts';
import { next } from '../ledger/states.ts';
import { Hosts } from '../pace/hosts.ts';
import { hostOf } from '../spider/identity.ts';
import type { Link } from '../spider/link.ts';
import { Spider } from '../spider/spider.ts';

async function seedPages({ run, ledger }: Job, links: Link[]): Promise<void> {
  if (links.length === 0) return;
  const pages = links.map((link) =>
    newListPage(link.origin === 'page' ? { ...link, request: undefined } : link, 0, run.epoch),
  );
  const stored = await ledger.pages.get(pages.map(({ key }) => key));
  await ledger.pages.put(pages.filter(({ key }) => !stored.has(key)));
}

/** Start URLs are visited in every run, those that are listings too, unless their entry says `once`. */
async function seedListings(job: Job, links: Link[]): Promise<void> {
  if (links.length === 0) return;
  const { run, ledger } = job;
  const now = momentOf(run);
  const resolved = await (await Origins.load(job)).resolve(links);
  const byKey = new Map(resolved.links.map((link) => [link.key, link]));
  const started = (listing: Listing | undefined, key: string): Listing | undefined => {
    const link = byKey.get(key);
    if (!link || !listing) return link && newListing(link, 0, now);
    const isDoneInThisRun = listing.epoch >= run.firstEpoch && (listing.checkedAt ?? run.asOf) >= run.asOf;
    if (listing.claim || isDoneInThisRun) return undefined;
    const { origin, callback, request, params } = link;
    const event = origin === 'start' ? 'reopened' : 'linked';
    const due = next(listing, { kind: event }, now);
    return due === listing && event === 'linked'
      ? undefined
      : { ...due, origin, callback, request, params, outside: undefined };
  };
  await ledger.change([...byKey.keys()], started, resolved.stored);
}

export async function seed(job: Job, mustStop: () => boolean): Promise<NonNullable<Run['seeded']>> {
  const { env, run } = job;
  const { epoch, walk } = run;
  const soFar = run.seeded?.epoch === epoch && run.seeded.walk === walk ? run.seeded : undefined;
  for (const host of new Set(job.spider.startUrls.slice(0, 100).map((url) => hostOf(new URL(url)))))
    await new Hosts(env).clearCalendar(host);
  let count = soFar?.count ?? 0;
  if (soFar?.isDone || !readsLists(run)) return { epoch, walk, count, isDone: true };

  const spider = new Spider(await loadParamRows(env, job.spider.config), job.spider.code);
  const waiting: Link[] = [];
  const record = async (): Promise<void> => {
    count += waiting.length;
    const links = firstOfEach(waiting.splice(0));
    const pages = links.filter(({ callback }) => !spider.isListing(callback));
    const listings = links.filter(({ callback }) => spider.isListing(callback));
    await seedPages(job, pages);
    await seedListings(job, listings);
  };
  for (const link of allStartLinks(spider, count)) {
    if (waiting.push(link) < KEYS_AT_ONCE) continue;
    await record();
    if (mustStop()) return { epoch, walk, count, isDone: false };
  }
  await record();
  return { epoch, walk, count, isDone: true };
}
