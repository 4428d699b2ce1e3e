import { buildSpider } from '../../functions/config/load.ts';
import { extractPage } from '../../functions/extract/extract.ts';
import { Page } from '../../functions/extract/page.ts';

export const OPTIONS = { project: 'default', warn: () => undefined };

export async function extractWith(definition, html, callback = 'page', url = 'https://example.com/a/b') {
  const spider = await buildSpider({ name: 'test', allowed_domains: ['example.com'], ...definition }, OPTIONS);
  return extractPage(
    spider,
    new Page(url, Buffer.from(html)),
    { context: {}, callback, followLinks: true, wantTotal: true },
    OPTIONS.warn,
  );
}

/** The value of one field, validated and extracted as in a crawl. */
export const fieldOf = async (field, html) =>
  (await extractWith({ callbacks: { page: { extract: { value: field } } } }, html)).items[0].value;
