// crawl, collect, scrape, resume and redrive.

import type { Planned } from '../../functions/app/pools.ts';
import { fillPools, previewPools } from '../../functions/app/pools.ts';
import type { Command, RunOptions } from '../../functions/app/run.ts';
import { carryOut, planRun, spidersToRun, startsFromLists } from '../../functions/app/run.ts';
import { describeSummary, exitCodeOf } from '../../functions/app/summary.ts';
import { PROGRAM, shellWord } from '../../functions/app/workspace.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { interruptible } from '../interrupt.ts';
import type { OutputOptions } from '../output-flags.ts';
import { feedOf, forReader, shapesOutput } from '../output-flags.ts';
import type { Session } from '../session.ts';
import { describeWritten, nounFor } from './export.ts';
import { poolTable } from './status.ts';

export type RunFlags = OutputOptions & Omit<RunOptions, 'feed'>;

/** Prints the table, and returns the spiders that have something to do. */
async function showPools(session: Session, entries: Planned[], flags: RunFlags): Promise<Planned[]> {
  const markets = entries.filter(({ spider }) => spider.isMarket);
  const previews = await previewPools(entries.filter(({ spider }) => !spider.isMarket));
  const pools = previews.map(({ entry, pool }) => ({ spider: entry.spider.name, ...pool }));
  if (flags.dryRun || !(session.options.json || flags.output === '-')) session.result(pools, poolTable(pools));
  else session.say(poolTable(pools));
  return [...(await fillPools(session, previews, flags.dryRun)), ...markets];
}

function howToGoOn(session: Session, command: Command, names: string[], wasInterrupted: boolean): string {
  const again = process.argv.slice(2).filter((word) => word !== '--no-resume');
  const words = again.includes(command)
    ? `${PROGRAM} ${again.map(shellWord).join(' ')}`
    : session.hint(`${command} ${names.join(' ')}`);
  return wasInterrupted && session.place.isRemote
    ? `To watch again: ${words}\nTo stop the fleet: ${session.hint(`pause ${names.join(' ')}`)}`
    : `Paused, with all work saved. To resume: ${words}`;
}

async function run(command: Command, session: Session, names: string[], flags: RunFlags): Promise<number> {
  const spiders = await spidersToRun(session, command, names, flags);
  const isTrial = flags.limit !== undefined;
  const output = flags.output ?? (flags.format && '-');
  if (!output && shapesOutput(flags)) session.warn('Output flags and filters do nothing without -o or --format.');
  if (command === 'scrape' && isTrial && !flags.urls)
    session.warn('A trial does not see the pool. Give it --urls FILE.');
  const feed = output ? forReader(session, feedOf(flags, output)) : undefined;

  const plan = await planRun(session, command, spiders, { ...flags, feed });
  const entries = startsFromLists(command) ? plan.entries : await showPools(session, plan.entries, flags);
  if (flags.dryRun) return 0;
  const { summaries, wasInterrupted } = await interruptible(session, async (signal) => ({
    summaries: await carryOut(session, { ...plan, entries }, signal),
    wasInterrupted: signal.aborted,
  }));
  const spiderOf = (name: string): Spider => (entries.find(({ spider }) => spider.name === name) as Planned).spider;
  const text = summaries
    .map((summary) => describeSummary(session, summary, spiderOf(summary.spider), isTrial))
    .join('\n\n');
  if (output === '-') session.say(text);
  else if (text || session.options.json) session.result(summaries, text);

  if (!isTrial && summaries.some(({ state }) => state === 'paused'))
    session.say(howToGoOn(session, command, names, wasInterrupted));
  if (wasInterrupted) return 130;
  const files = await plan.writeOutput();
  const note = files && describeWritten(files, command === 'collect' ? 'URL' : nounFor(feed));
  if (note && (output === '-' || session.options.json)) session.say(note);
  else if (note) session.result(files, note);
  return Math.max(0, ...summaries.map(exitCodeOf));
}

export const crawl = run.bind(null, 'crawl');
export const collect = run.bind(null, 'collect');
export const scrape = run.bind(null, 'scrape');
export const resume = run.bind(null, 'resume');
export const redrive = run.bind(null, 'redrive');
