// Fields for a listing page, from a few samples of it.
import type { Element } from 'domhandler';
import { extractField } from '../../functions/extract/fields.ts';
import type { Page } from '../../functions/extract/page.ts';
import { shownPrice } from '../../functions/extract/product.ts';
import { jsonLd, microdata, ofType, typesOf } from '../../functions/extract/structured.ts';
import { textOf } from '../../functions/extract/text.ts';
import { lineage, parentOf } from '../../functions/extract/tree.ts';
import type { Field, Fields } from '../../functions/spider/field-schema.ts';
import { groupBy, isBlank } from '../../functions/support/values.ts';
import { PRICE } from './row-fields.ts';
import { find, isChrome, kindSelectors, nameFor, selectorFor } from './selectors.ts';

const NOT_THE_LISTING =
  /^(Web(Site|Page)|BreadcrumbList|ListItem|ItemList|Organization|SearchAction|EntryPoint|ImageObject|Person|SiteNavigationElement|WP\w+)$/;

const STRUCTURED: Record<string, string[]> = {
  title: ['name', 'title', 'headline'],
  price: ['offers.price', 'offers.lowPrice', 'price'],
  currency: ['offers.priceCurrency', 'priceCurrency'],
  description: ['description'],
  sku: ['sku'],
  brand: ['brand.name'],
  availability: ['offers.availability'],
  company: ['hiringOrganization.name'],
  salary: ['baseSalary.value.value', 'baseSalary.value.minValue'],
  address: ['address.streetAddress'],
  locality: ['address.addressLocality', 'jobLocation.address.addressLocality'],
  rooms: ['numberOfBedrooms', 'numberOfRooms'],
  author: ['author.name'],
  date: ['datePosted', 'datePublished', 'startDate'],
};

function* fromStructuredData(page: Page): Generator<[string, Field]> {
  for (const [source, items] of [
    ['jsonld', page.view(jsonLd)],
    ['microdata', page.view(microdata)],
  ] as const) {
    const type = ofType(items, /./)
      .flatMap(typesOf)
      .find((name) => !NOT_THE_LISTING.test(name));
    for (const [name, paths] of type ? Object.entries(STRUCTURED) : []) {
      for (const path of paths)
        yield [
          name,
          { [source]: `${type}.${path}`, ...(name === 'price' ? { processors: PRICE } : { to_text: true }) },
        ];
    }
  }
}

function* fromMarkup(page: Page): Generator<[string, Field]> {
  const text = (element: Element): Field => ({ css: selectorFor(page, element), to_text: true });
  const content = page
    .elements()
    .filter((element) => !/^(script|style|meta)$/.test(element.name) && !isChrome(page, element));
  for (const heading of content
    .filter(({ name }) => name === 'h1' || name === 'h2')
    .sort((a, b) => a.name.localeCompare(b.name))
    .slice(0, 3))
    yield ['title', text(heading)];
  yield ['title', { opengraph: 'og:title' }];
  const price = shownPrice(page);
  // A shop strikes the old price out, and puts the new one in <ins>.
  const box = lineage(price)
    .slice(0, 5)
    .findLast(({ attribs }) => /price/i.test(attribs.class ?? ''));
  const hasSales = box && find(page, 'ins, del, .amount').length > 0;
  if (price)
    yield [
      'price',
      {
        css: hasSales ? [`${selectorFor(page, box)} ins`, selectorFor(page, box)] : selectorFor(page, price),
        to_text: true,
        processors: PRICE,
      },
    ];
  for (const name of ['description', 'location', 'address']) {
    for (const element of content
      .filter(({ attribs }) => `${attribs.class} ${attribs.id}`.toLowerCase().includes(name))
      .slice(0, 2))
      yield [name, text(element)];
  }
  const [longest] = content
    .filter((element) => element.name === 'p' && textOf(element).length > 60)
    .sort((a, b) => textOf(b).length - textOf(a).length);
  if (longest) yield ['description', text(longest)];
  yield ['description', { opengraph: 'og:description' }];

  // Rows of a short label and a value.
  const rows = content.filter((element) => {
    const cells = element.children.map(textOf).filter(Boolean);
    return (
      element.name === 'dt' ||
      (cells.length === 2 &&
        /^\D{2,30}$/.test(cells[0] ?? '') &&
        (cells[1]?.length ?? 0) < 200 &&
        find(page, 'a, h1', element).length === 0 &&
        parentOf(element)?.name !== 'dl')
    );
  });
  const kinds = [...groupBy(rows, (row) => kindSelectors(row)[0] ?? '')]
    .filter(([, group]) => group.length >= 2)
    .sort(([, a], [, b]) => b.length - a.length);
  for (const [selector] of kinds.slice(0, 3)) yield ['details', { type: 'pairs', selector }];

  for (const list of content.filter(
    (element) =>
      element.name === 'ul' && find(page, 'a', element).length === 0 && !rows.some((row) => row.parent === element),
  )) {
    const name = nameFor(list);
    if (name) yield [name, { css: `${selectorFor(page, list)} > li`, to_text: true, get_all: true }];
  }
  yield ['image', { opengraph: 'og:image', absolute: true }];
}

/** For each name, the first candidate that most samples fill. A title or description must differ between them. */
export function listingFields(pages: Page[]): Fields {
  const fields: Fields = {};
  for (const [name, field] of [
    ...pages.flatMap((page) => [...fromStructuredData(page)]),
    ...pages.flatMap((page) => [...fromMarkup(page)]),
  ]) {
    if (Object.hasOwn(fields, name) || name === 'url') continue;
    const values = pages.map((page) => extractField({ page, code: {}, known: {} }, field));
    const isConstant = pages.length > 1 && new Set(values.map((value) => JSON.stringify(value))).size === 1;
    if (
      values.filter((value) => !isBlank(value)).length > pages.length / 2 &&
      !(isConstant && /title|description/.test(name))
    )
      fields[name] = field;
  }
  return { title: { css: 'h1', to_text: true }, ...fields };
}
