// Reads sitemaps, RSS and Atom feeds and plain lists of URLs, and turns their entries into links.

import { Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { Parser } from 'htmlparser2';
import iconv from 'iconv-lite';
import { webUrl } from '../spider/identity.ts';
import type { Link } from '../spider/link.ts';
import type { Spider } from '../spider/spider.ts';
import { PageError } from '../support/errors.ts';
import { markedEncoding } from '../support/text.ts';
import { DAY_MS } from '../support/times.ts';
import { firstOfEach, linkByRule, linksOf } from './links.ts';

/** The protocol's limits for one file. */
export const SITEMAP_MAX_BYTES = 50 * 2 ** 20;
const MAX_URLS = 50_000;

export interface SitemapEntry {
  url: string;
  /** It names another sitemap, not a page. */
  isSitemap: boolean;
  lastmod?: string;
}

interface Sink {
  write(text: string): void;
  end(): void;
}

/** Sitemaps, their indexes, and the RSS and Atom feeds that the protocol also allows. */
function xmlReader(found: (entry: SitemapEntry) => void, onCut: () => void): Sink {
  const open: string[] = [];
  let entry: { depth: number; url: string; text: string; lastmod?: string } | undefined;
  let text = '';
  const parser = new Parser(
    {
      onopentag(tag, { href, rel = 'alternate' }) {
        const name = tag.replace(/^.*:/, '').toLowerCase();
        if (open.push(name) > 100) throw new PageError('not a sitemap');
        if (!entry && /^(url|sitemap|item|entry)$/.test(name) && open.at(-2) !== 'image')
          entry = { depth: open.length, url: '', text: '' };
        if (entry && tag === 'link' && href && rel === 'alternate') entry.url ||= href;
        text = '';
      },
      ontext(piece) {
        text += piece;
        if (open.length === entry?.depth) entry.text += piece;
      },
      onclosetag() {
        const name = open.pop() ?? '';
        // Only direct children count: an image's or a video's <loc> lies deeper.
        if (entry?.depth === open.length) {
          if (name === 'loc' || name === 'link') entry.url ||= text.trim();
          if (/^(lastmod|updated|pubdate)$/.test(name)) entry.lastmod = text.trim();
        } else if (entry && entry.depth > open.length) {
          found({ url: entry.url || entry.text.trim(), isSitemap: name === 'sitemap', lastmod: entry.lastmod });
          entry = undefined;
        }
      },
    },
    { xmlMode: true },
  );
  const end = (): void => {
    if (open.length > 0) onCut();
    // Half of a URL would name another page.
    if (open.at(-1) === 'loc') entry = undefined;
    parser.end();
  };
  return { write: (piece) => parser.write(piece), end };
}

/** A URL on each line, or a robots.txt with `Sitemap:` lines. */
function textReader(found: (entry: SitemapEntry) => void): Sink {
  let rest = '';
  const write = (text: string): void => {
    const lines = (rest + text).split(/[\r\n]/);
    rest = (lines.pop() ?? '').slice(0, 20_000);
    for (const line of lines) {
      const [, named, url] = /^\s*(?:sitemap\s*:\s*(\S+)|(https?:\/\/\S+)\s*$)/i.exec(line) ?? [];
      found({ url: named ?? url ?? '', isSitemap: Boolean(named) });
    }
  };
  return { write, end: () => write('\n') };
}

function* slices(body: Buffer): Generator<Buffer> {
  for (let at = 0; at < body.length; at += 65_536) yield body.subarray(at, at + 65_536);
}

/** Reads in pieces, with no tree. The bytes say whether it is gzip or XML; the URL is not asked. */
export async function readSitemap(body: Buffer, onCut = (): void => undefined): Promise<SitemapEntry[]> {
  const entries: SitemapEntry[] = [];
  const found = (entry: SitemapEntry): void => {
    if (entry.url && entries.push(entry) > MAX_URLS) throw new PageError('sitemap has over 50,000 URLs');
  };
  const isGzip = body[0] === 0x1f && body[1] === 0x8b;
  const pieces = isGzip
    ? Readable.from(slices(body)).pipe(createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }))
    : slices(body);
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  let reader: Sink | undefined;
  let size = 0;
  for await (const piece of pieces as AsyncIterable<Buffer>) {
    size += piece.length;
    if (size > SITEMAP_MAX_BYTES) throw new PageError('sitemap is over 50 MB');
    const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(piece.toString('latin1', 0, 200))?.[1] ?? '';
    decoder ??= iconv.getDecoder(
      markedEncoding(piece) ?? (iconv.encodingExists(declared) && !/^utf/i.test(declared) ? declared : 'utf8'),
    );
    const text = decoder.write(piece);
    if (!reader && /^\s*<(!doctype )?html/i.test(text)) throw new PageError('not a sitemap');
    if (text.trim()) reader ??= text.trimStart().startsWith('<') ? xmlReader(found, onCut) : textReader(found);
    reader?.write(text);
  }
  reader?.end();
  return entries;
}

const UNIT_DAYS: Record<string, number> = { d: 1, w: 7, m: 30, y: 365 };

/** An entry with no readable date is kept. */
function isRecent({ lastmod }: SitemapEntry, since: string): boolean {
  const days = UNIT_DAYS[since.slice(-1)];
  const cutoff = days ? Date.now() - Number.parseInt(since, 10) * days * DAY_MS : Date.parse(since);
  return !(Date.parse(lastmod ?? '') < cutoff);
}

/** The sitemaps that one names, and those of its pages that a rule wants. */
export async function sitemapLinks(
  spider: Spider,
  body: Buffer,
  base: string,
  warn: (message: string) => void,
): Promise<{ links: Link[]; isCut: boolean }> {
  let isCut = false;
  const entries = await readSitemap(body, () => {
    isCut = true;
  });
  const linkOf = (_spider: Spider, entry: SitemapEntry): Link[] => {
    const url = webUrl(entry.url, entry.isSitemap ? base : undefined);
    const age = isRecent(entry, spider.settings.SITEMAP_SINCE) ? {} : { isOld: true };
    if (url && entry.isSitemap) return [{ url: url.href, key: spider.keyOf(url), origin: 'sitemap', ...age }];
    const rule = url && spider.isOnSite(url) && spider.ruleFor(url.href);
    return rule ? [{ ...linkByRule(spider, url, rule), ...age }] : [];
  };
  return { links: firstOfEach(linksOf(spider, entries, linkOf, warn)), isCut };
}

/** For a body that gave no link: whether it says that it has no URL. It throws for one that is no sitemap at all. */
export function isEmptySitemap(body: Buffer): boolean {
  const isPlainText = body[0] !== 0x1f && !body.includes(0);
  const text = body.toString('latin1');
  if (isPlainText && !/https?:|<(urlset|sitemapindex|rss|feed)/i.test(text))
    throw new PageError('not a sitemap', { detail: 'it names no URL', retry: true });
  return text.includes('<urlset') && !text.includes('loc>');
}
