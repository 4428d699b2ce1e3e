// parse_article: an article's title, text, author and date, from its metadata, Readability or custom selectors.

import { Readability } from '@mozilla/readability';
import { parseHTML } from 'linkedom';
import type { Article, PageContext } from '../spider/code.ts';
import type { Spider } from '../spider/spider.ts';
import { customArticleFields } from '../spider/stored-fields.ts';
import { withCpuLimit } from '../support/time-limit.ts';
import { type Item, own, squeeze } from '../support/values.ts';
import { selectCss } from './css.ts';
import { at } from './json.ts';
import type { Page } from './page.ts';
import { jsonLd, metaValues, microdata, ofType } from './structured.ts';
import { linesOf } from './text.ts';
import { parseTree } from './tree.ts';

type Extractor = (page: Page, spider: Spider) => Article;

const texts = (values: unknown[]): string[] =>
  values
    .filter((value) => typeof value === 'string')
    .map(squeeze)
    .filter(Boolean);
const paragraphs = (html: string): string => linesOf(parseTree(html).root).join('\n\n');

/** What the publisher declares. Its `articleBody` is often cut short, so the text is left to Readability. */
function metadata(page: Page): Article {
  const [article] = ofType([...page.view(jsonLd), ...page.view(microdata)], /Article$|Posting$|^Report$/);
  const authors = texts([
    ...at(article, 'author.name'),
    ...at(article, 'author'),
    ...metaValues(page, 'author', 'article:author'),
  ]);
  const named = texts(at(article, 'author.name'));
  return {
    title: texts([...at(article, 'headline'), ...metaValues(page, 'og:title')])[0],
    author: named.length > 1 ? [...new Set(named)].join(', ') : authors.find((name) => !/^https?:/.test(name)),
    published_date: texts([
      ...at(article, 'datePublished'),
      ...metaValues(page, 'article:published_time', 'datePublished', 'date', 'pubdate', 'dc.date'),
      ...selectCss(page.tree, page.tree.root, 'article time::attr(datetime)'),
    ])[0],
  };
}

/** Captions, credits and the like are on the page, but not in the article's text. */
const ASIDES = 'figcaption, nav, [class*="caption" i]:not(body, article, main, :has(p ~ p))';

function readability(page: Page): Article {
  // Readability needs a <body>, which linkedom does not supply.
  const { document } = parseHTML(
    page.elements('body').length > 0 && page.elements('html').length > 0
      ? page.text
      : `<html><body>${page.text}</body></html>`,
  );
  for (const aside of document.querySelectorAll(ASIDES)) aside.remove();
  const article = new Readability(document).parse();
  return {
    title: article?.title,
    content: paragraphs(article?.content ?? ''),
    author: article?.byline && squeeze(article.byline),
    published_date: article?.publishedTime,
  };
}

function custom(page: Page, spider: Spider): Article {
  const entries = Object.entries(spider.settings.CUSTOM_SELECTORS).map(([name, css]) => {
    const matches = selectCss(page.tree, page.tree.root, css).slice(0, name === 'content' ? undefined : 1);
    const lines = matches.flatMap((match) => (typeof match === 'string' ? squeeze(match) : linesOf(match)));
    return [name === 'date' ? 'published_date' : name, lines.join(name === 'content' ? '\n\n' : ' ')];
  });
  return Object.fromEntries(entries) as Article;
}

const OURS = [metadata, readability];
const EXTRACTORS: Record<string, Extractor[]> = {
  custom: [custom],
  newspaper: OURS,
  trafilatura: OURS,
  playwright: OURS,
};

/** Runs the chain. For each field, the first extractor that finds it wins. */
export async function parseArticle(spider: Spider, page: Page, context: () => Promise<PageContext>): Promise<Item> {
  const { EXTRACTOR_ORDER: given, EXTRACT_TIMEOUT } = spider.settings;
  const order = given.length > 0 ? given : [...Object.keys(spider.code.extractors ?? {}), 'custom', 'trafilatura'];
  const chain = new Set(
    order.flatMap((name): (string | Extractor)[] =>
      own(spider.code.extractors, name) ? [name] : (own(EXTRACTORS, name) ?? []),
    ),
  );
  const article: Item = { title: null, content: null, author: null, published_date: null };
  // Listed as empty from the start, or the loop could find every field filled and end before `custom` had run.
  if (chain.has(custom)) for (const name of customArticleFields(spider.settings)) article[name] = null;
  for (const step of chain) {
    const found =
      typeof step === 'string'
        ? await spider.code.extractors?.[step]?.(await context())
        : // Readability takes some 50 times as long as a page of selectors.
          withCpuLimit(EXTRACT_TIMEOUT * 10_000, () => step(page, spider));
    for (const [name, value] of Object.entries(found ?? {})) article[name] ||= value || null;
    if (Object.values(article).every(Boolean)) break;
  }
  return article;
}
