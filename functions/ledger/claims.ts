// Steps 1 and 4 of the protocol in docs/resume.md: taking a task, and taking it over from a dead worker.
import { folderOf, type Line } from '../items/parts.ts';
import { readLines } from '../items/reader.ts';
import { merged, remember } from '../support/values.ts';
import { isDue } from './due.ts';
import type { Job } from './job.ts';
import { isListPage, type ListingEdit, type Task } from './ledger.ts';
import type { Listing } from './listing.ts';
import { partPath } from './part-writer.ts';
import { momentOf } from './run.ts';
import { type Answer, next } from './states.ts';
import type { Claim } from './task.ts';
import { withVersion } from './versions.ts';

/** A URL whose worker died this often is visited with nothing else in flight, so the next death is its own. */
const SUSPECT_CRASHES = 2;
export const MAX_CRASHES = 4;

/** What became of the keys that a worker tried to claim. */
export interface Sorted {
  claimed: Task[];
  /** Under another worker's live claim. */
  busy: Task[];
  /** They were in flight when workers died, so each is visited alone. */
  suspects: Task[];
  /** How many turned out to be in a dead worker's part. */
  recovered: number;
}

/** What a worker that wrote this line would have marked. */
function answerIn({ _gone, _state, _into }: Line): Answer {
  if (!_gone || _state === 'scraped') return { kind: 'scraped' };
  if (_state === 'moved') return _into ? { kind: 'moved', to: _into, isAlias: true } : { kind: 'moved' };
  return _state === 'dropped' ? { kind: 'dropped', reason: 'by a pipeline' } : { kind: 'gone', reason: 'removed' };
}

type ClaimDecision =
  /** Under a live claim: this worker's own, or another's. */
  | { kind: 'own' | 'busy' }
  | { kind: 'not due' }
  /** To be visited with nothing else in flight. */
  | { kind: 'suspect' }
  /** A dead worker's claim that turned out to be done, or to be needless. `task` is what that worker would have left. */
  | { kind: 'recovered'; task: Task }
  | { kind: 'claimed'; task: Task };

export class Claims {
  #job: Job;
  #parts = new Map<string, Promise<Line[] | undefined>>();

  constructor(job: Job) {
    this.#job = job;
  }

  /**
   * What the dead holder of a claim would have marked, if it got as far as writing its part. A worker writes its
   * parts in turn and stops at the first failure, so the first missing part is the end.
   */
  async findInPart(listing: Listing, { series, from }: Claim): Promise<Listing | undefined> {
    const { env, store, run } = this.#job;
    const answered = (answer: Answer): Listing => next(listing, { kind: 'answered', answer }, momentOf(run));
    for (let index = from; ; index++) {
      const path = partPath(series, index);
      const lines = await remember(this.#parts, path, () => readLines(env.bucket, path));
      if (!lines) return undefined;
      const own = lines.filter((line) => line._key === listing.key && line._version === (listing.version ?? 0) + 1);
      const to = lines.find((line) => line._from === listing.key)?._key;
      const moved = to ? answered({ kind: 'moved', to }) : undefined;
      const part = path.slice(folderOf('items', store.id).length);
      const { awaitsRepair } = listing;
      if (own[0]) return withVersion({ ...(moved ?? answered(answerIn(own[0]))), awaitsRepair }, own, part);
      if (moved) return moved;
    }
  }

  /**
   * Like `Ledger.change`, for listings that are written without a visit of their own. A dead worker's claim is looked
   * into first, and a listing under a live one is left to its holder.
   */
  async change(keys: string[], change: ListingEdit, alreadyRead?: Map<string, Listing>): Promise<Listing[]> {
    const { env, ledger } = this.#job;
    const changeIfFree: ListingEdit = async (stored, key) => {
      if (!stored?.claim) return change(stored, key);
      if (!env.isOver(stored.claim)) return undefined;
      const free = (await this.findInPart(stored, stored.claim)) ?? { ...stored, claim: undefined };
      return (await change(free, key)) ?? free;
    };
    return ledger.change(keys, changeIfFree, alreadyRead).finally(() => this.#parts.clear());
  }

  async #decideClaim(task: Task, claim: Claim, alone: boolean): Promise<ClaimDecision> {
    const { env, run, spider } = this.#job;
    const held = task.claim;
    if (held && !env.isOver(held)) return { kind: held.series === claim.series ? 'own' : 'busy' };
    const written = held && !isListPage(task) ? await this.findInPart(task, held) : undefined;
    if (written) return { kind: 'recovered', task: written };
    if (!isDue(task, run, spider))
      return held ? { kind: 'recovered', task: { ...task, claim: undefined } } : { kind: 'not due' };
    const crashes = (task.crashes ?? 0) + (held ? 1 : 0);
    if (crashes >= SUSPECT_CRASHES && !alone) return { kind: 'suspect' };
    return { kind: 'claimed', task: merged(task, { claim, crashes: crashes || undefined }) as Task };
  }

  /** Claims the tasks that are due. `claim` names the part that this worker will write. */
  async take(keys: string[], claim: Claim, alone: boolean): Promise<Sorted> {
    const { ledger } = this.#job;
    const sorted: Sorted = { claimed: [], busy: [], suspects: [], recovered: 0 };
    const writes: Task[] = [];
    for (const task of await ledger.get(keys)) {
      const decision = await this.#decideClaim(task, claim, alone);
      if (decision.kind === 'busy') sorted.busy.push(task);
      else if (decision.kind === 'suspect') sorted.suspects.push(task);
      else if (decision.kind === 'recovered' || decision.kind === 'claimed') writes.push(decision.task);
    }
    this.#parts.clear();

    // Each write holds only if the record is unchanged, so a claim is replaced only after its own part was read.
    const saved = new Map((await ledger.put(writes)).map((task) => [task.key, task]));
    for (const wanted of writes) {
      const task = saved.get(wanted.key);
      if (task?.claim) sorted.claimed.push(task);
      else if (task) sorted.recovered++;
      else sorted.busy.push(wanted);
    }
    return sorted;
  }
}
