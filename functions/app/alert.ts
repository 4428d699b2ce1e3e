// alert: gives a spider a schedule and a notifier, once a sample has reached that notifier.

import { dirname, resolve } from 'node:path';
import { checkFile } from '../config/check.ts';
import { checkExpressions } from '../config/check-expressions.ts';
import { warningsOf } from '../config/warnings.ts';
import type { AlertTarget } from '../config/wishes.ts';
import { notifierFor, rateFrom } from '../config/wishes.ts';
import { itemsIn } from '../crawl/sample.ts';
import { applyToFile, editableFile } from '../draft/edit.ts';
import { sampleNotice, sendSample } from '../notify/sample.ts';
import type { Filter } from '../spider/filter.ts';
import { parseFilter, readsPrevious } from '../spider/filter.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import { notifierSchema } from '../spider/notify-schema.ts';
import { validate } from '../spider/problems.ts';
import type { Schedule } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { messageOf, StoreError, UsageError } from '../support/errors.ts';
import type { Item } from '../support/values.ts';
import { fieldAt, sortedJson, toList } from '../support/values.ts';
import { memberReferences } from './members.ts';
import { liveSample, storedItems } from './sample.ts';
import type { Subject, Workspace } from './workspace.ts';
import { shellWord } from './workspace.ts';

export interface AlertOptions extends Partial<AlertTarget> {
  every?: string;
  where?: string[];
  if?: string;
  only?: string[];
}

export interface Matching {
  /** Whether they are all that it has stored, or a few from the site. */
  from: 'stored' | 'site';
  count: number;
  of: number;
  /** The first few. */
  items: Item[];
  /** For each field of the filter, a few of the values that the listings have. */
  values: Record<string, unknown[]>;
}

export interface Alert {
  spider: string;
  file: string;
  schedule: Schedule;
  /** Without its address, which may be a secret. Absent if only the schedule was set. */
  notifier?: Pick<Notifier, 'type' | 'where' | 'if' | 'only' | 'if_lower' | 'if_changed'> & { isReplaced: boolean };
  matches?: Matching;
  /** The command that puts it to work. */
  next: string;
}

const SHOWN = 5;
const LIVE_LISTINGS = 10;

function scheduleFor({ name, config: { schedule } }: Spider, every: string | undefined): Schedule {
  if (every !== undefined) return { rate: rateFrom(every), ...(schedule?.timezone && { timezone: schedule.timezone }) };
  if (!schedule) throw new UsageError(`${name} has no schedule yet. Say how often it is to run, as in: --every 1h`);
  return schedule.enabled === false ? { ...schedule, enabled: true } : schedule;
}

/** What is not given stays, and an empty text removes it. */
function replaced(old: string | string[] | undefined, given: string[] | undefined): string | string[] | undefined {
  const wanted = given?.filter((text) => text.trim());
  if (!wanted) return old;
  return wanted.length > 1 ? wanted : wanted[0];
}

/** A filter that can never pass would be silence that looks like no news, so a warning is an error here. */
function checked(spider: Spider, wanted: object): Notifier {
  const source = { file: 'alert' };
  const notifier = validate(notifierSchema, JSON.parse(JSON.stringify(wanted)), source);
  const file = { notify: [notifier] };
  const faults = [...checkFile(file, spider), ...checkExpressions({ ...spider.config, ...file }, spider.code)];
  const [problem] = faults.length > 0 ? faults : warningsOf(file, spider.config);
  if (problem) throw new UsageError(problem.message);
  return notifier;
}

const destinationOf = ({ url, chat_id, to }: Notifier): string => JSON.stringify([url, String(chat_id), toList(to)]);

/** A destination that has a notifier keeps all of it but what is given anew. */
function notifiersFor(
  spider: Spider,
  options: AlertOptions,
): { all: Notifier[]; own?: Notifier; isReplaced?: boolean } {
  const all = spider.config.notify ?? [];
  const { to, where, only, type, chatId, email } = options;
  if (to === undefined) {
    if (all.length > 0 && !(where ?? options.if ?? only ?? type ?? chatId ?? email)) return { all };
    throw new UsageError('Say where the messages are to go, as in: --to https://ntfy.sh/YOUR-TOPIC');
  }
  const known = all.find(({ url }) => url === to);
  const wanted = notifierFor({ ...options, to, type: type ?? known?.type }, process.env);
  const old = all.find((other) => destinationOf(other) === destinationOf(wanted));
  const own = checked(spider, {
    ...old,
    ...wanted,
    where: replaced(old?.where, where),
    if: replaced(old?.if, options.if === undefined ? undefined : [options.if]),
    only: replaced(old?.only, only),
  });
  return {
    all: old ? all.map((other) => (other === old ? own : other)) : [...all, own],
    own,
    isReplaced: Boolean(old),
  };
}

