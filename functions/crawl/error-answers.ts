// Many APIs answer an error with status 200.
import { exactJson } from '../extract/json.ts';
import { isBlank, isRecord } from '../support/values.ts';

const PAST_THE_END = /(?<![a-z])(pages?|offset|range|no (more|results?|data|items))(?![a-z])|^not.found\W*$/i;

/** The errors and the message of a JSON answer that says that something went wrong. */
function reportsIn(body: Buffer): unknown[] | undefined {
  const [answer] = exactJson(body.toString());
  if (!isRecord(answer)) return undefined;
  const { errors, error, success, ok, status, message } = answer;
  const reported = [errors, error].find((one) => one && !isBlank(one));
  const hasFailed = reported || success === false || ok === false || /^(error|fail\w*)$/i.test(String(status));
  return hasFailed ? [reported, message].filter(Boolean) : undefined;
}

/** What a JSON answer says went wrong, if it says that anything did. */
export function errorIn(body: Buffer): string | undefined {
  const reports = reportsIn(body);
  return reports && (JSON.stringify(reports).slice(1, -1).slice(0, 200) || 'no reason given');
}

/** The same, or that it is not JSON at all. */
export const faultIn = (body: Buffer): string | undefined =>
  errorIn(body) ?? (body.length > 0 && exactJson(body.toString()).length === 0 ? 'it is not JSON' : undefined);

/** Without the rest of an error object, whose path or echoed request may name a page whatever went wrong. */
function wordsOf(report: unknown): string[] {
  if (Array.isArray(report)) return report.flatMap(wordsOf);
  if (!isRecord(report)) return [String(report)];
  const told = Object.entries(report).filter(([key]) => /^(message|msg|detail|description|reason|code)$/i.test(key));
  // As in {"page": ["must be 40 or less"]}.
  return told.length > 0 ? told.flatMap(([, value]) => wordsOf(value)) : Object.keys(report);
}

/** Some APIs end a list with an error, but one about pages. */
export function errorBeforeTheEnd(body: Buffer): string | undefined {
  return wordsOf(reportsIn(body) ?? []).some((words) => PAST_THE_END.test(words)) ? undefined : errorIn(body);
}
