// `windrow alert`: gives a spider a schedule and a notifier. On a terminal it asks for what the flags left out.

import { text } from '@clack/prompts';
import type { Alert, AlertOptions, Matching } from '../../functions/app/alert.ts';
import { setAlert } from '../../functions/app/alert.ts';
import { lackOf, rateFrom, urlOf } from '../../functions/config/wishes.ts';
import { headline } from '../../functions/notify/wording.ts';
import { describeSchedule } from '../../functions/run/timetable.ts';
import { parseCondition } from '../../functions/spider/condition.ts';
import type { Spider } from '../../functions/spider/spider.ts';
import { messageOf } from '../../functions/support/errors.ts';
import { clipped, printable } from '../../functions/support/text.ts';
import { formatCount, plural, toList } from '../../functions/support/values.ts';
import { answer, unlessCancelled } from '../prompts.ts';
import type { Session } from '../session.ts';

/** `check` throws for an answer that will not do, and the question stays open. */
function ask(message: string, placeholder: string, check: (given: string) => unknown): Promise<string> {
  const validate = (given = ''): string | undefined => {
    try {
      return void check(given);
    } catch (error) {
      return messageOf(error);
    }
  };
  return answer(text({ message, placeholder, defaultValue: '', validate }));
}

function notEmpty(given: string): void {
  if (!given.trim()) throw new Error('It cannot be empty.');
}

async function askForTheRest({ config }: Spider, given: AlertOptions): Promise<AlertOptions> {
  const options = { ...given };
  if (options.every === undefined && !config.schedule)
    options.every =
      (await ask('How often? (Enter for 1h)', '15m, 1h or 1d', (every) => rateFrom(every || '1h'))) || '1h';
  const onlyReschedules = given.every !== undefined && config.notify?.length && !(given.where ?? given.if);
  if (options.to === undefined && !onlyReschedules) {
    options.to = await ask('Where to?', 'https://ntfy.sh/YOUR-TOPIC', (to) => urlOf(to, process.env));
    const check = (condition: string): unknown => condition && parseCondition(condition);
    const where = (given.where ?? given.if) ? '' : await ask('Which listings? (Enter for all)', 'price<2000', check);
    if (where) options.where = [where];
  }
  const lack = options.to && lackOf({ ...options, to: options.to }, process.env);
  if (lack === 'chatId') options.chatId = await ask('Which chat? Give its id.', '123456789', notEmpty);
  if (lack === 'email') options.email = [await ask('To which e-mail address?', 'you@example.com', notEmpty)];
  return options;
}

function describeMatches({ from, count, of, items, values }: Matching): string[] {
  if (of === 0)
    return [
      from === 'stored'
        ? 'Nothing is stored yet, so the filter was not tried.'
        : 'No listing could be read, so the filter was not tried.',
    ];
  const among = from === 'stored' ? plural(of, 'stored listing') : `the first ${plural(of, 'listing')} on the site`;
  const head = `Today ${formatCount(count)} of ${among} ${count === 1 ? 'matches' : 'match'}.`;
  const lines = items.map((item) => `  ${headline(item)}  ${printable(String(item.url ?? ''))}`);
  const seen = Object.entries(values).map(([field, some]) => `  Their ${field}: ${clipped(JSON.stringify(some), 200)}`);
  return [head, ...(count > 0 ? lines : seen)];
}

function describeFilter(notifier: NonNullable<Alert['notifier']>): string {
  const { only, where, if_lower, if_changed, isReplaced } = notifier;
  const tests = [...toList(where), ...toList(notifier.if)];
  const kinds = toList(only ?? ['new', 'changed', 'unlisted', 'gone']).join(', ');
  const filter = tests.length > 0 ? ` where ${tests.join(' and ')}` : '';
  const causes = [
    ...toList(if_lower).map((name) => `${name} fell`),
    ...toList(if_changed).map((name) => `${name} changed`),
  ];
  const narrowed = causes.length > 0 ? ` A change counts only if ${causes.join(' or ')}.` : '';
  return `That address ${isReplaced ? 'now hears' : 'hears'} of problems, and of ${kinds} listings${filter}.${narrowed}`;
}

const NOT_TRIED =
  'The filter reads previous values, so it cannot be tried before something changes. The sample is made up.';

function describeAlert({ spider, file, schedule, notifier, matches, next }: Alert): string {
  const forGood = next.replace(' watch', ' service --install');
  return [
    ...(matches ? describeMatches(matches) : []),
    ...(notifier && !matches ? [NOT_TRIED] : []),
    ...(notifier ? [`Sent a sample to ${notifier.type}.`] : []),
    `Wrote ${file}. The schedule of ${spider} is ${describeSchedule(schedule)}.`,
    ...(notifier ? [describeFilter(notifier)] : []),
    `Next:          ${next}`,
    ...(forGood === next ? [] : [`Or, for good:  ${forGood}`]),
  ].join('\n');
}

export async function alert(session: Session, [reference = '']: string[], given: AlertOptions): Promise<number> {
  const canAsk = process.stdin.isTTY && process.stdout.isTTY && !session.options.json;
  const options = canAsk ? await unlessCancelled(askForTheRest(await session.spider(reference), given)) : given;
  if (!options) return 130;
  const result = await setAlert(session, reference, options);
  session.result(result, describeAlert(result));
  return 0;
}
