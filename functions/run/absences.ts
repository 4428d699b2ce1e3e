// Which listings have left the lists. The more surprising an absence, the more proof it needs. All here is pure.
import { SECOND_LOOK_MS, THREE_DAYS_MS } from '../ledger/looks.ts';
import type { Absence, Presence } from '../ledger/presence.ts';
import type { LastSeen } from '../ledger/sightings.ts';
import { groupBy } from '../support/values.ts';
import { LONGEST_WAIT_MS, learntWaitMs, NO_RETURNS, nextReturns } from './waiting.ts';

/** What one walk of the lists, read to their ends, has shown. */
export interface Look {
  walk: number;
  at: number;
  /** `seen`: the listings shown since the last such walk. `missed`: those of them that are listed, but not in this walk. */
  seen: ReadonlyMap<string, LastSeen>;
  missed: { key: string; looks: number }[];
  /** By list: how many listings it shows, and the total that the site gives for it, if that bears them out. */
  lists: ReadonlyMap<string, { shown: number; total?: number }>;
  /** How many listings came twice on a list's pages. As many others may have slipped between them. */
  repeats: number;
  /** A page that should have listings is blank, so a list may only seem to end. */
  endsBlank: boolean;
  /** The user has edited what the lists show, or has accepted them as they are. */
  isEdited: boolean;
  isAccepted: boolean;
  /** False where the run is flagged or incomplete. Absences then go on, and none is believed. */
  mayBelieve: boolean;
  looksNeeded: number;
  /** `UNLISTED_AFTER`, unless that is auto. */
  waitMs?: number;
}

export interface Judged {
  presence: Presence;
  /** Those that are believed now. */
  unlisted: Absence[];
  /** How many wait only because they left together. */
  sudden: number;
}

const MANY = 5;
const REPEATS_KEPT = 3;

/** Pages that repeat more than they used to were ordered anew while they were read. Such a walk proves no absence. */
function hasSlipped({ repeats }: Look, earlier: number[]): boolean {
  return earlier.length > 0 && repeats > 1.5 * Math.min(...earlier) + 1;
}

/** The open absences, one walk later. A time in the future is from a wrong clock. */
function goneOn(earlier: Absence[], look: Look, looks: number): Absence[] {
  const { at, seen, missed } = look;
  const old = earlier.map((absence) => ({
    ...absence,
    lastSeen: Math.min(absence.lastSeen, at),
    since: Math.min(absence.since, at),
    missedAt: at,
    looks: absence.looks + looks,
  }));
  const newlyMissed = missed.map(({ key, looks: before }) => {
    const { at: lastSeen = at, list } = seen.get(key) ?? {};
    return { key, list, lastSeen: Math.min(lastSeen, at), since: at, missedAt: at, looks: before + looks };
  });
  return [...old, ...newlyMissed];
}

/** Marks, in one list's open absences, those that left together, and returns how long they must stay away. */
function suddenWaitMs(open: Absence[], look: Look): number {
  const { at, lists, repeats, endsBlank, isEdited, isAccepted } = look;
  const recent = open.filter(({ isSudden, since }) => isSudden || since === at);
  const { shown = 0, total } = lists.get(open[0]?.list ?? '') ?? {};
  // Those that slipped between pages which repeat others are no surprise.
  const lost = recent.length - (repeats >= recent.length / 2 ? repeats : 0);
  const isMuch = lost >= MANY && lost > (shown + lost) / 4;
  // A total of 0 explains nothing, since a search that is down says the same.
  const isExplained = isAccepted || isEdited || Boolean(total);
  const isSurprising = isMuch || endsBlank;
  if (isExplained || !isSurprising) {
    for (const absence of open) absence.isSudden = undefined;
    return 0;
  }
  for (const absence of recent) absence.isSudden = true;
  return total === 0 ? SECOND_LOOK_MS : THREE_DAYS_MS;
}

export function judgeAbsences(last: Presence | undefined, look: Look): Judged {
  const { at, seen, repeats, looksNeeded, mayBelieve } = look;
  const { absences: earlier = [], repeats: earlierRepeats = [] } = last ?? {};
  const isSlipped = hasSlipped(look, earlierRepeats);
  const stillAway = earlier.filter(({ key }) => !seen.has(key));
  const all = goneOn(stillAway, look, Number(!isSlipped));
  const isOver = ({ isTold, lastSeen }: Absence): boolean => Boolean(isTold) && at - lastSeen > LONGEST_WAIT_MS;
  const absences = all.filter((absence) => !isOver(absence));

  // A list that was broken for a day says nothing about how single listings come and go.
  const isOrdinary = ({ isSudden }: Absence): boolean => !isSudden;
  const returned = earlier.filter((absence) => seen.has(absence.key) && isOrdinary(absence));
  const outlasted = all.filter((absence) => isOver(absence) && isOrdinary(absence)).length;
  const returns = nextReturns(last?.returns ?? NO_RETURNS, returned, outlasted, at - (last?.at ?? at));
  const waitMs = look.waitMs ?? learntWaitMs(returns, absences.filter(isOrdinary), repeats >= 2);

  const unlisted: Absence[] = [];
  let sudden = 0;
  const untold = absences.filter(({ isTold }) => !isTold);
  for (const open of groupBy(untold, ({ list = '' }) => list).values()) {
    const togetherMs = suddenWaitMs(open, look);
    for (const absence of open) {
      const hasWaited = absence.looks >= looksNeeded && at - absence.lastSeen >= waitMs;
      if (absence.isSudden && at - absence.since < togetherMs) sudden++;
      else if (hasWaited && mayBelieve && !isSlipped) unlisted.push(Object.assign(absence, { isTold: true }));
    }
  }
  const presence = {
    walk: look.walk,
    at,
    absences,
    returns,
    repeats: [repeats, ...earlierRepeats].slice(0, REPEATS_KEPT),
  };
  return { presence, unlisted, sudden };
}
