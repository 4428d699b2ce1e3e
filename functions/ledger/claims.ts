// Steps 1 and 4 of the protocol in docs/resume.md: taking a URL, and taking it over from a dead worker.
import { contentHash, type Line, parsePart } from '../export/parts.ts';
import { merged, remember } from '../support/values.ts';
import type { Job } from './job.ts';
import { partPath } from './part-writer.ts';
import { type Claim, isDue, type Row, type Settlement, settled } from './row.ts';

/** A URL whose worker died this often is visited with nothing else in flight, so the next death is its own. */
const SUSPECT_CRASHES = 2;
export const MAX_CRASHES = 4;

export interface Sorted {
  claimed: Row[];
  /** Under another worker's live claim. */
  busy: Row[];
  suspects: Row[];
  /** How many turned out to be in a dead worker's part. */
  recovered: number;
}

export class Claims {
  #job: Job;
  #parts = new Map<string, Promise<Line[] | undefined>>();

  constructor(job: Job) {
    this.#job = job;
  }

  /** A worker writes its parts in turn and stops at the first failure, so the first gap is the end. */
  async #linesUnder({ series, from }: Claim): Promise<Line[]> {
    const { bucket } = this.#job.env;
    let all: Line[] = [];
    for (let index = from; ; index++) {
      const path = partPath(series, index);
      const lines = await remember(this.#parts, path, () =>
        bucket.get(path).then((bytes) => bytes && parsePart(bucket, path, bytes.toString())),
      );
      if (!lines) return all;
      all = all.concat(lines);
    }
  }

  /** What the dead holder of a row's claim would have marked, if it got as far as writing its part. */
  async findInPart(row: Row, claim: Claim): Promise<Settlement | undefined> {
    const lines = await this.#linesUnder(claim);
    const version = (row.version ?? 0) + 1;
    const own = lines.filter((line) => line._key === row.key && line._version === version);
    const hasMoved = lines.some((line) => line._from === row.key);
    if (own[0]?._gone) return { state: own[0]._state as Row['state'], version, hash: undefined };
    if (own[0])
      return {
        state: 'scraped',
        version,
        hash: contentHash(own),
        yield: { found: 0, filled: {}, written: own.length },
      };
    return hasMoved ? { state: 'moved' } : undefined;
  }

  /** Claims the rows that are due. `claim` names the part that this worker will write. */
  async take(keys: string[], claim: Claim, alone: boolean): Promise<Sorted> {
    const { env, store, run, spider } = this.#job;
    const sorted: Sorted = { claimed: [], busy: [], suspects: [], recovered: 0 };
    const stored = await store.ledger.get(keys);
    const writes: Row[] = [];
    for (const row of [...new Set(keys)].flatMap((key) => stored.get(key) ?? [])) {
      if (row.claim && !env.isOver(row.claim)) {
        if (row.claim.series !== claim.series) sorted.busy.push(row);
        continue;
      }
      const found = row.claim && (await this.findInPart(row, row.claim));
      const crashes = (row.crashes ?? 0) + Number(Boolean(row.claim));
      if (found) writes.push(settled(row, run.epoch, found));
      else if (!isDue(row, run, spider)) writes.push(...(row.claim ? [{ ...row, claim: undefined }] : []));
      else if (crashes >= SUSPECT_CRASHES && !alone) sorted.suspects.push(row);
      else writes.push(merged(row, { claim, crashes: crashes || undefined }));
    }
    this.#parts.clear();

    // Each write holds only if the row is unchanged, so a claim is replaced only after its own part was read.
    const saved = writes.length > 0 ? await store.ledger.put(writes) : [];
    for (const [index, row] of saved.entries()) {
      if (row?.claim) sorted.claimed.push(row);
      else if (row) sorted.recovered++;
      else sorted.busy.push(writes[index] as Row);
    }
    return sorted;
  }
}
