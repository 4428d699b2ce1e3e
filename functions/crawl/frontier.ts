// Step 2 of the protocol: links are recorded, then queued.
import type { Link } from '../extract/links.ts';
import { enqueue, type Job } from '../ledger/job.ts';
import { parcelsOf } from '../ledger/message.ts';
import { isDue, newRow, type Row } from '../ledger/row.ts';
import { chunks } from '../support/values.ts';
import { isGenerated } from './pagination.ts';

const CHUNK = 500;
const MAX_KNOWN = 20_000;

export class Frontier {
  /** Rows that it made due. */
  added = 0;
  #job: Job;
  /** Spares the ledger a read of the same menu links on every page. */
  #known = new Set<string>();

  constructor(job: Job) {
    this.#job = job;
  }

  /** The write that a link calls for. An ordinary link never touches a row that exists. */
  #rowFor(link: Link, stored: Row | undefined, parent: Row | undefined): Row | undefined {
    const { run, spider } = this.#job;
    // Enough of an overlong URL is kept for it to be skipped, and reported, as too long.
    const row = newRow({ ...link, url: link.url.slice(0, spider.settings.URLLENGTH_LIMIT + 1) }, run.epoch, parent);
    if (!stored || stored.claim) return stored ? undefined : row;
    if (stored.state === 'discarded') return { ...stored, ...row, rev: stored.rev };
    if (stored.outside && link.callback) return { ...stored, ...link, outside: undefined };
    if (link.batch && link.batch !== stored.batch && stored.state !== 'scraped')
      return { ...stored, batch: link.batch };
    const isStale = stored.origin !== link.origin || stored.callback !== link.callback;
    if (link.origin === 'start' && isStale && stored.origin !== 'page') return { ...stored, ...link };
    if (link.origin !== 'page' || !(isStale || stored.epoch < run.firstEpoch)) return undefined;
    return { ...stored, ...link, expect: link.expect, state: 'pending', epoch: run.epoch };
  }

  /** Records links without queueing them, and returns the rows to queue. */
  async record(links: Link[], parent?: Row): Promise<Row[]> {
    const { store, run, spider } = this.#job;
    const stored = await store.ledger.get(links.map(({ key }) => key));
    const writes = links.flatMap((link) => this.#rowFor(link, stored.get(link.key), parent) ?? []);
    const saved = writes.length > 0 ? (await store.ledger.put(writes)).flatMap((row) => row ?? []) : [];
    const due = saved.filter((row) => isDue(row, run, spider));
    this.added += due.length;
    // The parent's last worker may have died between recording these and queueing them.
    const orphans = parent?.crashes
      ? [...stored.values()].filter(
          (row) => (row.by === parent.key || row.origin === 'page') && isDue(row, run, spider),
        )
      : [];
    return [...due, ...orphans];
  }

  /** False if it stopped early. A later visit of the page adds the rest. */
  async add(found: Link[], parent: Row, mustStop: () => boolean): Promise<boolean> {
    const { spider } = this.#job;
    const { DEPTH_LIMIT } = spider.settings;
    const tooDeep = DEPTH_LIMIT > 0 && parent.depth >= DEPTH_LIMIT;
    const links = found
      .filter(({ key, origin }) => origin === 'page' || (!this.#known.has(key) && (!tooDeep || origin === 'sitemap')))
      .filter((link) => spider.isListing(link.callback) || !isGenerated(spider, link));
    for (const [index, some] of chunks(links, CHUNK).entries()) {
      if (index > 0 && mustStop()) return false;
      await enqueue(this.#job, parcelsOf(await this.record(some, parent), spider));
      if (this.#known.size > MAX_KNOWN) this.#known.clear();
      for (const { key } of some) this.#known.add(key);
    }
    return true;
  }
}
