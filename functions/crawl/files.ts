// `download`: puts the path of a stored file in place of its URL.

import { hash } from 'node:crypto';
import { withEchoes } from '../extract/follow.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import { header } from '../fetch/http.ts';
import { folderOf } from '../items/parts.ts';
import type { Task } from '../ledger/ledger.ts';
import type { Store } from '../ledger/store.ts';
import { putOne } from '../ledger/tables.ts';
import { SKIPPED } from '../ledger/task.ts';
import { HAND_ON, isRefusal, type Refusal, skip, type Wait } from '../pace/refusal.ts';
import type { Fields } from '../spider/field-schema.ts';
import { webUrl } from '../spider/identity.ts';
import { downloads, type Spider } from '../spider/spider.ts';
import { storedName } from '../spider/stored-fields.ts';
import { mapLimit } from '../support/async.ts';
import { PageError } from '../support/errors.ts';
import { noteUnread } from '../support/unread.ts';
import { digest, type Item, isBlank, isRecord, own, toList } from '../support/values.ts';
import type { Crawler } from './crawler.ts';
import { faultOf, MAX_WAITS } from './failure.ts';
import { extensionOf } from './file-types.ts';
import type { Harvest } from './harvest.ts';
import { loggedIn } from './logged-in.ts';
import { fetchWithRetries, HeldPass } from './polite.ts';

/** Where an item holds a URL. */
interface Spot {
  field: string;
  url: string;
  set(path: string | null): void;
}

const FILES_AT_ONCE = 4;
const NO_LIMIT = 2 ** 31;

function spotsIn(item: Item, fields: Fields): Spot[] {
  return Object.entries(fields).flatMap(([field, { download, extract }]): Spot[] => {
    const value = own(item, field);
    if (extract) return toList(value).flatMap((row) => (isRecord(row) ? spotsIn(row, extract) : []));
    if (!download) return [];
    const [holder, keys] = Array.isArray(value) ? [value, [...value.keys()]] : [item, [field]];
    const spotAt = (key: string | number): Spot[] => {
      const given: unknown = Reflect.get(holder, key);
      const url = typeof given === 'string' ? given : JSON.stringify(given);
      return isBlank(given) ? [] : [{ field, url, set: (path) => Reflect.set(holder, key, path) }];
    };
    return keys.flatMap(spotAt);
  });
}

/** Files are fetched after the pipelines, so that none is for an item that is dropped. */
function renamed({ config }: Spider, fields: Fields): Fields {
  return Object.fromEntries(
    Object.entries(fields).flatMap(([name, field]) => (downloads(field) ? [[storedName(config, name), field]] : [])),
  );
}

async function storeFile(
  crawler: Crawler,
  text: string,
  task: Task,
  page: Fetched,
): Promise<{ path: string } | Refusal> {
  const { env, store, spider } = crawler;
  const url = webUrl(text);
  if (!url) throw new PageError('not a URL');
  const options = {
    request: withEchoes(
      url.href,
      { headers: { accept: '*/*', referer: `${page.url.origin}/` } },
      page.url,
      page.echoed,
    ),
    plain: { maxBytes: spider.settings.DOWNLOAD_MAXSIZE || NO_LIMIT },
    isRaw: true,
  };
  const asker = { key: task.key, callback: task.callback, url: url.href, isFile: true };
  const response = await (url.host === page.url.host
    ? loggedIn(crawler, asker, new HeldPass(crawler), (watch) => fetchWithRetries(crawler, url, options, watch))
    : fetchWithRetries(crawler, url, options));
  if (isRefusal(response)) return response;
  if (response.status >= 300 || response.blocked)
    throw faultOf(response, spider.settings) ?? new PageError(`HTTP ${response.status}`);
  const isPage = /html/i.test(header(response, 'content-type')) && /^\s*</.test(response.body.toString('utf8', 0, 200));
  if (response.body.length === 0 || (isPage && !/\.html?$/i.test(url.pathname))) throw new PageError('not a file');
  const path = folderOf('files', store.id) + hash('sha256', response.body).slice(0, 32) + extensionOf(response);
  await env.bucket.put(path, response.body);
  await putOne(store.downloads, { key: digest(text), rev: 0, path });
  return { path };
}

/** A file that cannot be had is skipped, and its listing is stored without it. */
async function tryFile(crawler: Crawler, url: string, task: Task, page: Fetched): Promise<{ path: string } | Refusal> {
  const { stop, abort } = crawler.signals;
  if (stop.aborted) return HAND_ON;
  try {
    const outcome = await storeFile(crawler, url, task, page);
    if (!isRefusal(outcome) || outcome.kind === 'skip') return outcome;
    if (stop.aborted) return HAND_ON;
    return (task.waits ?? 0) < MAX_WAITS ? outcome : skip('its host is busy');
  } catch (error) {
    if (stop.aborted && abort.aborted) return HAND_ON;
    if (error instanceof PageError) return skip(error.reason);
    throw error;
  }
}

/** With no request: a file that was never fetched is null. */
export async function useStoredFiles(spider: Spider, store: Store, { items, fields = {} }: Harvest): Promise<void> {
  const spots = items.flatMap((item) => spotsIn(item, renamed(spider, fields)));
  const stored = await store.downloads.get([...new Set(spots.map(({ url }) => digest(url)))]);
  for (const { url, set } of spots) set(stored.get(digest(url))?.path ?? null);
}

/** A URL is fetched once. If this returns a wait, the visit is made again, and goes on with the files that are left. */
export async function downloadFiles(
  crawler: Crawler,
  task: Task,
  page: Fetched,
  { items, fields = {}, yield: found }: Harvest,
): Promise<Wait | undefined> {
  const { spider, store } = crawler;
  const wanted = renamed(spider, fields);
  const spots = items.flatMap((item) => spotsIn(item, wanted));
  if (spots.length === 0) return undefined;
  const urls = [...new Set(spots.map(({ url }) => url))];
  const stored = await store.downloads.get(urls.map(digest));
  const outcomes = new Map<string, { path?: string; reason?: string }>();
  let isAdvancing = false;
  let wait: Wait | undefined;

  const fetchOne = async (url: string): Promise<void> => {
    const outcome = await tryFile(crawler, url, task, page);
    if (!isRefusal(outcome)) {
      outcomes.set(url, outcome);
      isAdvancing = true;
    } else if (outcome.kind === 'skip') {
      outcomes.set(url, { reason: outcome.reason === SKIPPED.offSite ? 'not in allowed_domains' : outcome.reason });
    } else {
      // A visit that stores a file each time comes to an end without a limit.
      wait ??= { ...outcome, isCounted: outcome !== HAND_ON && !isAdvancing };
    }
  };
  const missing = urls.filter((url) => !stored.has(digest(url)));
  await mapLimit(missing, FILES_AT_ONCE, fetchOne);
  if (wait) return wait;

  for (const { field, url, set } of spots) {
    const { path = stored.get(digest(url))?.path, reason } = outcomes.get(url) ?? {};
    set(path ?? null);
    if (path) continue;
    found.unread ??= {};
    noteUnread(found.unread, `${field} (download: ${reason})`, { count: 1, example: url });
  }
  return undefined;
}
