// Converts HTML to Markdown, without its scripts and styles.

import Turndown from 'turndown';

const converter = new Turndown({ headingStyle: 'atx', bulletListMarker: '-', codeBlockStyle: 'fenced' }).remove([
  'script',
  'style',
  'noscript',
]);

export const toMarkdown = (html: string): string => converter.turndown(html);
