// Finds new selectors for the fields that broke, from the values that they once gave.
import { startLinks } from '../crawl/searches.ts';
import { readsPage } from '../crawl/thin.ts';
import { cellText } from '../export/shape.ts';
import { letters } from '../extract/evidence/shown.ts';
import { extractField, extractFields } from '../extract/fields.ts';
import type { Page } from '../extract/page.ts';
import { rowsOf, type Scope } from '../extract/rows.ts';
import { textOf } from '../extract/text.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import type { Path } from '../spider/problems.ts';
import type { Callback } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { clipped } from '../support/text.ts';
import { groupBy, isBlank, isRecord, own, remember } from '../support/values.ts';
import { findBlocks } from './blocks.ts';
import { cardsOf } from './cards.ts';
import type { Edit } from './edit.ts';
import { type Example, fieldFrom, isSame, valueIn } from './example.ts';
import type { StoredExample } from './stored.ts';
import type { Trial } from './trial.ts';

export interface MendNote {
  path: Path;
  /** Absent where no selector was found. */
  edit?: Edit;
  note: string;
}

export interface Examined {
  findings: MendNote[];
  pages: number;
}

const SAMPLES = 6;
const MAX_FETCHES = 30;
/** Some values have really changed since they were stored. */
const MOSTLY = 0.6;
/** An ad that has just left still has its card from before the break. */
const MOSTLY_LOST = 0.8;
const BY_HAND = 'Such rows must be mended by hand';

const unchecked = (name: string): MendNote => ({
  path: ['callbacks', name],
  note: 'was not checked: none of its pages could be read',
});

function examine(spider: Spider, path: Path, field: Field, all: Example[]): MendNote[] {
  const { code } = spider;
  const examples = all.filter(({ value }) => !isBlank(value) && !isSame(value, field.default));
  const now = examples.map((example) => valueIn(example, field, code));
  const right = examples.filter(({ value }, index) => isSame(now[index], value)).length;
  const isEmptyNow = now.filter(isBlank).length > examples.length / 2;
  const isMostlyRight = right >= examples.length / 2;
  if (examples.length === 0 || (isMostlyRight && examples.length - right < 2) || field.download || !readsPage(field))
    return [];
  const found = field.type === 'nested_list' ? undefined : fieldFrom(examples, field, code);
  // Two fields that swapped places still agree wherever their values are equal.
  const needed = isMostlyRight ? examples.length : Math.max(MOSTLY * examples.length, Math.min(2, all.length));
  const isBorneOut = found && found.right >= needed;
  // A field that still finds something, whose old values are gone from the pages, has new values and is not broken.
  if (!isBorneOut)
    return isEmptyNow
      ? [{ path, note: `is empty now, and no one selector gives its stored values on ${examples.length} listings` }]
      : [];
  const caution = found.isPositional ? '. It counts places in the markup, so look for a name to use instead' : '';
  const odd = examples.find((example) => !isSame(valueIn(example, found.field, code), example.value));
  const values = odd && [valueIn(odd, found.field, code), odd.value].map((value) => clipped(cellText(value), 60));
  const check = values ? `. Check ${odd.page.url}, where it gives "${values[0]}" and "${values[1]}" was stored` : '';
  return [
    {
      path,
      edit: { path, from: field, to: found.field },
      note: `gives the stored value on ${found.right} of ${examples.length} listings${caution}${check}`,
    },
  ];
}

/** A value that a pipeline maps is not on the page as it was stored. */
function examineAll(
  spider: Spider,
  name: string,
  fields: Fields,
  places: (Omit<Example, 'value'> & Pick<StoredExample, 'values'>)[],
): MendNote[] {
  const mapped = spider.config.pipelines?.flatMap((step) => (step.type === 'map' ? step.field : [])) ?? [];
  return Object.entries(fields).flatMap(([key, field]) => {
    const examples = places.map(({ page, node, values }) => ({ page, node, value: own(values, key) }));
    const isSound = mapped.includes(key) && examples.some((example) => !isBlank(valueIn(example, field, spider.code)));
    return isSound ? [] : examine(spider, ['callbacks', name, 'extract', key], field, examples);
  });
}

/** Reads listings until each field has enough examples. */
async function inListings(trial: Trial, spider: Spider, name: string, stored: StoredExample[]): Promise<Examined> {
  const fields = spider.callback(name)?.extract ?? {};
  const places: { page: Page; values: StoredExample['values'] }[] = [];
  const isShort = (key: string): boolean => places.filter(({ values }) => key in values).length < SAMPLES;
  let fetches = 0;
  for (const { listing, values } of stored) {
    if (fetches >= MAX_FETCHES || !Object.keys(fields).some((key) => key in values && isShort(key))) continue;
    fetches++;
    const page = await trial.fetch(listing);
    if (page && new URL(page.url).pathname !== '/') places.push({ page, values });
  }
  const findings = fetches > 0 && places.length === 0 ? [unchecked(name)] : examineAll(spider, name, fields, places);
  return { findings, pages: places.length };
}

