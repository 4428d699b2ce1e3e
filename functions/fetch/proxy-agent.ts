// Opens connections through a proxy. It is kept apart because it loads all of undici, which direct requests do not need.
import { type Dispatcher, ProxyAgent, Socks5ProxyAgent } from 'undici';

/** undici calls its SOCKS agent experimental, on the terminal of every user. */
function socksAgent(proxy: URL): Dispatcher {
  const { emitWarning } = process;
  process.emitWarning = () => undefined;
  try {
    return new Socks5ProxyAgent(proxy);
  } finally {
    process.emitWarning = emitWarning;
  }
}

export function proxyAgent(proxy: URL, allowH2: boolean): Dispatcher {
  if (proxy.protocol === 'socks5:') return socksAgent(proxy);
  return new ProxyAgent({ uri: proxy.href, proxyTunnel: false, allowH2, requestTls: { allowH2 } });
}
