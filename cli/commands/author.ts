// inspect, init and schema: from a URL to a spider.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import * as z from 'zod';
import { PACKAGE_ROOT, shown, spiderFiles, stemOf } from '../../functions/config/files.ts';
import { cellText } from '../../functions/export/shape.ts';
import { extractFields } from '../../functions/extract/fields.ts';
import { allUrls } from '../../functions/extract/links.ts';
import type { Page } from '../../functions/extract/page.ts';
import { SITEMAP_MAX_BYTES } from '../../functions/extract/sitemap.ts';
import { jsonLd, metaTags, microdata, ofType, typesOf } from '../../functions/extract/structured.ts';
import { webUrl } from '../../functions/spider/identity.ts';
import { NAME, NAME_HELP, type SpiderFile, spiderFileSchema } from '../../functions/spider/schema.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { diskError, PageError, UsageError } from '../../functions/support/errors.ts';
import { isRecord } from '../../functions/support/values.ts';
import { findBlocks } from '../draft/blocks.ts';
import { draftSpider, needsBrowser } from '../draft/draft.ts';
import { findPaging, findTotal } from '../draft/paging.ts';
import { linkGroups, urlPattern } from '../draft/patterns.ts';
import { blockFields } from '../draft/row-fields.ts';
import { formatTable } from '../output/terminal.ts';
import { Probe, pageFromFile, spiderAt, urlArgument } from '../probe.ts';
import { type Session, shellWord } from '../session.ts';

function survey(page: Page, spider: Spider, sitemaps: string[]) {
  const blocks = findBlocks(page, spider);
  const count = blocks[0]?.elements.length ?? 0;
  const types = (items: ReturnType<typeof jsonLd>): string[] => [...new Set(ofType(items, /./).flatMap(typesOf))];
  return {
    url: page.url,
    needsBrowser: needsBrowser(page),
    links: linkGroups(allUrls(page).filter((url) => spider.isOnSite(url))),
    pagination: findPaging(page, spider, count) ?? null,
    total: findTotal(page, count) ?? null,
    sitemaps,
    structured: {
      jsonld: types(page.view(jsonLd)),
      microdata: types(page.view(microdata)),
      opengraph: [...new Set(page.view(metaTags).flatMap(([name]) => (name.startsWith('og:') ? name : [])))],
    },
    blocks: blocks.map((block) => {
      const fields = blockFields(page, block);
      const sample = extractFields({ page, code: {}, known: {}, node: block.elements[0] }, fields);
      return {
        selector: block.selector,
        count: block.elements.length,
        link: block.details.map(({ css, urls }) => ({ css, allow: urlPattern(urls) }))[0] ?? null,
        fields,
        sample,
      };
    }),
  };
}

function describeSurvey(found: ReturnType<typeof survey>): string {
  const { pagination, total, structured } = found;
  const kinds = Object.entries(structured).flatMap(([kind, names]) =>
    names.length > 0 ? `${kind}: ${names.join(', ')}` : [],
  );
  return [
    found.url,
    `\nLinks\n${formatTable(found.links.slice(0, 15).map(({ count, pattern }) => ['', count, pattern])) || '  none'}`,
    `\nPagination: ${pagination ? `${pagination.template ?? pagination.next}  (${pagination.nextSelector})` : 'none found'}`,
    ...(total ? [`Total: ${total.count}  (${total.field.css})`] : []),
    `Sitemaps: ${found.sitemaps.join(', ') || 'none found'}`,
    `Structured data: ${kinds.join('; ') || 'none'}`,
    `Browser: ${found.needsBrowser ? 'seems to be needed: the page has scripts and little text. Try again with --browser.' : 'not needed'}`,
    ...found.blocks.map(({ selector, count, link, fields, sample }) => {
      const rows = Object.entries(fields).map(([name, { css }]) => [
        '',
        name,
        String(css),
        cellText(sample[name], ', ').slice(0, 60),
      ]);
      return `\n${count} × ${selector}\n${formatTable([...rows, ...(link ? [['', '(link)', link.css, link.allow]] : [])])}`;
    }),
  ].join('\n');
}

async function sitemapsOf(probe: Probe, url: URL): Promise<string[]> {
  const { sitemaps } = await probe.robots(url);
  const usual =
    sitemaps.length === 0 &&
    (await probe.fetch(new URL('/sitemap.xml', url), { maxBytes: SITEMAP_MAX_BYTES }).catch(() => undefined));
  return usual && /<(urlset|sitemapindex)/.test(usual.body.toString('latin1', 0, 2000)) ? [usual.url.href] : sitemaps;
}

