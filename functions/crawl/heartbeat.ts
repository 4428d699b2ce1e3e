// A worker's sign of life. From it the run learns how many pages were fetched, and whether its work has stalled.

import type { Job } from '../ledger/job.ts';

/** Tells the other workers how many pages this one has fetched, and hears the same of them. */
export class Heartbeat {
  /** Pages that the other workers have fetched in this epoch, as last heard. */
  pagesOfOthers: number;
  #job: Job;
  #pagesReported = 0;

  static async open(job: Job): Promise<Heartbeat> {
    return new Heartbeat(job, (await job.store.heartbeat(job.run))?.pages ?? 0);
  }

  private constructor(job: Job, pagesOfOthers: number) {
    this.#job = job;
    this.pagesOfOthers = pagesOfOthers;
  }

  /** `pages` counts all that this worker has fetched. */
  async beat(pages: number, busyUntil: number): Promise<void> {
    const { store, run } = this.#job;
    const unreported = pages - this.#pagesReported;
    this.#pagesReported = pages;
    const all = await store.beat(run, unreported, busyUntil);
    this.pagesOfOthers = Math.max(this.pagesOfOthers, all - pages);
  }
}
