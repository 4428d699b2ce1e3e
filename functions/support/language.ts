// Checks and normalises language tags, as pages and configs write them.

import { remember } from './values.ts';

const tags = new Map<string, string>();

function lookUp(tag: string): string {
  try {
    return Intl.DateTimeFormat.supportedLocalesOf(tag)[0] ?? '';
  } catch {
    return '';
  }
}

/** "pt_br" as "pt-BR", or "" if the runtime knows no such language. */
export function languageTag(written: string): string {
  if (tags.size > 1000) tags.clear();
  return remember(tags, written.trim().replaceAll('_', '-').slice(0, 12), lookUp);
}
