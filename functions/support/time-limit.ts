// Stops extraction that runs too long, so that one page or one pattern cannot hold a worker for good.

import { createContext, Script } from 'node:vm';
import { codeOf, PageError } from './errors.ts';

const TOO_LONG = 'extraction took too long';
const context = createContext({ task: undefined });
const call = new Script('task()');

let running: { kind: string; text: string } | undefined;

/** A Lambda function has a whole CPU at 1,769 MB and less with less, and its CPU is slower than a laptop's. */
const SLOWNESS = process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE
  ? 1.5 * Math.max(1, 1769 / Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE))
  : 1;
/** How much longer a task may take on a machine that gives it little of a CPU. */
const MAX_STRETCH = 10;

function describeStop(limitMs: number): string {
  const where = running ? ` in ${running.kind} ${running.text.slice(0, 150)}` : '';
  const cause = running?.kind.includes('regular') ? 'it may be backtracking, and ' : '';
  return `stopped after ${limitMs / 1000} s${where}; ${cause}EXTRACT_TIMEOUT sets the limit`;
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
export function withTimeLimit<T>(limitMs: number, task: () => T, wallMs = limitMs * SLOWNESS): T {
  // Already inside a time limit, which covers this task too.
  if (context.task) return task();
  context.task = task;
  running = undefined;
  try {
    return call.runInContext(context, { timeout: Math.ceil(wallMs) }) as T;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new PageError(TOO_LONG, { detail: describeStop(limitMs) });
  } finally {
    context.task = undefined;
  }
}

/** For a task that is safe to repeat. If time ran out because the CPU was busy, it runs again with a longer limit. */
export function withCpuLimit<T>(limitMs: number, task: () => T): T {
  const before = process.cpuUsage();
  try {
    return withTimeLimit(limitMs, task);
  } catch (error) {
    const { user, system } = process.cpuUsage(before);
    const share = (user + system) / 1000 / limitMs;
    if (!(error instanceof PageError && error.reason === TOO_LONG) || share > 0.7) throw error;
    return withTimeLimit(limitMs, task, limitMs * Math.min(MAX_STRETCH, SLOWNESS / share));
  }
}
