// Ends one request early. It does an AbortController's job, since making one of those for each request is slow on Node 20.

export class Cutoff {
  #cut: { reason: unknown } | undefined;
  #listeners: ((reason: unknown) => void)[] = [];

  /** Only the first reason counts. */
  cut(reason: unknown): void {
    if (this.#cut) return;
    this.#cut = { reason };
    for (const listener of this.#listeners) listener(reason);
  }

  /** Calls the listener at once if the request is cut already. */
  onCut(listener: (reason: unknown) => void): void {
    if (this.#cut) listener(this.#cut.reason);
    else this.#listeners.push(listener);
  }

  throwIfCut(): void {
    if (this.#cut) throw this.#cut.reason;
  }
}
