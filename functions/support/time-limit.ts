import { createContext, Script } from 'node:vm';
import { codeOf, PageError } from './errors.ts';

const context = createContext({ task: undefined });
const call = new Script('task()');

/**
 * Interrupts synchronous work. Only `vm` can stop a regular expression that backtracks without end. It starts a
 * thread for each call, which costs as much as scanning a page, so callers spare it where nothing can run away.
 */
export function withTimeLimit<T>(limitMs: number, task: () => T): T {
  // The outer limit holds.
  if (context.task) return task();
  context.task = task;
  try {
    return call.runInContext(context, { timeout: Math.ceil(limitMs) }) as T;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new PageError('extraction took too long', {
      detail: `stopped after ${limitMs / 1000} s; a regular expression may be backtracking`,
    });
  } finally {
    context.task = undefined;
  }
}
