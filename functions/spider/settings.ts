// The defaults. setting-types.ts has each one's meaning and checks, and stands apart so that a scrape function does not load zod.
import type { Settings } from './setting-types.ts';

export type { Settings };

export const DEFAULT_SETTINGS: Settings = {
  ROBOTSTXT_OBEY: true,
  DOWNLOAD_DELAY: 0.5,
  CONCURRENT_REQUESTS: 32,
  CONCURRENT_REQUESTS_PER_DOMAIN: 8,
  RETRY_TIMES: 3,
  RETRY_HTTP_CODES: [408, 429, 500, 502, 503, 504, 522, 524],
  HOST_FAILURE_LIMIT: 60,
  DOWNLOAD_TIMEOUT: 30,
  DOWNLOAD_MAXSIZE: 32 * 2 ** 20,
  REDIRECT_MAX_TIMES: 20,
  URLLENGTH_LIMIT: 2083,
  EXTRACT_TIMEOUT: 3,
  CHECKPOINT_INTERVAL: 100,
  DEPTH_LIMIT: 0,
  CLOSESPIDER_PAGECOUNT: 250_000,
  RECRAWL_AFTER: 0,
  STOP_AFTER_KNOWN_PAGES: 0,
  FULL_RUN_EVERY: '1d',
  UNLISTED_AFTER: 'auto',
  // The 0.1 does not follow the package's version, since a site may have allowed this exact text.
  USER_AGENT: 'Windrow/0.1 (listing crawler)',
  DEFAULT_REQUEST_HEADERS: {},
  COOKIES_ENABLED: true,
  USE_SITEMAP: false,
  SITEMAP_SINCE: '',
  PROXY_TYPE: 'auto',
  EXTRACTOR_ORDER: [],
  CUSTOM_SELECTORS: {},
  BROWSER_ENABLED: false,
  PLAYWRIGHT_WAIT_SELECTOR: '',
  PLAYWRIGHT_DELAY: 0,
  INFINITE_SCROLL: false,
  MAX_SCROLLS: 5,
  SCROLL_DELAY: 1,
  CLOUDFLARE_ENABLED: false,
  CLOUDFLARE_STRATEGY: 'hybrid',
  CLOUDFLARE_COOKIE_REFRESH_THRESHOLD: 600,
  CF_MAX_RETRIES: 5,
  CF_RETRY_INTERVAL: 1,
  CF_POST_DELAY: 0,
  CF_WAIT_SELECTOR: '',
  ARCHIVE_PAGES: false,
  ARCHIVE_KEEP_FOR: 0,
  KEEP_GONE_FOR: 0,
  LOG_FILE: '',
  LOG_LEVEL: 'INFO',
};

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Seconds, or a time such as "12h". */
export function durationMs(age: number | string): number {
  return 1000 * (typeof age === 'number' ? age : Number.parseFloat(age) * (UNIT_SECONDS[age.slice(-1)] ?? 1));
}

/** Pages at once in one worker's browser. */
export const MAX_TABS = 4;

export function browserMode(settings: Settings): 'always' | 'hybrid' | undefined {
  if (settings.CLOUDFLARE_ENABLED) return settings.CLOUDFLARE_STRATEGY === 'hybrid' ? 'hybrid' : 'always';
  return settings.BROWSER_ENABLED || settings.EXTRACTOR_ORDER.includes('playwright') ? 'always' : undefined;
}
