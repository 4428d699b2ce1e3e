// From a link to the listing that it means: under the site's other origins, without idle parameters, or by an alias.
import type { Link } from '../spider/link.ts';
import { toList } from '../support/values.ts';
import type { Job } from './job.ts';
import { isAlias, type Listing } from './listing.ts';
import { getOne, update } from './tables.ts';

const KEY = 'origins';
const MAX_ORIGINS = 8;
const MAX_ALIASES_IN_ROW = 5;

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

  /** The key that a new listing at this URL gets, if that is not the URL's own. */
  keyWithoutIdle(href: string, request?: Link['request']): string | undefined {
    const { spider, run } = this.#job;
    const url = run.known.idleParams && href.includes('?') ? new URL(href) : undefined;
    const idle = run.known.idleParams?.filter((name) => url?.searchParams.has(name)) ?? [];
    if (!url || idle.length === 0) return undefined;
    // By its text, since URLSearchParams would write the other pairs in another way.
    const pairs = url.search.slice(1).split('&');
    url.search = pairs.filter((pair) => !idle.includes(pair.split('=', 1)[0] ?? '')).join('&');
    return spider.keyOf(url, request);
  }

  async #throughAliases<T extends Pick<Link, 'key'>>(given: T[], stored: Map<string, Listing>): Promise<T[]> {
    const targetOf = ({ key }: T): string[] => {
      const listing = stored.get(key);
      return listing && isAlias(listing) && listing.state.kind === 'moved' ? toList(listing.state.to) : [];
    };
    let links = given;
    for (let step = 0; step < MAX_ALIASES_IN_ROW; step++) {
      const targets = await this.#job.ledger.listings(links.flatMap(targetOf));
      if (targets.size === 0) break;
      links = links.map((link) => ({ ...link, key: targets.get(targetOf(link)[0] ?? '')?.key ?? link.key }));
      for (const [key, listing] of targets) stored.set(key, listing);
    }
    return links;
  }

  /** A record under the link's own key wins. If the start page has always redirected, nothing is stored under the old origin. */
  async resolve<T extends Pick<Link, 'key' | 'url' | 'request'>>(
    given: T[],
    otherKeysOf?: (link: T) => string[],
  ): Promise<Resolved<T>> {
    const { ledger } = this.#job;
    const stored = await ledger.listings(given.map(({ key }) => key));
    const plainKeyOf = (link: T): string | undefined =>
      otherKeysOf ? undefined : this.keyWithoutIdle(link.url, link.request);
    const candidates = new Map<T, string[]>();
    for (const link of given) {
      if (stored.has(link.key)) continue;
      candidates.set(
        link,
        otherKeysOf?.(link) ?? [...toList(plainKeyOf(link)), ...this.otherKeysOf(link.url, link.request)],
      );
    }
    const former = await ledger.listings([...candidates.values()].flat());
    for (const [key, listing] of former) stored.set(key, listing);
    const underStoredKey = (link: T): T => {
      const others = candidates.get(link);
      const key = others && (others.find((other) => former.has(other)) ?? plainKeyOf(link));
      return key ? { ...link, key } : link;
    };
    return { links: await this.#throughAliases(given.map(underStoredKey), stored), stored };
  }
}
