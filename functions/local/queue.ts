// The `Queue` port for a local crawl: each host's messages wait in order of priority until that host is ready.

import type { Message, Parcel, Queue } from '../ledger/ports.ts';
import { remember } from '../support/values.ts';

interface Lane {
  /** The host is not ready before this. */
  closedUntil: number;
  byRank: Map<number, Message[]>;
}

/** In memory, since the ledger can rebuild it: a killed crawl leaves no queue to repair, and a finished one none to remove. */
export class LocalQueue implements Queue {
  /** Called when there may be something new to take. */
  onSend = (): void => undefined;
  #listingsFirst: boolean;
  #lanes = new Map<string, Lane>();
  #delayed: Message[] = [];

  constructor(listingsFirst = false) {
    this.#listingsFirst = listingsFirst;
  }

  #line(message: Message): Message[] {
    const lane = remember(this.#lanes, message.host, () => ({ closedUntil: 0, byRank: new Map() }));
    if (message.booked) lane.closedUntil = message.notBefore ?? 0;
    return remember(
      lane.byRank,
      2 * (message.priority ?? 0) + Number(this.#listingsFirst && Boolean(message.listings)),
      () => [],
    );
  }

  async send(messages: Message[]): Promise<void> {
    // A failed URL waits in the ledger, which is all the dead-letter queue that one process needs.
    for (const message of messages.filter(({ letter }) => !letter)) {
      if (message.booked) this.#line(message).unshift(message);
      else if (message.notBefore) this.#delayed.push(message);
      else this.#line(message).push(message);
    }
    this.onSend();
  }

  async discardDeadLetters(): Promise<void> {}

  get isEmpty(): boolean {
    return this.#lanes.size === 0 && this.#delayed.length === 0;
  }

  readyHosts(now = Date.now()): string[] {
    const delayed = this.#delayed.splice(0);
    for (const message of delayed) ((message.notBefore ?? 0) > now ? this.#delayed : this.#line(message)).push(message);
    return [...this.#lanes].filter(([, lane]) => lane.closedUntil <= now).map(([host]) => host);
  }

  /** Up to `count` of a host's most urgent URLs. */
  take(host: string, count: number): Parcel {
    const byRank = this.#lanes.get(host)?.byRank ?? new Map<number, Message[]>();
    const rank = Math.max(...byRank.keys());
    const line = byRank.get(rank) ?? [];
    const parcel: Parcel = { host, keys: [], booked: true, priority: line[0]?.priority, listings: line[0]?.listings };
    for (let head = line[0]; head && parcel.keys.length < count; head = line[0]) {
      parcel.keys.push(...head.keys.splice(0, count - parcel.keys.length));
      if (head.keys.length === 0) line.shift();
    }
    if (line.length === 0) byRank.delete(rank);
    if (byRank.size === 0) this.#lanes.delete(host);
    return parcel;
  }
}
