// Compares a run's lists with those of earlier runs, and marks the listings that have left them.
import { isReachEdited, type Job } from '../ledger/job.ts';
import { KEYS_AT_ONCE } from '../ledger/ledger.ts';
import { listOf } from '../ledger/list-page.ts';
import type { Listing } from '../ledger/listing.ts';
import { type Absence, type Presence, readPresence, sightingsAfter, writePresence } from '../ledger/presence.ts';
import { momentOf } from '../ledger/run.ts';
import type { LastSeen } from '../ledger/sightings.ts';
import { next } from '../ledger/states.ts';
import { durationMs } from '../spider/settings.ts';
import { chunks, groupBy } from '../support/values.ts';
import { judgeAbsences, type Look } from './absences.ts';
import { blankLinkedPages, type ListHealth, looksNeeded } from './health.ts';
import { withSplitsJoined } from './incomplete.ts';
import type { Lists } from './lists.ts';

/** What is known of the listings that a run's lists, read to their ends, did not show. */
export interface Unshown {
  last?: Presence;
  seen: Map<string, LastSeen>;
  /** Those that are listed, and that no earlier run has missed since they were seen. */
  missed: Listing[];
}

export async function findUnshown({ store, run, ledger }: Job, { sighted }: Lists): Promise<Unshown> {
  const last = await readPresence(store, run.known);
  const seen = await sightingsAfter(store, run.known, last);
  const missed: Listing[] = [];
  const unsighted = [...seen.keys()].filter((key) => !sighted.has(key));
  for (const keys of chunks(unsighted, KEYS_AT_ONCE)) {
    // A listing that has moved is not missing: its sightings go to its target.
    const listings = [...(await ledger.listings(keys)).values()];
    missed.push(...listings.filter(({ presence, state }) => presence === 'listed' && state.kind !== 'moved'));
  }
  return { last, seen, missed };
}

/** How many listings came again on a later page of their list. A total that is met shows that none slipped by. */
export function repeatsIn({ pages, shownBy, withUnseen, searches }: Lists): number {
  const inFull = searches.filter(({ total, distinct }) => total !== undefined && distinct >= total);
  const whole = new Set(inFull.flatMap((search) => search.pages));
  const others = pages.filter((page) => !whole.has(page));
  let repeats = 0;
  for (const ofOneList of groupBy(others, (page) => `${listOf(page)} ${page.range}`).values()) {
    // Past its end a list may repeat its last page or its first.
    const end = ofOneList.findLastIndex(({ key }) => withUnseen.has(key));
    const shown = ofOneList.slice(0, end + 1).flatMap(({ key }) => [...(shownBy.get(key) ?? [])]);
    repeats += shown.length - new Set(shown).size;
  }
  return repeats;
}

function sizesOf(lists: Lists): Look['lists'] {
  const totals = new Map(withSplitsJoined(lists).map(({ pages: [first], total }) => [first && listOf(first), total]));
  const sizes = [...groupBy(lists.pages, listOf)].map(([list, pages]) => {
    const shown = new Set(pages.flatMap(({ key }) => [...(lists.shownBy.get(key) ?? [])])).size;
    return [list, { shown, total: totals.get(list) }] as const;
  });
  // Earlier releases did not note a sighting's list.
  return new Map([...sizes, ['', { shown: lists.sighted.size, total: undefined }]]);
}

function lookOf(job: Job, lists: Lists, health: ListHealth, { seen, missed }: Unshown): Look {
  const { run, spider } = job;
  const { UNLISTED_AFTER: after } = spider.settings;
  // An earlier release kept no absences, so its last complete run may have missed one already.
  const earlierLooks = (key: string): number =>
    run.known.completeWalks.filter((walk) => walk > (seen.get(key)?.walk ?? walk)).length;
  return {
    walk: run.firstWalk ?? run.walk,
    at: run.asOf,
    seen,
    missed: missed.filter(({ key }) => !lists.sighted.has(key)).map(({ key }) => ({ key, looks: earlierLooks(key) })),
    lists: sizesOf(lists),
    repeats: repeatsIn(lists),
    endsBlank: blankLinkedPages(lists).length > (run.known.blankPages ?? Number.POSITIVE_INFINITY),
    isEdited: isReachEdited(job),
    isAccepted: Boolean(run.accept),
    mayBelieve: health.incomplete.length === 0,
    looksNeeded: looksNeeded(job, lists),
    // A daily job never starts exactly a day later.
    waitMs: after === 'auto' ? undefined : 0.95 * durationMs(after),
  };
}

async function markUnlisted({ run, ledger }: Job, absences: Absence[]): Promise<void> {
  for (const some of chunks(absences, KEYS_AT_ONCE)) {
    const byKey = new Map(some.map(({ key, lastSeen }) => [key, lastSeen]));
    await ledger.change([...byKey.keys()], (listing, key) =>
      listing && !listing.claim
        ? next(listing, { kind: 'missed', lastSeen: byKey.get(key) ?? 0 }, momentOf(run))
        : undefined,
    );
  }
}

/** Returns the keys of the listings that it found unlisted, and how many wait because they left together. */
export async function settlePresence(job: Job, lists: Lists, health: ListHealth, unshown: Unshown) {
  const { store, run } = job;
  const { presence, unlisted, sudden } = judgeAbsences(unshown.last, lookOf(job, lists, health, unshown));
  await markUnlisted(job, unlisted);
  const presenceRuns = await writePresence(store, run.known, run.firstEpoch, presence);
  return { unlisted: unlisted.map(({ key }) => key), sudden, presenceRuns };
}