export async function inspect(
  session: Session,
  [target = '']: string[],
  options: { url?: string },
): Promise<undefined> {
  const isFile = !webUrl(target) && existsSync(target);
  const url = urlArgument(isFile ? (options.url ?? 'http://page.invalid/') : target);
  const spider = spiderAt(session, url);
  const found = isFile
    ? survey(await pageFromFile(target, url.href), spider, [])
    : await Probe.use(spider, async (probe) => survey(await probe.page(url), spider, await sitemapsOf(probe, url)));
  session.result(found, describeSurvey(found));
}

const COMMENTS: Record<string, string> = {
  allowed_domains: 'Nothing else is fetched. Subdomains are included.',
  start_urls: 'Where each run begins.',
  pagination: 'The list pages. With a total they are all queued at once; without, until one shows nothing new.',
  rules: 'Which links to take. A link with a callback gives items.',
  url_key: 'A listing is known by its path alone, since its links carry tracking queries.',
  callbacks: 'The fields. Add "required": true to drop an item that lacks one.',
  settings: 'Seconds between requests. Be kind to the site.',
};

/** JSON, with whatever fits on a line left on one. */
function layOut(value: unknown, indent: string): string {
  const flat = JSON.stringify(value, null, 1)
    .replace(/(?<=\[)\n\s*|\n\s*(?=\])/g, '')
    .replace(/\n\s*/g, ' ');
  const inner = `${indent}  `;
  if (typeof value !== 'object' || value === null || flat.length + indent.length < 100) return flat;
  if (!isRecord(value))
    return `[\n${(value as unknown[]).map((entry) => inner + layOut(entry, inner)).join(',\n')}\n${indent}]`;
  const entries = Object.entries(value).map(([key, entry]) => {
    const comment = indent === '' && COMMENTS[key] ? `${inner}// ${COMMENTS[key]}\n` : '';
    return `${comment}${inner}${JSON.stringify(key)}: ${layOut(entry, inner)}`;
  });
  return `{\n${entries.join(',\n')}\n${indent}}`;
}

export async function init(
  session: Session,
  [name = '', target = '']: string[],
  options: { force?: boolean },
): Promise<undefined> {
  if (!NAME.test(name))
    throw new UsageError(`"${name}" is no name for a spider: ${NAME_HELP}. Write: windrow init NAME URL`);
  const file = join('spiders', `${name}.json`);
  const existing = spiderFiles('spiders', true).find((other) => stemOf(other) === name);
  if (existing && !options.force)
    throw new UsageError(`${shown(existing)} exists. Choose another name, or add --force to replace it.`);
  const url = urlArgument(target);
  const spider = spiderAt(session, url, name);
  const { page, draft } = await Probe.use(spider, async (probe) => {
    const page = await probe.page(url);
    return { page, draft: await draftSpider(probe, spider, page) };
  });
  if (!draft)
    throw new PageError(
      `Found no listings or rows on ${url.href}. ${needsBrowser(page) ? 'It seems to need a browser: add --browser.' : 'Give the URL of a page that lists several.'}`,
    );

  const $schema = relative('spiders', join(PACKAGE_ROOT, 'spider.schema.json')).replaceAll(sep, '/');
  const config = JSON.parse(
    JSON.stringify({ $schema, ...draft.config, settings: { DOWNLOAD_DELAY: 0.5, ...session.overrides } }),
  ) as SpiderFile;
  try {
    mkdirSync('spiders', { recursive: true });
    writeFileSync(file, `${layOut(config, '')}\n`);
  } catch (error) {
    throw diskError(file, error);
  }
  const fields = Object.values(config.callbacks ?? {}).flatMap(({ extract }) => Object.keys(extract ?? {}));
  const next = [
    `Check a page:  ${session.hint(`parse ${name} ${shellWord(page.url)}`)}`,
    `Try it:        ${session.hint(`crawl ${name} --limit 5`)}`,
  ];
  session.result(
    { file, notes: draft.notes, config },
    [...draft.notes, `Fields: ${fields.join(', ')}.`, `Wrote ${file}`, ...next].join('\n'),
  );
}

export async function schema(session: Session): Promise<undefined> {
  const value = {
    title: 'Windrow spider',
    allowComments: true,
    allowTrailingCommas: true,
    ...z.toJSONSchema(spiderFileSchema, { io: 'input', target: 'draft-7' }),
  };
  session.result(value, JSON.stringify(value, null, 2));
}
