// Many APIs answer an error with status 200.
import { exactJson } from '../extract/json.ts';
import { isBlank, isRecord } from '../support/values.ts';

const PAST_THE_END = /page|offset|range|no (more|results?|data|items)|not found/i;

/** What a JSON answer says went wrong, if it says that anything did. */
export function errorIn(body: Buffer): string | undefined {
  const [answer] = exactJson(body.toString());
  if (!isRecord(answer)) return undefined;
  const { errors, error, success, ok, status, message } = answer;
  const reported = (errors ?? error) || null;
  const hasFailed =
    !isBlank(reported) || success === false || ok === false || /^(error|fail\w*)$/i.test(String(status));
  return hasFailed
    ? JSON.stringify([reported, message].filter(Boolean)).slice(1, -1).slice(0, 200) || 'no reason given'
    : undefined;
}

/** The same, or that it is not JSON at all. */
export const faultIn = (body: Buffer): string | undefined =>
  errorIn(body) ?? (body.length > 0 && exactJson(body.toString()).length === 0 ? 'it is not JSON' : undefined);

/** Some APIs end a list with an error, but one about pages. */
export function errorBeforeTheEnd(body: Buffer): string | undefined {
  const error = errorIn(body);
  return error && !PAST_THE_END.test(error) ? error : undefined;
}
