// Tells whether two hosts belong to one site, so that a draft may follow a list's links to the other host.

import { isIP } from 'node:net';
import { groupBy } from '../support/values.ts';

const isLoopback = (host: string): boolean => /^(localhost|127\.[\d.]+|\[::1\])$/.test(host);

/** `example` of `jobs.example.co.uk`. */
function nameOf(host: string): string | undefined {
  const labels = host.split('.');
  return labels.at(labels.length > 2 && /^(com?|org|net|gov|ac|edu)$/.test(labels.at(-2) ?? '') ? -3 : -2);
}

/** Hosts of one name under any ending. A page must not be able to put a private address in allowed_domains. */
export function areSisters(one: string, other: string): boolean {
  if (isLoopback(one) || isLoopback(other)) return isLoopback(one) && isLoopback(other);
  return !isIP(one) && !isIP(other) && nameOf(one) !== undefined && nameOf(one) === nameOf(other);
}

/** Another host of the same site, if most cards lead there. */
export function sisterHostOf(page: URL, links: (URL | undefined)[]): string | undefined {
  const own = page.hostname.replace(/^www\./, '');
  const hosts = groupBy(
    links.filter((url) => url !== undefined),
    ({ hostname }) => hostname.replace(/^www\./, ''),
  );
  const [host] = [...hosts].find(([, urls]) => urls.length > links.length / 2) ?? [];
  return host && host !== own && !host.endsWith(`.${own}`) && areSisters(own, host) ? host : undefined;
}
