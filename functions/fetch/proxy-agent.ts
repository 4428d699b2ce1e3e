// Apart, because its tunnels need the whole of undici, which no direct request does.
import { type Dispatcher, ProxyAgent } from 'undici';

export const proxyAgent = (proxy: URL, allowH2: boolean): Dispatcher =>
  new ProxyAgent({ uri: proxy.href, proxyTunnel: false, allowH2, requestTls: { allowH2 } });
