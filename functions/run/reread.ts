// What today's config finds in an archived page. It makes no request.
import type { ArchivedPage } from '../archive/warc.ts';
import { pageOf } from '../crawl/crawler.ts';
import { useStoredFiles } from '../crawl/files.ts';
import { type Harvest, harvest } from '../crawl/harvest.ts';
import { routeOf, type Starts, startsOf } from '../crawl/route.ts';
import { ownFields } from '../crawl/thin.ts';
import { extractPage } from '../extract/extract.ts';
import type { Page } from '../extract/page.ts';
import { contextOf, type Job, warnOf } from '../ledger/job.ts';
import type { Listing } from '../ledger/listing.ts';
import { dayOf } from '../ledger/task.ts';
import { Pipelines } from '../spider/pipelines.ts';

export interface Reread extends Harvest {
  /** The fields that the page itself filled, and whether those are most of them. */
  filled: string[];
  isFull: boolean;
}

export async function pageFromArchive({ url, body, contentType, fetchedAt }: ArchivedPage): Promise<Page> {
  return Object.assign(await pageOf(url, body, contentType), { fetchedAt });
}

export class Rereader {
  #job: Job;
  #starts: Starts;
  #pipelines: Pipelines;

  constructor(job: Job) {
    this.#job = job;
    this.#starts = startsOf(job.spider);
    this.#pipelines = new Pipelines(job.spider, contextOf(job));
  }

  /** `card` is what the list showed for the listing when the page was fetched. */
  async read(archived: ArchivedPage, listing: Listing, card: Listing['carry']): Promise<Reread> {
    const { spider, store } = this.#job;
    const route = archived.list ? undefined : routeOf(spider, listing, this.#starts);
    const callback = route?.kind === 'page' ? route.callback : listing.callback;
    const task = {
      url: archived.url,
      origin: listing.origin,
      callback,
      carry: card,
      params: listing.params,
      ...archived.list,
    };
    const request = {
      context: contextOf(this.#job),
      callback: task.callback,
      carried: task.carry,
      params: task.params,
      foundOn: archived.list ? dayOf(archived.fetchedAt) : (listing.foundOn ?? dayOf(listing.firstSeen)),
      followLinks: false,
    };
    const found = await extractPage(spider, await pageFromArchive(archived), request, warnOf(this.#job));
    const harvested = await harvest(spider, this.#pipelines, found, task);
    if (spider.hasDownloads) await useStoredFiles(spider, store, harvested);
    const { all, filled } = ownFields(spider, task.callback, found.items);
    return { ...harvested, filled, isFull: filled.length > all.length / 2 };
  }

  close(): Promise<void> {
    return this.#pipelines.close();
  }
}
