// `windrow report`: makes a spider's HTML report, and prints its path or a link to it.

import type { ReportOptions } from '../../functions/app/report.ts';
import { makeReport } from '../../functions/app/report.ts';
import type { Session } from '../session.ts';
export async function report(session: Session, [reference = '']: string[], options: ReportOptions): Promise<undefined> {
  const made = await makeReport(session, reference, { ...options, withItems: session.options.json });
  if (made.link) {
    session.say(`Anyone with this link can read the report until ${made.expiresAt}, or until your credentials expire.`);
    session.result(made, made.link);
  } else if (made.file !== '-') session.result(made, `Wrote ${made.file}`);
}
