import { createContext, Script } from 'node:vm';
import { codeOf, PageError } from './errors.ts';

const context = createContext({ task: undefined });
const call = new Script('task()');

export const TOO_SLOW = 'extraction took too long';

/** Interrupts synchronous work. Only `vm` can stop a regular expression that backtracks without end. */
export function withTimeLimit<T>(limitMs: number, task: () => T): T {
  context.task = task;
  try {
    return call.runInContext(context, { timeout: Math.ceil(limitMs) }) as T;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new PageError(TOO_SLOW, {
      detail: `stopped after ${limitMs / 1000} s (EXTRACT_TIMEOUT); a regular expression may be backtracking`,
    });
  } finally {
    context.task = undefined;
  }
}
