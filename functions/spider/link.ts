// A URL that a spider has found, with all that a visit of it needs.
import type { Ages } from '../support/ages.ts';
import { type Item, isBlank, own } from '../support/values.ts';
import type { Request } from './request.ts';

export interface Link {
  url: string;
  key: string;
  /** What vouches for the URL. Only a `link` is held to the rules again when it is visited. */
  origin: 'link' | 'start' | 'follow' | 'page' | 'sitemap' | 'file';
  callback?: string;
  /** Its card: the fields that the list showed for it. */
  carry?: Item;
  cardAges?: Ages;
  request?: Request;
  /** Those of the search that led to it. */
  params?: Item;
  priority?: number;
  /** The number of a generated list page, or of the list page that showed a listing. */
  page?: number;
  /** A sitemap's entry that SITEMAP_SINCE leaves out. It still shows that a stored listing is there. */
  isOld?: boolean;
  /** From a URL file: the day that it was collected, and a name for the file if only its URLs are to be scraped. */
  foundOn?: string;
  batch?: string;
}

/** Fills the empty fields of `first` from `second`. Returns `first` itself if there is nothing to fill. */
export function filledFrom(first: Item, second: Item): Item {
  const more = Object.entries(second).filter(([name, value]) => isBlank(own(first, name)) && !isBlank(value));
  return more.length > 0 ? { ...first, ...Object.fromEntries(more) } : first;
}

/** A list may show a listing twice, as when a "featured" copy with no price heads it. */
export function mergedCopy(first: Link, second: Link): Link {
  const carry = first.carry && second.carry && filledFrom(first.carry, second.carry);
  if (!carry || carry === first.carry) return first;
  return { ...first, carry, cardAges: second.cardAges ? { ...second.cardAges, ...first.cardAges } : first.cardAges };
}

/** One link for each key, in the order of their first copies. */
export function withCopiesMerged(links: Link[]): Link[] {
  const byKey = new Map<string, Link>();
  for (const link of links) {
    const first = byKey.get(link.key);
    byKey.set(link.key, first ? mergedCopy(first, link) : link);
  }
  return [...byKey.values()];
}
