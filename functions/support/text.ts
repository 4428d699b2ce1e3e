// Decodes the text files that users save, and makes scraped text safe and short enough to show.

import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** The encoding that a saved file's first bytes show: a byte-order mark, or the zero bytes of UTF-16. */
export function markedEncoding(head: Buffer): string | undefined {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return 'utf8';
  if (head[0] === 0xff && head[1] === 0xfe) return head[2] === 0 && head[3] === 0 ? 'utf32le' : 'utf16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf16be';
  if (head[0] && head[1] === 0) return 'utf16le';
  return head[0] === 0 && head[1] ? 'utf16be' : undefined;
}

/** A file as an editor saved it, as text with LF line ends. */
export function decodeSaved(bytes: Buffer): string {
  const encoding = markedEncoding(bytes) ?? (isUtf8(bytes) ? 'utf8' : 'windows-1252');
  return iconv.decode(bytes, encoding).replace(/\r+\n?/g, '\n');
}

/** Scraped text must not steer the terminal that shows it. */
export const printable = (text: string): string =>
  text.replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');

/** At most `most` UTF-16 units, and never half a character. */
export const clipped = (text: string, most: number): string =>
  text.length <= most ? text : `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, '')}…`;
