// The fields of a list of data, and how much it looks like a list of listings.
import { wordsOf } from '../extract/evidence/names.ts';
import { MINOR_UNIT_KEY, PERIOD_KEY } from '../extract/evidence/prices.ts';
import { PRICE_NAME } from '../extract/evidence/shown-prices.ts';
import type { Page } from '../extract/page.ts';
import { asPeriod, periodNamed } from '../extract/price/periods.ts';
import { readPeriod, readPrice } from '../extract/price/price.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import { type Item, toList, unusedName } from '../support/values.ts';
import { sampleOf, scoreOf } from './blocks.ts';
import { columnsOf, type DataColumn } from './data-columns.ts';
import { conversionFor } from './periods.ts';

export interface Described {
  count: number;
  score: number;
  priced: number;
  fields: Fields;
  links: Field[];
}

const MAX_FIELDS = 16;
const TITLE =
  /^((ad|job|listing|product|display|public|full|short|main) )?(title|titel|titre|titulo|titolo|heading|headline|name|nom|nombre|subject)$/;
/** A menu's entries have these too. */
const MAY_BE_TITLE = /^(text|label|role|position|position name)$/;
/** The surest first. One such as `internal_job_id` often names something that several rows share. */
const IDS = [
  /^(id|pk|uid|uuid|guid)$/,
  /^(ad|item|job|listing|product|property|offer|object|post) (id|pk|uid|uuid|sku|guid)$/,
  /^((ad|item|job|listing|product|property|offer|object|post) )?(sku|slug|ref|reference)$| id$/,
];
const IN_CENTS = /^(price (cents|in cents)|cent amount)$/;
const SALARY = /^(base )?(salary|pay|wage)( range| min| from)?$/;
const STOCK = /^(is )?(available|availability|in stock|sold out|out of stock|stock status|available for sale)$/;
const NOT_THE_LISTING =
  /\b(agent|agency|seller|user|author|owner|brand|category|categories|company|advertiser|provider|tracking|analytics)\b/;
const IMAGE = /\.(jpe?g|png|webp|avif|gif|svg)\b/i;
const WORTH_KEEPING =
  /\b(address|city|town|locality|location|district|postcode|zip|bed(room)?s?|bath(room)?s?|rooms|area|size|surface|lat(itude)?|lng|lon(gitude)?|currency|date|published|created|type|category|brand|company|salary|description|status)$/;

const mostly = ({ values }: DataColumn, test: (text: string) => boolean): boolean =>
  values.filter((value) => test(String(value))).length >= 0.8 * values.length;
const isUrl = (text: string): boolean => /^(https?:\/\/|\/|[\w-]+\/)\S+$/.test(text);
const isWords = (column: DataColumn): boolean => mostly(column, (text) => /\p{L}/u.test(text) && !isUrl(text));
const distinct = ({ values }: DataColumn): number => new Set(values).size;
/** `location.name` is a location. */
const labelOf = ({ name, path }: DataColumn): string =>
  name === 'name' && path.endsWith('.name') ? wordsOf(path.split('.').at(-2) ?? '') : name;
const holderOf = ({ path }: DataColumn): string => path.replace(/\.?[^.]*$/, '');

/** One job is often open in many towns, so a title need not vary much. */
function titleAmong(own: DataColumn[], size: number): DataColumn | undefined {
  const fitOf = (column: DataColumn): number =>
    distinct(column) / size - 0.2 * column.depth - 0.3 * Number(/name|nom|short/.test(column.name));
  const texts = own.filter(isWords).sort((a, b) => fitOf(b) - fitOf(a));
  const isVaried = (column: DataColumn): boolean => distinct(column) > 0.3 * size;
  const named = texts.filter(({ name }) => TITLE.test(name));
  const atTop = texts.filter(({ depth }) => depth === 1);
  const choices = [
    named.filter((column) => isVaried(column) && (column.depth === 1 || !/name|nom/.test(column.name))),
    atTop.filter(({ name }) => TITLE.test(name) && !/name|nom/.test(name)),
    atTop.filter((column) => MAY_BE_TITLE.test(column.name) && mostly(column, (text) => text.length < 150)),
    named.filter(isVaried),
    atTop.filter(({ name }) => TITLE.test(name)),
  ];
  return choices.flat()[0];
}

