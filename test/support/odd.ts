import { createServer } from 'node:https';
import { join } from 'node:path';
import { crawled, execute } from './cli.ts';
import { folder, read } from './files.ts';
import { listen, listingSite, spiderFor } from './site.ts';

export const ONCE = { RETRY_TIMES: 0 };
export const listingPaths = (site) =>
  site
    .hits(/^(?!\/robots|\/list)/)
    .map(({ path }) => path)
    .sort();

/** Listing 1 answers like this, and listing 2 is sound. */
export async function withOdd(answer, settings, rest) {
  const site = await listingSite(2);
  site.override = (path, request, response) => (path.startsWith('/ad/1') ? answer(request, response, site) : undefined);
  return { site, ...(await crawled(spiderFor(site, { ...rest, settings: { ...ONCE, ...settings } }))) };
}

/** An HTTPS server whose certificate nobody signed. */
export async function selfSigned(html) {
  const cwd = folder();
  const words =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=localhost';
  await execute('openssl', [...words.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { cwd });
  const server = createServer({ key: read(cwd, 'key'), cert: read(cwd, 'cert') }, (_request, response) =>
    response.end(html),
  );
  return { port: await listen(server), certificate: join(cwd, 'cert') };
}
