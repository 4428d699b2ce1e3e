// Paging with no link to go by: an API's, or a pager's that works by script. A guess counts once it gives other listings.
import { buildPage } from '../crawl/searches.ts';
import { wordsOf } from '../extract/evidence/names.ts';
import { exactJson, pathTo } from '../extract/json.ts';
import type { Page } from '../extract/page.ts';
import type { RequestTemplate } from '../spider/request-schema.ts';
import type { Pagination, SpiderFile } from '../spider/schema.ts';
import { type Item, isRecord } from '../support/values.ts';
import { isJsonReply } from './data-lists.ts';
import { LIST, type Trial, type TriedList } from './trial.ts';

type Start = RequestTemplate & { url: string };

const PAGE = /^((current |result |search )?page( (no|nr|num|number|index))?|p|pg|paged|pagina|seite)$/;
const OFFSET = /^(offset|start|from|skip|start (index|at|row)|first result)$/;
const CURSOR = /^(after|cursor|(next |page |continuation )+(token|cursor)|continuation|scroll id|search after)$/;
const NEXT_CURSOR = /^((end|next|next page|continuation) (cursor|token)|cursor|after|continuation|scroll id|next)$/;
const NEXT_URL = /^(next|next (page|url|link|page url|href)|odata next link)$/;
const TOTAL =
  /^(total( (count|results?|result count|items|hits|elements|records|listings|found))?|count|(nb|num|number of) (hits|found|results)|results? count|rows found)$/;

/** The values of a reply or a body that are not inside a list, each with its path. */
function leavesOf(value: unknown, keys: string[] = []): { keys: string[]; name: string; value: unknown }[] {
  if (!isRecord(value) || keys.length > 5)
    return keys.length > 0 ? [{ keys, name: wordsOf(keys.at(-1) ?? ''), value }] : [];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf(inner, [...keys, key]));
}

const withValue = (body: unknown, [key, ...rest]: string[], value: unknown): unknown =>
  key === undefined ? value : { ...(body as Item), [key]: withValue((body as Item)[key], rest, value) };

function withParameter(url: string, name: string, value: string): string {
  const [base = '', query = ''] = url.split('#', 1)[0]?.split(/\?(.*)/s) ?? [];
  const pairs = query.split('&').filter(Boolean);
  const at = pairs.findIndex((pair) => pair.split('=', 1)[0] === name);
  return `${base}?${pairs.toSpliced(at < 0 ? pairs.length : at, 1, `${name}=${value}`).join('&')}`;
}

/** The request with a placeholder in each parameter of this name: in its query, its JSON or its form. */
function withPlaceholder(start: Start, name: RegExp, placeholder: string): Start[] {
  const inQuery = [...start.url.matchAll(/[?&]([^=&]+)=/g)].flatMap(([, key = '']) =>
    name.test(
      wordsOf(key.replace(/%5[bd]/gi, ' ')).replace(/^pag(e|ing|ination) (?=.)(?!no|nr|num|index|token|cursor)/, ''),
    )
      ? { ...start, url: withParameter(start.url, key, placeholder) }
      : [],
  );
  const inBody = (['json', 'form'] as const).flatMap((part) =>
    leavesOf(start[part])
      .filter((leaf) => name.test(leaf.name))
      .map(({ keys }) => ({ ...start, [part]: withValue(start[part], keys, placeholder) })),
  );
  return [...inQuery, ...inBody];
}

function withNew(start: Start, key: string, placeholder: string): Start {
  const { json, form } = start;
  if (isRecord(json))
    return { ...start, json: withValue(json, isRecord(json.variables) ? ['variables', key] : [key], placeholder) };
  return form
    ? { ...start, form: { ...form, [key]: placeholder } }
    : { ...start, url: withParameter(start.url, key, placeholder) };
}

type Leaf = ReturnType<typeof leavesOf>[number];

const replyOf = (page: Page): Leaf[] => (isJsonReply(page) ? leavesOf(exactJson(page.text)[0]) : []);

