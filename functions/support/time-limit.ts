import { createContext, Script } from 'node:vm';
import { codeOf, PageError } from './errors.ts';

const context = createContext({ task: undefined });
const call = new Script('task()');

let running: { kind: string; text: string } | undefined;

function describeStop(limitMs: number): string {
  const where = running ? ` in ${running.kind} ${running.text.slice(0, 150)}` : '';
  const remedy = running?.kind.includes('regular') ? 'it may be backtracking' : 'EXTRACT_TIMEOUT sets the limit';
  return `stopped after ${limitMs / 1000} s${where}; ${remedy}`;
}

/** Names the work, should the limit stop it. */
export function during<T>(kind: string, text: string, task: () => T): T {
  const outer = running;
  running = { kind, text };
  const result = task();
  running = outer;
  return result;
}

/**
 * Interrupts synchronous work. Only `vm` can stop a regular expression that backtracks without end. It starts a
 * thread for each call, which costs as much as scanning a page, so callers spare it where nothing can run away.
 */
export function withTimeLimit<T>(limitMs: number, task: () => T): T {
  // The outer limit holds.
  if (context.task) return task();
  context.task = task;
  running = undefined;
  try {
    return call.runInContext(context, { timeout: Math.ceil(limitMs) }) as T;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new PageError('extraction took too long', { detail: describeStop(limitMs) });
  } finally {
    context.task = undefined;
  }
}
