// A spider's cookies, login and proxy choices, which are saved so that the next worker can go on with them.

import type { Cookie, CookieJar } from 'tough-cookie';
import type { Middleware } from '../spider/code.ts';
import { DAY_MS } from '../support/times.ts';
import { type Item, toList } from '../support/values.ts';

/** What a spider has learnt about a site, passed from one worker to the next. */
export interface SavedSession {
  cookies?: string;
  /** Hosts that refused a direct request. */
  proxied?: string[];
  /** When the browser last set each host's cookies. */
  primedAt?: Record<string, number>;
  /** Until when each proxy that failed is left out. */
  asideUntil?: Record<number, number>;
  /** The fields of `login.extract`. */
  login?: Item;
}

// It has to fit in one DynamoDB item, and each worker reads it.
const MAX_SAVED_COOKIES = 100_000;

/** Browsers keep no cookie for longer. */
const MAX_COOKIE_MS = 400 * DAY_MS;

/** The library counts `Max-Age` from a cookie's last use, so one that is in use would never expire. */
function fixExpiry(cookie: Cookie | undefined): void {
  if (typeof cookie?.maxAge !== 'number' || cookie.maxAge <= 0) return;
  cookie.expires = new Date(Date.now() + Math.min(1000 * cookie.maxAge, MAX_COOKIE_MS));
  cookie.maxAge = null;
}

export class SiteSession {
  readonly proxied: Set<string>;
  readonly primedAt: Map<string, number>;
  readonly asideUntil: Record<number, number>;
  login: Item | undefined;
  /** Goes up with each login that is adopted, so that a response to an earlier login can be recognised. */
  logins = 0;
  #savedCookies: string | undefined;
  #jar: Promise<CookieJar> | undefined;

  constructor(saved: SavedSession = {}) {
    this.proxied = new Set(saved.proxied);
    this.primedAt = new Map(Object.entries(saved.primedAt ?? {}));
    this.asideUntil = { ...saved.asideUntil };
    this.login = saved.login;
    this.#savedCookies = saved.cookies;
  }

  /** Takes a newer login's cookies in place of its own. */
  adopt({ cookies, login }: SavedSession): void {
    this.#savedCookies = cookies;
    this.#jar = undefined;
    this.login = login;
    this.logins++;
    this.primedAt.clear();
  }

  /** The library loads with the first cookie. */
  #open(): Promise<CookieJar> {
    this.#jar ??= import('tough-cookie').then(({ CookieJar }) =>
      this.#savedCookies
        ? CookieJar.deserializeSync(this.#savedCookies)
        : new CookieJar(undefined, { looseMode: true }),
    );
    return this.#jar;
  }

  async setCookies(url: string, lines: string[]): Promise<void> {
    for (const line of lines) fixExpiry((await this.#open()).setCookieSync(line, url, { ignoreError: true }));
  }

  async cookieHeader(url: string): Promise<string> {
    return this.#jar || this.#savedCookies ? (await this.#open()).getCookieStringSync(url) : '';
  }

  /** Adds the site's cookies to a configured Cookie header. Where both have a name, the site's is newer. */
  readonly cookies: Middleware = async (request, next) => {
    const { logins } = this;
    const kept = await this.cookieHeader(request.url.href);
    const nameOf = (pair: string): string | undefined => pair.split('=', 1)[0];
    const names = kept.split('; ').map(nameOf);
    const configured = request.headers.cookie?.split(/;\s*/).filter((pair) => !names.includes(nameOf(pair))) ?? [];
    const response = await next(
      kept ? { ...request, headers: { ...request.headers, cookie: [...configured, kept].join('; ') } } : request,
    );
    // A request sent before the latest login brings stale cookies, which would overwrite the new ones.
    if (logins === this.logins) await this.setCookies(request.url.href, toList(response.headers['set-cookie']));
    return response;
  };

  async save(): Promise<SavedSession> {
    const jar = (await this.#jar)?.serializeSync();
    // The time of last use would make every save look like a change.
    const cookies = jar && JSON.stringify(jar, (key, value: unknown) => (key === 'lastAccessed' ? undefined : value));
    return {
      cookies: cookies && cookies.length < MAX_SAVED_COOKIES ? cookies : this.#savedCookies,
      proxied: [...this.proxied],
      primedAt: Object.fromEntries(this.primedAt),
      asideUntil: { ...this.asideUntil },
      login: this.login,
    };
  }
}