function idAmong(own: DataColumn[], size: number, count: number): { id?: DataColumn; places: DataColumn[] } {
  const rankOf = ({ name }: DataColumn): number => IDS.findIndex((pattern) => pattern.test(name));
  const ids = own.filter((column) => rankOf(column) >= 0 && distinct(column) === size);
  ids.sort((a, b) => a.depth - b.depth || rankOf(a) - rankOf(b));
  // One that counts 1, 2, 3 may be only the place on the page.
  const places = ids.filter(({ values }) => values.every((value) => Number(value) <= count));
  const lasting = ids.find((column) => !places.includes(column));
  const isOfAnotherThing = lasting?.name.endsWith(' id') && rankOf(lasting) === IDS.length - 1;
  return { id: isOfAnotherThing ? ids[0] : (lasting ?? ids[0]), places };
}

function urlsAmong(
  columns: DataColumn[],
  own: DataColumn[],
  size: number,
): { image?: DataColumn; links: DataColumn[] } {
  const urls = columns.filter((column) => distinct(column) > 0.7 * size && mostly(column, isUrl));
  const isImage = (column: DataColumn): boolean =>
    mostly(column, (text) => IMAGE.test(text)) || /image|photo|picture|thumb/.test(wordsOf(column.path));
  const isSecondary = ({ name }: DataColumn): number => Number(/\b(short|share|submit|print|apply)\b/.test(name));
  const links = urls.filter(
    (column) => own.includes(column) && !isImage(column) && !/logo|video|cart|api\b/.test(wordsOf(column.path)),
  );
  return { image: urls.find(isImage), links: links.sort((a, b) => isSecondary(a) - isSecondary(b)) };
}

/** A home's list price is its price, but a product's is what it cost before. */
function doubtOf({ name, path }: DataColumn): number {
  if (/\b(list|discounted|compare|regular|original)\b/.test(wordsOf(path))) return 2;
  return Number(!PRICE_NAME.test(name));
}

/** A lower price that only the rows on sale have. */
function saleBeside(price: DataColumn, rows: Item[]): DataColumn | undefined {
  const isSale = ({ name, path }: DataColumn): boolean =>
    /^(sale|special|discounted) price$/.test(name) || (name === price.name && /discounted/.test(path));
  return columnsOf(rows, 0).find(
    (column) =>
      isSale(column) && column.values.length < rows.length && column.values.every((value) => Number(value) > 0),
  );
}

/** The price, and before it the field that names its period, if the rows have several. */
function priceFields({ path }: DataColumn, rows: Item[], page: Page): Fields {
  const all = columnsOf(rows, 0);
  const price = all.find((column) => column.path === path) as DataColumn;
  const sale = saleBeside(price, rows);
  const beside = all.filter((column) => holderOf(column) === holderOf(price));
  const isWhole = price.values.every((value) => /^\d+$/.test(String(value)));
  const stated = beside.find(({ name }) => MINOR_UNIT_KEY.test(name.replaceAll(' ', '_')))?.values[0];
  const minor_unit = (isWhole && Number(stated ?? (IN_CENTS.test(price.name) ? 2 : 0))) || undefined;
  const named = all.find(
    ({ name, values }) => PERIOD_KEY.test(name.replaceAll(' ', '_')) && values.some((value) => periodNamed(value)),
  );
  const periods =
    named?.values.map((value) => asPeriod(periodNamed(value))) ?? price.values.map((value) => readPeriod(value, page));
  const conversion = conversionFor(periods);
  // Data uses a decimal point, which `price` would take for a mark of thousands in "19.990".
  const isPlain = mostly(price, (text) => /^\d+(\.\d+)?$/.test(text));
  const period_field = conversion && named && 'advertised_per';
  const processors: Field['processors'] = isPlain ? [{ type: 'cast', to: 'float' }] : [];
  if (!isPlain || minor_unit || conversion) processors.push({ type: 'price', minor_unit, ...conversion, period_field });
  return {
    ...(period_field && { [period_field]: { json: named.path } }),
    price: { json: sale ? [sale.path, path] : path, processors },
  };
}

