// Lists of listings in a JSON reply, or in the data that a page embeds.
import { wordsOf } from '../../functions/extract/evidence/facts.ts';
import { PRICE_NAME } from '../../functions/extract/evidence/shown-prices.ts';
import type { Page } from '../../functions/extract/page.ts';
import { readPrice } from '../../functions/extract/price/price.ts';
import { rowsOf } from '../../functions/extract/rows.ts';
import { appData } from '../../functions/extract/scripts/app.ts';
import { jsonLd, typesOf } from '../../functions/extract/structured.ts';
import type { Field, Fields } from '../../functions/spider/field-schema.ts';
import { groupBy, type Item, isBlank, isRecord, remember, unusedName } from '../../functions/support/values.ts';
import { sampleOf, scoreOf } from './blocks.ts';
import { PRICE } from './row-fields.ts';

export interface DataList {
  source: { json: string } | { app: string } | { jsonld: string };
  count: number;
  score: number;
  priced: number;
  fields: Fields;
  links: Field[];
}

/** One path within the rows, with what a sample of them has there. */
interface Column {
  path: string;
  name: string;
  depth: number;
  values: (string | number | boolean)[];
}

const MAX_LISTS = 3000;
const MAX_FIELDS = 16;
const TITLE =
  /^((ad|job|listing|product|display|public|full|short|main) )?(title|titel|titre|titulo|titolo|heading|headline|name|nom|nombre|subject)$/;
const ID =
  /^((ad|item|job|listing|product|property|offer|object|post) )?(id|pk|uid|uuid|sku|guid|slug|ref|reference)$| id$/;
const WRAPPER = /^(values?|amount|raw|min|text|formatted|display|rendered|node|item|main|\d+)$/;
const NOT_THE_LISTING =
  /\b(agent|agency|seller|user|author|owner|brand|category|categories|company|advertiser|provider|tracking|analytics)\b/;
const IMAGE = /\.(jpe?g|png|webp|avif|gif|svg)\b/i;
const WORTH_KEEPING =
  /\b(address|city|town|locality|location|district|postcode|zip|bed(room)?s?|bath(room)?s?|rooms|area|size|surface|lat(itude)?|lng|lon(gitude)?|currency|date|published|created|type|category|brand|company|salary|description|status)$/;

