import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { readSitemap } from '../../dist/functions/extract/sitemap.js';
import { blockedBy } from '../../dist/functions/fetch/blocked.js';
import { decompress } from '../../dist/functions/fetch/decompress.js';
import { parseRobots } from '../../dist/functions/fetch/robots.js';
import { encodingOf } from '../../dist/functions/fetch/transcode.js';
import { CORPUS, corpus, corpusFiles, jsonLines } from './files.ts';

const compare = (rows) => ({
  cases: rows.length,
  differences: rows.flatMap(([name, got, wanted]) => (got === wanted ? [] : `${name}: ${got}, not ${wanted}`)),
});

function robots() {
  return jsonLines(String(gunzipSync(corpus('robots', 'cases.jsonl.gz')))).flatMap(
    ({ file, agent, allowed, crawlDelay, base64 }) => {
      const rules = parseRobots(Buffer.from(base64, 'base64'), agent);
      const verdicts = Object.entries(allowed).map(([path, wanted]) => [
        `${file} ${agent} ${path}`,
        rules.allows(new URL(`http://site.test${path}`)),
        wanted,
      ]);
      return [...verdicts, [`${file} ${agent} Crawl-delay`, rules.delayMs / 1000, crawlDelay ?? 0]];
    },
  );
}

function encodings() {
  return corpusFiles('encoding')
    .filter((name) => name.endsWith('.dat'))
    .flatMap((name) =>
      [
        ...corpus('encoding', name)
          .toString('latin1')
          .matchAll(/#data\r?\n([\s\S]*?)#encoding\r?\n(\S+)/g),
      ].map(([, page, wanted], index) => [
        `${name} #${index + 1}`,
        // These pages are ASCII, which reads the same in any of them. A byte that is not UTF-8 makes the choice matter.
        encodingOf(Buffer.from(`${page}\xe9`, 'latin1')).toLowerCase(),
        wanted.toLowerCase(),
      ]),
    );
}

function compressed() {
  const CODINGS = { 'html-gzip-deflate.bin': 'gzip, deflate', 'html-gzip-deflate-gzip.bin': 'gzip, deflate, gzip' };
  return corpusFiles('compressed')
    .filter((name) => /\.(bin|gz)$/.test(name))
    .map((name) => {
      try {
        const body = decompress(
          corpus('compressed', name),
          CODINGS[name] ?? /br|deflate|zstd/.exec(name)?.[0] ?? 'gzip',
          2 ** 25,
        );
        const isRight =
          name === 'unexpected-eof.gz'
            ? iconv.decode(body, 'windows-1252') === String(corpus('compressed', 'unexpected-eof-output.txt'))
            : /^\s*<!doctype[\s\S]*<\/html>?\s*$/i.test(String(body));
        return [name, isRight ? 'read' : 'misread', 'read'];
      } catch (error) {
        return [name, error.message, 'read'];
      }
    });
}

async function sitemaps() {
  const rows = [];
  for (const name of readdirSync(join(CORPUS, 'sitemaps'), { recursive: true })
    .filter((file) => /\.(xml|txt|gz)$/.test(file))
    .sort()) {
    const bytes = corpus('sitemaps', name);
    // The files come with no answers, so the second opinion is a plain search of their text.
    const text = String(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).replace(/<!--[\s\S]*?-->/g, '');
    const wanted = [
      ...text.matchAll(
        text.includes('<')
          ? /<(?:loc|sit:loc|sitemap)>\s*(?:<!\[CDATA\[)?\s*(http[^<\]\s]+)|<entry>[\s\S]*?<link href="([^"]+)/g
          : /(http\S+)/g,
      ),
    ];
    rows.push([
      name,
      (await readSitemap(bytes)).map(({ url }) => url).join(' '),
      wanted.map(([, loc, link]) => (loc ?? link).replaceAll('&amp;', '&')).join(' '),
    ]);
  }
  return rows;
}

function blocked() {
  const verdict = (wanted, ...path) => [
    path.join('/'),
    Boolean(blockedBy({ status: 403, headers: {}, body: corpus(...path) })),
    wanted,
  ];
  return [
    ...corpusFiles('blocked').flatMap((name) => (name.endsWith('.html') ? [verdict(true, 'blocked', name)] : [])),
    ...['articles', 'products'].flatMap((set) =>
      corpusFiles(set, 'html').map((name) => verdict(false, set, 'html', name)),
    ),
  ];
}

export const agreement = async () => ({
  robots: compare(robots()),
  sitemaps: compare(await sitemaps()),
  encoding: compare(encodings()),
  compressed: compare(compressed()),
  blocked: compare(blocked()),
});
