import { defineSpider, type PageContext, z } from 'windrow';
import { cleanAll, RAW_COLUMNS } from './jiji/clean.ts';

const text = z.string().nullable();
const item = z.object({
  fetch_date: z.string(),
  title: z.string().min(1),
  location: text,
  house_type: text,
  bedrooms: text,
  bathrooms: text,
  price: text,
  properties: z.record(z.string(), z.string()),
  amenities: z.array(z.string()),
  description: text,
});

const tidy = (value: string): string => value.replace(/\s+/g, ' ').trim();

function parseListing({ $, foundOn }: PageContext): z.input<typeof item> {
  const all = (css: string): string[] =>
    $(css)
      .toArray()
      .map((node) => tidy($(node).text()))
      .filter(Boolean);
  const first = (...selectors: string[]): string | null => selectors.flatMap(all)[0] ?? null;
  $('br').replaceWith(' ');

  const pairs = $('.b-advert-attribute')
    .toArray()
    .map((row) => ['key', 'value'].map((part) => tidy($(row).find(`.b-advert-attribute__${part}`).first().text())))
    .flatMap(([key = '', value = '']): [string, string][] => (key && value ? [[key.replace(/\s*:$/, ''), value]] : []));
  const property = (...names: string[]): string | null =>
    names.map((name) => pairs.find(([key]) => key.toLowerCase() === name)?.[1]).find(Boolean) ?? null;

  const icons = all('.b-advert-icon-attribute span, .b-advert-icon-attribute__value');
  const rooms = (pattern: RegExp): string | undefined => icons.map((icon) => pattern.exec(icon)?.[1]).find(Boolean);
  const price = ['span.qa-advert-price-view-value', '.qa-advert-price', 'div'].map(
    (css) => `.b-alt-advert-price-wrapper ${css}`,
  );
  return {
    fetch_date: foundOn,
    title: first('h1 div', '.b-advert-title-outer h1') ?? '',
    location: first('.b-advert-info-statistics--region'),
    // A type is any text that counts nothing, "Bedsitter" included.
    house_type: icons.find((icon) => !/^\d|^(bed|bath)rooms?$/i.test(icon)) ?? property('subtype', 'type'),
    bedrooms: rooms(/(\d+)\+?\s*bed(?:room)?s?\b/i) ?? property('bedrooms'),
    bathrooms: rooms(/(\d+)\+?\s*bath(?:room)?s?\b/i) ?? property('bathrooms', 'toilets'),
    price: first(...price),
    properties: Object.fromEntries(pairs),
    amenities: all('.b-advert-attributes__tag'),
    description: first('.qa-description-text'),
  };
}

export default defineSpider({
  name: 'jiji',
  description: 'Houses and apartments for rent in Greater Accra on jiji.com.gh',
  allowed_domains: ['jiji.com.gh'],
  // No per_page: a page holds 20 listings or 24, by the layout that the site serves.
  pagination: {
    url: 'https://jiji.com.gh/greater-accra/houses-apartments-for-rent?page={page}',
    total: {
      css: 'div.b-breadcrumb-link--current-url span[property="name"]',
      processors: [{ type: 'regex', pattern: '(\\d[\\d,]*)\\s+results?' }],
    },
  },
  rules: [
    { restrict_css: 'div.b-advert-listing a', allow: '\\.html($|\\?)', callback: 'parse_listing', follow: false },
  ],
  // The path changes when the seller edits a listing; the id before .html does not.
  url_key: { pattern: '-([^-/]+)\\.html$' },
  item,
  callbacks: { parse_listing: parseListing },
  feeds: [{ path: 'jiji_data.csv', fields: ['url', ...Object.keys(item.shape)] }],
  schedule: { cron: '0 2 * * *', timezone: 'Africa/Accra', enabled: false },

  async onFinish({ written, hasImports, items, write, log }) {
    if (written === 0 && !hasImports) return;
    const { rows, dropped } = await cleanAll(items());
    if (written + rows.length === 0) return;
    await write({ path: 'raw.csv', fields: RAW_COLUMNS }, rows);
    log(
      `cleaned ${rows.length} rows into raw.csv${[...dropped].map(([reason, count]) => `; dropped ${count}: ${reason}`).join('')}`,
    );
  },
});
