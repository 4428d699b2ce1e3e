// Work that a command has a stack's function do, since only there are the stack's secret, address and network.
// The command writes a record and waits for the answer in it. A message takes it to a scraper, and the tick looks by itself.

import { randomUUID } from 'node:crypto';
import { storeParamRows } from '../ledger/param-rows.ts';
import type { Env, Stored, Table } from '../ledger/ports.ts';
import { FORMAT, getOne, putOne, readAll } from '../ledger/tables.ts';
import type { Notice } from '../notify/notice.ts';
import type { SampleSent } from '../notify/sample.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { sleep } from '../support/async.ts';
import { messageOf, StoreError } from '../support/errors.ts';
import type { Check } from './check.ts';

export type Errand =
  | { kind: 'fetching'; config: SpiderConfig }
  | { kind: 'outlets'; config: SpiderConfig }
  | { kind: 'sample'; notice: Notice; notifiers: Notifier[] };

export interface Answers {
  fetching: Check[];
  outlets: Check[];
  sample: SampleSent[];
}

export type ErrandAnswer = Answers[Errand['kind']];

export interface ErrandRecord extends Stored {
  errand: Errand;
  askedAt: number;
  isTaken?: boolean;
  answer?: ErrandAnswer;
  failure?: string;
}

/** The tick comes once a minute. */
const PATIENCE_MS = 4 * 60_000;
const POLL_MS = 1000;
/** Time to write the answer before the function is killed. */
const RESERVE_MS = 3000;

export const errandsOf = (env: Env): Table<ErrandRecord> => env.table('errands');

/** The command has stopped waiting, as after Ctrl+C. Doing the errand anyway could send a sample hours later. */
const isStale = ({ askedAt }: ErrandRecord): boolean => Date.now() - askedAt > 2 * PATIENCE_MS;

async function answerTo(table: Table<ErrandRecord>, key: string): Promise<ErrandRecord | undefined> {
  for (const giveUpAt = Date.now() + PATIENCE_MS; Date.now() < giveUpAt; await sleep(POLL_MS)) {
    const record = await getOne(table, key);
    if (record?.answer || record?.failure) return record;
  }
  return undefined;
}

/** Called by the command: writes the errand's record, and waits for a function to answer. */
export async function sendErrand<E extends Errand>(env: Env, project: string, given: E): Promise<Answers[E['kind']]> {
  const table = errandsOf(env);
  const key = randomUUID();
  const errand: Errand =
    given.kind === 'sample' ? given : { ...given, config: await storeParamRows(env, given.config) };
  await putOne(table, { key, rev: 0, errand, askedAt: Date.now() });
  try {
    if (errand.kind === 'fetching') {
      const { name, usesBrowser } = new Spider(errand.config);
      const to = { project, spider: name, browser: usesBrowser || undefined };
      await env.queue.send([{ v: FORMAT, ...to, epoch: 0, host: 'errands', keys: [key], isErrand: true }]);
    }
    const { answer, failure } = (await answerTo(table, key)) ?? {};
    const lambda = errand.kind === 'fetching' ? 'scrape' : 'finish';
    if (answer) return answer as Answers[E['kind']];
    throw new StoreError(failure ?? `The ${lambda} function gave no answer in four minutes. See its log.`);
  } finally {
    await table.remove([key]);
  }
}

export async function removeStaleErrands(env: Env): Promise<void> {
  const table = errandsOf(env);
  const stale = (await readAll(table)).filter(isStale).map(({ key }) => key);
  if (stale.length > 0) await table.remove(stale);
}

/** Called in the stack's function. An errand is done at most once, and a failure is written back as its answer. */
export async function doErrand(
  env: Env,
  record: ErrandRecord,
  work: (secrets: Secrets) => Promise<ErrandAnswer>,
): Promise<void> {
  const table = errandsOf(env);
  const taken = !record.isTaken && !isStale(record) && (await putOne(table, { ...record, isTaken: true }));
  if (!taken) return;
  const timer = new AbortController();
  const outOfTime = async (): Promise<never> => {
    await sleep(env.deadline - RESERVE_MS - Date.now(), timer.signal);
    throw new Error('The function ran out of time. A site or a proxy may not be answering.');
  };
  // A cached secret would tell a user who has just mended it that it is still wrong.
  const outcome = await Promise.race([env.secrets({ isFresh: true }).then(work), outOfTime()]).then(
    (answer) => ({ answer }),
    (error: unknown) => ({ failure: messageOf(error) || 'It failed.' }),
  );
  timer.abort();
  await putOne(table, { ...taken, ...outcome });
}
