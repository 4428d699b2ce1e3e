import type { Schedule } from '../spider/schema.ts';

const DAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT', 'SUN'];
const FIELDS = [
  ['minute', 0, 59],
  ['hour', 0, 23],
  ['day', 1, 31],
  ['month', 1, 12],
  ['weekday', 0, 7],
] as const;

function checkFields(fields: string[]): void {
  for (const [index, [name, least, most]] of FIELDS.entries()) {
    const field = fields[index] ?? '';
    const numbers = (field.replace(/[/#]\d+/g, '').match(/\d+/g) ?? []).map(Number);
    const isSound =
      (index < 2 ? /^[\d*,/-]+$/ : /^[\w*,/?#-]+$/).test(field) &&
      numbers.every((number) => number >= least && number <= most);
    if (!isSound) throw new Error(`"${field}" is no ${name} (${least} to ${most})`);
  }
}

/** crontab counts weekdays from 0 and EventBridge from 1, so they are spelt out. */
function weekdays(field: string): string {
  const days = field.split(',').flatMap((part) => {
    const [, from = '0', to, step] = /^(?:\*|(\d)(?:-(\d))?)(?:\/(\d))?$/.exec(part) ?? [undefined, part.toUpperCase()];
    if (!/^\d$/.test(from)) return from;
    const last = Number(to ?? (step || part === '*' ? 6 : from));
    return DAYS.filter(
      (_, day) => day >= Number(from) && day <= last && (day - Number(from)) % Number(step ?? 1) === 0,
    );
  });
  return [...new Set(days)].join();
}

/** An EventBridge Scheduler expression. Throws if there is none for this schedule. */
export function scheduleExpression({ cron = '', rate }: Schedule): string {
  if (rate) return `rate(${rate.replace(/s?$/, rate.startsWith('1 ') ? '' : 's')})`;
  const fields = cron
    .trim()
    .replace(/^cron\((.*)\)$/, '$1')
    .split(/\s+/);
  if (fields.length !== 5 && fields.length !== 6) throw new Error('write five fields, as in "0 6 * * 1-5"');
  checkFields(fields);
  const [minute, hour, day = '', month, weekday = ''] = fields.map((field, index) =>
    index < 4 ? field.replace(/^\*\//, index < 2 ? '0/' : '1/') : field,
  );
  if (fields.length === 6 && (day === '?') === (weekday === '?'))
    throw new Error('with six fields, either the day or the weekday must be "?"');
  if (fields.length === 6) return `cron(${fields.join(' ')})`;
  const [anyDay, anyWeekday] = [day, weekday].map((field) => field === '*' || field === '?');
  if (!anyDay && !anyWeekday) throw new Error('EventBridge takes a day of the month or a weekday, not both');
  return `cron(${minute} ${hour} ${anyWeekday ? day.replace('?', '*') : '?'} ${month} ${anyWeekday ? '?' : weekdays(weekday)} *)`;
}
