// Step 2 of the protocol: links are recorded, then queued.

import type { Weigher } from '../history/reading.ts';
import { isDue, showsNewValue } from '../ledger/due.ts';
import { isReachEdited } from '../ledger/job.ts';
import { KEYS_AT_ONCE, type Task } from '../ledger/ledger.ts';
import { type ListPage, listOf } from '../ledger/list-page.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { wantsAnotherLook } from '../ledger/looks.ts';
import type { Origins, Resolved } from '../ledger/origins.ts';
import type { PartWriter } from '../ledger/part-writer.ts';
import type { Table } from '../ledger/ports.ts';
import { momentOf, type Run } from '../ledger/run.ts';
import { next, wantsAnotherTry } from '../ledger/states.ts';
import { Interrupted } from '../pace/signals.ts';
import { type Link, mergedCopy, withCopiesMerged } from '../spider/link.ts';
import type { Spider } from '../spider/spider.ts';
import { chunks, isBlank, merged } from '../support/values.ts';

const MAX_KNOWN = 20_000;
const MAX_MOVES = 3;

/** A listing that a list page showed, by the key under which it is stored. */
export interface Sighted {
  key: string;
  isNew: boolean;
  /** The empty fields of its stored item. Undefined if it has no item. */
  storedGaps?: string[];
  /** Its card differs from the stored one, and another list may still show that one. */
  hasOtherCard?: boolean;
  /** Its link, if its card has gaps that another copy may fill. */
  partial?: Link;
}

export const isNewIn = (listing: Listing | undefined): boolean => !listing || Boolean(listing.before?.isAbsent);

export const depthOf = ({ origin }: Link, parent: Task): number =>
  parent.depth + Number(origin === 'link' || origin === 'follow');

export const isTooDeep = ({ settings }: Spider, depth: number): boolean =>
  settings.DEPTH_LIMIT > 0 && depth > settings.DEPTH_LIMIT;

/** Enough of an overlong URL is kept for it to be skipped, and reported, as too long. */
function shortened<T extends { url: string }>({ settings }: Spider, link: T): T {
  return link.url.length > settings.URLLENGTH_LIMIT
    ? { ...link, url: link.url.slice(0, settings.URLLENGTH_LIMIT + 1) }
    : link;
}

/** A plain link, as from a "featured" box, must not wipe the fields that a card or a URL file gave the listing. */
function keepingCard(spider: Spider, link: Link, { origin, carry, cardAges, callback, request }: Listing): Link {
  const hasCards = spider.leadingTo(callback).length > 0 || Boolean(spider.callback(callback)?.code);
  const isKept = link.carry === undefined && (origin === 'file' || (origin === 'follow' && hasCards));
  return isKept ? merged(link, { origin, carry, cardAges, request: link.request ?? request }) : link;
}

/** Whether something has happened since a listing's setback that makes it worth trying at once. */
function endsWait(listing: Listing, link: Link, run: Run, spider: Spider): boolean {
  if (run.accept || run.isEdited) return true;
  if (!listing.setback) return false;
  return listing.setback.walk < (run.known.letInWalk ?? 0) || showsNewValue(listing, link, spider);
}

export class Frontier {
  /** Tasks that it made due. */
  added = 0;
  #job: Weigher;
  #origins: Origins;
  #writer: PartWriter;
  #stop: AbortSignal;
  /** The run as it will be once its lists are read. */
  #later: Run;
  #isReachEdited: boolean;
  /** These spare the ledger a read of the same links on every page. */
  #shown = new Map<string, Sighted>();
  #linked = new Set<string>();

  constructor(job: Weigher, origins: Origins, writer: PartWriter, stop: AbortSignal) {
    this.#job = job;
    this.#origins = origins;
    this.#writer = writer;
    this.#stop = stop;
    this.#later = { ...job.run, mayRecheck: true, scope: 'all', batch: undefined };
    this.#isReachEdited = isReachEdited(job);
  }

