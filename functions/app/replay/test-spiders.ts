// test: records a few of a spider's pages, or holds today's spider against them.

import { join } from 'node:path';
import { warcRecord } from '../../archive/warc.ts';
import { itemUrlOf } from '../../crawl/crawler.ts';
import type { Spider } from '../../spider/spider.ts';
import { messageOf, PageError, UsageError, WindrowError } from '../../support/errors.ts';
import { groupBy, isBlank } from '../../support/values.ts';
import { withMembers } from '../members.ts';
import { isIdleExample, loadEach } from '../roster.ts';
import { liveSample } from '../sample.ts';
import type { Workspace } from '../workspace.ts';
import type { Difference } from './differences.ts';
import { differencesOf } from './differences.ts';
import type { RecordedPage, Recording } from './recording.ts';
import { isRecorded, pagesOf, readRecording, recordedStems, recordingFolder, writeRecording } from './recording.ts';
import { askedFor, replay, startOf } from './replay.ts';

export interface TestOptions {
  record?: boolean;
  /** How many listings to record. */
  pages?: number;
  /** Keep the pages, and take what they give now as right. */
  acceptChanges?: boolean;
}

export interface Tested {
  spider: string;
  result: 'passed' | 'failed' | 'recorded' | 'accepted' | 'not recorded';
  folder: string;
  pages: number;
  items: number;
  differences: Difference[];
  /** Of a new recording: the fields that no page filled, and the pages that could not be fetched. */
  unmatched?: string[];
  leftOut?: string[];
  /** Why it could not be tried at all. */
  error?: string;
}

type Result = Omit<Tested, 'spider' | 'folder'>;

const DEFAULT_LISTINGS = 5;
const NOTHING = { pages: 0, items: 0, differences: [] };

/** A recording of a failure, or of nothing, would pass for ever. */
function countsOf({ pages }: Recording, causes: unknown[] = []): Pick<Tested, 'pages' | 'items'> {
  const items = pages.flatMap((page) => page.items).filter((item) => !Object.values(item).every(isBlank)).length;
  const broken = pages.find(({ error }) => error);
  if (broken) throw new PageError(`${broken.url}: ${broken.error}`);
  if (items > 0) return { pages: pages.length, items };
  const dropped = pages.flatMap((page) => Object.keys(page.dropped ?? {})).map((reason) => `Dropped: ${reason}`);
  const [cause = 'See what the spider finds with parse'] = [...causes.map(messageOf), ...dropped];
  throw new PageError(`The pages gave no listing, so nothing was written. ${cause}`);
}

function neverFilled({ pages }: Recording): string[] {
  return [...groupBy(pages, ({ callback = '' }) => callback).values()].flatMap((alike) =>
    (alike[0]?.unfilled ?? []).filter((field) => alike.every(({ unfilled }) => unfilled?.includes(field))),
  );
}

/** A renamed spider leaves its recording behind, and would be tested no more. */
function orphans(results: Tested[]): Tested[] {
  return recordedStems().flatMap((stem) => {
    const folder = join('spiders', `${stem}.test`);
    if (!isRecorded(folder) || results.some((result) => result.folder === folder)) return [];
    const error = `${folder} belongs to no spider. Give it the name of its spider's file, or remove it.`;
    return { spider: stem, folder, result: 'failed', ...NOTHING, error };
  });
}

async function record(workspace: Workspace, spider: Spider, folder: string, listings: number): Promise<Result> {
  const recordedAt = new Date().toISOString();
  const store = await workspace.place.open(spider.name, 'look');
  const sample = await liveSample(workspace, { spider, store, run: undefined }, listings);
  const warc = Buffer.concat(
    sample.pages.map(({ response }) => warcRecord(itemUrlOf(response), response, { given: [] })),
  );
  // What is expected comes from a replay, so that the next replay cannot differ by how it is made.
  const start = sample.start && startOf(spider, sample.start);
  const asked = { recordedAt, start, pages: sample.pages.map(({ link }) => askedFor(link)) };
  const expected = await replay(spider, asked, pagesOf(warc), workspace.warn);
  // A page that was fetched and could not be read shows a fault of the spider, which a recording must not hide.
  if (sample.unreadable.length > 0) throw sample.unreadable[0];
  const counts = countsOf(expected, sample.errors);
  const leftOut = sample.errors.map(messageOf);
  const unmatched = neverFilled(expected);
  for (const cause of leftOut) workspace.warn(`Left out: ${cause}`);
  if (unmatched.length > 0)
    workspace.warn(`No recorded page fills ${unmatched.join(', ')}. The test will expect that.`);
  writeRecording(folder, expected, warc);
  return { result: 'recorded', ...counts, differences: [], unmatched, leftOut };
}

async function compare(workspace: Workspace, spider: Spider, folder: string, mayAccept = false): Promise<Result> {
  const { expected, pages } = readRecording(folder);
  const actual = await replay(spider, expected, pages, workspace.warn);
  const differences = expected.pages.flatMap((page, index) => differencesOf(page, actual.pages[index] as RecordedPage));
  if (mayAccept && differences.length > 0) {
    const counts = countsOf(actual);
    writeRecording(folder, actual);
    return { result: 'accepted', ...counts, differences };
  }
  const items = actual.pages.flatMap((page) => page.items).length;
  return { result: differences.length > 0 ? 'failed' : 'passed', pages: pages.length, items, differences };
}

/** With no reference, all of the user's own spiders. One that fails does not keep the others from their test. */
export async function testSpiders(workspace: Workspace, references: string[], options: TestOptions): Promise<Tested[]> {
  const isNamed = references.length > 0;
  const results: Tested[] = [];
  for (const { name, reference, spider, fault } of await loadEach(
    workspace,
    await withMembers(workspace, references),
    (one) => workspace.spider(one),
  )) {
    const folder = await recordingFolder(workspace, reference, name);
    const attempt = async (): Promise<Result> => {
      if (!spider) throw new UsageError(fault);
      if (options.record) return record(workspace, spider, folder, options.pages ?? DEFAULT_LISTINGS);
      if (isRecorded(folder)) return compare(workspace, spider, folder, options.acceptChanges);
      if (!isNamed) return { result: 'not recorded', ...NOTHING };
      throw new UsageError(`${name} has no recording. Make one with: ${workspace.hint(`test ${name} --record`)}`);
    };
    if (spider?.isMarket) continue;
    if (!isNamed && spider && isIdleExample(spider.config) && !isRecorded(folder)) continue;
    const result = await attempt().catch((error: unknown): Result => {
      if (references.length === 1 || !(error instanceof WindrowError)) throw error;
      return { result: 'failed', ...NOTHING, error: error.message };
    });
    results.push({ spider: name, folder, ...result });
  }
  if (!isNamed) results.push(...orphans(results));
  if (results.every(({ result }) => result === 'not recorded'))
    throw new UsageError(`No spider has a recording. Make one with: ${workspace.hint('test SPIDER --record')}`);
  return results;
}
