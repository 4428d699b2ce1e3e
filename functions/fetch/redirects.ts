// Where a response sends a browser on to.
import { decodeHTMLAttribute } from 'entities/decode';
import type { HttpResponse } from '../spider/code.ts';
import { webUrl } from '../spider/identity.ts';
import { header } from './http.ts';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** A longer wait is a page that is meant to be read, such as one that logs an idle visitor out. */
const MAX_REFRESH_SECONDS = 10;
const HEAD_BYTES = 32_768;

/** The bytes arrive as Latin-1, but are nearly always raw UTF-8. */
const escaped = (text: string): string =>
  text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);

const NEVER_SHOWN = /<!--.*?(?:-->|$)|<(noscript|script|template|textarea)\b.*?(?:<\/\1|$)/gis;
const IS_REFRESH = /http-equiv\s*=\s*["']?refresh/i;

function metaRefresh(body: Buffer): string | undefined {
  const head = body.toString('latin1', 0, HEAD_BYTES);
  if (!IS_REFRESH.test(head) || /^\s*[[{]/.test(head)) return undefined;
  const tag = head
    .replace(NEVER_SHOWN, '')
    .match(/<meta\b[^<>]*>/gi)
    ?.find((meta) => IS_REFRESH.test(meta));
  const [, ...quoted] = /[\s"']content\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*))/i.exec(tag ?? '') ?? [];
  return decodeHTMLAttribute(escaped(quoted.join('')));
}

function refreshOf(response: HttpResponse, url: URL): string | undefined {
  const content = escaped(header(response, 'refresh')) || metaRefresh(response.body);
  const [, seconds, , target] = /^\s*([\d.]+)[\s;,]+(?:url\s*=\s*)?(["']?)(.+?)\2?\s*$/is.exec(content ?? '') ?? [];
  const next = target && Number(seconds) <= MAX_REFRESH_SECONDS ? webUrl(target, url.href) : undefined;
  return next && next.href !== url.href ? next.href : undefined;
}

/** `isPage` also heeds `<meta http-equiv="refresh">` and the header of that name. */
export function locationOf(response: HttpResponse, url: URL, isPage: boolean): string | undefined {
  if (REDIRECTS.has(response.status)) return escaped(header(response, 'location'));
  return isPage && response.status === 200 ? refreshOf(response, response.url ?? url) : undefined;
}
