import { Session } from '../fetch/session.ts';
import type { Job } from '../ledger/job.ts';
import { getOne, update } from '../ledger/tables.ts';

/** What one worker shares with the others at each checkpoint: its count of pages, and its session. */
export class Heartbeat {
  readonly session: Session;
  /** Pages that the other workers have fetched in this epoch, as last heard. */
  pagesOfOthers: number;
  #job: Job;
  #pagesReported = 0;
  #savedSession: string;

  static async open(job: Job): Promise<Heartbeat> {
    const { store, run } = job;
    const [saved, pulse] = await Promise.all([getOne(store.sessions, store.key), store.pulse(run)]);
    const session = new Session(saved);
    return new Heartbeat(job, session, JSON.stringify(await session.save()), pulse?.pages ?? 0);
  }

  private constructor(job: Job, session: Session, savedSession: string, pagesOfOthers: number) {
    this.#job = job;
    this.session = session;
    this.#savedSession = savedSession;
    this.pagesOfOthers = pagesOfOthers;
  }

  /** `pages` counts all that this worker has fetched. */
  async beat(pages: number, busyUntil: number): Promise<void> {
    const { store, run } = this.#job;
    const unreported = pages - this.#pagesReported;
    this.#pagesReported = pages;
    const all = await store.beat(run, unreported, busyUntil);
    this.pagesOfOthers = Math.max(this.pagesOfOthers, all - pages);
    const session = await this.session.save();
    if (JSON.stringify(session) !== this.#savedSession) await update(store.sessions, store.key, () => session);
    this.#savedSession = JSON.stringify(session);
  }
}
