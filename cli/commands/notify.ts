// `windrow notify`: sends a spider's waiting notices, or with --test a sample to each of its notifiers.

import { sendWaiting, testNotifiers } from '../../functions/app/notify.ts';
import { plural } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

export async function notify(
  session: Session,
  [reference = '']: string[],
  options: { test?: boolean },
): Promise<number> {
  if (options.test) {
    const results = await testNotifiers(session, reference);
    const lines = results.map(({ type, error }) => `${type}: ${error ? `failed: ${error}` : 'sent a sample'}`);
    session.result(results, lines.join('\n'));
    return Number(results.some(({ error }) => error));
  }
  const sent = await sendWaiting(session, reference);
  const hint = `Nothing waits to be sent. To send a sample: ${session.hint(`notify ${reference} --test`)}`;
  session.result({ sent }, sent > 0 ? `Sent ${plural(sent, 'notice')}.` : hint);
  return 0;
}
