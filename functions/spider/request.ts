// From a request as a config writes it to one that a record can hold.
import { randomUUID } from 'node:crypto';
import { PageError } from '../support/errors.ts';
import { digest, type Item, isEmpty, isRecord, sortedJson, toList } from '../support/values.ts';
import { webUrl } from './identity.ts';
import type { Clicks, RequestTemplate } from './request-schema.ts';
import {
  ESCAPES,
  Filler,
  filled,
  hasSlots,
  joined,
  type Slot,
  type Syntax,
  shown,
  type TemplateText,
} from './template.ts';

/** What a request has beside its URL. A plain GET has none. */
export interface Request {
  /** Tells it from other requests to the same URL: a hash of its method and body. */
  id?: string;
  method?: string;
  /** Only if the URL has slots. */
  url?: TemplateText;
  headers?: Record<string, TemplateText>;
  body?: TemplateText;
  /** The only host that its slots are filled for. */
  host?: string;
  browser?: Clicks;
}

export interface Built {
  /** With the names of its secrets, not their values. */
  url: URL;
  request?: Request;
  /** The values that went into its URL and body, and those that went into its headers. */
  used: Filler['used'];
  usedInHeaders: Filler['used'];
}

/** The request within a part of the config that has other keys too. */
export function templateOf({ url, method, headers, json, form, body, browser }: RequestTemplate): RequestTemplate {
  return { url, method, headers, json, form, body, browser };
}

