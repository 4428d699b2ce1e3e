// Cuts a notice into messages that their service will take.

import { clipped } from '../support/text.ts';
import type { Address } from './address.ts';
import type { Notice } from './notice.ts';
import { SERVICES, type Service } from './services.ts';
import { headOf, itemText, subjectOf } from './wording.ts';

export interface Message {
  subject: string;
  body: string | object;
  /** How many of the notice's items it holds. */
  count: number;
}

const MAX_ITEMS = 1000;

/** Cut before it is escaped, so that no escape is cut in half. */
function fitted(text: string, { escape: escaped, sizeOf }: Service, room: number): string {
  let most = text.length;
  while (most > 1 && sizeOf(escaped(clipped(text, most))) > room) most = Math.floor(most * 0.9);
  return escaped(clipped(text, most));
}

/** The longest run of texts that fits, and at least one. */
function firstThatFit(texts: string[], { sizeOf }: Service, room: number): string[] {
  let used = 0;
  const end = texts.findIndex((text) => {
    used += sizeOf(text);
    return used > room;
  });
  return end < 0 ? texts : texts.slice(0, Math.max(1, end));
}

/** The message that begins with the item at `from`. */
export function messageOf(notice: Notice, notifier: Address, from: number, most = MAX_ITEMS): Message {
  const service = SERVICES[notifier.type];
  const [subject, items] = [subjectOf(notice), notice.items.slice(from, from + most)];
  // Problems are told once.
  const rest = from > 0 ? { ...notice, problems: [] } : notice;
  if (notifier.type === 'webhook') {
    const room = service.limit - service.sizeOf(JSON.stringify({ ...rest, items: [] }));
    const count = firstThatFit(
      items.map((item) => `${JSON.stringify(item)},`),
      service,
      room,
    ).length;
    return { subject, count, body: { ...rest, items: items.slice(0, count) } };
  }
  const head = fitted(from > 0 ? `${subject} (continued)` : headOf(notice), service, service.limit / 3);
  const room = service.limit - service.sizeOf(head);
  const texts = items.map((item) => `\n\n${fitted(itemText(item, notifier.text), service, room - 2)}`);
  const taken = firstThatFit(texts, service, room);
  return { subject, count: taken.length, body: service.body(head + taken.join(''), notifier) };
}
