// A draft as text that a person would write.
import { isRecord } from '../support/values.ts';

const COMMENTS: Record<string, string> = {
  allowed_domains: 'Nothing else is fetched. Subdomains are included.',
  start_urls: 'Where each run begins.',
  pagination: 'The list pages. With a total they are all queued at once; without, until one shows nothing new.',
  rules: 'The links to the other list pages.',
  url_key: 'What tells one listing from another, so that a new slug or tracking makes no new one.',
  item_key: 'The field that tells one row from another.',
  ignore_changes: 'These change by themselves. They are kept, and a change in them alone is no news.',
  callbacks: 'The fields of a card, and of its page. Add "required": true to drop a listing that lacks one.',
};

function commentOn(key: string, value: unknown): string | undefined {
  const setsDelay = key === 'settings' && isRecord(value) && 'DOWNLOAD_DELAY' in value;
  return setsDelay ? 'DOWNLOAD_DELAY is the seconds between requests. Be kind to the site.' : COMMENTS[key];
}

/** JSON, with whatever fits on a line left on one. */
export function layOut(value: unknown, indent = ''): string {
  const flat = JSON.stringify(value, null, 1)
    .replace(/(?<=\[)\n\s*|\n\s*(?=\])/g, '')
    .replace(/\n\s*/g, ' ');
  const inner = `${indent}  `;
  if (typeof value !== 'object' || value === null || flat.length + indent.length < 100) return flat;
  if (!isRecord(value))
    return `[\n${(value as unknown[]).map((entry) => inner + layOut(entry, inner)).join(',\n')}\n${indent}]`;
  const entries = Object.entries(value).map(([key, entry]) => {
    const words = indent === '' && commentOn(key, entry);
    const comment = words ? `${inner}// ${words}\n` : '';
    return `${comment}${inner}${JSON.stringify(key)}: ${layOut(entry, inner)}`;
  });
  return `{\n${entries.join(',\n')}\n${indent}}`;
}
