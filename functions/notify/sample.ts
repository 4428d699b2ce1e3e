// A message that shows what a notifier's will look like.

import type { Notifier } from '../spider/notify-schema.ts';
import { priceField } from '../spider/roles.ts';
import type { Secrets } from '../spider/template.ts';
import { messageOf } from '../support/errors.ts';
import type { Item } from '../support/values.ts';
import { addressOf } from './address.ts';
import { deliver } from './deliver.ts';
import { type Notice, type NoticeItem, wantsKind } from './notice.ts';

const MADE_UP: Item = { title: 'A sample listing', price: 1000, url: 'https://example.com/sample' };

/** The notice has it twice, and goes to a stack in one record of 400 KB. */
const MAX_ITEM_BYTES = 100_000;

/** A real listing shows what the template does with real fields. */
export function sampleNotice(spider: string, real = MADE_UP): Notice {
  const item = Buffer.byteLength(JSON.stringify(real)) > MAX_ITEM_BYTES ? MADE_UP : real;
  const items: NoticeItem[] = [{ ...item, change: 'new' }];
  const price = priceField([item]) ?? '';
  if (typeof item[price] === 'number')
    items.push({ ...item, change: 'changed', previous: { [price]: Math.round(1.1 * item[price]) } });
  return { spider, runId: 'test', test: true, problems: [], items };
}

/** Without the kinds that the notifier leaves out, unless nothing would be left to show. */
function sampleFor(notifier: Notifier, sample: Notice): Notice {
  const items = sample.items.filter(({ change }) => wantsKind(notifier, change));
  return items.length > 0 ? { ...sample, items } : sample;
}

export interface SampleSent {
  type: string;
  error?: string;
}

export async function sendSample(sample: Notice, notifiers: Notifier[], secrets: Secrets): Promise<SampleSent[]> {
  const addresses = notifiers.map((notifier) => addressOf(notifier, secrets));
  const results: SampleSent[] = [];
  for (const [index, address] of addresses.entries()) {
    const sending = deliver(sampleFor(notifiers[index] as Notifier, sample), address, {});
    results.push({ type: address.type, error: await sending.then(() => undefined, messageOf) });
  }
  return results;
}
