import { corpus } from './files.ts';
import { serve } from './site.ts';

export async function quotesSite() {
  const site = await serve((path) =>
    /^\/(page\/(10|[1-9])\/)?$/.test(path) ? corpus('quotes', 'site', path, 'index.html') : 404,
  );
  const spider = {
    name: 'quotes',
    allowed_domains: ['127.0.0.1'],
    start_urls: [`${site.url}/`],
    rules: [{ restrict_css: 'li.next', callback: 'quotes' }],
    callbacks: {
      quotes: {
        iterate: { selector: 'div.quote' },
        extract: {
          text: { css: 'span.text::text' },
          author: { css: 'small.author::text' },
          tags: { css: 'a.tag::text', get_all: true },
        },
      },
    },
    settings: { DOWNLOAD_DELAY: 0 },
  };
  return { site, spider };
}

export const sortedQuotes = (items) =>
  items.map(({ text, author, tags }) => JSON.stringify({ text, author, tags })).sort();
export const expectedQuotes = () => sortedQuotes(JSON.parse(corpus('quotes', 'expected.json')));
