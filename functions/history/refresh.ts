// Brings the snapshot up to the end of a run. The work follows what the run changed, and only now and then all listings.
import { asPacked } from '../items/packs.ts';
import { jsonLines, type Line, withoutBookkeeping } from '../items/parts.ts';
import { parseLines, type Reader } from '../items/reader.ts';
import type { Listing } from '../ledger/listing.ts';
import type { Report } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import type { Store } from '../ledger/store.ts';
import { mapLimit } from '../support/async.ts';
import { isLaterVersion } from './current.ts';
import { checkAllFound, type ExpectedLines, expectFrom, newExpected, noteFound } from './expected.ts';
import { changedSince, endOf, type Lag, lagOf, rowsText } from './lives.ts';
import { append, flush, newWriter } from './pieces.ts';
import {
  countRewrites,
  currentSources,
  dayIn,
  emptySnapshot,
  indexPath,
  markOf,
  partSources,
  piecesOf,
  readSnapshot,
  type Snapshot,
  type Survey,
  sizeOf,
  sourcesOf,
  survey,
} from './snapshot.ts';

/** Above this, reading the whole ledger costs no more, and it can stop and go on. */
const MANY_TOUCHED = 100_000;
const MAX_FIELDS = 500;
const SPARE_LIVES_SIZE = 256_000;
/** The current lines are sorted out anew once this share of what a reader meets has replaced an earlier line. */
const MAX_STALE_SHARE = 0.2;

interface RefreshPlan extends Survey {
  lag: Lag;
  next: Snapshot;
}

function isLarge({ done, written, changes }: Report): boolean {
  return done + written + (changes?.unlisted ?? 0) > MANY_TOUCHED;
}

async function planFor(store: Store, run: Run): Promise<RefreshPlan> {
  const stored = await readSnapshot(store);
  const lag = await lagOf(store, run, stored);
  // Listing every part costs more as the job ages, so a run that stops early leaves that to a full one.
  const isBrief = run.stopsEarly && lag !== 'any';
  const found = await survey(store, stored, isBrief ? Math.min(run.startedAt, run.asOf, Date.now()) : undefined);
  const report = await endOf(store, run);
  const next = structuredClone(found.snapshot ?? { ...emptySnapshot(), rewrites: await countRewrites(store) });
  const hasManyOldRows = sizeOf(next.lives) > 2 * next.livesSize + SPARE_LIVES_SIZE;
  const readsAll = !found.snapshot || hasManyOldRows || (report && isLarge(report));
  next.end = { epoch: run.epoch, period: run.period, at: report?.finishedAt };
  return { ...found, lag: readsAll ? 'any' : lag, next };
}

async function addLives(
  store: Store,
  run: Run,
  plan: RefreshPlan,
  expected: ExpectedLines,
  reader: Reader,
): Promise<void> {
  const { lag, next, snapshot = emptySnapshot() } = plan;
  const writer = reader.keep(() => newWriter('lives', lag === 'any' ? [] : next.lives));
  const add = (listings: Listing[]): Promise<void> => {
    expectFrom(expected, listings, snapshot);
    return append(store, writer, rowsText(listings));
  };
  if (lag === 'any') for await (const listings of reader.scan(store.listings)) await add(listings);
  else
    for await (const _once of reader.each([lag]))
      for await (const listings of changedSince(store, run, lag)) await add(listings);
  next.lives = await flush(store, writer);
  if (lag === 'any') next.livesSize = sizeOf(next.lives);
}

function withFieldsOf(lines: Line[], known: string[]): string[] | undefined {
  const fields = new Set(known);
  for (const line of lines) if (!line._gone) for (const name in withoutBookkeeping(line)) fields.add(name);
  return fields.size > MAX_FIELDS ? undefined : [...fields];
}

function notePacked(next: Snapshot, part: string, lines: Line[]): void {
  const { marks } = next;
  next.marks = {
    all: markOf([part], marks.all),
    lastDay: markOf([part], dayIn(part) === dayIn(next.last) ? marks.lastDay : 0),
  };
  next.last = part;
  next.lines.all += lines.length;
  next.lines.later += lines.filter(({ _version }) => _version > 1).length;
  next.hasMany ||= lines.some(({ _row }) => _row !== undefined);
  next.fields &&= withFieldsOf(lines, next.fields);
}