/** Undefined if the rows have too little of a listing. */
export function describe(rows: Item[], page: Page): Described | undefined {
  const sample = sampleOf(rows);
  const size = sample.length;
  const columns = columnsOf(sample);
  const isOwn = ({ path }: DataColumn): boolean =>
    !NOT_THE_LISTING.test(wordsOf(path.replace(/\.[^.]*$/, '.'))) || !path.includes('.');
  const own = columns.filter(isOwn);
  const title = titleAmong(own, size);
  const prices = own.filter(
    (column) =>
      (PRICE_NAME.test(column.name) || IN_CENTS.test(column.name)) &&
      mostly(column, (text) => readPrice(text, page) !== null),
  );
  const price = prices.toSorted((a, b) => doubtOf(a) - doubtOf(b))[0];
  const { id, places } = idAmong(own, size, rows.length);
  const { image, links } = urlsAmong(columns, own, size);
  if (!(title ?? price) || !(id ?? links[0] ?? (title && price))) return undefined;

  // One odd row in a long list may be the only one with another period.
  const many = [...new Set([...rows.slice(0, 200), ...sample])];
  const stock = own.find(({ name }) => STOCK.test(name));
  const fields: Fields = {
    ...(id && { id: { json: id.path } }),
    ...(title && {
      title: { json: title.path, to_text: title.values.some((text) => /&#?\w+;/.test(String(text))) || undefined },
    }),
    ...(price && priceFields(price, many, page)),
    ...(stock && { [stock.name.replaceAll(' ', '_')]: { json: stock.path } }),
  };
  const salary = own.find(
    (column) => SALARY.test(column.name) && mostly(column, (text) => readPrice(text, page) !== null),
  );
  if (salary && !price) {
    const { price: amount, ...period } = priceFields(salary, many, page);
    Object.assign(fields, period, { salary: amount });
  }
  if (links[0])
    fields.link = { json: links[0].path, absolute: mostly(links[0], (text) => /^(http|\/)/.test(text)) || undefined };
  if (image) fields.image = { json: image.path };
  const others = [
    ...prices,
    ...own.filter((column) => WORTH_KEEPING.test(labelOf(column))),
    ...own.filter(({ depth }) => depth === 1),
  ];
  for (const column of new Set(others)) {
    const name = labelOf(column).replaceAll(' ', '_');
    const isTaken = Object.values(fields).some(({ json }) => toList(json).includes(column.path));
    const isNoise = places.includes(column) || /score|rank|position|views|token|track|index/.test(name);
    if (isTaken || isNoise || !name || distinct(column) < 2 || Object.keys(fields).length >= MAX_FIELDS) continue;
    const isInSameUnit = price && /price|amount/.test(name) && holderOf(column) === holderOf(price);
    const field = isInSameUnit ? { ...fields.price, json: column.path } : { json: column.path };
    fields[unusedName(name, (one) => one in fields || one === 'url' || one === 'scraped_at')] = field;
  }
  const priced = (prices[0]?.values.length ?? 0) / size;
  const isSureTitle = title && TITLE.test(title.name) && distinct(title) > 0.3 * size;
  const signs = {
    count: rows.length,
    richness: Math.min(1, columns.length / 8) * (isSureTitle ? 1 : 0.5),
    priced,
    pictured: Number(Boolean(image)),
    linked: links[0] ? 1 : id ? 0.5 : 0,
    headed: 0,
  };
  const paths = links.slice(0, 2).map(({ path }) => ({ json: path }));
  return { count: rows.length, score: scoreOf(signs), priced, fields, links: paths };
}

export const isStockField = (name: string): boolean => name === 'stock' || STOCK.test(name.replaceAll('_', ' '));