/** Once a run has read broken cards, only the listings' own pages still tell what the lost fields held. */
function withLostCardFields(spider: Spider, stored: StoredExample[]): StoredExample[] {
  const listed = stored.filter(({ listing }) => listing.presence === 'listed');
  const isLost = (name: string): boolean =>
    listed.filter(({ listing }) => isBlank(own(listing.carry, name))).length > MOSTLY_LOST * listed.length;
  const lostByCallback = new Map<string | undefined, string[]>();
  return stored.map(({ listing, values }) => {
    const { carry, callback } = listing;
    if (!carry) return { listing, values };
    const lost = remember(lostByCallback, callback, () => spider.hiddenCardFields(callback).filter(isLost));
    const fromPage = Object.fromEntries(lost.map((name) => [name, own(values, name)]));
    return { listing: { ...listing, carry: { ...carry, ...fromPage } }, values };
  });
}

/** Each row with the stored listing that it shows: by its link, or else by the longest text that was stored. */
function matchRows(spider: Spider, rows: Scope[], link: Field | undefined, stored: StoredExample[]) {
  const byKey = new Map(stored.map((one) => [one.listing.key, one]));
  const longest = ({ values: { url: _url, scraped_at: _at, ...values } }: StoredExample): string =>
    Object.values(values)
      .filter((value) => typeof value === 'string')
      .map(letters)
      .sort((a, b) => b.length - a.length)[0] ?? '';
  const marks = link ? [] : stored.map((one) => ({ one, mark: longest(one) })).filter(({ mark }) => mark.length > 3);
  return rows.slice(0, 30).flatMap((row) => {
    const url = link && row.page.link(String(extractField(row, link) ?? '').trim());
    const text = row.node ? letters(textOf(row.node)) : '';
    const shown = url ? byKey.get(spider.keyOf(url)) : marks.find(({ mark }) => text.includes(mark))?.one;
    return shown ? { page: row.page, node: row.node, values: shown.listing.carry ?? shown.values } : [];
  });
}

/** Rows of data, and rows whose link is a template, get no new selector. What broke in them is still named. */
function emptyInRows(
  scope: Scope,
  name: string,
  { iterate = {}, extract = {} }: Callback,
  stored: StoredExample[],
): MendNote[] {
  const items = rowsOf(scope, iterate).map((row) => extractFields(row, extract));
  if (items.length === 0) return [{ path: ['callbacks', name, 'iterate'], note: `finds no rows. ${BY_HAND}` }];
  const wasUsual = (key: string): boolean => stored.filter(({ values }) => key in values).length > stored.length / 2;
  return Object.keys(extract)
    .filter((key) => wasUsual(key) && items.every((item) => isBlank(item[key])))
    .map((key) => ({ path: ['callbacks', name, 'extract', key], note: `is empty in every row. ${BY_HAND}` }));
}

function inList(
  spider: Spider,
  page: Page,
  name: string,
  { iterate, extract = {} }: Callback,
  stored: StoredExample[],
): MendNote[] {
  const url = iterate?.follow?.url;
  const scope: Scope = { page, code: spider.code, known: {} };
  if (!iterate?.selector || iterate.json || iterate.app || typeof url === 'string')
    return emptyInRows(scope, name, { iterate, extract }, stored);
  const path = ['callbacks', name, 'iterate'];
  const cards = withLostCardFields(spider, stored);
  const read = (selector: string, link: Field | undefined) => ({
    selector,
    link,
    places: matchRows(spider, rowsOf(scope, { selector }), link, cards),
  });
  const now = read(iterate.selector, url);
  if (now.places.length > 0) return examineAll(spider, name, extract, now.places);
  const others = findBlocks(page)
    .map((block) => cardsOf(page, block))
    .flatMap(({ selector, links }) =>
      [iterate.selector as string, selector].flatMap((rows) =>
        (isRecord(url) ? [url, ...links] : [undefined]).map((link) => read(rows, link)),
      ),
    );
  const [best] = others.sort((a, b) => b.places.length - a.places.length);
  if (!best || best.places.length < 2)
    return rowsOf(scope, iterate).length > 0
      ? []
      : [{ path, note: 'finds no rows, and no stored listing is on the first page' }];
  const to = {
    ...iterate,
    selector: best.selector,
    ...(iterate.follow && { follow: { ...iterate.follow, url: best.link } }),
  };
  const finding = {
    path,
    edit: { path, from: iterate, to },
    note: `finds ${best.places.length} stored listings on the first page`,
  };
  return [finding, ...examineAll(spider, name, extract, best.places)];
}

export async function examineSpider(trial: Trial, spider: Spider, stored: StoredExample[]): Promise<Examined> {
  const result: Examined = { findings: [], pages: 0 };
  const lists = groupBy(
    startLinks(spider).filter(({ callback }) => spider.callback(callback)?.iterate),
    ({ callback = '' }) => callback,
  );
  for (const [name, [start]] of lists) {
    const page = start && (await trial.fetch(start));
    result.findings.push(
      ...(page ? inList(spider, page, name, spider.callback(name) as Callback, stored) : [unchecked(name)]),
    );
    result.pages += Number(Boolean(page));
  }
  const withPages = stored.filter(({ listing }) => !listing.isRow);
  for (const [name, own] of groupBy(
    withPages,
    ({ listing }) => listing.callback ?? spider.listingCallback(listing.url) ?? '',
  )) {
    const { findings, pages } = await inListings(trial, spider, name, own);
    result.findings.push(...findings);
    result.pages += pages;
  }
  return result;
}
