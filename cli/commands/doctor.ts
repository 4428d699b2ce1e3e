// `windrow doctor`: prints whether each spider has what a run needs, with a remedy for each check that fails.

import type { Diagnosis } from '../../functions/app/doctor.ts';
import { diagnose } from '../../functions/app/doctor.ts';
import type { Session } from '../session.ts';

/** With several spiders, what is well takes one line. */
function describeDiagnosis({ spider, ok, checks }: Diagnosis, isAlone: boolean): string[] {
  if (ok && !isAlone) return [`${spider}: ok (${[...new Set(checks.map(({ check }) => check))].join(', ')})`];
  const lines = checks
    .filter((check) => isAlone || !check.ok)
    .flatMap(({ check, ok, detail, remedy }) => [
      `  ${ok ? 'ok    ' : 'FAILED'}  ${check}: ${detail}`,
      ...(remedy ? [`          ${remedy}`] : []),
    ]);
  return [`${spider}: ${ok ? 'ok' : 'not ready'}`, ...lines];
}

export async function doctor(session: Session, names: string[]): Promise<number> {
  const all = await diagnose(session, names);
  session.result(all, all.flatMap((one) => describeDiagnosis(one, all.length === 1)).join('\n'));
  return all.every(({ ok }) => ok) ? 0 : 1;
}
