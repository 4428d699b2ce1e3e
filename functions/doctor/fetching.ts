// What a run needs to fetch: its browser, its proxies, its first list page and a listing.

import type { ProbeResult } from '../crawl/probe.ts';
import { Probe } from '../crawl/probe.ts';
import type { Sample } from '../crawl/sample.ts';
import { samplePages } from '../crawl/sample.ts';
import { startLinks } from '../crawl/searches.ts';
import { loadTools } from '../extract/tools.ts';
import { wrongProxyPassword } from '../fetch/faults.ts';
import { Fetcher } from '../fetch/fetcher.ts';
import { proxiesFor } from '../fetch/proxy.ts';
import { ROBOTS_MAX_BYTES } from '../fetch/robots.ts';
import { secretsOfRequests } from '../spider/secrets.ts';
import { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { mapLimit } from '../support/async.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { isBlank, plural } from '../support/values.ts';
import type { Check } from './check.ts';
import { failedCheck, hasAll, tryCheck } from './check.ts';

const BROWSER_REMEDY = 'Install Chromium or Chrome, or name one in WINDROW_CHROMIUM.';

async function launch(): Promise<string> {
  const { launchChromium } = await import('../fetch/chromium.ts');
  const chromium = await launchChromium(async () => undefined);
  const version = chromium.version();
  await chromium.close();
  return `Chromium ${version} starts`;
}

/** It asks for robots.txt, which is small, and any answer of the site's will do. */
async function tryProxy({ config, code }: Spider, proxy: URL, site: string, secrets: Secrets): Promise<void> {
  const spider = new Spider({ ...config, settings: { ...config.settings, PROXY_TYPE: 'datacenter' } }, code);
  const others = Object.entries(secrets).filter(([name]) => !name.startsWith('DATACENTER_PROXY_'));
  const fetcher = new Fetcher(spider, { ...Object.fromEntries(others), DATACENTER_PROXY_URL: proxy.href });
  try {
    const { status } = await fetcher.fetch(new URL('/robots.txt', site), { plain: { maxBytes: ROBOTS_MAX_BYTES } });
    if (status === 407) throw wrongProxyPassword();
    if (status === 502 || status === 504) throw new PageError(`HTTP ${status}`);
  } finally {
    await fetcher.close();
  }
}

const PROXY_REMEDY = 'Check its address, user name and password, and that its account has traffic left.';

async function checkProxies(spider: Spider, secrets: Secrets): Promise<Check[]> {
  let proxies: URL[];
  try {
    proxies = proxiesFor(spider.settings.PROXY_TYPE, secrets);
  } catch (error) {
    return [failedCheck('proxy', error, PROXY_REMEDY)];
  }
  const site = startLinks(spider)[0]?.url ?? `https://${spider.domains[0]}`;
  return mapLimit(proxies, 8, (proxy) =>
    tryCheck('proxy', PROXY_REMEDY, async () => {
      await tryProxy(spider, proxy, site, secrets).catch((error: unknown) => {
        throw new Error(`${proxy.host}: ${error instanceof PageError ? error.reason : messageOf(error)}`);
      });
      return `${proxy.host} passes requests on`;
    }),
  );
}

const SITE_REMEDIES: [RegExp, string][] = [
  [
    /^blocked|HTTP (403|429)/,
    'The site refuses this address, as many refuse those of AWS. Try a proxy or a browser: see docs/fetching.md.',
  ],
  [/robots/, "The site's robots.txt forbids this page. Have the spider read only pages that it allows."],
  [/login|HTTP 401/, "Check the spider's login and its secrets."],
  [/HTTP (404|410)/, "The page has moved. Correct the spider's start_urls or pagination."],
  [/off-site/, 'Add that host to allowed_domains.'],
  [/proxy/, PROXY_REMEDY],
];
const SITE_REMEDY = "Open the page in a browser, and check this machine's network.";

const givesNothing = ({ gone, items, links }: ProbeResult): boolean =>
  !gone &&
  !links.some(({ origin }) => origin === 'follow') &&
  items.every((item) => Object.values(item).every(isBlank));

async function checkSite(spider: Spider, secrets: Secrets, warn: (message: string) => void): Promise<Check> {
  await loadTools(spider.config);
  const sample = (probe: Probe): Promise<Sample> => samplePages(spider, probe, { listings: 1, warn });
  const { shown, errors, pages } = await Probe.use(spider, warn, sample, secrets);
  // A list may well show an ad that has just been taken down.
  const [error] = errors.filter((one) => !(shown > 0 && one instanceof PageError && /HTTP (404|410)/.test(one.reason)));
  if (error) {
    const reason = error instanceof PageError ? error.reason : '';
    return failedCheck('site', error, SITE_REMEDIES.find(([pattern]) => pattern.test(reason))?.[1] ?? SITE_REMEDY);
  }
  const remedy = `See what the spider finds with: windrow parse ${spider.name}`;
  const empty = pages.find((page) => spider.isListing(page.link.callback) && givesNothing(page.reading));
  if (empty)
    return {
      check: 'site',
      ok: false,
      detail: `${empty.link.url} fills no field.`,
      remedy: `${remedy} ${empty.link.url}`,
    };
  if (shown > 0) return { check: 'site', ok: true, detail: `the first list page shows ${plural(shown, 'listing')}` };
  return { check: 'site', ok: false, detail: 'The first list page shows no listing.', remedy };
}

export async function checkFetching(
  spider: Spider,
  secrets: Secrets,
  warn: (message: string) => void,
): Promise<Check[]> {
  if (spider.isMarket) return [];
  const browser = spider.usesBrowser ? [await tryCheck('browser', BROWSER_REMEDY, launch)] : [];
  if (!hasAll(secretsOfRequests(spider.config), secrets)) return browser;
  const checks = [...browser, ...(await checkProxies(spider, secrets))];
  if (spider.startUrls.length === 0 || browser[0]?.ok === false) return checks;
  const site = await checkSite(spider, secrets, warn).catch((error: unknown) =>
    failedCheck('site', error, SITE_REMEDY),
  );
  // A missing proxy fails the proxy's check and the site's in the same words, which need showing only once.
  return checks.some(({ detail }) => detail === site.detail) ? checks : [...checks, site];
}
