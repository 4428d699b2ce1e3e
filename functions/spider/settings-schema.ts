// Validates a spider's `settings`, and knows the settings of Scrapy and ScrapAI that Windrow does not have.

import * as z from 'zod';
import type { Item } from '../support/values.ts';
import { SETTINGS } from './setting-types.ts';
import { DEFAULT_SETTINGS, type Settings } from './settings.ts';

const ours = z.strictObject(
  Object.fromEntries(
    Object.entries(SETTINGS).map(([name, [schema, description]]) => [
      name,
      schema.optional().meta({ description, default: DEFAULT_SETTINGS[name as keyof Settings] }),
    ]),
  ),
);

export const settingsSchema = ours as unknown as z.ZodType<Partial<Settings>, Partial<Settings>>;

/** Settings of ours, and beside them the spider's own. */
export const spiderSettingsSchema = ours.loose() as unknown as z.ZodType<Partial<Settings> & Item>;

const FOREIGN = `AJAXCRAWL_ENABLED ASYNCIO_EVENT_LOOP AUTOTHROTTLE_* AWS_* BOT_NAME CF_PAGE_TIMEOUT CF_WAIT_TIMEOUT
  CLOSESPIDER_ERRORCOUNT CLOSESPIDER_ITEMCOUNT CLOSESPIDER_TIMEOUT* CLOUDFLARE_HEADLESS COMPRESSION_ENABLED
  CONCURRENT_ITEMS CONCURRENT_REQUESTS_PER_IP COOKIES_DEBUG CURL_CFFI_* DEFAULT_ITEM_CLASS DELTAFETCH_* DEPTH_PRIORITY
  DEPTH_STATS_VERBOSE DNS* DOWNLOADER_CLIENT* DOWNLOADER_MIDDLEWARES DOWNLOADER_STATS DOWNLOAD_FAIL_ON_DATALOSS DOWNLOAD_HANDLERS DOWNLOAD_SLOTS DOWNLOAD_WARNSIZE
  DUPEFILTER_* EXTENSIONS FEED* FILES_* HTTPCACHE_* HTTPERROR_* HTTPPROXY_* IMAGES_* ITEM_PIPELINES
  JOBDIR LOG* MAIL_* MEDIA_ALLOW_REDIRECTS MEMDEBUG_* MEMUSAGE_* METAREFRESH_* NEWSPIDER_MODULE PDF_MODE
  PROXY_FROM_START RANDOMIZE_DOWNLOAD_DELAY REACTOR_THREADPOOL_MAXSIZE REDIRECT_ENABLED REDIRECT_PRIORITY_ADJUST
  REFERER_ENABLED REFERRER_POLICY REQUEST_FINGERPRINTER_* RETRY_ENABLED RETRY_EXCEPTIONS RETRY_PRIORITY_ADJUST
  ROBOTSTXT_PARSER ROBOTSTXT_USER_AGENT SCHEDULER* SCRAPER_SLOT_MAX_ACTIVE_SIZE REPOSITORY_SOURCE SESSION SESSION_EXPIRED_SIGNAL SITEMAP_DENY
  SITEMAP_FOLLOW SPIDER_* STATS* TELNETCONSOLE_*
  TWISTED_REACTOR`;
const foreign = new RegExp(`^(${FOREIGN.split(/\s+/).join('|').replaceAll('*', '\\w*')})$`);

/** A setting of Scrapy or ScrapAI that Windrow lacks. It gets a warning, where a misspelt name gets an error. */
export const isForeignSetting = (name: string): boolean => foreign.test(name) && !Object.hasOwn(SETTINGS, name);
