// Reduces the many spellings of a URL to one key, so that a page is not visited or stored twice.

import { compareText, digest } from '../support/values.ts';
import { search } from './regex.ts';
import type { UrlKey } from './url-key-schema.ts';

const TRACKING =
  /^(utm_\w+|gclid|gclsrc|dclid|gbraid|wbraid|fbclid|msclkid|yclid|ttclid|twclid|igshid|srsltid|mc_[ce]id|_ga|_gl|_hs(enc|mi)|phpsessid|jsessionid)$/i;

/** `%7e` and `~` are the same character; `%2F` and `/` are not. */
function normalEscapes(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/%[0-9a-f]{2}/gi, (escaped) => {
    const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escaped.toUpperCase();
  });
}

function canonicalQuery(query: string, rule: UrlKey | undefined): string {
  const wanted = (name: string): boolean =>
    rule?.keep_params ? rule.keep_params.includes(name) : !TRACKING.test(name) && !rule?.ignore_params?.includes(name);
  const pairs = normalEscapes(query.slice(1).replaceAll('+', '%20').replaceAll('[', '%5B').replaceAll(']', '%5D'))
    .split('&')
    .map((pair) => ({ pair, name: pair.split('=', 1)[0] ?? '' }))
    .filter(({ pair, name }) => pair !== '' && wanted(name.replaceAll('%5B', '[').replaceAll('%5D', ']')))
    // By name alone: the order of a repeated parameter's values can matter.
    .sort((a, b) => compareText(a.name, b.name));
  return pairs.length > 0 ? `?${pairs.map(({ pair }) => pair).join('&')}` : '';
}

/** The unit of politeness. `www.` and the bare name are one server. */
export const hostOf = (url: URL): string => url.host.replace(/^www\./, '');

export function canonicalUrl(url: URL, rule?: UrlKey): string {
  const path = normalEscapes(url.pathname).replace(/;jsessionid=[^/]*/i, '');
  const id = rule?.pattern ? search(rule.pattern, path) : null;
  if (id) return `${hostOf(url)} ${id.length > 1 ? id.slice(1).join(' ') : id[0]}`;
  return `${url.origin}${path}${url.search && canonicalQuery(url.search, rule)}`;
}

export const urlKey = (url: URL, rule?: UrlKey): string => digest(canonicalUrl(url, rule));

/** An http or https URL without its fragment, or undefined for anything else. */
export function webUrl(text: string, base?: string): URL | undefined {
  try {
    const url = new URL(text.split('#', 1)[0] ?? '', base);
    return url.protocol === 'http:' || url.protocol === 'https:' ? url : undefined;
  } catch {
    return undefined;
  }
}
