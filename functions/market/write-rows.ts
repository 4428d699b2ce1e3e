// Stores the rows of a plan as a spider stores its listings: claim, write, mark. So exports and notices need know no more.

import { rulesOf } from '../history/rules.ts';
import { StoredLines } from '../history/stored-lines.ts';
import type { Line } from '../items/parts.ts';
import { Claims } from '../ledger/claims.ts';
import type { Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { type Listing, newListing } from '../ledger/listing.ts';
import { PartWriter } from '../ledger/part-writer.ts';
import { momentOf } from '../ledger/run.ts';
import { NOT_YET_WRITTEN, tombstoneOf, withVersion } from '../ledger/versions.ts';
import { StoreError } from '../support/errors.ts';
import { Heap } from '../support/pile.ts';
import { chunks, groupBy } from '../support/values.ts';
import { type Ad, type AdStatus, listingKeyOf, nameOf, type Version } from './ad.ts';
import type { RowPlan, WritePlan } from './ad-index.ts';
import { eachVersion } from './lines.ts';
import type { Member } from './member.ts';
import { type AdLines, isSameRow, type RowLine, rowOf, STATUS_ORDER } from './row.ts';

/** Small parts, since a day's merge reads one for each row that it touches. */
const ROWS_IN_PART = 250;
const ROWS_IN_BATCH = 2000;
const MANY_ROWS = 10_000;
/** Of a thing that was put up again and again, only the latest ads lend their fields. */
const ADS_READ = 12;

export interface RowLife {
  status: AdStatus;
  firstSeen: number;
  lastSeen: number;
  leftAt: number;
}

export function lifeOf(ads: Ad[]): RowLife {
  const life: RowLife = { status: 'gone', firstSeen: Number.POSITIVE_INFINITY, lastSeen: 0, leftAt: 0 };
  for (const { status, firstSeen, lastSeen, leftAt } of ads) {
    if (STATUS_ORDER.indexOf(status) < STATUS_ORDER.indexOf(life.status)) life.status = status;
    life.firstSeen = Math.min(life.firstSeen, firstSeen || Number.POSITIVE_INFINITY);
    life.lastSeen = Math.max(life.lastSeen, lastSeen);
    life.leftAt = Math.max(life.leftAt, leftAt);
  }
  return life;
}

type Gathered = [name: string, when: 'line' | 'earlier', line: Line];

/** Reads each part once, and sorts the lines into a heap for each batch. A row's ads lie in parts far apart. */
async function gatherLines(batches: Ad[][][], members: Member[], { earlier }: WritePlan): Promise<Heap<Gathered>[]> {
  const heaps = batches.map(() => new Heap<Gathered>());
  const wantedOf = (ad: Ad, batch: number, when: Gathered[1], { version, part, row }: Version) => {
    // What has changed was read a moment ago. The loss of an older line must not hold up the other spiders.
    return { key: listingKeyOf(ad), version, part, row, mayBeMissing: true, ad, batch, when };
  };
  const latest = (ads: Ad[]): Ad[] =>
    ads.length > ADS_READ ? ads.toSorted((a, b) => b.lastSeen - a.lastSeen).slice(0, ADS_READ) : ads;
  for (const { name, store } of members) {
    const wanted = batches.flatMap((things, batch) =>
      things
        .flatMap(latest)
        .filter(({ spider }) => spider === name)
        .flatMap((ad) => {
          const before = earlier.get(nameOf(ad));
          return [wantedOf(ad, batch, 'line', ad), ...(before ? [wantedOf(ad, batch, 'earlier', before)] : [])];
        }),
    );
    for await (const [{ ad, batch, when, row }, lines] of eachVersion(store, wanted))
      heaps[batch]?.add([nameOf(ad), when, lines.find(({ _row }) => _row === row) ?? (lines[0] as Line)]);
  }
  return heaps;
}

/** A listing as it is to be claimed, and the line that is then written for it, if any. */
interface Write {
  listing: Listing;
  line?: Line;
}

function newRecord(job: Job, row: RowLine, life: RowLife, isOld: boolean): Listing {
  const listing = newListing({ key: row._key, url: row.url, origin: 'link' }, 0, momentOf(job.run));
  const record: Listing = {
    ...listing,
    firstSeen: Number.isFinite(life.firstSeen) ? life.firstSeen : listing.firstSeen,
    isRow: true,
    state: { kind: 'scraped' },
    wasThereBefore: isOld || undefined,
  };
  if (life.status !== 'unlisted') return record;
  // It had left before the market knew it, so neither its coming nor its leaving is news.
  return { ...record, awaitsRepair: true, before: { period: job.run.period, presence: 'unlisted' } };
}

/** A spider calls a listing new when it is back from `gone`. A thing is new once, so it comes back as an unlisted one does. */
function asReturned(listing: Listing): Listing {
  const { before, lastItem } = listing;
  if (!before?.isGone || !lastItem) return listing;
  return { ...listing, before: { period: before.period, item: lastItem, presence: 'unlisted' } };
}

function withLife(listing: Listing, { status, firstSeen, lastSeen, leftAt }: RowLife): Listing {
  // Its spiders may have lost or erased its first ad.
  const timed = { ...listing, firstSeen: Math.min(firstSeen, listing.firstSeen), lastSeen };
  if (status === 'gone') return timed;
  const unlistedAt = listing.presence === 'unlisted' ? listing.unlistedAt : leftAt;
  return { ...timed, presence: status, unlistedAt: status === 'unlisted' ? unlistedAt : undefined };
}

function ending(listing: Listing, state: Listing['state'], run: number, time: number): Write {
  const ended = { ...listing, state, lastItem: listing.item ?? listing.lastItem };
  return { listing: ended, line: tombstoneOf(ended, (listing.version ?? 0) + 1, run, time) };
}

interface Thing {
  id: string;
  sources: AdLines[];
  plan: RowPlan;
}

/** One step towards what the row should be. One that is gone at first sight takes two: its item, and its tombstone. */
function nextWrite(
  job: Job,
  { id, sources, plan }: Thing,
  stored: Listing | undefined,
  old: RowLine | undefined,
): Write | undefined {
  const { run, spider } = job;
  if (sources.length === 0) {
    const isShown = stored?.version && stored.state.kind !== 'moved';
    return isShown
      ? ending(stored, { kind: 'moved', to: plan.into ?? id, isAlias: true }, run.firstEpoch, Date.now())
      : undefined;
  }
  const life = lifeOf(sources.map(({ ad }) => ad));
  if (life.status === 'gone' && stored?.item)
    return ending(
      withLife(stored, life),
      { kind: 'gone', reason: 'its last ad is gone' },
      run.firstEpoch,
      Math.max(life.leftAt, Date.parse(old?.scraped_at ?? '')),
    );
  if (life.status === 'gone' && stored?.goneAt !== undefined) return undefined;

  const version = (stored?.version ?? 0) + 1;
  const row = rowOf(sources, { thing: id, old, version, run: run.firstEpoch, ignored: spider.ignored }) ?? old;
  if (!row) return undefined;
  const base = stored ? asReturned(stored) : newRecord(job, row, life, Boolean(plan.isOld));
  const listing = withLife({ ...base, url: row.url, state: { kind: 'scraped' } }, life);
  if (!stored?.item || !old || !isSameRow(old, row)) return { listing, line: { ...row, _version: version } };
  const isAsStored =
    listing.presence === stored.presence && listing.firstSeen === stored.firstSeen && stored.state.kind === 'scraped';
  return isAsStored ? undefined : { listing: { ...listing, awaitsRepair: undefined } };
}

class RowWriter {
  #job: Job;
  #claims: Claims;
  #parts: PartWriter;
  #lines: StoredLines;

  constructor(job: Job) {
    this.#job = job;
    this.#claims = new Claims(job);
    this.#parts = new PartWriter(job);
    this.#lines = new StoredLines(job.store);
  }

  /** Undefined also where `verify --repair` has accepted that it is lost. */
  async #lastLine(listing: Listing | undefined): Promise<RowLine | undefined> {
    const item = listing?.item ?? (listing?.lostUpTo ? undefined : listing?.lastItem);
    const [line] = listing ? await this.#lines.of({ key: listing.key, item }) : [];
    return line as RowLine | undefined;
  }

  async write(things: Thing[]): Promise<void> {
    const byId = new Map(things.map((thing) => [thing.id, thing]));
    const lines = new Map<string, Line>();
    const stored = await this.#job.ledger.listings([...byId.keys()]);
    if ([...stored.values()].some(({ claim }) => claim && !this.#job.env.isOver(claim)))
      throw new StoreError(`Another process is merging ${this.#job.spider.name}.`);
    const change = async (listing: Listing | undefined, key: string): Promise<Listing | undefined> => {
      const write = nextWrite(this.#job, byId.get(key) as Thing, listing, await this.#lastLine(listing));
      if (!write?.line) return write?.listing;
      lines.set(key, write.line);
      return { ...write.listing, claim: this.#parts.claim };
    };
    const claimed = (await this.#claims.change([...byId.keys()], change, stored)).filter(({ claim }) => claim);
    for (const listing of claimed) {
      const line = lines.get(listing.key) as Line;
      this.#parts.add({
        task: withVersion({ ...listing, claim: undefined }, [line], NOT_YET_WRITTEN, []),
        lines: [line],
      });
    }
    await this.#parts.flush();
    const hasLeft = ({ id, sources }: Thing): boolean =>
      lines.has(id) && !lines.get(id)?._gone && sources.every(({ ad }) => ad.status === 'gone');
    if (things.some(hasLeft)) await this.write(things.filter(hasLeft));
  }
}

/** Rows that lie in one part are written together, so that each part is read once. New ones keep their order. */
async function inStoredOrder({ store }: Job, ids: string[]): Promise<string[]> {
  const parts = new Map<string, string>();
  for (const keys of chunks(ids, KEYS_AT_ONCE))
    for (const [key, { item, lastItem }] of await store.listings.get(keys))
      parts.set(key, (item ?? lastItem)?.part ?? '');
  // The ledger is in the order of its keys, so many new rows are written far quicker in that order.
  if (ids.length - parts.size > MANY_ROWS) ids.sort();
  return [...groupBy(ids, (id) => parts.get(id) ?? '').values()].flat();
}

/** Yields the ids of each batch that it has written. */
export async function* writeRows(
  job: Job,
  plan: WritePlan,
  things: Map<string, Ad[]>,
  members: Member[],
): AsyncGenerator<string[]> {
  const ids = await inStoredOrder(job, [...plan.things.keys()]);
  const batches = chunks(ids, ROWS_IN_BATCH);
  const place = (ad: Ad): number => job.spider.members.indexOf(ad.spider);
  const adsOf = (id: string): Ad[] =>
    (things.get(id) ?? []).toSorted((a, b) => place(a) - place(b) || a.firstSeen - b.firstSeen);
  const heaps = await gatherLines(
    batches.map((some) => some.map(adsOf)),
    members,
    plan,
  );
  const rules = new Map(members.map(({ name, read }) => [name, read && rulesOf(read.spider, read.run)]));
  const writer = new RowWriter(job);
  for (const batch of batches) {
    const lines = new Map(
      heaps
        .shift()
        ?.take()
        .map(([name, when, line]) => [`${when} ${name}`, line]),
    );
    const sourceOf = (ad: Ad): AdLines => ({
      ad,
      line: lines.get(`line ${nameOf(ad)}`),
      earlier: lines.get(`earlier ${nameOf(ad)}`),
      rules: rules.get(ad.spider),
    });
    for (const some of chunks(batch, ROWS_IN_PART))
      await writer.write(some.map((id) => ({ id, sources: adsOf(id).map(sourceOf), plan: plan.things.get(id) ?? {} })));
    yield batch;
  }
}
