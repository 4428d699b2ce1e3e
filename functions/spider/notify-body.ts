// The names in a webhook's own `body`.

import type { Notifier } from './notify-schema.ts';
import { isLate, namesIn } from './template.ts';

/** Those that say something also where there is no listing, as after a failed run. */
const NOTICE_NAMES = ['message', 'subject', 'problems', 'items', 'spider'];

/** A body that has any is posted once for each listing. */
export const listingNamesIn = (body: Notifier['body']): string[] =>
  namesIn(body).filter((name) => !NOTICE_NAMES.includes(name) && !isLate(name));
