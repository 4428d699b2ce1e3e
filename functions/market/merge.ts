// A market's run, once its members' have ended: take in their ads, give each a row, and write the rows that differ.

import { folderOf, numbered } from '../items/parts.ts';
import type { Reader } from '../items/reader.ts';
import { type Job, warnOf } from '../ledger/job.ts';
import { remember } from '../support/values.ts';
import { NO_FEATURES } from './ad.ts';
import { type AdIndex, AS_IT_IS, loadIndex, saveIndex } from './ad-index.ts';
import { assign, retireOldAds } from './assign.ts';
import { type Intake, newIntake, removeAd, takeIn } from './intake.ts';
import { type Member, openMembers, unreadable } from './member.ts';
import { writeRows } from './write-rows.ts';

export interface Merged {
  /** Each begins with its member's name. */
  problems: string[];
  incomplete: string[];
  /** Whether any member has had a run that did not fail. */
  isStarted: boolean;
  /** How many ads and rows are listed. */
  ads: number;
  rows: number;
}

/** A member that fails half way has changed the index, so the others start again without it. */
export async function readMembers(job: Job, members: Member[]): Promise<{ index: AdIndex; intake: Intake }> {
  const index = await loadIndex(job);
  const intake = newIntake();
  for (const ad of index.ads.all()) {
    if (!job.spider.members.includes(ad.spider)) removeAd(index, ad);
    if (ad.status !== 'listed') ad.shownUntil = ad.lastSeen;
  }
  for (const name of Object.keys(index.cursors)) if (!job.spider.members.includes(name)) delete index.cursors[name];
  for (const [place, member] of members.entries()) {
    try {
      if (member.read) await takeIn(member, member.read, index, intake);
    } catch (error) {
      members[place] = unreadable(member, error);
      return readMembers(job, members);
    }
  }
  return { index, intake };
}

/** `last_seen` is read from the sightings. A market needs only the latest, since each names every listed row. */
async function logSightings({ env, store, run }: Job, lastSeen: Map<string, number>): Promise<void> {
  const byTime = new Map<number, string[]>();
  for (const [key, time] of lastSeen) remember(byTime, time, () => []).push(key);
  const sightings = [...byTime].map(([time, keys]) => ({
    walk: run.walk,
    seen_at: new Date(time).toISOString(),
    keys,
  }));
  await store.sightings.log(run.walk, 'rows.jsonl', sightings);
  const folder = folderOf('sightings', store.id);
  for (const path of await env.bucket.list(folder))
    if (path < folder + numbered(run.walk)) await env.bucket.remove(path);
}

/** Saves what it has decided. The features are then let go of, since writing the rows takes memory too. */
async function decide(job: Job, members: Member[], written: Set<string>) {
  const { run, spider } = job;
  const { index, intake } = await readMembers(job, members);
  retireOldAds(index);
  assign(index, intake, { same: spider.config.same, period: run.period, warn: warnOf(job) });
  const { plan, cursors } = index;
  // `verify --repair` has found rows lost, and does not say which.
  if (run.tookImports) for (const { thing } of index.ads.all()) remember(plan.things, thing, () => AS_IT_IS);
  for (const id of run.trialLimit === undefined ? [] : [...plan.things.keys()].slice(run.trialLimit))
    plan.things.delete(id);
  for (const { thing } of index.changed) written.delete(thing);
  await saveIndex(job, index);
  for (const ad of index.ads.all()) ad.features = NO_FEATURES;
  return { plan, ads: index.ads, cursors };
}

/** Every step can be repeated. It may throw `OutOfTime` through the reader, and `written` has the rows that are done by then. */
export async function merge(job: Job, written: Set<string>, reader: Reader): Promise<Merged> {
  const members = await openMembers(job);
  const { plan, ads, cursors } = await decide(job, members, written);
  for (const id of written) plan.things.delete(id);
  const things = ads.byThing((id) => plan.things.has(id));
  for await (const ids of writeRows(job, plan, things, members)) {
    for (const id of ids) written.add(id);
    reader.stopIfLate();
  }
  const listed = ads.all().filter(({ status }) => status === 'listed');
  const lastSeen = new Map<string, number>();
  for (const ad of listed) lastSeen.set(ad.thing, Math.max(ad.lastSeen, lastSeen.get(ad.thing) ?? 0));
  await logSightings(job, lastSeen);

  const named = (texts: (member: Member) => string[]): string[] =>
    members.flatMap((member) => texts(member).map((text) => `${member.name}: ${text}`));
  return {
    problems: named(({ problems }) => problems),
    incomplete: named(({ incomplete }) => incomplete),
    isStarted: Object.values(cursors).some(({ period }) => period !== undefined),
    ads: listed.length,
    rows: lastSeen.size,
  };
}
