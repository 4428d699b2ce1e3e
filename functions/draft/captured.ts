// From a request that a browser made to one for a spider, with its credentials as secrets.
import { wordsOf } from '../extract/evidence/names.ts';
import { exactJson } from '../extract/json.ts';
import type { Call } from '../fetch/http.ts';
import type { RequestTemplate } from '../spider/request-schema.ts';
import { groupBy, isEmpty, isRecord, unusedName } from '../support/values.ts';

export interface Secret {
  variable: string;
  value: string;
  /** Where the user finds the value. */
  from: string;
}

export interface Converted {
  start: RequestTemplate & { url: string };
  /** For every request to the site, since listings need them too. */
  credentials: Record<string, string>;
  secrets: Secret[];
}

/** The browser's own, and those that would make the answer depend on its cache. Windrow does not pose as a browser. */
const LEFT_OUT =
  /^(:|sec-|if-|proxy-)|^(|user-agent|host|connection|content-length|accept-encoding|priority|pragma|cache-control|dnt|te|upgrade-insecure-requests|traceparent|tracestate|baggage|sentry-trace)$/;

function isCredential(name: string): boolean {
  const words = wordsOf(name);
  const isPaging =
    /\b(page|next|continuation|cursor|sort|search|filter|category|query)\b/.test(words) && !/\bapi\b/.test(words);
  return (
    !isPaging &&
    /\b(auth(orization|entication)?|cookie|\w*tokens?|(api ?)?key|secret|\w*session( ?id)?|sid|[cx]srf\w*|passw(or)?d|pass|pwd|signature|sig|jwt|nonce|bearer|credentials?)\b/.test(
      words,
    )
  );
}

const namesCredential = (url: string): boolean =>
  [...url.matchAll(/[?&;#]([^=&]+)=/g)].some(([, name = '']) => isCredential(name));

const NAMED_IN_TEXT = /"([\w-]+)": ?"([^"\\]{6,})|name="([^"]+)"\r?\n\r?\n([^\r\n]+)|;(\w+)=([^;/]+)/g;

export function convert({ url, method, headers, body }: Call): Converted {
  const secrets: Secret[] = [];
  const hide = (name: string, value: string, from: string): string => {
    if (!value) return value;
    const wanted = wordsOf(name).replace(/^x /, '').replace(/\W+/g, '_').toUpperCase();
    const short = unusedName(wanted, (one) => secrets.some(({ variable }) => variable === `WINDROW_SECRET_${one}`));
    secrets.push({ variable: `WINDROW_SECRET_${short}`, value, from: `${from} ${name}` });
    return `{secret.${short}}`;
  };
  /** Credentials that a text names: in JSON, in a multipart form, or after a `;` in a path. */
  const inText = (text: string): string =>
    text.replace(NAMED_IN_TEXT, (all, ...groups: (string | undefined)[]) => {
      const [name = '', value = ''] = groups.slice(0, 6).filter((group) => group !== undefined);
      return isCredential(name) ? all.slice(0, -value.length) + hide(name, value, 'the field') : all;
    });
  const inJson = (value: unknown, name = ''): unknown => {
    if (Array.isArray(value)) return value.map((entry) => inJson(entry, name));
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, inJson(inner, key)]));
    const isLongNumber = typeof value === 'number' && String(value).length > 5;
    if (typeof value !== 'string' && !isLongNumber) return value;
    // In a body, a bare "key" is more often a filter's name.
    if (isCredential(name) && (name !== 'key' || String(value).length >= 16))
      return hide(name, String(value), 'the field');
    return typeof value === 'string' ? inText(value) : value;
  };

  const target = new URL(url);
  const given = { ...headers };
  if (target.username)
    given.authorization ??= `Basic ${Buffer.from(decodeURIComponent(`${target.username}:${target.password}`)).toString('base64')}`;
  const query = target.search.replace(/([?&])([^=&]+)=([^&]*)/g, (all, mark: string, name: string) =>
    isCredential(name)
      ? `${mark}${name}=${hide(name, new URLSearchParams(all.slice(1)).values().next().value ?? '', 'the parameter')}`
      : all,
  );
  const [json] = body === undefined ? [] : exactJson(body);
  const isForm = body !== undefined && json === undefined && /urlencoded|^$/.test(given['content-type'] ?? '');
  const fields = [...groupBy(new URLSearchParams(isForm ? body : ''), ([name]) => name)].map(([name, pairs]) => [
    name,
    pairs.length > 1 ? pairs.map(([, value]) => value) : pairs[0]?.[1],
  ]);
  const isUsualType = json === undefined ? isForm : /^application\/json/.test(given['content-type'] ?? '');
  const kept = Object.entries(given).filter(
    ([name]) => !LEFT_OUT.test(name) && !(name === 'content-type' && isUsualType),
  );
  const isSecret = ([name, value]: [string, string]): boolean =>
    isCredential(name) ||
    (name === 'referer' && (namesCredential(value) || secrets.some((one) => value.includes(one.value))));
  const plain = Object.fromEntries(kept.filter((pair) => !isSecret(pair)));
  const start = {
    url: target.origin + inText(target.pathname) + query,
    method: method === (body === undefined ? 'GET' : 'POST') ? undefined : method,
    headers: isEmpty(plain) ? undefined : plain,
    json: json === undefined ? undefined : inJson(json),
    form: isForm ? (inJson(Object.fromEntries(fields)) as RequestTemplate['form']) : undefined,
    body: json === undefined && !isForm ? body && inText(body) : undefined,
  };
  const credentials = Object.fromEntries(
    kept.filter(([name]) => isCredential(name)).map(([name, value]) => [name, hide(name, value, 'the header')]),
  );
  return { start, credentials, secrets };
}
