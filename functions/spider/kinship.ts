// Whether two URLs could be one listing's, though their keys differ.
import { hostOf } from './identity.ts';

const IDENTIFYING = /^(\w*[_-])?(id|sku|variant|item|product|ad|listing|job|p|pid)$|[a-z]id$/i;
const OF_THE_VISIT = /search|sess|request|track|click|query|visit|trace|campaign|impression|user|^[sqr]id$/i;

export const identifies = (param: string): boolean => IDENTIFYING.test(param) && !OF_THE_VISIT.test(param);

/** The number that tells a path from others: a long one anywhere, or any that begins or ends one of its steps. */
export function idIn({ pathname }: URL): string | undefined {
  const numbers = pathname.match(/\d{5,}|(?<=[/_-])\d+(?=(?:\.\w+)?(?:\/|$))|(?<=\/)\d{3,}(?=[_-])/g) ?? [];
  return numbers.reverse().sort((a, b) => b.length - a.length)[0];
}

/** The same for two URLs that have one path or one id, and differ in no parameter that names a listing. */
export function kinshipOf(href: string): string {
  const url = new URL(href);
  const named = [...url.searchParams].filter(([name]) => identifies(name)).map((pair) => pair.join('='));
  return [hostOf(url), idIn(url) ?? url.pathname.replace(/\/$/, ''), ...named.sort()].join(' ');
}

/** Whether the kinship of a URL rests on an id, and not on a path that many listings may share. */
export function hasId(href: string): boolean {
  const url = new URL(href);
  return idIn(url) !== undefined || [...url.searchParams.keys()].some(identifies);
}

/** The parameters in which two URLs of one path differ. Empty if their paths do. */
export function differingParams(first: string, second: string): string[] {
  const a = new URL(first);
  const b = new URL(second);
  const names = a.pathname === b.pathname ? [...new Set([...a.searchParams.keys(), ...b.searchParams.keys()])] : [];
  return names.filter((name) => a.searchParams.get(name) !== b.searchParams.get(name));
}

/** Whether both look like the pages of two listings of one site: the same kind of path, each with an id of its own. */
export function areSiblings(a: URL, b: URL): boolean {
  const shapeOf = ({ pathname }: URL): string =>
    `${pathname.split('/')[1]?.replace(/.*\d.*/, '')} ${pathname.split('/').length}`;
  return hasId(a.href) && hasId(b.href) && shapeOf(a) === shapeOf(b) && kinshipOf(a.href) !== kinshipOf(b.href);
}
