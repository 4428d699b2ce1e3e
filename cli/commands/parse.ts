// `windrow parse`: prints the items and links that a spider finds on one page, and the selectors that found nothing.

import type { ParseOptions } from '../../functions/app/parse.ts';
import { parsePage } from '../../functions/app/parse.ts';
import { cellText } from '../../functions/export/shape.ts';
import { describeUnread } from '../../functions/support/unread.ts';
import { plural } from '../../functions/support/values.ts';
import { describeItem } from '../output/item.ts';
import type { Session } from '../session.ts';

const SHOWN = 10;

export async function parse(
  session: Session,
  [name = '', target = '']: string[],
  options: ParseOptions & { limit?: number },
): Promise<undefined> {
  const result = await parsePage(session, name, target, options);
  const { url, callback, gone, items, links, unmatched } = result;
  const most = options.limit ?? SHOWN;
  const more = (all: unknown[]): string[] =>
    all.length > most ? [`  and ${all.length - most} more (--limit N shows more)`] : [];
  const lines = [
    `${url}  ${callback ? `read by ${callback}` : 'is a list page'}${gone ? ', and is gone' : ''}`,
    `\n${plural(items.length, 'listing')}`,
    ...items.slice(0, most).map((item) => `${describeItem(item, 200)}\n`),
    ...more(items),
    ...Object.entries(result.dropped).map(([reason, count]) => `  ${count} dropped: ${reason}`),
    ...describeUnread(result.unread),
    `${plural(links.length, 'link')}${result.total === null ? '' : `, of a total of ${result.total}`}`,
    ...links.slice(0, most).map((link) => `  ${link.url}  ${link.callback ?? ''}`.trimEnd()),
    ...more(links),
    ...(result.next === undefined ? [] : [`Next: ${cellText(result.next)}`]),
    unmatched.length > 0 ? `\nMatched nothing:\n  ${unmatched.join('\n  ')}` : '\nEvery selector matched.',
  ];
  const counts = { itemCount: items.length, linkCount: links.length };
  const limited = { items: items.slice(0, options.limit), links: links.slice(0, options.limit) };
  session.result({ ...result, ...limited, ...counts }, lines.join('\n'));
}
