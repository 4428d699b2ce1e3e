// Mends what `inspect` found: first the files, from the snapshot's copies, and then the ledger, to fit what is left.
import { periodFile } from '../history/from-ledger.ts';
import { endOf } from '../history/lives.ts';
import { readPiece } from '../history/pieces.ts';
import { refreshSnapshot } from '../history/refresh.ts';
import { historyFolder, noteRewrite, readSnapshot } from '../history/snapshot.ts';
import type { Change } from '../history/source.ts';
import { partsIn } from '../items/packs.ts';
import { folderOf, jsonLines } from '../items/parts.ts';
import { listFiles, Reader, readLines } from '../items/reader.ts';
import type { Job } from '../ledger/job.ts';
import { isUnfinished, type Run, readsLists } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { update } from '../ledger/tables.ts';
import { mapLimit } from '../support/async.ts';
import { Damage } from '../support/errors.ts';
import { isLine, linesWhere, soundLines } from './check-files.ts';
import { logAgain } from './check-logs.ts';
import { erase } from './erase.ts';
import type { Log } from './fold.ts';
import { type MendedListings, mendListings } from './mend-listings.ts';
import { type Flaw, type Inspection, inspect } from './verify.ts';

export interface Repairs extends MendedListings {
  /** Parts that were put back from the snapshot. */
  restored: number;
  /** Where the damaged files were put. */
  setAside: string[];
}

async function setAside({ env: { bucket }, id }: Store, path: string, repairs: Repairs): Promise<void> {
  const bytes = await bucket.get(path);
  if (!bytes?.length) return;
  const aside = `${folderOf('damaged', id)}${path.replace(/project=[^/]*\/spider=[^/]*\//, '')}.damaged`;
  await bucket.put(aside, bytes);
  repairs.setAside.push(aside);
}

/** Those that the index names come first. The others are from an earlier snapshot, or have lost their index. */
async function packNames(store: Store): Promise<string[]> {
  const named = (await readSnapshot(store))?.packs.map(({ name }) => name) ?? [];
  const folder = historyFolder(store);
  const stored = (await store.env.bucket.list(folder)).map((path) => path.slice(folder.length));
  return [...new Set([...named, ...stored.filter((name) => name.startsWith('pack-'))])];
}

/** An old pack may hold listings that were erased since. */
async function withoutErased(store: Store, text: string): Promise<string> {
  const { lines } = soundLines('', text);
  const listings = await store.listings.get(lines.map(({ _key }) => _key));
  return linesWhere(text, ({ _key }) => Boolean(listings.get(_key)?.version));
}

async function restoreParts(store: Store, { flaws }: Inspection, repairs: Repairs): Promise<void> {
  const { bucket } = store.env;
  const isWrong = ({ fault }: Flaw): boolean => fault === 'item was altered' || fault === 'item is lost';
  const altered = new Set(flaws.filter(isWrong).map(({ path }) => path));
  const seen = new Set<string>();
  for (const name of await packNames(store)) {
    const text = await readPiece(store, { name }).catch((error: unknown) => {
      if (error instanceof Damage) return '';
      throw error;
    });
    await mapLimit(partsIn(text), 16, async ([part, packed]) => {
      if (seen.has(part)) return;
      seen.add(part);
      const path = folderOf('items', store.id) + part;
      const stored = String((await bucket.get(path)) ?? '');
      const copy = stored === packed ? stored : await withoutErased(store, packed);
      if (!copy || stored === copy) return;
      // A part that is whole, and that the ledger agrees with, was corrected after the copy was made.
      const isWhole = soundLines(path, stored, isLine).lines.length >= soundLines(path, copy).lines.length;
      if (isWhole && !altered.has(path)) return;
      await setAside(store, path, repairs);
      await bucket.put(path, copy);
      repairs.restored++;
    });
  }
}

async function cutDamage(store: Store, { badFiles }: Inspection, repairs: Repairs): Promise<void> {
  const { bucket } = store.env;
  for (const { path, sound } of badFiles) {
    await setAside(store, path, repairs);
    await (sound.length > 0 ? bucket.put(path, sound) : bucket.remove(path));
  }
}