async function matchesAmong(items: AsyncIterable<Item> | Item[], filter: Filter): Promise<Omit<Matching, 'from'>> {
  const found: Omit<Matching, 'from'> = { count: 0, of: 0, items: [], values: {} };
  const first: Item[] = [];
  for await (const item of items) {
    if (found.of++ < SHOWN) first.push(item);
    if (filter.test({ ...item, change: 'new' }) && found.count++ < SHOWN) found.items.push(item);
  }
  const values = filter.fields.map((field) => [field, first.map((item) => fieldAt(item, field) ?? null)]);
  return { ...found, values: Object.fromEntries(values) };
}

async function matchesToday(workspace: Workspace, subject: Subject, notifier: Notifier): Promise<Matching> {
  const filter = parseFilter(notifier, subject.spider.settings);
  const stored = await matchesAmong(storedItems(subject), filter);
  if (stored.of > 0 || subject.spider.isMarket) return { from: 'stored', ...stored };
  workspace.say(`${subject.spider.name} has nothing stored yet, so a few of its listings are read now.`);
  const sample = await liveSample(workspace, subject, LIVE_LISTINGS);
  for (const error of sample.errors.slice(0, SHOWN)) workspace.warn(messageOf(error));
  return { from: 'site', ...(await matchesAmong(itemsIn(sample), filter)) };
}

async function nextCommand(workspace: Workspace, name: string, file: string): Promise<string> {
  if (await workspace.catalog().get(name)) {
    workspace.warn(`The catalog's ${name} goes before this file, so nothing changes until you import it again.`);
    return workspace.hint(`spiders import ${shellWord(file)}`);
  }
  return workspace.hint(resolve(dirname(file)) === resolve('spiders') ? 'watch' : `watch ${shellWord(file)}`);
}

/** A spider that was watched alone before it joined a market would go on telling of the same listings. */
async function warnOfSecondMessages(workspace: Workspace, market: Spider, notifier: Notifier): Promise<void> {
  for (const reference of memberReferences(market)) {
    // The alert is saved by now, so a member that does not load must not fail the command.
    const member = await workspace.quietly((quiet) => quiet.spider(reference)).catch(() => undefined);
    if (member?.config.notify?.some((other) => destinationOf(other) === destinationOf(notifier)))
      workspace.warn(
        `${member.name} sends its own messages to that address too. To hear of each listing once, take "notify" out of its file.`,
      );
  }
}

export async function setAlert(workspace: Workspace, reference: string, options: AlertOptions): Promise<Alert> {
  const spider = await workspace.spider(reference);
  const { name, config } = spider;
  if (spider.startUrls.length === 0 && !spider.isMarket)
    throw new UsageError(`${name} has no start_urls and no pagination, so a schedule would have nothing to crawl.`);
  const schedule = scheduleFor(spider, options.every);
  const { all, own, isReplaced = false } = notifiersFor(spider, options);
  const edits = [
    { path: ['schedule'], from: config.schedule, to: schedule },
    { path: ['notify'], from: config.notify, to: all },
  ].filter(({ from, to }) => sortedJson(from) !== sortedJson(to));
  await editableFile(workspace.loadOptions, reference, edits);

  // Nothing that is listed today has previous values, so such a filter cannot be tried.
  const canTry = own && !readsPrevious(parseFilter(own));
  const matches = !canTry ? undefined : await matchesToday(workspace, await workspace.subject(reference), own);
  const [sent] = own ? await sendSample(sampleNotice(name, matches?.items[0]), [own], process.env) : [];
  if (sent?.error)
    throw new StoreError(
      `The sample did not reach ${sent.type}: ${sent.error}. Check the address. Nothing was written.`,
    );
  const file = await applyToFile(workspace.loadOptions, reference, edits);
  if (own) await warnOfSecondMessages(workspace, spider, own);
  const notifier = own && {
    type: own.type,
    where: own.where,
    if: own.if,
    only: own.only,
    if_lower: own.if_lower,
    if_changed: own.if_changed,
    isReplaced,
  };
  return { spider: name, file, schedule, notifier, matches, next: await nextCommand(workspace, name, file) };
}
