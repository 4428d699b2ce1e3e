// forget: erases listings for good, or counts them.

import { shownPath, toFeed } from '../export/plan.ts';
import { historyOf } from '../history/from-ledger.ts';
import { holding } from '../ledger/hold.ts';
import type { Job } from '../ledger/job.ts';
import { newJob } from '../ledger/job.ts';
import type { Run } from '../ledger/run.ts';
import { isOwnFile, rewriteFeeds } from '../run/feeds.ts';
import type { FilterText } from '../spider/filter.ts';
import { parseFilter } from '../spider/filter.ts';
import type { Spider } from '../spider/spider.ts';
import { UsageError } from '../support/errors.ts';
import { nearest } from '../support/suggest.ts';
import { forget } from '../upkeep/forget.ts';
import type { Matches } from '../upkeep/matches.ts';
import { findMatches } from '../upkeep/matches.ts';
import { cleanFeeds } from '../upkeep/old-feeds.ts';
import { findTraces, formsOf } from '../upkeep/traces.ts';
import { checkFilter, refuseDoubtful } from './filters.ts';
import { adsOfRows, marketsOf } from './forget-market.ts';
import { memberReferences } from './members.ts';
import { refuseIfUnfinished } from './refusals.ts';
import type { Workspace } from './workspace.ts';

/** A misspelt field would match every listing with `!=`, and none with `=`. */
async function matchesOf({ store, run, spider }: Job, filter: FilterText): Promise<Matches> {
  const matches = await findMatches(store, historyOf(store, spider, run), parseFilter(filter, spider.settings));
  const [unknown] = matches.unknown;
  if (unknown === undefined) return matches;
  const meant = nearest(unknown, matches.fields);
  throw new UsageError(
    `No listing has a field "${unknown}", so nothing was erased.${meant ? ` Did you mean "${meant}"?` : ''}`,
  );
}

export interface Forgotten {
  spider: string;
  listings: number;
  versions: number;
  /** Earlier feeds that held them, and cannot be shortened. */
  removed: string[];
  rewritten: string[];
  /** Feeds that lie outside the store, and may still hold them. */
  untouched: string[];
  /** For a market: the spiders whose ads go too. For a spider: the markets that may hold copies. */
  spiders?: string[];
  markets?: string[];
}

async function count({ store, run, spider }: Job, matches: Matches): Promise<Forgotten> {
  const { all } = await historyOf(store, spider, run).files();
  const traces = await findTraces(store, all, matches.keys, formsOf, matches.values);
  const { removed } = await cleanFeeds(store, traces, true);
  const { listings, versions } = matches;
  const located = removed.map((path) => store.env.bucket.locate(path));
  return { spider: spider.name, listings, versions, removed: located, rewritten: [], untouched: [] };
}

async function erase(job: Job, { keys, values, listings, versions }: Matches): Promise<Forgotten> {
  const locate = (path: string): string => job.env.bucket.locate(path);
  const feeds = await forget(job, keys, values);
  // Also with no match, since an earlier call may have been cut off after it removed them.
  const written = await rewriteFeeds(job);
  const elsewhere = (job.spider.config.feeds ?? []).map(toFeed).filter((feed) => !isOwnFile(feed));
  return {
    spider: job.spider.name,
    listings,
    versions,
    removed: feeds.removed.filter((path) => !written.includes(path)).map(locate),
    rewritten: [...new Set([...written, ...feeds.shortened])].map(locate),
    untouched: listings > 0 ? elsewhere.map(({ path }) => shownPath(path)) : [],
  };
}

/** Holds the spider while the task erases. */
async function whileHeld<T>(workspace: Workspace, spider: Spider, task: (job: Job) => Promise<T>): Promise<T> {
  const { name } = spider;
  const check = (run: Run): void => refuseIfUnfinished(workspace, name, run);
  const store = await workspace.place.open(name, 'own');
  const result = await holding(store, 'forget', check, async () =>
    task(newJob(store, (await store.run()) as Run, spider)),
  );
  if (!workspace.place.isRemote) workspace.trials().remove(name);
  return result;
}

/** The ads go first, since only the rows tell which they are. */
async function eraseWithAds(workspace: Workspace, job: Job, matches: Matches): Promise<Forgotten> {
  const ofAds: Forgotten[] = [];
  const references = memberReferences(job.spider);
  for (const [name, keys] of await adsOfRows(job, matches.keys)) {
    const member = await workspace.known(references[job.spider.members.indexOf(name)] ?? name);
    ofAds.push(await whileHeld(workspace, member, (held) => erase(held, { ...matches, keys })));
  }
  const own = await erase(job, matches);
  const all = (list: 'removed' | 'rewritten' | 'untouched'): string[] => [own, ...ofAds].flatMap((one) => one[list]);
  const spiders = ofAds.map(({ spider }) => spider);
  return { ...own, removed: all('removed'), rewritten: all('rewritten'), untouched: all('untouched'), spiders };
}

/** Without `yes`, it changes nothing and tells what it would do. */
export async function forgetListings(
  workspace: Workspace,
  reference: string,
  { yes, ...filter }: FilterText & { yes?: boolean },
): Promise<Forgotten> {
  if (parseFilter(filter).fields.length === 0)
    throw new UsageError('Say which listings to erase, with --where or --if.');
  const spider = await workspace.known(reference);
  const { name } = spider;
  const look = await workspace.place.open(name, 'look');
  const last = await look.checkedRun();
  if (!last) throw new UsageError(`Nothing is stored for ${name} here.`);
  if (yes) refuseDoubtful(filter, spider.config);
  await checkFilter(workspace, filter, [{ spider, store: look }]);
  const markets = await marketsOf(workspace, name);
  if (!yes) {
    const job = newJob(look, last, spider);
    const matches = await matchesOf(job, filter);
    return { ...(await count(job, matches)), spiders: [...(await adsOfRows(job, matches.keys)).keys()], markets };
  }
  const forgotten = await whileHeld(workspace, spider, async (job) =>
    eraseWithAds(workspace, job, await matchesOf(job, filter)),
  );
  workspace.place.wipeDeleted?.();
  return { ...forgotten, markets };
}
