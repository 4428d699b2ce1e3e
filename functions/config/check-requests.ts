// The mistakes in requests, params and pagination that would otherwise lose listings with no error.

import { axisOf, describeParams } from '../spider/params.ts';
import type { Params } from '../spider/params-schema.ts';
import type { Path, Problem } from '../spider/problems.ts';
import { type Built, buildRequest, templateOf } from '../spider/request.ts';
import type { RequestTemplate } from '../spider/request-schema.ts';
import type { Login, Pagination } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { buildStart, namesOf, type Position, pageValues, type Start } from '../spider/starts.ts';
import { isLate, namesIn, rootOf } from '../spider/template.ts';
import { messageOf } from '../support/errors.ts';
import { nearest, suggest } from '../support/suggest.ts';
import { formatCount, type Item, isRecord, sortedJson } from '../support/values.ts';

const MAX_SEARCHES = 1_000_000;

const unless = (holds: unknown, path: Path, message: string): Problem[] => (holds ? [] : [{ path, message }]);

/** Braces that name nothing stay as they are. They are refused only where they are plainly a slip. */
function checkTemplate({ config }: Spider, template: RequestTemplate, known: string[], path: Path): Problem[] {
  const { json, form, body, method = 'POST', browser } = template;
  const bodies = [json, form, body].filter((one) => one !== undefined).length;
  const logins = Object.keys(config.login?.extract ?? {});
  const alone = [...(JSON.stringify([json, form]) ?? '').matchAll(/"\{([\w.]+)\}"/g)].map(([, name = '']) => name);
  const isSlip = (name: string): boolean =>
    !isLate(name) && !known.includes(name) && !known.includes(rootOf(name)) && Boolean(nearest(name, known));
  return [
    ...unless(bodies <= 1, path, 'give only one of "json", "form" and "body"'),
    ...unless(
      bodies === 0 || !/^get$/i.test(method),
      [...path, 'method'],
      'a GET has no body. Put the values in the URL',
    ),
    ...unless(!browser || bodies === 0, [...path, 'browser'], 'a browser opens a URL, and sends no body'),
    ...[...namesIn([template.url, template.headers]), ...alone]
      .filter(isSlip)
      .map((name) => ({ path, message: `there is no {${name}}. ${suggest(name, known)}` })),
    ...namesIn(templateOf(template))
      .filter((name) => name.startsWith('login.') && !logins.includes(name.slice(6)))
      .map((name) => ({ path, message: `{${name}} is no field of login.extract. ${suggest(name.slice(6), logins)}` })),
  ];
}

function checkParams(params: Params | undefined, starts: Start[], path: Path): Problem[] {
  return Object.entries(params ?? {}).flatMap(([name, param]) => {
    const isMixed = 'from' in param && typeof param.from !== typeof param.to;
    const order =
      'km' in param ? '"north" must be above "south", and "east" differ from "west"' : '"to" is before "from"';
    return [
      ...unless(!isMixed, [...path, name], '"from" and "to" are both numbers, or both dates'),
      ...unless(isMixed || axisOf(param).size > 0, [...path, name], order),
      ...unless(
        axisOf(param).size === 0 || starts.some((start) => start.params[name] === param),
        [...path, name],
        `no start URL or pagination has {${name}}, so its searches would all be one`,
      ),
    ];
  });
}

function checkBuilt(spider: Spider, built: Built | undefined, params: Item | undefined, path: Path): Problem[] {
  const where = params ? ` with ${describeParams(params)}` : '';
  if (!built) return [{ path, message: `this gives no URL that starts with http:// or https://${where}` }];
  const missing = [...built.used, ...built.usedInHeaders].flatMap(({ name, value }) => {
    const isInUrl = isRecord(value) && built.url.href.includes(encodeURIComponent(JSON.stringify(value)));
    if (value !== undefined && !isInUrl) return [];
    const whole = params?.[rootOf(name)];
    const parts = isRecord(whole) ? Object.keys(whole).map((part) => `${rootOf(name)}.${part}`) : [];
    const advice = parts.length > 0 ? suggest(name, parts) : `params.${rootOf(name)} has no such part.`;
    return { path, message: `{${name}} is no single value. ${advice}` };
  });
  return [...missing, ...unless(spider.isOnSite(built.url), path, `${built.url.hostname} is not in allowed_domains`)];
}

