// A URL that a spider has found, with all that a visit of it needs.
import type { Item } from '../support/values.ts';
import type { Request } from './request.ts';

export interface Link {
  url: string;
  key: string;
  /** What vouches for the URL. Only a `link` is held to the rules again when it is visited. */
  origin: 'link' | 'start' | 'follow' | 'page' | 'sitemap' | 'file';
  callback?: string;
  carry?: Item;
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
