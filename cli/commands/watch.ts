// `windrow watch`: runs spiders on their schedules until it is stopped.

import { keepSchedules, type WatchOptions } from '../../functions/app/watch/watch.ts';
import { interruptible } from '../interrupt.ts';
import type { Session } from '../session.ts';

export async function watch(session: Session, names: string[], options: WatchOptions): Promise<undefined> {
  await interruptible(session, (signal) => keepSchedules(session, names, options, signal));
}