/** Drops the logged changes whose versions are lost. `export --only` would otherwise look for their lines. */
async function dropLostChanges({ env, store, run }: Job, flaws: Flaw[]): Promise<void> {
  const { reported } = (await endOf(store, run))?.known ?? run.known;
  if (reported === undefined) return;
  const found = new Map(flaws.map((flaw) => [flaw.key, flaw.found]));
  const isThere = ({ _key, _version }: Pick<Change, '_key' | '_version'>): boolean =>
    found.get(_key)?.some(({ version }) => version === _version) ?? true;
  for (const log of ['changes', 'corrections'] as const) {
    const path = periodFile(log, store, reported);
    const changes = (await readLines<Change>(env.bucket, path)) ?? [];
    if (!changes.every(isThere)) await env.bucket.put(path, jsonLines(changes.filter(isThere)));
  }
}

/** The next run has to look through the ledger, and to read its lists to their ends. */
async function askForFullRun({ store, run }: Job): Promise<void> {
  const report = await endOf(store, run);
  if (report?.known)
    await update(
      store.reports,
      report.key,
      (last) => last?.known && { ...last, known: { ...last.known, fullAt: undefined } },
    );
  const inFull = (last: Run): Run => ({
    ...last,
    hasImports: true,
    tallyBefore: undefined,
    known: { ...last.known, fullAt: undefined },
    walksAgain: (isUnfinished(last) && readsLists(last)) || undefined,
  });
  await update(store.runs, store.key, (last) => last && inFull(last));
}

/** A ledger that is several runs older than its items would reuse those runs' numbers, and overwrite their logs. */
async function catchUp({ env, store, run }: Job, flaws: Flaw[]): Promise<void> {
  const lastRun = flaws.reduce((most, { found }) => Math.max(most, found.at(-1)?.run ?? 0), 0);
  if (lastRun <= run.epoch) return;
  const lastIn = async (log: Log): Promise<number> => {
    const folder = folderOf(log, store.id);
    return Number.parseInt((await listFiles(env.bucket, folder, '.jsonl')).at(-1)?.slice(folder.length) ?? '', 10) || 0;
  };
  const report = await store.lastReport(run);
  const ahead = {
    phase: 'discarded' as const,
    paused: undefined,
    epoch: Math.max(lastRun, await lastIn('runs')),
    walk: Math.max(run.walk, await lastIn('sightings')),
    period: Math.max(run.period, await lastIn('changes')) + 1,
    previousReport: report?.key,
    known: { ...(report?.known ?? run.known), fullAt: undefined },
  };
  await update(store.runs, store.key, (last) => last && { ...last, ...ahead });
}

/** The caller holds the spider, and no worker is at work. Each step can be repeated. */
export async function repair(job: Job, first: Inspection): Promise<Repairs> {
  const { store } = job;
  const repairs: Repairs = { restored: 0, setAside: [], toFetch: 0, takenUp: 0, lostPast: 0 };
  await restoreParts(store, first, repairs);
  const found = repairs.restored > 0 ? await inspect(store) : first;
  await cutDamage(store, found, repairs);
  await noteRewrite(store);
  const { flaws: all } = found.badFiles.length > 0 ? await inspect(store) : found;
  const isOfLog = ({ fault }: Flaw): boolean => fault === 'sighting is lost' || fault === 'status is lost';
  const flaws = all.filter((flaw) => !isOfLog(flaw));
  if (all.length > 0) await askForFullRun(job);
  await logAgain(
    job,
    all.filter(isOfLog).flatMap(({ listing }) => listing ?? []),
  );
  if (flaws.length > 0) {
    await dropLostChanges(job, flaws);
    await catchUp(job, flaws);
    Object.assign(repairs, await mendListings(job, flaws));
  }
  const run = (await store.run()) as Run;
  // An unfinished run builds the snapshot itself, when it ends.
  if (!isUnfinished(run)) await erase(store, (await refreshSnapshot(store, run, new Reader())).snapshot);
  return repairs;
}
