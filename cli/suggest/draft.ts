// A first spider for a site, from its list page and a few of its listings.
import { extractFields } from '../../functions/extract/fields.ts';
import type { Page } from '../../functions/extract/page.ts';
import { textOf } from '../../functions/extract/text.ts';
import type { Rule, SpiderFile } from '../../functions/spider/schema.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { messageOf, PageError } from '../../functions/support/errors.ts';
import type { Probe } from '../probe.ts';
import { type Block, blockFields, type Detail, findBlocks } from './blocks.ts';
import { listingFields } from './fields.ts';
import { findPaging, findTotal } from './paging.ts';
import { escapeRegex, idParameter, pathPattern, urlPattern } from './patterns.ts';
import { find } from './selectors.ts';

const SAMPLES = 3;

export interface Draft {
  config: SpiderFile;
  /** What was found, and what to check, for the user. */
  notes: string[];
}

/** Little text but scripts, or a page that says so. */
export function needsBrowser(page: Page): boolean {
  const words = textOf(page.elements('body')[0] ?? page.tree.root).length;
  const asks = page
    .elements('noscript')
    .some((element) => /(enable|requires?|need).{0,30}javascript/i.test(textOf(element)));
  return page.elements('script').length > 0 && (words < 200 || (asks && words < 1000));
}

async function tryPage(probe: Probe, url: URL, notes: string[]): Promise<Page[]> {
  try {
    return [await probe.page(url)];
  } catch (error) {
    if (!(error instanceof PageError)) throw error;
    notes.push(`Could not read ${messageOf(error)}.`);
    return [];
  }
}

/** A link such as "Read more" leads to the listing if that page holds the card's own words. */
function repeatsCard(page: Page, block: Block, samples: Page[]): boolean {
  const fields = blockFields(page, block);
  return samples.some((sample, index) => {
    const values = Object.values(extractFields({ page, code: {}, known: {}, node: block.elements[index] }, fields));
    const [longest = ''] = values.filter((value) => typeof value === 'string').sort((a, b) => b.length - a.length);
    const [text, heading] = [textOf(sample.tree.root), find(sample, 'h1').map(textOf)[0]];
    return (longest !== '' && text.includes(longest.slice(0, 40))) || values.includes(heading);
  });
}

function listingPart({ selector }: Block, { css, urls }: Detail, samples: Page[]): SpiderFile {
  const id = idParameter(urls);
  const hasQuery = urls.some(({ search }) => search);
  return {
    rules: [
      {
        restrict_css: css === 'a' ? selector : `${selector} ${css}`.replace(' :scope', ''),
        allow: urlPattern(urls),
        callback: 'parse_listing',
        follow: false,
      },
    ],
    // A query that the path does not need is tracking, and would make one listing many.
    ...(hasQuery && !id ? { url_key: { pattern: `^(${pathPattern(urls)})/?$` } } : {}),
    callbacks: { parse_listing: { extract: listingFields(samples) } },
  };
}

async function pagingPart(
  probe: Probe,
  spider: Spider,
  page: Page,
  block: Block,
  callback: string | undefined,
  notes: string[],
): Promise<SpiderFile> {
  const paging = findPaging(page, spider, block.elements.length);
  const first: Rule[] = callback ? [{ allow: `^${escapeRegex(page.url)}$`, callback }] : [];
  notes.push(paging ? `The next page is ${paging.next}.` : 'Found no next page.');
  if (!paging) return { start_urls: [page.url], rules: first };

  const { template, start = 1, perPage } = paging;
  const url = template?.replace('{page}', String(start)).replace('{offset}', '0');
  // Some sites have no page 1 under the pattern of the later ones.
  const [own] = url === page.url ? [page] : url ? await tryPage(probe, new URL(url), []) : [];
  if (template && own && find(own, block.selector).length > 0) {
    const total = findTotal(page, block.elements.length)?.field;
    return {
      pagination: { url: template, start: start === 1 ? undefined : start, per_page: perPage, total, callback },
    };
  }
  // Page 2 links back to page 1 under another URL, whose rows would then come twice.
  const allow =
    template && escapeRegex(template).replace(/\\\{(page|offset)\\\}/, start === 1 ? '(?!1\\b)\\d+' : '[1-9]\\d*');
  return {
    start_urls: [page.url],
    rules: [{ ...(allow ? { allow } : { restrict_css: paging.nextSelector }), callback }, ...first],
  };
}

export async function draftSpider(probe: Probe, spider: Spider, page: Page): Promise<Draft | undefined> {
  const [block] = findBlocks(page, spider, 1);
  if (!block) return undefined;
  const notes: string[] = [];
  const samples: Page[] = [];
  for (const url of block.detail?.urls.slice(0, SAMPLES) ?? []) samples.push(...(await tryPage(probe, url, notes)));

  const detail =
    block.detail && (block.detail.isTitled || repeatsCard(page, block, samples)) ? block.detail : undefined;
  notes.unshift(
    `Found ${detail ? `${detail.urls.length} listings` : `${block.elements.length} rows`} in ${block.selector}.`,
  );
  if (detail && samples.length === 0) notes.push('No listing could be read, so its fields are a guess.');
  const items = detail
    ? listingPart(block, detail, samples)
    : { callbacks: { parse_rows: { iterate: { selector: block.selector }, extract: blockFields(page, block) } } };
  const paging = await pagingPart(probe, spider, page, block, detail ? undefined : 'parse_rows', notes);
  const rules = [...(paging.rules ?? []), ...(items.rules ?? [])];
  const config = { name: spider.name, allowed_domains: spider.config.allowed_domains, ...paging, rules, ...items };
  return { config: { ...config, rules: rules.length > 0 ? rules : undefined }, notes };
}
