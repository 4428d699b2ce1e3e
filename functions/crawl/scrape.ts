// One batch from a queue that redelivers and dead-letters, as SQS does.

import { isDue, isOpen } from '../ledger/due.ts';
import { enqueue, type Job, jobOf } from '../ledger/job.ts';
import { isListPage } from '../ledger/ledger.ts';
import { pageKey } from '../ledger/list-page.ts';
import { parseMessage } from '../ledger/message.ts';
import type { Env, Message, Parcel } from '../ledger/ports.ts';
import { isFormat1, isUnfinished } from '../ledger/run.ts';
import { Store } from '../ledger/store.ts';
import { update } from '../ledger/tables.ts';
import { PENDING } from '../ledger/task.ts';
import { Hosts } from '../pace/hosts.ts';
import { allEnded } from '../support/async.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { groupBy } from '../support/values.ts';
import { Worker } from './worker.ts';

export interface Delivery {
  id: string;
  body: string;
  receiveCount: number;
}

export interface BatchResult {
  /** Deliveries to try again later. */
  failed: string[];
  /** Deliveries to fail until the queue's redrive policy takes them: dead letters, and what is no message. */
  dead: string[];
  counts: Worker['counts'];
}

type Received = Delivery & { message: Message };

/**
 * A dead letter fails each time under the id with which it first came. Redrive gives it a new id, and that is
 * the sign to try its URL afresh.
 */
async function openLetter(job: Job, { id, message }: Received): Promise<'dead' | 'stale' | 'revived'> {
  const { store, ledger, run, spider } = job;
  const [key = ''] = message.keys;
  // Format 1 knew a list page by its URL's key alone.
  const tasks = await ledger.get(message.v === 1 ? [key, pageKey(key)] : [key]);
  const token = message.letter?.token;
  const task = tasks.find(({ state, redriven }) => (state.kind === 'failed' ? state.letter.token : redriven) === token);
  if (!task || task.claim || run.phase === 'discarded') return 'stale';
  const { state } = task;
  message.keys = [task.key];
  if (state.kind === 'failed') {
    if (isUnfinished(run) && isDue(task, run, spider)) return 'stale';
    if (state.letter.messageId === id) return 'dead';
    const isRedriven = state.letter.messageId !== undefined;
    const changed = isRedriven
      ? { ...task, state: PENDING, redriven: token }
      : { ...task, state: { ...state, letter: { ...state.letter, messageId: id } } };
    if (!isListPage(task)) await ledger.note([task.key]);
    if ((await ledger.put([changed])).length === 0) return openLetter(job, { id, message } as Received);
    if (!isRedriven) return 'dead';
  }
  // The run is written after the task. A `finish` that has not seen the task then fails to write the run, and cannot end it.
  await update(store.runs, store.key, (current) =>
    current && current.phase !== 'discarded' && current.phase !== 'dispatching'
      ? { ...current, phase: 'running' as const, finishing: undefined }
      : undefined,
  );
  return 'revived';
}

function merge(messages: Message[]): Parcel[] {
  // A parcel that is booked for much later must not ride along with one that is due.
  const slot = ({ host, booked, notBefore = 0 }: Message): string => {
    const isFarOff = notBefore > Date.now() + 60_000;
    return `${host} ${booked} ${isFarOff ? notBefore : 'now'}`;
  };
  return [...groupBy(messages, slot).values()].map((group) => {
    const { host, booked, notBefore } = group[0] as Message;
    return { host, booked, notBefore, keys: [...new Set(group.flatMap(({ keys }) => keys))] };
  });
}

/** Sends the open URLs again in new messages, whose receive count starts from nothing. */
async function resend(job: Job, parcels: Parcel[]): Promise<void> {
  for (const parcel of parcels) {
    const open = (await job.ledger.get(parcel.keys)).filter((task) => isOpen(task, job.run, job.spider));
    await enqueue(job, [{ ...parcel, keys: open.map(({ key }) => key) }]);
  }
}

/** Starts one spider's share of a batch. Messages of a paused run are dropped: resuming queues them again. */
async function start(
  store: Store,
  deliveries: Received[],
  hosts: Hosts,
  onlyResend: boolean,
  result: BatchResult,
): Promise<Worker | undefined> {
  const run = await store.run();
  if (!run) return undefined;
  // The migration queues all open work again, so only dead letters have to come back.
  if (isFormat1(run)) {
    result.failed.push(...deliveries.filter(({ message }) => message.letter).map(({ id }) => id));
    return undefined;
  }
  const job = await jobOf(store, run);
  const messages: Message[] = [];
  for (const delivery of deliveries) {
    const verdict = delivery.message.letter && (await openLetter(job, delivery));
    if (verdict === 'dead') result.dead.push(delivery.id);
    const isCurrent = !verdict && isUnfinished(run) && delivery.message.epoch === run.epoch;
    if (isCurrent || verdict === 'revived') messages.push(delivery.message);
  }
  if (run.paused || messages.length === 0) return undefined;
  if (onlyResend) {
    await resend(job, merge(messages));
    return undefined;
  }
  const worker = await Worker.open(job, hosts);
  for (const parcel of merge(messages)) void worker.feed(parcel);
  await worker.settle();
  return worker;
}

export async function scrape(env: Env, deliveries: Delivery[]): Promise<BatchResult> {
  const result: BatchResult = { failed: [], dead: [], counts: { done: 0, failed: 0, items: 0, pages: 0 } };
  const parsed = deliveries.flatMap((delivery): Received[] => {
    const message = parseMessage(delivery.body);
    if (message) return [{ ...delivery, message }];
    env.log('warn', `Message ${delivery.id} is not one that this Windrow wrote.`);
    result.dead.push(delivery.id);
    return [];
  });
  // A redelivered message may have shared a batch with a page that kills the process. Its batch fetches nothing and is
  // sent anew, or the message could die again and be dead-lettered for another URL's fault.
  const onlyResend = parsed.some(({ receiveCount, message }) => receiveCount > 1 && !message.letter);

  const hosts = new Hosts(env);
  const shares = [...groupBy(parsed, ({ message }) => `${message.project}/${message.spider}`).values()].map((group) => {
    const { project, spider: name } = (group[0] as Received).message;
    const store = new Store(env, { project, name });
    const fail = async (error: unknown): Promise<undefined> => {
      // Delivering it again would not mend a missing proxy or browser.
      if (error instanceof UsageError && (await store.pause({ by: 'fault', message: error.message }))) return;
      env.log('warn', `A batch failed and will be delivered again: ${messageOf(error)}`, { project, name });
      result.failed.push(...group.map(({ id }) => id).filter((id) => !result.dead.includes(id)));
    };
    return start(store, group, hosts, onlyResend, result).then((worker) => worker && { worker, fail }, fail);
  });
  for (const { worker, fail } of (await allEnded(shares)).flatMap((share) => share ?? [])) {
    await worker.trySuspects();
    await worker.close().catch(fail);
    for (const name of ['done', 'failed', 'items', 'pages'] as const) result.counts[name] += worker.counts[name];
  }
  return result;
}
