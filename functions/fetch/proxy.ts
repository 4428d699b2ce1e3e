import { UsageError } from '../support/errors.ts';

export type ProxyKind = 'datacenter' | 'residential';
export type Secrets = Record<string, string | undefined>;

/** A stray `%` in a password parses, but fails once the proxy's agent decodes it. */
function canUse(text: string): boolean {
  try {
    const { username, password } = new URL(text);
    decodeURIComponent(`${username}:${password}`);
    return true;
  } catch {
    return false;
  }
}

/** From `DATACENTER_PROXY_URL`, or ScrapAI's `_HOST`, `_PORT`, `_USERNAME` and `_PASSWORD`. No error shows a value. */
function proxyUrl(kind: ProxyKind, secrets: Secrets): URL | undefined {
  const prefix = `${kind.toUpperCase()}_PROXY_`;
  const [whole, host, port, username, password] = ['URL', 'HOST', 'PORT', 'USERNAME', 'PASSWORD'].map(
    (name) => secrets[prefix + name],
  );
  const text = String(whole || (host && `http://${host}${port ? `:${port}` : ''}`) || '').trim();
  if (!text) return undefined;
  if (!/^https?:\/\//.test(text) || !canUse(text)) {
    throw new UsageError(
      `${prefix}${whole ? 'URL' : 'HOST'} is not valid. Write ${prefix}URL=http://user:password@host:port, with special characters percent-encoded.`,
    );
  }
  const url = new URL(text);
  if (username) url.username = encodeURIComponent(username);
  if (password) url.password = encodeURIComponent(password);
  return url;
}

/** The proxy that a PROXY_TYPE uses: always, or for `auto` once a host has refused us. */
export function proxyFor(type: ProxyKind | 'auto' | 'none', secrets: Secrets): URL | undefined {
  if (type === 'none') return undefined;
  const url = proxyUrl(type === 'auto' ? 'datacenter' : type, secrets);
  if (!url && type !== 'auto')
    throw new UsageError(
      `There is no ${type} proxy. Set ${type.toUpperCase()}_PROXY_URL=http://user:password@host:port.`,
    );
  return url;
}
