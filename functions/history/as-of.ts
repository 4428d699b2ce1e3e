// What was listed at some moment, by the logs of statuses and of runs.
import { folderOf, type Line } from '../items/parts.ts';
import { asSources, listFiles, Reader } from '../items/reader.ts';
import type { statusRowOf } from '../ledger/sightings.ts';
import { instantOf } from '../support/times.ts';
import type { History } from './source.ts';

type Status = ReturnType<typeof statusRowOf>;

interface RunRow {
  started_at: string;
  complete: boolean;
}

async function* logOf<T>({ bucket, id }: History, area: 'statuses' | 'runs'): AsyncGenerator<T> {
  const files = asSources(await listFiles(bucket, folderOf(area, id), '.jsonl'));
  for await (const [lines] of new Reader().pass(bucket, files)) yield* lines as T[];
}

/** The keys of the listings that had left the lists by then. */
async function unlistedAt(history: History, time: number): Promise<Set<string>> {
  // A listing is found unlisted days after it left. It had left by the first complete run that did not show it.
  let lastLook = Number.NEGATIVE_INFINITY;
  for await (const { started_at, complete } of logOf<RunRow>(history, 'runs'))
    if (complete && Date.parse(started_at) <= time) lastLook = Math.max(lastLook, Date.parse(started_at));
  const left = new Set<string>();
  for await (const { _key, listing_status, since, last_seen } of logOf<Status>(history, 'statuses')) {
    const isKnown = Date.parse(since) <= time;
    if (listing_status !== 'unlisted') {
      if (isKnown) left.delete(_key);
    } else if (isKnown || Date.parse(last_seen) < lastLook) left.add(_key);
  }
  return left;
}

/** Tells the lines that count for that moment. A copy that was merged later was a copy then too. */
export async function linesAsOf(history: History, time: number): Promise<(line: Line) => boolean> {
  const left = await unlistedAt(history, time);
  return (line) => line._into !== undefined || (!left.has(line._key) && instantOf(line.scraped_at) <= time);
}
