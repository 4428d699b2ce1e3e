// Reads the proxies from the environment or a stack's secret, and chooses the proxy for each request.

import type { Secrets } from '../spider/template.ts';
import { UsageError } from '../support/errors.ts';

export type ProxyKind = 'datacenter' | 'residential';

/** A stray `%` in a password parses, but fails once the proxy's agent decodes it. */
function canUse(text: string): boolean {
  try {
    const { username, password } = new URL(text);
    decodeURIComponent(`${username}:${password}`);
    return true;
  } catch {
    return false;
  }
}

/** From `DATACENTER_PROXY_URL`, or ScrapAI's `_HOST`, `_PORT`, `_USERNAME` and `_PASSWORD`. No error shows a value. */
function proxyUrls(kind: ProxyKind, secrets: Secrets): URL[] {
  const prefix = `${kind.toUpperCase()}_PROXY_`;
  const whole = secrets[`${prefix}URL`];
  const host = secrets[`${prefix}HOST`];
  const port = secrets[`${prefix}PORT`];
  const username = secrets[`${prefix}USERNAME`];
  const password = secrets[`${prefix}PASSWORD`];
  const list = String(whole || (host && `http://${host}${port ? `:${port}` : ''}`) || '').trim();
  // A password may hold a comma.
  const texts = list
    .replace(/[\s,;]+$/, '')
    .split(/[\s,;]+(?=\w+:\/\/)/)
    .filter(Boolean);
  return texts.map((text) => {
    if (!/^(https?|socks5h?):\/\//.test(text) || !canUse(text)) {
      throw new UsageError(
        `${prefix}${whole ? 'URL' : 'HOST'} is not valid. Write ${prefix}URL=http://user:password@host:port, or the same with socks5://, with special characters percent-encoded.`,
      );
    }
    // The proxy always looks the name up, which is what the "h" asks for.
    const url = new URL(text.replace(/^socks5h/, 'socks5'));
    if (username) url.username = encodeURIComponent(username);
    if (password) url.password = encodeURIComponent(password);
    return url;
  });
}

/** The proxies that a PROXY_TYPE uses: always, or for `auto` once a host has refused us. */
export function proxiesFor(type: ProxyKind | 'auto' | 'none', secrets: Secrets): URL[] {
  if (type === 'none') return [];
  const urls = proxyUrls(type === 'auto' ? 'datacenter' : type, secrets);
  if (urls.length === 0 && type !== 'auto')
    throw new UsageError(
      `There is no ${type} proxy. Set ${type.toUpperCase()}_PROXY_URL=http://user:password@host:port.`,
    );
  return urls;
}

/** Windrow ignores variables such as HTTPS_PROXY. Other tools obey them, so a user may think their address hidden. */
export function ignoredProxy(domains: string[], environment: Secrets): string | undefined {
  const exempt = String(environment.NO_PROXY ?? environment.no_proxy ?? '')
    .split(/[\s,]+/)
    .filter(Boolean);
  const isExempt = (domain: string): boolean =>
    exempt.some((entry) => entry === '*' || `.${domain}`.endsWith(`.${entry.replace(/^\*?\./, '')}`));
  const name = Object.keys(environment).find((one) => /^(https?|all)_proxy$/i.test(one) && environment[one]);
  if (!name || domains.every(isExempt)) return undefined;
  return `${name} is set, but Windrow does not use it. To crawl through that proxy, put it in DATACENTER_PROXY_URL and set PROXY_TYPE to "datacenter". PROXY_TYPE "none" ends this warning.`;
}

const ASIDE_MS = 300_000;

/** Proxies in turn, but for those that failed lately. */
export class Rotation {
  #all: URL[];
  /** By place in the list, since a proxy's URL holds its password. The session keeps this. */
  #asideUntil: Record<number, number>;
  #warn: (message: string) => void;
  // A short-lived worker would otherwise always begin with the first.
  #next = Math.floor(Math.random() * 1000);

  constructor(all: URL[], asideUntil: Record<number, number>, warn: (message: string) => void) {
    this.#all = all;
    this.#asideUntil = asideUntil;
    this.#warn = warn;
  }

  #working(): URL[] {
    return this.#all.filter((_, index) => (this.#asideUntil[index] ?? 0) <= Date.now());
  }

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  /** Where all have failed, the fault is probably the site's, so all are used. */
  next(): URL | undefined {
    const working = this.#working();
    const choice = working.length > 0 ? working : this.#all;
    return choice[this.#next++ % choice.length];
  }

  /** True if there is another to try. */
  setAside(proxy: URL, reason: string): boolean {
    if (this.#all.length < 2) return false;
    if (this.#working().includes(proxy)) {
      this.#asideUntil[this.#all.indexOf(proxy)] = Date.now() + ASIDE_MS;
      this.#warn(`The proxy ${proxy.host} is set aside for five minutes: ${reason}.`);
    }
    return this.#working().length > 0;
  }
}