/** Where a reply says that there are more listings than it shows. */
export const largerTotalIn = (page: Page, shown: number): Leaf | undefined =>
  replyOf(page).find(
    ({ name, keys, value }) =>
      (TOTAL.test(name) || (name === 'value' && keys.at(-2) === 'total')) && Number(value) > shown,
  );

function guessesFor(start: Start, page: Page, shown: number): Pagination[] {
  const reply = replyOf(page);
  const field = ({ keys }: Leaf) => ({ json: pathTo(keys) });
  const isUrl = (value: unknown): boolean => typeof value === 'string' && /^(https?:|\/|\?)/.test(value);
  const larger = largerTotalIn(page, shown);
  const total = larger && field(larger);
  const nexts = reply.filter(
    ({ name, keys, value }) => (NEXT_URL.test(name) || keys.at(-2) === 'next') && isUrl(value),
  );
  const cursors = reply.filter(({ name, value }) => NEXT_CURSOR.test(name) && value && value !== true && !isUrl(value));
  const asked = withPlaceholder(start, CURSOR, '{cursor}');
  const byCursor = asked.length > 0 ? asked : ['after', 'cursor'].map((key) => withNew(start, key, '{cursor}'));
  const byPage = withPlaceholder(start, PAGE, '{page}');
  const byOffset = withPlaceholder(start, OFFSET, '{offset}');
  const usual = byPage.length + byOffset.length === 0;
  const pages = usual
    ? (reply.length > 0 ? ['page'] : ['page', 'p', 'pagina', 'seite']).map((key) => withNew(start, key, '{page}'))
    : byPage;
  const offsets = usual ? ['offset', 'start'].map((key) => withNew(start, key, '{offset}')) : byOffset;
  const [base = '', query] = start.url.split('?');
  const inPath =
    usual && !isJsonReply(page)
      ? [{ ...start, url: `${base.replace(/\/$/, '')}/page/{page}/${query ? `?${query}` : ''}` }]
      : [];
  const numbered = [...pages, ...offsets.map((one) => ({ ...one, per_page: shown })), ...inPath];
  const chained = [
    ...cursors.slice(0, 2).flatMap((leaf) => byCursor.map((one) => ({ ...one, cursor: field(leaf) }))),
    ...nexts.slice(0, 1).map((leaf) => ({ ...start, next: field(leaf) })),
  ];
  const byHeader = page.nextByHeader ? [{ ...start, next: { header: 'link' } }] : [];
  return [...byHeader, ...(usual ? [...chained, ...numbered] : [...numbered, ...chained])].map((guess) => ({
    ...guess,
    total,
    callback: LIST,
  }));
}

const areOthers = (a: TriedList | undefined, b: TriedList | undefined): boolean =>
  Boolean(a?.keys.length && b?.keys.length && b.keys.filter((key) => a.keys.includes(key)).length <= b.keys.length / 2);

export async function guessPaging(
  trial: Trial,
  config: SpiderFile,
  start: Start,
  page: Page,
  given: TriedList,
  products?: number,
): Promise<{ pagination: Pagination; second: TriedList } | undefined> {
  for (const pagination of guessesFor(start, page, products ?? given.keys.length)) {
    // The site counts products, and not their variants.
    if (products) pagination.total = undefined;
    const spider = await trial.load({ ...config, pagination });
    if (!spider) continue;
    const read = async (number: number, cursor?: unknown): Promise<TriedList | undefined> => {
      const link = buildPage(spider, { page: number, cursor });
      return trial.list(spider, await trial.fetch(pagination.next && cursor ? { ...link, url: String(cursor) } : link));
    };
    const isChained = Boolean(pagination.next ?? pagination.cursor);
    // The request that was given may itself be for page 2, so page 1 is asked for too.
    const first = await read(1);
    const second =
      first?.keys.length && (!isChained || first.cursor !== undefined) ? await read(2, first.cursor) : undefined;
    if (!second || !areOthers(first, second)) continue;
    const countsFromZero = !isChained && !pagination.per_page && areOthers(await read(0), first);
    return { pagination: { ...pagination, start: countsFromZero ? 0 : undefined }, second };
  }
  return undefined;
}
