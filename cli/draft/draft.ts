// A first spider for a site, from its list page and a few of its listings.
import { type Element, isTag } from 'domhandler';
import { extractFields } from '../../functions/extract/fields.ts';
import { urlsIn } from '../../functions/extract/links.ts';
import type { Page } from '../../functions/extract/page.ts';
import { textOf } from '../../functions/extract/text.ts';
import { parentOf } from '../../functions/extract/tree.ts';
import { search } from '../../functions/spider/regex.ts';
import type { Rule, SpiderFile } from '../../functions/spider/schema.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { messageOf, PageError } from '../../functions/support/errors.ts';
import type { Probe } from '../probe.ts';
import { type Block, type Detail, findBlocks } from './blocks.ts';
import { listingFields } from './fields.ts';
import { findPaging, findTotal } from './paging.ts';
import { escapeRegex, idParameter, pathPattern, urlPattern } from './patterns.ts';
import { blockFields } from './row-fields.ts';
import { find, kindSelectors } from './selectors.ts';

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

/** Whether a page is about a card: it is headed by the card's heading, or holds the card's longest text. */
function isAbout(page: Page, block: Block, url: URL, sample: Page): boolean {
  const card = block.elements.find((element) => urlsIn(page, [element]).some(({ href }) => href === url.href));
  const [heading] = card ? find(page, 'h1, h2, h3, h4, h5', card).map(textOf) : [];
  if (heading)
    return find(sample, 'h1, h2, h3, title')
      .slice(0, 4)
      .some((own) => textOf(own).includes(heading.replace(/\s*(\.{3}|…)$/, '')));
  const values = Object.values(extractFields({ page, code: {}, known: {}, node: card }, blockFields(page, block)));
  const [longest] = values.filter((value) => typeof value === 'string').sort((a, b) => b.length - a.length);
  return Boolean(longest && textOf(sample.tree.root).includes(longest.slice(0, 40)));
}

/** Of a card's links, the one whose page is about the card. Failing that, one that reads like a title. */
async function findListings(
  probe: Probe,
  page: Page,
  block: Block,
  notes: string[],
): Promise<{ detail: Detail; samples: Page[] } | undefined> {
  const tried: { detail: Detail; samples: Page[] }[] = [];
  for (const detail of block.details.slice(0, 3)) {
    const [samples, verdicts] = [[] as Page[], [] as boolean[]];
    for (const url of detail.urls.slice(0, SAMPLES)) {
      const read = await tryPage(probe, url, notes);
      samples.push(...read);
      verdicts.push(...read.map((sample) => isAbout(page, block, url, sample)));
    }
    if (verdicts.includes(true)) return { detail, samples };
    tried.push({ detail, samples });
  }
  return tried.find(
    ({ detail, samples }) => detail.isTitled && samples.every((sample) => find(sample, 'h1, h2').length > 0),
  );
}

function listingPart(page: Page, { selector, elements }: Block, { css, urls }: Detail, samples: Page[]): SpiderFile {
  const matching = (within: Element[], isLoose: boolean): string[] =>
    urlsIn(page, within).flatMap(({ href }) => (search(urlPattern(urls, isLoose), href) ? href : []));
  // Promoted cards often have a class of their own.
  const siblings = [...new Set(elements.map(parentOf))].flatMap((parent) => parent?.children.filter(isTag) ?? []);
  const others = siblings.filter(
    (element) =>
      element.name === elements[0]?.name && !elements.includes(element) && matching([element], false).length > 0,
  );
  const regions = [
    css === 'a' ? selector : `${selector} ${css}`.replace(' :scope', ''),
    ...new Set(others.map((element) => kindSelectors(element)[0] ?? selector)),
  ];
  // Later pages may link to other categories, so the pattern is as loose as it can be without taking anything else here.
  const inside = regions.flatMap((region) => find(page, region));
  const isLoose =
    matching(inside, true).length === matching(inside, false).length && !search(urlPattern(urls, true), page.url);
  return {
    rules: [
      { restrict_css: regions.join(', '), allow: urlPattern(urls, isLoose), callback: 'parse_listing', follow: false },
    ],
    // A query that the path does not need is tracking, and would make one listing many.
    ...(urls.some(({ search }) => search) && !idParameter(urls)
      ? { url_key: { pattern: `^(${pathPattern(urls)})/?$` } }
      : {}),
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
    const { count, field: total } = findTotal(page, block.elements.length) ?? {};
    if (total) notes.push(`The site says that it has ${count}, in ${total.css}.`);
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
  const { detail, samples = [] } = (await findListings(probe, page, block, notes)) ?? {};
  notes.unshift(
    `Found ${detail ? `${detail.urls.length} listings` : `${block.elements.length} rows`} in ${block.selector}.`,
  );
  if (detail && samples.length === 0) notes.push('No listing could be read, so its fields are a guess.');
  const items = detail
    ? listingPart(page, block, detail, samples)
    : { callbacks: { parse_rows: { iterate: { selector: block.selector }, extract: blockFields(page, block) } } };
  const paging = await pagingPart(probe, spider, page, block, detail ? undefined : 'parse_rows', notes);
  const rules = [...(paging.rules ?? []), ...(items.rules ?? [])];
  const config = { name: spider.name, allowed_domains: spider.config.allowed_domains, ...paging, rules, ...items };
  return { config: { ...config, rules: rules.length > 0 ? rules : undefined }, notes };
}