/** A request is stored in one DynamoDB item, beside a card's fields, so its size is limited. */
const MAX_REQUEST_BYTES = 64 * 1024;
/** A browser's "copy" includes these, and the client sets them itself. */
const OURS = /^(content-length|transfer-encoding|connection|keep-alive|accept-encoding)$/;
const ORIGIN = /^https?:\/\/[^/?#]+$/i;

const URL_SYNTAX: Syntax = {
  placeOf(before, value) {
    const startsUrl = before === '';
    const startsPath = ORIGIN.test(before) && /^\//.test(`${value}`);
    if (startsUrl || startsPath) return 'text';
    return isInJson(before) ? 'queryString' : 'url';
  },
};
const HEADER_SYNTAX: Syntax = { placeOf: () => 'header' };
const FORM_SYNTAX: Syntax = { literal: 'form', placeOf: (before) => (isInJson(before) ? 'queryString' : 'form') };
const STRING_SYNTAX: Syntax = { literal: 'string', placeOf: () => 'string' };

const isInQuotes = (before: string): boolean => before.replace(/\\./g, '').split('"').length % 2 === 0;

const isInJson = (before: string): boolean => /[{[]\s*"/.test(before) && isInQuotes(before);

/** In `node {id}` the braces are GraphQL's own. */
const GRAPHQL_SYNTAX: Syntax = {
  literal: 'string',
  placeOf(before) {
    if (isInQuotes(before)) return 'graphql';
    const followsName = /[\w)]\s*$/.test(before);
    return followsName ? undefined : 'string';
  },
};
const isGraphql = (text: string): boolean => /^\s*((query|mutation|fragment)\b[^{]*)?\{\s*\w+\s*[({:]/.test(text);

function jsonText(value: unknown, filler: Filler): TemplateText {
  const list = (entries: TemplateText[]): TemplateText[] =>
    entries.flatMap((entry, index) => (index > 0 ? [',', entry] : [entry]));
  if (Array.isArray(value)) return joined(['[', ...list(value.map((entry) => jsonText(entry, filler))), ']']);
  if (isRecord(value)) {
    const pairs = Object.entries(value)
      .filter(([, entry]) => entry !== undefined)
      .map(([name, entry]) => joined([`${JSON.stringify(name)}:`, jsonText(entry, filler)]));
    return joined(['{', ...list(pairs), '}']);
  }
  if (typeof value !== 'string') return ESCAPES.json(value);
  const name = /^\{([^{}]+)\}$/.exec(value)?.[1];
  if (name && filler.knows(name)) return filler.value(name, 'json');
  return joined(['"', filler.fill(value, isGraphql(value) ? GRAPHQL_SYNTAX : STRING_SYNTAX), '"']);
}

function formText(form: Item, filler: Filler): TemplateText {
  const pairs = Object.entries(form).flatMap(([name, values]) =>
    toList(values).map((value) => [`${ESCAPES.form(name)}=`, filler.fill(String(value), FORM_SYNTAX)]),
  );
  return joined(pairs.flatMap((pair, index) => (index > 0 ? ['&', ...pair] : pair)));
}

const FORM_TYPE = 'application/x-www-form-urlencoded';

function contentTypeOf({ json, form, body }: RequestTemplate): string | undefined {
  if (json !== undefined || /^\s*(\[|\{\s*["}])/.test(body ?? '')) return 'application/json';
  if (form || /^[^\s=<]+=/.test(body ?? '')) return FORM_TYPE;
  if (body === undefined) return undefined;
  return /^\s*</.test(body) ? 'application/xml' : 'text/plain; charset=utf-8';
}

function rawSyntax(contentType: string): Syntax {
  if (/json/i.test(contentType)) return { placeOf: (before) => (isInQuotes(before) ? 'string' : 'json') };
  if (/urlencoded/i.test(contentType)) return { placeOf: () => 'form' };
  if (/xml/i.test(contentType)) return { placeOf: () => 'xml' };
  return { placeOf: () => 'text' };
}

function bodyOf({ json, form, body }: RequestTemplate, contentType: string, filler: Filler): TemplateText | undefined {
  if (json !== undefined) return jsonText(json, filler);
  if (form) return formText(form, filler);
  return body === undefined ? undefined : filler.fill(body, rawSyntax(contentType));
}

export const fillHeaders = (headers: Record<string, string>, filler: Filler): Record<string, TemplateText> =>
  Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), filler.fill(value, HEADER_SYNTAX)]),
  );

export interface Base {
  /** What a relative URL starts from. Its host is the one that secrets may go to, unless the template names another. */
  url?: string;
  /** A URL that was scraped, in place of the template's. */
  href?: URL;
}

/** The host that the config vouches for. A scraped value must not choose where a secret goes. */
function trustedHost(template: RequestTemplate, url: URL, base: Base): string | undefined {
  const isNamed = !base.href && /^https?:\/\/([^/?#]*@)?[^/?#{]+([/?#{]|$)/i.test(template.url ?? '');
  if (isNamed) return webUrl(template.url?.replace(/\/\/[^/?#]*@/, '//').split('{', 1)[0] ?? '')?.host;
  return base.url === undefined ? url.host : new URL(base.url).host;
}

/** The slots pass through the URL parser as a word that no scraped value can know. */
function absolute(text: TemplateText, base: string | undefined): TemplateText {
  const mark = `x${randomUUID().replaceAll('-', '')}`;
  const slots = toList(text).filter((piece) => typeof piece !== 'string');
  const pieces = (webUrl(filled(text, () => mark).trim(), base)?.href ?? '').split(mark);
  return joined(pieces.map((piece, index) => (index > 0 ? [slots[index - 1] as Slot, piece] : piece)));
}

/** Undefined if the values make no web URL of it. */
export function buildRequest(template: RequestTemplate, values: Item, base: Base = {}): Built | undefined {
  const filler = new Filler(values);
  const headerFiller = new Filler(values);
  const urlText = base.href?.href ?? filler.fill(template.url ?? '', URL_SYNTAX);
  const url = webUrl(shown(urlText).trim(), base.url);
  if (!url) return undefined;

  const given = Object.entries(fillHeaders(template.headers ?? {}, headerFiller)).filter(([name]) => !OURS.test(name));
  const usualType = contentTypeOf(template);
  const headers: Record<string, TemplateText> = Object.fromEntries([
    ...(usualType ? [['content-type', usualType]] : []),
    ...given,
  ]);
  const contentType = shown(headers['content-type'] ?? '');
  const body = bodyOf(template, contentType, filler);
  const method = template.method?.toUpperCase() ?? (body === undefined ? 'GET' : 'POST');
  // The order of its keys is no part of what a request asks for.
  const sortedBody = (): TemplateText =>
    bodyOf(JSON.parse(sortedJson(templateOf(template))), contentType, new Filler(values)) ?? '';
  const entries = Object.entries({
    id: method === 'GET' ? undefined : digest(`${method} ${shown(sortedBody())}`),
    method: method === 'GET' ? undefined : method,
    url: hasSlots(urlText) ? absolute(urlText, base.url) : undefined,
    headers: isEmpty(headers) ? undefined : headers,
    body,
    host: [urlText, body, ...Object.values(headers)].some(hasSlots) ? trustedHost(template, url, base) : undefined,
    browser: template.browser,
  } satisfies Request).filter(([, value]) => value !== undefined);
  const request: Request | undefined = entries.length > 0 ? Object.fromEntries(entries) : undefined;
  if (request && Buffer.byteLength(JSON.stringify(request)) > MAX_REQUEST_BYTES)
    throw new PageError('the request is over 64 KiB');
  return { url, request, used: filler.used, usedInHeaders: headerFiller.used };
}
