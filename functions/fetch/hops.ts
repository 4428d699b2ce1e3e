// What is sent at each hop of a request, as a browser would follow its redirects.
import type { HttpRequest } from '../spider/code.ts';
import { filled, hasSlots, type Slot, type TemplateText } from '../spider/template.ts';
import { PageError } from '../support/errors.ts';

export interface Hop {
  url: URL;
  method: string;
  headers: Record<string, TemplateText>;
  body?: TemplateText;
}

export const secretElsewhere = ({ host }: URL): PageError =>
  new PageError('a secret would go to another host', {
    detail: `${host} is not the host of the request that names it`,
  });

/** Only 307 and 308 send a POST again. */
function keepsMethod({ method }: Hop, status: number): boolean {
  if (status === 307 || status === 308) return true;
  return (status === 301 || status === 302) && method !== 'POST';
}

export function hopAfter(hop: Hop, status: number, url: URL): Hop {
  if (keepsMethod(hop, status)) return { ...hop, url };
  const headers = Object.entries(hop.headers).filter(([name]) => !name.startsWith('content-'));
  return { url, method: 'GET', headers: Object.fromEntries(headers) };
}

/** `fill` is absent for a host that may not have the secrets. It then gets no header that holds one. */
export function requestAt({ url, method, headers, body }: Hop, fill?: (slot: Slot) => string): HttpRequest {
  const refuse = (): never => {
    throw secretElsewhere(url);
  };
  const sent: Record<string, string> = {};
  for (const [name, text] of Object.entries(headers))
    if (fill || !hasSlots(text)) sent[name] = filled(text, fill ?? refuse);
  return { url, method, headers: sent, body: body === undefined ? undefined : filled(body, fill ?? refuse) };
}