function checkStart(spider: Spider, start: Start, path: Path): Problem[] {
  const { config } = spider;
  const { size, at } = start.combinations;
  const paged = !start.entry && config.pagination ? pageValues(config.pagination, {}) : {};
  const known = Object.keys({ ...config.params, ...start.params, ...paged });
  const problems = checkTemplate(spider, start.template, known, path);
  if (size > MAX_SEARCHES)
    return [
      { path, message: `its params make ${formatCount(size)} searches, and the limit is ${formatCount(MAX_SEARCHES)}` },
    ];
  // A value can spoil a URL only by landing in its host.
  const tried = /^(https?:\/\/[^/?#]*)?\{/i.test(start.template.url ?? '') ? size : Math.min(size, 1);
  const urlPath = start.entry ? path : [...path, 'url'];
  for (let index = 0; index < tried && problems.length === 0; index++)
    problems.push(...checkBuilt(spider, buildStart(config, start, at(index)), at(index), urlPath));
  const keyAt = (index: number): string => identityOf(spider, buildStart(config, start, at(index)));
  const areOne = problems.length === 0 && size > 1 && sortedJson(at(0)) !== sortedJson(at(1)) && keyAt(0) === keyAt(1);
  return [...problems, ...unless(!areOne, urlPath, `its searches count as one URL. ${NOT_IN_KEY}`)];
}

const NOT_IN_KEY = 'What tells them apart must not be in a fragment, or be left out by url_key';

const identityOf = (spider: Spider, built: Built | undefined): string =>
  sortedJson(built && [spider.keyOf(built.url, built.request), built.usedInHeaders]);

function checkPagination(spider: Spider, pagination: Pagination, start: Start): Problem[] {
  const { next, cursor, split, total, per_page } = pagination;
  const names = namesOf(pagination);
  const keyAt = (at: Position): string =>
    identityOf(spider, buildRequest(pagination, pageValues(pagination, { params: start.combinations.at(0), ...at })));
  const path = ['pagination'];
  const isNumbered = names.includes('page') || names.includes('offset');
  if (!isNumbered && !next && !cursor)
    return [{ path: [...path, 'url'], message: 'the request needs {page} or {offset}, or give "next" or "cursor"' }];
  return [
    ...unless(!(next && cursor), path, 'give either "next" or "cursor"'),
    ...unless(!cursor || keyAt({}) !== keyAt({ cursor: 'x' }), [...path, 'cursor'], 'the request needs {cursor}'),
    ...unless(
      next || cursor || keyAt({ page: 1 }) !== keyAt({ page: 2 }),
      [...path, 'url'],
      `pages 1 and 2 count as one URL. ${NOT_IN_KEY}`,
    ),
    ...unless(
      !names.includes('offset') || (per_page && spider.firstPage > 0),
      path,
      '{offset} needs "per_page", and pages that count from 1',
    ),
    ...unless(!split || isRecord(total), [...path, 'split'], 'it needs "total", as a field of the first page'),
    ...unless(
      !split || (names.includes('min') && names.includes('max')),
      [...path, 'split'],
      'the request needs {min} and {max}',
    ),
    ...unless(!split || split.min <= split.max, [...path, 'split'], '"max" is below "min"'),
  ];
}

function checkFollows(spider: Spider, params: string[]): Problem[] {
  return Object.entries(spider.config.callbacks ?? {}).flatMap(([name, { iterate, extract = {} }]) => {
    if (!iterate?.follow) return [];
    const { url, ...rest } = iterate.follow;
    const template = { ...rest, url: typeof url === 'string' ? url : undefined };
    const path = ['callbacks', name, 'iterate', 'follow'];
    const fields = Object.keys(extract);
    const known = [...fields, ...params];
    const unknown = namesIn(template.url).filter((one) => !isLate(one) && !known.includes(rootOf(one)));
    const hasId = namesOf({ ...template, headers: undefined }).some((one) => fields.includes(one));
    if (unknown[0])
      return [
        { path: [...path, 'url'], message: `the row has no field "${unknown[0]}". ${suggest(unknown[0], known)}` },
      ];
    return [
      ...checkTemplate(spider, template, known, path),
      ...unless(
        !template.url || hasId,
        [...path, 'url'],
        'it names no field of the row, so all rows would lead to one page. Write "/ad/{id}", or a field such as { "css": "a::attr(href)" }',
      ),
    ];
  });
}

function checkLogin(spider: Spider, login: Login): Problem[] {
  const urls = (['url', 'page'] as const).filter((key) => login[key]);
  return [
    ...unless(urls.length > 0, ['login'], 'give "url", "page" or both'),
    ...checkTemplate(spider, login, [], ['login']),
    ...urls.flatMap((key) => checkBuilt(spider, buildRequest({ url: login[key] }, {}), undefined, ['login', key])),
  ];
}

export function checkRequests(spider: Spider): Problem[] {
  const { starts, config } = spider;
  const { pagination, login, params } = config;
  const pathOf = (index: number): Path =>
    starts[index]?.entry ? ['start_urls', index - Number(Boolean(pagination))] : ['pagination'];
  const allParams = [...new Set(starts.flatMap((start) => Object.keys(start.params)))];
  const steps = [
    () => starts.flatMap((start, index) => checkStart(spider, start, pathOf(index))),
    () => checkParams(params, starts, ['params']),
    () => starts.flatMap((start, index) => checkParams(start.entry?.params, [start], [...pathOf(index), 'params'])),
    () => (pagination ? checkPagination(spider, pagination, starts[0] as Start) : []),
    () => checkFollows(spider, allParams),
    () => (login ? checkLogin(spider, login) : []),
    () =>
      checkTemplate(
        spider,
        { headers: spider.settings.DEFAULT_REQUEST_HEADERS },
        [],
        ['settings', 'DEFAULT_REQUEST_HEADERS'],
      ),
  ];
  try {
    // Each check assumes that the earlier ones passed, so only the first that finds problems is reported.
    return steps.reduce((problems: Problem[], step) => (problems.length > 0 ? problems : step()), []);
  } catch (error) {
    return [{ path: [], message: messageOf(error) }];
  }
}
