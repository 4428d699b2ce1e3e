// The origins that a site has had. A listing that was stored under one of them is the same listing under the others.
import type { Link } from '../spider/link.ts';
import { remember } from '../support/values.ts';
import type { Job } from './job.ts';
import type { Listing } from './listing.ts';
import { getOne, update } from './tables.ts';

const KEY = 'origins';
const MAX_ORIGINS = 8;

/** Links under the keys by which the ledger knows them, and the records of those that it does. */
export interface Resolved<T> {
  links: T[];
  stored: Map<string, Listing>;
}

export class Origins {
  #job: Job;
  #groups: string[][];

  static async load(job: Job): Promise<Origins> {
    return new Origins(job, (await getOne(job.store.origins, KEY))?.groups ?? []);
  }

  private constructor(job: Job, groups: string[][]) {
    this.#job = job;
    this.#groups = groups;
  }

  othersOf(origin: string): string[] {
    return this.#groups.find((group) => group.includes(origin))?.filter((other) => other !== origin) ?? [];
  }

  /** A start page at `from` redirects for good to `to`. */
  async join(from: string, to: string): Promise<void> {
    if (from === to || this.othersOf(from).includes(to)) return;
    const saved = await update(this.#job.store.origins, KEY, (current) => {
      const groups = current?.groups ?? [];
      const joined = groups.filter((group) => group.includes(from) || group.includes(to));
      const group = [...new Set([from, to, ...joined.flat()])].slice(0, MAX_ORIGINS);
      return { groups: [...groups.filter((other) => !joined.includes(other)), group] };
    });
    this.#groups = saved?.groups ?? this.#groups;
  }

  /** The keys that a URL would have under the site's other origins. */
  otherKeysOf(href: string, request?: Link['request']): string[] {
    if (this.#groups.length === 0) return [];
    const { origin, pathname, search } = new URL(href);
    return this.othersOf(origin).map((other) => this.#job.spider.keyOf(new URL(other + pathname + search), request));
  }

  /** A link's own key comes first, since a start page may have redirected ever since the first crawl. */
  async resolve<T extends Pick<Link, 'key' | 'url' | 'request'>>(
    links: T[],
    otherKeysOf = (link: T): string[] => this.otherKeysOf(link.url, link.request),
  ): Promise<Resolved<T>> {
    const { ledger } = this.#job;
    const stored = await ledger.listings(links.map(({ key }) => key));
    const candidates = new Map<T, string[]>();
    for (const link of links) if (!stored.has(link.key)) remember(candidates, link, otherKeysOf);
    const former = await ledger.listings([...candidates.values()].flat());
    for (const [key, listing] of former) stored.set(key, listing);
    const underStoredKey = (link: T): T => {
      const key = candidates.get(link)?.find((other) => former.has(other));
      return key ? { ...link, key } : link;
    };
    return { links: links.map(underStoredKey), stored };
  }
}