  /** A worker that has to stop gives the page back, and a later visit of it adds the rest. */
  async #inChunks<T>(all: T[], record: (some: T[]) => Promise<void>): Promise<void> {
    for (const [index, some] of chunks(all, KEYS_AT_ONCE).entries()) {
      if (index > 0 && this.#stop.aborted) throw new Interrupted();
      await record(some);
    }
    if (this.#shown.size > MAX_KNOWN) this.#shown.clear();
    if (this.#linked.size > MAX_KNOWN) this.#linked.clear();
  }

  async #queue(written: Task[], stored: Iterable<Task>, parent: Task): Promise<void> {
    const { run, spider } = this.#job;
    const due = written.filter((task) => isDue(task, run, spider));
    this.added += due.length;
    // The parent's last worker may have died between recording these and queueing them.
    const orphans = parent.crashes ? [...stored].filter((task) => isDue(task, run, spider)) : [];
    await this.#writer.queue([...due, ...orphans]);
  }

  /** A link that is known to redirect to another listing stands for that one. */
  async #resolve(given: Link[]): Promise<Resolved<Link>> {
    let { links, stored } = await this.#origins.resolve(given);
    for (let moves = 0; moves < MAX_MOVES; moves++) {
      const targetOf = ({ key }: Link): string[] => {
        const listing = stored.get(key);
        if (listing?.state.kind !== 'moved' || !listing.state.to) return [];
        return wantsAnotherTry(listing, momentOf(this.#job.run)) ? [] : [listing.state.to];
      };
      const targets = await this.#job.ledger.listings(links.flatMap(targetOf));
      if (targets.size === 0) break;
      links = links.map((link) => {
        const target = targets.get(targetOf(link)[0] ?? '');
        return target ? { ...link, key: target.key, url: target.url } : link;
      });
      stored = new Map([...stored, ...targets]);
    }
    return { links, stored };
  }

  #mayBeWantedNow({ state, epoch }: Listing): boolean {
    return this.#isReachEdited && state.kind === 'dropped' && epoch < this.#job.run.firstEpoch;
  }

  async #recordListings(given: Link[], parent: Task, isSighting: boolean): Promise<Sighted[]> {
    const { ledger, run, spider, rules } = this.#job;
    const { links, stored } = await this.#resolve(given.map((link) => shortened(spider, link)));
    const byKey = new Map(withCopiesMerged(links).map((link) => [link.key, link]));
    const now = momentOf(run);
    const changed = (listing: Listing | undefined, key: string): Listing | undefined => {
      const link = byKey.get(key) as Link;
      const depth = depthOf(link, parent);
      // Writing under a claim would make its holder's own write fail.
      if (listing?.claim) return undefined;
      if (!listing && (link.isOld || isTooDeep(spider, depth))) return undefined;
      const current = listing ?? newListing(link, depth, now);
      if (!isSighting) return next(current, { kind: 'linked' }, now);
      const event = {
        link: keepingCard(spider, link, current),
        isUrgent: endsWait(current, link, run, spider),
        isUnsure: wantsAnotherLook(current, now, rules, run.accept) || this.#mayBeWantedNow(current),
        ignored: spider.ignored.filter((name) => !spider.revisitOn(link.callback).includes(name)),
      };
      return next(current, { kind: 'sighted', ...event, isDue: isDue(current, this.#later, spider) }, now);
    };
    const keys = links.map(({ key }) => key);
    const written = await ledger.change(keys, changed, stored);
    // Its card may have changed in a run that never came to fetch it.
    const waiting = [...stored.values()].filter(
      (listing) => listing.cardAtVisit && isDue(listing, this.#later, spider),
    );
    await ledger.note(waiting.map(({ key }) => key));
    await this.#queue(written, stored.values(), parent);
    const otherCards = new Set(written.filter(({ cardAtVisit }) => cardAtVisit).map(({ key }) => key));
    return keys.map((key) => {
      const listing = stored.get(key);
      const storedGaps = listing?.item && (listing.item.empty ?? []);
      return { key, isNew: isNewIn(listing), storedGaps, hasOtherCard: otherCards.has(key) };
    });
  }

  /** Undefined if this worker has recorded all that the link says. */
  #unrecorded(link: Link): Link | undefined {
    const recorded = this.#shown.get(link.key);
    if (!recorded) return link;
    const fuller = recorded.partial && mergedCopy(recorded.partial, link);
    return fuller === recorded.partial ? undefined : fuller;
  }

  /** Records the listings that a list page shows, and returns them in its order, by their links' keys. */
  async sight(links: Link[], page: ListPage): Promise<Map<string, Sighted>> {
    const shown = new Map(links.map(({ key }) => [key, this.#shown.get(key)]));
    const unrecorded = links.flatMap((link) => this.#unrecorded(link) ?? []);
    await this.#inChunks(unrecorded, async (some) => {
      const recorded = await this.#recordListings(some, page, true);
      for (const [index, link] of some.entries()) {
        const one = recorded[index] as Sighted;
        shown.set(link.key, one);
        if (Object.values(link.carry ?? {}).some(isBlank)) one.partial = link;
        if (!one.hasOtherCard && !isTooDeep(this.#job.spider, depthOf(link, page))) this.#shown.set(link.key, one);
      }
    });
    return new Map([...shown].filter((entry): entry is [string, Sighted] => entry[1] !== undefined));
  }

  #unlinked<T extends { key: string }>(all: T[]): T[] {
    return all.filter(({ key }) => !this.#linked.has(key) && !this.#shown.has(key));
  }

  /** Records the listings that another listing links to. That is no sighting: it says nothing of the lists. */
  link(links: Link[], listing: Listing): Promise<void> {
    const reachable = links.filter((link) => !isTooDeep(this.#job.spider, depthOf(link, listing)));
    return this.#inChunks(this.#unlinked(reachable), async (some) => {
      await this.#recordListings(some, listing, false);
      for (const { key } of some) this.#linked.add(key);
    });
  }

  async #insert(table: Table<ListPage>, pages: ListPage[]): Promise<{ written: ListPage[]; stored: ListPage[] }> {
    const stored = await table.get(pages.map(({ key }) => key));
    const absent = pages.filter(({ key }) => !stored.has(key)).map((page) => shortened(this.#job.spider, page));
    const saved = absent.length > 0 ? await table.put(absent) : [];
    return { written: saved.filter((page) => page !== undefined), stored: [...stored.values()] };
  }

  /** Adds list pages to this walk. */
  addPages(pages: ListPage[], parent: ListPage): Promise<void> {
    return this.#inChunks(this.#unlinked(pages), async (some) => {
      const { written, stored } = await this.#insert(
        this.#job.ledger.pages,
        some.map((page) => merged(page, { by: parent.key, list: listOf(parent) })),
      );
      await this.#queue(written, stored, parent);
      for (const { key } of some) this.#linked.add(key);
    });
  }

  /** Those of these pages that this walk has not come to. */
  async unreached(pages: ListPage[]): Promise<ListPage[]> {
    const unsure = this.#unlinked(pages);
    const reached = unsure.length > 0 ? await this.#job.ledger.pages.get(unsure.map(({ key }) => key)) : new Map();
    for (const key of reached.keys()) this.#linked.add(key);
    return unsure.filter(({ key }) => !reached.has(key));
  }

  /** Keeps the list pages that a listing links to. They are read at the walk's end, if no list has led to them. */
  async remember(pages: ListPage[]): Promise<void> {
    const unreached = await this.unreached(pages);
    if (unreached.length > 0) await this.#insert(this.#job.store.remembered, unreached);
  }
}