export const isJsonReply = (page: Page): boolean => /^\s*[[{]/.test(page.text);

const step = (key: string): string => (/^[\w@$-]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

function columnsOf(rows: Item[]): Column[] {
  const columns = new Map<string, Column>();
  const walk = (value: unknown, path: string, name: string, depth: number): void => {
    if (isBlank(value) || depth > 5) return;
    if (typeof value !== 'object') {
      remember(columns, path, () => ({ path: path.replace(/^\./, ''), name, depth, values: [] })).values.push(
        value as string,
      );
    } else if (!Array.isArray(value)) {
      for (const [key, inner] of Object.entries(value as Item).slice(0, 150))
        walk(inner, path + step(key), WRAPPER.test(wordsOf(key)) ? name : wordsOf(key), depth + 1);
    } else {
      // `[{ "name": "PRICE", "values": [900] }]`
      const label = ['name', 'key', 'label'].find((key) =>
        value.every(
          (entry) =>
            isRecord(entry) && /^[^\]"']+$/.test(String(entry[key] ?? '')) && ('value' in entry || 'values' in entry),
        ),
      );
      if (!label) walk(value[0], `${path}[0]`, name, depth + 1);
      for (const entry of label ? (value as Item[]) : []) {
        const key = 'value' in entry ? 'value' : 'values';
        walk(entry[key], `${path}[${label}=${entry[label ?? '']}].${key}`, wordsOf(String(entry[label ?? ''])), depth);
      }
    }
  };
  for (const row of rows) walk(row, '', '', 0);
  return [...columns.values()]
    .filter(({ values }) => values.length >= rows.length / 2)
    .sort((a, b) => a.depth - b.depth);
}

function describe(rows: Item[], page: Page): Omit<DataList, 'source'> | undefined {
  const sample = sampleOf(rows);
  const columns = columnsOf(sample);
  const own = columns.filter(
    ({ path }) => !NOT_THE_LISTING.test(wordsOf(path.replace(/\.[^.]*$/, '.'))) || !path.includes('.'),
  );
  const variety = ({ values }: Column): number => new Set(values).size / sample.length;
  const all = ({ values }: Column, test: (text: string) => boolean): boolean =>
    values.filter((value) => test(String(value))).length >= 0.8 * values.length;
  const isUrl = (text: string): boolean => /^(https?:\/\/|\/|[\w-]+\/)\S+$/.test(text);
  const titles = own.filter(
    (column) =>
      TITLE.test(column.name) && variety(column) > 0.3 && all(column, (text) => /\p{L}/u.test(text) && !isUrl(text)),
  );
  const fitOf = (column: Column): number =>
    variety(column) - 0.2 * column.depth - 0.3 * Number(/name|nom|short/.test(column.name));
  const [title] = titles.sort((a, b) => fitOf(b) - fitOf(a));
  const prices = own.filter(
    (column) =>
      (PRICE_NAME.test(column.name) || /^(price (cents|in cents)|cent amount)$/.test(column.name)) &&
      all(column, (text) => readPrice(text, page) !== null),
  );
  const price = prices.find(({ name }) => PRICE_NAME.test(name));
  const ids = own.filter((column) => ID.test(column.name) && variety(column) === 1);
  // One that counts 1, 2, 3 may be only the place on the page.
  const isPlace = ({ values }: Column): boolean => values.every((value) => Number(value) <= rows.length);
  const id = ids.find((column) => !isPlace(column)) ?? ids[0];
  const urls = columns.filter((column) => variety(column) > 0.7 && all(column, isUrl));
  const image = urls.find(
    (column) => all(column, (text) => IMAGE.test(text)) || /image|photo|picture|thumb/.test(wordsOf(column.path)),
  );
  const links = urls.filter(
    (column) =>
      own.includes(column) &&
      !all(column, (text) => IMAGE.test(text)) &&
      !/image|photo|picture|thumb|logo|video|cart|api\b/.test(wordsOf(column.path)),
  );
  links.sort(
    (a, b) =>
      Number(/\b(short|share|submit|print)\b/.test(a.name)) - Number(/\b(short|share|submit|print)\b/.test(b.name)),
  );
  if (!(title ?? price) || !(id ?? links[0] ?? (title && prices[0]))) return undefined;

  const fields: Fields = {};
  if (id) fields.id = { json: id.path };
  if (title) fields.title = { json: title.path };
  // Data uses a decimal point, which `price` would take for a mark of thousands in "19.990".
  const isPlain = price && all(price, (text) => /^\d+(\.\d+)?$/.test(text));
  if (price) fields.price = { json: price.path, processors: isPlain ? [{ type: 'cast', to: 'float' }] : PRICE };
  if (links[0])
    fields.link = { json: links[0].path, absolute: all(links[0], (text) => /^(http|\/)/.test(text)) || undefined };
  if (image) fields.image = { json: image.path };
  const others = [
    ...prices,
    ...own.filter(({ name }) => WORTH_KEEPING.test(name)),
    ...own.filter(({ depth }) => depth === 1),
  ];
  for (const column of new Set(others)) {
    const isTaken = Object.values(fields).some(({ json }) => json === column.path);
    const name = column.name.replaceAll(' ', '_');
    if (
      isTaken ||
      (ids.includes(column) && isPlace(column)) ||
      !name ||
      Object.keys(fields).length >= MAX_FIELDS ||
      /score|rank|position|views|token|track|index/.test(name) ||
      variety(column) * sample.length < 2
    )
      continue;
    fields[unusedName(name, (one) => one in fields || one === 'url' || one === 'scraped_at')] = { json: column.path };
  }
  const priced = (prices[0]?.values.length ?? 0) / sample.length;
  const richness = Math.min(1, columns.length / 8) * (title ? 1 : 0.5);
  const signs = {
    count: rows.length,
    richness,
    priced,
    pictured: Number(Boolean(image)),
    linked: links[0] ? 1 : id ? 0.5 : 0,
    headed: 0,
  };
  return {
    count: rows.length,
    score: scoreOf(signs),
    priced,
    fields,
    links: links.slice(0, 2).map(({ path }) => ({ json: path })),
  };
}

/** Each list of objects, with the keys that lead to it. Shallow ones first. */
function listsIn(roots: unknown[]): { keys: string[]; rows: Item[] }[] {
  const seen = new Set(roots);
  const pending = roots.map((value) => ({ value, keys: [] as string[] }));
  const lists: { keys: string[]; rows: Item[] }[] = [];
  for (const { value, keys } of pending) {
    const rows = Array.isArray(value) ? value.filter(isRecord) : [];
    const isList = Array.isArray(value) && rows.length > 1 && rows.length >= 0.8 * value.length;
    if (isList && lists.push({ keys, rows }) >= MAX_LISTS) break;
    for (const [key, inner] of Object.entries(value as object).slice(0, isList ? 5 : undefined))
      if (typeof inner === 'object' && inner && !seen.has(inner) && seen.add(inner))
        pending.push({ value: inner, keys: [...keys, key] });
  }
  return lists;
}

/** The shortest end of its path that gives this list and no more. Indexes change from page to page. */
function sourceOf(page: Page, keys: string[], count: number): DataList['source'] | undefined {
  const whole =
    keys
      .map((key) => (/^\d+$/.test(key) ? `[${key}]` : step(key)))
      .join('')
      .replace(/^\./, '') || '$';
  if (isJsonReply(page)) return { json: whole };
  const tail = keys.slice(keys.findLastIndex((key) => /^\d+$/.test(key)) + 1);
  const ends = tail.map((_, n) =>
    `.${tail
      .slice(-n - 1)
      .map(step)
      .join('')}`.replace(/^\.\[/, '..['),
  );
  const names = Object.entries(page.view(appData).named).flatMap(([name, value]) =>
    Array.isArray(value) && value.length === count ? name : [],
  );
  const paths = [...ends.slice(1), ...ends.slice(0, 1), ...(keys.length > 0 ? [whole] : names)];
  const app = paths.find((path) => rowsOf({ page, code: {}, known: {} }, { app: path }).length === count);
  return app === undefined ? undefined : { app };
}

/** Best first. */
export function findDataLists(page: Page, most = 2): DataList[] {
  const described = listsIn(page.view(appData).values).flatMap(({ keys, rows }) => {
    const list = describe(rows, page);
    const isAside = /similar|related|recommend|breadcrumb|menu|nav|filter|facet|categor|suggest/i.test(
      keys.slice(-3).join(),
    );
    return list ? { ...list, keys, score: list.score * (isAside ? 0.2 : 1) } : [];
  });
  const best = described.sort((a, b) => b.score - a.score).slice(0, 2 * most);
  const lists = best.flatMap(({ keys, ...list }) => {
    const source = sourceOf(page, keys, list.count);
    return source ? { ...list, source } : [];
  });
  const marked = [...groupBy(page.view(jsonLd), (item) => typesOf(item)[0] ?? '')].flatMap(([jsonld, rows]) => {
    const list = jsonld && rows.length > 2 ? describe(rows, page) : undefined;
    return list ? { ...list, source: { jsonld } } : [];
  });
  return [...lists, ...marked].sort((a, b) => b.score - a.score).slice(0, most);
}