function versionsText(lines: Line[]): string {
  const later = lines.filter(({ _version, _row }) => _version > 1 || _row !== undefined);
  return jsonLines(
    later.map(({ scraped_at, _key, _version, _row, _gone, _into }) => ({
      scraped_at,
      _key,
      _version,
      _row,
      _gone,
      _into,
    })),
  );
}

async function addPacks(
  store: Store,
  { loose, next }: RefreshPlan,
  expected: ExpectedLines,
  reader: Reader,
): Promise<void> {
  const { bucket } = store.env;
  const writer = reader.keep(() => newWriter('pack', next.packs));
  const versions = reader.keep(() => newWriter('versions', next.versions));
  const files = partSources(store, loose);
  for await (const [text, index] of reader.texts(bucket, files)) {
    const part = loose[index] as string;
    const lines = parseLines(bucket, files[index]?.path ?? '', text);
    noteFound(expected, part, lines);
    notePacked(next, part, lines);
    await append(store, writer, asPacked(part, text));
    await append(store, versions, versionsText(lines));
  }
  checkAllFound(store, expected);
  next.packs = await flush(store, writer);
  next.versions = await flush(store, versions);
}

/** Keeps each listing's latest lines, also those of one that is gone, and the mark of one that was merged. */
export async function sortOutCurrent(store: Store, next: Snapshot, reader: Reader): Promise<Snapshot> {
  const { bucket } = store.env;
  const files = currentSources(store, next);
  const latest = reader.keep(() => ({ shown: new Map<string, number>(), gone: new Map<string, number>() }));
  for await (const [lines] of reader.pass(bucket, files, isLaterVersion)) {
    for (const { _key, _version, _gone } of lines) {
      const versions = _gone ? latest.gone : latest.shown;
      versions.set(_key, Math.max(_version, versions.get(_key) ?? 1));
    }
  }
  const kept = (line: Line): Line | [] => {
    if (line._gone) return line._into ? line : [];
    if (line._version < (latest.shown.get(line._key) ?? 1)) return [];
    return line._version < (latest.gone.get(line._key) ?? 1) ? { _left: true, ...line } : line;
  };
  const written = reader.keep(() => ({ writer: newWriter('current'), count: 0 }));
  for await (const [lines] of reader.pass(bucket, files)) {
    const current = lines.flatMap(kept);
    written.count += current.length;
    await append(store, written.writer, jsonLines(current));
  }
  const current = await flush(store, written.writer);
  return { ...next, current, covered: sizeOf(next.packs), lines: { all: written.count, later: 0 } };
}

/** Of `files`, removes those that none of these snapshots names. */
export async function removeUnused(store: Store, files: string[], snapshots: Snapshot[]): Promise<void> {
  const used = new Set(sourcesOf(store, snapshots.flatMap(piecesOf)).map(({ path }) => path));
  const unused = files.filter((path) => !used.has(path) && path !== indexPath(store));
  await mapLimit(unused, 16, (path) => store.env.bucket.remove(path));
}

export const saveSnapshot = (store: Store, snapshot: Snapshot): Promise<void> =>
  store.env.bucket.put(indexPath(store), JSON.stringify(snapshot));

/** Returns the new snapshot, and the parts that only it still has. It may throw `OutOfTime` through the reader. */
export async function refreshSnapshot(store: Store, run: Run, reader: Reader) {
  const state = reader.keep((): { plan?: RefreshPlan } => ({}));
  state.plan ??= await planFor(store, run);
  const { plan } = state;
  const expected = reader.keep(newExpected);
  await addLives(store, run, plan, expected, reader);
  await addPacks(store, plan, expected, reader);
  const { all, later } = plan.next.lines;
  const snapshot = later > MAX_STALE_SHARE * all ? await sortOutCurrent(store, plan.next, reader) : plan.next;
  await saveSnapshot(store, snapshot);
  // An export may still be reading the one before.
  await removeUnused(store, plan.files, plan.snapshot ? [snapshot, plan.snapshot] : [snapshot]);
  return { snapshot, missing: plan.missing };
}
